//! Intervals that hold whatever the solver did.
//!
//! Since `π·Q = 0`, the reward `r + Q·h` has the same mean as `r` for any vector `h`. So that mean lies
//! between its least and greatest entry. A good `h` makes the entries nearly equal. How it was found
//! does not matter: a poor one only widens the interval.

use serde::Serialize;
use twofloat::TwoFloat;

use super::generator::{Generator, State};
use super::long_run::{LongRun, Restarted, restricted};
use super::solver::{Hint, Solver, Stationary, likeliest, normalise, stationary};
use super::space::Space;
use crate::base::{ErrorKind, Options, Result};
use crate::net::{Measures, Node, Operator, Term};

/// A range that contains the true value, but for the rounding of the rates themselves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The true value is at least this.
    pub low: f64,
    /// The true value is at most this.
    pub high: f64,
}

/// The rates were rounded when they were worked out, so an interval gives way by this share.
const GIVE: f64 = 1e-13;

const MOST_ROUNDS: usize = 24;

/// A tilt is relative, so it needs a probability for every state. Rarer ones are topped up to this.
const TRICKLE: f64 = 1e-150;

/// The long-run mean of `reward` over the states.
pub(super) fn enclose(
    space: &Space,
    long_run: &LongRun,
    reward: &[f64],
    options: &Options,
) -> Result<Interval> {
    let (chain, solution) = (&space.generator, &long_run.solution);
    let mut positions = vec![State::MAX; chain.len()];
    let mut within = |states: &[State]| {
        let pick = |values: &[f64]| {
            states
                .iter()
                .map(|&state| values[state as usize])
                .collect::<Vec<_>>()
        };
        Poisson::new(
            &restricted(chain, states, &mut positions),
            &pick(&solution.probabilities),
            solution.solver,
            &pick(reward),
        )
        .enclose(options)
    };
    let Interval { low, high } = match &long_run.classes[..] {
        [] => Poisson::new(chain, &solution.probabilities, solution.solver, reward)
            .enclose(options)?,
        [only] => within(&only.states)?,
        classes => mixture(
            space,
            long_run,
            &classes
                .iter()
                .map(|class| within(&class.states))
                .collect::<Result<Vec<_>>>()?,
            options,
        )?,
    };
    Ok(Interval {
        low: low - GIVE * low.abs(),
        high: high + GIVE * high.abs(),
    })
}

/// The mean over several closed classes is a ratio of two means of the restarted chain: the flow into
/// the classes weighted by their values, and the flow itself.
fn mixture(
    space: &Space,
    long_run: &LongRun,
    values: &[Interval],
    options: &Options,
) -> Result<Interval> {
    let classes: Vec<&[State]> = long_run
        .classes
        .iter()
        .map(|class| &class.states[..])
        .collect();
    let restarted = Restarted::new(&space.generator, &space.initial, &classes, options)?;
    let Stationary {
        probabilities,
        solver,
        ..
    } = stationary(&restarted.chain, None, options)?;
    let least = values.iter().map(|value| value.low).fold(0.0, f64::min);
    let flow = |weight: &dyn Fn(&Interval) -> f64| {
        let mut reward = vec![0.0; restarted.chain.len()];
        for (class, value) in classes.iter().zip(values) {
            restarted
                .entries(class)
                .for_each(|(state, rate)| reward[state] += rate * weight(value));
        }
        Poisson::new(&restarted.chain, &probabilities, solver, &reward).enclose(options)
    };
    let (all, low, high) = (
        flow(&|_| 1.0)?,
        flow(&|value| value.low - least)?,
        flow(&|value| value.high - least)?,
    );
    let most = values.iter().map(|value| value.high).fold(least, f64::max);
    Ok(Interval {
        low: least + low.low / all.high,
        high: (least + high.high / all.low).min(most),
    })
}

