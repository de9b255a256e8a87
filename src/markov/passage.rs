//! The distribution of a journey's time: the time until the chain of a tagged job ends, by uniformization.
//!
//! The share of the jobs that have arrived after each number of jumps is found once. The share at any time is a
//! Poisson mixture of those, so a percentile takes only a bisection more.

use serde::Serialize;

use super::solver::Stationary;
use super::space::{Rules, Space};
use super::tagged::{ARRIVED, Budget, ENDINGS, LOST, TaggedChain};
use super::uniformization::{PoissonWeights, Uniformized};
use crate::base::{Limit, Named, Options, Result, Undefined, error};
use crate::net::{Net, Passage};

/// The most states of a tagged job where no limit is set. They take some seconds to build.
const DEFAULT_STATES: usize = 2_000_000;

/// The visits of an arc that are allowed for each state that is. That is a few hundred jumps of the largest chain.
const WORK_PER_STATE: u64 = 5_000;

/// A jump takes as long as this many visits of an arc, however small the chain.
const JUMP_WORK: u64 = 100;

/// The most jumps. The rounding of many more would pass the default tolerance.
const MAX_JUMPS: usize = 2_000_000;

/// Once only this share of the jobs is on its way, further jumps change nothing that rounding leaves.
const NEGLIGIBLE: f64 = 1e-30;

/// The search for a time beyond a percentile grows by this factor. The jumps past the percentile are wasted.
const GROWTH: f64 = 1.25;

/// Sums and the Poisson weights round about as much as this many jumps do.
const OTHER_ROUNDING: usize = 16;

/// A journey's figures are ratios of sums of probabilities, and so have up to about this many times their error.
const ERROR_GROWTH: f64 = 4.0;

/// The options with which to solve the chain of the markings, so that the journeys too meet the tolerance.
pub(super) fn solver_options(net: &Net, options: &Options) -> Options {
    if net.journeys.is_empty() {
        options.clone()
    } else {
        options.tightened(ERROR_GROWTH)
    }
}

/// The long-run figures of a journey.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct JourneyTime {
    /// The mean time until a job arrives or is lost.
    pub mean: f64,
    /// The mean number of jobs on their way.
    pub jobs: f64,
    /// The jobs that arrive or are lost in a unit of time.
    pub throughput: f64,
}

/// The figures of each journey that can be followed and on which jobs keep leaving, by Little's law.
pub(super) fn journey_times(
    net: &Net,
    counts_immediates: bool,
    tokens: &[f64],
    throughputs: &[f64],
) -> Named<JourneyTime> {
    let mut times = Vec::new();
    for named in &net.journeys {
        let Ok(journey) = &named.journey else {
            continue;
        };
        let is_counted = counts_immediates || journey.ends().all(|t| net[t].is_timed());
        let jobs: f64 = journey.places.iter().map(|p| tokens[p.index()]).sum();
        let throughput: f64 = journey.ends().map(|t| throughputs[t.index()]).sum();
        if is_counted && throughput > 0.0 {
            let mean = jobs / throughput;
            times.push((
                &*named.name,
                JourneyTime {
                    mean,
                    jobs,
                    throughput,
                },
            ));
        }
    }
    times.into_iter().collect()
}

/// A value and its absolute error. The value is NaN if there is none.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub value: f64,
    pub error: f64,
}

const UNDEFINED: Found = Found {
    value: f64::NAN,
    error: 0.0,
};

/// The statistics of a net that need a tagged job, by their index.
#[derive(Default)]
pub(super) struct Passages {
    pub found: Vec<(usize, Found)>,
    /// Those whose chain is too large or too stiff, with which it is.
    pub too_large: Vec<(usize, Undefined)>,
    /// The visits of an arc that it all took.
    pub work: u64,
}

impl Passages {
    pub fn new(rules: &Rules, space: &Space, solution: &Stationary) -> Result<Self> {
        let mut passages = Self::default();
        for (journey, wanted) in rules.net.passages() {
            rules
                .options
                .check_time(|| "while following a tagged job".into())?;
            passages.add(rules, space, solution, journey, &wanted)?;
        }
        Ok(passages)
    }

    fn add(
        &mut self,
        rules: &Rules,
        space: &Space,
        solution: &Stationary,
        journey: usize,
        wanted: &[(usize, Passage)],
    ) -> Result<()> {
        let most_states = rules.options.max_states.unwrap_or(DEFAULT_STATES);
        let mut budget = Budget {
            options: rules.options,
            most_states,
            most_work: WORK_PER_STATE.saturating_mul(most_states as u64),
            work: 0,
        };
        let journey = rules.net.journey(journey)?;
        let chain = TaggedChain::new(
            rules.net,
            journey,
            space,
            &solution.probabilities,
            &mut budget,
        );
        match unless_too_large(chain)? {
            None => self.too_large.extend(
                wanted
                    .iter()
                    .map(|&(index, _)| (index, Undefined::TaggedChainTooLarge)),
            ),
            Some(None) => self
                .found
                .extend(wanted.iter().map(|&(index, _)| (index, UNDEFINED))),
            Some(Some(chain)) => {
                let mut curve = Curve::new(&chain, solution.error, &mut budget);
                for &(index, passage) in wanted {
                    let found = match passage {
                        Passage::Within(limit) => curve.within(limit),
                        Passage::Quantile(share) => curve.quantile(share),
                    };
                    match unless_too_large(found)? {
                        Some(found) => self.found.push((index, found)),
                        None => self.too_large.push((index, Undefined::TaggedChainTooStiff)),
                    }
                }
            }
        }
        self.work += budget.work;
        Ok(())
    }
}

