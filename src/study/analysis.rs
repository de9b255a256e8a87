//! The main job: what the faults cost, and what wins it back.

use serde::Serialize;

use super::advice::Adviser;
use super::baseline::target_evaluator;
use super::goals::Asked;
use super::sensitivity::{Subject, rank_briefly};
use super::usage::open_response_time;
use super::{Frontier, Performance, Question, Reading, Sensitivity, Sizing};
use crate::base::{Named, Options, Result, Warning, unless_limited};
use crate::evaluate::{Effort, Evaluator};
use crate::model::Model;
use crate::net::Quantity;
use crate::simulation::Estimate;
use crate::sizing::{self, Design, Goal, reaches};

/// What the faults of a model cost, and the designs that compensate them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// The names of the faults.
    pub faults: Vec<String>,
    /// The figures without them.
    pub baseline: Performance,
    /// The figures with them.
    pub faulty: Performance,
    /// The share of the bound that they cost, from 0 to 1.
    pub degradation: Option<f64>,
    /// The share of the true throughput that they cost.
    pub exact_degradation: Option<f64>,
    /// The same from simulation, where a chain was not solved.
    pub simulated_degradation: Option<Estimate>,
    /// The fewest resources that restore the bound.
    pub assignment: Option<Design>,
    /// The cheapest design that restores the bound.
    pub optimum: Option<Design>,
    /// The cheapest design that a brief search finds to meet the model's goals, or if it has none, to restore the
    /// true throughput.
    pub recommended: Option<Design>,
    /// If no such design was found: the best ones for a few sums of money.
    pub partial: Option<Frontier>,
    /// If the net is open: a design that restores the bound on the arrivals that it could take. Its own `target` and
    /// `bound` are throughputs under more arrivals than that.
    pub for_capacity: Option<Design>,
    /// The numbers that matter most: to the first goal that is missed, to an open net's response time or capacity, or
    /// else to the throughput. `None` if a limit stopped it.
    pub sensitivity: Option<Sensitivity>,
    /// The throughput that was asked for.
    #[serde(skip)]
    pub(crate) target: Option<f64>,
    /// Whether the model states any, even if their values are not known.
    #[serde(skip)]
    pub(crate) has_goals: bool,
    /// For each design that is missing, by the name of its field, the reason.
    pub reasons: Named<String>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// Compares a model with and without its faults, and sizes it to meet its goals or win back the difference.
