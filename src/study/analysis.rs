//! The main job: what the faults cost, and what wins it back.

use serde::Serialize;

use super::question::by_bound;
use super::{Performance, Question, Sizing};
use crate::base::{Named, Options, Result, Warning, error};
use crate::evaluate::{Effort, Engine, Evaluator, Figure};
use crate::model::Model;
use crate::net::Net;
use crate::simulation::Estimate;
use crate::sizing::{self, Design, Goal, Market, Problem, Searcher};

/// The work of the search for the recommended design: a second or two.
const BRIEF_WORK: u64 = 25_000_000;

/// What the faults of a model cost, and the designs that compensate them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// The names of the faults.
    pub faults: Vec<String>,
    /// The throughput without them.
    pub baseline: Performance,
    /// The throughput with them.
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
    /// The cheapest design that a brief search finds to restore the true throughput.
    pub recommended: Option<Design>,
    /// For each design that is missing, by the name of its field, the reason.
    pub reasons: Named<String>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// Compares a model with and without its faults, and sizes it to win back the difference.
///
/// `target` is the throughput to reach; by default, that without the faults. Exact figures are given
/// where the chains are small, or as large as [`Options::max_states`] allows, and simulated ones elsewhere.
pub fn analyze(model: &Model, target: Option<f64>, options: &Options) -> Result<Analysis> {
    target.map(sizing::check_target).transpose()?;
    let net = model.net()?;
    let faults = model.fault_names()?;
    let mut evaluator = Evaluator::new(Effort::Brief, options);
    let faulty = Performance::of(&net, &mut evaluator)?;
    let baseline = if faults.is_empty() {
        faulty.clone()
    } else {
        Performance::of(
            &model.without_faults().net()?,
            &mut Evaluator::new(Effort::Brief, options),
        )?
    };
    evaluator.start_series();
    let mut designer = Designer {
        model,
        net: &net,
        faulty: &faulty,
        goal: target
            .map(Goal::throughput)
            .or(baseline.truth.as_ref().map(Goal::to_restore)),
        evaluator,
        options,
    };
    let mut reasons = Named::default();
    let mut keep = |field: &str, design: Result<Design>| {
        design
            .inspect_err(|cause| reasons.set(field, cause.message().to_owned()))
            .ok()
    };
    let assignment = keep("assignment", designer.for_bound(Sizing::Assignment, target));
    let optimum = keep("optimum", designer.for_bound(Sizing::Bound, target));
    let recommended = keep("recommended", designer.for_truth());

    let mut warnings = Vec::from_iter(model.repeated_runs(&net));
    warnings.extend(faulty.notes.clone());
    for warning in baseline
        .notes
        .iter()
        .filter(|warning| !faulty.notes.contains(warning))
    {
        warnings.push(Warning::WithoutFaults(Box::new(warning.clone())));
    }
    for design in [&assignment, &optimum, &recommended].into_iter().flatten() {
        warnings.extend(design.notes.clone());
    }
    Ok(Analysis {
        reference: net.reference().unwrap_or_default().into(),
        faults,
        degradation: loss(baseline.bound, faulty.bound),
        exact_degradation: loss(baseline.exact, faulty.exact),
        simulated_degradation: baseline
            .truth
            .as_ref()
            .zip(faulty.truth.as_ref())
            .and_then(simulated_loss),
        baseline,
        faulty,
        assignment,
        optimum,
        recommended,
        reasons,
        warnings: Warning::texts(&warnings),
    })
}

/// Finds the designs of one analysis.
struct Designer<'a> {
    model: &'a Model,
    net: &'a Net,
    faulty: &'a Performance,
    /// The true throughput that a design should have, if that is known.
    goal: Option<Goal>,
    /// It has seen the net, and so knows whether its chain is too large.
    evaluator: Evaluator,
    options: &'a Options,
}

impl Designer<'_> {
    fn for_bound(&mut self, sizing: Sizing, target: Option<f64>) -> Result<Design> {
        let question = Question::for_target(sizing, target);
        let mut design = by_bound(self.model, self.net, &question, self.options)?;
        // If no engine gave a figure for the net, none is likely to for a design that only adds to it.
        let throughput = match &self.faulty.truth {
            Some(figure) if design.changes.is_empty() => {
                design.record(figure);
                Some(figure.clone())
            }
            Some(_) => design.evaluate(self.net, Engine::TRUE, &mut self.evaluator)?,
            None => None,
        };
        if let Some(goal) = &self.goal {
            design.judge(goal, throughput.as_ref());
        }
        Ok(design)
    }

    fn for_truth(&mut self) -> Result<Design> {
        let Some(goal) = self.goal.clone().filter(|_| self.faulty.truth.is_some()) else {
            return Err(error!(NotApplicable, "the true throughput is not known"));
        };
        let problem = Problem {
            goals: vec![goal],
            ..Problem::default()
        };
        let market = Market::new(self.model, self.net);
        let work = self.options.max_firings.unwrap_or(BRIEF_WORK);
        Searcher::new(&market, &mut self.evaluator, self.options)?.solve(&problem, work)
    }
}

/// `None` unless one of the figures is simulated. Their relative errors are independent, and add as such.
fn simulated_loss((before, after): (&Figure, &Figure)) -> Option<Estimate> {
    before.simulated().or(after.simulated())?;
    let mean = loss(before.finite(), after.finite())?;
    let error_before = (1.0 - mean) * before.interval().half_width();
    let error = error_before.hypot(after.interval().half_width()) / before.value;
    Some(Estimate::around(mean, error))
}

fn loss(before: Option<f64>, after: Option<f64>) -> Option<f64> {
    Some(1.0 - after? / before.filter(|&before| before > 0.0)?)
}
