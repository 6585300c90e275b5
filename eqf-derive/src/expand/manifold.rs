//! `Manifold` for a product of fields.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use crate::model::{Field, Model, Role};
use crate::types;

/// `<Kind as Part<..>>` for a field.
fn part(model: &Model, field: &Field) -> TokenStream {
    let (scalar, ty) = (&model.scalar, &field.ty);
    let kind = match field.role {
        Role::Constant if types::mentions(ty, scalar) => field.each(quote!(__eqf::Known)),
        Role::Constant => quote!(__eqf::Copied),
        _ => field.each(model.unless_generic(field, quote!(__eqf::One))),
    };
    quote_spanned!(field.span()=> <__Checked<#kind> as __eqf::Part<#scalar, #ty>>)
}

/// The bodies of the functions of `Part` in which a group differs from a product.
pub struct Geometry {
    pub retract: TokenStream,
    pub local: TokenStream,
    pub seeded: TokenStream,
    pub slopes: TokenStream,
}

pub fn expand(model: &Model) -> TokenStream {
    let name = &model.name;
    let names: Vec<_> = model.fields.iter().map(|field| &field.name).collect();
    let parts: Vec<_> = model.fields.iter().map(|field| part(model, field)).collect();
    let count = |field: &Field| {
        let part = part(model, field);
        quote!(#part::DIM)
    };
    let offsets: Vec<_> =
        model.fields.iter().map(|field| model.offset(Some(field), count)).collect();

    let geometry = Geometry {
        retract: quote!(Self { #(#names: #parts::retract(&this.#names, &delta[#offsets..]),)* }),
        local: quote!(#(#parts::local(&this.#names, &other.#names, &mut delta[#offsets..]);)*),
        seeded: quote! {
            #name { #(#names: #parts::seeded::<__W>(&this.#names, first - #offsets as isize),)* }
        },
        slopes: quote!(#(#parts::slopes::<__W>(&this.#names, &moving.#names, at + #offsets, report);)*),
    };
    implement(model, &geometry)
}

/// `Part`, which works on slices, and `Manifold` over it.
pub fn implement(model: &Model, geometry: &Geometry) -> TokenStream {
    let Geometry { retract, local, seeded, slopes } = geometry;
    let (name, scalar, ty, rebound, size) =
        (&model.name, &model.scalar, model.ty(), model.rebound(), model.size());
    let (generics, sized) = (model.bounded_generics(), model.sized_generics());
    let ((parameters, _, bounds), sized_bounds) = (generics.split_for_impl(), &sized.where_clause);
    let names: Vec<_> = model.fields.iter().map(|field| &field.name).collect();
    let labels: Vec<_> = model.fields.iter().map(Field::label).collect();
    let parts: Vec<_> = model.fields.iter().map(|field| part(model, field)).collect();
    let whole = quote!(<Self as __eqf::Part<#scalar, Self>>);
    let dual = quote!(__eqf::Dual<#scalar, __W>);
    let (convert, visit, report) = (
        quote!(&mut impl ::core::ops::FnMut(#scalar) -> __U),
        quote!(&mut dyn ::core::ops::FnMut(__eqf::String, #scalar)),
        quote!(&mut impl ::core::ops::FnMut(usize, __eqf::Lanes<#scalar, __W>)),
    );
    let counted = (model.generics.params.len() > 1).then(|| {
        let size = model.generic_size().unwrap_or_else(|| model.size());
        quote! {
            #[doc(hidden)]
            #[automatically_derived]
            impl #parameters __eqf::Counted for #ty #bounds {
                type Size = #size;
            }
        }
    });
    quote! {
        #counted

        #[doc(hidden)]
        #[automatically_derived]
        impl #parameters __eqf::Part<#scalar, Self> for #ty #bounds {
            type With<__U: __eqf::Real> = #rebound;
            const DIM: usize = 0 #(+ #parts::DIM)*;
            const LAYOUT: __eqf::Layout = __eqf::Layout::Fields(&[#((#labels, #parts::LAYOUT)),*]);

            #[__eqf::hot]
            fn with_constants_of(this: &Self, other: &Self) -> Self {
                Self { #(#names: #parts::with_constants_of(&this.#names, &other.#names),)* }
            }

            #[__eqf::hot]
            fn retract(this: &Self, delta: &[#scalar]) -> Self {
                #retract
            }

            #[__eqf::hot]
            fn local(this: &Self, other: &Self, delta: &mut [#scalar]) {
                #local
            }

            #[__eqf::hot]
            fn map_scalars<__U: __eqf::Real>(this: &Self, convert: #convert) -> #rebound {
                #name { #(#names: #parts::map_scalars(&this.#names, convert),)* }
            }

            fn visit_named(this: &Self, path: &__eqf::ScalarPath<'_>, visit: #visit) {
                #(#parts::visit_named(&this.#names, &path.field(#labels), visit);)*
            }

            #[__eqf::hot]
            fn seeded<const __W: usize>(this: &Self, first: isize) -> #whole::With<#dual> {
                #seeded
            }

            #[__eqf::hot]
            fn slopes<const __W: usize>(this: &Self, moving: &#whole::With<#dual>, at: usize, report: #report) {
                #slopes
            }
        }

        #[automatically_derived]
        impl #parameters __eqf::Manifold for #ty #sized_bounds {
            type Scalar = #scalar;
            type Dim = #size;
            type With<__U: __eqf::Real> = #rebound;
            const LAYOUT: __eqf::Layout = #whole::LAYOUT;

            #[inline]
            fn with_constants_of(&self, other: &Self) -> Self {
                #whole::with_constants_of(self, other)
            }

            #[inline]
            fn retract(&self, delta: &__eqf::Tangent<Self>) -> Self {
                #whole::retract(self, __eqf::Dense::as_slice(delta))
            }

            #[inline]
            fn local(&self, other: &Self) -> __eqf::Tangent<Self> {
                let mut delta: __eqf::Tangent<Self> = __eqf::Dense::zeros();
                #whole::local(self, other, __eqf::Dense::as_mut_slice(&mut delta));
                delta
            }

            #[__eqf::hot]
            fn map_scalars<__U: __eqf::Real>(&self, convert: #convert) -> Self::With<__U> {
                #whole::map_scalars(self, convert)
            }

            fn visit_named(&self, path: &__eqf::ScalarPath<'_>, visit: #visit) {
                #whole::visit_named(self, path, visit);
            }

            #[__eqf::hot]
            fn seeded<const __W: usize>(&self, first: isize) -> Self::With<#dual> {
                #whole::seeded::<__W>(self, first)
            }

            #[__eqf::hot]
            fn slopes<const __W: usize>(&self, moving: &Self::With<#dual>, at: usize, report: #report) {
                #whole::slopes::<__W>(self, moving, at, report);
            }
        }
    }
}
