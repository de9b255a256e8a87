//! Journeys: the time that a job takes from one firing to another.
//!
//! Tokens have no identity, so a job is found from the arcs: see [`follow`](super::follow). The mean time then comes
//! from the law of Little (1961). Its distribution needs the order of the jobs too: they leave a place where they
//! wait in the order in which they came, and among those in service at once, the one whose delay ends goes on.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::follow::Arcs;
use super::{
    Blueprint, Expr, Formula, Net, Operator, Order, PlaceId, Reachable, Scope, Statistic, Timing,
    TransitionId,
};
use crate::base::{Name, OrderDoubt, Result, Tokens, Undefined, Warning, error};

/// A journey as the model states it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JourneySpec {
    pub name: Name,
    pub from: Vec<Name>,
    pub to: Vec<Name>,
    /// The transitions by which a job leaves without arriving.
    pub lost: Vec<Name>,
    /// The transitions that take any job of their place, and not one of the first.
    pub random: Vec<Name>,
    /// Places whose tokens are not the job, such as those of a branch that runs beside it.
    pub ignored: Vec<Name>,
}

/// `mean(J)`, `percentile(J, 99)` or `within(J, 20)`, as a formula states it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JourneyCall {
    pub journey: Name,
    pub function: JourneyFunction,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum JourneyFunction {
    Mean,
    Percentile(Formula),
    Within(Formula),
}

/// A figure of the distribution of a journey's time. A job that is lost takes for ever.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Passage {
    /// The least time within which this share of the jobs arrive. The share lies strictly between 0 and 1.
    Quantile(f64),
    /// The share of the jobs that arrive within this time.
    Within(f64),
}

/// A journey of a net, or why its jobs cannot be followed. That is an error only for what needs the journey.
#[derive(Clone, Debug)]
pub(crate) struct NamedJourney {
    pub name: Arc<str>,
    pub journey: Result<Arc<Journey>>,
    /// What to keep in mind when reading its percentiles and shares.
    doubts: Vec<Warning>,
}

/// The way of a job through the net.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journey {
    /// The places in which each token is one job on its way, in ascending order.
    pub places: Vec<PlaceId>,
    /// What each transition does that has a part in it. A large net may have many short journeys.
    pub moves: BTreeMap<TransitionId, Move>,
}

/// What one firing does to the jobs of a journey. It takes at most one, and gives at most one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Move {
    /// The place from which it takes a job.
    pub from: Option<PlaceId>,
    /// The place at the back of which it puts a job.
    pub to: Option<PlaceId>,
    /// Whether the job that it puts in `to` is a new one. If not, that is the job that it took.
    pub starts: bool,
    /// How the journey of the job that it takes ends, if it does. A firing may both end one and start one.
    pub end: Option<End>,
    /// Whether it takes any job in `from`, each as likely as the others, whatever its servers.
    pub takes_any: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Arrived,
    Lost,
}

/// What a net does in the long run, or in one of its closed classes.
#[derive(Default)]
pub(crate) struct Fate {
    /// The places that have tokens at times.
    pub marked: FxHashSet<PlaceId>,
    /// The transitions that go on firing.
    pub firing: FxHashSet<TransitionId>,
}

impl Fate {
    /// That of the closed class around a marking. `None` if it has more than `most` markings.
    pub fn around(net: &Net, marking: &[Tokens], most: usize) -> Result<Option<Self>> {
        let mut fate = Self::default();
        let mut reachable = Reachable::new(net);
        let mut next = reachable.intern(marking);
        while next < reachable.len() {
            if reachable.len() > most {
                return Ok(None);
            }
            fate.marked
                .extend(reachable.marked(next).iter().map(|&(p, _)| p));
            fate.firing
                .extend(reachable.expand(next)?.into_iter().map(|(t, ..)| t));
            next += 1;
        }
        Ok(Some(fate))
    }
}

impl JourneySpec {
    /// The lists of transitions.
    pub fn transitions_mut(&mut self) -> [&mut Vec<Name>; 4] {
        [
            &mut self.from,
            &mut self.to,
            &mut self.lost,
            &mut self.random,
        ]
    }

    /// What each transition does, but for its places.
    fn roles(&self, scope: &Scope) -> Result<BTreeMap<TransitionId, Move>> {
        let mut moves = BTreeMap::<TransitionId, Move>::new();
        for name in &self.from {
            moves.entry(scope.transition(name)?).or_default().starts = true;
        }
        for name in &self.to {
            moves.entry(scope.transition(name)?).or_default().end = Some(End::Arrived);
        }
        for name in &self.random {
            moves.entry(scope.transition(name)?).or_default().takes_any = true;
        }
        for name in &self.lost {
            let end = &mut moves.entry(scope.transition(name)?).or_default().end;
            if end.replace(End::Lost) == Some(End::Arrived) {
                let journey = &self.name;
                return Err(error!(
                    Model,
                    "journey `{journey}` has `{name}` after both `to` and `lost`"
                )
                .at(&name.span));
            }
        }
        Ok(moves)
    }
}

