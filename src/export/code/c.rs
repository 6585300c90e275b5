//! C99: one header and one source file.

use std::collections::BTreeSet;
use std::ops::Range;

use super::body::Function;
use super::record::{Record, Type};
use super::routine::{Parameter, Routine};
use super::{Language, Program, Status, doc, wrap};
use crate::export::error::Error;
use crate::export::model::Model;
use crate::export::notation::Notation;
use crate::export::{Precision, names};

/// A filter in C99. The source includes the header as `"{name}.h"`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CSource {
    /// The files' name, without `.h` or `.c`.
    pub name: String,
    /// The text of the header.
    pub header: String,
    /// The text of the source file.
    pub source: String,
}

struct C {
    precision: Precision,
    prefix: String,
}

pub(crate) fn c(model: &Model<'_>, precision: Precision) -> Result<CSource, Error> {
    let language = C { precision, prefix: names::words(&model.name) };
    let program = Program::new(model, &language)?;
    let lines =
        program.preamble().into_iter().map(|line| format!(" * {line}").trim_end().to_owned());
    let preamble = format!("/*\n{}\n */\n", lines.collect::<Vec<_>>().join("\n"));
    Ok(CSource {
        name: model.file_name(),
        header: preamble.clone() + &language.header(&program),
        source: preamble + &language.source(&program),
    })
}

impl C {
    fn real(&self) -> &'static str {
        self.notation().real()
    }

    fn constant(&self, name: &str) -> String {
        format!("{}_{name}", self.prefix.to_ascii_uppercase())
    }

    /// Fills in a template. `@` is the prefix, `^` is the same in capitals, and `$` ends the
    /// names of functions and numbers in single precision.
    fn template(&self, text: &str) -> String {
        text.replace("REAL", self.real())
            .replace('$', self.precision.suffix())
            .replace('@', &self.prefix)
            .replace('^', &self.prefix.to_ascii_uppercase())
    }

    fn declaration(&self, name: &str, ty: &Type) -> String {
        match ty {
            Type::Real(sizes) => {
                let sizes: String = sizes.iter().map(|size| format!("[{size}]")).collect();
                format!("{} {name}{sizes}", self.real())
            }
            Type::Matrix(size) => format!("{} {name}[{size} * {size}]", self.real()),
            Type::Flag => format!("int {name}"),
            Type::Count => format!("unsigned {name}"),
            Type::Record(record) => format!("{}_{record} {name}", self.prefix),
        }
    }

    fn structure(&self, record: &Record) -> String {
        let name = format!("{}_{}", self.prefix, record.name);
        let mut text = format!("\n{}typedef struct {name} {{\n", doc(&record.doc, 0));
        for member in &record.members {
            text += &doc(&member.doc, 1);
            text += &format!("    {};\n", self.declaration(&member.name, &member.ty));
        }
        text + &format!("}} {name};\n")
    }

    fn signature(&self, function: &Function<'_>) -> String {
        let prefix = &self.prefix;
        let mut parameters = vec![format!("{prefix}_filter *filter")];
        parameters.extend(function.parameters.iter().map(|(name, ty)| match ty {
            _ if !ty.is_borrowed() => self.declaration(name, ty),
            Type::Record(_) => format!("const {}", self.declaration(&format!("*{name}"), ty)),
            _ => format!("const {}", self.declaration(name, ty)),
        }));
        parameters
            .extend(function.report.iter().map(|report| format!("{prefix}_{report} *report")));
        let storage = if function.doc.is_some() { "" } else { "static " };
        let parameters: Vec<_> = parameters.iter().map(|text| text.replace(' ', "~")).collect();
        format!("{storage}{prefix}_status {prefix}_{}({})", function.name, parameters.join(", "))
    }

    fn routine(&self, routine: &Routine) -> String {
        let real = self.real();
        let parameters = routine.parameters.iter().map(|(name, kind)| match kind {
            Parameter::Weights(_) => format!("const~{real}~*^_RESTRICT~{name}"),
            // C99 cannot add `const` to a nested array.
            Parameter::Source(width) => format!("{real}~(*{name})[{width}]"),
            Parameter::Target(width) => format!("{real}~(*^_RESTRICT~{name})[{width}]"),
            Parameter::Index => format!("int~{name}"),
        });
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        let signature = self.template(&format!("static void @_{}({parameters}) {{", routine.name));
        format!("\n{}{}{}}}\n", doc(routine.doc, 0), wrap(&signature, 0), routine.body)
    }

    fn header(&self, program: &Program<'_>) -> String {
        let mut text = self.template(include_str!("templates/start.h"));
        text += &format!("#define {} {}\n", self.constant("DIM"), program.model.state.dim());
        text += "\n/// Where each field starts in the covariance.\n";
        for (name, index) in program.indices() {
            text += &format!("#define {}_{name} {index}\n", self.constant("INDEX"));
        }
        text += &self.template(
            "\ntypedef enum @_status {\n    ^_OK,\n    /// A pointer is null.\n    ^_NULL_POINTER",
        );
        for status in Status::ALL {
            text += &format!(",\n{}    {}", doc(&status.sentence(), 1), self.constant(status.name));
        }
        text += &self.template("\n} @_status;\n");
        for record in program.declared().chain([&program.filter().0]) {
            text += &self.structure(record);
        }
        text += &self.template(include_str!("templates/basics.h"));
        for function in &program.functions {
            let Some(about) = &function.doc else { continue };
            let optional = if function.report.is_some() { " `report` may be null." } else { "" };
            text += &format!("\n{}", doc(&format!("{about}{optional}"), 0));
            text += &wrap(&format!("{};", self.signature(function)), 0);
        }
        text + "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n"
    }

    fn source(&self, program: &Program<'_>) -> String {
        let (mut functions, mut orders) = (String::new(), BTreeSet::new());
        for function in &program.functions {
            functions += &format!("\n{}", wrap(&format!("{} {{", self.signature(function)), 0));
            if function.doc.is_some() {
                let pointers = function.parameters.iter().filter(|(_, ty)| ty.is_borrowed());
                let tests: String = pointers.map(|(name, _)| format!(" || !{name}")).collect();
                let null = self.constant("NULL_POINTER");
                functions +=
                    &format!("    if (!filter{tests}) {{\n        return {null};\n    }}\n");
            }
            functions += &(function.body.print(1, &mut orders) + "}\n");
        }

        let messages = Status::ALL.iter().map(|status| {
            format!(
                "    case {}:\n        return \"{}\";\n",
                self.constant(status.name),
                status.message
            )
        });
        let deviations =
            program.state_std.places("sigma", "->").into_iter().zip(program.variances());
        let deviations = deviations.map(|(place, variance)| {
            wrap(&format!("{place} = sqrt{}({variance});", self.precision.suffix()), 1)
        });
        let entry = format!("covariance[i * ^_DIM + j] = {};", program.covariance_entry("i", "j"));
        let mut text = self
            .template(include_str!("templates/basics.c"))
            .replace("%header", &program.model.file_name())
            .replace("%tolerance", &program.covariance_tolerance())
            .replace("%messages\n", &messages.collect::<String>())
            .replace("%entry\n", &wrap(&self.template(&entry), 3))
            .replace("%deviations\n", &deviations.collect::<String>())
            .replace("%exported\n", &wrap(&format!("{};", program.filter().1), 1));
        for order in orders {
            text += &self.template(&format!("\nstatic REAL @_stumpff_{order}(REAL z) {{\n"));
            text += &(program.stumpff(order) + "}\n");
        }
        text.extend(program.blank.routines.borrow().iter().map(|routine| self.routine(routine)));
        text + &functions
    }
}

