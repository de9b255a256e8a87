//! How one net performs: its bound, and its true figures where they come cheaply.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::Reading;
use super::goals::Asked;
use super::usage::Pools;
use crate::base::{Named, Result, Warning};
use crate::bound::Capacity;
use crate::evaluate::{Engine, Evaluation, Evaluator, Figure, Request};
use crate::net::{Net, Quantity};
use crate::simulation::Estimate;
use crate::sizing::Attainment;

/// The throughput of one net's reference transition, and what else its users see of it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// An upper bound. `None` if nothing in the structure limits it.
    pub bound: Option<f64>,
    /// What sets the bound.
    pub bottleneck: Vec<String>,
    /// The [tight bound](crate::tight_bound), from a brief search for what to track.
    pub tight_bound: Option<f64>,
    /// The true value, if the chain could be solved.
    pub exact: Option<f64>,
    /// The number of tangible markings, if it could and they fit this type.
    pub states: Option<usize>,
    /// Why it could not.
    pub no_exact: Option<String>,
    /// The true value as simulated, if it could not.
    pub simulated: Option<Estimate>,
    /// If the net is open: whether it can keep up with its arrivals.
    pub capacity: Option<Capacity>,
    /// The mean time of each of the model's journeys.
    pub journeys: Named<Reading>,
    /// As [`Usage::response_time`](crate::Usage::response_time).
    pub response_time: Option<Reading>,
    /// The model's measures, but for those that are undefined.
    pub measures: Named<Reading>,
    /// The model's goals, but for those whose value is not known. A warning names those.
    pub goals: Vec<Attainment>,
    #[serde(skip)]
    pub(crate) unknown_goals: Vec<String>,
    /// As [`Usage::utilisation`](crate::Usage::utilisation).
    pub utilisation: Named<Reading>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(super) notes: Vec<Warning>,
    /// The true throughput, of whichever kind.
    #[serde(skip)]
    pub(super) truth: Option<Figure>,
}

impl Performance {
    /// `net` is the model's own, and `asked` has the measures for its goals as well.
    pub(super) fn of(net: &Net, asked: &Asked, evaluator: &mut Evaluator) -> Result<Self> {
        let bound = evaluator.explained_bound(net)?;
        let (tight, _) = evaluator.tight_bound(net, bound.bound)?;
        let pools = Pools::of(&asked.net);
        let measures = asked.net.measures.definitions.len();
        let mut extras: Vec<Quantity> = (0..measures).map(Quantity::Measure).collect();
        extras.extend((0..net.journeys.len()).map(Quantity::Journey));
        extras.extend(pools.quantities.iter().cloned());
        let request = Request {
            extras: &extras,
            ..Request::throughput(Engine::TRUE)
        };
        let mut evaluation = evaluator.evaluate(&asked.net, request)?;
        simulate_what_the_chain_lacks(&asked.net, &mut evaluation, evaluator)?;
        // The warnings of the derived figures would name quantities that the user never wrote.
        let derived = evaluation
            .figures
            .split_off(evaluation.figures.len().min(1 + measures));

        let truth = evaluation
            .figure()
            .map(|figure| figure.below(tight.finite()));
        let mut notes = evaluation.warnings_beside(&bound);
        notes.retain(|note| match note {
            Warning::LostDigits { measure, .. } | Warning::Undefined { measure, .. } => {
                net.measures.names().any(|own| own == measure) || asked.has_goal_on(measure)
            }
            _ => true,
        });
        let is_overloaded = bound.capacity.as_ref().is_some_and(Capacity::is_overloaded);
        if let Some(cause) = evaluation
            .refusal(Engine::Simulation)
            .filter(|_| !is_overloaded)
        {
            notes.push(Warning::NotSimulated(cause.message().into()));
        }
        let mut performance = Self {
            bound: bound.bound,
            bottleneck: bound.bottleneck,
            tight_bound: tight.finite(),
            exact: truth.as_ref().and_then(Figure::exact),
            states: truth.as_ref().and_then(Figure::states),
            no_exact: evaluation
                .refusal(Engine::Chain)
                .map(|cause| cause.message().into()),
            simulated: truth.as_ref().and_then(Figure::simulated),
            capacity: bound.capacity,
            journeys: Named::default(),
            response_time: None,
            measures: Named::default(),
            goals: Vec::new(),
            unknown_goals: Vec::new(),
            utilisation: Named::default(),
            warnings: Vec::new(),
            notes,
            truth,
        };
        if let Some((throughput, measures)) = evaluation.figures.split_first() {
            let (journeys, of_pools) = derived.split_at(net.journeys.len());
            performance.journeys =
                readings(net.journeys.iter().map(|journey| &*journey.name), journeys);
            performance.record_measures(net, asked, throughput, measures);
            performance.record_usage(&pools, of_pools);
        }
        performance.warn_of_the_missing(net, asked);
        Ok(performance)
    }

