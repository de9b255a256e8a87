//! The figures at one point of a sweep.

use serde::Serialize;

use super::Sweep;
use crate::base::{Error, ErrorKind, Named, Options, Result, Warning};
use crate::evaluate::{Engine, Evaluation, Evaluator, Figure, Request};
use crate::model::Model;
use crate::net::{Net, Quantity};
use crate::simulation::Estimate;
use crate::sizing::Design;
use crate::study::question::by_bound;
use crate::study::{Question, Sizing};

/// The figures for one setting of a sweep's parameters. What was not asked for, or failed, is missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Its number in the whole sweep, from 1. The last axis changes fastest.
    pub point: usize,
    /// The value of each axis.
    pub parameters: Named<f64>,
    /// The upper bound.
    pub bound: Option<f64>,
    /// What sets it.
    pub bottleneck: Vec<String>,
    /// Whether that differs from the point before it along the last axis.
    pub bottleneck_changes: bool,
    /// The bound that each resource or limited transition would set alone.
    pub limits: Named<f64>,
    /// The tight bound.
    pub tight_bound: Option<f64>,
    /// The approximate throughput.
    pub approximate: Option<f64>,
    /// The exact throughput.
    pub exact: Option<f64>,
    /// The simulated throughput.
    pub simulated: Option<Estimate>,
    /// The exact measures.
    pub measures: Named<f64>,
    /// The simulated measures.
    pub simulated_measures: Named<Estimate>,
    /// The tokens that algorithm 1 gives each resource.
    pub assignment: Named<u64>,
    /// The price of the cheapest design that restores the bound.
    pub cost: Option<f64>,
    /// Why a figure is missing.
    pub error: Option<String>,
    /// What to keep in mind when reading the figures.
    pub warning: Option<String>,
}

/// What went wrong at one point, and what to keep in mind. One failure does not keep the other figures from being found.
#[derive(Default)]
struct Remarks {
    errors: Vec<Error>,
    warnings: Vec<Warning>,
}

impl Remarks {
    fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.errors.push(error)).ok()
    }
}

/// The texts in one cell, each once.
fn joined(texts: impl IntoIterator<Item = String>) -> Option<String> {
    let texts: indexmap::IndexSet<String> = texts.into_iter().collect();
    (!texts.is_empty()).then(|| Vec::from_iter(texts).join("; "))
}

impl SweepPoint {
    pub(super) fn fill(
        &mut self,
        sweep: &Sweep,
        model: &Model,
        evaluator: &mut Evaluator,
        options: &Options,
    ) {
        let mut remarks = Remarks::default();
        if let Some((model, net)) = remarks.keep(self.settle(model)) {
            self.add_figures(sweep, &net, evaluator, &mut remarks);
            let mut design = |sizing: Sizing| -> Option<Design> {
                let question = Question::for_target(sizing, sweep.target);
                let (design, _) = remarks.keep(by_bound(&model, &net, &question, options))?;
                remarks.warnings.extend(design.notes.clone());
                Some(design)
            };
            if sweep.assign
                && let Some(design) = design(Sizing::Assignment)
            {
                self.assignment = design.marking;
            }
            if sweep.optimize
                && let Some(design) = design(Sizing::Bound)
            {
                self.cost = design.cost;
                if !model.blueprint.goals.is_empty() {
                    remarks
                        .warnings
                        .retain(|warning| !matches!(warning, Warning::OnlyArrivalRate(_)));
                    remarks.warnings.insert(0, Warning::GoalsIgnored);
                }
            }
        }
        self.error = joined(
            remarks
                .errors
                .iter()
                .map(|error| error.message().to_owned()),
        );
        self.warning = joined(Warning::texts(&remarks.warnings));
    }

    /// The model with this point's values, and its net.
    pub(super) fn settle(&self, model: &Model) -> Result<(Model, Net)> {
        let mut model = model.clone();
        for (name, &value) in self.parameters.iter() {
            model.set(name, value)?;
        }
        let net = model.net()?;
        Ok((model, net))
    }

    fn add_figures(
        &mut self,
        sweep: &Sweep,
        net: &Net,
        evaluator: &mut Evaluator,
        remarks: &mut Remarks,
    ) {
        let bound = remarks.keep(evaluator.explained_bound(net));
        if sweep.tight
            && let Some(bound) = &bound
        {
            let tight = remarks.keep(evaluator.tight_bound(net, bound.bound));
            self.tight_bound = tight.and_then(|(figure, _)| figure.finite());
        }
        let names: Vec<&str> = net.measures.names().filter(|_| sweep.measures).collect();
        let mut quantities = vec![Quantity::Throughput];
        quantities.extend((0..names.len()).map(Quantity::Measure));
        let mut evaluate = |is_wanted: bool, engine: Engine| {
            if !is_wanted {
                return Evaluation::default();
            }
            let evaluation = evaluator.evaluate(net, Request::new(&[engine], &quantities));
            let evaluation = remarks.keep(evaluation).unwrap_or_default();
            let refusal = evaluation.refusal(engine).cloned();
            remarks
                .errors
                .extend(refusal.map(|cause| match cause.kind() {
                    ErrorKind::Unbounded | ErrorKind::NotMarkovian if !sweep.simulate => {
                        cause.within("so use --simulate")
                    }
                    _ => cause,
                }));
            evaluation
        };
        let approximate = evaluate(sweep.approximate, Engine::Approximation);
        let exact = evaluate(sweep.solves(), Engine::Chain);
        let simulated = evaluate(sweep.simulate, Engine::Simulation);

        self.approximate = approximate.figure().and_then(Figure::finite);
        self.exact = exact.figure().and_then(Figure::exact);
        self.measures = measures(&names, &exact, Figure::exact);
        self.simulated = simulated.figure().and_then(Figure::simulated);
        self.simulated_measures = measures(&names, &simulated, Figure::simulated);
        match bound {
            Some(bound) => {
                remarks.warnings.extend(exact.warnings_beside(&bound));
                self.bound = bound.bound;
                self.bottleneck = bound.bottleneck;
                self.limits = bound.limits;
            }
            None => remarks.warnings.extend(exact.warnings()),
        }
        remarks.warnings.extend(simulated.warnings());
        remarks.warnings.extend(
            approximate
                .figure()
                .into_iter()
                .flat_map(|figure| figure.warnings.clone()),
        );
    }
}

/// The measures that are defined. Their figures follow that of the throughput.
fn measures<T>(
    names: &[&str],
    evaluation: &Evaluation,
    value: fn(&Figure) -> Option<T>,
) -> Named<T> {
    let figures = names.iter().zip(evaluation.figures.iter().skip(1));
    figures
        .filter_map(|(name, figure)| Some((name, value(figure)?)))
        .collect()
}
