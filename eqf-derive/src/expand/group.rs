//! `LieGroup` for a direct or semidirect product of fields.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::parse_quote;

use super::Space;
use super::manifold::{self, Geometry};
use crate::model::{Field, Model, Role};

/// `<Kind as Link<..>>` for a field.
fn link(model: &Model, field: &Field) -> TokenStream {
    let (scalar, ty, parent, plain) =
        (&model.scalar, &field.ty, model.parent_type(field), model.plain_kind(field));
    let kind = field.each(match field.role {
        Role::Semidirect => quote!(__eqf::Semidirect<__eqf::Linear>),
        Role::Adjoint => quote!(__eqf::Semidirect<__eqf::Adjoint>),
        _ => model.unless_generic(field, quote!(__eqf::Direct<#plain>)),
    });
    quote_spanned!(field.span()=> <__Checked<#kind> as __eqf::Link<#scalar, #parent, #ty>>)
}

fn count(model: &Model, field: &Field) -> TokenStream {
    let link = link(model, field);
    quote!(#link::DIM)
}

fn offset(model: &Model, field: &Field) -> TokenStream {
    model.offset(Some(field), |field| count(model, field))
}

/// `Link`, which works on slices, and `LieGroup` over it.
pub fn expand(model: &Model) -> TokenStream {
    let (name, scalar, ty, rebound) = (&model.name, &model.scalar, model.ty(), model.rebound());
    let (generics, sized) = (model.bounded_generics(), model.sized_generics());
    let ((parameters, _, bounds), sized_bounds) = (generics.split_for_impl(), &sized.where_clause);

    let fields = model.parents_first();
    let column = |cell: &dyn Fn(&Field) -> TokenStream| -> Vec<TokenStream> {
        fields.iter().map(|field| cell(field)).collect()
    };
    let names: Vec<_> = fields.iter().map(|field| &field.name).collect();
    let links = column(&|field| link(model, field));
    let offsets = column(&|field| offset(model, field));
    let parent_offsets =
        column(&|field| model.parent_offset(field, Space::Group, |field| count(model, field)));
    let parents = column(&|field| model.parent_in(field, &quote!(this)));
    let inverse_parents = column(&|field| model.parent_in(field, &quote!(inverse)));

    let whole = quote!(<Self as __eqf::Link<#scalar, (), Self>>);
    let moving = quote!(#whole::With<__eqf::Dual<#scalar, __W>>);
    let geometry = Geometry {
        retract: quote!(#whole::compose(&(), this, &#whole::exp(&[], delta))),
        local: quote! {
            #whole::log(&#whole::compose(&(), &#whole::inverse(&(), this), other), delta, 0, 0);
        },
        seeded: quote!(#whole::seeded::<__W>(&(), this, first)),
        slopes: quote!(#whole::slopes::<__W>(&(), this, moving, at, report);),
    };
    let manifold = manifold::implement(model, &geometry);
    let linear_part = fields
        .iter()
        .find(|field| field.role == Role::Linear)
        .map(|field| linear_part(model, field));

    quote! {
        #manifold
        #linear_part

        #[doc(hidden)]
        #[automatically_derived]
        impl #parameters __eqf::Link<#scalar, (), Self> for #ty #bounds {
            type With<__U: __eqf::Real> = #rebound;
            const DIM: usize = 0 #(+ #links::DIM)*;

            #[__eqf::hot]
            fn identity() -> Self {
                Self { #(#names: #links::identity(),)* }
            }

            #[__eqf::hot]
            fn compose(_: &(), this: &Self, other: &Self) -> Self {
                Self { #(#names: #links::compose(#parents, &this.#names, &other.#names),)* }
            }

            #[__eqf::hot]
            fn inverse(_: &(), this: &Self) -> Self {
                // A copy that adds no error of its own if the user forgot `Copy`.
                let mut inverse = Self { ..*this };
                #(inverse.#names = #links::inverse(#inverse_parents, &this.#names);)*
                inverse
            }

            #[__eqf::hot]
            fn exp(_: &[#scalar], tangent: &[#scalar]) -> Self {
                Self { #(#names: #links::exp(&tangent[#parent_offsets..], &tangent[#offsets..]),)* }
            }

            #[inline]
            fn log(this: &Self, tangent: &mut [#scalar], _: usize, at: usize) {
                #(#links::log(&this.#names, tangent, at + #parent_offsets, at + #offsets);)*
            }

            #[__eqf::hot]
            fn adjoint(_: &(), this: &Self, matrix: &mut __eqf::Blocks<'_, #scalar>, _: usize, at: usize) {
                #(#links::adjoint(#parents, &this.#names, matrix, at + #parent_offsets, at + #offsets);)*
            }

            #[__eqf::hot]
            fn seeded<const __W: usize>(_: &(), this: &Self, first: isize) -> #moving {
                #name { #(#names: #links::seeded::<__W>(#parents, &this.#names, first - #offsets as isize),)* }
            }

            #[__eqf::hot]
            fn slopes<const __W: usize>(
                _: &(),
                this: &Self,
                moving: &#moving,
                at: usize,
                report: &mut impl ::core::ops::FnMut(usize, __eqf::Lanes<#scalar, __W>),
            ) {
                #(#links::slopes::<__W>(#parents, &this.#names, &moving.#names, at + #offsets, report);)*
            }
        }

        #[automatically_derived]
        impl #parameters __eqf::LieGroup for #ty #sized_bounds {
            type GroupWith<__U: __eqf::Real> = #rebound;

            #[inline]
            fn identity() -> Self {
                #whole::identity()
            }

            #[__eqf::hot]
            fn inverse(&self) -> Self {
                #whole::inverse(&(), self)
            }

            #[__eqf::hot]
            fn exp(tangent: &__eqf::Tangent<Self>) -> Self {
                #whole::exp(&[], __eqf::Dense::as_slice(tangent))
            }

            fn log(&self) -> __eqf::Tangent<Self> {
                let mut tangent: __eqf::Tangent<Self> = __eqf::Dense::zeros();
                #whole::log(self, __eqf::Dense::as_mut_slice(&mut tangent), 0, 0);
                tangent
            }

            #[__eqf::hot]
            fn adjoint(&self) -> __eqf::Jacobian<Self, Self> {
                let mut matrix: __eqf::Jacobian<Self, Self> = __eqf::Dense::zeros();
                let entries = __eqf::Dense::<#scalar>::as_mut_slice(&mut matrix);
                #whole::adjoint(&(), self, &mut __eqf::Blocks::new(entries, #whole::DIM), 0, 0);
                matrix
            }
        }

        #[automatically_derived]
        impl #parameters ::core::ops::Mul for #ty #bounds {
            type Output = Self;

            #[__eqf::hot]
            fn mul(self, other: Self) -> Self {
                #whole::compose(&(), &self, &other)
            }
        }

        #[automatically_derived]
        impl #parameters ::core::ops::Mul<&Self> for #ty #bounds {
            type Output = Self;

            #[__eqf::hot]
            fn mul(self, other: &Self) -> Self {
                #whole::compose(&(), &self, other)
            }
        }
    }
}

/// `LinearPart`, for whichever sizes the marked field has it.
fn linear_part(model: &Model, field: &Field) -> TokenStream {
    let (scalar, ty, name, factor) = (&model.scalar, model.ty(), &field.name, &field.ty);
    let mut generics = model.sized_generics();
    generics.params.push(parse_quote!(const __N: usize));
    let bound = parse_quote!(#factor: __eqf::LinearPart<__N, Scalar = #scalar>);
    generics.make_where_clause().predicates.push(bound);
    let (parameters, _, bounds) = generics.split_for_impl();
    let offset = offset(model, field);
    let part = quote!(<#factor as __eqf::LinearPart<__N>>);
    let own_tangent = quote!(&__eqf::Dense::read(&__eqf::Dense::as_slice(tangent)[#offset..]));
    let (matrix, vector) =
        (quote!(__eqf::SMatrix<#scalar, __N, __N>), quote!(__eqf::SMatrix<#scalar, __N, 1>));
    quote! {
        #[automatically_derived]
        impl #parameters __eqf::LinearPart<__N> for #ty #bounds {
            #[__eqf::hot]
            fn linear_part(&self) -> #matrix {
                #part::linear_part(&self.#name)
            }

            fn linear_generator(tangent: &__eqf::Tangent<Self>) -> #matrix {
                #part::linear_generator(#own_tangent)
            }

            #[__eqf::hot]
            fn carry(&self, vector: &#vector) -> #vector {
                #part::carry(&self.#name, vector)
            }

            #[__eqf::hot]
            fn carry_rate(tangent: &__eqf::Tangent<Self>, vector: &#vector) -> #vector {
                #part::carry_rate(#own_tangent, vector)
            }

            #[__eqf::hot]
            fn carry_mean(tangent: &__eqf::Tangent<Self>, vector: &#vector) -> #vector {
                #part::carry_mean(#own_tangent, vector)
            }
        }
    }
}
