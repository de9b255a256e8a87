//! Fault-tolerance techniques, and how they are joined to a net.

mod compose;
mod locate;
mod spec;
mod templates;

pub(crate) use compose::compose;
pub use spec::{Detection, Fault, Handling, Recovery};
pub(crate) use templates::Templates;
