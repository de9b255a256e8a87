//! How the distribution of a chain moves over time. Neither method subtracts one probability from another.

use serde::Serialize;

use super::generator::{Generator, State};
use super::long_run::LongRun;
use super::squaring::square;
use super::uniformization::Uniformized;
use crate::base::{Options, Result, error};

/// A method of following a Markov chain over time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Integrator {
    /// One sparse step for each possible jump. Its cost grows with the time.
    Uniformization,
    /// Repeated squaring of the dense matrix exponential. Its cost grows with the logarithm of the time.
    Squaring,
}

/// The distribution at some time, and the time spent in each state until then.
#[derive(Clone)]
pub(super) struct Moment {
    pub probabilities: Vec<f64>,
    pub sojourns: Vec<f64>,
}

/// The most states for squaring, and the most arcs that uniformization visits in all.
const MAX_DENSE: usize = 5000;

/// Calls `visit` at each of the ascending `times`. Returns the method, and its relative error.
pub(super) fn evolve(
    chain: &Generator,
    initial: &[(State, f64)],
    times: &[f64],
    options: &Options,
    visit: impl FnMut(&Moment) -> Result<()>,
) -> Result<(Integrator, f64)> {
    let mut start = Moment {
        probabilities: vec![0.0; chain.len()],
        sojourns: vec![0.0; chain.len()],
    };
    initial
        .iter()
        .for_each(|&(state, chance)| start.probabilities[state as usize] += chance);
    let mut walk = Uniformized::new(chain, options);
    let (size, arcs, jumps) = (
        chain.len() as f64,
        (chain.sources.len() + chain.len()) as f64,
        walk.rate * times.last().unwrap_or(&0.0),
    );
    if jumps > 1e200 {
        return Err(error!(
            Argument,
            "the time is too long beside the net's fastest rate"
        )
        .with_help("`solve` gives the long run"));
    }
    // A dense product does about eight multiplications in the time of one sparse one.
    let by_squaring = 70.0 * size * arcs + (jumps.max(1.0).log2() + 8.0) * size.powi(3) / 8.0;
    let fits = chain.len() <= MAX_DENSE
        && options.has_memory_for(16 * chain.len() * (chain.len() + times.len()));
    if fits && (by_squaring < jumps * arcs || jumps > walk.most_steps()) {
        return Ok((
            Integrator::Squaring,
            square(&mut walk, &start, times, visit)?,
        ));
    }
    if jumps > 1000.0 {
        walk.limit = LongRun::new(chain, initial, None, &options.tightened(10.0))
            .ok()
            .map(|long_run| long_run.solution.probabilities);
    }
    Ok((Integrator::Uniformization, walk.run(start, times, visit)?))
}
