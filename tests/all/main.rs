//! Every integration test, in one binary so that it links once.

mod behaviour;
mod bound;
mod certify;
mod cli;
mod compose;
mod dependability;
mod errors;
mod formats;
mod language;
mod reference;
mod semiflows;
mod sharpe;
mod sizing;
mod solve;
mod structure;
mod support;
mod transient;
mod writing;
