//! The rules that hold between a struct's fields.

use syn::Error;

use crate::model::{Derive, Field, Model, Role};
use crate::types;

pub fn validate(derive: Derive, model: &mut Model, errors: &mut Vec<Error>) {
    if derive == Derive::Item {
        return validate_item(model, errors);
    }
    for lifetime in model.generics.lifetimes() {
        let message = "lifetime parameters are not supported; a `constant` field may hold a `&'static` reference";
        errors.push(Error::new_spanned(lifetime, message));
    }
    if model.estimated().next().is_none() {
        errors.push(nothing_to_estimate(model));
    }
    for extra in model.fields.iter().filter(|field| field.role == Role::Linear).skip(1) {
        errors.push(Error::new_spanned(&extra.name, "only one field can be `linear`"));
    }
    if let Some(function) = model.input_action.as_ref().filter(|_| model.is_part) {
        let message = "a `part` has no input; `input_action` goes on the state that holds it";
        errors.push(Error::new_spanned(function, message));
    }
    // In turn, so that a cycle is reported at its first field alone.
    for index in 0..model.fields.len() {
        if let Some(error) = field_fault(derive, model, &model.fields[index]) {
            errors.push(error);
            model.fields[index].refused = true;
        }
    }
}

/// An item is judged as part of the state that it makes with its core.
fn validate_item(item: &Model, errors: &mut Vec<Error>) {
    let name = &item.name;
    if let Some(field) = item.fields.iter().find(|field| field.label() == "core") {
        let message = "`core` stands for the item's core; give this field another name";
        return errors.push(Error::new_spanned(&field.name, message));
    }
    if item.estimated().next().is_none() {
        errors.push(nothing_to_estimate(item));
    }
    match item.with_core() {
        Some(mut pair) if item.has_scalar() => {
            validate(Derive::EquivariantSystem, &mut pair, errors)
        }
        Some(_) => {}
        None => {
            let message =
                format!("say what `{name}` is an item of: add `#[eqf(core = YourState)]`");
            errors.push(Error::new_spanned(name, message));
        }
    }
}

fn nothing_to_estimate(model: &Model) -> Error {
    let message = format!("`{}` needs at least one field that is not `constant`", model.name);
    Error::new_spanned(&model.name, message)
}

fn field_fault(derive: Derive, model: &Model, field: &Field) -> Option<Error> {
    if let (Some(name), Some(fault)) = (&field.parent, parent_fault(derive, model, field)) {
        return Some(Error::new_spanned(
            name,
            format!("`{} = {name}` {fault}", field.role.keyword()),
        ));
    }
    let (scalar, element) = (&model.scalar, types::peel(&field.ty).0);
    let estimated = field.role != Role::Constant && !field.refused && model.has_scalar();
    (estimated && !types::mentions(element, scalar)).then(|| {
        let can_be_constant = derive.roles().contains(&Role::Constant);
        let written = types::display(element);
        let over_scalar =
            written.replace("f64", &scalar.to_string()).replace("f32", &scalar.to_string());
        let remedy = match over_scalar == written {
            true => format!("give it a type over `{scalar}`"),
            false => format!("write `{over_scalar}`"),
        };
        let otherwise = if can_be_constant { ", or mark it `#[eqf(constant)]`" } else { "" };
        let message = format!("`{written}` cannot be differentiated: {remedy}{otherwise}");
        Error::new_spanned(element, message)
    })
}

fn parent_fault(derive: Derive, model: &Model, field: &Field) -> Option<String> {
    let written = field.parent.as_ref()?.head.to_string();
    let Some(parent) = model.parent(field) else {
        let others = model.fields.iter().filter(|other| other.name != field.name).map(Field::label);
        let hint = suggestion(&written, others).map(|hint| format!("; did you mean `{hint}`?"));
        return Some(format!("names no field of `{}`{}", model.name, hint.unwrap_or_default()));
    };
    if model.ancestors(field).any(|ancestor| ancestor.refused) {
        return None;
    }
    if let Some(length) = model.ancestors(field).position(|ancestor| ancestor.name == field.name) {
        let cycle: Vec<String> =
            model.ancestors(field).take(length + 1).map(Field::label).collect();
        return Some(format!("makes a cycle: {} → {}", field.label(), cycle.join(" → ")));
    }
    if !types::peel(&parent.ty).1.is_empty() {
        return Some("names an array; a parent is one group element".to_owned());
    }
    let nested = !field.parent_tail().is_empty();
    if nested && derive != Derive::EquivariantSystem {
        return Some("reaches into another group; a factor's parent is a whole field".to_owned());
    }
    let (allowed, expected): (&[Role], &str) = match field.role {
        _ if nested => (&[Role::Plain], "in a nested state with no attribute"),
        Role::World => (&[Role::Plain], "a group with no attribute"),
        Role::Extrinsic => (&[Role::Plain, Role::Extrinsic], "a field of the same group"),
        _ => (
            &[Role::Plain, Role::Linear, Role::Polar, Role::Extrinsic],
            "a group, a `Direction` or a `polar` field",
        ),
    };
    (!allowed.contains(&parent.role)).then(|| {
        format!("names a `{}` field; the parent must be {expected}", parent.role.keyword())
    })
}

/// The candidate that `word` is most likely a misspelling of.
pub fn suggestion(word: &str, candidates: impl Iterator<Item = String>) -> Option<String> {
    candidates
        .map(|candidate| (strsim::damerau_levenshtein(word, &candidate), candidate))
        .filter(|(distance, _)| *distance <= word.len().div_ceil(3))
        .min()
        .map(|(_, candidate)| candidate)
}
