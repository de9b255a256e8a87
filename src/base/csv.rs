//! Cells and lines of CSV.

use super::text::number;

/// A cell that a spreadsheet shows and does not run.
pub fn text(cell: &str) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@', '\'']) {
        format!("'{cell}")
    } else {
        cell.into()
    }
}

/// What [`text`] was given.
pub fn untext(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

/// A number, or an empty cell.
pub fn figure(x: Option<f64>) -> String {
    x.map(number).unwrap_or_default()
}

/// The rows as CSV, quoted where they need it.
pub fn lines<R: IntoIterator<Item = String>>(rows: impl IntoIterator<Item = R>) -> String {
    let mut writer = csv::WriterBuilder::new()
        .flexible(true)
        .from_writer(Vec::new());
    for row in rows {
        // Writing to memory cannot fail.
        _ = writer.write_record(row);
    }
    String::from_utf8(writer.into_inner().unwrap_or_default()).unwrap_or_default()
}

/// Every row must be as long as the header.
pub fn table<R: IntoIterator<Item = String>>(
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = R>,
) -> String {
    lines([header.iter().map(|cell| text(cell.as_ref()))]) + &lines(rows)
}
