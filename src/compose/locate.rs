//! Where a job goes after an error, and what it gives back on the way.
//!
//! The structure suggests a few bags of tokens that could stand for the job in its new place. The net's P-flows, the
//! solutions of `y·C = 0`, decide among them: a move conserves every resource if each P-flow gives the same value to
//! what the job had and to what it leaves behind.

use std::collections::{BTreeMap, BTreeSet};

use super::acquisition::{Acquisition, Acquisitions};
use super::{Fault, ROUNDING};
use crate::base::text::names;
use crate::base::{MAX_TOKENS, Name, Result, error};
use crate::net::{ArcSpec, Net, PlaceId, Scope, TransitionId};
use crate::structure::Flows;

/// A number of tokens for each of some places.
type Bag = Vec<(PlaceId, i64)>;

/// What happens to a job's tokens after a solid fault.
#[derive(Default)]
pub(super) struct Retreat {
    /// The job's new place, and the other resources that it gives back.
    pub safe: Vec<ArcSpec>,
    /// The units that go for repair.
    pub faulty: Vec<ArcSpec>,
}

/// Answers for all the faults of one net, which share the work of finding its P-flows.
pub(super) struct Locator<'a> {
    pub net: &'a Net,
    scope: &'a Scope<'a>,
    /// For each place, the transitions that take tokens from it.
    pub consumers: Vec<Vec<TransitionId>>,
    acquisitions: Acquisitions<'a>,
    /// Found when they are first needed.
    flows: Option<Flows>,
}

impl<'a> Locator<'a> {
    pub fn new(net: &'a Net, scope: &'a Scope) -> Self {
        Self {
            net,
            scope,
            consumers: net.neighbours(|t| &t.inputs),
            acquisitions: Acquisitions::new(net),
            flows: None,
        }
    }

    /// The bag that puts the job in the place `name`, where it must hold just what it holds during `activity`.
    pub fn return_to(&mut self, activity: TransitionId, name: &Name) -> Result<Vec<ArcSpec>> {
        let place = self.scope.place(name)?;
        for bag in self.candidates_in(place, activity, 1.0) {
            if self.held_beyond(&bag, activity)?.is_empty() {
                return Ok(self.arcs(bag));
            }
        }
        let differing = self.held_beyond(&[(place, 1)], activity)?;
        let differing = names(differing.keys().map(|&p| &self.net[p].name));
        Err(error!(
            Model,
            "returning to `{name}` would not conserve {differing}: \
             a job there does not hold what it holds during `{}`",
            self.net[activity].name
        )
        .at(&name.span)
        .with_help("name a place in which the job holds the same resources, or leave `to` out"))
    }

    /// Where the job waits after a solid fault, and which units go for repair.
    pub fn retreat(&mut self, activity: TransitionId, fault: &Fault) -> Result<Retreat> {
        let ways = (self.acquisitions).of_faulty_resource(activity, fault, self.scope)?;
        let way = &ways[0];
        let candidates = match &fault.safe {
            Some(name) => self.candidates_in(self.scope.place(name)?, activity, way.times),
            None => self.candidates_before(&ways, activity, fault)?,
        };
        for bag in candidates {
            if let Some(retreat) = self.retreat_to(bag, activity, way.resource)? {
                return Ok(retreat);
            }
        }
        let destination = match &fault.safe {
            Some(name) => format!("to `{name}`"),
            None => format!("before `{}`", self.net[way.by].name),
        };
        Err(error!(
            Model,
            "fault `{}` would not conserve the resources: \
             a job cannot go back {destination} by giving up `{}`",
            fault.name,
            self.net[way.resource].name
        )
        .at(&fault.safe.as_ref().unwrap_or(&fault.name).span)
        .with_help(
            "add `, safe PLACE` with a place before the acquisition, where the job holds no \
             more than during the activity and has no other branch running",
        ))
    }

    /// The bags that could stand for the job just before it acquires the resource. All `ways` must agree on that.
    fn candidates_before(
        &self,
        ways: &[Acquisition],
        activity: TransitionId,
        fault: &Fault,
    ) -> Result<Vec<Bag>> {
        let mut bags: BTreeSet<Bag> = ways.iter().filter_map(|way| self.job_before(way)).collect();
        if bags.len() > 1 {
            let places = names(bags.iter().flatten().map(|&(p, _)| &self.net[p].name));
            return Err(error!(
                Model,
                "the safe place of fault `{}` is ambiguous: jobs acquire `{}` from {places}",
                fault.name,
                self.net[ways[0].resource].name
            )
            .with_help("add `, safe PLACE` to its recovery"));
        }
        Ok(match bags.pop_first() {
            Some(bag) => self.with_other_inputs(bag, activity),
            None => Vec::new(),
        })
    }

    /// The job's own tokens just before an acquisition, if their numbers are whole.
    fn job_before(&self, way: &Acquisition) -> Option<Bag> {
        let mut bag = Bag::new();
        for &(place, weight) in &self.net[way.by].inputs.fixed {
            if !self.net[place].is_resource {
                bag.push((place, positive_count(way.times * weight as f64)?));
            }
        }
        Some(bag)
    }