impl Language for C {
    fn notation(&self) -> Notation<'_> {
        Notation::C(self.precision, &self.prefix)
    }

    fn filter(&self) -> &'static str {
        "filter"
    }

    fn arrow(&self) -> &'static str {
        "->"
    }

    fn flag(&self, value: bool) -> &'static str {
        if value { "1" } else { "0" }
    }

    fn is_finite(&self, value: &str) -> String {
        format!("isfinite({value})")
    }

    fn literal(&self, record: &Record, scalars: &[&str]) -> String {
        let members = record.members.iter().map(|member| member.literal(scalars, ['{', '}']));
        format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
    }

    fn define(&self, name: &str, value: &str) -> String {
        format!("const {} {name} = {value};", self.real())
    }

    fn local(&self, record: &Record, name: &str, value: &str) -> String {
        format!("{}_{} {name} = {value};", self.prefix, record.name)
    }

    fn zeros(&self, name: &str, rows: usize, columns: usize) -> String {
        format!("{} {name}[{rows}][{columns}] = {{{{0}}}};", self.real())
    }

    fn uncleared(&self, name: &str, rows: usize, columns: usize) -> Option<String> {
        (self.lanes() == 1).then(|| self.declaration(name, &Type::Real(vec![rows, columns])) + ";")
    }

    fn multiply_add(&self) -> Option<String> {
        (self.precision == Precision::Single).then(|| self.constant("FMA"))
    }

    fn matrix(&self, name: &str, size: usize) -> String {
        format!("{} = {{0}};", self.declaration(name, &Type::Matrix(size)))
    }

    fn entry(&self, name: &str, size: usize, row: &str, column: &str) -> String {
        format!("{name}[{row} * {size} + {column}]")
    }

    fn array(&self, name: &str, length: usize) -> String {
        format!("const {} {name}[{length}] = {{{}}};", self.real(), vec!["$"; length].join(", "))
    }

    fn rows(&self, name: &str, rows: &Range<usize>, _: bool) -> String {
        if rows.start == 0 { name.into() } else { format!("{name}~+~{}", rows.start) }
    }

    fn borrow(&self, name: &str) -> String {
        name.into()
    }

    fn is_covariance(&self, name: &str, size: usize) -> (String, String) {
        (self.matrix("room", size), format!("{}_is_covariance({name}, room, {size})", self.prefix))
    }

    fn ignore(&self, name: &str) -> String {
        format!("(void){name};")
    }

    fn count_up(&self, count: &str) -> String {
        format!("{count} += {count} + 1u != 0u;")
    }

    fn open_if(&self, test: &str) -> String {
        format!("if ({test}) {{")
    }

    fn open_for(&self, counter: &str, from: &str, to: &str) -> String {
        format!("for (int {counter} = {from}; {counter} < {to}; ++{counter}) {{")
    }

    fn refuse(&self, status: Status) -> String {
        format!("return {};", self.constant(status.name))
    }

    fn succeed(&self, with_report: bool) -> String {
        let give = if with_report { "if (report) { *report = outcome; }\n" } else { "" };
        format!("{give}return {};", self.constant("OK"))
    }

    fn succeed_early(&self) -> String {
        self.succeed(true)
    }

    fn call(&self, routine: &str, arguments: &[String]) -> String {
        format!("{}_{routine}({});", self.prefix, arguments.join(", "))
    }

    fn forward(&self, function: &str, arguments: &[&str], with_report: bool) -> String {
        let report = if with_report { ", report" } else { "" };
        format!("return {}_{function}(filter, {}{report});", self.prefix, arguments.join(", "))
    }
}
