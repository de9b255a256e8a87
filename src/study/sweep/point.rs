//! The figures at one point of a sweep.

use serde::Serialize;

use super::Sweep;
use crate::base::{Named, Options, Result, error};
use crate::bound::{Laws, STEADY_STATE, bound};
use crate::markov::Series;
use crate::model::Model;
use crate::net::Net;
use crate::simulation::{Estimate, simulate};
use crate::sizing::{self, Design};
use crate::study::compensation::default_target;

/// The figures for one setting of a sweep's parameters. What was not asked for, or failed, is missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// Its number in the whole sweep, from 1. The last axis changes fastest.
    pub point: usize,
    /// The value of each axis.
    pub parameters: Named<f64>,
    /// The upper bound.
    pub bound: Option<f64>,
    /// What sets it.
    pub bottleneck: Vec<String>,
    /// Whether that differs from the point before it along the last axis.
    pub bottleneck_changes: bool,
    /// The bound that each resource or limited transition would set alone.
    pub limits: Named<f64>,
    /// The exact throughput.
    pub exact: Option<f64>,
    /// The simulated throughput.
    pub simulated: Option<Estimate>,
    /// The exact measures.
    pub measures: Named<f64>,
    /// The simulated measures.
    pub simulated_measures: Named<Estimate>,
    /// The tokens that algorithm 1 gives each resource.
    pub assignment: Named<u64>,
    /// The price of the cheapest design that restores the bound.
    pub cost: Option<f64>,
    /// Why a figure is missing.
    pub error: Option<String>,
    /// What to keep in mind when reading the figures.
    pub warning: Option<String>,
}

fn append(text: &mut Option<String>, more: &str) {
    *text = Some(text.take().map_or(more.into(), |text| {
        if text.contains(more) {
            text
        } else {
            format!("{text}; {more}")
        }
    }));
}

impl SweepPoint {
    /// One failure does not keep the other figures from being found.
    pub(super) fn fill(
        &mut self,
        sweep: &Sweep,
        model: &Model,
        series: &mut Series,
        options: &Options,
    ) {
        let (model, net) = match self.settle(model) {
            Ok((model, net)) => (
                model,
                if sweep.measures {
                    net
                } else {
                    net.without_measures()
                },
            ),
            Err(error) => return append(&mut self.error, error.message()),
        };
        let size = |method: fn(&Net, f64, &Options) -> Result<Design>| {
            let baseline = || {
                default_target(Some(
                    Laws::new(&model.without_faults().net()?, options)?
                        .upper_bound(options)?
                        .value,
                ))
            };
            method(&net, sweep.target.map_or_else(baseline, Ok)?, options)
        };
        let outcomes = [
            Some(self.add_bound(&net, options)),
            sweep
                .solves()
                .then(|| self.add_exact(&net, series, options)),
            sweep.simulate.then(|| self.add_simulated(&net, options)),
            sweep
                .assign
                .then(|| size(sizing::assign).map(|design| self.assignment = design.marking)),
            sweep
                .optimize
                .then(|| size(sizing::optimize).map(|design| self.cost = design.cost)),
        ];
        outcomes
            .into_iter()
            .flatten()
            .filter_map(Result::err)
            .for_each(|error| append(&mut self.error, error.message()));
    }

    /// The model with this point's values, and its net.
    pub(super) fn settle(&self, model: &Model) -> Result<(Model, Net)> {
        let mut model = model.clone();
        self.parameters
            .iter()
            .try_for_each(|(name, &value)| model.set(name, value).map(drop))?;
        model.net().map(|net| (model, net))
    }

    fn add_bound(&mut self, net: &Net, options: &Options) -> Result<()> {
        let bound = bound(net, options)?;
        bound
            .warnings
            .iter()
            .for_each(|warning| append(&mut self.warning, warning));
        (self.bound, self.bottleneck, self.limits) = (bound.bound, bound.bottleneck, bound.limits);
        Ok(())
    }

    fn add_exact(&mut self, net: &Net, series: &mut Series, options: &Options) -> Result<()> {
        let steady = series.solve(net, options)?;
        self.warning
            .take_if(|warning| warning.ends_with(STEADY_STATE) && !warning.contains("; "));
        steady
            .warnings
            .iter()
            .for_each(|warning| append(&mut self.warning, warning));
        (self.exact, self.measures) = (Some(steady.reference_throughput()), steady.measures);
        Ok(())
    }

    fn add_simulated(&mut self, net: &Net, options: &Options) -> Result<()> {
        let simulation = simulate(net, options)?;
        if !simulation.is_settled {
            return Err(error!(
                NoConvergence,
                "{}",
                simulation.reason.unwrap_or_default()
            ));
        }
        simulation
            .warnings
            .iter()
            .chain(&simulation.reason)
            .for_each(|warning| append(&mut self.warning, warning));
        (self.simulated, self.simulated_measures) =
            (simulation.reference_throughput(), simulation.measures);
        Ok(())
    }
}
