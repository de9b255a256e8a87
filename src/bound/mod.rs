//! An upper bound on the reference throughput, from linear programs over the structure.

mod bottleneck;
mod capacity;
mod ceilings;
mod envelope;
mod general;
mod growth;
mod invariants;
mod laws;
mod outages;
mod paper;
mod tight;

use serde::Serialize;

pub(crate) use capacity::require_stable;
pub use capacity::{Capacity, Load};
pub(crate) use general::Program;
pub(crate) use growth::SureBound;
pub(crate) use laws::Laws;
pub use tight::tight_bound;
pub(crate) use tight::tightened;

use crate::base::{Named, Options, Result, SECOND, Warning};
use crate::linear::Form;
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
    /// From [`tight_bound`]: the bound with nothing tracked, to which the fields after `tracked` refer.
    pub plain_bound: Option<f64>,
    /// From [`tight_bound`]: the sums of places that it tracks, such as `down + repairing`. Empty if none helps.
    pub tracked: Vec<String>,
    /// Which linear program gave it.
    pub method: Method,
    /// The assumption of the paper's program that the net breaks, if the general one was used.
    pub reason: Option<String>,
    /// The resources, or the transitions with limited servers, whose relief raises the bound: more tokens,
    /// or a higher rate. Where several tie, so that only their joint relief does, all of them are here.
    pub bottleneck: Vec<String>,
    /// The places of the slowest semiflow, weighted so that the first resource in it has 1.
    pub semiflow: Named<f64>,
    /// The bound that each resource or limited transition would set alone. One that sets none alone
    /// is left out.
    pub limits: Named<f64>,
    /// If the net is open: whether it can keep up with its arrivals.
    pub capacity: Option<Capacity>,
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
pub(crate) struct UpperBound {
    /// Infinite if there is no bound.
    pub value: f64,
    /// The slowest semiflow: one of them, if several tie.
    pub semiflow: Vec<(PlaceId, f64)>,
    /// The transitions whose servers have a positive dual value. See [`Laws::bottleneck`].
    pub saturated: Vec<TransitionId>,
}

impl UpperBound {
    /// The semiflow, weighted so that its first resource has 1.
    fn named_semiflow(&self, net: &Net) -> Named<f64> {
        let first_resource = self.semiflow.iter().find(|&&(p, _)| net[p].is_resource);
        let first = first_resource.or(self.semiflow.first());
        let unit = first.map_or(1.0, |&(_, weight)| weight);
        self.semiflow
            .iter()
            .map(|&(p, weight)| (&net[p].name, weight / unit))
            .collect()
    }
}

/// Bounds the throughput of the reference transition from above. It needs no state space.
///
/// The bound says nothing of deadlock: a net that stops for good has throughput 0, whatever its bound.
/// A deadlock that a quick search finds is among the warnings.
pub fn bound(net: &Net, options: &Options) -> Result<Bound> {
    let SureBound {
        laws,
        upper,
        warning,
    } = SureBound::of(net, options)?;
    let reason = laws.broken_assumption();
    let reference = net[laws.reference].name.to_string();

    let mut notes = Vec::from_iter(deadlock_warning(net)?);
    let capacity = Capacity::of(net, options)?;
    if let Some(capacity) = capacity
        .as_ref()
        .filter(|capacity| capacity.is_overloaded())
    {
        notes.push(Warning::Overloaded(capacity.overload().message().into()));
    }
    notes.extend(warning);
    if laws.throughputs.ratios.is_none() {
        notes.push(Warning::NotRepeatable(reference.clone()));
    }
    let own_limits = options
        .optional(EXTRA_WORK, |options| laws.limits_of_resources(options))?
        .flatten();
    if own_limits.is_none() {
        notes.push(Warning::OwnLimitsLeftOut);
    }
    let own_limits = own_limits.unwrap_or_default();
    let (bottleneck, is_confirmed) = laws.bottleneck(&upper, &own_limits, options)?;
    if !is_confirmed {
        notes.push(Warning::BottleneckMayTie);
    }

    let of_resources = own_limits.iter().map(|&(r, limit)| (&net[r].name, limit));
    let of_servers = laws
        .limits_of_servers()
        .map(|(t, limit)| (&net[t].name, limit));
    let limits = of_resources.chain(of_servers);
    Ok(Bound {
        reference,
        bound: upper.value.is_finite().then_some(upper.value),
        plain_bound: None,
        tracked: Vec::new(),
        method: if reason.is_none() {
            Method::Paper
        } else {
            Method::General
        },
        reason,
        bottleneck: bottleneck.names(net),
        semiflow: upper.named_semiflow(net),
        limits: limits.filter(|(_, limit)| limit.is_finite()).collect(),
        capacity,
        warnings: Warning::texts(&notes),
        notes,
    })
}

/// The work for each thing that is reported beside the bound.
const EXTRA_WORK: u64 = 2 * SECOND;

impl Laws<'_> {
    pub fn upper_bound(&self, options: &Options) -> Result<UpperBound> {
        self.bound_with(self.initial_tokens(), |_| 1.0, options)
    }

    fn initial_tokens(&self) -> Vec<f64> {
        let places = self.net.places.iter();
        places.map(|place| place.tokens as f64).collect()
    }

    /// The bound with these tokens, when each transition with limited servers keeps `share` of its mean.
    /// The paper's program applies only where there is no such transition.
    fn bound_with(
        &self,
        tokens: Vec<f64>,
        share: impl Fn(TransitionId) -> f64,
        options: &Options,
    ) -> Result<UpperBound> {
        if self.throughputs.ratios.is_none() {
            return Ok(UpperBound::default());
        }
        if self.broken_assumption().is_none()
            && let Some(ratios) = self.throughputs.fixed()
        {
            return paper::upper_bound(self, &ratios, tokens, options);
        }
        let tokens = tokens.into_iter().map(Form::constant).collect();
        Program::new(self).upper_bound(tokens, share, options)
    }

    /// The bound of each resource if nothing else were limited. `None` if that is too much work.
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
        match self.throughputs.fixed() {
            Some(ratios) => paper::own_demands(self, &ratios, options),
            None => Ok(None),
        }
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
            assert_eq!(laws.broken_assumption(), None, "seed {seed}");
            let paper = laws.upper_bound(&options).unwrap();
            let general = Program::new(&laws).upper_bound(laws.tokens(), |_| 1.0, &options);
            assert!(
                close(general.unwrap().value, paper.value, 1e-10),
                "seed {seed}"
            );
        }
    }
}
