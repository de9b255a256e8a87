//! What the fast net does between two slow states, which the steady state of neither shows.
//!
//! Each run of the first state is copied, makes the slow move, and is followed until it is in the steady state of the
//! second. That measures how long it takes, what happens only on the way, and whether it gets there at all.

use std::f64::consts::{E, SQRT_2};

use fastrand::Rng;

use super::fast_net::FastNet;
use super::state::{FastRuns, Summary};
use crate::base::{Options, Result, Tokens};
use crate::net::{Net, TransitionId, Wiring};
use crate::simulation::all_in_parallel;
use crate::simulation::estimate::{
    FEW_EVENTS, Observed, REPLICATIONS, Sample, mean, mean_and_error, poisson_margin,
};
use crate::simulation::run::{Plan, Run, Stop};

/// The mean of a place over the runs has come near its long-run value within this many standard errors, or
/// within this part of a token, which covers a place that is empty in all of them.
const NEAR_ERRORS: f64 = 3.0;
const NEAR_TOKENS: f64 = 0.25;

/// The runs are followed for this many times to settle, after which a twentieth of an exponential lag is left.
const SETTLING_TIMES: f64 = 3.0;

/// After that, they get so many firings to show that the steady state can be reached: ten times what it rests on.
const FIRINGS_TO_ARRIVE: u64 = 2_000_000;

/// The way from the steady state of one slow state to that of the next.
pub(super) struct Settling {
    /// The time until the mean of every place has made up all but `1/e` of its distance. It is infinite if that takes
    /// longer than a stay.
    pub time: f64,
    /// Whether the way never ends, since a conservation law of the second state keeps a part of the marking as the move
    /// found it. A queue that stands still is such a part.
    pub remembers: bool,
    pub firings: u64,
    /// How long the runs were followed.
    span: f64,
    /// In that time and in one run: the firings of each transition, and the integral of each place and statistic.
    pub counts: Vec<f64>,
    pub tokens: Vec<f64>,
    pub rewards: Vec<f64>,
}

/// One end of a slow move.
pub(super) struct End<'a> {
    /// The marking that the fast net starts with there.
    pub marking: &'a [Tokens],
    pub runs: &'a FastRuns<'a>,
    pub summary: &'a Summary,
}

impl Settling {
    /// It takes at most `budget` firings.
    pub fn probe(
        fast: &FastNet,
        from: &End,
        to: &End,
        budget: u64,
        options: &Options,
    ) -> Result<Self> {
        let replications = &from.runs.replications;
        let moving = |run: &Run| fast.moving(&run.tracker.marking, from.marking, to.marking);
        let nets: Vec<Net> = replications.runs.iter().map(moving).collect();
        let plans: Vec<Plan> = nets
            .iter()
            .map(|net| Plan::new(net, net.measures.statistics.clone()))
            .collect();
        let wirings: Vec<Wiring> = plans.iter().map(|plan| Wiring::new(&plan.net)).collect();
        let mut seeds = Rng::with_seed(!replications.seed);
        let mut runs = Vec::new();
        for (plan, wiring) in plans.iter().zip(&wirings) {
            runs.push(Run::new(plan, wiring)?.restarted(seeds.fork()));
        }
        let advance = |runs: &mut [Run], time: f64, most: u64| {
            let each = most.min(budget) / REPLICATIONS as u64;
            all_in_parallel(runs, |run| {
                Ok(run.advance(time, each, options)? != Stop::Limit)
            })
        };
        let firings = |runs: &[Run]| runs.iter().map(|run| run.firings).sum::<u64>();
        let longest = fast.shortest_stay();

        let distance = |runs: &[Run], p: usize| {
            let (tokens, error) = mean_and_error(&each(runs, |run| run.tokens[p].value));
            ((tokens - mean(&to.summary.tokens[p].sample)).abs(), error)
        };
        let places = 0..to.marking.len();
        let at_first: Vec<f64> = places.clone().map(|p| distance(&runs, p).0).collect();
        let has_settled = |runs: &[Run]| {
            places.clone().all(|p| {
                let (left, error) = distance(runs, p);
                left <= (at_first[p] / E).max(NEAR_ERRORS * error).max(NEAR_TOKENS)
            })
        };
        let mut now = from.runs.first_horizon;
        let mut time = f64::INFINITY;
        while now <= longest && advance(&mut runs, now, budget)? {
            if has_settled(&runs) {
                time = now;
                break;
            }
            now *= SQRT_2;
        }

        now = (SETTLING_TIMES * time).min(longest);
        let most = firings(&runs)
            .saturating_mul(SETTLING_TIMES as u64)
            .saturating_add(FIRINGS_TO_ARRIVE);
        let can_reach = to.runs.recurrent_class()?;
        let mut remembers = true;
        while advance(&mut runs, now, most)? {
            remembers = !runs.iter().all(|run| can_reach(&run.tracker.marking));
            if !remembers || now >= longest {
                break;
            }
            now = (2.0 * now).min(longest);
        }

        let average = |total: &dyn Fn(&Run) -> f64| mean(&each(&runs, total));
        // A crash may drop jobs only if some wait, and none may have waited in any of these few runs.
        let count = |t: usize| {
            let total = runs.iter().map(|run| run.counts[t] as f64).sum();
            let may_lack_some = total < FEW_EVENTS
                && to.runs.replications.may_fire[t]
                && (!fast.whole.transitions[t].is_timed()
                    || mean(&to.summary.throughputs[t].sample) == 0.0);
            let unseen = if may_lack_some {
                poisson_margin(total)
            } else {
                0.0
            };
            (total + unseen) / REPLICATIONS as f64
        };
        let statistics = 0..fast.whole.measures.statistics.len();
        Ok(Self {
            time,
            remembers: remembers || strands_tokens(fast, from, to),
            firings: firings(&runs),
            span: now,
            counts: (0..fast.whole.transitions.len()).map(count).collect(),
            tokens: places
                .map(|p| average(&|run| run.tokens[p].area(now)))
                .collect(),
            rewards: statistics
                .map(|index| average(&|run| run.rewards[index].area(now)))
                .collect(),
        })
    }

    /// How far the `total` of a figure on the way lies outside what its steady values at the two ends could give.
    pub fn excess(&self, total: f64, ends: [&Observed; 2]) -> f64 {
        let [before, after] = ends.map(|end| self.span * mean(&end.sample));
        (total - before.max(after))
            .max(before.min(after) - total)
            .max(0.0)
    }
}

/// Whether a place that is marked at times before the move cannot be emptied after it, though the steady state there
/// has it empty. The few runs of a probe may all have found it empty.
fn strands_tokens(fast: &FastNet, from: &End, to: &End) -> bool {
    let net = fast.whole;
    let takers = net.neighbours(|t| &t.inputs);
    let may_fire = |t: &TransitionId| to.runs.replications.may_fire[t.index()];
    let is_marked = |end: &End, p: usize| mean(&end.summary.tokens[p].sample) > 0.0;
    (0..net.places.len()).any(|p| {
        from.marking[p] == to.marking[p]
            && is_marked(from, p)
            && !is_marked(to, p)
            && !takers[p].iter().any(may_fire)
    })
}

fn each(runs: &[Run], value: impl Fn(&Run) -> f64) -> Sample {
    std::array::from_fn(|run| value(&runs[run]))
}
