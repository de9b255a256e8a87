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

    /// The first row is the heading.
    pub fn to_html(&self) -> String {
        let mut html = String::from("<div class=\"wide\"><table>\n");
        for (index, cells) in self.0.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            html += "<tr>";
            for cell in cells {
                html += &format!("<{tag}>{}</{tag}>", markup(cell));
            }
            html += "</tr>\n";
        }
        html + "</table></div>\n"
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.0.iter().map(Vec::len).max().unwrap_or(0)];
        for row in &self.0 {
            // Nothing follows a row's last cell, so it widens no column.
            let inner = &row[..row.len().saturating_sub(1)];
            for (width, cell) in widths.iter_mut().zip(inner) {
                *width = cell.width().min(WIDEST).max(*width);
            }
        }
        for row in &self.0 {
            let mut line = String::new();
            for (cell, width) in row.iter().zip(&widths) {
                let padding = " ".repeat(width.saturating_sub(cell.width()));
                line += &format!("  {cell} {padding}");
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
