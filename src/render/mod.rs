//! Results as text, CSV and pictures. Each result's `Display` is what the command line prints.

mod analysis;
mod approximation;
mod capacity;
mod comparison;
mod csv;
mod drawing;
mod graph;
mod markov;
mod plot;
mod report;
mod sensitivity;
mod simulation;
mod sizing;
mod structure;
mod study;
mod svg;
mod sweep;
mod table;

pub use csv::ToCsv;
pub use drawing::{Drawing, draw};

use crate::base::text::{number, readable, significant};

/// A figure to the six digits that a reader compares by eye.
fn short(x: f64) -> String {
    readable(x, 6)
}

/// A figure to the nine digits that the methods vouch for.
fn long(x: f64) -> String {
    readable(x, 9)
}

/// As [`short`], with as many more digits as it takes not to round up: for what follows "at least".
fn not_above(x: f64) -> String {
    let is_not_above = |text: &String| text.parse().is_ok_and(|shown: f64| shown <= x);
    (6..17)
        .map(|digits| readable(x, digits))
        .find(is_not_above)
        .unwrap_or_else(|| number(x))
}

/// A share of two figures, which are right to about 1e-15 at best. One that is below 100% is not shown as that.
fn percent(share: f64) -> String {
    let share = if share.abs() < 1e-14 { 0.0 } else { share };
    let shown: f64 = readable(share, 4).parse().unwrap_or(share);
    format!("{}%", significant(100.0 * shown, 15))
}

fn or_dash(x: Option<f64>, show: fn(f64) -> String) -> String {
    x.map_or("-".into(), show)
}
