//! An upper bound on the reference throughput, from linear programs over the structure.

mod envelope;
mod general;
mod invariants;
mod laws;
mod paper;

use serde::Serialize;

pub(crate) use general::Program;
pub(crate) use laws::Laws;

use crate::base::{Named, Options, Result, SECOND, Warning};
use crate::net::{Net, PlaceId, TransitionId};
use crate::structure::deadlock_warning;

/// An upper bound on the long-run throughput of the reference transition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bound {
    /// The transition whose throughput is bounded.
    pub reference: String,
    /// The bound. `None` if nothing in the structure limits the throughput.
    pub bound: Option<f64>,
    /// Which linear program gave it.
    pub method: Method,
    /// The assumption of the paper's program that the net breaks, if the general one was used.
    pub reason: Option<String>,
    /// The resources, or the transitions with limited servers, that set the bound.
    pub bottleneck: Vec<String>,
    /// The places of the slowest semiflow, weighted so that the first resource in it has 1.
    pub semiflow: Named<f64>,
    /// The bound that each resource or limited transition would set alone. One that sets none alone
    /// is left out.
    pub limits: Named<f64>,
    /// What the bound assumes, and what was left out.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
}

/// The linear program behind a [`Bound`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The slowest P-semiflow, as in Rodríguez, Júlvez and Merseguer.
    Paper,
    /// Little's law for each arc, as in Chiola, Anglano, Campos, Colom and Silva.
    General,
}

/// A bound and what sets it, by index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ceiling {
    /// Infinite if there is no bound.
    pub value: f64,
    pub semiflow: Vec<(PlaceId, f64)>,
    pub saturated: Vec<TransitionId>,
}

impl Ceiling {
    /// A semiflow with no resource in it is named by its own places.
    pub fn bottleneck<'a>(&self, net: &'a Net) -> Vec<&'a str> {
        let has_resource = self.semiflow.iter().any(|&(p, _)| net[p].is_resource);
        let places = self
            .semiflow
            .iter()
            .map(|&(p, _)| &net[p])
            .filter(|place| place.is_resource || !has_resource);
        places
            .map(|place| &*place.name)
            .chain(self.saturated.iter().map(|&t| &*net[t].name))
            .collect()
    }
}

/// Bounds the throughput of the reference transition from above. It needs no state space.
///
/// The bound says nothing of deadlock: a net that stops for good has throughput 0, whatever its bound.
/// A deadlock that a quick search finds is among the warnings.
pub fn bound(net: &Net, options: &Options) -> Result<Bound> {
    let laws = Laws::new(net, options)?;
    let (reason, ceiling) = (laws.broken_assumption(), laws.ceiling(options)?);
    let mut notes = Vec::from_iter(deadlock_warning(net)?);
    match options.optional(EXTRAS, |options| laws.may_grow(options))? {
        Some(growing) if growing.is_empty() => {}
        growing => {
            let names = growing.iter().flatten().map(|&p| net[p].name.to_string());
            notes.push(Warning::AssumesSteadyState(names.collect()));
        }
    }
    if laws.throughputs.ratios.is_none() {
        notes.push(Warning::NotRepeatable(net[laws.reference].name.to_string()));
    }
    let own = options
        .optional(EXTRAS, |options| laws.limits_of_resources(options))?
        .flatten();
    if own.is_none() {
        notes.push(Warning::OwnLimitsLeftOut);
    }
    let own = own.unwrap_or_default();
    let own = own.into_iter().map(|(r, limit)| (&net[r].name, limit));
    let servers = laws
        .limits_of_servers()
        .map(|(t, limit)| (&net[t].name, limit));
    let unit = ceiling
        .semiflow
        .iter()
        .find(|entry| net[entry.0].is_resource)
        .or(ceiling.semiflow.first());
    let unit = unit.map_or(1.0, |entry| entry.1);
    Ok(Bound {
        reference: net[laws.reference].name.to_string(),
        bound: ceiling.value.is_finite().then_some(ceiling.value),
        method: if reason.is_none() {
            Method::Paper
        } else {
            Method::General
        },
        reason,
        bottleneck: ceiling
            .bottleneck(net)
            .into_iter()
            .map(String::from)
            .collect(),
        semiflow: ceiling
            .semiflow
            .iter()
            .map(|&(p, weight)| (&net[p].name, weight / unit))
            .collect(),
        limits: own
            .chain(servers)
            .filter(|limit| limit.1.is_finite())
            .collect(),
        warnings: Warning::texts(&notes),
        notes,
    })
}

/// How a warning ends that a finite chain makes needless.
pub(crate) const STEADY_STATE: &str = "so the bound assumes a steady state";

/// The work for each thing that is reported beside the bound.
const EXTRAS: u64 = 2 * SECOND;

impl Laws<'_> {
    pub fn ceiling(&self, options: &Options) -> Result<Ceiling> {
        match (self.throughputs.fixed(), self.broken_assumption()) {
            _ if self.throughputs.ratios.is_none() => Ok(Ceiling::default()),
            (Some(ratios), None) => paper::ceiling(self, &ratios, options),
            _ => general::ceiling(self, options),
        }
    }

    /// `None` if it would take too long.
    pub fn limits_of_resources(&self, options: &Options) -> Result<Option<Vec<(PlaceId, f64)>>> {
        if self.throughputs.ratios.is_none() {
            return Ok(Some(Vec::new()));
        }
        let Some(ratios) = self.throughputs.fixed() else {
            return general::own_limits(self, options);
        };
        let limit = |(r, demand): (PlaceId, f64)| (r, self.net[r].tokens as f64 / demand);
        Ok(paper::own_demands(self, &ratios, options)?
            .map(|demands| demands.into_iter().map(limit).collect()))
    }

    /// The tokens that each resource needs for a unit of throughput, where that is fixed.
    pub fn own_demands(&self, options: &Options) -> Result<Option<Vec<(PlaceId, f64)>>> {
        self.throughputs.fixed().map_or(Ok(None), |ratios| {
            paper::own_demands(self, &ratios, options)
        })
    }

    fn limits_of_servers(&self) -> impl Iterator<Item = (TransitionId, f64)> {
        let caps = self.caps.iter().filter(|cap| cap.slopes.is_empty());
        caps.filter_map(|cap| Some((cap.transition, cap.constant / self.ratio(cap.transition)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{close, random_process};

    #[test]
    fn the_two_programs_agree_where_both_apply() {
        let options = Options::default();
        for seed in 0..300 {
            let net = random_process(seed).net().unwrap();
            let laws = Laws::new(&net, &options).unwrap();
            let paper =
                paper::ceiling(&laws, &laws.throughputs.fixed().unwrap(), &options).unwrap();
            assert_eq!(laws.broken_assumption(), None, "seed {seed}");
            assert!(
                close(
                    general::ceiling(&laws, &options).unwrap().value,
                    paper.value,
                    1e-10
                ),
                "seed {seed}"
            );
        }
    }
}
