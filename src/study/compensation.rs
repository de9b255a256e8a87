//! Sizing a model, and checking the design against its true throughput.

use super::performance::try_exact;
use crate::base::{Options, Result, error};
use crate::bound::Laws;
use crate::model::Model;
use crate::net::Net;
use crate::sizing::{self, Design, reaches};
use crate::structure::deadlock_warning;

/// The fewest extra resources with which the bound reaches `target`: the paper's algorithm 1.
///
/// The default target is the bound without the faults. Restoring the bound need not restore the
/// throughput, so a design whose chain is small is also solved exactly: see [`Design::holds`].
pub fn assign(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    size(model, target, sizing::assign, options)
}

/// The cheapest extra resources and time cuts with which the bound reaches `target`: the paper's
/// integer program. The target and the check are as for [`assign`].
pub fn optimize(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    size(model, target, sizing::optimize, options)
}

fn size(
    model: &Model,
    target: Option<f64>,
    method: fn(&Net, f64, &Options) -> Result<Design>,
    options: &Options,
) -> Result<Design> {
    let net = model.net()?;
    let baseline = if target.is_none() { Some(model.without_faults().net()?) } else { None };
    let goal = match &baseline {
        Some(baseline) => default_target(Some(Laws::new(baseline, options)?.ceiling(options)?.value))?,
        None => target.unwrap_or_default(),
    };
    let mut design = method(&net, goal, options)?;
    verify(&mut design, &net, options)?;
    let required = match &baseline {
        Some(baseline) if design.exact.is_some() => {
            try_exact(baseline, options)?.ok().map(|exact| exact.throughput)
        }
        _ => target,
    };
    design.require(required);
    design.warnings.extend(net.reference().and_then(|reference| model.repeated_runs(reference)));
    Ok(design)
}

/// The bound without the faults, as a target.
pub(super) fn default_target(bound: Option<f64>) -> Result<f64> {
    let none = || {
        error!(NotApplicable, "the net without its faults has no bound to restore")
            .with_help("give a throughput with --target")
    };
    bound.filter(|bound| bound.is_finite()).ok_or_else(none)
}

/// Adds the design's true throughput, if its chain is small enough.
pub(super) fn verify(design: &mut Design, net: &Net, options: &Options) -> Result<()> {
    let sized = design.apply(net)?;
    design.warn_of_deadlock(&sized)?;
    match try_exact(&sized, options)? {
        Ok(exact) => {
            design.exact = Some(exact.throughput);
            design.warnings.extend(exact.warnings);
        }
        Err(why) => design.warnings.push(why),
    }
    Ok(())
}

impl Design {
    /// More resources can let more jobs in, and so bring a deadlock that the model did not have.
    pub(super) fn warn_of_deadlock(&mut self, sized: &Net) -> Result<()> {
        let whose = if self.changes.is_empty() { "" } else { "with this design, " };
        self.warnings.extend(deadlock_warning(sized)?.map(|warning| format!("{whose}{warning}")));
        Ok(())
    }

    pub(super) fn require(&mut self, required: Option<f64>) {
        self.required = required;
        self.holds = self.exact.zip(required).map(|(exact, required)| reaches(exact, required));
    }
}
