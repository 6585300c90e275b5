//! From a valid [`Model`] to its impls. They hold no mathematics: each method calls into `eqf`
//! once for each field, with absolute paths throughout.

mod diagnosis;
mod group;
mod item;
mod manifold;
mod nested;
mod refusal;
mod system;
mod twin;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{GenericParam, Generics, Ident, Type, parse_quote};

use crate::model::{Derive, Field, Model, Role};
use crate::types;

pub use refusal::refuse;

pub fn expand(derive: Derive, model: &Model) -> TokenStream {
    let eqf = &model.eqf;
    let items = match derive {
        Derive::EquivariantSystem => system::expand(model),
        Derive::Item => return item::expand(model),
        Derive::LieGroup => group::expand(model),
        Derive::Manifold => manifold::expand(model),
    };
    let (gate, twin) = (diagnosis::gate(derive, model), twin::expand(model));
    quote! {
        const _: () = {
            use #eqf::__private as __eqf;
            #gate
            #items
            #twin
        };
    }
}

fn parameter_name(parameter: &GenericParam) -> &Ident {
    match parameter {
        GenericParam::Type(parameter) => &parameter.ident,
        GenericParam::Const(parameter) => &parameter.ident,
        GenericParam::Lifetime(parameter) => &parameter.lifetime.ident,
    }
}

