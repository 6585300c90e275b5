//! Rust: one `no_std` module.

use std::collections::BTreeSet;
use std::ops::Range;

use super::body::Function;
use super::record::{Record, Type};
use super::routine::{Parameter, Routine};
use super::{Language, Program, Status, doc, wrap};
use crate::export::Precision;
use crate::export::error::Error;
use crate::export::model::Model;
use crate::export::names::camel_case;
use crate::export::notation::Notation;

/// Goes on every item: attributes of the whole file would stop it from being `include!`d.
const QUIET: &str = "#[allow(unused, clippy::all, clippy::pedantic)]\n#[rustfmt::skip]\n";

/// Up to this many coordinates the loops are short enough to be worth unrolling in place.
const LARGEST_INLINED: usize = 8;

struct Rust(Precision);

pub(crate) fn rust(model: &Model<'_>, precision: Precision) -> Result<String, Error> {
    let language = Rust(precision);
    Ok(language.file(&Program::new(model, &language)?))
}

fn variant(status: Status) -> String {
    camel_case(&status.name.to_ascii_lowercase())
}

impl Rust {
    fn real(&self) -> &'static str {
        self.notation().real()
    }

    fn type_name(&self, ty: &Type) -> String {
        match ty {
            Type::Real(sizes) => {
                sizes.iter().rfold(self.real().into(), |inner, size| format!("[{inner}; {size}]"))
            }
            Type::Matrix(size) => self.type_name(&Type::Real(vec![*size; 2])),
            Type::Flag => "bool".into(),
            Type::Count => "u32".into(),
            Type::Record(record) => camel_case(record),
        }
    }

    fn structure(&self, record: &Record, public: bool) -> String {
        let (name, about) = (camel_case(&record.name), doc(&record.doc, 0));
        let (copy, visibility) = if public { (" Copy,", "pub ") } else { ("", "") };
        let mut text = format!(
            "\n{about}#[derive(Clone,{copy} Debug, PartialEq)]\n#[repr(C)]\n{QUIET}pub struct {name} {{\n"
        );
        for member in &record.members {
            let fallback = if public { format!("The `{}`.", member.name) } else { String::new() };
            text += &doc(if member.doc.is_empty() { &fallback } else { &member.doc }, 1);
            text += &format!("    {visibility}{}: {},\n", member.name, self.type_name(&member.ty));
        }
        text += "}\n";
        if record.name.ends_with("_std") {
            let count = record.members.iter().map(|member| member.slots.len()).sum();
            text += &format!("\n{QUIET}impl {name} {{\n{}", doc("The same on every axis.", 1));
            text += &format!("    pub const fn uniform(sigma: {}) -> Self {{\n", self.real());
            text += &(wrap(&self.literal(record, &vec!["sigma"; count]), 2) + "    }\n}\n");
        }
        text
    }

    fn method(&self, function: &Function<'_>, orders: &mut BTreeSet<usize>) -> String {
        let parameters = function.parameters.iter().map(|(name, ty)| {
            let borrow = if ty.is_borrowed() { "&" } else { "" };
            format!(", {name}:~{borrow}{}", self.type_name(ty).replace(' ', "~"))
        });
        let signature = format!(
            "{}fn {}(&mut self{}) -> Result<{}, Error> {{",
            if function.doc.is_some() { "pub " } else { "" },
            function.name,
            parameters.collect::<String>(),
            function.report.as_deref().map_or("()".into(), camel_case),
        );
        let about = doc(function.doc.as_deref().unwrap_or(""), 1);
        format!("\n{about}{}{}    }}\n", wrap(&signature, 1), function.body.print(2, orders))
    }

    fn routine(&self, routine: &Routine, inline: &str) -> String {
        let real = self.real();
        let parameters = routine.parameters.iter().map(|(name, kind)| match kind {
            Parameter::Weights(length) => format!("{name}:~&[{real};~{length}]"),
            Parameter::Source(width) => format!("{name}:~&[[{real};~{width}]]"),
            Parameter::Target(width) => format!("{name}:~&mut~[[{real};~{width}]]"),
            Parameter::Index => format!("{name}:~usize"),
        });
        let signature =
            format!("fn {}({}) {{", routine.name, parameters.collect::<Vec<_>>().join(", "));
        format!(
            "\n{}{QUIET}#[{inline}]\n{}{}}}\n",
            doc(routine.doc, 0),
            wrap(&signature, 0),
            routine.body
        )
    }

    fn file(&self, program: &Program<'_>) -> String {
        let lines = program.preamble().into_iter();
        let mut text: String =
            lines.map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect();
        let (filter, exported) = program.filter();
        text.extend(program.declared().map(|record| self.structure(record, true)));
        text += &self.structure(&filter, false);

        let mut orders = BTreeSet::new();
        let methods: String =
            program.functions.iter().map(|f| self.method(f, &mut orders)).collect();
        let statuses = |line: &dyn Fn(Status) -> String| -> String {
            Status::ALL.iter().map(|&status| line(status)).collect()
        };
        let indices = program.indices().map(|(name, index)| {
            let about = doc("Where this field starts in the covariance.", 1);
            format!("{about}    pub const INDEX_{name}: usize = {index};\n")
        });
        let (n, suffix) = (program.model.state.dim(), self.0.suffix());
        let roots: Vec<_> =
            program.variances().map(|variance| format!("libm::sqrt{suffix}({variance})")).collect();
        let entry = program.covariance_entry("i", "j");
        let entry = format!("core::array::from_fn(|i| core::array::from_fn(|j| {entry}))");
        let deviations =
            self.literal(&program.state_std, &roots.iter().map(|root| &**root).collect::<Vec<_>>());
        text += &include_str!("templates/basics.rs.in")
            .replace("REAL", self.real())
            .replace('$', suffix)
            .replace("%quiet\n", QUIET)
            .replace("%dim", &n.to_string())
            .replace("%tolerance", &program.covariance_tolerance())
            .replace(
                "%variants\n",
                &statuses(&|s| format!("{}    {},\n", doc(&s.sentence(), 1), variant(s))),
            )
            .replace(
                "%messages\n",
                &statuses(&|s| format!("            Self::{} => \"{}\",\n", variant(s), s.message)),
            )
            .replace("%indices\n", &indices.collect::<String>())
            .replace("%exported\n", &wrap(&format!("{exported};"), 2))
            .replace("%entry\n", &wrap(&entry, 2))
            .replace("%deviations\n", &wrap(&deviations, 2))
            .replace("%methods\n", &methods);
        let inline = if n > LARGEST_INLINED { "inline(never)" } else { "inline" };
        text.extend(
            program.blank.routines.borrow().iter().map(|routine| self.routine(routine, inline)),
        );
        for order in orders {
            text +=
                &format!("\n{QUIET}#[inline]\nfn stumpff_{order}(z: {0}) -> {0} {{\n", self.real());
            text += &(program.stumpff(order) + "}\n");
        }
        text
    }
}

