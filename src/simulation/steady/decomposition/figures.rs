//! The figures of the whole net, from those of the fast net in each slow state.
//!
//! Means and throughputs are mixed by time, and a measure is made from the mixtures. The jobs of a journey are
//! mixed by their flow. The interval for a percentile holds every time whose share may be the one asked for
//! (Woodruff, 1952).

use super::Decomposer;
use super::probe::Settling;
use super::slow_chain::INTACT;
use super::state::{JourneyTimes, Summary};
use super::weights::{Mixed, Weights};
use crate::net::{Expr, Passage, PlaceId, Statistic, Timing, TransitionId};
use crate::simulation::estimate::{Observed, REPLICATIONS, mean};

fn constant(value: f64, margin: f64) -> Observed {
    Observed {
        sample: [value; REPLICATIONS],
        margin,
    }
}

impl Decomposer<'_> {
    pub(super) fn statistic(&self, weights: &Weights, index: usize) -> Mixed {
        match &self.fast.whole.measures.statistics[index] {
            Statistic::Throughput(t) => self.throughput(weights, *t),
            Statistic::Mean(expr) => self.level(
                weights,
                expr,
                |summary| summary.rewards[index].as_ref(),
                |way| way.rewards[index],
            ),
            Statistic::Passage(_, passage) => self.passage(weights, index, *passage),
        }
    }

    pub(super) fn tokens(&self, weights: &Weights, p: PlaceId) -> Mixed {
        self.level(
            weights,
            &Expr::leaf(p),
            |summary| Some(&summary.tokens[p.index()]),
            |way| way.tokens[p.index()],
        )
    }

    pub(super) fn throughput(&self, weights: &Weights, t: TransitionId) -> Mixed {
        if !self.fast.slow_transitions().any(|slow| slow == t) {
            let most = self.most_flow(t);
            return self.simulated(
                weights,
                |summary| Some(&summary.throughputs[t.index()]),
                |way| way.counts[t.index()],
                |_| most,
            );
        }
        let mut values = vec![constant(0.0, 0.0); self.states.len()];
        for (step, rates) in self.chain.moves.iter().zip(&weights.rates) {
            let times = step.firings.iter().filter(|&&fired| fired == t).count();
            for (sum, rate) in values[step.from].sample.iter_mut().zip(rates) {
                *sum += times as f64 * rate;
            }
        }
        self.mix(weights, &values, false)
    }

    /// What the servers of a delay can do with the most tokens. The rest are taken to keep pace with the fastest.
    fn most_flow(&self, t: TransitionId) -> f64 {
        let net = self.fast.whole;
        let limit = |t: TransitionId| {
            let Timing::Timed { servers } = net[t].timing else {
                return None;
            };
            let degree = net[t]
                .inputs
                .places()
                .map(|p| self.fast.most[p.index()])
                .min();
            Some(net[t].speed.constant()? * degree.unwrap_or(1).min(servers) as f64)
        };
        if net[t].is_switched_off() {
            return 0.0;
        }
        limit(t).unwrap_or_else(|| net.transition_ids().filter_map(limit).fold(0.0, f64::max))
    }

    /// The mean of a function of the marking.
    fn level(
        &self,
        weights: &Weights,
        expr: &Expr<PlaceId>,
        pick: impl Fn(&Summary) -> Option<&Observed>,
        on_the_way: impl Fn(&Settling) -> f64,
    ) -> Mixed {
        let markings = &self.chain.markings;
        if self.fast.are_constant(expr.leaves().copied()) {
            let values = markings
                .iter()
                .map(|marking| constant(expr.at(marking), 0.0));
            return self.mix(weights, &values.collect::<Vec<_>>(), false);
        }
        // Its range is taken from the extremes: all jobs idle, and each fast place empty or full.
        let range = |state: usize| {
            let with = |tokens: &dyn Fn(PlaceId) -> u64| {
                expr.eval(|&p| {
                    let is_constant = self.fast.are_constant([p].into_iter());
                    (if is_constant {
                        markings[state][p.index()]
                    } else {
                        tokens(p)
                    }) as f64
                })
            };
            let idle = expr.at(&markings[state]);
            let extremes = [idle, with(&|_| 0), with(&|p| self.fast.most[p.index()])];
            let finite = extremes.into_iter().filter(|value| value.is_finite());
            if idle.is_finite() {
                finite.fold(1.0, |range, value| value.abs().max(range))
            } else {
                f64::INFINITY
            }
        };
        self.simulated(weights, pick, on_the_way, range)
    }

    /// A state that is left out takes the value of the intact one, and may be off by its `range` or by the most
    /// that was seen.
    fn simulated(
        &self,
        weights: &Weights,
        pick: impl Fn(&Summary) -> Option<&Observed>,
        on_the_way: impl Fn(&Settling) -> f64,
        range: impl Fn(usize) -> f64,
    ) -> Mixed {
        let value = |state| self.summary(state).and_then(&pick);
        let guess = value(INTACT).map_or(0.0, |intact| mean(&intact.sample));
        let seen = self
            .summaries()
            .filter_map(&pick)
            .map(|value| mean(&value.sample).abs());
        let most_seen = seen.fold(0.0, f64::max);
        let values = (0..self.states.len()).map(|state| match value(state) {
            Some(value) => value.clone(),
            None => constant(guess, range(state).max(most_seen)),
        });
        let values: Vec<Observed> = values.collect();
        let mut mixed = self.mix(weights, &values, true);
        mixed.bias += self.in_passing(weights, &values, on_the_way);
        mixed
    }

    fn passage(&self, weights: &Weights, index: usize, passage: Passage) -> Mixed {
        let journeys: Vec<Option<&JourneyTimes>> = (0..self.states.len())
            .map(|state| self.summary(state)?.journeys[index].as_ref())
            .collect();
        let unknown = || self.mix(weights, &vec![Observed::UNKNOWN; journeys.len()], false);
        let Some(intact) = journeys[INTACT].filter(|intact| intact.pooled.ended > 0.0) else {
            return unknown();
        };
        let mut pooled = intact.pooled.emptied();
        for (journey, &probability) in journeys.iter().zip(&weights.probabilities) {
            if let Some(journey) = journey {
                pooled.add(&journey.pooled, probability);
            }
        }
        let share = match passage {
            Passage::Within(limit) => {
                let share = pooled.within(limit) / pooled.ended;
                let observe = |journey: &JourneyTimes| journey.times.observe(passage);
                return self
                    .surplus(weights, &journeys, share, observe)
                    .mapped(share, 1.0);
            }
            Passage::Quantile(share) => share,
        };

        let middle = pooled.quantile(share);
        let end = middle.map_or(f64::INFINITY, |bin| bin.most);
        let surplus = self.surplus(weights, &journeys, share, |journey| {
            journey.times.share_up_to(end)
        });
        let share_error = surplus.half_width();
        let excess = mean(&surplus.sample);
        let Some(middle) = middle else {
            let are_too_many_lost = excess + share_error < 0.0;
            return if are_too_many_lost {
                surplus.mapped(f64::NAN, 0.0)
            } else {
                unknown()
            };
        };
        let time = middle.least.midpoint(middle.most);
        let Some((low, high)) = pooled
            .quantile(share - share_error)
            .zip(pooled.quantile(share + share_error))
        else {
            return Mixed {
                margin: f64::INFINITY,
                ..surplus.mapped(time, 1.0)
            };
        };
        let mut half_width = (time - low.least).max(high.most - time);
        if high.most > 0.0 {
            half_width += intact.times.rounding;
        }
        // More quick jobs make an earlier percentile.
        let slope = half_width / share_error.max(f64::EPSILON.sqrt());
        let mut mixed = surplus.mapped(time + slope * excess, -slope);
        mixed.margin += (half_width - mixed.half_width()).max(0.0);
        mixed
    }

    /// How far the share of all jobs that are quick lies above `share`, given that in each state.
    fn surplus(
        &self,
        weights: &Weights,
        journeys: &[Option<&JourneyTimes>],
        share: f64,
        observe: impl Fn(&JourneyTimes) -> Observed,
    ) -> Mixed {
        let rates: Vec<f64> = weights.rates.iter().map(mean).collect();
        let flows = journeys.iter().flatten().map(|journey| mean(&journey.flow));
        let most_flow = flows.fold(0.0, f64::max);
        let mut values = Vec::new();
        let mut all_jobs = 0.0;
        let mut unseen_jobs = 0.0;
        for (state, journey) in journeys.iter().enumerate() {
            let Some(journey) = journey else {
                values.push(constant(0.0, most_flow));
                continue;
            };
            let probability = weights.probabilities[state];
            let flow = mean(&journey.flow);
            all_jobs += probability * flow;
            // A job that waits for the state to end arrives in no fast net.
            unseen_jobs += probability * self.leaving_rate(&rates, state) * journey.stuck;
            if flow == 0.0 {
                values.push(constant(0.0, 0.0));
                continue;
            }
            let own = observe(journey);
            let own_share = mean(&own.sample);
            values.push(Observed {
                sample: std::array::from_fn(|run| {
                    flow * (own.sample[run] - own_share) + journey.flow[run] * (own_share - share)
                }),
                margin: flow * own.margin,
            });
        }
        let mut surplus = self.mix(weights, &values, true);
        surplus.bias += unseen_jobs;
        surplus.mapped(0.0, all_jobs.recip())
    }
}
