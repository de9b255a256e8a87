//! Iterating to a stated accuracy.
//!
//! A small step proves nothing: a chain whose parts exchange probability slowly takes tiny steps while
//! it is still far off. The error is the step times a factor that belongs to the chain and the method,
//! and that factor is measured. The answer is disturbed by a known amount and iterated again, and the
//! distance that remains is compared with the steps on the way back. If it does not come back, the
//! method cannot see some slow exchange, and is given up.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::anderson::{Anderson, sample};
use super::multilevel::Level;
use super::sweep::Sweeper;
use super::{CHUNK, Hint, NEGLIGIBLE, Solver, larger, normalise};
use crate::base::text::{grouped, significant};
use crate::base::{Options, Result};
use crate::markov::generator::Generator;

/// A map whose fixed point is the stationary distribution.
pub(super) enum Map {
    /// Two sweeps with this relaxation.
    Sweeps(f64),
    Multilevel(Box<Level>),
}

/// The distance to which a disturbance of about 1 must shrink.
const RETURNED: f64 = 1e-3;

/// What rounding leaves of the step at the exact answer.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub(super) struct Iteration<'a> {
    chain: &'a Generator,
    options: &'a Options,
    sweeper: Sweeper,
    needs_error: bool,
    /// The best answer so far, up to a factor.
    pub x: Vec<f64>,
    /// The least error that was measured, whether or not it is small enough.
    pub error: f64,
    pub steps: usize,
}

impl Map {
    pub fn solver(&self) -> Solver {
        if let Self::Sweeps(_) = self {
            Solver::GaussSeidel
        } else {
            Solver::Multilevel
        }
    }

    /// The steps within which progress must halve twice, or the map is given up.
    fn patience(&self) -> usize {
        match *self {
            Self::Sweeps(omega) if omega > 1.0 => 7,
            Self::Sweeps(_) => 9,
            Self::Multilevel(_) => 50,
        }
    }
}

impl<'a> Iteration<'a> {
    pub fn new(chain: &'a Generator, hint: Option<Hint>, options: &'a Options) -> Self {
        let x = hint.map_or_else(
            || vec![1.0 / chain.len() as f64; chain.len()],
            |hint| {
                hint.probabilities
                    .iter()
                    .map(|&p| larger(p, NEGLIGIBLE))
                    .collect()
            },
        );
        let needs_error = hint.is_none_or(|hint| hint.needs_error);
        Self {
            chain,
            options,
            sweeper: Sweeper::new(chain),
            needs_error,
            x,
            error: f64::INFINITY,
            steps: 0,
        }
    }

    /// A few plain sweeps, after which the flows are roughly right.
    pub fn smooth(&mut self) {
        (0..8).for_each(|_| self.sweeper.sweep(self.chain, &mut self.x, 0.95));
        normalise(&mut self.x);
    }

    /// Returns whether `map` reached the tolerance. Either way `x` keeps the progress.
    pub fn solve_with(&mut self, map: &mut Map) -> Result<bool> {
        const USUAL_FACTOR: f64 = 25.0;
        let Some(mut step) = self.converge(map, self.options.tolerance.min(1e-6) / USUAL_FACTOR)?
        else {
            return Ok(false);
        };
        if !self.needs_error {
            return Ok(true);
        }
        let Some(factor) = self.measure_factor(map)? else {
            return Ok(false);
        };
        if factor * (step + ROUNDING) > self.options.tolerance {
            self.error = self.error.min(factor * (step + ROUNDING));
            let Some(smaller) = self.converge(map, self.options.tolerance / factor - ROUNDING)?
            else {
                return Ok(false);
            };
            step = smaller;
        }
        self.error = factor * (step + ROUNDING);
        Ok(self.error <= self.options.tolerance)
    }

    /// Iterates until the step is at most `goal` in every state, or as small as rounding allows.
    fn converge(&mut self, map: &mut Map, goal: f64) -> Result<Option<f64>> {
        let (mut x, goal) = (std::mem::take(&mut self.x), goal.max(2.0 * ROUNDING));
        let (mut anderson, mut pace, mut is_near) =
            (Anderson::default(), Pace::new(map.patience()), false);
        loop {
            // Far from the goal, a sample of the states tells enough.
            let (before, whole) = (sample(&x), is_near.then(|| x.clone()));
            self.apply(map, &mut x)?;
            let (after, step) = (sample(&x), whole.map(|whole| distance(&whole, &x)));
            let stalls = pace.stalls(spread(&before, &after));
            if stalls || step.is_some_and(|step| step <= goal) {
                self.x = x;
                return Ok(step.filter(|&step| step <= goal.max(50.0 * ROUNDING)));
            }
            is_near = distance(&before, &after) <= (4.0 * goal).max(50.0 * ROUNDING);
            // Mixing is linear, and holds back a cycle that is still moving whole orders of magnitude.
            if matches!(map, Map::Multilevel(_)) && distance(&before, &after) > 0.15 {
                anderson = Anderson::default();
            } else {
                x = anderson.next(&before, x);
            }
        }
    }

