//! Results as CSV.

use crate::base::Named;
use crate::base::csv::{figure, table, text};
use crate::base::text::number;
use crate::bound::Bound;
use crate::markov::{SteadyState, Transient};
use crate::sizing::Design;
use crate::structure::{Semiflows, Visits};

/// A result that is a table.
pub trait ToCsv {
    /// The table, with a header row and every digit of each number. Text that a spreadsheet would run
    /// as a formula gets a leading apostrophe.
    fn to_csv(&self) -> String;
}

fn kind_rows<'a>(kind: &'a str, values: &'a Named<f64>) -> impl Iterator<Item = [String; 3]> {
    values
        .iter()
        .map(move |(name, &value)| [kind.into(), text(name), number(value)])
}

impl ToCsv for Visits {
    fn to_csv(&self) -> String {
        table(
            &["transition", "visits", "demand"],
            self.rows()
                .map(|(name, ratio, demand)| [text(name), number(ratio), figure(demand)]),
        )
    }
}

impl ToCsv for Semiflows {
    fn to_csv(&self) -> String {
        let rows = (1u64..).zip(self.iter()).flat_map(|(index, flow)| {
            flow.map(move |(node, weight)| [index.to_string(), text(node), weight.to_string()])
        });
        table(&["semiflow", "node", "weight"], rows)
    }
}

impl ToCsv for Bound {
    fn to_csv(&self) -> String {
        let bound = ["bound".into(), text(&self.reference), figure(self.bound)];
        table(
            &["kind", "name", "value"],
            [bound].into_iter().chain(kind_rows("limit", &self.limits)),
        )
    }
}

impl ToCsv for SteadyState {
    fn to_csv(&self) -> String {
        let kinds = [
            ("throughput", &self.throughput),
            ("tokens", &self.tokens),
            ("measure", &self.measures),
        ];
        let intervals = self
            .certificate
            .iter()
            .flat_map(|all| [("throughput", &all.throughput), ("measure", &all.measures)]);
        let ends = intervals.flat_map(|(kind, intervals)| {
            intervals.iter().flat_map(move |(name, ends)| {
                [("low", ends.low), ("high", ends.high)]
                    .map(|(end, value)| [format!("{kind} {end}"), text(name), number(value)])
            })
        });
        table(
            &["kind", "name", "exact"],
            kinds
                .into_iter()
                .flat_map(|(kind, values)| kind_rows(kind, values))
                .chain(ends),
        )
    }
}

impl ToCsv for Design {
    fn to_csv(&self) -> String {
        let rows = self.changes.iter().map(|change| {
            [
                text(&change.name),
                number(change.from),
                number(change.to),
                figure(change.cost),
            ]
        });
        table(&["name", "from", "to", "cost"], rows)
    }
}

impl ToCsv for Transient {
    fn to_csv(&self) -> String {
        let columns = self.columns();
        let rows = (0..self.points.len())
            .map(|point| columns.iter().map(move |column| figure(column.1[point])));
        table(
            &columns
                .iter()
                .map(|column| column.0.as_str())
                .collect::<Vec<_>>(),
            rows,
        )
    }
}

impl ToCsv for crate::Answers {
    fn to_csv(&self) -> String {
        table(
            &["expression", "value"],
            self.results
                .iter()
                .map(|answer| [text(&answer.expression), number(answer.value)]),
        )
    }
}
