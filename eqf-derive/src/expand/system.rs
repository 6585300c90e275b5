//! `EquivariantSystem`: the state's manifold, its group, and the action of one on the other.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Ident, Type, parse_quote, parse_quote_spanned};

use super::{Space, diagnosis, group, manifold, nested, parameter_name};
use crate::model::{Field, Model, Role};
use crate::types;

/// `<Kind as Root<..>>` for a field that is a parent.
fn root(model: &Model, field: &Field) -> TokenStream {
    let (scalar, kind, ty) = (&model.scalar, model.root_kind(field), &field.ty);
    quote_spanned!(field.span()=> <__Checked<#kind> as __eqf::Root<#scalar, __Checked<#ty>>>)
}

/// The marker of the row of the table for the elements of a field.
fn row(model: &Model, field: &Field) -> TokenStream {
    let element = field.written();
    match field.role {
        Role::World => quote!(__eqf::World),
        Role::Body => quote!(__eqf::Body<__eqf::Linear>),
        Role::Adjoint => quote!(__eqf::Body<__eqf::Adjoint>),
        Role::Extrinsic => quote!(__eqf::Extrinsic),
        Role::Polar => quote!(__eqf::Parentless<__eqf::Polar>),
        _ if types::is(element, &model.scalar) => quote!(__eqf::Parentless<__eqf::Number>),
        _ => quote_spanned!(field.span()=> <__Rooted<#element> as __eqf::Plain>::Row),
    }
}

/// The type of a field's factor of the group.
fn factor(model: &Model, field: &Field) -> Type {
    if field.role.has_parent() {
        return field.ty.clone();
    }
    let (scalar, row, (element, lengths)) =
        (&model.scalar, row(model, field), types::peel(&field.ty));
    let element = parse_quote_spanned! {field.span()=>
        <__Rooted<#row> as __eqf::Attribute<#scalar, (), (), __Rooted<#element>>>::Factor
    };
    lengths.iter().rev().fold(element, |ty: Type, length| parse_quote!([#ty; #length]))
}

/// `<Kind as Root<..>>` for a field's parent.
fn parent_root(model: &Model, field: &Field) -> Option<TokenStream> {
    let parent = model.parent(field)?;
    Some(model.member(field).map_or_else(|| root(model, parent), |inner| model.member_root(&inner)))
}

/// `<Kind as Attribute<..>>` for a field.
fn attribute(model: &Model, field: &Field) -> TokenStream {
    let (scalar, ty, parent) = (&model.scalar, &field.ty, model.parent_type(field));
    let parent_factor = parent_root(model, field).map_or(quote!(()), |root| quote!(#root::Factor));
    let kind = field.each(row(model, field));
    quote_spanned!(field.span()=> <__Checked<#kind> as __eqf::Attribute<#scalar, #parent, #parent_factor, #ty>>)
}

fn count(model: &Model, field: &Field, space: Space) -> TokenStream {
    let attribute = attribute(model, field);
    match space {
        Space::State => quote!(#attribute::DIM),
        Space::Group => quote!(#attribute::FACTOR_DIM),
    }
}

/// The number of a field's first coordinate.
pub fn offset(model: &Model, field: &Field, space: Space) -> TokenStream {
    model.offset(Some(field), |field| count(model, field, space))
}

fn parent_offset(model: &Model, field: &Field, space: Space) -> TokenStream {
    model.parent_offset(field, space, |field| count(model, field, space))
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
        let factor_of = Some(field.ty.clone());
        Field { ty: factor(model, field), factor_of, role, parent, ..field.clone() }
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
    let others = model.generics.type_params().map(|parameter| &parameter.ident);
    for name in others.filter(|name| *name != scalar && !dropped.contains(name)) {
        predicates.push(parse_quote!(#name: __eqf::Parameter));
    }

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
        reset: None,
        is_part: false,
        core: None,
        step: None,
        fields: factors.collect(),
    }
}

pub fn expand(model: &Model) -> TokenStream {
    let group = symmetry_group(model);
    let system = (!model.is_part).then(|| system(model, &group));
    let items = [
        manifold::expand(model),
        group.declaration("The symmetry group: one factor for each estimated field.", "A factor."),
        group::expand(&group),
        table_row(model, &group),
        nested::members(model),
    ];
    quote!(#(#items)* #system)
}

/// The struct as a row of the attribute table, made of its fields' rows.
fn table_row(model: &Model, group: &Model) -> TokenStream {
    let (scalar, ty, group_name, group_type) = (&model.scalar, model.ty(), &group.name, group.ty());
    let generics = model.bounded_generics();
    let (parameters, _, bounds) = generics.split_for_impl();

    let fields = model.parents_first();
    let column = |cell: &dyn Fn(&Field) -> TokenStream| -> Vec<TokenStream> {
        fields.iter().map(|field| cell(field)).collect()
    };
    let names: Vec<_> = fields.iter().map(|field| &field.name).collect();
    let variables: Vec<_> = fields.iter().map(|field| field.variable()).collect();
    let attributes = column(&|field| attribute(model, field));
    let offsets = column(&|field| offset(model, field, Space::State));
    let factor_offsets = column(&|field| offset(model, field, Space::Group));
    let parent_offsets = column(&|field| parent_offset(model, field, Space::Group));
    let parents = column(&|field| model.parent_in(field, &quote!(this)));
    let parent_factors = column(&|field| model.parent_in(field, &quote!(element)));
    let parent_variables = column(&|field| match model.parent(field).map(Field::variable) {
        Some(variable) => field.reach_parent(quote!(&#variable)),
        None => quote!(&()),
    });
    let constants =
        model.fields.iter().filter(|field| field.role == Role::Constant).map(|field| &field.name);
    let labels = model.estimated().map(Field::label);
    let in_order = model.estimated().map(|field| attribute(model, field));
    let late_checks = fields.iter().filter_map(|field| diagnosis::late_check(model, field));
    let own_reset = model.reset.iter();
    let transport = transport(model);

    quote! {
        #[doc(hidden)]
        #[automatically_derived]
        impl #parameters __eqf::Plain for #ty #bounds {
            type Row = Self;
        }

        #[doc(hidden)]
        #[automatically_derived]
        impl #parameters __eqf::Attribute<#scalar, (), (), Self> for #ty #bounds {
            type Factor = #group_type;
            const DIM: usize = 0 #(+ #attributes::DIM)*;
            const FACTOR_DIM: usize = 0 #(+ #attributes::FACTOR_DIM)*;
            const RESET: ::core::option::Option<__eqf::Reset> = __eqf::first_reset(&[
                #(::core::option::Option::Some(__eqf::Reset::#own_reset),)*
                #(#attributes::RESET,)*
            ]);

            #[__eqf::hot]
            fn act(this: &Self, element: &Self::Factor, _: &(), _: &()) -> Self {
                #(#late_checks)*
                Self {
                    #(#names: #attributes::act(&this.#names, &element.#names, #parents, #parent_factors),)*
                    #(#constants: this.#constants,)*
                }
            }

            fn transporter(this: &Self, to: &Self, _: &(), _: &()) -> Self::Factor {
                #(let #variables = #attributes::transporter(&this.#names, &to.#names, #parents, #parent_variables);)*
                #group_name { #(#names: #variables,)* }
            }

            #[__eqf::hot]
            fn horizontal(this: &Self, tangent: &[#scalar], _: &(), algebra: &mut [#scalar], _: usize, at: usize) {
                #(#attributes::horizontal(&this.#names, &tangent[#offsets..], #parents, algebra, at + #parent_offsets, at + #factor_offsets);)*
            }

            #[__eqf::hot]
            fn margins(this: &Self, report: &mut impl ::core::ops::FnMut(#scalar)) {
                #(#attributes::margins(&this.#names, report);)*
            }

            fn name_fields(path: &__eqf::ScalarPath<'_>, names: &mut __eqf::Vec<__eqf::String>) {
                #(#in_order::name_fields(&path.field(#labels), names);)*
            }

            #transport
        }
    }
}

/// `EquivariantSystem`, over the struct's row of the table.
fn system(model: &Model, group: &Model) -> TokenStream {
    let (scalar, ty, rebound, group_type) =
        (&model.scalar, model.ty(), model.rebound(), group.ty());
    let mut generics = model.sized_generics();
    let predicates = &mut generics.make_where_clause().predicates;
    predicates.push(parse_quote!(__HasDynamics: ::core::marker::Sized));
    if let Some(size) = group.generic_size() {
        predicates.push(parse_quote!(#size: __eqf::Evaluate));
    }
    let (parameters, _, bounds) = generics.split_for_impl();

    let whole = quote!(<Self as __eqf::Attribute<#scalar, (), (), Self>>);
    let margins = model.estimated().map(|field| {
        let (attribute, name, label) = (attribute(model, field), &field.name, field.label());
        quote!(#attribute::margins(&self.#name, &mut |margin| report(#label, margin));)
    });
    let input_action = model.input_action.iter();
    // A core with one item stands for a growing filter, so it has that filter's default.
    let of_item =
        model.core.as_ref().map(|_| quote!(::core::option::Option::Some(__eqf::Reset::None)));

    quote! {
        #[automatically_derived]
        impl #parameters __eqf::EquivariantSystem for #ty #bounds {
            type Group = #group_type;
            type SystemWith<__U: __eqf::Real> = #rebound;
            const DEFAULT_RESET: __eqf::Reset = __eqf::reset_or_usual(__eqf::first_reset(&[#whole::RESET, #of_item]));
            const HAS_TRANSPORT: bool = #whole::HAS_TRANSPORT;

            #[__eqf::hot]
            fn act(&self, element: &Self::Group) -> Self {
                #whole::act(self, element, &(), &())
            }

            fn transporter(&self, to: &Self) -> ::core::option::Option<Self::Group> {
                ::core::option::Option::Some(#whole::transporter(self, to, &(), &()))
            }

            #[__eqf::hot]
            fn horizontal_lift(&self, tangent: &__eqf::Tangent<Self>) -> __eqf::Tangent<Self::Group> {
                let mut algebra: __eqf::Tangent<Self::Group> = __eqf::Dense::zeros();
                let entries = __eqf::Dense::as_mut_slice(&mut algebra);
                #whole::horizontal(self, __eqf::Dense::as_slice(tangent), &(), entries, 0, 0);
                algebra
            }

            #[__eqf::hot]
            fn chart_margins(&self, report: &mut impl ::core::ops::FnMut(&'static str, #scalar)) {
                #(#margins)*
            }

            #(fn act_on_input(
                input: &__eqf::InputOf<Self>,
                element: &Self::Group,
            ) -> ::core::option::Option<__eqf::InputOf<Self>> {
                ::core::option::Option::Some(#input_action(input, element))
            })*

            fn field_paths() -> __eqf::Vec<__eqf::String> {
                let mut names = __eqf::Vec::new();
                #whole::name_fields(&__eqf::ScalarPath::Root, &mut names);
                names
            }

            #[__eqf::hot]
            fn transport(path: [&Self; 4], last: [&Self::Group; 2], matrix: &mut __eqf::Blocks<'_, #scalar>) {
                #whole::transport(path, last, &__eqf::Carrier::NONE, matrix, 0);
            }
        }
    }
}

/// The closed form of the reset. It does not hold when a parent has a parent of its own.
fn transport(model: &Model) -> TokenStream {
    let scalar = &model.scalar;
    let conditions = model.estimated().map(|field| {
        let attribute = attribute(model, field);
        match model.member(field) {
            Some(member) => quote!(!#member::HAS_PARENT),
            None if model.ancestors(field).count() > 1 => quote!(false),
            None => quote!(#attribute::HAS_TRANSPORT),
        }
    });

    // Fields with the same parent share its carrier.
    let (mut parents, mut statements) = (Vec::new(), TokenStream::new());
    for field in model.estimated() {
        let mut carrier = quote!(__eqf::Carrier::NONE);
        if let (Some(parent), Some(root)) = (&field.parent, parent_root(model, field)) {
            let known = parents.iter().position(|known| *known == parent.to_string());
            carrier =
                format_ident!("__carrier_{}", known.unwrap_or(parents.len())).to_token_stream();
            if known.is_none() {
                parents.push(parent.to_string());
                let path = (0..4usize).map(|i| model.parent_in(field, &quote!(path[#i])));
                let back = model.parent_in(field, &quote!(back));
                let offset = parent_offset(model, field, Space::State);
                statements.extend(quote! {
                    let parent = [#(#path),*];
                    let turned = #root::turned(parent[0], #back);
                    let turned = __eqf::Dense::<#scalar>::as_slice(&turned);
                    let #carrier = __eqf::Carrier { path: parent, back: #back, turned, at: at + #offset };
                });
            }
        }
        let (name, attribute) = (&field.name, attribute(model, field));
        let path = (0..4usize).map(|i| quote!(&path[#i].#name));
        let offset = offset(model, field, Space::State);
        statements.extend(quote! {
            #attribute::transport([#(#path),*], [&last.#name, &back.#name], &#carrier, matrix, at + #offset);
        });
    }
    quote! {
        const HAS_TRANSPORT: bool = #(#conditions)&&*;

        #[__eqf::hot]
        fn transport(
            path: [&Self; 4],
            [last, back]: [&Self::Factor; 2],
            _: &__eqf::Carrier<'_, #scalar, (), ()>,
            matrix: &mut __eqf::Blocks<'_, #scalar>,
            at: usize,
        ) {
            #statements
        }
    }
}
