//! Uniformization.

use rayon::prelude::*;

use super::evolution::Moment;
use super::generator::Generator;
use super::solver::Sweeper;
use crate::base::text::{grouped, significant};
use crate::base::{Options, Result, error};

/// Numbers of jumps that are less likely than this are left out.
const UNLIKELY: f64 = 1e-100;

const MAX_WORK: f64 = 3e11;

/// The chain as one that jumps at a constant rate, often to where it is.
pub(super) struct Uniformized<'a> {
    pub chain: &'a Generator,
    pub options: &'a Options,
    pub rate: f64,
    steps: usize,
    /// The long-run distribution. Once it is reached, no more steps are needed.
    pub limit: Option<Vec<f64>>,
    /// Whether the limit has stood in for any steps.
    took_limit: bool,
}

impl<'a> Uniformized<'a> {
    pub(super) fn new(chain: &'a Generator, options: &'a Options) -> Self {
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
    pub(super) fn most_steps(&self) -> f64 {
        (self.options.tolerance / f64::EPSILON).min(MAX_WORK / self.chain.sources.len() as f64)
    }

    pub(super) fn run(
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

    pub(super) fn advance(&mut self, moment: &mut Moment, time: f64) -> Result<()> {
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

    pub(super) fn step(&mut self, x: &[f64], next: &mut [f64], time: f64) -> Result<()> {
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
    pub(super) fn has_settled(&self, x: &[f64]) -> bool {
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
