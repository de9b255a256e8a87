//! The default target: what a model gives without its faults.

use crate::base::{Options, Result, Warning, error};
use crate::evaluate::{Effort, Engine, Evaluator, Figure, Request};
use crate::model::Model;
use crate::net::Net;
use crate::sizing::{Market, Relaxation};

const GIVE_A_TARGET: &str = "give a throughput with --target";

/// A simulated target is found to this share of the precision. Two seeds then give targets that differ by the
/// precision only if their errors differ by more than five standard deviations.
const TARGET_CLOSENESS: f64 = 0.25;

/// An evaluator for the throughput that becomes the target.
pub(super) fn target_evaluator(effort: Effort, options: &Options) -> Evaluator {
    Evaluator::new(
        effort,
        &effort.aiming_at(TARGET_CLOSENESS * options.precision, options),
    )
}

/// For an open net it is all that arrives, even if the net cannot keep up with that yet.
pub(super) fn bound_without_faults(model: &Model, options: &Options) -> Result<f64> {
    let net = model.without_faults().net()?;
    if let Some(arrivals) = arrivals(&net, options)? {
        return Ok(arrivals);
    }
    let bound = Evaluator::new(Effort::Brief, options).steady_bound(&net)?;
    bound.finite().ok_or_else(|| {
        error!(
            NotApplicable,
            "the net without its faults has no bound to restore"
        )
        .with_help(GIVE_A_TARGET)
    })
}

/// The reference throughput that the arrivals force, if the net is open and they do.
pub(super) fn arrivals(net: &Net, options: &Options) -> Result<Option<f64>> {
    if !net.transitions.iter().any(|t| t.brings_arrivals()) {
        return Ok(None);
    }
    Ok(Relaxation::new(&Market::of_nodes(net), options)?.arrivals())
}

/// The true throughput, with its warnings worded for a design that is sized by it.
pub(super) fn throughput_without_faults(model: &Model, options: &Options) -> Result<Figure> {
    let net = model.without_faults().net()?;
    let evaluation = target_evaluator(Effort::Thorough, options)
        .evaluate(&net, Request::throughput(Engine::TRUE))?;
    let mut figure = match evaluation.into_figures() {
        Ok(mut figures) => figures.swap_remove(0),
        Err(cause) => {
            let message = format!(
                "the throughput without the faults is not known: {}",
                cause.message()
            );
            return Err(crate::Error::new(cause.kind(), message).with_help(GIVE_A_TARGET));
        }
    };
    let warnings = figure.warnings.into_iter();
    figure.warnings = warnings
        .map(|warning| Warning::WithoutFaults(Box::new(warning)))
        .collect();
    if !figure.is_exact() {
        figure.warnings.push(Warning::SimulatedTarget);
    }
    Ok(figure)
}
