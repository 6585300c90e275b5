//! Formulas as a LaTeX document.

use super::{Printed, Table};
use crate::export::model::Model;
use crate::export::names;
use crate::export::notation::Notation;

/// A matrix is drawn whole if it has no more columns than `amsmath` allows, and entries this short.
const MAX_COLUMNS: usize = 10;
const MAX_ENTRY: usize = 30;

/// The page lies on its side, since a formula is not broken across lines.
const PREAMBLE: &str = r"\documentclass{article}
\usepackage{amsmath}
\usepackage[landscape, margin=15mm]{geometry}
\allowdisplaybreaks
\begin{document}
";

const STUMPFF: &str = r"
\section*{The Stumpff functions}
\[ c_n(z) = \sum_{k \ge 0} \frac{(-z)^k}{(2k + n)!}, \qquad
   c_0(\theta^2) = \cos\theta, \qquad c_1(\theta^2) = \frac{\sin\theta}{\theta}, \qquad
   c_2(\theta^2) = \frac{1 - \cos\theta}{\theta^2} \]
";

fn list(labels: &[String]) -> String {
    labels.iter().map(|label| names::latex(label)).collect::<Vec<_>>().join(", ")
}

fn section(table: &Table, printed: &Printed) -> String {
    let mut text = format!("\n\\section*{{{}}}\n", names::latex(&table.title));
    let mut lines: Vec<_> =
        printed.definitions.iter().map(|(name, value)| format!("{name} &= {value}")).collect();
    let mut entries = printed.entries.iter().flatten().flatten();
    if (1..=MAX_COLUMNS).contains(&table.columns.len())
        && entries.all(|entry| entry.len() <= MAX_ENTRY)
    {
        text += &format!("Rows: {}.\n\nColumns: {}.\n", list(&table.rows), list(&table.columns));
        let row = |row: &Vec<Option<String>>| {
            row.iter().map(|entry| entry.as_deref().unwrap_or("0")).collect::<Vec<_>>().join(" & ")
        };
        let rows = printed.entries.iter().map(row).collect::<Vec<_>>().join(" \\\\\n  ");
        lines.push(format!("{} &= \\begin{{bmatrix}}\n  {rows}\n\\end{{bmatrix}}", table.symbol));
    } else {
        let symbol = if table.columns.is_empty() { "\\Lambda" } else { table.symbol };
        for (row, entries) in table.rows.iter().zip(&printed.entries) {
            for (j, entry) in entries.iter().enumerate() {
                let labels: Vec<_> =
                    [row].into_iter().chain(table.columns.get(j)).cloned().collect();
                lines.extend(
                    entry.iter().map(|entry| {
                        format!("{symbol}_{{\\text{{{}}}}} &= {entry}", list(&labels))
                    }),
                );
            }
        }
    }
    if !lines.is_empty() {
        text += &format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n", lines.join(" \\\\\n"));
    }
    text
}

pub(super) fn document(model: &Model<'_>, tables: &[Table]) -> String {
    let mut text = String::from(PREAMBLE);
    text += &format!("\\noindent The formulas of {}.\n", names::latex(&model.name));
    text += "Matrices are in tangent coordinates at the estimate. Entries that are not listed are zero.\n";
    let mut has_stumpff = false;
    for table in tables {
        let printed = table.print(Notation::Latex);
        has_stumpff |= !printed.stumpff_orders.is_empty();
        text += &section(table, &printed);
    }
    text + if has_stumpff { STUMPFF } else { "" } + "\\end{document}\n"
}