impl JourneyFunction {
    pub fn argument(&self) -> Option<&Formula> {
        match self {
            Self::Mean => None,
            Self::Percentile(argument) | Self::Within(argument) => Some(argument),
        }
    }

    pub fn argument_mut(&mut self) -> Option<&mut Formula> {
        match self {
            Self::Mean => None,
            Self::Percentile(argument) | Self::Within(argument) => Some(argument),
        }
    }
}

impl JourneyCall {
    /// The index of its journey, and its value in terms of what an engine finds.
    pub(super) fn statistics(
        &self,
        journeys: &[NamedJourney],
        scope: &Scope,
    ) -> Result<(usize, Expr<Statistic>)> {
        let name = &self.journey;
        let Some(&index) = scope.journeys.get(&**name) else {
            return Err(error!(Model, "unknown journey `{name}`")
                .at(&name.span)
                .with_help(format!(
                    "declare it with `journey {name} from TRANSITION to TRANSITION`"
                ))
                .suggesting(name, journeys.iter().map(|known| &*known.name)));
        };
        let passage = match (&self.function, &journeys[index].journey) {
            (JourneyFunction::Mean, Ok(journey)) => return Ok((index, journey.mean())),
            // No engine gets to it: it is there for `require_journeys` to find.
            (JourneyFunction::Mean, Err(_)) => Passage::Within(0.0),
            (JourneyFunction::Percentile(percent), _) => {
                let what = format_args!("the percentile of `{name}`");
                // Less than 1 is far more likely a share, and would let nearly any design pass.
                let is_valid = |percent| (1.0..100.0).contains(&percent);
                let range = "at least 1 and below 100, as in 95 for the 95th percentile";
                let percent = scope.checked(percent, &what, range, is_valid)?;
                Passage::Quantile(percent / 100.0)
            }
            (JourneyFunction::Within(limit), _) => Passage::Within(
                scope.non_negative(limit, &format_args!("the time limit for `{name}`"))?,
            ),
        };
        Ok((index, Expr::leaf(Statistic::Passage(index, passage))))
    }
}

impl Journey {
    /// What a firing of any transition does to its jobs.
    pub fn step(&self, t: TransitionId) -> Move {
        self.moves.get(&t).copied().unwrap_or_default()
    }

    /// The transitions by which a job arrives or is lost.
    pub fn ends(&self) -> impl Iterator<Item = TransitionId> {
        let ending = self.moves.iter().filter(|(_, step)| step.end.is_some());
        ending.map(|(&t, _)| t)
    }

    /// A place that holds jobs in a fate, from which the transitions that fire there lead to no end.
    fn dead_end(&self, fate: &Fate) -> Option<PlaceId> {
        let mut feeders = FxHashMap::<PlaceId, Vec<PlaceId>>::default();
        let mut pending = Vec::new();
        for (&t, step) in &self.moves {
            match (step.from, step.to, step.end) {
                _ if !fate.firing.contains(&t) => {}
                (Some(from), _, Some(_)) => pending.push(from),
                (Some(from), Some(to), None) => feeders.entry(to).or_default().push(from),
                _ => {}
            }
        }
        let mut leads_on = FxHashSet::default();
        while let Some(place) = pending.pop() {
            leads_on.insert(place);
            pending.extend(feeders.remove(&place).unwrap_or_default());
        }
        let mut places = self.places.iter().copied();
        places.find(|&place| fate.marked.contains(&place) && !leads_on.contains(&place))
    }

    /// Little's law: the mean number of jobs on their way, over the rate at which they leave.
    pub fn mean(&self) -> Expr<Statistic> {
        let jobs = sum(self.places.iter().copied());
        let departures = sum(self.ends().map(Statistic::Throughput));
        Expr::leaf(Statistic::Mean(jobs)).apply(Operator::Div, [departures])
    }
}

fn sum<L>(leaves: impl Iterator<Item = L>) -> Expr<L> {
    let sum = leaves
        .map(Expr::leaf)
        .reduce(|sum, next| sum.apply(Operator::Add, [next]));
    sum.unwrap_or(Expr::number(0.0))
}

