//! An HTML page that needs no network and runs no script. All text passes through [`escaped`].

use crate::app::journal::printable;
use crate::plot::Figure;

const STYLE: &str = "\
body { max-width: 900px; margin: 2em auto; padding: 0 1em; color: #2b3038; background: #fff;
       font: 15px/1.5 'Helvetica Neue', Helvetica, Arial, sans-serif; overflow-wrap: anywhere }
h2 { margin-top: 1.8em; padding-bottom: 0.2em; border-bottom: 1px solid #e1e4e9 }
svg { display: block; width: 100%; height: auto; break-inside: avoid }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { padding: 0.15em 1.4em 0.15em 0; text-align: left; vertical-align: top }
th, td:not(:last-child) { white-space: nowrap }
th, p { color: #5b626d }
.warning { color: #a84300 }
div { overflow-x: auto }
";

/// Text that stays text in HTML and XML.
pub(super) fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    entities.iter().fold(printable(text), |text, (c, entity)| text.replace(*c, entity))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n\
             {}\n<style>\n{STYLE}</style>\n</head>\n<body>\n{}\n",
            element("title", title),
            element("h1", title),
        ))
    }

    pub fn section(&mut self, heading: &str, introduction: &str) {
        self.0 += &element("h2", heading);
        if !introduction.is_empty() {
            self.0 += &element("p", introduction);
        }
        self.0.push('\n');
    }

    pub fn figure(&mut self, figure: &Figure) {
        self.0 += &figure.to_svg();
    }

    /// Names beside their values.
    pub fn facts(&mut self, rows: &[(&str, String)]) {
        self.0 += "<table>\n";
        for (name, value) in rows {
            let class = if *name == "warning" { " class=\"warning\"" } else { "" };
            self.0 += &format!("<tr{class}>{}{}</tr>\n", element("th", name), element("td", value));
        }
        self.0 += "</table>\n";
    }

    pub fn table(&mut self, headings: &[&str], rows: impl Iterator<Item = Vec<String>>) {
        let headings: String = headings.iter().map(|heading| element("th", heading)).collect();
        self.0 += &format!("<div><table>\n<tr>{headings}</tr>\n");
        for row in rows {
            let cells: String = row.iter().map(|cell| element("td", cell)).collect();
            self.0 += &format!("<tr>{cells}</tr>\n");
        }
        self.0 += "</table></div>\n";
    }

    pub fn list(&mut self, items: &[&str]) {
        let items: String = items.iter().map(|item| element("li", item) + "\n").collect();
        self.0 += &format!("<ul>\n{items}</ul>\n");
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
