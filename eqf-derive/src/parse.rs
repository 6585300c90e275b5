//! From syntax to a [`Model`]. Mistakes are collected, so that all are reported at once.

use proc_macro_crate::{FoundCrate, crate_name};
use quote::{ToTokens, format_ident};
use syn::punctuated::Punctuated;
use syn::{
    Attribute, Data, DeriveInput, Error, Expr, Fields, Ident, Member, Meta, Path, Token,
    WherePredicate, parse_quote,
};

use crate::model::{Derive, Field, Model, Parent, Role};
use crate::types;
use crate::validate::suggestion;

pub fn parse(derive: Derive, input: &DeriveInput, errors: &mut Vec<Error>) -> Option<Model> {
    let fields = named_fields(derive, input).map_err(|error| errors.push(error)).ok()?;
    let fields =
        fields.named.iter().filter_map(|field| parse_field(derive, field, errors)).collect();
    let mut model = Model {
        visibility: input.vis.clone(),
        name: input.ident.clone(),
        generics: input.generics.clone(),
        scalar: scalar(input).unwrap_or_else(|error| {
            errors.push(error);
            format_ident!("__Missing")
        }),
        eqf: path_to_eqf(),
        input_action: None,
        same_as: None,
        reset: None,
        is_part: false,
        core: None,
        step: None,
        fields,
    };
    for meta in entries(&input.attrs, errors) {
        errors.extend(parse_option(derive, &meta, &mut model).err());
    }
    Some(model)
}

/// An attribute on the struct.
fn parse_option(derive: Derive, meta: &Meta, model: &mut Model) -> Result<(), Error> {
    let is = |word: &str| derive == Derive::EquivariantSystem && meta.path().is_ident(word);
    let of_item = |word: &str| derive == Derive::Item && meta.path().is_ident(word);
    match value(meta).and_then(path).cloned() {
        path @ Some(_) if of_item("core") => model.core = path,
        path @ Some(_) if of_item("step") => model.step = path,
        path @ Some(_) if is("input_action") => model.input_action = path,
        path @ Some(_) if is("same_as") => model.same_as = path,
        _ if is("part") && matches!(meta, Meta::Path(_)) => model.is_part = true,
        path if is("reset") || of_item("reset") => {
            let names = |variant: &&str| path.iter().any(|p| p.is_ident(&variant.to_lowercase()));
            let variant = ["Transport", "Exact", "None"].into_iter().find(names);
            let message = "expected `reset = transport`, `reset = exact` or `reset = none`";
            let variant = variant.ok_or_else(|| Error::new_spanned(meta, message))?;
            model.reset = Some(format_ident!("{variant}"));
        }
        _ if derive == Derive::Item => {
            let message = "`Item` takes `core = Struct`, `step = function` and `reset = transport` \
                           on the struct; the other attributes go on fields";
            return Err(Error::new_spanned(meta, message));
        }
        _ => {
            let message = "only `EquivariantSystem` takes attributes on the struct: `part`, \
                           `reset = none`, `same_as = Struct` or `input_action = function`; the \
                           others go on fields";
            return Err(Error::new_spanned(meta, message));
        }
    }
    Ok(())
}

fn named_fields(derive: Derive, input: &DeriveInput) -> Result<&syn::FieldsNamed, Error> {
    let message =
        |found: &str| format!("`{}` needs a struct with named fields, not {found}", derive.name());
    match &input.data {
        Data::Struct(data) => match &data.fields {
            Fields::Named(fields) => Ok(fields),
            Fields::Unnamed(fields) => Err(Error::new_spanned(fields, message("a tuple struct"))),
            Fields::Unit => Err(Error::new_spanned(&input.ident, message("a unit struct"))),
        },
        Data::Enum(data) => Err(Error::new_spanned(data.enum_token, message("an enum"))),
        Data::Union(data) => Err(Error::new_spanned(data.union_token, message("a union"))),
    }
}

