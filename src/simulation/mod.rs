//! Estimates by discrete-event simulation, for nets whose chain is too large or does not exist.

mod audit;
mod batches;
mod control;
mod counters;
mod durations;
mod estimate;
mod exposure;
mod jobs;
mod passage;
mod race;
mod run;
mod steady;
mod stopping;
mod timers;
mod transient;
mod window;

pub use estimate::Estimate;
pub(crate) use steady::simulate_until;
pub use steady::{Decomposition, Simulation, simulate};
pub(crate) use transient::simulate_transient;
pub use transient::{SimulatedPoint, SimulatedTransient};

use rayon::prelude::*;

use crate::base::Result;

/// Does `work` on each replication, and tells whether all of it was done. The first failure by position
/// decides, so the answer does not depend on the threads.
fn all_in_parallel<T: Send>(
    replications: &mut [T],
    work: impl Fn(&mut T) -> Result<bool> + Sync,
) -> Result<bool> {
    let outcomes = replications.par_iter_mut().with_max_len(1).map(&work);
    outcomes
        .find_first(|outcome| !matches!(outcome, Ok(true)))
        .unwrap_or(Ok(true))
}
