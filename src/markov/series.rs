//! Solving one net after another, where each is much like the last.

use std::collections::VecDeque;

use super::SteadyState;
use super::generator::Generator;
use super::long_run::LongRun;
use super::solver::{Hint, Solver};
use super::space::{Explored, Rules};
use crate::base::{Named, Options, Result, unless_slow};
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

/// The part of a steady state that a series is for.
pub(crate) struct Figures {
    /// That of the reference transition.
    pub throughput: f64,
    pub measures: Named<f64>,
    pub warnings: Vec<String>,
}

impl Series {
    /// As [`solve`](super::solve), to the same tolerance.
    pub fn solve(&mut self, net: &Net, options: &Options) -> Result<Figures> {
        let measured = net.measures.statistics.iter().filter_map(|statistic| {
            if let Statistic::Throughput(t) = statistic {
                Some(*t)
            } else {
                None
            }
        });
        let mut rules = Rules::new(net, options);
        rules.counts_immediates = measured
            .chain([net.reference_id()?])
            .any(|t| !net[t].is_timed());
        let reused = self
            .explored
            .take()
            .map(|explored| explored.rerated(&rules))
            .transpose()?
            .flatten();
        if reused.is_none() {
            self.differences.clear();
        }
        let explored = reused.map_or_else(|| Explored::new(&rules), Ok)?;
        let space = &explored.space;
        let (chain, guess) = (&space.generator, self.guess(&space.generator));
        let solve = |hint| LongRun::new(chain, &space.initial, hint, options);
        let hint = guess
            .as_deref()
            .zip(self.solver)
            .map(|(probabilities, solver)| Hint {
                probabilities,
                solver,
                needs_error: true,
            });
        let warm = hint
            .map(|hint| unless_slow(solve(Some(hint))))
            .transpose()?
            .flatten();
        let long_run = warm.map_or_else(|| solve(None), Ok)?;
        let steady = SteadyState::new(&rules, space, &long_run);
        if options.has_memory_for(3 * chain.bytes() + (MEMORY + 14) * 8 * chain.len()) {
            self.remember(long_run);
            self.explored = Some(explored);
        }
        steady.map(|steady| Figures {
            throughput: steady.reference_throughput(),
            measures: steady.measures,
            warnings: steady.warnings,
        })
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
