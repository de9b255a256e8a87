//! The `.pn` language.

mod faults;
mod formulas;
mod read;
mod write;

pub(super) use formulas::embedded_formula;
pub(super) use read::{read, read_alone};
pub(super) use write::write;
