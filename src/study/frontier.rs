//! What each throughput costs.

use serde::Serialize;

use super::compensation::{full_effort, true_baseline, verify};
use crate::base::{ErrorKind, Options, Result, error};
use crate::bound::Laws;
use crate::model::Model;
use crate::sizing::{self, Design, Effort, reaches};

/// The number of steps from the present throughput to the highest.
const STEPS: usize = 24;

/// The cheapest designs for a range of throughputs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Frontier {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// Whether the designs are sized for their true throughput, and not for their bound.
    pub exact: bool,
    /// The throughput of that kind without the faults.
    pub baseline: Option<f64>,
    /// The designs, the cheapest first. Each is faster than the one before.
    pub points: Vec<Design>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// The cheapest design for each of some bounds, from the present one up to `highest`. By default that is half
/// as much again as without the faults, or all that is for sale.
pub fn frontier(model: &Model, highest: Option<f64>, options: &Options) -> Result<Frontier> {
    let net = model.net()?;
    let baseline = Laws::new(&model.without_faults().net()?, options)?
        .upper_bound(options)?
        .value;
    let mut frontier = Frontier::trace(
        model,
        false,
        baseline,
        highest,
        |target| sizing::optimize(&net, target, options),
        options,
    )?;
    // Before the next unit pays, the cuts reach a corner that even steps would miss.
    let jumps = frontier
        .points
        .windows(2)
        .filter(|pair| pair[0].marking != pair[1].marking && !pair[0].means.is_empty());
    let corners = jumps
        .filter_map(|pair| Some(pair[0].cost?.midpoint(pair[1].cost?)))
        .map(|budget| sizing::spend(&net, budget, options));
    let corners: Vec<Design> = corners
        .map(|corner| {
            Ok(Design {
                budget: None,
                ..corner?
            })
        })
        .collect::<Result<_>>()?;
    let mut designs = [std::mem::take(&mut frontier.points), corners].concat();
    designs.sort_by(|a, b| a.cost.unwrap_or(0.0).total_cmp(&b.cost.unwrap_or(0.0)));
    designs.dedup_by(|dearer, cheaper| {
        dearer
            .bound
            .zip(cheaper.bound)
            .is_some_and(|(dearer, cheaper)| reaches(cheaper, dearer))
    });
    for mut design in designs {
        if frontier
            .points
            .last()
            .is_none_or(|cheaper| cheaper.exact.is_some())
        {
            verify(&mut design, &net, &options.shared_among(1))?;
        }
        frontier.add(design);
    }
    Ok(frontier)
}

/// As [`frontier`], for true throughputs. Each design is found as by [`optimize_exactly`](crate::optimize_exactly).
pub fn frontier_exactly(
    model: &Model,
    highest: Option<f64>,
    options: &Options,
) -> Result<Frontier> {
    let (net, quiet) = (model.net()?, options.shared_among(1));
    let effort = Effort {
        work: full_effort(&net, options).work / 8,
        ..full_effort(&net, options)
    };
    let design = |target| sizing::optimize_exactly(&net, target, effort, &quiet);
    Frontier::trace(
        model,
        true,
        true_baseline(model, options)?.0,
        highest,
        design,
        options,
    )
}

impl Frontier {
    fn trace(
        model: &Model,
        exact: bool,
        baseline: f64,
        highest: Option<f64>,
        mut design: impl FnMut(f64) -> Result<Design>,
        options: &Options,
    ) -> Result<Self> {
        highest.map(sizing::check_target).transpose()?;
        let (net, first) = (model.net()?, design(0.0)?);
        let reference = net.reference().unwrap_or_default().into();
        let mut frontier = Self {
            reference,
            exact,
            baseline: Some(baseline).filter(|baseline| baseline.is_finite()),
            points: Vec::new(),
            warnings: Vec::new(),
        };
        let low = frontier.throughput(&first);
        let high = highest
            .unwrap_or(1.5 * baseline.max(low))
            .min(sizing::highest_bound(&net, options)?);
        if !(low + high).is_finite() {
            return Err(error!(
                NotApplicable,
                "the net has no bound, so there is no range of throughputs to price"
            )
            .with_help("add --exact"));
        }
        frontier.add(Design {
            target: low,
            required: None,
            holds: None,
            ..first
        });
        let mut targets: Vec<f64> = (1..=STEPS)
            .map(|step| low + (high - low) * step as f64 / STEPS as f64)
            .collect();
        targets.extend(Some(baseline).filter(|&baseline| baseline < high));
        targets.sort_by(f64::total_cmp);
        for (index, &target) in targets.iter().enumerate() {
            options.report("designs", index, Some(targets.len()));
            if frontier
                .points
                .last()
                .is_some_and(|last| reaches(frontier.throughput(last), target))
            {
                continue;
            }
            match design(target) {
                Ok(design) => frontier.add(design),
                Err(error) if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Limit) => {
                    frontier
                        .warnings
                        .push(format!("the frontier ends early: {}", error.message()));
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(frontier)
    }

    fn add(&mut self, design: Design) {
        self.points.retain(|slower| slower.cost < design.cost);
        let new: Vec<_> = design
            .warnings
            .iter()
            .filter(|warning| !self.warnings.contains(warning))
            .cloned()
            .collect();
        self.warnings.extend(new);
        self.points.push(design);
    }

    /// What a design is known to reach, in the terms of this frontier.
    pub(crate) fn throughput(&self, design: &Design) -> f64 {
        if self.exact {
            design
                .exact
                .or(design.simulated.map(|estimate| estimate.low))
                .unwrap_or(0.0)
        } else {
            design.bound.unwrap_or(f64::INFINITY)
        }
    }
}
