//! The runs of the fast net in one slow state.

use std::cell::OnceCell;

use super::fast_net::FastNet;
use crate::base::{Options, Result, Tokens};
use crate::net::{Expr, Net, PlaceId, Statistic, TransitionId, Wiring};
use crate::simulation::durations::Durations;
use crate::simulation::estimate::{Observed, REPLICATIONS, Sample};
use crate::simulation::jobs::Jobs;
use crate::simulation::passage::PassageTimes;
use crate::simulation::run::{Plan, Run};
use crate::simulation::steady::estimates::Estimator;
use crate::simulation::steady::replications::Replications;
use crate::simulation::stopping::StoppingRule;
use crate::structure::Flows;

/// What the runs of one state borrow. It is built when the state is first simulated.
pub(super) struct Storage<'a> {
    pub net: &'a OnceCell<Net>,
    pub plan: &'a OnceCell<Plan>,
    pub wiring: &'a OnceCell<Wiring<'a>>,
}

pub(super) struct FastRuns<'a> {
    pub replications: Replications<'a>,
    /// The delays that set off an entry, which are too rare to count.
    triggers: Vec<TransitionId>,
    /// About the time of one firing.
    pub first_horizon: f64,
}

/// The steady state of the fast net in one slow state.
pub(super) struct Summary {
    pub throughputs: Vec<Observed>,
    pub tokens: Vec<Observed>,
    /// By the index of the statistic, for those that are means.
    pub rewards: Vec<Option<Observed>>,
    /// By the index of the statistic, for those of a journey's time.
    pub journeys: Vec<Option<JourneyTimes>>,
    /// How often each transition is expected to fire in a unit of time.
    pub flows: Vec<Sample>,
    /// The longest autocorrelation time of a place.
    pub memory: f64,
}

pub(super) struct JourneyTimes {
    pub times: PassageTimes<'static>,
    /// Of all replications, in a unit of time.
    pub pooled: Durations,
    /// The jobs that end in a unit of time.
    pub flow: Sample,
    /// The mean number of jobs that get nowhere while the state lasts.
    pub stuck: f64,
}

impl<'a> FastRuns<'a> {
    pub fn new(
        fast: &FastNet,
        marking: &[Tokens],
        storage: &Storage<'a>,
        rule: &'a StoppingRule,
        options: &Options,
    ) -> Result<Self> {
        let net = storage.net.get_or_init(|| fast.starting_in(marking));
        let plan = storage
            .plan
            .get_or_init(|| Plan::new(net, net.measures.statistics.clone()));
        let wiring = storage.wiring.get_or_init(|| Wiring::new(&plan.net));
        let mut start = Run::new(plan, wiring)?;
        start.jobs = Jobs::for_measures(net, rule.precision)?;
        let mut replications = Replications::standing_still_allowed(net, rule, start, options)?;
        // What these lead to lies in other slow states, so their rarity hides nothing here.
        let triggers: Vec<TransitionId> = fast
            .entries
            .iter()
            .flat_map(|&(t, _)| fast.triggers(t))
            .flatten()
            .collect();
        for t in fast.slow_transitions().chain(triggers.iter().copied()) {
            replications.may_fire[t.index()] = false;
        }
        for (t, may_fire) in net.transitions.iter().zip(&mut replications.may_fire) {
            let is_fixed = |guard: &&Expr<PlaceId>| fast.are_constant(guard.leaves().copied());
            *may_fire &= t
                .guard
                .as_ref()
                .filter(is_fixed)
                .is_none_or(|guard| guard.at(marking) != 0.0);
        }
        Ok(Self {
            triggers,
            first_horizon: replications.horizon,
            replications,
        })
    }

    pub fn firings(&self) -> u64 {
        self.replications.firings()
    }

    /// Runs one more round within `budget` firings. Returns `false` if a limit cut it short.
    pub fn lengthen(&mut self, budget: u64, options: &Options) -> Result<bool> {
        self.replications.max_firings = self.replications.firings().saturating_add(budget);
        self.replications.lengthen(options)
    }

    /// Whether nothing has fired in all the time that counts, and nothing can.
    pub fn stands_still(&self) -> bool {
        let Replications {
            net, window, runs, ..
        } = &self.replications;
        let is_dead =
            |run: &Run| run.race.total_weight() == 0.0 && run.timers.next_time().is_infinite();
        runs.iter().all(is_dead) && net.transition_ids().all(|t| window.count(t) == 0.0)
    }

    /// The runs must have settled.
    pub fn summary(&self) -> Summary {
        let replications = &self.replications;
        let Replications { net, window, .. } = replications;
        let estimator = Estimator::new(replications);
        let mut summary = Summary {
            throughputs: net
                .transition_ids()
                .map(|t| estimator.throughput(t))
                .collect(),
            tokens: net.place_ids().map(|p| estimator.tokens(p)).collect(),
            rewards: Vec::new(),
            journeys: Vec::new(),
            flows: Vec::new(),
            memory: 0.0,
        };
        for (index, statistic) in net.measures.statistics.iter().enumerate() {
            summary.rewards.push(match statistic {
                Statistic::Mean(value) => Some(estimator.reward(index, value)),
                _ => None,
            });
            summary.journeys.push(match *statistic {
                Statistic::Passage(journey, _) => Some(self.journey_times(&estimator, journey)),
                _ => None,
            });
        }
        for t in net.transition_ids() {
            summary
                .flows
                .push(window.average(&|round| &round.expected[t.index()]));
        }
        if self.stands_still() {
            // No rare event is hidden where nothing can fire.
            let figures = summary.throughputs.iter_mut().chain(&mut summary.tokens);
            for figure in figures.chain(summary.rewards.iter_mut().flatten()) {
                figure.margin = 0.0;
            }
        }
        for t in &self.triggers {
            summary.throughputs[t.index()] = Observed {
                sample: summary.flows[t.index()],
                margin: 0.0,
            };
        }
        for p in net.place_ids() {
            summary.memory = summary.memory.max(window.autocorrelation_time(p));
        }
        summary
    }

    fn journey_times(&self, estimator: &Estimator, journey: usize) -> JourneyTimes {
        let window = &self.replications.window;
        let times = estimator.passage_times(journey).without_controls();
        let mut pooled = times.durations[0].emptied();
        for durations in &times.durations {
            pooled.add(durations, window.time().recip());
        }
        JourneyTimes {
            flow: std::array::from_fn(|run| times.durations[run].ended / window.length()),
            stuck: self.replications.outlasting(journey) as f64 / REPLICATIONS as f64,
            times,
            pooled,
        }
    }

    /// A test of whether a marking differs from those of the runs only by firings that go on in their steady state.
    pub fn recurrent_class(&self) -> Result<impl Fn(&[Tokens]) -> bool> {
        let Replications {
            net, window, runs, ..
        } = &self.replications;
        let mut steady = Net::clone(net);
        let mut is_enabled = net.transition_ids().map(|t| window.expected(t) > 0.0);
        steady
            .transitions
            .retain(|_| is_enabled.next() == Some(true));
        let laws = Flows::new(&steady)?;
        let own = &runs[0].tracker.marking;
        Ok(move |marking: &[Tokens]| {
            let difference = net
                .place_ids()
                .map(|p| (p, marking[p.index()] as i64 - own[p.index()] as i64));
            laws.worth(difference).is_empty()
        })
    }
}