impl Model {
    /// The struct's type, with its own parameters.
    fn ty(&self) -> Type {
        let (name, (_, arguments, _)) = (&self.name, self.generics.split_for_impl());
        parse_quote!(#name #arguments)
    }

    /// The struct itself, for one that the user did not write.
    fn declaration(&self, doc: &str, doc_of_fields: &str) -> TokenStream {
        let Self { visibility, name, generics, .. } = self;
        let bounds = &generics.where_clause;
        let fields = self.fields.iter().map(|Field { visibility, name, ty, .. }| {
            quote!(#[doc = #doc_of_fields] #visibility #name: #ty)
        });
        quote! {
            #[doc = #doc]
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
            #visibility struct #name #generics #bounds { #(#fields,)* }
        }
    }

    /// The struct's type over the scalar `__U`.
    fn rebound(&self) -> Type {
        types::substitute(&self.ty(), &self.scalar, "__U")
    }

    /// The struct's generics, with the bounds that the impls on slices need. They ask nothing of
    /// the struct's size, so a struct that holds this one need not know how that is made up.
    fn bounded_generics(&self) -> Generics {
        let mut generics = self.generics.clone();
        let predicates = &mut generics.make_where_clause().predicates;
        for name in self.generics.type_params().map(|parameter| &parameter.ident) {
            predicates.push(match *name == self.scalar {
                true => parse_quote!(#name: __eqf::Real),
                false => parse_quote!(#name: __eqf::Parameter),
            });
        }
        predicates.push(parse_quote!(__IsCopy: ::core::marker::Sized));
        generics
    }

    /// The same, for the impls that have vectors of the struct's size.
    fn sized_generics(&self) -> Generics {
        let mut generics = self.bounded_generics();
        if let Some(size) = self.generic_size() {
            generics.make_where_clause().predicates.push(parse_quote!(#size: __eqf::Evaluate));
        }
        generics
    }

    /// Whether the syntax has a parameter other than the scalar.
    fn is_generic(&self, syntax: &impl ToTokens) -> bool {
        let mut names = self.generics.params.iter().map(parameter_name);
        names.any(|name| *name != self.scalar && types::mentions(syntax, name))
    }

    /// The marker for an estimated field: `usual`, unless its size depends on a parameter and it
    /// is no vector. It is then a derived struct, which is its own marker.
    fn unless_generic(&self, field: &Field, usual: TokenStream) -> TokenStream {
        match self.is_generic(field.written()) && types::vector_length(field.written()).is_none() {
            true => types::peel(&field.ty).0.to_token_stream(),
            false => usual,
        }
    }

    /// The size of each estimated field's elements, as a type, and its array lengths.
    fn field_sizes(&self) -> impl Iterator<Item = (TokenStream, Vec<&syn::Expr>)> {
        self.estimated().map(|field| {
            let (element, lengths) = types::peel(&field.ty);
            let [element, written] =
                [element, field.written()].map(|ty| types::substitute(ty, &self.scalar, "f64"));
            // A `where` clause that holds a projection is not recognised when the compiler checks
            // the impl's own methods, so the size is spelt without one.
            let size = match (types::vector_length(&written), &field.factor_of) {
                _ if !self.is_generic(&written) => quote_spanned! {field.span()=>
                    __eqf::Const<{ <__Checked<#element> as __eqf::Manifold>::DIM }>
                },
                (Some(length), _) => quote!(__eqf::Const<#length>),
                (None, None) => quote!(__eqf::SizeOf<#written>),
                (None, Some(_)) => quote!(__eqf::SizeOf<__eqf::FactorOf<#written>>),
            };
            (size, lengths)
        })
    }

    /// The struct's size as an expression to evaluate, if it depends on a parameter.
    fn generic_size(&self) -> Option<TokenStream> {
        if !self.estimated().any(|field| self.is_generic(&field.ty)) {
            return None;
        }
        let sizes = self.field_sizes().map(|(element, lengths)| {
            lengths.iter().fold(
                element,
                |size, length| quote!(__eqf::Times<#size, __eqf::Const<{ #length }>>),
            )
        });
        sizes.reduce(|sum, size| quote!(__eqf::Plus<#sum, #size>))
    }

    /// The struct's number of coordinates, as a type.
    fn size(&self) -> TokenStream {
        if let Some(size) = self.generic_size() {
            return quote!(<#size as __eqf::Evaluate>::Size);
        }
        let sizes = self
            .field_sizes()
            .map(|(element, lengths)| quote!(<#element as __eqf::Size>::N #(* (#lengths))*));
        quote!(__eqf::Const<{ #(#sizes)+* }>)
    }

    /// The number of a field's first coordinate, given each field's count. Zero for no field.
    fn offset(&self, field: Option<&Field>, count: impl Fn(&Field) -> TokenStream) -> TokenStream {
        let earlier = self
            .estimated()
            .take_while(|other| field.is_some_and(|field| field.name != other.name));
        let counts = earlier.map(count);
        quote!((0usize #(+ #counts)*))
    }

    /// The marker for a field with no attribute.
    fn plain_kind(&self, field: &Field) -> TokenStream {
        match types::is(types::peel(&field.ty).0, &self.scalar) {
            true => quote!(__eqf::Number),
            false => quote!(__eqf::Own),
        }
    }

    /// The marker of a field that has no parent.
    fn root_kind(&self, field: &Field) -> TokenStream {
        if field.role == Role::Polar { quote!(__eqf::Polar) } else { self.plain_kind(field) }
    }

    /// The number of the first coordinate of the field's parent, given each field's count.
    fn parent_offset(
        &self,
        field: &Field,
        space: Space,
        count: impl Fn(&Field) -> TokenStream,
    ) -> TokenStream {
        let outer = self.offset(self.parent(field), count);
        match (self.member(field), space) {
            (None, _) => outer,
            (Some(member), Space::State) => quote!((#outer + #member::AT)),
            (Some(member), Space::Group) => quote!((#outer + #member::FACTOR_AT)),
        }
    }

    /// A reference to the field's parent within `owner`, or to `()`.
    fn parent_in(&self, field: &Field, owner: &TokenStream) -> TokenStream {
        match self.parent(field).map(|parent| &parent.name) {
            Some(parent) => field.reach_parent(quote!(&#owner.#parent)),
            None => quote!(&()),
        }
    }

    /// The type of the field's parent, or `()`.
    fn parent_type(&self, field: &Field) -> TokenStream {
        match (self.parent(field), self.member(field)) {
            (None, _) => quote!(()),
            (Some(parent), None) => parent.ty.to_token_stream(),
            (Some(_), Some(member)) if field.factor_of.is_none() => quote!(#member::Value),
            (Some(_), Some(member)) => {
                let root = self.member_root(&member);
                quote!(#root::Factor)
            }
        }
    }
}

/// Whose coordinates are counted.
#[derive(Clone, Copy)]
enum Space {
    State,
    Group,
}

impl Field {
    /// The marker `kind`, applied to each element if the field is an array.
    fn each(&self, kind: TokenStream) -> TokenStream {
        types::peel(&self.ty).1.iter().fold(kind, |kind, _| quote!(__eqf::Each<#kind>))
    }

    /// The name of a variable that holds something of this field.
    fn variable(&self) -> Ident {
        quote::format_ident!("__field_{}", self.name)
    }
}
