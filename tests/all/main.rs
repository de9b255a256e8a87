//! Every integration test, in one binary so that it links once.

mod bound;
mod cli;
mod compose;
mod errors;
mod language;
mod reference;
mod semiflows;
mod sizing;
mod solve;
mod structure;
mod support;