/// An interval for each measure, from those of the statistics, where plain arithmetic gives one.
pub(super) fn intervals(measures: &Measures, statistics: &[Interval]) -> Vec<Option<Interval>> {
    let mut intervals: Vec<Option<Interval>> = vec![None; measures.definitions.len()];
    for &index in &measures.order {
        intervals[index] =
            measures.definitions[index]
                .1
                .fold(|node: Node<Term, Option<Interval>>| match node {
                    Node::Number(value) => Some(Interval {
                        low: value,
                        high: value,
                    }),
                    Node::Leaf(&Term::Statistic(index)) => Some(statistics[index]),
                    Node::Leaf(&Term::Measure(index)) => intervals[index],
                    Node::Apply(operator, operands) => {
                        let (a, b) = (operands[0]?, operands[operands.len() - 1]?);
                        let is_monotone = matches!(
                            operator,
                            Operator::Add | Operator::Sub | Operator::Mul | Operator::Neg
                        ) || operator == Operator::Div
                            && (b.low > 0.0 || b.high < 0.0);
                        let corners = is_monotone.then(|| {
                            [
                                [a.low, b.low],
                                [a.low, b.high],
                                [a.high, b.low],
                                [a.high, b.high],
                            ]
                            .map(|pair| operator.apply(&pair))
                        })?;
                        Some(Interval {
                            low: corners.into_iter().reduce(f64::min)?.next_down(),
                            high: corners.into_iter().reduce(f64::max)?.next_up(),
                        })
                    }
                });
    }
    intervals
}

/// A reward of an irreducible chain, on its way to being constant.
struct Poisson<'a> {
    chain: &'a Generator,
    probabilities: Vec<f64>,
    solver: Solver,
    /// The flows `(source, target, flow)` that top up rare states, through an extra state 0.
    trickles: Vec<(State, State, f64)>,
    /// In double precision, since a rare reward is evened out by cancellation.
    reward: Vec<TwoFloat>,
}

impl<'a> Poisson<'a> {
    fn new(chain: &'a Generator, probabilities: &[f64], solver: Solver, reward: &[f64]) -> Self {
        let mut probabilities = probabilities.to_vec();
        normalise(&mut probabilities);
        Self {
            chain,
            probabilities,
            solver,
            trickles: Vec::new(),
            reward: reward.iter().map(|&value| value.into()).collect(),
        }
    }

    /// The solution of a chain whose states are these, after an extra state 0 that has a weight of about 1.
    fn solve_with_extra(
        &self,
        arcs: impl Iterator<Item = (State, State, f64)>,
        options: &Options,
    ) -> Result<Vec<f64>> {
        options.check_memory(8 * self.chain.bytes(), || {
            "while certifying the solution".into()
        })?;
        let chain = Generator::from_arcs(self.chain.len() + 1, arcs);
        if chain.exits[0] == 0.0 || chain.sources_of(0).is_empty() {
            return Err(super::solver::out_of_range());
        }
        let guess: Vec<f64> = [1.0].iter().chain(&self.probabilities).copied().collect();
        let hint = Hint {
            probabilities: &guess,
            solver: self.solver,
            needs_error: false,
        };
        let mut shares = stationary(&chain, Some(hint), options)?
            .probabilities
            .split_off(1);
        normalise(&mut shares);
        Ok(shares)
    }

    /// Lets the likeliest state feed all others, far too faintly to change `h`.
    fn top_up(&mut self, options: &Options) -> Result<()> {
        let (chain, pi) = (self.chain, &self.probabilities);
        let peak = likeliest(pi);
        let feeds = (1..)
            .zip(&chain.exits)
            .map(|(state, exit)| (0, state, TRICKLE * exit));
        let supply = TRICKLE * chain.exits.iter().sum::<f64>();
        let arcs = chain
            .arcs()
            .map(|(source, target, rate)| (source as State + 1, target as State + 1, rate));
        let arcs = arcs
            .chain(feeds.clone())
            .chain([(peak as State + 1, 0, supply / pi[peak])]);
        self.probabilities = self.solve_with_extra(arcs, options)?;
        self.trickles = feeds.chain([(peak as State + 1, 0, supply)]).collect();
        Ok(())
    }

    fn range(&self) -> Interval {
        let values = self.reward.iter().map(|value| value.hi());
        match values.clone().all(f64::is_finite) {
            true => Interval {
                low: values.clone().fold(f64::INFINITY, f64::min),
                high: values.fold(f64::NEG_INFINITY, f64::max),
            },
            false => Interval {
                low: f64::NEG_INFINITY,
                high: f64::INFINITY,
            },
        }
    }

