//! The steady state of a net whose faults are too rare and slow to sample, by decomposition (Courtois, 1977).
//!
//! The [fast net](fast_net) is simulated in each slow state that matters, the [chain](slow_chain) of those states
//! is solved, and the [figures] are mixed with its [weights]. Each round goes to the state in which a firing
//! narrows the widest interval most, as in the allocation of Neyman (1934).
//!
//! The method takes the fast net to settle at once after each slow change. A [probe] measures what it really
//! does then, and every interval is widened by the error that this may cause. A state whose figures depend on the
//! marking in which it is entered is left out.

mod fast_net;
mod figures;
mod probe;
mod report;
mod slow_chain;
mod state;
mod weights;

use fastrand::Rng;

use super::Simulation;
use super::convergence::LEAST_FIRINGS;
use super::limit_error;
use crate::base::{Options, Result};
use crate::net::Net;
use crate::simulation::estimate::mean;
use crate::simulation::stopping::StoppingRule;
use fast_net::FastNet;
use probe::{End, Settling};
pub use report::Decomposition;
pub(super) use report::MOST_BIAS;
use slow_chain::{INTACT, SlowChain};
use state::{FastRuns, Storage, Summary};
use weights::Weights;

/// A state is left out for good if its runs have not settled after this many of its stays, and as many times the
/// least firings. The real net never settles there either.
const STAYS_TO_SETTLE: u64 = 10;

/// The method is not used if the fast net is settling for more than this share of the time that it is degraded.
const MOST_TRANSIENT: f64 = 0.5;

/// Whatever the figures need, states are simulated until the rest have at most this share of the precision.
const MOST_LEFT_OUT: f64 = 0.25;

/// What came of trying to decompose a net.
pub(super) enum Outcome {
    Simulated(Box<Simulation>),
    /// The net is one for plain simulation, as it took so many firings to find out.
    Unsuited(u64),
}

#[derive(Default)]
struct State<'a> {
    runs: Option<FastRuns<'a>>,
    /// From the latest round after which the runs had settled.
    summary: Option<Summary>,
    is_given_up: bool,
}

impl State<'_> {
    fn give_up(&mut self) {
        self.summary = None;
        self.is_given_up = true;
    }
}

struct Decomposer<'a> {
    fast: &'a FastNet<'a>,
    chain: &'a SlowChain,
    storage: Vec<Storage<'a>>,
    rule: &'a StoppingRule,
    options: &'a Options,
    states: Vec<State<'a>>,
    /// For each move between simulated states, what follows it.
    settlings: Vec<Option<Settling>>,
}

pub(super) fn simulate(
    net: &Net,
    rule: &StoppingRule,
    is_enough: &dyn Fn(&Simulation) -> bool,
    options: &Options,
) -> Result<Outcome> {
    let Some(fast) = FastNet::of(net, options)? else {
        return Ok(Outcome::Unsuited(0));
    };
    let Some(chain) = SlowChain::of(&fast)? else {
        return Ok(Outcome::Unsuited(0));
    };
    // Each of these borrows from the one before it.
    let nets: Vec<_> = chain.markings.iter().map(|_| Default::default()).collect();
    let plans: Vec<_> = nets.iter().map(|_| Default::default()).collect();
    let wirings: Vec<_> = nets.iter().map(|_| Default::default()).collect();
    let storage: Vec<Storage> = (0..nets.len())
        .map(|state| Storage {
            net: &nets[state],
            plan: &plans[state],
            wiring: &wirings[state],
        })
        .collect();
    let mut decomposer = Decomposer {
        fast: &fast,
        chain: &chain,
        storage,
        rule,
        options,
        states: nets.iter().map(|_| State::default()).collect(),
        settlings: chain.moves.iter().map(|_| None).collect(),
    };
    decomposer.run(is_enough)
}

impl<'a> Decomposer<'a> {
    fn run(&mut self, is_enough: &dyn Fn(&Simulation) -> bool) -> Result<Outcome> {
        let mut latest = None;
        let mut next = INTACT;
        let mut stay = self.fast.shortest_stay();
        while self.refine(next, stay)? {
            self.options
                .report("firings", self.firings() as usize, None);
            let weights = self.weights()?;
            if !self.is_suited(&weights) {
                return Ok(Outcome::Unsuited(self.firings()));
            }
            let report = self.report(&weights);
            let simulation = latest.insert(report.simulation);
            let missing = self.likeliest_missing(&weights);
            if missing.is_none() && is_enough(simulation) {
                simulation.converged = true;
                simulation.reason = None;
                break;
            }
            let Some(state) = missing.or(report.next) else {
                break;
            };
            next = state;
            let rates: Vec<f64> = weights.rates.iter().map(mean).collect();
            stay = self.leaving_rate(&rates, next).recip();
        }
        let mut simulation = latest.ok_or_else(|| limit_error(self.firings(), self.options))?;
        simulation.firings = self.firings();
        Ok(Outcome::Simulated(Box::new(simulation)))
    }

    fn summary(&self, state: usize) -> Option<&Summary> {
        self.states[state].summary.as_ref()
    }

    fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.states.iter().flat_map(|state| &state.summary)
    }

    fn firings(&self) -> u64 {
        let runs = self.states.iter().flat_map(|state| &state.runs);
        let probes = self
            .settlings
            .iter()
            .flatten()
            .map(|settling| settling.firings);
        runs.map(FastRuns::firings).chain(probes).sum()
    }

    fn budget(&self) -> u64 {
        self.rule.max_firings.saturating_sub(self.firings())
    }

    /// Lengthens the runs of a state, which lasts for `stay`, until they have settled or are given up. Returns
    /// `false` if a limit came first.
    fn refine(&mut self, state: usize, stay: f64) -> Result<bool> {
        let mut runs = match self.states[state].runs.take() {
            Some(runs) => runs,
            None => self.start(state)?,
        };
        let budget = self.budget();
        let mut is_within_limits = true;
        loop {
            if !runs.lengthen(budget.saturating_sub(runs.firings()), self.options)? {
                is_within_limits = false;
                break;
            }
            if !runs.replications.window.is_full() {
                continue;
            }
            let stands_still = runs.stands_still();
            let is_long = stands_still || runs.firings() >= LEAST_FIRINGS;
            if is_long
                && runs.replications.why_unsteady().is_none()
                && self.knows_all_exits(state, &runs)
            {
                self.states[state].summary = Some(runs.summary());
                break;
            }
            let is_very_long = stands_still || runs.firings() >= STAYS_TO_SETTLE * LEAST_FIRINGS;
            if is_very_long && runs.replications.horizon > STAYS_TO_SETTLE as f64 * stay {
                self.states[state].give_up();
                break;
            }
        }
        self.states[state].runs = Some(runs);
        if is_within_limits {
            self.probe_new_moves()?;
        }
        Ok(is_within_limits && self.budget() > 0 && !self.options.is_past_deadline())
    }

    fn start(&self, state: usize) -> Result<FastRuns<'a>> {
        let simulated = self
            .states
            .iter()
            .filter(|state| state.runs.is_some())
            .count();
        super::check_memory(self.fast.whole, simulated + 1, self.options)?;
        let mut seeds = Rng::with_seed(self.options.seed);
        let mut options = self.options.clone();
        for _ in 0..=state {
            options.seed = seeds.u64(..);
        }
        let marking = &self.chain.markings[state];
        FastRuns::new(
            self.fast,
            marking,
            &self.storage[state],
            self.rule,
            &options,
        )
    }

    /// Whether every entry that the runs came near is a move of the slow chain.
    fn knows_all_exits(&self, state: usize, runs: &FastRuns) -> bool {
        self.fast.entries.iter().all(|&(t, _)| {
            let mut moves = self.chain.moves.iter();
            runs.replications.window.expected(t) == 0.0
                || moves.any(|step| step.from == state && step.cause() == t)
        })
    }

    fn probe_new_moves(&mut self) -> Result<()> {
        for (index, step) in self.chain.moves.iter().enumerate() {
            let end = |state: usize| {
                Some(End {
                    marking: &self.chain.markings[state],
                    runs: self.states[state].runs.as_ref()?,
                    summary: self.summary(state)?,
                })
            };
            if self.settlings[index].is_none()
                && let Some((from, to)) = end(step.from).zip(end(step.to))
            {
                let settling = Settling::probe(self.fast, &from, &to, self.budget(), self.options)?;
                if settling.remembers {
                    self.states[step.to].give_up();
                }
                self.settlings[index] = Some(settling);
            }
        }
        Ok(())
    }

    /// The time that the fast net takes to settle after the move with this index. It is 0 for a move from or to a
    /// state that is left out, whose bound covers it.
    fn time_to_settle(&self, index: usize) -> f64 {
        let step = &self.chain.moves[index];
        match (
            self.summary(step.from),
            self.summary(step.to),
            &self.settlings[index],
        ) {
            (Some(_), Some(to), Some(settling)) => settling.time.max(to.memory),
            _ => 0.0,
        }
    }

    /// Whether the intact net settles and shows how often each kind of fault comes, the time scales lie apart, and the
    /// states that are given up leave the figures any chance to converge.
    fn is_suited(&self, weights: &Weights) -> bool {
        let is_entered = |entries: &[_]| {
            let mut moves = self.chain.moves.iter().zip(&weights.rates);
            moves.any(|(step, rate)| {
                step.from == INTACT && entries.contains(&step.cause()) && mean(rate) > 0.0
            })
        };
        let degraded: f64 = weights.probabilities[INTACT + 1..].iter().sum();
        let transient: f64 = weights.transients.iter().sum();
        let states = self.states.iter().zip(&weights.probabilities);
        let given_up: f64 = states
            .filter(|(state, _)| state.is_given_up)
            .map(|(_, share)| share)
            .sum();
        self.summary(INTACT).is_some()
            && given_up <= MOST_BIAS
            && self
                .fast
                .groups
                .iter()
                .all(|group| is_entered(&group.entries))
            && transient <= MOST_TRANSIENT * degraded
    }

    /// The likeliest state that is yet to be simulated, while those together are too likely.
    fn likeliest_missing(&self, weights: &Weights) -> Option<usize> {
        let probability = |&state: &usize| weights.probabilities[state];
        let missing = || (0..self.states.len()).filter(|&state| self.states[state].runs.is_none());
        let total: f64 = missing().map(|state| probability(&state)).sum();
        if total <= MOST_LEFT_OUT * self.rule.precision {
            return None;
        }
        missing().max_by(|a, b| probability(a).total_cmp(&probability(b)))
    }
}
