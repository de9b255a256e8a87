//! The main job: what the faults cost, and what wins it back.

use serde::Serialize;

use super::Performance;
use super::compensation::{default_target, verify};
use super::truth::{briefly, courtesy_states, try_simulation};
use crate::base::{Named, Options, Result, error};
use crate::model::Model;
use crate::net::Net;
use crate::simulation::Estimate;
use crate::sizing::{self, Design, Effort};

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
    let (net, faults) = (model.net()?, model.fault_names()?);
    let faulty = Performance::of(&net, options)?;
    let baseline = if faults.is_empty() {
        faulty.clone()
    } else {
        Performance::of(&model.without_faults().net()?, options)?
    };
    // A simulated baseline is restored as far as it is known.
    let required = target
        .or(baseline.exact)
        .or(baseline.simulated.map(|estimate| estimate.low));
    let by_bound = |method: fn(&Net, f64, &Options) -> Result<Design>| {
        let design = method(
            &net,
            target.map_or_else(|| default_target(baseline.bound), Ok)?,
            options,
        )?;
        checked(design, &net, &faulty, required, options)
    };
    let designs = [
        ("assignment", by_bound(sizing::assign)),
        ("optimum", by_bound(sizing::optimize)),
        ("recommended", recommend(&net, &faulty, required, options)),
    ];
    let reasons = designs
        .iter()
        .filter_map(|(field, design)| Some((field, design.as_ref().err()?.message().to_owned())))
        .collect();
    let [assignment, optimum, recommended] = designs.map(|design| design.1.ok());
    let reference = net.reference().unwrap_or_default().to_owned();
    let designs = [&assignment, &optimum, &recommended]
        .into_iter()
        .flatten()
        .flat_map(|design| &design.warnings);
    let mut warnings: Vec<String> = model.repeated_runs(&reference).into_iter().collect();
    for warning in faulty
        .warnings
        .iter()
        .chain(&baseline.warnings)
        .chain(designs)
    {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    Ok(Analysis {
        reference,
        faults,
        degradation: loss(baseline.bound, faulty.bound),
        exact_degradation: loss(baseline.exact, faulty.exact),
        simulated_degradation: simulated_loss(&baseline, &faulty),
        baseline,
        faulty,
        assignment,
        optimum,
        recommended,
        reasons,
        warnings,
    })
}

/// A design only adds to the net, so its chain is not tried when the net's own was too large.
fn checked(
    mut design: Design,
    net: &Net,
    faulty: &Performance,
    required: Option<f64>,
    options: &Options,
) -> Result<Design> {
    if design.changes.is_empty() {
        (design.exact, design.simulated) = (faulty.exact, faulty.simulated);
    } else if faulty.exact.is_some() {
        verify(&mut design, net, options)?;
    } else {
        design.warn_of_deadlock(&design.apply(net)?)?;
    }
    if design.exact.is_none() && design.simulated.is_none() && faulty.truth().is_some() {
        design.simulated = try_simulation(&design.apply(net)?, options)?
            .ok()
            .map(|found| found.below(design.bound));
    }
    design.require(required);
    Ok(design)
}

fn recommend(
    net: &Net,
    faulty: &Performance,
    required: Option<f64>,
    options: &Options,
) -> Result<Design> {
    /// A second or two.
    const WORK: u64 = 25_000_000;
    let unknown = || error!(NotApplicable, "the true throughput is not known");
    let states = if faulty.exact.is_some() {
        options.max_states.unwrap_or(courtesy_states(net))
    } else {
        0
    };
    let effort = Effort {
        states,
        work: options.max_firings.unwrap_or(WORK).min(u64::MAX / 2),
    };
    let mut design = sizing::optimize_exactly(
        net,
        faulty.truth().and(required).ok_or_else(unknown)?,
        effort,
        &briefly(net, options),
    )?;
    design.warn_of_deadlock(&design.apply(net)?)?;
    Ok(design)
}

/// The relative errors of the two figures are independent, and add as such.
fn simulated_loss(before: &Performance, after: &Performance) -> Option<Estimate> {
    let error = |net: &Performance| net.simulated.map_or(0.0, |estimate| estimate.half_width());
    let (mean, unit) = (loss(before.truth(), after.truth())?, before.truth()?);
    before.simulated.or(after.simulated).map(|_| {
        Estimate::around(
            mean,
            ((1.0 - mean) * error(before)).hypot(error(after)) / unit,
        )
    })
}

fn loss(before: Option<f64>, after: Option<f64>) -> Option<f64> {
    Some(1.0 - after? / before.filter(|&before| before > 0.0)?)
}
