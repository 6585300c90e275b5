//! `Item`: the item's manifold, and the state that a core and this one item make together.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use crate::model::{Derive, Field, Model, Role};

pub fn expand(item: &Model) -> TokenStream {
    let without_symmetry = |field: &Field| {
        let role = if field.role == Role::Constant { field.role } else { Role::Plain };
        Field { role, parent: None, ..field.clone() }
    };
    let flat = Model { fields: item.fields.iter().map(without_symmetry).collect(), ..item.clone() };
    let Some(pair) = item.with_core() else { return TokenStream::new() };
    let (manifold, system) =
        (super::expand(Derive::Manifold, &flat), super::expand(Derive::EquivariantSystem, &pair));

    let Model { eqf, scalar, name, .. } = item;
    let (ty, core, pair_name, pair_type) = (item.ty(), &pair.fields[0].ty, &pair.name, pair.ty());
    let declaration = pair.declaration("A core with one item.", "A field of either.");
    let mut generics = pair.sized_generics();
    if let Some(size) = item.generic_size() {
        generics.make_where_clause().predicates.push(syn::parse_quote!(#size: __eqf::Evaluate));
    }
    let (parameters, _, bounds) = generics.split_for_impl();
    let names: Vec<_> = item.fields.iter().map(|field| &field.name).collect();
    let moves = item.step.is_some();
    let stepped = item.step.as_ref().map_or(
        quote!(item),
        |step| quote_spanned!(step.span()=> #step(&item, &self.core, &core, dt)),
    );

    quote! {
        #manifold
        const _: () = {
            use #eqf::__private as __eqf;
            type __IsCopy = ();
            type __Checked<__K> = __K;
            #declaration
            #system

            #[automatically_derived]
            impl #parameters __eqf::Dynamics<#scalar> for #pair_type #bounds {
                type Input = <#core as __eqf::Dynamics<#scalar>>::Input;

                #[__eqf::hot]
                fn step(&self, input: &Self::Input, dt: #scalar) -> Self {
                    let core = __eqf::Dynamics::step(&self.core, input, dt);
                    let item: #ty = #name { #(#names: self.#names,)* };
                    let item: #ty = #stepped;
                    Self { core, #(#names: item.#names,)* }
                }
            }

            #[automatically_derived]
            impl #parameters __eqf::Item for #ty #bounds {
                type Core = #core;
                type WithCore = #pair_type;
                const MOVES: bool = #moves;
                const RESET: ::core::option::Option<__eqf::Reset> =
                    <#pair_type as __eqf::Attribute<#scalar, (), (), #pair_type>>::RESET;

                #[__eqf::hot]
                fn with_core(&self, core: &#core) -> #pair_type {
                    #pair_name { core: *core, #(#names: self.#names,)* }
                }

                #[__eqf::hot]
                fn split(pair: &#pair_type) -> (#core, Self) {
                    (pair.core, Self { #(#names: pair.#names,)* })
                }
            }
        };
    }
}
