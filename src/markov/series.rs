//! Solving one net after another, where each is much like the last.

use std::collections::VecDeque;

use super::SteadyState;
use super::generator::Generator;
use super::long_run::LongRun;
use super::solver::{Hint, Solver};
use super::space::{Explored, Rules};
use crate::base::{Options, Result, unless_slow};
use crate::net::{Net, Statistic};

/// The most solutions that a guess is extrapolated from.
const MEMORY: usize = 7;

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
    /// counted only if the reference or a measure needs one.
    pub fn solve(&mut self, net: &Net, options: &Options) -> Result<SteadyState> {
        let measured = net
            .measures
            .statistics
            .iter()
            .filter_map(|statistic| match statistic {
                Statistic::Throughput(t) => Some(*t),
                Statistic::Mean(_) => None,
            });
        let mut rules = Rules::new(net, options);
        rules.counts_immediates = measured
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
        let solve = |hint| LongRun::new(chain, &space.initial, hint, options);
        let hint = guess
            .as_deref()
            .zip(self.solver)
            .map(|(probabilities, solver)| Hint {
                probabilities,
                solver,
                needs_error: true,
            });
        let warm = match hint {
            Some(_) => unless_slow(solve(hint))?,
            None => None,
        };
        let long_run = warm.map_or_else(|| solve(None), Ok)?;
        let steady = SteadyState::new(&rules, space, &long_run);
        if options.has_memory_for(3 * chain.bytes() + (MEMORY + 14) * 8 * chain.len()) {
            self.remember(long_run);
            self.explored = Some(explored);
        }
        steady
    }

    fn remember(
        &mut self,
        LongRun {
            solution, classes, ..
        }: LongRun,
    ) {
        if solution.solver == Solver::Gth || !classes.is_empty() {
            return self.differences.clear();
        }
        let logarithms = solution
            .probabilities
            .into_iter()
            .map(|p| p.max(f64::MIN_POSITIVE).ln());
        self.differences.push_front(logarithms.collect());
        self.differences.truncate(MEMORY);
        let differences = self.differences.make_contiguous();
        for order in 1..differences.len() {
            let (lower, rest) = differences.split_at_mut(order);
            rest[0]
                .iter_mut()
                .zip(&lower[order - 1])
                .for_each(|(old, new)| *old = new - *old);
        }
        self.solver = Some(solution.solver);
    }

    /// The next solution, by Newton's extrapolation of whichever order best balances a sample of the states.
    /// A high order wins where the steps are even, and a low one after a jump.
    fn guess(&self, chain: &Generator) -> Option<Vec<f64>> {
        let value = |orders: usize, state: usize| {
            self.differences
                .range(..orders)
                .map(|each| each[state])
                .sum::<f64>()
                .min(1.0)
                .exp()
        };
        let imbalance = |orders: usize| -> f64 {
            let of = |state: usize| {
                let inflow: f64 = chain
                    .incoming(state)
                    .map(|(source, rate)| rate * value(orders, source))
                    .sum();
                (inflow / (chain.exits[state] * value(orders, state)))
                    .ln()
                    .abs()
                    .min(1e3)
            };
            (0..chain.len())
                .step_by(chain.len() / 500 + 1)
                .map(of)
                .sum()
        };
        let (_, best) = (1..=self.differences.len())
            .map(|orders| (imbalance(orders), orders))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((0..chain.len()).map(|state| value(best, state)).collect())
    }
}
