//! The stationary distribution of an irreducible chain, by whichever method suits it.

mod anderson;
mod gth;
mod iteration;
mod multilevel;
mod sweep;

use rayon::prelude::*;
use serde::Serialize;

use super::generator::Generator;
use crate::base::text::{grouped, significant};
use crate::base::{Error, Options, Result, error};
use gth::Envelope;
use iteration::{Iteration, Map};
use multilevel::Level;
pub(super) use sweep::Sweeper;

/// A method of solving a Markov chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Solver {
    /// The direct, subtraction-free method of Grassmann, Taksar and Heyman.
    Gth,
    /// Gauss-Seidel sweeps with Anderson acceleration.
    GaussSeidel,
    /// Multilevel aggregation with Anderson acceleration.
    Multilevel,
}

pub(super) struct Stationary {
    pub probabilities: Vec<f64>,
    pub solver: Solver,
    /// The largest relative error of a probability, as estimated.
    pub error: f64,
    pub iterations: usize,
}

impl Stationary {
    /// Fails if the error is past the tolerance.
    pub fn within(self, options: &Options) -> Result<Self> {
        if self.error > options.tolerance {
            Err(not_reached(self.error, options))
        } else {
            Ok(self)
        }
    }
}

/// The solution of a similar chain, and the method that it needed.
#[derive(Clone, Copy)]
pub(super) struct Hint<'a> {
    pub probabilities: &'a [f64],
    pub solver: Solver,
    /// Whether the error must be measured. A caller that checks the answer in its own way saves half the work.
    pub needs_error: bool,
}

/// The entries of a vector that one thread handles at a time.
const CHUNK: usize = 8192;

/// Iteration keeps every value above the floor. A probability near it is negligible, and becomes 0.
const FLOOR: f64 = 1e-200;
const NEGLIGIBLE: f64 = 1e-170;

/// Up to this size, a chain is solved directly whatever its shape.
const SMALL: usize = 1000;

/// Tries the methods in the order of their cost, each going on from where the last gave up.
pub(super) fn stationary(
    chain: &Generator,
    hint: Option<Hint>,
    options: &Options,
) -> Result<Stationary> {
    let arcs = chain.sources.len() as f64;
    if let Some(solution) = direct(
        chain,
        if chain.len() <= SMALL {
            f64::INFINITY
        } else {
            2e7 + 300.0 * arcs
        },
        options,
    )? {
        return Ok(solution);
    }
    // From inside the pool, handing out a stripe does not put this thread to sleep.
    rayon::scope(|_| iterate(chain, hint, options))
}

fn iterate(chain: &Generator, hint: Option<Hint>, options: &Options) -> Result<Stationary> {
    let arcs = chain.sources.len() as f64;
    let mut iteration = Iteration::new(chain, hint, options);
    let sweeps_may_do = hint.map_or_else(
        || !has_faint_arcs(chain),
        |hint| hint.solver == Solver::GaussSeidel,
    );
    // Over-relaxation saves a third of the sweeps where it works, and soon shows where it does not.
    for mut map in [Map::Sweeps(1.12), Map::Sweeps(1.0)]
        .into_iter()
        .filter(|_| sweeps_may_do)
    {
        if iteration.solve_with(&mut map)? {
            return finish(chain, iteration, &map);
        }
    }
    if let Some(solution) = direct(chain, 3000.0 * arcs, options)? {
        return Ok(solution);
    }
    options.check_memory(4 * chain.bytes() + 100 * chain.len(), || {
        format!("while grouping {} markings", grouped(chain.len()))
    })?;
    for group_size in [8, 4, 4, 3] {
        iteration.smooth();
        let mut map = Map::Multilevel(Box::new(Level::new(chain, &iteration.x, group_size)));
        if iteration.solve_with(&mut map)? {
            return finish(chain, iteration, &map);
        }
    }
    direct(chain, 1e12, options)?.ok_or_else(|| not_reached(iteration.error, options))
}

/// GTH, if it takes at most `work` multiplications and fits in memory.
fn direct(chain: &Generator, work: f64, options: &Options) -> Result<Option<Stationary>> {
    let Some(envelope) = Envelope::within(chain, work).filter(|envelope| {
        chain.len() <= SMALL || options.has_memory_for(chain.bytes() + envelope.bytes())
    }) else {
        return Ok(None);
    };
    // Each state adds a rounding or two to those before it, and they mostly cancel.
    let error = (4.0 + (chain.len() as f64).sqrt() + chain.len() as f64 / 8.0) * f64::EPSILON;
    Ok(Some(Stationary {
        probabilities: envelope.solve(chain, options)?,
        solver: Solver::Gth,
        error,
        iterations: 0,
    }))
}

/// Whether some arc may be so faint beside its neighbours that a sweep's step does not show it.
fn has_faint_arcs(chain: &Generator) -> bool {
    let slowest = chain
        .rates
        .distinct()
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    slowest < 1e-7 * chain.exits.iter().copied().fold(0.0, larger)
}

fn finish(
    chain: &Generator,
    Iteration {
        x: mut probabilities,
        error,
        steps,
        ..
    }: Iteration,
    map: &Map,
) -> Result<Stationary> {
    if probabilities.iter().any(|&p| p < NEGLIGIBLE) {
        // The floor fills in a valley that is deeper than it, which would misjudge what lies beyond.
        let peak = likeliest(&probabilities);
        let connected = chain.reaches(peak, |state| probabilities[state] >= NEGLIGIBLE);
        if probabilities
            .iter()
            .zip(connected)
            .any(|(&p, connected)| p > 1e30 * NEGLIGIBLE && !connected)
        {
            return Err(out_of_range());
        }
        probabilities
            .iter_mut()
            .filter(|p| **p < NEGLIGIBLE)
            .for_each(|p| *p = 0.0);
    }
    normalise(&mut probabilities);
    Ok(Stationary {
        probabilities,
        solver: map.solver(),
        error,
        iterations: steps,
    })
}

pub(super) fn not_reached(error: f64, options: &Options) -> Error {
    let reached = if error < 1.0 {
        format!("; the best was about {}", significant(error, 1))
    } else {
        String::new()
    };
    error!(
        NoConvergence,
        "the solution did not reach a relative accuracy of {}{reached}",
        significant(options.tolerance, 2)
    )
    .with_help("loosen --tolerance, or use `bound` or `simulate`")
}

/// `f64::max` without its care for NaN, which is slow.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Scales the values to add up to 1. The sum is taken in fixed chunks, for any number of threads.
pub(super) fn normalise(values: &mut [f64]) {
    let sums: Vec<f64> = values
        .par_chunks(CHUNK)
        .map(|chunk| chunk.iter().sum())
        .collect();
    let scale = sums.iter().sum::<f64>().recip();
    values
        .par_chunks_mut(CHUNK)
        .for_each(|chunk| chunk.iter_mut().for_each(|value| *value *= scale));
}

pub(super) fn likeliest(probabilities: &[f64]) -> usize {
    (0..probabilities.len())
        .max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]))
        .unwrap_or(0)
}

pub(super) fn out_of_range() -> Error {
    error!(
        NoConvergence,
        "the chain's probabilities span more orders of magnitude than a float can hold"
    )
    .with_help("set negligible rates to 0, or shorten queues that are almost never full")
}

#[cfg(test)]
mod tests;
