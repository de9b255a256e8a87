//! Results as text, CSV and pictures. Each result's `Display` is what the command line prints.

mod csv;
mod drawing;
mod graph;
mod markov;
mod plot;
mod report;
mod simulation;
mod sizing;
mod structure;
mod study;
mod svg;
mod sweep;
mod table;

pub use csv::ToCsv;
pub use drawing::{Drawing, draw};

use crate::base::text::significant;

/// A figure to the six digits that a reader compares by eye.
fn short(x: f64) -> String {
    significant(x, 6)
}

/// A figure to the nine digits that the methods vouch for.
fn long(x: f64) -> String {
    significant(x, 9)
}

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * (share * 1e9).round() / 1e9, 4))
}

fn or_dash(x: Option<f64>, show: fn(f64) -> String) -> String {
    x.map_or("-".into(), show)
}
