//! The true throughput of one design after another, within a fixed amount of work.

use rustc_hash::FxHashMap;

use super::market::Market;
use super::{Design, reaches};
use crate::base::{ErrorKind, Options, Result, Tokens, error};
use crate::markov::solve;
use crate::net::Net;
use crate::simulation::{Estimate, Simulation, simulate_until};

/// How far a search goes. Work is counted, not timed, so that one call always gives one result.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// A design with more markings is simulated.
    pub states: usize,
    /// In simulated firings.
    pub work: u64,
}

/// What a marking of a solved chain, and a node of a linear program, cost in firings.
const STATE_WORK: u64 = 60;
const NODE_WORK: u64 = 400;

#[derive(Clone, Copy)]
pub(super) enum Truth {
    Exact(f64),
    Simulated(Estimate),
    /// It can deadlock, stops time, or does not settle.
    Unusable,
}

impl Truth {
    pub fn holds(self, target: f64) -> bool {
        match self {
            Self::Exact(exact) => reaches(exact, target),
            _ => self.least() >= target,
        }
    }

    pub fn value(self) -> f64 {
        if let Self::Simulated(estimate) = self {
            estimate.mean
        } else {
            self.least()
        }
    }

    /// What it is known to reach.
    pub fn least(self) -> f64 {
        match self {
            Self::Exact(exact) => exact,
            Self::Simulated(estimate) => estimate.low,
            Self::Unusable => 0.0,
        }
    }

    pub fn record_in(self, design: &mut Design) {
        match self {
            Self::Exact(exact) => design.exact = Some(exact),
            Self::Simulated(estimate) => design.simulated = Some(estimate.below(design.bound)),
            Self::Unusable => {}
        }
    }
}

pub(super) struct Oracle<'a> {
    market: &'a Market<'a>,
    net: Net,
    options: &'a Options,
    effort: Effort,
    /// The work that it may still do.
    pub left: u64,
    /// The number of answers that were not exact.
    pub simulations: usize,
    /// A design with at least the tokens of one of these is not explored again.
    too_large: Vec<Vec<Tokens>>,
    known: FxHashMap<Vec<u64>, Truth>,
    seeds: fastrand::Rng,
}

impl<'a> Oracle<'a> {
    pub fn new(market: &'a Market, effort: Effort, options: &'a Options) -> Self {
        let (net, seeds) = (
            market.laws.net.without_measures(),
            fastrand::Rng::with_seed(options.seed),
        );
        Self {
            market,
            net,
            options,
            effort,
            left: effort.work,
            simulations: 0,
            too_large: Vec::new(),
            known: FxHashMap::default(),
            seeds,
        }
    }

    pub fn only_simulates(&self) -> bool {
        self.effort.states == 0
    }

    pub fn has_simulated(&self) -> bool {
        self.simulations > 0
    }

    /// Fails with a `Limit` once the work or the time is used up.
    pub fn charge_for_program(&mut self) -> Result<()> {
        self.options
            .check_time(|| "while searching for a design".into())?;
        if self.left == 0 {
            return Err(error!(Limit, "the search has done all its work"));
        }
        self.spend(NODE_WORK * (self.net.places.len() + self.net.transitions.len()) as u64);
        Ok(())
    }

    fn spend(&mut self, work: u64) {
        self.left = self.left.saturating_sub(work);
    }

    /// The truth, as far as is needed to tell whether it reaches `target`.
    pub fn ask(&mut self, amounts: &[f64], target: f64) -> Result<Truth> {
        let key: Vec<u64> = amounts.iter().map(|amount| amount.to_bits()).collect();
        self.charge_for_program()?;
        self.options.report("designs", self.known.len(), None);
        // A simulation that stopped early for another target may be too rough for this one.
        let is_rough = |found: &Estimate| {
            (found.low..found.high).contains(&target)
                && found.half_width() > 2.0 * self.options.precision * target
        };
        if let Some(&truth) = self
            .known
            .get(&key)
            .filter(|truth| !matches!(truth, Truth::Simulated(found) if is_rough(found)))
        {
            return Ok(truth);
        }
        let net = self.market.choice(amounts).apply(&self.net);
        let truth = self
            .solve(&net)?
            .map_or_else(|| self.simulate(&net, target, 1.0), Ok)?;
        self.known.insert(key, truth);
        Ok(truth)
    }

    /// A second, independent and closer look at a design that was picked for a good simulation.
    pub fn confirm(&mut self, amounts: &[f64], target: f64) -> Result<Truth> {
        self.simulate(&self.market.choice(amounts).apply(&self.net), target, 0.25)
    }

    fn quiet_options(&self) -> Options {
        Options {
            max_states: Some(self.effort.states),
            ..self.options.shared_among(1)
        }
    }

    fn solve(&mut self, net: &Net) -> Result<Option<Truth>> {
        let tokens = net.initial();
        if self.too_large.iter().any(|large| {
            large
                .iter()
                .zip(&tokens)
                .all(|(large, tokens)| large <= tokens)
        }) {
            return Ok(None);
        }
        match solve(net, &self.quiet_options()) {
            Ok(steady) => {
                self.spend(STATE_WORK * steady.states as u64);
                Ok(Some(Truth::Exact(steady.reference_throughput())))
            }
            Err(error) if error.kind() == ErrorKind::TimelessLoop => Ok(Some(Truth::Unusable)),
            Err(error) if error.calls_for_simulation() => {
                self.spend(STATE_WORK * self.effort.states.min(100_000) as u64);
                self.too_large
                    .extend((error.kind() != ErrorKind::NoConvergence).then_some(tokens));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// `closeness` scales the precision.
    fn simulate(&mut self, net: &Net, target: f64, closeness: f64) -> Result<Truth> {
        let firings = (self.effort.work as f64 / 24.0 / closeness)
            .max(4.0 * self.effort.work.min(25_000_000) as f64) as u64;
        let (seed, precision) = (self.seeds.u64(..), self.options.precision * closeness);
        // The limit on one design's firings is the search's own; the user's is that on all of them.
        let options = Options {
            seed,
            precision,
            max_firings: Some(firings),
            ..self.options.shared_among(1)
        };
        self.simulations += 1;
        let is_decided = |simulation: &Simulation| {
            simulation
                .reference_throughput()
                .is_some_and(|found| (found.mean - target).abs() > 1.5 * found.half_width())
        };
        let simulation = match simulate_until(net, &is_decided, &options) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Deadlock | ErrorKind::TimelessLoop | ErrorKind::Unbounded
                ) =>
            {
                None
            }
            result => Some(result?),
        };
        self.spend(
            simulation
                .as_ref()
                .map_or(100_000, |simulation| simulation.firings),
        );
        let estimate = simulation
            .filter(|simulation| simulation.is_settled)
            .and_then(|simulation| simulation.reference_throughput());
        Ok(estimate.map_or(Truth::Unusable, Truth::Simulated))
    }
}