    /// The error for each unit of step, or `None` if a disturbance does not die away.
    fn measure_factor(&mut self, map: &mut Map) -> Result<Option<f64>> {
        let (mut y, answer) = (self.disturbed(), sample(&self.x));
        let (mut anderson, mut pace, mut factor) =
            (Anderson::default(), Pace::new(map.patience()), 0.0);
        for count in 1.. {
            let before = sample(&y);
            self.apply(map, &mut y)?;
            let after = sample(&y);
            let seen = distance(&before, &answer) / distance(&before, &after).max(ROUNDING);
            factor = larger(
                factor,
                larger(
                    seen,
                    spread(&before, &answer) / spread(&before, &after).max(ROUNDING),
                ),
            );
            let sampled = distance(&after, &answer);
            let remaining = if sampled <= RETURNED {
                distance(&y, &self.x)
            } else {
                sampled
            };
            if remaining <= RETURNED {
                // The slowest part of a disturbance hides among faster ones, so twice what was seen is taken.
                return Ok(Some(2.0 * larger(factor, f64::from(count))));
            }
            if pace.stalls(remaining) {
                break;
            }
            y = anderson.next(&before, y);
        }
        Ok(None)
    }

    /// The answer, with each probability scaled by a factor that drifts at random from a state to its
    /// successors. Whole regions of the chain then gain or lose, as they would in a slow exchange.
    fn disturbed(&self) -> Vec<f64> {
        let (mut random, mut drift) = (fastrand::Rng::with_seed(1), vec![0.0; self.x.len()]);
        for state in 1..drift.len() {
            drift[state] = drift[self.chain.first_source(state)] + random.f64() - 0.5;
        }
        let (low, high) = drift
            .iter()
            .fold((0.0, f64::MIN_POSITIVE), |(low, high), &drift| {
                (-larger(-low, -drift), larger(high, drift))
            });
        drift
            .iter_mut()
            .zip(&self.x)
            .for_each(|(drift, x)| *drift = x * (0.5 + (*drift - low) / (high - low)));
        drift
    }

    fn apply(&mut self, map: &mut Map, x: &mut [f64]) -> Result<()> {
        match map {
            // The two differ, so that values that only swap places cannot pass for a fixed point.
            Map::Sweeps(omega) => [*omega, *omega - 0.01]
                .into_iter()
                .for_each(|omega| self.sweeper.sweep(self.chain, x, omega)),
            Map::Multilevel(level) => {
                level.cycle(self.chain, &mut self.sweeper, x, self.options)?
            }
        }
        self.steps += 1;
        self.options.report("iterations", self.steps, None);
        let error = if self.error.is_finite() {
            format!(", with an error of about {}", significant(self.error, 1))
        } else {
            String::new()
        };
        self.options.check_time(|| {
            format!(
                "after {} iterations on {} markings{error}",
                self.steps,
                grouped(x.len())
            )
        })
    }
}

/// Whether a falling number still falls fast enough.
struct Pace {
    /// The least value so far, at each of the latest steps.
    least: VecDeque<f64>,
    patience: usize,
}

impl Pace {
    fn new(patience: usize) -> Self {
        Self {
            least: VecDeque::new(),
            patience,
        }
    }

    fn stalls(&mut self, value: f64) -> bool {
        let least = self.least.back().map_or(value, |least| least.min(value));
        self.least.push_back(least);
        let earlier = if self.least.len() > self.patience {
            self.least.pop_front()
        } else {
            None
        };
        !value.is_finite() || earlier.is_some_and(|earlier| least >= earlier / 4.0)
    }
}

fn ratios<'a>(a: &'a [f64], b: &'a [f64]) -> impl Iterator<Item = f64> + Clone {
    a.iter()
        .zip(b)
        .filter(|(a, b)| larger(**a, **b) > NEGLIGIBLE)
        .map(|(a, b)| a / b)
}

/// Hilbert's projective distance: once both add up to 1, no two entries differ by a greater share.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let widen = |(least, most): (f64, f64), (low, high): (f64, f64)| {
        (-larger(-least, -low), larger(most, high))
    };
    let chunk = |(a, b)| {
        ratios(a, b)
            .map(|ratio| (ratio, ratio))
            .fold((f64::INFINITY, 0.0), widen)
    };
    let (least, most) = a
        .par_chunks(CHUNK)
        .zip(b.par_chunks(CHUNK))
        .map(chunk)
        .reduce(|| (f64::INFINITY, 0.0), widen);
    (most / least).max(1.0).ln()
}

/// The typical difference in the same terms, which falls more evenly than the greatest.
fn spread(a: &[f64], b: &[f64]) -> f64 {
    let logs: Vec<f64> = ratios(a, b).map(f64::ln).collect();
    let mean = logs.iter().sum::<f64>() / logs.len().max(1) as f64;
    (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / logs.len().max(1) as f64).sqrt()
}
