//! Writing out modules and faults as one net. Both are nets with labelled places, joined by superposition.

mod expand;
mod fault;
mod jobs;
mod join;
mod locate;
mod module;
mod parts;
mod plan;
mod replicas;
mod views;

pub(crate) use expand::Composer;
pub(crate) use fault::Phase;
pub use fault::{Detection, Fault, Handling, Recovery};
pub(crate) use module::{BuiltIn, Library, Module, Use};
pub(crate) use replicas::{stands_for, without_index};

/// The most terms that sums over replicas, or over the jobs inside faults, may add to the formulas.
const MAX_TERMS: usize = 10_000_000;
