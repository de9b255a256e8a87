//! The bound beside the truth, and how the resources are used.

use std::time::Instant;

use serde::Serialize;

use super::usage::{Pools, Usage};
use crate::base::{Named, Options, Result, Warning};
use crate::evaluate::{Effort, Engine, Evaluator, Request};
use crate::net::Net;
use crate::simulation::Estimate;

/// The bound of a net beside its true throughput.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// The upper bound. `None` if nothing in the structure limits the throughput.
    pub bound: Option<f64>,
    /// What sets the bound.
    pub bottleneck: Vec<String>,
    /// The true throughput, if the chain could be solved.
    pub exact: Option<f64>,
    /// The number of tangible markings, if it could.
    pub states: Option<usize>,
    /// Why it could not.
    pub no_exact: Option<String>,
    /// The true throughput as simulated, if it could not.
    pub simulated: Option<Estimate>,
    /// The share of the bound by which the truth falls short of it.
    pub gap: Option<f64>,
    /// The seconds that the `bound`, and the `exact` or `simulated` figure, took.
    pub seconds: Named<f64>,
    /// How the resources are used: exactly, or else the simulated means.
    #[serde(flatten)]
    pub usage: Usage<f64>,
    /// The same with 95% intervals, if it was simulated.
    pub intervals: Option<Usage<Estimate>>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// Bounds the throughput and then finds its true value: exactly, or by simulation if the chain has more
/// than a few million markings or does not exist.
pub fn compare(net: &Net, options: &Options) -> Result<Comparison> {
    let mut evaluator = Evaluator::new(Effort::Thorough, options);
    let start = Instant::now();
    let bound = evaluator.explained_bound(net)?;
    let bound_seconds = start.elapsed().as_secs_f64();

    let pools = Pools::of(net);
    let request = Request {
        extras: &pools.quantities,
        ..Request::throughput(Engine::TRUE)
    };
    let evaluation = evaluator.evaluate(net, request)?;
    let no_exact = evaluation
        .refusal(Engine::Chain)
        .map(|cause| cause.message().into());
    let true_seconds = evaluation.seconds;
    let mut warnings = evaluation.warnings_beside(&bound);
    // The pools' figures are shown to six digits, and as shares of all their units.
    warnings.retain(|warning| !matches!(warning, Warning::LostDigits { .. }));
    let figures = evaluation.into_figures()?;

    let truth = figures[0].below(bound.bound);
    let usage = pools.usage(&figures[1..]);
    Ok(Comparison {
        gap: bound
            .bound
            .filter(|&bound| bound > 0.0)
            .map(|bound| 1.0 - truth.value / bound),
        reference: bound.reference,
        bound: bound.bound,
        bottleneck: bound.bottleneck,
        exact: truth.exact(),
        states: truth.states(),
        no_exact,
        simulated: truth.simulated(),
        seconds: Named::from_iter([("bound", bound_seconds), (truth.kind.word(), true_seconds)]),
        usage: usage.means(),
        intervals: truth.simulated().map(|_| usage),
        warnings: Warning::texts(&warnings),
    })
}
