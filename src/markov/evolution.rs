//! How the distribution of a chain moves over time. Neither method subtracts one probability from another.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::Serialize;

use super::generator::{Generator, State};
use super::long_run::LongRun;
use super::solver::Sweeper;
use crate::base::text::{grouped, significant};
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

/// Numbers of jumps that are less likely than this are left out.
const UNLIKELY: f64 = 1e-100;

/// The most states for squaring, and the most arcs that uniformization visits in all.
const MAX_DENSE: usize = 5000;
const MAX_WORK: f64 = 3e11;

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

/// The chain as one that jumps at a constant rate, often to where it is.
struct Uniformized<'a> {
    chain: &'a Generator,
    options: &'a Options,
    rate: f64,
    steps: usize,
    /// The long-run distribution. Once it is reached, no more steps are needed.
    limit: Option<Vec<f64>>,
    /// Whether the limit has stood in for any steps.
    took_limit: bool,
}

impl<'a> Uniformized<'a> {
    fn new(chain: &'a Generator, options: &'a Options) -> Self {
        // The margin gives every state a chance to stay, so that the steps do not oscillate.
        let rate = 1.05 * chain.exits.iter().copied().fold(1e-100, f64::max);
        Self {
            chain,
            options,
            rate,
            steps: 0,
            limit: None,
            took_limit: false,
        }
    }

    /// Each step may round away half a unit in the last place.
    fn most_steps(&self) -> f64 {
        (self.options.tolerance / f64::EPSILON).min(MAX_WORK / self.chain.sources.len() as f64)
    }

    fn run(
        &mut self,
        mut moment: Moment,
        times: &[f64],
        mut visit: impl FnMut(&Moment) -> Result<()>,
    ) -> Result<f64> {
        for (earlier, time) in [0.0].iter().chain(times).zip(times) {
            self.advance(&mut moment, time - earlier)?;
            visit(&moment)?;
        }
        Ok((self.steps as f64 + 16.0) * f64::EPSILON / 2.0
            + if self.took_limit {
                self.options.tolerance / 2.0
            } else {
                0.0
            })
    }

    fn advance(&mut self, moment: &mut Moment, time: f64) -> Result<()> {
        let jumps = Poisson::new(self.rate * time, self.most_steps());
        let mut x = std::mem::replace(&mut moment.probabilities, vec![0.0; self.chain.len()]);
        let (mut next, mut time_left) = (x.clone(), time);
        for count in 0..jumps.end() {
            let (chance, beyond) = jumps.at(count);
            // That the steps settled on the way to an earlier time does not mean that its mixture of them has.
            let is_settled = count % 64 == 0 && self.has_settled(&x);
            let (chance, stay) = if is_settled {
                (chance + beyond, time_left)
            } else {
                (chance, beyond / self.rate)
            };
            let sums = (&mut moment.probabilities, &mut moment.sojourns, &x)
                .into_par_iter()
                .with_min_len(1 << 15);
            sums.for_each(|(probability, sojourn, x)| {
                (*probability, *sojourn) = (*probability + chance * x, *sojourn + stay * x)
            });
            if is_settled {
                self.took_limit = true;
                break;
            }
            self.step(&x, &mut next, time)?;
            (x, next, time_left) = (next, x, time_left - stay);
        }
        Ok(())
    }

    fn step(&mut self, x: &[f64], next: &mut [f64], time: f64) -> Result<()> {
        Sweeper::inflows(self.chain, x, next);
        let per_jump = self.rate.recip();
        for ((next, x), exit) in next.iter_mut().zip(x).zip(&self.chain.exits) {
            // Subnormal numbers are slow, and far below what is reported.
            *next = Some(x + (*next - exit * x) * per_jump)
                .filter(|&next| next > 1e-250)
                .unwrap_or(0.0);
        }
        self.steps += 1;
        let is_hopeless = self.limit.is_none() && self.rate * time > self.most_steps();
        if is_hopeless || self.steps as f64 > self.most_steps() {
            let (states, steps) = (grouped(x.len()), significant(self.rate * time, 2));
            return Err(error!(
                Limit,
                "the chain is too large and too stiff for this time: \
                 {states} markings would need about {steps} steps"
            )
            .with_help(
                "ask for an earlier time, use fewer tokens, or leave the fastest \
                     activities out of a reliability model",
            ));
        }
        self.options.report("steps", self.steps, None);
        self.options
            .check_time(|| format!("after {} steps of the chain", grouped(self.steps)))
    }

    /// A step mixes the ratios to the limit, so once all are near 1 they stay so.
    fn has_settled(&self, x: &[f64]) -> bool {
        let is_near = |(x, limit): (&f64, &f64)| {
            (x - limit).abs() <= 0.4 * self.options.tolerance * limit + UNLIKELY
        };
        self.limit
            .as_ref()
            .is_some_and(|limit| x.iter().zip(limit).all(is_near))
    }
}

