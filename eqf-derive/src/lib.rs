//! The derive macros of `eqf`, which re-exports and documents them.
//!
//! Each one parses the struct, validates it, and expands to calls into `eqf`, field by field.

mod expand;
mod model;
mod parse;
mod types;
mod validate;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

use model::Derive;

#[proc_macro_derive(EquivariantSystem, attributes(eqf))]
pub fn derive_equivariant_system(input: TokenStream) -> TokenStream {
    derive(Derive::EquivariantSystem, input)
}

#[proc_macro_derive(Item, attributes(eqf))]
pub fn derive_item(input: TokenStream) -> TokenStream {
    derive(Derive::Item, input)
}

#[proc_macro_derive(LieGroup, attributes(eqf))]
pub fn derive_lie_group(input: TokenStream) -> TokenStream {
    derive(Derive::LieGroup, input)
}

#[proc_macro_derive(Manifold, attributes(eqf))]
pub fn derive_manifold(input: TokenStream) -> TokenStream {
    derive(Derive::Manifold, input)
}

/// Inlines a function always in a release build, so that a step of the filter becomes straight-line
/// code. A debug build only takes the hint: forcing it there makes builds slow and frames large.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn hot(_: TokenStream, function: TokenStream) -> TokenStream {
    let mut output = TokenStream::from(quote::quote! {
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
    });
    output.extend(function);
    output
}

fn derive(derive: Derive, input: TokenStream) -> TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    let mut errors: Vec<syn::Error> = Vec::new();
    let mut model = parse::parse(derive, &input, &mut errors);
    model.iter_mut().for_each(|model| validate::validate(derive, model, &mut errors));
    match model {
        Some(model) if errors.is_empty() => expand::expand(derive, &model).into(),
        _ => expand::refuse(derive, &input, model.as_ref(), &errors).into(),
    }
}
