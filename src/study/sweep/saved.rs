//! Reading a saved sweep, also after a spreadsheet has saved it again.

use std::io::Read;

use csv::StringRecord;

use super::column::STAMP;
use super::table::{Stamp, another_sweep};
use super::{Column, SweepPoint, SweepTable};
use crate::base::csv::untext;
use crate::base::{Result, error};
use crate::formats::read_text;

/// Where things stand in the rows of one file.
struct Header {
    /// Each column with its position, in the order in which a sweep writes them.
    columns: Vec<(usize, Column)>,
    stamp: usize,
    has_decimal_commas: bool,
}

impl SweepTable {
    /// Reads what [`to_csv`](crate::ToCsv::to_csv) wrote, in any order of rows. A last row that was cut short
    /// is left out. `name` stands for the file in errors.
    pub fn read(reader: impl Read, name: &str) -> Result<Self> {
        let text = read_text(reader, name)?;
        let has = |line: &str, heading: &str| {
            line.split([',', ';', '\t'])
                .any(|cell| cell.trim_matches(['"', ' ']).eq_ignore_ascii_case(heading))
        };
        let foreign = || {
            error!(
                Syntax,
                "{name} is not a saved sweep: it has no headings `point` and `{STAMP}`"
            )
            .with_help("`sweep -o FILE` writes one")
        };
        let (skipped, line) = text
            .lines()
            .enumerate()
            .find(|(_, line)| has(line, STAMP) && has(line, "point"))
            .ok_or_else(foreign)?;
        let delimiter = [b',', b';', b'\t']
            .into_iter()
            .max_by_key(|&mark| line.bytes().filter(|&byte| byte == mark).count())
            .unwrap_or(b',');
        let body = text.splitn(skipped + 1, '\n').last().unwrap_or_default();
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .flexible(true)
            .has_headers(false)
            .from_reader(body.as_bytes());
        let mut records = reader
            .records()
            .flatten()
            .filter(|record| record.iter().any(|cell| !cell.trim().is_empty()))
            .peekable();
        let headings = records.next().ok_or_else(foreign)?;
        let header = Header::new(&headings, delimiter != b',').ok_or_else(foreign)?;
        let mut table = Self {
            points: Vec::new(),
            columns: header
                .columns
                .iter()
                .map(|column| column.1.clone())
                .collect(),
            stamp: None,
        };
        while let Some(record) = records.next() {
            let at = || {
                format!(
                    "in line {} of {name}",
                    record.position().map_or(0, |at| at.line()) + skipped as u64
                )
            };
            match record.get(header.stamp).map(clean).and_then(Stamp::parse) {
                Some(stamp) if *table.stamp.get_or_insert(stamp) != stamp => {
                    return Err(another_sweep().within(&at()));
                }
                Some(stamp) => table.points.push(
                    header
                        .point(&record, stamp)
                        .map_err(|error| error.within(&at()))?,
                ),
                // The rows of several files may follow one another, each lot with its header.
                None if record == headings || records.peek().is_none() && !text.ends_with('\n') => {
                }
                None => {
                    return Err(
                        error!(Syntax, "a row has no stamp under `{STAMP}`, {}", at())
                            .with_help("it was edited, or comes from a later release"),
                    );
                }
            }
        }
        table.arrange();
        Ok(table)
    }
}

impl Header {
    fn new(headings: &StringRecord, has_decimal_commas: bool) -> Option<Self> {
        let headings = headings
            .iter()
            .map(clean)
            .enumerate()
            .filter(|heading| !heading.1.is_empty());
        let (stamps, others): (Vec<_>, Vec<_>) =
            headings.partition(|heading| heading.1.eq_ignore_ascii_case(STAMP));
        let mut columns = Vec::new();
        let mut is_past_bound = false;
        for (position, heading) in others {
            let column = match Column::from_heading(untext(heading)) {
                // Parameters stand before the bound, and older files have those with these names bare.
                Column::TightBound | Column::Approximate if !is_past_bound => {
                    Column::Parameter(heading.into())
                }
                column => column,
            };
            is_past_bound |= column == Column::Bound;
            columns.push((position, column));
        }
        columns.sort_by_key(|column| column.1.rank());
        Some(Self {
            columns,
            stamp: stamps.first()?.0,
            has_decimal_commas,
        })
    }

    fn point(&self, record: &StringRecord, stamp: Stamp) -> Result<SweepPoint> {
        let mut point = SweepPoint::default();
        for (cell, column) in self
            .columns
            .iter()
            .map(|(position, column)| (clean(record.get(*position).unwrap_or_default()), column))
        {
            // No number is written with a separator for thousands, so a comma can only be a decimal one.
            column
                .read(cell, &mut point)
                .or_else(|| {
                    column.read(
                        &cell.replacen(',', ".", self.has_decimal_commas.into()),
                        &mut point,
                    )
                })
                .ok_or_else(|| {
                    error!(
                        Syntax,
                        "`{cell}` under `{}` is not a number",
                        column.heading()
                    )
                })?;
        }
        if (1..=stamp.total).contains(&point.point) {
            Ok(point)
        } else {
            Err(error!(
                Syntax,
                "a row has no `point` from 1 to {}", stamp.total
            ))
        }
    }
}

/// A cell without the spaces, or the quotes after spaces, that some programs put around it.
fn clean(cell: &str) -> &str {
    let trimmed = cell.trim();
    trimmed
        .strip_prefix('"')
        .and_then(|inner| inner.strip_suffix('"'))
        .filter(|_| cell.starts_with(' '))
        .unwrap_or(trimmed)
}
