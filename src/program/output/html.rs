//! `report.html`: one page that holds its own pictures and style, and runs no script.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::Subfolder;
use super::folder::cannot_write;
use super::markup::Escaped;
use super::plot::{KINDS, Picture};
use super::spelling::with_flags;
use super::summary::Summary;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::{Cell, Table};

/// The most files that a section links to.
const LINKS: usize = 200;

/// What the report shows of one study.
#[derive(Default)]
pub(crate) struct Section {
    /// The options, with every default resolved.
    pub settings: Vec<(String, String)>,
    pub summary: Summary,
    pub(super) pictures: Vec<Picture>,
    pub(super) tables: Vec<Head>,
}

/// The first rows of a table.
pub(super) struct Head {
    table: Table,
    pub file: String,
    /// The rows of the whole table.
    pub total: usize,
}

impl Head {
    /// All rows if there are at most `whole`, and otherwise six.
    pub fn of(whole_table: &Table, whole: usize, file: String) -> Self {
        let mut table = Table::new(&whole_table.name, &whole_table.columns);
        let total = whole_table.rows().count();
        whole_table
            .rows()
            .take(if total <= whole { total } else { 6 })
            .for_each(|row| table.push(row.to_vec()));
        Self { table, file, total }
    }
}

/// Writes the page, from the heading and the HTML of each section. Returns the name of its file.
pub(crate) fn write_report(top: &Subfolder, title: &str, sections: &[(String, String)]) -> Outcome<String> {
    top.write_result("report.html", |out| {
        let title = Escaped(title);
        let style = include_str!("report.css");
        let version = env!("CARGO_PKG_VERSION");
        writeln!(out, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
        writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
        writeln!(out, "<title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>")?;
        writeln!(out, "<p class=\"soft\">Made by tdgl {version}. <code>tdgl run <a href=\"run.toml\">run.toml</a></code> makes it again.</p>")?;
        if sections.len() > 1 {
            writeln!(out, "<nav><ol>")?;
            for (i, (heading, _)) in sections.iter().enumerate() {
                writeln!(out, "<li><a href=\"#step-{}\">{}</a></li>", i + 1, Escaped(heading))?;
            }
            writeln!(out, "</ol></nav>")?;
        }
        for (i, (heading, body)) in sections.iter().enumerate() {
            writeln!(out, "<section>\n<h2 id=\"step-{}\">{}</h2>\n{body}</section>", i + 1, Escaped(heading))?;
        }
        writeln!(out, "</html>")
    })
}

/// The HTML of each section of a report.
pub(super) fn sections_of(report: &str) -> impl Iterator<Item = String> {
    let body = |section: &str| Some(section.split_once("</h2>\n")?.1.split_once("</section>")?.0.to_owned());
    report.split("<section>").skip(1).map_while(body)
}

/// The same up to the first step that failed.
pub(crate) fn finished_sections(report: &str) -> Vec<String> {
    sections_of(report).take_while(|body| !body.contains("<p class=\"failure\">")).collect()
}

impl Section {
    /// The HTML below the heading.
    pub fn render(&self, subfolder: &Subfolder) -> Outcome<String> {
        let mut html = Vec::new();
        self.write(&mut html, subfolder)
            .map_err(|cause| cannot_write(&subfolder.path("report.html"), cause))?;
        Ok(String::from_utf8_lossy(&html).into_owned())
    }

    fn write(&self, out: &mut dyn Write, subfolder: &Subfolder) -> io::Result<()> {
        let link = |name: &str| {
            format!(
                "<a href=\"{}\">{}</a>",
                Escaped(&subfolder.link(name).replace(' ', "%20")),
                Escaped(name)
            )
        };
        let Summary { lines, warnings, failure, .. } = &self.summary;
        lines.iter().try_for_each(|line| writeln!(out, "<p>{}</p>", Escaped(&with_flags(line))))?;
        warnings.iter().try_for_each(|line| {
            writeln!(out, "<p class=\"warning\">Warning: {}</p>", Escaped(&with_flags(line)))
        })?;
        failure.iter().try_for_each(|line| {
            writeln!(out, "<p class=\"failure\">Failed: {}</p>", Escaped(&with_flags(line)))
        })?;
        writeln!(out, "<dl>")?;
        for (key, value) in &self.settings {
            let short: String =
                value.chars().take(200).chain((value.chars().count() > 200).then_some('…')).collect();
            writeln!(out, "<div><dt>{}</dt> <dd>{}</dd></div>", Escaped(key), Escaped(&short))?;
        }
        writeln!(out, "</dl>\n<div class=\"plots\">")?;
        for Picture { name, description } in &self.pictures {
            let (_, kind) = KINDS.iter().find(|(extension, _)| name.ends_with(extension)).expect("a picture");
            let data = BASE64_STANDARD.encode(std::fs::read(subfolder.path(name))?);
            writeln!(out, "<img alt=\"{}\" src=\"data:{kind};base64,{data}\">", Escaped(description))?;
        }
        writeln!(out, "</div>")?;
        for (i, head) in self.tables.iter().enumerate() {
            let shown = head.table.rows().count();
            let open = if i == 0 { " open" } else { "" };
            let rows = if shown < head.total {
                format!("{shown} of {} rows", head.total)
            } else {
                format!("{shown} rows")
            };
            let file = link(&head.file);
            writeln!(out, "<details{open}><summary>{file} <small>{rows}, rounded</small></summary>")?;
            head.write(out)?;
            writeln!(out, "</details>")?;
        }
        let mut names = subfolder.names();
        names.retain(|name| name != "report.html");
        names.sort_by_key(|name| name.ends_with(".npy") || name.ends_with(".vti"));
        writeln!(out, "<h3>Files</h3>\n<ul class=\"files\">")?;
        names.iter().take(LINKS).try_for_each(|name| writeln!(out, "<li>{}</li>", link(name)))?;
        if names.len() > LINKS {
            writeln!(out, "<li>and {} more</li>", names.len() - LINKS)?;
        }
        writeln!(out, "</ul>")
    }
}

impl Head {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "<div class=\"scroll\"><table>\n<tr>")?;
        self.table.columns.iter().try_for_each(|column| write!(out, "<th>{}</th>", Escaped(column)))?;
        for row in self.table.rows() {
            write!(out, "</tr>\n<tr>")?;
            row.iter().try_for_each(|cell| match cell {
                Cell::Number(value) => write!(out, "<td>{}</td>", Rounded(*value)),
                other => write!(out, "<td>{}</td>", Escaped(&other.to_string())),
            })?;
        }
        writeln!(out, "</tr>\n</table></div>")
    }
}