    fn enclose(mut self, options: &Options) -> Result<Interval> {
        // A tilt is linear up to about its size, and is seen only above the solver's error.
        let ideal = if self.solver == Solver::Gth {
            1e-7
        } else {
            1e-5
        };
        let (mut best, mut rounding) = (self.range(), 0.0);
        if self.probabilities.iter().any(|&p| p < TRICKLE) {
            match self.top_up(options) {
                Err(error) if error.kind() == ErrorKind::NoConvergence => return Ok(best),
                result => result?,
            }
        }
        let mut strength = ideal
            * self
                .chain
                .exits
                .iter()
                .zip(&self.probabilities)
                .map(|(exit, p)| exit * p)
                .sum::<f64>();
        for _ in 0..MOST_ROUNDS {
            if best.high - best.low <= options.tolerance * best.low.abs().min(best.high.abs()) {
                break;
            }
            let (tilt, per_reward): (Vec<f64>, f64) = match self.tilt(strength, options) {
                Err(error) if error.kind() == ErrorKind::NoConvergence => break,
                result => result?,
            };
            let size = tilt
                .iter()
                .fold(1e-5 * ideal, |size: f64, tilt| size.max(tilt.abs()));
            strength *= ideal / size;
            if (1e-2 * ideal..0.03).contains(&size) {
                rounding += self.add_drift(&tilt, -per_reward.recip());
                let range = self.range();
                best = Interval {
                    low: best.low.max(range.low - rounding),
                    high: best.high.min(range.high + rounding),
                };
            }
        }
        Ok(best)
    }

    /// Finds `h` with the stationary solver, which copes with stiff chains.
    ///
    /// In the reversed chain, a faint extra state drains each state by its reward above the mean, and
    /// refills those below it. Each probability then tilts by a small share `f`, with `Q·f = ε·(r − mean)`
    /// to first order. Returns `f` and `ε`.
    fn tilt(&self, strength: f64, options: &Options) -> Result<(Vec<f64>, f64)> {
        let pi = &self.probabilities;
        let weighted = self
            .reward
            .iter()
            .zip(pi)
            .fold(TwoFloat::from(0.0), |sum, (reward, &p)| {
                sum + (*reward - self.reward[0]) * p
            });
        let rough = self.reward[0] + weighted;
        let excess: Vec<f64> = self
            .reward
            .iter()
            .map(|reward| (*reward - rough).hi())
            .collect();
        let mean: f64 = excess.iter().zip(pi).map(|(excess, p)| excess * p).sum();
        let largest = excess.iter().fold(f64::MIN_POSITIVE, |largest, excess| {
            largest.max((excess - mean).abs())
        });
        let extra = (1..).zip(&excess).zip(pi).map(|((state, excess), p)| {
            match (excess - mean) / largest {
                above @ 0.0.. => (state, 0, strength * above),
                below => (0, state, -below * p * strength),
            }
        });
        let reversed = self.chain.arcs().map(|(source, target, rate)| {
            (
                target as State + 1,
                source as State + 1,
                rate * (pi[source] / pi[target]),
            )
        });
        let weight = |state: State| state.checked_sub(1).map_or(1.0, |state| pi[state as usize]);
        let fed = self
            .trickles
            .iter()
            .map(|&(source, target, flow)| (target, source, flow / weight(target)));
        let shares = self.solve_with_extra(reversed.chain(extra).chain(fed), options)?;
        Ok((
            shares
                .iter()
                .zip(pi)
                .map(|(share, p)| share / p - 1.0)
                .collect(),
            strength / largest,
        ))
    }

    /// Adds `Q·h` to the reward, for `h = scale·tilt`. Returns a limit on the rounding.
    fn add_drift(&mut self, tilt: &[f64], scale: f64) -> f64 {
        let mut sizes: Vec<f64> = self.reward.iter().map(|reward| reward.hi().abs()).collect();
        for (source, target, rate) in self.chain.arcs() {
            let drift = TwoFloat::new_sub(scale * tilt[target], scale * tilt[source]) * rate;
            self.reward[source] += drift;
            sizes[source] += drift.hi().abs() + self.reward[source].hi().abs();
        }
        1e-31 * sizes.into_iter().fold(0.0, f64::max)
    }
}
