//! Solving one net after another, where each is much like the last: numerical continuation, with Newton's
//! backward differences as the predictor.

use std::collections::VecDeque;

use super::SteadyState;
use super::generator::Generator;
use super::long_run::LongRun;
use super::lumped;
use super::passage::solver_options;
use super::solver::{Hint, Solver};
use super::space::{Explored, Rules};
use crate::base::{Options, Result, unless_limited};
use crate::net::{Net, Statistic};

/// The most solutions that a guess is extrapolated from.
const MEMORY: usize = 7;

/// A series keeps its chain only if there is room for it twice over and for the next one, and for the
/// remembered solutions beside this many vectors of the solver.
const KEPT_CHAINS: usize = 3;
const SOLVER_VECTORS: usize = 14;

/// The states on which the guesses are compared.
const SAMPLE: usize = 500;

/// The most that one state counts against a guess, in the logarithm of its imbalance. It keeps a flow that
/// underflows from making every sum infinite.
const WORST_IMBALANCE: f64 = 1e3;

/// Keeps the state space for as long as only rates change, and starts each iteration near its answer.
#[derive(Default)]
pub(crate) struct Series {
    explored: Option<Explored>,
    /// The logarithms of the latest solution, and then their first, second and higher differences
    /// from the solutions before it.
    differences: VecDeque<Vec<f64>>,
    solver: Option<Solver>,
}

impl Series {
    /// As [`solve`](super::solve), to the same tolerance. The throughputs of immediate transitions are
    /// counted only if the reference, a measure or a journey needs one.
    pub fn solve(&mut self, net: &Net, options: &Options) -> Result<SteadyState> {
        lumped::steady_state(net, options, |net| self.solve_as_it_is(net, options))
    }

    fn solve_as_it_is(&mut self, net: &Net, options: &Options) -> Result<SteadyState> {
        if net.general_delay().is_some() {
            return super::regenerative::solve(net, options);
        }
        let measured = net
            .measures
            .statistics
            .iter()
            .filter_map(|statistic| match statistic {
                Statistic::Throughput(t) => Some(*t),
                Statistic::Mean(_) | Statistic::Passage(..) => None,
            });
        let mut rules = Rules::new(net, options);
        rules.counts_immediates = !net.journeys.is_empty()
            || measured
                .chain(net.reference_id())
                .any(|t| !net[t].is_timed());
        let reused = match self.explored.take() {
            Some(explored) => explored.rerated(&rules)?,
            None => None,
        };
        if reused.is_none() {
            self.differences.clear();
        }
        let explored = reused.map_or_else(|| Explored::new(&rules), Ok)?;
        let space = &explored.space;
        let chain = &space.generator;
        let guess = self.guess(chain);
        let solver_options = solver_options(net, options);
        let solve = |hint| LongRun::new(chain, &space.initial, hint, &solver_options);
        let hint = guess
            .as_deref()
            .zip(self.solver)
            .map(|(probabilities, solver)| Hint {
                probabilities,
                solver,
                needs_error: true,
            });
        let warm = match hint {
            Some(_) => unless_limited(solve(hint))?,
            None => None,
        };
        let long_run = warm.map_or_else(|| solve(None), Ok)?;
        let steady = SteadyState::new(&rules, space, &long_run);
        let vectors = (MEMORY + SOLVER_VECTORS) * size_of::<f64>() * chain.len();
        if options.has_memory_for(KEPT_CHAINS * chain.bytes() + vectors) {
            self.remember(long_run);
            self.explored = Some(explored);
        }
        steady
    }

    fn remember(&mut self, long_run: LongRun) {
        let solution = long_run.solution;
        // Only an iteration on the whole chain takes a guess.
        if solution.solver == Solver::Gth || !long_run.classes.is_empty() {
            self.differences.clear();
            return;
        }
        let logarithms = solution
            .probabilities
            .into_iter()
            .map(|p| p.max(f64::MIN_POSITIVE).ln());
        self.differences.push_front(logarithms.collect());
        self.differences.truncate(MEMORY);
        // Each old difference has moved up one order, and becomes the new one below it less itself.
        let differences = self.differences.make_contiguous();
        for order in 1..differences.len() {
            let (lower, higher) = differences.split_at_mut(order);
            for (old, new) in higher[0].iter_mut().zip(&lower[order - 1]) {
                *old = new - *old;
            }
        }
        self.solver = Some(solution.solver);
    }

    /// The next solution, by Newton's extrapolation of whichever order best balances a sample of the states.
    /// A high order wins where the steps are even, and a low one after a jump.
    fn guess(&self, chain: &Generator) -> Option<Vec<f64>> {
        let (_, best) = (1..=self.differences.len())
            .map(|orders| (self.imbalance(chain, orders), orders))
            .min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        Some(
            (0..chain.len())
                .map(|state| self.extrapolated(best, state))
                .collect(),
        )
    }

    /// A state's probability from the first few orders of differences. It is capped, so that it cannot overflow.
    fn extrapolated(&self, orders: usize, state: usize) -> f64 {
        let logarithm: f64 = self
            .differences
            .range(..orders)
            .map(|each| each[state])
            .sum();
        logarithm.min(1.0).exp()
    }

    /// How far the flows into and out of a sample of the states differ under that guess.
    fn imbalance(&self, chain: &Generator, orders: usize) -> f64 {
        let mut imbalance = 0.0;
        for state in (0..chain.len()).step_by(chain.len() / SAMPLE + 1) {
            let inflow: f64 = chain
                .incoming(state)
                .map(|(source, rate)| rate * self.extrapolated(orders, source))
                .sum();
            let outflow = chain.exits[state] * self.extrapolated(orders, state);
            imbalance += (inflow / outflow).ln().abs().min(WORST_IMBALANCE);
        }
        imbalance
    }
}
