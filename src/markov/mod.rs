//! The Markov chain of a net, and its exact solution.

mod classes;
mod generator;
mod long_run;
mod rates;
mod solver;
mod space;
mod statistics;
mod steady;

pub use solver::Solver;
pub(crate) use steady::exact_throughput;
pub use steady::{ClosedClass, SteadyState, solve};