/// The chance of each number of jumps, and of more than that.
struct Poisson {
    first: usize,
    chances: Vec<(f64, f64)>,
}

impl Poisson {
    /// If the mean is far past `most`, only counts that are certain to be passed are ever asked for.
    fn new(mean: f64, most: f64) -> Self {
        if mean > 2.0 * most + 1e4 {
            return Self {
                first: usize::MAX,
                chances: Vec::new(),
            };
        }
        let mode = mean as usize;
        let likely = |chance: &f64| *chance > UNLIKELY;
        let mut chances: Vec<f64> = (1..=mode)
            .rev()
            .scan(1.0, |chance, count| {
                Some((*chance *= count as f64 / mean, *chance).1)
            })
            .take_while(likely)
            .collect();
        let first = mode - chances.len();
        chances.reverse();
        chances.push(1.0);
        chances.extend(
            (mode + 1..)
                .scan(1.0, |chance, count| {
                    Some((*chance *= mean / count as f64, *chance).1)
                })
                .take_while(likely),
        );
        let (total, mut beyond) = (chances.iter().sum::<f64>(), 0.0);
        let mut chances: Vec<_> = chances
            .iter()
            .rev()
            .map(|chance| (chance / total, (beyond, beyond += chance / total).0))
            .collect();
        chances.reverse();
        Self { first, chances }
    }

    fn end(&self) -> usize {
        self.first + self.chances.len()
    }

    fn at(&self, count: usize) -> (f64, f64) {
        count
            .checked_sub(self.first)
            .map_or((0.0, 1.0), |index| self.chances[index])
    }
}

/// Doubles a short time again and again, and makes up each of `times` from its binary digits.
fn square(
    walk: &mut Uniformized,
    start: &Moment,
    times: &[f64],
    mut visit: impl FnMut(&Moment) -> Result<()>,
) -> Result<f64> {
    let (size, mut span) = (walk.chain.len(), (-walk.rate.log2().ceil()).exp2());
    let advanced = |mut moment: Moment, time: f64| {
        Uniformized::new(walk.chain, walk.options)
            .advance(&mut moment, time)
            .map(|()| moment)
    };
    let from_state = |state: usize| {
        let probabilities = (0..size).map(|other| f64::from(other == state)).collect();
        advanced(
            Moment {
                probabilities,
                sojourns: vec![0.0; size],
            },
            span,
        )
        .map(|moment| moment.probabilities)
    };
    // Column `i` is the distribution one span after state `i`.
    let mut matrix = DMatrix::from_vec(
        size,
        size,
        (0..size)
            .into_par_iter()
            .map(from_state)
            .collect::<Result<Vec<_>>>()?
            .concat(),
    );
    let mut moments: Vec<Moment> = times
        .iter()
        .map(|time| advanced(start.clone(), time % span))
        .collect::<Result<_>>()?;
    let (mut first_span, mut squarings) = (
        DVector::from_vec(advanced(start.clone(), span)?.sojourns),
        0.0,
    );
    let later = |matrix: &DMatrix<f64>, vector: &[f64]| matrix * DVector::from_column_slice(vector);
    while times.last().is_some_and(|&last| span <= last) {
        for (moment, _) in moments
            .iter_mut()
            .zip(times)
            .filter(|(_, time)| *time % (2.0 * span) >= span)
        {
            moment.sojourns = (&first_span + later(&matrix, &moment.sojourns)).data.into();
            moment.probabilities = later(&matrix, &moment.probabilities).data.into();
        }
        first_span += &matrix * &first_span;
        (matrix, span, squarings) = (squared(&matrix), 2.0 * span, squarings + 1.0);
        walk.options
            .check_time(|| "while squaring the chain's matrix".into())?;
    }
    moments.iter().try_for_each(&mut visit)?;
    Ok((squarings + 16.0) * (size as f64).sqrt() * 16.0 * f64::EPSILON)
}

/// Each column is scaled to add up to 1 again, or its rounding would double with each squaring.
fn squared(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    const BLOCK: usize = 128;
    let size = matrix.ncols();
    let block = |first: usize| {
        let mut columns = matrix * matrix.columns(first, BLOCK.min(size - first));
        for mut column in columns.column_iter_mut() {
            let total = column.sum();
            column.apply(|entry| *entry = if *entry > 1e-150 { *entry / total } else { 0.0 });
        }
        Vec::from(columns.data)
    };
    DMatrix::from_vec(
        size,
        size,
        (0..size)
            .into_par_iter()
            .step_by(BLOCK)
            .map(block)
            .collect::<Vec<_>>()
            .concat(),
    )
}
