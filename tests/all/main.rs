//! Every integration test, in one binary so that it links once.

mod behaviour;
mod bound;
mod certify;
mod cli;
mod compose;
mod delays;
mod dependability;
mod errors;
mod formats;
mod language;
mod modules;
mod reference;
mod semiflows;
mod sharpe;
mod simulation;
mod sizing;
mod solve;
mod structure;
mod studies;
mod support;
mod sweep;
mod techniques;
mod transient;
mod true_sizing;
mod writing;
