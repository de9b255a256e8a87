//! Figures with 95% intervals, from a simulation.

use super::{Figure, Kind, Request};
use crate::base::{Limit, Options, Result, Warning, error};
use crate::net::Net;
use crate::simulation::{Estimate, Simulation, simulate_until};

/// What a simulation that was refused at its start is taken to have cost.
const REFUSAL_WORK: u64 = 100_000;

/// A precision is out of reach if the whole run would leave an interval this many times as wide.
const OUT_OF_REACH: f64 = 1.5;

/// The figures, and the firings that they took.
pub(super) fn run(net: &Net, request: Request, options: &Options) -> (Result<Vec<Figure>>, u64) {
    let precision = options.precision;
    let mut options = options.clone();
    if let Some(run) = request.run {
        options.seed = run.seed;
        options.precision = (run.closeness * options.precision).min(0.5);
        options.max_firings = Some(run.firings);
    }
    let is_enough = |simulation: &Simulation| {
        let figures = figures(net, request, simulation, precision);
        let is_hopeless = request.run.is_some_and(|run| {
            let is_out_of_reach = |figure: &Figure| {
                let narrowest = figure.interval().precision()
                    * (simulation.firings as f64 / run.firings as f64).sqrt();
                narrowest > OUT_OF_REACH * options.precision
            };
            run.patience
                .is_some_and(|patience| simulation.firings >= patience)
                && figures
                    .iter()
                    .take(request.quantities.len())
                    .any(is_out_of_reach)
        });
        is_hopeless
            || request
                .is_enough
                .is_some_and(|is_enough| is_enough(&figures))
    };
    let simulation = match simulate_until(net, &is_enough, &options) {
        Ok(simulation) => simulation,
        Err(error) if error.limit() == Some(Limit::Firings) => {
            return (Err(error), options.max_firings.unwrap_or(REFUSAL_WORK));
        }
        Err(error) => return (Err(error), REFUSAL_WORK),
    };
    if simulation.is_settled {
        return (
            Ok(figures(net, request, &simulation, precision)),
            simulation.firings,
        );
    }
    // The deadline is the cause to name, if it is what cut the runs short.
    let cause = options.check_time(|| "before the simulation had settled".into());
    let error = cause.err().unwrap_or_else(|| {
        error!(NoConvergence, "{}", simulation.reason.unwrap_or_default())
            .with_help("raise --max-firings, or --max-states for an exact figure")
    });
    (Err(error), simulation.firings)
}

fn figures(net: &Net, request: Request, simulation: &Simulation, precision: f64) -> Vec<Figure> {
    let mut warnings = simulation.notes.clone();
    warnings.extend(simulation.reason.clone().map(Warning::Imprecise));
    let estimates: rustc_hash::FxHashMap<&str, &Estimate> = simulation.measures.iter().collect();
    let figure = |name: &str| {
        let estimate = estimates
            .get(name)
            .map_or(Estimate::around(f64::NAN, 0.0), |&&found| found);
        let concerns_it =
            |warning: &&Warning| warning.measure().is_none_or(|measure| measure == name);
        Figure {
            value: estimate.mean,
            kind: Kind::Simulated {
                estimate,
                is_precise: estimate.precision() <= precision + simulation.allowed_bias(),
            },
            warnings: warnings.iter().filter(concerns_it).cloned().collect(),
        }
    };
    net.measures
        .names()
        .take(request.all().count())
        .map(figure)
        .collect()
}
