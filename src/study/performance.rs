//! The bound of a net, and its true throughput where that comes cheaply.

use serde::Serialize;

use crate::base::{Result, Warning};
use crate::evaluate::{Engine, Evaluator, Figure, Request};
use crate::net::Net;
use crate::simulation::Estimate;

/// The throughput of one net's reference transition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// An upper bound. `None` if nothing in the structure limits it.
    pub bound: Option<f64>,
    /// What sets the bound.
    pub bottleneck: Vec<String>,
    /// The true value, if the chain could be solved.
    pub exact: Option<f64>,
    /// The number of tangible markings, if it could.
    pub states: Option<usize>,
    /// Why it could not.
    pub no_exact: Option<String>,
    /// The true value as simulated, if it could not.
    pub simulated: Option<Estimate>,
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
    pub(super) fn of(net: &Net, evaluator: &mut Evaluator) -> Result<Self> {
        let bound = evaluator.explained_bound(net)?;
        let evaluation = evaluator.evaluate(net, Request::throughput(Engine::TRUE))?;
        let truth = evaluation.figure().map(|figure| figure.below(bound.bound));
        let mut notes = evaluation.warnings_beside(&bound);
        if let Some(cause) = evaluation.refusal(Engine::Simulation) {
            notes.push(Warning::NotSimulated(cause.message().into()));
        }
        Ok(Self {
            bound: bound.bound,
            bottleneck: bound.bottleneck,
            exact: truth.as_ref().and_then(Figure::exact),
            states: truth.as_ref().and_then(Figure::states),
            no_exact: evaluation
                .refusal(Engine::Chain)
                .map(|cause| cause.message().into()),
            simulated: truth.as_ref().and_then(Figure::simulated),
            warnings: Warning::texts(&notes),
            notes,
            truth,
        })
    }
}
