//! Aligned columns of text.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::base::text::{markup, printable};

/// Rows of cells, shown with each column as wide as its widest cell.
#[derive(Default)]
pub(super) struct Table(Vec<Vec<String>>);

/// A cell wider than this sticks out, and does not push every other row along.
const WIDEST: usize = 60;

impl Table {
    pub fn with_header(header: &[&str]) -> Self {
        let mut table = Self::default();
        table.row(header);
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> &mut Self {
        self.0.push(
            cells
                .into_iter()
                .map(|cell| printable(cell.as_ref()))
                .collect(),
        );
        self
    }
}

impl Table {
    /// The first row is the heading.
    pub fn to_html(&self) -> String {
        let row = |(index, cells): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                cells
                    .iter()
                    .map(|cell| format!("<{tag}>{}</{tag}>", markup(cell)))
                    .collect::<String>()
            )
        };
        format!(
            "<div class=\"wide\"><table>\n{}</table></div>\n",
            self.0.iter().enumerate().map(row).collect::<String>()
        )
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.0.iter().map(Vec::len).max().unwrap_or(0)];
        for row in &self.0 {
            let inner = &row[..row.len().saturating_sub(1)];
            widths
                .iter_mut()
                .zip(inner)
                .for_each(|(width, cell)| *width = cell.width().min(WIDEST).max(*width));
        }
        for row in &self.0 {
            let padded = row.iter().zip(&widths).map(|(cell, width)| {
                format!(
                    "  {cell} {}",
                    " ".repeat(width.saturating_sub(cell.width()))
                )
            });
            writeln!(f, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}
