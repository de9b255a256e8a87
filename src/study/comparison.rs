//! The bound beside the truth, and how the resources are used.

use std::time::Instant;

use serde::Serialize;

use super::truth::try_exact;
use crate::base::{Named, Options, Result, error};
use crate::bound::{STEADY_STATE, bound};
use crate::net::{Net, PlaceId};
use crate::simulation::{Estimate, simulate};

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

/// How the resources of a net are used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Usage<T> {
    /// For each resource, the mean share of its units that are not free: at work, waiting or under repair.
    pub utilisation: Named<T>,
    /// For each resource, the mean time from when a unit is taken until it is back, by Little's law.
    pub holding_time: Named<T>,
    /// That time for the place that jobs start from, which is the time that a job spends in the system.
    /// `None` unless the reference transition takes from just one resource.
    pub response_time: Option<T>,
}

/// Bounds the throughput and then finds its true value: exactly, or by simulation if the chain has more
/// than a few million markings or does not exist.
pub fn compare(net: &Net, options: &Options) -> Result<Comparison> {
    let (bound, bound_seconds) = timed(|| bound(net, options))?;
    let (steady, exact_seconds) = timed(|| try_exact(net, 10, options))?;
    let mut warnings = bound.warnings;
    let (throughput, tokens, seconds) = match &steady {
        Ok(steady) => {
            warnings.retain(|warning| !warning.ends_with(STEADY_STATE));
            warnings.extend(steady.warnings.clone());
            let certain = |values: &Named<f64>| {
                values
                    .iter()
                    .map(|(name, &value)| (name, Estimate::around(value, 0.0)))
                    .collect()
            };
            (
                certain(&steady.throughput),
                certain(&steady.tokens),
                ("exact", exact_seconds),
            )
        }
        Err(_) => {
            let (simulation, seconds) = timed(|| simulate(&net.without_measures(), options))?;
            if let (false, Some(why)) = (simulation.is_settled, &simulation.reason) {
                return Err(error!(NoConvergence, "{why}")
                    .with_help("raise --max-firings, or --max-states for an exact figure"));
            }
            warnings.extend(simulation.warnings.into_iter().chain(simulation.reason));
            (
                simulation.throughput,
                simulation.tokens,
                ("simulated", seconds),
            )
        }
    };
    let (truth, usage) = (
        throughput[&bound.reference],
        Usage::new(net, &throughput, &tokens),
    );
    let truth = if steady.is_ok() {
        truth
    } else {
        truth.below(bound.bound)
    };
    let means = |estimates: &Named<Estimate>| {
        estimates
            .iter()
            .map(|(name, estimate)| (name, estimate.mean))
            .collect()
    };
    Ok(Comparison {
        gap: bound
            .bound
            .filter(|&bound| bound > 0.0)
            .map(|bound| 1.0 - truth.mean / bound),
        reference: bound.reference,
        bound: bound.bound,
        bottleneck: bound.bottleneck,
        exact: steady.is_ok().then_some(truth.mean),
        states: steady.as_ref().ok().map(|steady| steady.states),
        simulated: steady.is_err().then_some(truth),
        seconds: [("bound", bound_seconds), seconds].into_iter().collect(),
        usage: Usage {
            utilisation: means(&usage.utilisation),
            holding_time: means(&usage.holding_time),
            response_time: usage.response_time.map(|time| time.mean),
        },
        intervals: steady.is_err().then_some(usage),
        no_exact: steady.err(),
        warnings,
    })
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

impl Usage<Estimate> {
    fn new(net: &Net, throughput: &Named<Estimate>, tokens: &Named<Estimate>) -> Self {
        // For each place, with their half-widths: the units in use beside those that are out, and the rate
        // at which units are taken. A unit that a timed transition takes and puts back is in use meanwhile.
        let mut uses = vec![[[0.0; 2]; 2]; net.places.len()];
        for (t, flow) in net.transitions.iter().zip(throughput.values()) {
            for &(p, taken) in &t.inputs.fixed {
                let kept = t.outputs.weight(p).unwrap_or(0).min(taken) as f64;
                let factors = t.mean().map_or([0.0, taken as f64 - kept], |mean| {
                    [kept * mean, taken as f64]
                });
                for (sum, factor) in uses[p.index()].iter_mut().zip(factors) {
                    *sum = [
                        sum[0] + factor * flow.mean,
                        sum[1] + factor * flow.half_width(),
                    ];
                }
            }
        }
        let tokens: rustc_hash::FxHashMap<&str, &Estimate> = tokens.iter().collect();
        let busy = |p: PlaceId| {
            let (units, free, [held, _]) = (
                net[p].tokens as f64,
                tokens.get(&*net[p].name)?,
                uses[p.index()],
            );
            let busy = Estimate::around(units - free.mean + held[0], free.half_width() + held[1]);
            // A place that holds more than it began with is no pool.
            (units > 0.0 && busy.high >= -1e-9 * units && busy.low <= units * (1.0 + 1e-9))
                .then(|| busy.within(0.0, units))
        };
        let share = |p: PlaceId| busy(p)?.over(Estimate::around(net[p].tokens as f64, 0.0));
        let varies = net
            .neighbours(|t| &t.inputs)
            .into_iter()
            .map(|takers| takers.iter().any(|&t| net[t].has_varying_arcs()))
            .collect::<Vec<_>>();
        let time = |p: PlaceId| {
            busy(p)
                .filter(|_| !varies[p.index()])?
                .over(Estimate::around(
                    uses[p.index()][1][0],
                    uses[p.index()][1][1],
                ))
        };
        let sources: Vec<PlaceId> = net
            .reference_id()
            .into_iter()
            .flat_map(|t| {
                net[t]
                    .inputs
                    .places()
                    .filter(move |&p| net[p].is_resource && net[t].outputs.weight(p).is_none())
            })
            .collect();
        Self {
            utilisation: net
                .resources()
                .filter_map(|p| Some((&net[p].name, share(p)?)))
                .collect(),
            holding_time: net
                .resources()
                .filter_map(|p| Some((&net[p].name, time(p)?)))
                .collect(),
            response_time: if let [jobs] = sources[..] {
                time(jobs)
            } else {
                None
            },
        }
    }
}
