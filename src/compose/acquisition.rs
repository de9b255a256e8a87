//! Where a job acquired the resources that it holds during an activity.
//!
//! The search walks the net backward from the activity, along the job's own places. On each route it keeps the
//! balance of the resources that are taken and given back between there and the activity. The first step at which a
//! balance is positive is the last acquisition on that route.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::{Fault, ROUNDING};
use crate::base::text::names;
use crate::base::{Result, error};
use crate::net::{Net, PlaceId, Scope, TransitionId};

/// One way in which a job comes to hold a resource.
pub(super) struct Acquisition {
    pub resource: PlaceId,
    pub by: TransitionId,
    /// How often `by` fires for one firing of the activity.
    pub times: f64,
}

/// A transition on a route to the activity.
struct Step {
    transition: TransitionId,
    /// How often it fires for one firing of the activity.
    times: f64,
    /// The units of each resource that are taken after it, less those that are given back.
    balance: BTreeMap<PlaceId, f64>,
}

pub(super) struct Acquisitions<'a> {
    net: &'a Net,
    /// For each place, the transitions that put tokens there.
    producers: Vec<Vec<TransitionId>>,
}

impl<'a> Acquisitions<'a> {
    pub fn new(net: &'a Net) -> Self {
        Self {
            net,
            producers: net.neighbours(|t| &t.outputs),
        }
    }

    /// The ways to acquire the faulty resource: at least one, and all for the same resource.
    pub fn of_faulty_resource(
        &self,
        activity: TransitionId,
        fault: &Fault,
        scope: &Scope,
    ) -> Result<Vec<Acquisition>> {
        let net = self.net;
        if let Some(name) = &fault.resource {
            let found = self.last(activity, Some(scope.place(name)?));
            if !found.is_empty() {
                return Ok(found);
            }
            let held = net
                .resources()
                .filter(|&r| !self.last(activity, Some(r)).is_empty())
                .map(|r| &net[r].name);
            return Err(error!(
                Model,
                "a job does not hold a resource `{name}` during `{}`", fault.on
            )
            .at(&name.span)
            .with_help(format!("the resources that it holds are: {}", names(held))));
        }

        let mut found = self.last(activity, None);
        let candidates = self.resource_names(&found);
        // A job that leaves the idle place has acquired nothing.
        found.retain(|way| net[way.by].inputs.len() > 1);
        let acquired = self.resource_names(&found);
        match acquired.len() {
            1 => Ok(found),
            0 => Err(error!(
                Model,
                "fault `{}` has no resource to isolate: a job acquires none before `{}`",
                fault.name,
                fault.on
            )
            .with_help(format!(
                "use `recovery diagnosis`, or add `, resource PLACE`; the candidates are: {}",
                names(candidates)
            ))),
            _ => Err(error!(
                Model,
                "the faulty resource of fault `{}` is ambiguous: the candidates are {}",
                fault.name,
                names(acquired)
            )
            .with_help("add `, resource PLACE` to its recovery")),
        }
    }

    fn resource_names(&self, ways: &[Acquisition]) -> BTreeSet<&'a str> {
        let net = self.net;
        ways.iter().map(|way| &*net[way.resource].name).collect()
    }

    /// The last acquisition on each route to `activity`: of the `wanted` resource, or else of any.
    fn last(&self, activity: TransitionId, wanted: Option<PlaceId>) -> Vec<Acquisition> {
        let net = self.net;
        let mut found = Vec::new();
        let mut seen = FxHashSet::from_iter([activity]);
        let mut pending = vec![Step {
            transition: activity,
            times: 1.0,
            balance: BTreeMap::new(),
        }];
        while let Some(step) = pending.pop() {
            let balance = self.balance_before(&step, activity);
            let mut is_acquisition = false;
            for (&resource, &units) in &balance {
                if units > 0.0 && wanted.is_none_or(|wanted| wanted == resource) {
                    is_acquisition = true;
                    found.push(Acquisition {
                        resource,
                        by: step.transition,
                        times: step.times,
                    });
                }
            }
            if is_acquisition {
                continue;
            }
            for &(place, needed) in &net[step.transition].inputs.fixed {
                if net[place].is_resource {
                    continue;
                }
                for &producer in &self.producers[place.index()] {
                    if seen.insert(producer) {
                        let made = net[producer].outputs.weight(place).unwrap_or(1);
                        pending.push(Step {
                            transition: producer,
                            times: step.times * needed as f64 / made as f64,
                            balance: balance.clone(),
                        });
                    }
                }
            }
        }
        found
    }

    /// The balance with the step's own arcs in it. What the activity gives back is still held while it runs.
    fn balance_before(&self, step: &Step, activity: TransitionId) -> BTreeMap<PlaceId, f64> {
        let mut balance = step.balance.clone();
        let mut add = |place: PlaceId, units: f64| {
            if self.net[place].is_resource {
                *balance.entry(place).or_default() += step.times * units;
            }
        };
        let transition = &self.net[step.transition];
        for &(place, taken) in &transition.inputs.fixed {
            add(place, taken as f64);
        }
        if step.transition != activity {
            for &(place, given) in &transition.outputs.fixed {
                add(place, -(given as f64));
            }
        }
        balance.retain(|_, units| units.abs() > ROUNDING);
        balance
    }
}
