//! Parents inside nested states, such as `imu.attitude`.
//!
//! A macro cannot see another struct's fields. So each state describes its own, as impls of
//! `Member`, and the state that holds it asks the compiler for them.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Ident, parse_quote};

use super::{Space, system};
use crate::model::{Field, Model};

/// The type that stands for a field's name.
fn key(name: &Ident) -> TokenStream {
    let mut hasher = DefaultHasher::new();
    name.unraw().to_string().hash(&mut hasher);
    let hash = hasher.finish();
    quote!(__eqf::Name<#hash>)
}

/// The impl of `Member` for each estimated field.
pub fn members(model: &Model) -> TokenStream {
    let owner = model.ty();
    let member = |field: &Field| {
        let (ty, key, kind) = (&field.ty, key(&field.name), model.root_kind(field));
        let [at, factor_at] =
            [Space::State, Space::Group].map(|space| system::offset(model, field, space));
        let has_parent = field.role.has_parent();
        // A public struct's impl may not name a private field's type, but it may infer it.
        let mut generics = model.bounded_generics();
        generics.params.push(parse_quote!(__Value));
        generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(#ty: __eqf::Is<#owner, It = __Value>));
        let (parameters, _, bounds) = generics.split_for_impl();
        quote! {
            #[doc(hidden)]
            #[automatically_derived]
            impl #parameters __eqf::Member<#key> for #owner #bounds {
                type Value = __Value;
                type Kind = #kind;
                const AT: usize = #at;
                const FACTOR_AT: usize = #factor_at;
                const HAS_PARENT: bool = #has_parent;
            }
        }
    };
    model.estimated().map(member).collect()
}

impl Model {
    /// `<State as Member<..>>` for a parent that is inside a nested state.
    pub(super) fn member(&self, field: &Field) -> Option<TokenStream> {
        let (holder, key) = (self.parent(field)?.written(), field.parent_key()?);
        Some(quote!(<__Checked<#holder> as __eqf::Member<#key>>))
    }

    /// `<Kind as Root<..>>` for such a parent.
    pub(super) fn member_root(&self, member: &TokenStream) -> TokenStream {
        let scalar = &self.scalar;
        quote!(<#member::Kind as __eqf::Root<#scalar, #member::Value>>)
    }
}

impl Field {
    /// The type that stands for the way to its parent inside a nested state.
    pub(super) fn parent_key(&self) -> Option<TokenStream> {
        self.parent_tail().iter().map(key).reduce(|first, next| quote!((#first, #next)))
    }

    /// A reference to its parent, from one to the field that is the parent or holds it.
    pub(super) fn reach_parent(&self, holder: TokenStream) -> TokenStream {
        match self.parent_tail() {
            [] => holder,
            // Through the gate, so that a wrong name is not reported again at each use.
            tail => quote_spanned! {self.span()=>
                &::core::convert::identity::<&__Checked<_>>(#holder) #(.#tail)*
            },
        }
    }
}