///
/// `target` is the throughput to reach; by default, that without the faults. Exact figures are given
/// where the chains are small, or as large as [`Options::max_states`] allows, and simulated ones elsewhere.
pub fn analyze(model: &Model, target: Option<f64>, options: &Options) -> Result<Analysis> {
    target.map(sizing::check_target).transpose()?;
    let net = model.net()?;
    let faults = model.fault_names()?;
    let question = Question::new(Sizing::Truth);
    let asked = Asked::new(model, &question)?;
    let mut evaluator = Evaluator::new(Effort::Brief, options);
    let faultless = model.without_faults();
    let baseline_net = faultless.net()?;
    let has_goals = !asked.problem.goals.is_empty();
    let without_faults = || {
        let mut evaluator = if target.is_none() && !has_goals {
            target_evaluator(Effort::Brief, options)
        } else {
            Evaluator::new(Effort::Brief, options)
        };
        Performance::of(
            &baseline_net,
            &Asked::new(&faultless, &question)?,
            &mut evaluator,
        )
    };
    // Bounds, searches and small chains each keep only one core busy, so the parts run side by side.
    let (faulty, baseline) = rayon::join(
        || Performance::of(&net, &asked, &mut evaluator),
        || (!faults.is_empty()).then(without_faults),
    );
    let faulty = faulty?;
    let baseline = baseline.transpose()?.unwrap_or_else(|| faulty.clone());

    let goal = target
        .map(Goal::throughput)
        .or(baseline.truth.as_ref().map(Goal::to_restore));
    let new_adviser = |mut evaluator: Evaluator| {
        evaluator.start_series();
        Adviser {
            model,
            net: &net,
            asked: &asked,
            faulty: &faulty,
            target,
            goal: goal.clone(),
            evaluator,
            options,
        }
    };
    let mut by_bound = new_adviser(evaluator.fork());
    let mut adviser = new_adviser(evaluator);
    let subject = subject(&asked, &faulty, adviser.missed_goal());
    let ((recommended, partial), (assignment, optimum, sensitivity)) = rayon::join(
        || adviser.for_truth_or_budgets(),
        || {
            let sensitivity = rank_briefly(&asked.model, subject, &faulty, options);
            let assignment = by_bound.for_bound(Sizing::Assignment);
            (assignment, by_bound.for_bound(Sizing::Bound), sensitivity)
        },
    );
    let sensitivity = unless_limited(sensitivity)?;
    let mut reasons = Named::default();
    let mut keep = |field: &str, design: Result<Design>| {
        design
            .inspect_err(|cause| reasons.set(field, cause.message().to_owned()))
            .ok()
    };
    let assignment = keep("assignment", assignment);
    let optimum = keep("optimum", optimum);
    let recommended = keep("recommended", recommended);
    let mut for_capacity = None;
    if let Some(before) = &baseline.capacity
        && let Some((most, left)) = before.most.zip(faulty.most_arrivals())
        && !before.is_overloaded()
        && !reaches(left, most)
    {
        for_capacity = keep(
            "for_capacity",
            adviser.for_capacity(&faultless, most, before.arrival_rate),
        );
    }

    let mut warnings = Vec::from_iter(model.repeated_runs(&net));
    warnings.extend(faulty.notes.clone());
    for warning in baseline
        .notes
        .iter()
        .filter(|warning| !faulty.notes.contains(warning))
    {
        warnings.push(Warning::WithoutFaults(Box::new(warning.clone())));
    }
    // With no throughput to reach, the paper's designs are not shown.
    let mut shown = Vec::new();
    if !faults.is_empty() || target.is_some() {
        shown.extend([&assignment, &optimum]);
    }
    shown.push(&recommended);
    for design in shown.into_iter().flatten() {
        warnings.extend(design.notes.clone());
    }
    Ok(Analysis {
        reference: net.reference().unwrap_or_default().into(),
        faults,
        degradation: loss(baseline.bound, faulty.bound),
        exact_degradation: loss(baseline.exact, faulty.exact),
        simulated_degradation: simulated_loss(&baseline, &faulty),
        baseline,
        faulty,
        assignment,
        optimum,
        recommended,
        partial,
        for_capacity,
        sensitivity,
        target,
        has_goals,
        reasons,
        warnings: Warning::texts(&warnings),
    })
}

/// What the numbers of the model are ranked by. The throughput of an open net answers to its arrivals alone.
fn subject(asked: &Asked, faulty: &Performance, missed_goal: Option<usize>) -> Subject {
    let is_open = faulty.most_arrivals().is_some();
    let goal = asked.problem.goals.get(missed_goal.unwrap_or(0));
    if faulty.truth.is_none() {
        return if is_open {
            Subject::Capacity
        } else {
            Subject::Throughput
        };
    }
    if let Some(Quantity::Measure(index)) = goal.map(|goal| &goal.quantity) {
        return Subject::Measure(asked.net.measures.definitions[*index].0.clone());
    }
    match (is_open, open_response_time(&asked.net)) {
        (true, Some(_)) => Subject::ResponseTime,
        (true, None) => Subject::Capacity,
        (false, _) => Subject::Throughput,
    }
}

/// `None` unless one of the throughputs is simulated.
fn simulated_loss(baseline: &Performance, faulty: &Performance) -> Option<Estimate> {
    match baseline.throughput()?.change_to(faulty.throughput()?)? {
        Reading::Simulated(change) => Some(Estimate::around(-change.mean, change.half_width())),
        Reading::Exact(_) => None,
    }
}

fn loss(before: Option<f64>, after: Option<f64>) -> Option<f64> {
    Some(1.0 - after? / before.filter(|&before| before > 0.0)?)
}
