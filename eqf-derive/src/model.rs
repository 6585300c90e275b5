//! A struct, as the derives understand it.

use std::fmt;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Generics, Ident, Path, Type, Visibility, parse_quote};

use crate::types;

#[derive(Clone, Copy, PartialEq)]
pub enum Derive {
    EquivariantSystem,
    Item,
    LieGroup,
    Manifold,
}

#[derive(Clone)]
pub struct Model {
    pub visibility: Visibility,
    pub name: Ident,
    pub generics: Generics,
    /// The type parameter that stands for the scalar.
    pub scalar: Ident,
    /// The path to the `eqf` crate.
    pub eqf: Path,
    pub input_action: Option<Path>,
    /// A struct with the same fields, whose dynamics this one takes.
    pub same_as: Option<Path>,
    /// The variant of `Reset` that its filters start with.
    pub reset: Option<Ident>,
    /// Whether it is only ever a field of other states, and so has no dynamics.
    pub is_part: bool,
    /// Of an item: the state that it is an item of.
    pub core: Option<Path>,
    /// Of an item: the function that moves it.
    pub step: Option<Path>,
    pub fields: Vec<Field>,
}

#[derive(Clone)]
pub struct Field {
    pub visibility: Visibility,
    pub name: Ident,
    pub ty: Type,
    /// In the group of a system: the type of the state's field that this is the factor of.
    pub factor_of: Option<Type>,
    pub role: Role,
    pub parent: Option<Parent>,
    /// Whether a mistake in it has been reported, so that nothing more should be.
    pub refused: bool,
}

/// The name of a parent, as it was written: `attitude`, or `imu.attitude`.
#[derive(Clone)]
pub struct Parent {
    /// A field of the same struct.
    pub head: Ident,
    /// The way on from there, through nested states.
    pub tail: Vec<Ident>,
}

impl ToTokens for Parent {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { head, tail } = self;
        tokens.extend(quote!(#head #(.#tail)*));
    }
}

impl fmt::Display for Parent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.head.unraw())?;
        self.tail.iter().try_for_each(|name| write!(f, ".{}", name.unraw()))
    }
}

/// A field's attribute.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    Constant,
    Polar,
    World,
    Body,
    Adjoint,
    Extrinsic,
    Semidirect,
    Linear,
}

impl Role {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::Constant => "constant",
            Self::Polar => "polar",
            Self::World => "world",
            Self::Body => "body",
            Self::Adjoint => "adjoint",
            Self::Extrinsic => "extrinsic",
            Self::Semidirect => "semidirect",
            Self::Linear => "linear",
        }
    }

    pub fn has_parent(self) -> bool {
        !matches!(self, Self::Plain | Self::Constant | Self::Polar | Self::Linear)
    }
}

impl Derive {
    pub fn name(self) -> &'static str {
        match self {
            Self::EquivariantSystem => "EquivariantSystem",
            Self::Item => "Item",
            Self::LieGroup => "LieGroup",
            Self::Manifold => "Manifold",
        }
    }

    /// The attributes that a field may have.
    pub fn roles(self) -> &'static [Role] {
        use Role::*;
        match self {
            Self::EquivariantSystem | Self::Item => {
                &[Polar, World, Body, Adjoint, Extrinsic, Constant]
            }
            Self::LieGroup => &[Semidirect, Adjoint, Linear],
            Self::Manifold => &[Constant],
        }
    }
}

impl Field {
    /// Where errors about this field point. It is marked as generated, so that the user's lints
    /// leave the code alone.
    pub fn span(&self) -> Span {
        Span::call_site().located_at(self.ty.span())
    }

    /// The name that users type in strings, without any `r#`.
    pub fn label(&self) -> String {
        self.name.unraw().to_string()
    }

    /// The way to its parent inside a nested state. It is empty for any other parent.
    pub fn parent_tail(&self) -> &[Ident] {
        self.parent.as_ref().map_or(&[], |parent| &parent.tail)
    }

    /// The type of its elements as the user wrote it, which for a factor is the state's.
    pub fn written(&self) -> &Type {
        types::peel(self.factor_of.as_ref().unwrap_or(&self.ty)).0
    }
}

impl Model {
    pub fn has_scalar(&self) -> bool {
        self.generics.type_params().any(|parameter| parameter.ident == self.scalar)
    }

    /// Of an item: the state that has its fields after a field `core`. A parent that is not one of
    /// the item's own fields is looked for there.
    pub fn with_core(&self) -> Option<Self> {
        let (path, scalar, name) = (self.core.as_ref()?, &self.scalar, format_ident!("core"));
        let has_arguments = !path.segments.last()?.arguments.is_none();
        let core = Field {
            visibility: self.visibility.clone(),
            name: name.clone(),
            ty: if has_arguments { parse_quote!(#path) } else { parse_quote!(#path<#scalar>) },
            factor_of: None,
            role: Role::Plain,
            parent: None,
            refused: false,
        };
        let mut fields = vec![core];
        for mut field in self.fields.iter().cloned() {
            if self.parent(&field).is_none()
                && let Some(Parent { head, tail }) = &mut field.parent
                && *head != name
            {
                let inside = Ident::new("core", head.span());
                tail.insert(0, std::mem::replace(head, inside));
            }
            fields.push(field);
        }
        Some(Self { name: format_ident!("{}WithCore", self.name), fields, ..self.clone() })
    }

    /// The fields that have coordinates.
    pub fn estimated(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| field.role != Role::Constant)
    }

    /// The field that is this one's parent, or that holds it.
    pub fn parent(&self, field: &Field) -> Option<&Field> {
        let name = field.parent.as_ref()?.head.unraw();
        self.fields.iter().find(|other| other.name.unraw() == name)
    }

    /// A field's parent, that one's parent, and so on. A cycle is cut short.
    pub fn ancestors<'a>(&'a self, field: &'a Field) -> impl Iterator<Item = &'a Field> {
        std::iter::successors(self.parent(field), |field| self.parent(field))
            .take(self.fields.len())
    }

    /// The fields that have coordinates, each after its parent.
    pub fn parents_first(&self) -> Vec<&Field> {
        let mut fields: Vec<&Field> = self.estimated().collect();
        fields.sort_by_key(|field| self.ancestors(field).count());
        fields
    }
}
