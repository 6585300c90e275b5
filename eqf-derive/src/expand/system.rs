//! `EquivariantSystem`: the state's manifold, its group, and the action of one on the other.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::{Ident, Type, parse_quote, parse_quote_spanned};

use super::{group, manifold, parameter_name};
use crate::model::{Field, Model, Role};
use crate::types;

/// `<Kind as Root<..>>` for the elements of a field that has no parent.
fn root(model: &Model, field: &Field) -> TokenStream {
    let (scalar, kind, element) = (&model.scalar, model.root_kind(field), types::peel(&field.ty).0);
    quote_spanned!(field.span()=> <__Rooted<#kind> as __eqf::Root<#scalar, __Rooted<#element>>>)
}

/// The type of a field's factor of the group.
fn factor(model: &Model, field: &Field) -> Type {
    if field.role.has_parent() {
        return field.ty.clone();
    }
    let root = root(model, field);
    let element = parse_quote_spanned!(field.span()=> #root::Factor);
    types::peel(&field.ty)
        .1
        .iter()
        .rev()
        .fold(element, |ty: Type, length| parse_quote!([#ty; #length]))
}

/// `<Kind as Attribute<..>>` for a field.
fn attribute(model: &Model, field: &Field) -> TokenStream {
    let (scalar, ty, parent, root) =
        (&model.scalar, &field.ty, model.parent_type(field), model.root_kind(field));
    let parent_factor =
        model.parent(field).map_or_else(|| parse_quote!(()), |parent| factor(model, parent));
    let kind = field.each(match field.role {
        Role::World => quote!(__eqf::World),
        Role::Body => quote!(__eqf::Body<__eqf::Linear>),
        Role::Adjoint => quote!(__eqf::Body<__eqf::Adjoint>),
        Role::Extrinsic => quote!(__eqf::Extrinsic),
        _ => quote!(__eqf::Parentless<#root>),
    });
    quote_spanned!(field.span()=> <__Checked<#kind> as __eqf::Attribute<#scalar, #parent, #parent_factor, #ty>>)
}

/// The number of a field's first coordinate, where `count` is `DIM` or `FACTOR_DIM`.
fn offset(model: &Model, field: Option<&Field>, count: &str) -> TokenStream {
    model.offset(field, |field| {
        let (attribute, count) = (attribute(model, field), format_ident!("{count}"));
        quote!(#attribute::#count)
    })
}

/// The group, as the struct that a user would have derived `LieGroup` for.
fn symmetry_group(model: &Model) -> Model {
    let factors = model.estimated().map(|field| {
        let role = match field.role {
            Role::World | Role::Body => Role::Semidirect,
            Role::Adjoint => Role::Adjoint,
            _ => Role::Plain,
        };
        let parent = field.parent.clone().filter(|_| role.has_parent());
        Field { ty: factor(model, field), role, parent, ..field.clone() }
    });

    // A parameter that only constants use has no place in the group.
    let unused = |name: &&Ident| {
        **name != model.scalar && !model.estimated().any(|field| types::mentions(&field.ty, name))
    };
    let dropped: Vec<&Ident> =
        model.generics.params.iter().map(parameter_name).filter(unused).collect();
    let mut generics = model.generics.clone();
    generics.params = generics
        .params
        .into_iter()
        .filter(|parameter| !dropped.contains(&parameter_name(parameter)))
        .collect();
    let predicates = &mut generics.make_where_clause().predicates;
    let kept = predicates
        .iter()
        .filter(|predicate| !dropped.iter().any(|name| types::mentions(predicate, name)));
    *predicates = kept.cloned().collect();
    let scalar = &model.scalar;
    predicates.push(parse_quote!(#scalar: __eqf::Real));

    // The name must not hide a type of the user's that a field needs.
    let mut name = format_ident!("{}Factors", model.name);
    while model.fields.iter().any(|field| types::mentions(&field.ty, &name)) {
        name = format_ident!("{name}Group");
    }

    Model {
        visibility: model.visibility.clone(),
        name,
        generics,
        scalar: scalar.clone(),
        eqf: model.eqf.clone(),
        input_action: None,
        same_as: None,
        fields: factors.collect(),
    }
}

fn declaration(group: &Model) -> TokenStream {
    let Model { visibility, name, generics, .. } = group;
    let bounds = &generics.where_clause;
    let fields = group
        .fields
        .iter()
        .map(|Field { visibility, name, ty, .. }| quote!(#visibility #name: #ty));
    quote! {
        /// The symmetry group: one factor for each estimated field.
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        #visibility struct #name #generics #bounds {
            #(#[doc = "This field's factor."] #fields,)*
        }
    }
}

pub fn expand(model: &Model) -> TokenStream {
    let group = symmetry_group(model);
    let (manifold, declaration, group_impls) =
        (manifold::expand(model), declaration(&group), group::expand(&group));
    let (scalar, ty, rebound, group_name, group_type) =
        (&model.scalar, model.ty(), model.rebound(), &group.name, group.ty());
    let mut generics = model.bounded_generics();
    generics
        .make_where_clause()
        .predicates
        .push(parse_quote!(__HasDynamics: ::core::marker::Sized));
    if let Some(size) = group.generic_size() {
        generics.make_where_clause().predicates.push(parse_quote!(#size: __eqf::Evaluate));
    }
    let (parameters, _, bounds) = generics.split_for_impl();

    let fields = model.parents_first();
    let column = |cell: &dyn Fn(&Field) -> TokenStream| -> Vec<TokenStream> {
        fields.iter().map(|field| cell(field)).collect()
    };
    let names: Vec<_> = fields.iter().map(|field| &field.name).collect();
    let labels = fields.iter().map(|field| field.label());
    let variables: Vec<_> = fields.iter().map(|field| field.variable()).collect();
    let attributes = column(&|field| attribute(model, field));
    let offsets = column(&|field| offset(model, Some(field), "DIM"));
    let factor_offsets = column(&|field| offset(model, Some(field), "FACTOR_DIM"));
    let parent_offsets = column(&|field| offset(model, model.parent(field), "FACTOR_DIM"));
    let parents = column(&|field| model.parent_in(field, &quote!(self)));
    let parent_factors = column(&|field| model.parent_in(field, &quote!(element)));
    let parent_variables = column(&|field| match model.parent(field).map(Field::variable) {
        Some(variable) => quote!(&#variable),
        None => quote!(&()),
    });
    let constants =
        model.fields.iter().filter(|field| field.role == Role::Constant).map(|field| &field.name);
    let transport = transport(model);
    let input_action = model.input_action.iter();

    quote! {
        #manifold
        #declaration
        #group_impls

        #[automatically_derived]
        impl #parameters __eqf::EquivariantSystem for #ty #bounds {
            type Group = #group_type;
            type SystemWith<__U: __eqf::Real> = #rebound;

            #[__eqf::hot]
            fn act(&self, element: &Self::Group) -> Self {
                Self {
                    #(#names: #attributes::act(&self.#names, &element.#names, #parents, #parent_factors),)*
                    #(#constants: self.#constants,)*
                }
            }

            fn transporter(&self, to: &Self) -> ::core::option::Option<Self::Group> {
                #(let #variables = #attributes::transporter(&self.#names, &to.#names, #parents, #parent_variables);)*
                ::core::option::Option::Some(#group_name { #(#names: #variables,)* })
            }

            #[__eqf::hot]
            fn horizontal_lift(&self, tangent: &__eqf::Tangent<Self>) -> __eqf::Tangent<Self::Group> {
                let tangent = __eqf::Dense::as_slice(tangent);
                let mut algebra: __eqf::Tangent<Self::Group> = __eqf::Dense::zeros();
                let entries = __eqf::Dense::as_mut_slice(&mut algebra);
                #(#attributes::horizontal(&self.#names, &tangent[#offsets..], #parents, entries, #parent_offsets, #factor_offsets);)*
                algebra
            }

            #[__eqf::hot]
            fn chart_margins(&self, report: &mut impl ::core::ops::FnMut(&'static str, #scalar)) {
                #(#attributes::margins(&self.#names, &mut |margin| report(#labels, margin));)*
            }

            #(fn act_on_input(
                input: &__eqf::InputOf<Self>,
                element: &Self::Group,
            ) -> ::core::option::Option<__eqf::InputOf<Self>> {
                ::core::option::Option::Some(#input_action(input, element))
            })*

            #transport
        }
    }
}

/// The closed form of the reset. It has none when a parent has a parent of its own.
fn transport(model: &Model) -> Option<TokenStream> {
    if model.estimated().any(|field| model.ancestors(field).count() > 1) {
        return None;
    }
    let scalar = &model.scalar;
    let path_of = |name: &Ident| quote!([&path[0].#name, &path[1].#name, &path[2].#name]);
    let is_parent = |field: &&Field| {
        model
            .estimated()
            .filter_map(|child| model.parent(child))
            .any(|parent| parent.name == field.name)
    };
    let carriers = model.estimated().filter(is_parent).map(|field| {
        let (name, variable, root) = (&field.name, field.variable(), root(model, field));
        let (path, at) = (path_of(name), offset(model, Some(field), "DIM"));
        quote! {
            let turned = #root::turned(&path[0].#name, &back.#name);
            let turned = __eqf::Dense::<#scalar>::as_slice(&turned);
            let #variable = __eqf::Carrier { path: #path, back: &back.#name, turned, at: #at };
        }
    });
    let rows = model.estimated().map(|field| {
        let (name, attribute) = (&field.name, attribute(model, field));
        let (path, at) = (path_of(name), offset(model, Some(field), "DIM"));
        let carrier = match model.parent(field).map(Field::variable) {
            Some(variable) => quote!(#variable),
            None => quote!(__eqf::Carrier::NONE),
        };
        quote!(#attribute::transport(#path, [&half.#name, &back.#name], &#carrier, matrix, #at);)
    });
    Some(quote! {
        const HAS_TRANSPORT: bool = true;

        #[__eqf::hot]
        fn transport(path: [&Self; 3], [half, back]: [&Self::Group; 2], matrix: &mut __eqf::Blocks<'_, #scalar>) {
            #(#carriers)*
            #(#rows)*
        }
    })
}
