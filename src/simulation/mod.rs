//! Estimates by discrete-event simulation, for nets whose chain is too large or does not exist.

mod audit;
mod batches;
mod control;
mod counters;
mod estimate;
mod race;
mod run;
mod steady;
mod stopping;
mod timers;
mod transient;
mod window;

pub use estimate::Estimate;
pub(crate) use steady::simulate_until;
pub use steady::{Simulation, simulate};
pub(crate) use transient::simulate_transient;
pub use transient::{SimulatedPoint, SimulatedTransient};