    /// The bags that could stand for the job in `place`. Its tokens there are one, or as many as some arc of
    /// the activity or of the place carries, or `times` as many.
    fn candidates_in(&self, place: PlaceId, activity: TransitionId, times: f64) -> Vec<Bag> {
        let net = self.net;
        let mut weights = vec![1];
        for bag in [&net[activity].inputs, &net[activity].outputs] {
            weights.extend(bag.fixed.iter().map(|&(_, weight)| weight));
        }
        for &consumer in &self.consumers[place.index()] {
            weights.extend(net[consumer].inputs.weight(place));
        }
        let counts: BTreeSet<i64> = weights
            .into_iter()
            .flat_map(|weight| [weight as f64, times * weight as f64])
            .filter_map(positive_count)
            .collect();
        counts
            .into_iter()
            .flat_map(|count| self.with_other_inputs(vec![(place, count)], activity))
            .collect()
    }

    /// An activity with several inputs may have taken only one of them along the route that is being undone. The
    /// others then go back where they were. So the candidates are `bag` alone, `bag` with all the job's inputs but
    /// one, and `bag` with the resources that the activity itself takes.
    fn with_other_inputs(&self, bag: Bag, activity: TransitionId) -> Vec<Bag> {
        let inputs = self.inputs(activity);
        let extended = |is_wanted: &dyn Fn(PlaceId) -> bool| {
            let others = inputs.iter().filter(|&&(place, _)| is_wanted(place));
            bag.iter().chain(others).copied().collect()
        };
        let is_resource = |place: PlaceId| self.net[place].is_resource;
        let is_in_bag = |place: PlaceId| bag.iter().any(|&(own, _)| own == place);

        let mut candidates = vec![bag.clone()];
        for &(undone, _) in &inputs {
            candidates.push(extended(&|p| {
                p != undone && !is_resource(p) && !is_in_bag(p)
            }));
        }
        candidates.push(extended(&is_resource));
        candidates
    }

    /// The retreat to `bag`, if the job gets there by giving back whole units, the faulty resource among them.
    fn retreat_to(
        &mut self,
        mut bag: Bag,
        activity: TransitionId,
        resource: PlaceId,
    ) -> Result<Option<Retreat>> {
        let Some(units) = self.units_held(resource, &bag, activity)? else {
            return Ok(None);
        };
        let faulty = vec![(resource, units)];
        let rest = self.held_beyond(&[&bag[..], &faulty].concat(), activity)?;
        for (place, held) in rest {
            match positive_count(held) {
                Some(count) if self.net[place].is_resource => bag.push((place, count)),
                _ => return Ok(None),
            }
        }
        Ok(Some(Retreat {
            safe: self.arcs(bag),
            faulty: self.arcs(faulty),
        }))
    }

    /// How many units of `resource` the job holds during `activity` and not in `bag`, if that is a whole number.
    ///
    /// The P-flows may express the resource through other places. So this gives one unit back, and compares what the
    /// job holds with how far that falls.
    fn units_held(
        &mut self,
        resource: PlaceId,
        bag: &[(PlaceId, i64)],
        activity: TransitionId,
    ) -> Result<Option<i64>> {
        let before = self.held_beyond(bag, activity)?;
        let after = self.held_beyond(&[bag, &[(resource, 1)]].concat(), activity)?;
        for (place, held) in before {
            let one_unit = held - after.get(&place).unwrap_or(&0.0);
            if one_unit != 0.0 {
                return Ok(positive_count(held / one_unit));
            }
        }
        Ok(None)
    }

    /// What the job holds during `activity` and not in `bag`, by every P-flow of the net.
    fn held_beyond(
        &mut self,
        bag: &[(PlaceId, i64)],
        activity: TransitionId,
    ) -> Result<BTreeMap<PlaceId, f64>> {
        let mut difference = self.inputs(activity);
        difference.extend(bag.iter().map(|&(place, count)| (place, -count)));
        let flows = match &mut self.flows {
            Some(flows) => flows,
            unknown => unknown.insert(Flows::new(self.net)?),
        };
        Ok(flows.worth(difference))
    }

    fn inputs(&self, t: TransitionId) -> Bag {
        let arcs = self.net[t].inputs.fixed.iter();
        arcs.map(|&(place, weight)| (place, weight as i64))
            .collect()
    }

    fn arcs(&self, bag: Bag) -> Vec<ArcSpec> {
        bag.into_iter()
            .map(|(place, count)| ArcSpec::new(&*self.net[place].name, count as f64))
            .collect()
    }
}

/// `x` as a number of tokens from 1 up, if it is one but for rounding.
fn positive_count(x: f64) -> Option<i64> {
    let nearest = x.round();
    let is_count = (1.0..=MAX_TOKENS as f64).contains(&nearest) && (x - nearest).abs() < ROUNDING;
    is_count.then_some(nearest as i64)
}