impl Blueprint {
    pub(super) fn follow_journeys(&self, net: &Net, scope: &Scope) -> Result<Vec<NamedJourney>> {
        let mut journeys: Vec<NamedJourney> = Vec::new();
        if self.journeys.is_empty() {
            return Ok(journeys);
        }
        let arcs = Arcs::of(net);
        for spec in &self.journeys {
            let name = &spec.name;
            let ignored = spec.ignored.iter().map(|place| scope.place(place));
            let ignored = ignored.collect::<Result<Vec<_>>>()?;
            let journey = arcs.follow(name, spec.roles(scope)?, &ignored);
            journeys.push(NamedJourney {
                name: name.text.clone(),
                doubts: journey
                    .iter()
                    .flat_map(|journey| self.doubts(net, name, journey))
                    .collect(),
                journey: journey.map(Arc::new),
            });
        }
        Ok(journeys)
    }

    /// The transitions whose text suggests another order of service than the one that they have.
    fn doubts(&self, net: &Net, name: &Name, journey: &Journey) -> Vec<Warning> {
        let mut takers = FxHashMap::<PlaceId, usize>::default();
        for place in journey.moves.values().filter_map(|step| step.from) {
            *takers.entry(place).or_default() += 1;
        }
        let mut doubts = Vec::new();
        for (&id, step) in &journey.moves {
            let (spec, t) = (&self.transitions[id.index()], &net[id]);
            let Some(place) = step.from.filter(|_| t.is_timed() && !step.takes_any) else {
                continue;
            };
            let reads_jobs = |speed: &Expr<PlaceId>| speed.leaves().any(|&read| read == place);
            let can_lose_one_timer =
                t.delay.is_some() && t.timing != Timing::Timed { servers: 1 } && takers[&place] > 1;
            let doubt = if spec.servers.is_none() && t.speed.varying().is_some_and(reads_jobs) {
                OrderDoubt::RateReadsQueue
            } else if spec.order == Some(Order::Lifo) && !can_lose_one_timer {
                OrderDoubt::LifoIsIdle
            } else {
                continue;
            };
            doubts.push(Warning::OrderOfService {
                journey: name.to_string(),
                transition: t.name.to_string(),
                doubt,
            });
        }
        doubts
    }
}

impl Net {
    /// The journey with this index, if its jobs can be followed.
    pub(crate) fn journey(&self, index: usize) -> Result<&Journey> {
        self.journeys[index]
            .journey
            .as_deref()
            .map_err(Clone::clone)
    }

    /// The journeys of which a measure needs more than the mean, each with the indices of those statistics.
    pub(crate) fn passages(&self) -> BTreeMap<usize, Vec<(usize, Passage)>> {
        let mut passages = BTreeMap::<usize, Vec<_>>::new();
        for (index, statistic) in self.measures.statistics.iter().enumerate() {
            if let Statistic::Passage(journey, passage) = *statistic {
                passages.entry(journey).or_default().push((index, passage));
            }
        }
        passages
    }

    /// What to keep in mind when reading the percentiles and shares that the measures use.
    pub(crate) fn doubts_on_order(&self) -> impl Iterator<Item = Warning> {
        let journeys = self.passages().into_keys();
        journeys.flat_map(|index| self.journeys[index].doubts.iter().cloned())
    }

    /// A warning for each journey of which only some jobs end, and for each measure that needs its mean. Little's law
    /// would add the endless wait of the others to it. The `fates` are what may become of the net.
    pub(crate) fn stranded_jobs(&self, fates: &[Fate]) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut is_stranded = vec![false; self.journeys.len()];
        for (index, named) in self.journeys.iter().enumerate() {
            let Ok(journey) = &named.journey else {
                continue;
            };
            let can_end = |fate: &Fate| journey.ends().any(|t| fate.firing.contains(&t));
            if fates.iter().any(can_end)
                && let Some(place) = fates.iter().find_map(|fate| journey.dead_end(fate))
            {
                is_stranded[index] = true;
                warnings.push(Warning::Stranded {
                    journey: named.name.to_string(),
                    place: self[place].name.to_string(),
                });
            }
        }
        let measures = &self.measures;
        let mut statistics = vec![0.0; measures.statistics.len()];
        for (&statistic, _) in measures
            .of_means
            .iter()
            .filter(|&(_, &journey)| is_stranded[journey])
        {
            statistics[statistic] = f64::NAN;
        }
        let needs = measures
            .names()
            .zip(measures.undefined_statistics(&statistics));
        warnings.extend(needs.filter(|(_, need)| need.is_some()).map(|(name, _)| {
            Warning::Undefined {
                measure: name.into(),
                time: None,
                cause: Undefined::Stranded,
            }
        }));
        warnings
    }

    /// Fails if a measure needs a journey whose jobs cannot be followed.
    pub(crate) fn require_journeys(&self) -> Result<()> {
        for statistic in &self.measures.statistics {
            if let Statistic::Passage(index, _) = *statistic {
                self.journey(index)?;
            }
        }
        Ok(())
    }
}
