//! The `.pn` language.

mod faults;
mod formulas;
mod journeys;
mod modules;
mod read;
mod write;

pub(super) use formulas::{embedded_distribution, embedded_formula};
pub use modules::TEMPLATES;
pub(super) use read::{read, read_alone};
pub(super) use write::write;