impl Language for Rust {
    fn notation(&self) -> Notation<'_> {
        Notation::Rust(self.0)
    }

    fn filter(&self) -> &'static str {
        "self"
    }

    fn arrow(&self) -> &'static str {
        "."
    }

    fn flag(&self, value: bool) -> &'static str {
        if value { "true" } else { "false" }
    }

    fn is_finite(&self, value: &str) -> String {
        format!("{}::is_finite({value})", self.real())
    }

    fn literal(&self, record: &Record, scalars: &[&str]) -> String {
        let members = record.members.iter();
        let members = members
            .map(|member| format!("{}: {}", member.name, member.literal(scalars, ['[', ']'])));
        format!("{} {{ {} }}", camel_case(&record.name), members.collect::<Vec<_>>().join(", "))
    }

    fn define(&self, name: &str, value: &str) -> String {
        // Without its type, a choice between two constants could be taken for an `f64`.
        let ty =
            if value.starts_with("if ") { format!(": {}", self.real()) } else { String::new() };
        format!("let {name}{ty} = {value};")
    }

    fn local(&self, _: &Record, name: &str, value: &str) -> String {
        format!("let mut {name} = {value};")
    }

    fn zeros(&self, name: &str, rows: usize, columns: usize) -> String {
        // As a constant it is one `memset`. Otherwise it can be copied together from a row.
        format!("let mut {name} = const {{ [[0.0_{}; {columns}]; {rows}] }};", self.real())
    }

    fn matrix(&self, name: &str, size: usize) -> String {
        self.zeros(name, size, size)
    }

    fn entry(&self, name: &str, _: usize, row: &str, column: &str) -> String {
        format!("{name}[{row}][{column}]")
    }

    fn array(&self, name: &str, length: usize) -> String {
        format!("let {name} = [{}];", vec!["$"; length].join(", "))
    }

    fn rows(&self, name: &str, rows: &Range<usize>, mutable: bool) -> String {
        format!("&{}{name}[{rows:?}]", if mutable { "mut~" } else { "" })
    }

    fn borrow(&self, name: &str) -> String {
        format!("&{name}")
    }

    fn is_covariance(&self, name: &str, _: usize) -> (String, String) {
        (String::new(), format!("is_covariance({name})"))
    }

    fn ignore(&self, name: &str) -> String {
        format!("let _ = {name};")
    }

    fn count_up(&self, count: &str) -> String {
        format!("{count} = {count}.saturating_add(1);")
    }

    fn open_if(&self, test: &str) -> String {
        format!("if {test} {{")
    }

    fn open_for(&self, counter: &str, from: &str, to: &str) -> String {
        format!("for {counter} in {from}..{to} {{")
    }

    fn refuse(&self, status: Status) -> String {
        format!("return Err(Error::{});", variant(status))
    }

    fn succeed(&self, with_report: bool) -> String {
        if with_report { "Ok(outcome)" } else { "Ok(())" }.into()
    }

    fn succeed_early(&self) -> String {
        "return Ok(outcome);".into()
    }

    fn call(&self, routine: &str, arguments: &[String]) -> String {
        format!("{routine}({});", arguments.join(", "))
    }

    fn forward(&self, function: &str, arguments: &[&str], _: bool) -> String {
        format!("self.{function}({})", arguments.join(", "))
    }
}
