//! One table, for a terminal, a page or the docs.

use crate::html::prose;

/// Rows of text, with a header.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    /// The first columns hold words, and align left.
    labels: usize,
}

impl Table {
    /// The first `labels` columns hold words, and align left. An empty header gives a table without one.
    pub fn new(header: impl IntoIterator<Item = impl ToString>, labels: usize) -> Self {
        Self { header: header.into_iter().map(|cell| cell.to_string()).collect(), rows: Vec::new(), labels }
    }

    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.header].into_iter().filter(|header| !header.is_empty()).chain(&self.rows)
    }

    /// Aligned for a terminal.
    pub fn text(&self) -> String {
        let width = |column: usize| {
            self.lines().filter_map(|line| Some(line.get(column)?.chars().count())).max().unwrap_or(0).min(200)
        };
        let widths: Vec<usize> = (0..self.lines().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column < self.labels { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") }
        };
        self.lines()
            .map(|line| line.iter().zip(&widths).enumerate().map(pad).collect::<String>().trim_end().to_owned() + "\n")
            .collect()
    }

    /// As Markdown.
    pub fn markdown(&self) -> String {
        let rule =
            (0..self.header.len()).map(|column| if column < self.labels { "---" } else { "--:" }.to_owned()).collect();
        [&self.header, &rule].into_iter().chain(&self.rows).map(|line| format!("| {} |\n", line.join(" | "))).collect()
    }

    pub(crate) fn html(&self) -> String {
        let line = |tag: &str, cells: &[String]| {
            let cell = |(column, text): (usize, &String)| {
                format!("<{tag}{}>{}</{tag}>", if column < self.labels { " class=\"label\"" } else { "" }, prose(text))
            };
            format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
        };
        let head =
            if self.header.is_empty() { String::new() } else { format!("<thead>{}</thead>", line("th", &self.header)) };
        let body: String = self.rows.iter().map(|row| line("td", row)).collect();
        let class = if self.header.is_empty() { "facts" } else { "figures" };
        format!(
            "<div class=\"scroll\" tabindex=\"0\"><table class=\"{class}\">{head}<tbody>{body}</tbody></table></div>\n"
        )
    }
}