fn unless_too_large<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if matches!(error.limit(), Some(Limit::Work | Limit::Memory)) => Ok(None),
        result => result.map(Some),
    }
}

/// The shares of the jobs that have arrived and that have not. Each is kept, so that a small one keeps its digits.
#[derive(Clone, Copy, Default)]
struct Shares {
    arrived: f64,
    late: f64,
}

impl Shares {
    /// Whether at least `share` have arrived, if the smaller of the two is off by the share `error`.
    fn reach(self, share: f64, error: f64) -> bool {
        if share > 0.5 {
            self.late * (1.0 + error) <= 1.0 - share
        } else {
            self.arrived * (1.0 - error) >= share
        }
    }
}

/// The distribution function of the time, worked out as far as it has been asked for.
struct Curve<'a, 'b> {
    uniformized: Uniformized<'a>,
    budget: &'a mut Budget<'b>,
    /// The relative error of the chances with which a job starts.
    initial_error: f64,
    /// The shares after each number of jumps so far.
    shares: Vec<Shares>,
    /// The chance of each state after the last of those jumps, and their sum over the states that are no ending.
    chances: Vec<f64>,
    on_the_way: f64,
    spare: Vec<f64>,
}

impl<'a, 'b> Curve<'a, 'b> {
    fn new(chain: &'a TaggedChain, initial_error: f64, budget: &'a mut Budget<'b>) -> Self {
        let mut curve = Self {
            uniformized: Uniformized::new(&chain.generator, budget.options),
            budget,
            initial_error,
            shares: Vec::new(),
            chances: chain.initial.clone(),
            on_the_way: 1.0,
            spare: chain.initial.clone(),
        };
        curve.record();
        curve
    }

    fn record(&mut self) {
        self.on_the_way = self.chances[ENDINGS..].iter().sum();
        self.shares.push(Shares {
            arrived: self.chances[ARRIVED],
            late: self.chances[LOST] + self.on_the_way,
        });
    }

    fn jump(&mut self) -> Result<()> {
        if self.shares.len() > MAX_JUMPS {
            return Err(error!(Limit, "the chain of a tagged job is too stiff").by(Limit::Work));
        }
        let chain = self.uniformized.chain;
        let work = JUMP_WORK + (chain.arc_count() + chain.len()) as u64;
        self.budget.charge(work, chain.len(), chain.bytes())?;
        self.uniformized.step(&self.chances, &mut self.spare);
        std::mem::swap(&mut self.chances, &mut self.spare);
        self.record();
        Ok(())
    }

    fn has_ended(&self) -> bool {
        self.on_the_way <= NEGLIGIBLE
    }

    /// The relative error of either share.
    fn error(&self) -> f64 {
        2.0 * self.initial_error + (self.shares.len() + OTHER_ROUNDING) as f64 * f64::EPSILON
    }

    fn at(&mut self, time: f64) -> Result<Shares> {
        let weights = PoissonWeights::new(self.uniformized.rate * time, MAX_JUMPS as f64);
        let mut sum = Shares::default();
        for count in 0..weights.end() {
            if count == self.shares.len() {
                self.jump()?;
            }
            let shares = self.shares[count];
            let weight = weights.at(count);
            let is_final = count + 1 == self.shares.len() && self.has_ended();
            // Later jumps can only move jobs from `late` to `arrived`.
            let is_rest_rounding =
                weight.more * shares.late <= f64::EPSILON * sum.arrived.min(sum.late);
            let is_last = is_final || is_rest_rounding;
            let chance = weight.exactly + if is_last { weight.more } else { 0.0 };
            sum.arrived += chance * shares.arrived;
            sum.late += chance * shares.late;
            if is_last {
                break;
            }
        }
        Ok(sum)
    }

    fn within(&mut self, limit: f64) -> Result<Found> {
        let Shares { arrived, late } = self.at(limit)?;
        // The smaller share has the more digits, so `1 - within(…)` keeps all that a float can.
        let value = if late < arrived { 1.0 - late } else { arrived };
        Ok(Found {
            value,
            error: self.error() * arrived.min(late) + f64::EPSILON * value,
        })
    }

    fn quantile(&mut self, share: f64) -> Result<Found> {
        let Some(value) = self.time_to_reach(share, 0.0)? else {
            return Ok(UNDEFINED);
        };
        // Where the share is reached only within the error, as when just the rest is lost, no time can be told.
        let Some(latest) =
            self.time_to_reach(share, self.error() + f64::EPSILON / (1.0 - share))?
        else {
            return Ok(UNDEFINED);
        };
        Ok(Found {
            value,
            error: (latest - value).abs() + f64::EPSILON * value,
        })
    }

    /// The least time at which `share` of the jobs have arrived, if they ever do.
    fn time_to_reach(&mut self, share: f64, error: f64) -> Result<Option<f64>> {
        if self.shares[0].reach(share, error) {
            return Ok(Some(0.0));
        }
        let mut early = 0.0;
        let mut late = self.uniformized.rate.recip();
        while !self.at(late)?.reach(share, error) {
            // The best that can still happen is that every job on its way arrives.
            let best = Shares {
                arrived: self.chances[ARRIVED] + self.on_the_way,
                late: self.chances[LOST],
            };
            if !best.reach(share, error) || late.is_infinite() {
                return Ok(None);
            }
            early = late;
            late *= GROWTH;
        }
        loop {
            let middle = early.midpoint(late);
            if middle <= early || middle >= late {
                return Ok(Some(late));
            }
            if self.at(middle)?.reach(share, error) {
                late = middle;
            } else {
                early = middle;
            }
        }
    }
}
