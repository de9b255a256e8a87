//! The main job: what the faults cost, and what wins it back.

use serde::Serialize;

use super::Performance;
use super::compensation::{default_target, verify};
use crate::base::{Named, Options, Result};
use crate::model::Model;
use crate::net::Net;
use crate::sizing::{self, Design};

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
    /// The fewest resources that restore the bound.
    pub assignment: Option<Design>,
    /// The cheapest design that restores the bound.
    pub optimum: Option<Design>,
    /// For each design that is missing, by the name of its field, the reason.
    pub reasons: Named<String>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// Compares a model with and without its faults, and sizes it to win back the difference.
///
/// `target` is the throughput to reach; by default, that without the faults. Exact figures are given
/// where the chains are small, or as large as [`Options::max_states`] allows.
pub fn analyze(model: &Model, target: Option<f64>, options: &Options) -> Result<Analysis> {
    target.map(sizing::check_target).transpose()?;
    let net = model.net()?;
    let faulty = Performance::of(&net, options)?;
    let baseline = if model.faults.is_empty() {
        faulty.clone()
    } else {
        Performance::of(&model.without_faults().net()?, options)?
    };
    let mut reasons = Vec::new();
    let mut design = |field: &'static str, method: fn(&Net, f64, &Options) -> Result<Design>| match target
        .map_or_else(|| default_target(baseline.bound), Ok)
        .and_then(|goal| method(&net, goal, options))
    {
        Ok(design) => checked(design, &net, &faulty, target.or(baseline.exact), options).map(Some),
        Err(error) => {
            reasons.push((field, error.message().to_owned()));
            Ok(None)
        }
    };
    let (assignment, optimum) = (design("assignment", sizing::assign)?, design("optimum", sizing::optimize)?);
    let reference = net.reference().unwrap_or_default().to_owned();
    let designs = assignment.iter().chain(&optimum).flat_map(|design| &design.warnings);
    let mut warnings: Vec<String> = model.repeated_runs(&reference).into_iter().collect();
    for warning in faulty.warnings.iter().chain(&baseline.warnings).chain(designs) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    Ok(Analysis {
        reference,
        faults: model.fault_names().map(String::from).collect(),
        degradation: loss(baseline.bound, faulty.bound),
        exact_degradation: loss(baseline.exact, faulty.exact),
        baseline,
        faulty,
        assignment,
        optimum,
        reasons: reasons.into_iter().collect(),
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
        design.exact = faulty.exact;
    } else if faulty.exact.is_some() {
        verify(&mut design, net, options)?;
    } else {
        design.warn_of_deadlock(&design.apply(net)?)?;
    }
    design.require(required);
    Ok(design)
}

fn loss(before: Option<f64>, after: Option<f64>) -> Option<f64> {
    Some(1.0 - after? / before.filter(|&before| before > 0.0)?)
}
