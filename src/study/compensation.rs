//! Sizing a model, and checking the design against its true throughput.

use super::truth::{courtesy_states, try_exact};
use crate::base::{Options, Result, error};
use crate::bound::Laws;
use crate::model::Model;
use crate::net::Net;
use crate::simulation::simulate;
use crate::sizing::{self, Design, Effort};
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

/// The cheapest design whose true throughput reaches `target`: by default, the true throughput without the faults.
///
/// [`Design::proof`] says whether it is the cheapest of all. A design whose chain is too large is judged
/// by simulation, and must have its whole 95% interval at or above the target in a run of its own.
/// [`Options::max_firings`] limits the work of the whole search, by default to a few minutes.
///
/// ```
/// let router = petribound::load("nets/router.pn")?;
/// let design = petribound::optimize_exactly(&router, None, &Default::default())?;
/// assert_eq!((design.marking["threads"], design.proof), (3, Some(petribound::Proof::Optimal)));
/// # Ok::<(), petribound::Error>(())
/// ```
pub fn optimize_exactly(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    let net = model.net()?;
    let (target, warning) = target.map_or_else(
        || true_baseline(model, options),
        |target| Ok((target, None)),
    )?;
    let mut design = sizing::optimize_exactly(&net, target, full_effort(&net, options), options)?;
    design.warnings.extend(warning);
    with_warnings(design, model, &net)
}

/// The design with the highest bound that `budget` pays for. It is checked as for [`assign`].
pub fn spend(model: &Model, budget: f64, options: &Options) -> Result<Design> {
    let net = model.net()?;
    let mut design = sizing::spend(&net, budget, options)?;
    verify(&mut design, &net, options)?;
    design.warnings.extend(
        net.reference()
            .and_then(|reference| model.repeated_runs(reference)),
    );
    Ok(design)
}

/// The design with the highest true throughput that `budget` pays for, found as by [`optimize_exactly`].
pub fn spend_exactly(model: &Model, budget: f64, options: &Options) -> Result<Design> {
    let net = model.net()?;
    with_warnings(
        sizing::spend_exactly(&net, budget, full_effort(&net, options), options)?,
        model,
        &net,
    )
}

pub(super) fn full_effort(net: &Net, options: &Options) -> Effort {
    Effort {
        states: options.max_states.unwrap_or(courtesy_states(net)),
        work: options
            .max_firings
            .unwrap_or(2_000_000_000)
            .min(u64::MAX / 2),
    }
}

fn with_warnings(mut design: Design, model: &Model, net: &Net) -> Result<Design> {
    design.warn_of_deadlock(&design.apply(net)?)?;
    design.warnings.extend(
        net.reference()
            .and_then(|reference| model.repeated_runs(reference)),
    );
    Ok(design)
}

/// The true throughput without the faults, with a warning if it is only an estimate.
pub(super) fn true_baseline(model: &Model, options: &Options) -> Result<(f64, Option<String>)> {
    let net = model.without_faults().net()?.without_measures();
    if let Ok(steady) = try_exact(&net, 5, options)? {
        return Ok((steady.reference_throughput(), None));
    }
    let simulation = simulate(&net, options)?;
    let unknown = || {
        error!(
            NoConvergence,
            "the throughput without the faults is not known: {}",
            simulation.reason.as_deref().unwrap_or_default()
        )
        .with_help("give a throughput with --target")
    };
    let estimate = simulation
        .reference_throughput()
        .filter(|_| simulation.converged)
        .ok_or_else(unknown)?;
    Ok((
        estimate.low,
        Some(
            "the throughput without the faults was simulated, \
         and the target is the lower end of its interval"
                .into(),
        ),
    ))
}

fn size(
    model: &Model,
    target: Option<f64>,
    method: fn(&Net, f64, &Options) -> Result<Design>,
    options: &Options,
) -> Result<Design> {
    let net = model.net()?;
    let baseline = if target.is_none() {
        Some(model.without_faults().net()?)
    } else {
        None
    };
    let goal = match &baseline {
        Some(baseline) => default_target(Some(
            Laws::new(baseline, options)?.upper_bound(options)?.value,
        ))?,
        None => target.unwrap_or_default(),
    };
    let mut design = method(&net, goal, options)?;
    verify(&mut design, &net, options)?;
    let required = match &baseline {
        Some(baseline) if design.exact.is_some() => try_exact(baseline, 1, options)?
            .ok()
            .map(|steady| steady.reference_throughput()),
        _ => target,
    };
    design.require(required);
    design.warnings.extend(
        net.reference()
            .and_then(|reference| model.repeated_runs(reference)),
    );
    Ok(design)
}

/// The bound without the faults, as a target.
pub(super) fn default_target(bound: Option<f64>) -> Result<f64> {
    let none = || {
        error!(
            NotApplicable,
            "the net without its faults has no bound to restore"
        )
        .with_help("give a throughput with --target")
    };
    bound.filter(|bound| bound.is_finite()).ok_or_else(none)
}

/// Adds the design's true throughput, if its chain is small enough.
pub(super) fn verify(design: &mut Design, net: &Net, options: &Options) -> Result<()> {
    let sized = design.apply(net)?;
    design.warn_of_deadlock(&sized)?;
    match try_exact(&sized, 1, options)? {
        Ok(exact) => {
            design.exact = Some(exact.reference_throughput());
            design.warnings.extend(exact.warnings);
        }
        Err(why) => design.warnings.push(why),
    }
    Ok(())
}

impl Design {
    /// More resources can let more jobs in, and so bring a deadlock that the model did not have.
    pub(super) fn warn_of_deadlock(&mut self, sized: &Net) -> Result<()> {
        let whose = if self.changes.is_empty() {
            ""
        } else {
            "with this design, "
        };
        self.warnings
            .extend(deadlock_warning(sized)?.map(|warning| format!("{whose}{warning}")));
        Ok(())
    }
}
