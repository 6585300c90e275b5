//! What stands in for the impls of a type that is refused.
//!
//! Every associated type is the error itself. The compiler takes such a type to fit anywhere, so
//! the code that uses the refused type adds no errors of its own.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Error, parse_quote};

use super::{diagnosis, twin};
use crate::model::{Derive, Model};
use crate::parse::path_to_eqf;

pub fn refuse(
    derive: Derive,
    input: &DeriveInput,
    model: Option<&Model>,
    errors: &[Error],
) -> TokenStream {
    let mut errors = errors.iter().flatten().map(Error::into_compile_error);
    let (first, eqf, name) = (errors.next(), path_to_eqf(), &input.ident);
    let mut generics = input.generics.clone();
    generics.make_where_clause().predicates.push(parse_quote!(Self: __eqf::Parameter));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let stand_in = |name_of_trait: TokenStream, items: TokenStream| quote!(impl #parameters #name_of_trait for #name #arguments #bounds { #items });

    let manifold = stand_in(
        quote!(__eqf::Manifold),
        quote! {
            type Scalar = __Refused;
            type Dim = __Refused;
            type With<__U: __eqf::Real> = __Refused;
            fn retract(&self, _: &__Refused) -> Self { loop {} }
            fn local(&self, _: &Self) -> __Refused { loop {} }
            fn map_scalars<__U: __eqf::Real>(&self, _: &mut impl ::core::ops::FnMut(__Refused) -> __U) -> __Refused {
                loop {}
            }
        },
    );
    let plain = stand_in(
        quote!(__eqf::Plain),
        quote!(
            type Row = __Refused;
        ),
    );
    let others = match derive {
        Derive::Manifold => Vec::new(),
        Derive::Item => vec![stand_in(
            quote!(__eqf::Item),
            quote! {
                type Core = __Refused;
                type WithCore = __Refused;
                fn with_core(&self, _: &__Refused) -> __Refused { loop {} }
                fn split(_: &__Refused) -> (__Refused, Self) { loop {} }
            },
        )],
        Derive::EquivariantSystem if model.is_some_and(|model| model.is_part) => vec![plain],
        Derive::EquivariantSystem => vec![
            stand_in(
                quote!(__eqf::EquivariantSystem),
                quote! {
                    type Group = __Refused;
                    type SystemWith<__U: __eqf::Real> = __Refused;
                    fn act(&self, _: &__Refused) -> Self { loop {} }
                },
            ),
            plain,
        ],
        Derive::LieGroup => vec![
            stand_in(
                quote!(__eqf::LieGroup),
                quote! {
                    type GroupWith<__U: __eqf::Real> = __Refused;
                    fn identity() -> Self { loop {} }
                    fn inverse(&self) -> Self { loop {} }
                    fn exp(_: &__Refused) -> Self { loop {} }
                    fn log(&self) -> __Refused { loop {} }
                },
            ),
            stand_in(
                quote!(::core::ops::Mul),
                quote! {
                    type Output = Self;
                    fn mul(self, _: Self) -> Self { loop {} }
                },
            ),
        ],
    };
    // The other fields are still judged, so that all mistakes are reported at once.
    let model = model.filter(|model| model.has_scalar() && derive != Derive::Item);
    let checks = model.map(|model| {
        let gate = diagnosis::gate(derive, model);
        quote!(#gate const _: __Checked<()> = ();)
    });
    let twin = model.and_then(twin::expand);
    quote! {
        const _: () = {
            use #eqf::__private as __eqf;
            type __Failed = __eqf::Gate<{ let failed: bool = #first; failed }, ()>;
            type __Refused = <__Failed as __eqf::Open>::Pass<()>;
            #(#errors)*
            #checks
            #manifold
            #(#others)*
            #twin
        };
    }
}
