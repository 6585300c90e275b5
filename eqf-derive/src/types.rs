//! What can be read off a type's syntax.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, GenericArgument, Ident, PathArguments, Type};

/// The type inside any arrays, and their lengths from the outside in.
pub fn peel(mut ty: &Type) -> (&Type, Vec<&Expr>) {
    let mut lengths: Vec<&Expr> = Vec::new();
    loop {
        ty = match ty {
            Type::Group(group) => &group.elem,
            Type::Paren(paren) => &paren.elem,
            Type::Array(array) => {
                lengths.push(&array.len);
                &array.elem
            }
            _ => return (ty, lengths),
        };
    }
}

/// Whether the type is the bare name.
pub fn is(ty: &Type, name: &Ident) -> bool {
    matches!(ty, Type::Path(path) if path.qself.is_none() && path.path.is_ident(name))
}

pub fn mentions(syntax: &impl ToTokens, name: &Ident) -> bool {
    fn search(tokens: TokenStream, name: &Ident) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(ident) => ident == *name,
            TokenTree::Group(group) => search(group.stream(), name),
            _ => false,
        })
    }
    search(syntax.to_token_stream(), name)
}

/// The type, with the parameter `from` replaced.
pub fn substitute(ty: &Type, from: &Ident, to: &str) -> Type {
    struct Substitute<'a>(&'a Ident, &'a str);

    impl VisitMut for Substitute<'_> {
        fn visit_path_mut(&mut self, path: &mut syn::Path) {
            if path.is_ident(self.0) {
                let ident = &mut path.segments[0].ident;
                *ident = Ident::new(self.1, ident.span());
            }
            visit_mut::visit_path_mut(self, path);
        }
    }

    let mut ty = ty.clone();
    Substitute(from, to).visit_type_mut(&mut ty);
    ty
}

/// The `N` of an `SVector<T, N>` or an `Rn<T, N>`.
pub fn vector_length(ty: &Type) -> Option<&GenericArgument> {
    let Type::Path(path) = ty else { return None };
    let segment = path.path.segments.last()?;
    let PathArguments::AngleBracketed(arguments) = &segment.arguments else { return None };
    arguments.args.iter().nth(1).filter(|_| segment.ident == "SVector" || segment.ident == "Rn")
}

/// A type as a person would write it, without the spaces between its tokens.
pub fn display(ty: &Type) -> String {
    let spaced = ty.to_token_stream().to_string();
    [" <", "< ", " >", " ,", " ::", ":: ", "& "]
        .iter()
        .fold(spaced, |text, gap| text.replace(gap, gap.trim()))
}
