//! The `.pn` language.

mod faults;
mod formulas;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;