/// The parameter that is bounded by `Real`, or else the only type parameter.
fn scalar(input: &DeriveInput) -> Result<Ident, Error> {
    let real = format_ident!("Real");
    let predicates = || input.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let bounded = input.generics.type_params().find(|param| {
        types::mentions(&param.bounds, &real)
            || predicates().any(|predicate| {
                matches!(predicate, WherePredicate::Type(bound)
                    if types::is(&bound.bounded_ty, &param.ident) && types::mentions(&bound.bounds, &real))
            })
    });
    let only =
        input.generics.type_params().next().filter(|_| input.generics.type_params().count() == 1);
    bounded.or(only).map(|param| param.ident.clone()).ok_or_else(|| {
        let name = &input.ident;
        let message = format!(
            "`{name}` needs a scalar parameter, so that it can be differentiated: \
             write `struct {name}<T: Real>`, and `T` for `f64` in its fields"
        );
        Error::new_spanned(name, message)
    })
}

pub fn path_to_eqf() -> Path {
    let name = match crate_name("eqf") {
        Ok(FoundCrate::Name(name)) => format_ident!("{name}"),
        // `eqf` knows itself by that name.
        Ok(FoundCrate::Itself) | Err(_) => format_ident!("eqf"),
    };
    parse_quote!(::#name)
}

/// Everything inside `#[eqf(...)]`.
fn entries(attributes: &[Attribute], errors: &mut Vec<Error>) -> Vec<Meta> {
    let ours = attributes.iter().filter(|attribute| attribute.path().is_ident("eqf"));
    let lists = ours.map(|attribute| {
        attribute.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
    });
    lists.filter_map(|list| list.map_err(|error| errors.push(error)).ok()).flatten().collect()
}

fn value(meta: &Meta) -> Option<&Expr> {
    Some(&meta.require_name_value().ok()?.value)
}

fn path(value: &Expr) -> Option<&Path> {
    match value {
        Expr::Group(group) => path(&group.expr),
        Expr::Path(value) => Some(&value.path),
        _ => None,
    }
}

fn parent(value: &Expr) -> Option<Parent> {
    match value {
        Expr::Group(group) => parent(&group.expr),
        Expr::Field(access) => {
            let (mut parent, Member::Named(name)) = (parent(&access.base)?, &access.member) else {
                return None;
            };
            parent.tail.push(name.clone());
            Some(parent)
        }
        _ => Some(Parent { head: path(value)?.get_ident()?.clone(), tail: Vec::new() }),
    }
}

fn parse_field(derive: Derive, syntax: &syn::Field, errors: &mut Vec<Error>) -> Option<Field> {
    let mut field = Field {
        visibility: syntax.vis.clone(),
        name: syntax.ident.clone()?,
        ty: syntax.ty.clone(),
        factor_of: None,
        role: Role::Plain,
        parent: None,
        refused: false,
    };
    let earlier = errors.len();
    for meta in entries(&syntax.attrs, errors) {
        match parse_role(derive, &meta) {
            Ok((role, parent)) if field.role == Role::Plain => {
                (field.role, field.parent) = (role, parent)
            }
            Ok(_) => {
                let message = format!(
                    "a field takes one attribute, and this one is already `{}`",
                    field.role.keyword()
                );
                errors.push(Error::new_spanned(meta, message));
            }
            Err(error) => errors.push(error),
        }
    }
    field.refused = errors.len() > earlier;
    Some(field)
}

fn parse_role(derive: Derive, meta: &Meta) -> Result<(Role, Option<Parent>), Error> {
    let word = meta.path().to_token_stream().to_string();
    let usage = |role: &Role| {
        format!("`{}{}`", role.keyword(), if role.has_parent() { " = field" } else { "" })
    };
    let Some(role) = derive.roles().iter().find(|role| role.keyword() == word) else {
        let hint = suggestion(&word, derive.roles().iter().map(|role| role.keyword().to_owned()));
        let known: Vec<String> = derive.roles().iter().map(usage).collect();
        let message = format!(
            "unknown attribute `{word}`; {}`{}` takes {}",
            hint.map(|hint| format!("did you mean `{hint}`? ")).unwrap_or_default(),
            derive.name(),
            known.join(", "),
        );
        return Err(Error::new_spanned(meta.path(), message));
    };
    match (role.has_parent(), meta, value(meta).and_then(parent)) {
        (false, Meta::Path(_), _) => Ok((*role, None)),
        (true, _, Some(parent)) => Ok((*role, Some(parent))),
        (false, ..) => Err(Error::new_spanned(meta, format!("`{word}` takes no value"))),
        (true, ..) => {
            let message = format!(
                "expected {}, with a bare name such as `attitude` or `imu.attitude`",
                usage(role)
            );
            Err(Error::new_spanned(meta, message))
        }
    }
}
