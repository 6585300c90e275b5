//! The rules about a field's type. A macro cannot see through an alias, so they are constants for
//! the compiler to evaluate. `eqf`'s module of the same name says how.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse_quote;

use crate::model::{Derive, Field, Model, Role};
use crate::types;

/// The aliases `__Rooted<K>`, `__Named<K>` and `__Checked<K>`, which are `K` if checks pass. The first
/// asks about the fields that have no parent, the second also that each parent inside a nested state
/// exists, and the third also that each field suits its parent.
///
/// The fields of a derived group need the first. The compiler reads them to compare the impls of
/// `Manifold`, and the other checks ask for a size, which needs that comparison done.
pub fn gate(derive: Derive, model: &Model) -> TokenStream {
    // Each check is an expression: `true`, or a refusal.
    let chain = |last: TokenStream, check: &dyn Fn(&Judged<'_>) -> Option<TokenStream>| {
        let checks = model.fields.iter().filter_map(|field| check(&Judged::new(model, field)?));
        checks.rfold(last, |rest, check| {
            quote!(__eqf::Gate<{
                use __eqf::Otherwise as _;
                #check
            }, #rest>)
        })
    };
    let roots = chain(quote!(()), &|field| field.alone(derive));
    let paths = chain(quote!(__RootChecks), &|field| field.finds_parent());
    let all = chain(quote!(__PathChecks), &|field| Some(field.under(&field.parent()?, derive)));
    let traits = traits(derive, model);
    quote! {
        #traits
        type __RootChecks = #roots;
        type __PathChecks = #paths;
        type __Checks = #all;
        type __Rooted<__K> = <__RootChecks as __eqf::Open>::Pass<__K>;
        type __Named<__K> = <__PathChecks as __eqf::Open>::Pass<__K>;
        type __Checked<__K> = <__Checks as __eqf::Open>::Pass<__K>;
    }
}

/// The rule that the types alone would not enforce, for a parent inside a generic nested state.
/// It is evaluated once the parameters are known.
pub fn late_check(model: &Model, field: &Field) -> Option<TokenStream> {
    let member = model.member(field)?;
    let refusal = has_attribute(field);
    (field.role == Role::World && model.is_generic(model.parent(field)?.written()))
        .then(|| quote!(let _ = const { !#member::HAS_PARENT || #refusal };))
}

/// The attribute of a field that has a parent, for messages.
fn quoted(field: &Field) -> String {
    let parent = field.parent.as_ref().map(ToString::to_string).unwrap_or_default();
    format!("`{} = {parent}`", field.role.keyword())
}

fn has_attribute(field: &Field) -> TokenStream {
    let message =
        format!("{} names a field that has a parent of its own; name that parent", quoted(field));
    refuse(&field.parent, &message, quote!(0))
}

/// The aliases `__IsCopy` and `__HasDynamics`. An impl whose `where` clause names one that has
/// failed is not checked further, so a missing supertrait is reported once.
fn traits(derive: Derive, model: &Model) -> TokenStream {
    let (name, scalar) = (&model.name, &model.scalar);
    let gate = |applies: bool, question: TokenStream, message: String, rest: TokenStream| {
        // There is no value to try for any other parameter.
        if !applies || model.generics.params.len() > 1 {
            return quote!(());
        }
        let refusal = refuse(name, &message, quote!(0));
        // Over dual numbers, so that an impl for `f64` alone does not pass.
        quote!(__eqf::Gate<{
            use __eqf::Otherwise as _;
            <__eqf::Probe<#name<__eqf::Dual<f64, 1>>>>::#question || #refusal
        }, #rest>)
    };
    let copy = gate(
        true,
        quote!(IS_COPY),
        format!("`{name}` needs `#[derive(Clone, Copy, Debug)]`"),
        quote!(()),
    );
    let message = format!(
        "`{name}` has no dynamics; write `impl<{scalar}: Real> Dynamics<{scalar}> for \
         {name}<{scalar}>` with an `Input` and a `step`, or implement `ContinuousDynamics`; if \
         it is only a field of other states, mark it `#[eqf(part)]`"
    );
    let is_system = derive == Derive::EquivariantSystem && !model.is_part;
    let no_input = format!(
        "the input of `{name}` cannot be `()`, which names no scalar; write `type Input = \
         NoInput<{scalar}>`, and pass `&NoInput::zeros()`"
    );
    let input = gate(is_system, quote!(INPUT_IS_TYPED), no_input, quote!(()));
    let dynamics = gate(is_system, quote!(HAS_DYNAMICS), message, input);
    quote! {
        type __IsCopy = #copy;
        type __HasDynamics = #dynamics;
    }
}

struct Judged<'a> {
    model: &'a Model,
    field: &'a Field,
    /// The type of the field's elements, over `f64`.
    concrete: syn::Type,
    /// That type as it was written, for messages.
    written: String,
    /// Its marker as a field that has no parent.
    kind: TokenStream,
    /// `<State as Member<..>>`, if what is judged is inside the field.
    member: Option<TokenStream>,
}

impl<'a> Judged<'a> {
    /// `None` if the field is already refused, or its type depends on another parameter.
    fn new(model: &'a Model, field: &'a Field) -> Option<Self> {
        let element = types::peel(&field.ty).0;
        let generic = model.is_generic(element);
        (!field.refused && !generic && types::mentions(element, &model.scalar)).then(|| Self {
            model,
            field,
            concrete: types::substitute(element, &model.scalar, "f64"),
            written: types::display(element),
            kind: model.root_kind(field),
            member: None,
        })
    }

    fn parent(&self) -> Option<Self> {
        let holder = Self::new(self.model, self.model.parent(self.field)?)?;
        let Some(key) = self.field.parent_key() else { return Some(holder) };
        let concrete = &holder.concrete;
        let member = quote!(<__Named<#concrete> as __eqf::Member<#key>>);
        Some(Self {
            concrete: parse_quote!(#member::Value),
            written: self.field.parent.as_ref()?.to_string(),
            kind: quote!(#member::Kind),
            member: Some(member),
            ..holder
        })
    }

    /// Whether a parent inside a nested state exists.
    fn finds_parent(&self) -> Option<TokenStream> {
        let (key, holder) = (self.field.parent_key()?, self.model.parent(self.field)?);
        let (holder, attribute) = (Self::new(self.model, holder)?, quoted(self.field));
        let (concrete, written, name) = (&holder.concrete, &holder.written, holder.field.label());
        let message = format!(
            "{attribute} reaches into a `{written}`, which does not derive `EquivariantSystem`; \
             name `{name}` itself"
        );
        let not_nested = refuse(&self.field.parent, &message, quote!(0));
        let (path, layout) = (self.field.parent_tail().iter(), holder.ask(quote!(LAYOUT)));
        let path = path.map(|name| name.unraw().to_string());
        let message = format!("{attribute} names no estimated field of `{written}`");
        let arguments = quote!(#message, #layout, &[#(#path),*]);
        let unknown = call("refuse_path", &self.field.parent, arguments);
        let (is_root, is_nested) =
            (holder.ask_factor(&quote!(()), quote!(IS_ROOT)), holder.ask(quote!(IS_NESTED)));
        // A holder that is neither has its own message.
        Some(quote! {
            if #is_nested {
                <__eqf::Probe<#concrete, #key>>::HAS_MEMBER || #unknown
            } else {
                !#is_root || #not_nested
            }
        })
    }

    /// How a message speaks of a parent.
    fn described(&self) -> String {
        match self.member {
            Some(_) => "a field of the wrong type".to_owned(),
            None => format!("a `{}`", self.written),
        }
    }

    fn ask(&self, question: TokenStream) -> TokenStream {
        let concrete = &self.concrete;
        quote!(<__eqf::Probe<#concrete>>::#question)
    }

    /// A question about the field's factor of the group, and a vector type or `()`.
    fn ask_factor(&self, vector: &dyn ToTokens, question: TokenStream) -> TokenStream {
        let (concrete, kind) = (&self.concrete, &self.kind);
        quote!(<__eqf::Probe<#concrete, #kind, #vector>>::#question)
    }

    fn refuse(&self, message: &str) -> TokenStream {
        refuse(types::peel(&self.field.ty).0, message, quote!(0))
    }

    /// Whether the type suits a field with no parent.
    fn is_sound(&self, derive: Derive) -> TokenStream {
        match (derive, self.field.role) {
            (Derive::Manifold, _) | (_, Role::Constant) => self.ask(quote!(IS_MANIFOLD)),
            (Derive::LieGroup, _) => self.ask_factor(&quote!(()), quote!(IS_FACTOR)),
            (_, Role::Plain) => {
                let root = self.ask_factor(&quote!(()), quote!(IS_ROOT));
                let nested = self.ask(quote!(IS_NESTED));
                quote!((#root || #nested))
            }
            _ => self.ask_factor(&quote!(()), quote!(IS_ROOT)),
        }
    }

    fn alone(&self, derive: Derive) -> Option<TokenStream> {
        let (written, scalar) = (&self.written, &self.model.scalar);
        let manifolds = format!(
            "`{scalar}`, a vector, a `Direction`, a group, a struct that derives `Manifold`, or an \
             array of one"
        );
        let message = match (derive, self.field.role) {
            _ if self.field.parent.is_some() => return None,
            (_, Role::Constant) => format!(
                "a `constant` over `{scalar}` must be {manifolds}, not `{written}`; any other \
                 `Copy` type may be a constant over `f64`"
            ),
            (_, Role::Polar) => format!(
                "`polar` needs a `Vector2<{scalar}>` or a `Vector3<{scalar}>`, not `{written}`"
            ),
            (Derive::Manifold, _) => format!("`{written}` is not a manifold; expected {manifolds}"),
            (Derive::LieGroup, _) => format!(
                "`{written}` cannot be a factor of a group; expected `{scalar}`, a vector, a group \
                 such as `SO3<{scalar}>`, or an array of one"
            ),
            (Derive::EquivariantSystem | Derive::Item, _) => format!(
                "`{written}` cannot be estimated; expected `{scalar}`, a vector, a `Direction`, a \
                 group such as `SO3<{scalar}>`, a struct that derives `EquivariantSystem`, or an \
                 array of one"
            ),
        };
        let (sound, refusal) = (self.is_sound(derive), self.refuse(&message));
        Some(quote!(#sound || #refusal))
    }

    fn under(&self, parent: &Self, derive: Derive) -> TokenStream {
        let (role, attribute) = (self.field.role, quoted(self.field));
        let needs_group =
            matches!(role, Role::World | Role::Extrinsic) || derive == Derive::LieGroup;
        let expected = match (needs_group, role) {
            (true, Role::Adjoint | Role::Extrinsic) => "a group",
            (true, _) => {
                "a group that moves vectors: a rotation or a pose, such as `SO2` for a heading"
            }
            (false, _) => "a rotation, a pose, a `Direction` or a `polar` field",
        };
        let message =
            format!("{attribute} names {}; the parent must be {expected}", parent.described());
        let wrong_parent = refuse(&self.field.parent, &message, quote!(0));
        let fits = match role {
            Role::Extrinsic => self.same_group(parent, &attribute),
            _ => self.vector(parent, &attribute, &wrong_parent),
        };
        let (is_group, is_nested) = (parent.ask(quote!(IS_GROUP)), parent.ask(quote!(IS_NESTED)));
        let is_root = parent.ask_factor(&quote!(()), quote!(IS_ROOT));
        let suits = if needs_group { &is_group } else { &is_root };
        let message =
            format!("{attribute} names a nested state; name one of its fields, after a dot");
        let whole_state = refuse(&self.field.parent, &message, quote!(0));
        let check =
            quote!(if #is_nested { #whole_state } else if #suits { #fits } else { #wrong_parent });
        match &parent.member {
            Some(member) => {
                let may_have_parent = if role == Role::World { quote!(false) } else { is_group };
                let refusal = has_attribute(self.field);
                quote!(if #member::HAS_PARENT && !#may_have_parent { #refusal } else { #check })
            }
            // A parent that is refused has its own message.
            None => {
                let parent_is_sound = parent.is_sound(derive);
                quote!(!#parent_is_sound || #check)
            }
        }
    }

    fn same_group(&self, parent: &Self, attribute: &str) -> TokenStream {
        let (own, other) = (&self.concrete, &parent.concrete);
        let expected =
            if parent.member.is_some() { String::new() } else { format!(" `{}`,", parent.written) };
        let refusal = self.refuse(&format!(
            "{attribute} needs the parent's own type,{expected} not `{}`",
            self.written
        ));
        quote!(<__eqf::Probe<#own, (), #other>>::IS_SAME || #refusal)
    }

    fn vector(&self, parent: &Self, attribute: &str, wrong_parent: &TokenStream) -> TokenStream {
        let wrong_size = |size: TokenStream, reason: &str| {
            let (own, other) = (&self.written, &parent.written);
            let message =
                format!("{attribute} needs a vector of # entries, {reason} `{other}`, not `{own}`");
            refuse(types::peel(&self.field.ty).0, &message, size)
        };
        if self.field.role == Role::Adjoint {
            let (length, dim) =
                (self.ask(quote!(LENGTH)), parent.ask_factor(&quote!(()), quote!(FACTOR_DIM)));
            let refusal = wrong_size(quote!(#dim.unwrap()), "as in the Lie algebra of");
            return quote!(#length.is_some() && #length.unwrap() == #dim.unwrap() || #refusal);
        }
        let fits = parent.ask_factor(&self.concrete, quote!(CARRIES));
        let sizes = [2usize, 3, 4];
        let carries =
            sizes.map(|n| parent.ask_factor(&quote!(__eqf::SMatrix<f64, #n, 1>), quote!(CARRIES)));
        let refusals = sizes.map(|n| wrong_size(quote!(#n), "to be carried by"));
        quote!(#fits || #(if #carries { #refusals } else)* { #wrong_parent })
    }
}

fn refuse(culprit: &dyn ToTokens, message: &str, number: TokenStream) -> TokenStream {
    call("refuse", culprit, quote!(#message, #number))
}

/// A call that fails to compile, and that the compiler underlines as all of `culprit`.
fn call(function: &str, culprit: &dyn ToTokens, arguments: TokenStream) -> TokenStream {
    let spans: Vec<Span> =
        culprit.to_token_stream().into_iter().map(|token| token.span()).collect();
    let [start, end] =
        [spans.first(), spans.last()].map(|span| span.copied().unwrap_or_else(Span::call_site));
    let mut arguments = Group::new(Delimiter::Parenthesis, arguments);
    arguments.set_span(end);
    let function = syn::Ident::new(function, start);
    quote_spanned!(start=> __eqf::#function #arguments)
}
