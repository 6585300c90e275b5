//! `same_as`: the conversions to and from a struct with the same fields, and its dynamics.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use crate::model::Model;

pub fn expand(model: &Model) -> Option<TokenStream> {
    let path = model.same_as.as_ref()?;
    let (scalar, ty, generics) = (&model.scalar, model.ty(), model.sized_generics());
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let other = match path.segments.last()?.arguments.is_none() {
        true => quote!(#path #arguments),
        false => quote!(#path),
    };
    let names: Vec<_> = model.fields.iter().map(|field| &field.name).collect();
    // The compiler reports a field that only the other struct has at its name.
    let as_other = quote_spanned!(path.span()=> #path { #(#names: own.#names,)* });
    let own = quote_spanned!(path.span()=> own);
    Some(quote! {
        #[automatically_derived]
        impl #parameters ::core::convert::From<#ty> for #other #bounds {
            #[__eqf::hot]
            fn from(#own: #ty) -> Self {
                #as_other
            }
        }

        #[automatically_derived]
        impl #parameters ::core::convert::From<#other> for #ty #bounds {
            #[__eqf::hot]
            fn from(other: #other) -> Self {
                Self { #(#names: other.#names,)* }
            }
        }

        #[automatically_derived]
        impl #parameters __eqf::Dynamics<#scalar> for #ty #bounds {
            type Input = <#other as __eqf::Dynamics<#scalar>>::Input;

            #[__eqf::hot]
            fn step(&self, input: &Self::Input, dt: #scalar) -> Self {
                let other: #other = ::core::convert::From::from(*self);
                ::core::convert::From::from(__eqf::Dynamics::step(&other, input, dt))
            }
        }
    })
}