    /// Names each goal, measure and journey that has no figure, unless a warning does so already.
    fn warn_of_the_missing(&mut self, net: &Net, asked: &Asked) {
        let judged: FxHashSet<&str> = self.goals.iter().map(|goal| &*goal.goal).collect();
        let goals = asked
            .problem
            .goals
            .iter()
            .filter_map(|goal| goal.text.as_deref());
        self.unknown_goals = goals
            .filter(|goal| !judged.contains(goal))
            .map(String::from)
            .collect();
        let warned = self.notes.iter().filter_map(Warning::measure);
        let known: FxHashSet<&str> = self.measures.names().chain(warned).collect();
        let measures = net.measures.names().filter(|name| !known.contains(name));
        let timed: FxHashSet<&str> = self.journeys.names().collect();
        let journeys = net
            .journeys
            .iter()
            .filter(|journey| !timed.contains(&*journey.name));
        let mut missing = self.unknown_goals.clone();
        missing.extend(measures.map(String::from));
        missing.extend(journeys.map(|journey| format!("mean({})", journey.name)));
        if !missing.is_empty() {
            self.notes.push(Warning::NotKnown(missing));
        }
        self.warnings = Warning::texts(&self.notes);
    }

    /// The true throughput.
    pub(crate) fn throughput(&self) -> Option<Reading> {
        self.truth.as_ref().and_then(Reading::of)
    }

    pub(crate) fn is_overloaded(&self) -> bool {
        self.capacity.as_ref().is_some_and(Capacity::is_overloaded)
    }

    /// The most arrivals that an open net could take.
    pub(crate) fn most_arrivals(&self) -> Option<f64> {
        self.capacity.as_ref()?.most
    }

    fn record_measures(
        &mut self,
        net: &Net,
        asked: &Asked,
        throughput: &Figure,
        measures: &[Figure],
    ) {
        let own: FxHashSet<&str> = net.measures.names().collect();
        self.measures = readings(asked.net.measures.names(), measures)
            .iter()
            .filter(|(name, _)| own.contains(name))
            .map(|(name, &reading)| (name, reading))
            .collect();
        for goal in &asked.problem.goals {
            let figure = match goal.quantity {
                Quantity::Measure(index) => &measures[index],
                _ => throughput,
            };
            if figure.finite().is_some() {
                self.goals.extend(goal.attainment(figure));
            }
        }
    }

    fn record_usage(&mut self, pools: &Pools, figures: &[Figure]) {
        let is_exact = self.exact.is_some();
        let reading = |estimate: Estimate| {
            if is_exact {
                Reading::Exact(estimate.mean)
            } else {
                Reading::Simulated(estimate)
            }
        };
        let usage = pools.usage(figures);
        self.response_time = usage.response_time.map(reading);
        self.utilisation = usage
            .utilisation
            .iter()
            .map(|(name, &share)| (name, reading(share)))
            .collect();
    }
}

/// Simulates each measure of the net whose tagged job's chain was beyond the limits. Its figure follows that of the
/// throughput and the measures before it.
fn simulate_what_the_chain_lacks(
    net: &Net,
    evaluation: &mut Evaluation,
    evaluator: &mut Evaluator,
) -> Result<()> {
    let mut lacking: Vec<(usize, &mut Figure)> =
        evaluation.figures.iter_mut().skip(1).enumerate().collect();
    lacking.retain(|(_, figure)| figure.warnings.iter().any(Warning::calls_for_simulation));
    let quantities: Vec<Quantity> = lacking
        .iter()
        .map(|&(index, _)| Quantity::Measure(index))
        .collect();
    if quantities.is_empty() {
        return Ok(());
    }
    let request = Request {
        extras: &quantities,
        ..Request::throughput(&[Engine::Simulation])
    };
    let simulated = evaluator
        .evaluate(net, request)?
        .figures
        .into_iter()
        .skip(1);
    for ((_, figure), simulated) in lacking.into_iter().zip(simulated) {
        *figure = simulated;
    }
    Ok(())
}

/// The figures that are defined, by name.
fn readings<'a>(names: impl Iterator<Item = &'a str>, figures: &[Figure]) -> Named<Reading> {
    let named = names.zip(figures);
    named
        .filter_map(|(name, figure)| Some((name, Reading::of(figure)?)))
        .collect()
}
