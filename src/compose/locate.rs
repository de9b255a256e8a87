//! Which resource fails, where the job retreats to, and what it gives back.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::Fault;
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::net::{ArcSpec, Net, PlaceId, Scope, TransitionId};
use crate::structure::Flows;

type Tokens = Vec<(PlaceId, i64)>;

/// What happens to a job's tokens after a solid fault.
pub(super) struct Retreat {
    /// The job's new place, and the other resources that it gives back.
    pub safe: Vec<ArcSpec>,
    /// The units that go for repair.
    pub faulty: Vec<ArcSpec>,
}

/// One way in which a job comes to hold a resource.
struct Acquisition {
    resource: PlaceId,
    by: TransitionId,
    /// How often `by` fires for one firing of the faulty transition.
    times: f64,
}

pub(super) struct Locator<'a> {
    pub net: &'a Net,
    scope: &'a Scope<'a>,
    pub consumers: Vec<Vec<TransitionId>>,
    producers: Vec<Vec<TransitionId>>,
    flows: Option<Flows>,
}

impl<'a> Locator<'a> {
    pub fn new(net: &'a Net, scope: &'a Scope) -> Self {
        Self {
            net,
            scope,
            consumers: net.neighbours(|t| &t.inputs),
            producers: net.neighbours(|t| &t.outputs),
            flows: None,
        }
    }

    /// The bag that puts the job in `place`, where it must hold just what it holds during `t`.
    pub fn return_to(&mut self, t: TransitionId, place: &Name) -> Result<Vec<ArcSpec>> {
        for bag in self.bags_in(t, self.scope.place(place)?, 1.0) {
            if self.difference(t, &bag)?.is_empty() {
                return Ok(self.arcs(bag));
            }
        }
        let differing = self.difference(t, &[(self.scope.place(place)?, 1)])?;
        let differing = names(differing.keys().map(|&p| &self.net[p].name));
        Err(error!(
            Model,
            "returning to `{place}` would not conserve {differing}: \
             a job there does not hold what it holds during `{}`",
            self.net[t].name
        )
        .at(&place.span)
        .with_help("name a place in which the job holds the same resources, or leave `to` out"))
    }

    pub fn retreat(&mut self, t: TransitionId, fault: &Fault) -> Result<Retreat> {
        let (net, acquisitions) = (self.net, self.acquisitions_for(t, fault)?);
        let (
            Acquisition {
                resource,
                by,
                times,
            },
            safe,
        ) = (&acquisitions[0], fault.safe.as_ref());
        let bags = match safe {
            Some(place) => self.bags_in(t, self.scope.place(place)?, *times),
            None => {
                let waits: BTreeSet<Tokens> = acquisitions
                    .iter()
                    .filter_map(|way| self.waiting_bag(way))
                    .collect();
                if waits.len() > 1 {
                    let places = names(waits.iter().flatten().map(|arc| &net[arc.0].name));
                    return Err(error!(
                        Model,
                        "the safe place of fault `{}` is ambiguous: jobs acquire `{}` from {places}",
                        fault.name,
                        net[*resource].name
                    )
                    .with_help("add `, safe PLACE` to its recovery"));
                }
                waits
                    .into_iter()
                    .flat_map(|bag| self.with_other_inputs(t, bag))
                    .collect()
            }
        };
        for bag in bags {
            if let Some(retreat) = self.giving_back(t, bag, *resource)? {
                return Ok(retreat);
            }
        }
        let place = safe.map_or(format!("before `{}`", net[*by].name), |place| {
            format!("to `{place}`")
        });
        Err(error!(
            Model,
            "fault `{}` would not conserve the resources: \
             a job cannot go back {place} by giving up `{}`",
            fault.name,
            net[*resource].name
        )
        .at(&safe.unwrap_or(&fault.name).span)
        .with_help(
            "add `, safe PLACE` with a place before the acquisition, where the job holds no \
                 more than during the activity and has no other branch running",
        ))
    }

    /// The ways to acquire the faulty resource: at least one, and all for the same resource.
    fn acquisitions_for(&self, t: TransitionId, fault: &Fault) -> Result<Vec<Acquisition>> {
        let (net, wanted) = (
            self.net,
            fault
                .resource
                .as_ref()
                .map(|name| self.scope.place(name))
                .transpose()?,
        );
        let mut found = self.last_acquisitions(t, wanted);
        if let (Some(name), []) = (&fault.resource, &found[..]) {
            let held = net
                .resources()
                .filter(|&r| !self.last_acquisitions(t, Some(r)).is_empty())
                .map(|r| &net[r].name);
            return Err(error!(
                Model,
                "a job does not hold a resource `{name}` during `{}`", fault.on
            )
            .at(&name.span)
            .with_help(format!("the resources that it holds are: {}", names(held))));
        }
        let candidates = |found: &[Acquisition]| {
            found
                .iter()
                .map(|way| &net[way.resource].name)
                .collect::<BTreeSet<_>>()
        };
        let all = candidates(&found);
        // A job that leaves the idle place has acquired nothing.
        found.retain(|way| wanted.is_some() || net[way.by].inputs.len() > 1);
        match candidates(&found).len() {
            1 => Ok(found),
            0 => Err(error!(
                Model,
                "fault `{}` has no resource to isolate: a job acquires none before `{}`",
                fault.name,
                fault.on
            )
            .with_help(format!(
                "use `recovery diagnosis`, or add `, resource PLACE`; the candidates are: {}",
                names(all)
            ))),
            _ => Err(error!(
                Model,
                "the faulty resource of fault `{}` is ambiguous: the candidates are {}",
                fault.name,
                names(candidates(&found))
            )
            .with_help("add `, resource PLACE` to its recovery")),
        }
    }

    /// Walks back along each route to `start`, as far as the first step that takes a resource which
    /// is not given back on the way.
    fn last_acquisitions(&self, start: TransitionId, wanted: Option<PlaceId>) -> Vec<Acquisition> {
        let (net, mut found, mut seen) = (self.net, Vec::new(), FxHashSet::from_iter([start]));
        let mut pending = vec![(start, 1.0, BTreeMap::<PlaceId, f64>::new())];
        while let Some((by, times, mut held)) = pending.pop() {
            let given = net[by]
                .outputs
                .fixed
                .iter()
                .filter(|_| by != start)
                .map(|&(p, w)| (p, -(w as f64)));
            for (p, units) in net[by]
                .inputs
                .fixed
                .iter()
                .map(|&(p, w)| (p, w as f64))
                .chain(given)
                .filter(|arc| net[arc.0].is_resource)
            {
                *held.entry(p).or_default() += times * units;
            }
            held.retain(|_, units| units.abs() > 1e-9);
            let acquired = held
                .iter()
                .filter(|&(&r, &units)| units > 0.0 && wanted.is_none_or(|wanted| wanted == r));
            let before = found.len();
            found.extend(acquired.map(|(&resource, _)| Acquisition {
                resource,
                by,
                times,
            }));
            for &(p, needed) in net[by]
                .inputs
                .fixed
                .iter()
                .filter(|arc| found.len() == before && !net[arc.0].is_resource)
            {
                for &producer in self.producers[p.index()]
                    .iter()
                    .filter(|&&producer| seen.insert(producer))
                {
                    let made = net[producer].outputs.weight(p).unwrap_or(1);
                    pending.push((producer, times * needed as f64 / made as f64, held.clone()));
                }
            }
        }
        found
    }

    /// The job's own tokens just before the acquisition, if they are whole.
    fn waiting_bag(&self, way: &Acquisition) -> Option<Tokens> {
        let own = self.net[way.by]
            .inputs
            .fixed
            .iter()
            .filter(|arc| !self.net[arc.0].is_resource);
        own.map(|&(p, weight)| Some((p, whole(way.times * weight as f64)?)))
            .collect()
    }

    /// The bags that could stand for the job of `t` in `place`.
    fn bags_in(&self, t: TransitionId, place: PlaceId, times: f64) -> Vec<Tokens> {
        let around = self.consumers[place.index()]
            .iter()
            .filter_map(|&next| self.net[next].inputs.weight(place));
        let weights = self.net[t]
            .inputs
            .fixed
            .iter()
            .chain(&self.net[t].outputs.fixed)
            .map(|arc| arc.1)
            .chain(around);
        let counts: BTreeSet<i64> = weights
            .chain([1])
            .flat_map(|w| [whole(w as f64), whole(times * w as f64)])
            .flatten()
            .collect();
        counts
            .into_iter()
            .flat_map(|count| self.with_other_inputs(t, vec![(place, count)]))
            .collect()
    }

    /// A transition with several inputs may have taken only one of them along the route that is being
    /// undone. The others then go back where they were.
    fn with_other_inputs(&self, t: TransitionId, bag: Tokens) -> Vec<Tokens> {
        let inputs = &self.net[t].inputs.fixed;
        let without = |undone: PlaceId| {
            let others = inputs.iter().filter(|arc| {
                arc.0 != undone
                    && !self.net[arc.0].is_resource
                    && bag.iter().all(|own| own.0 != arc.0)
            });
            bag.iter()
                .copied()
                .chain(others.map(|&(p, weight)| (p, weight as i64)))
                .collect()
        };
        let kept = inputs
            .iter()
            .filter(|arc| self.net[arc.0].is_resource)
            .map(|&(p, weight)| (p, weight as i64));
        let with_resources = bag.iter().copied().chain(kept).collect();
        [bag.clone()]
            .into_iter()
            .chain(inputs.iter().map(|arc| without(arc.0)))
            .chain([with_resources])
            .collect()
    }

    /// What the job has during `t` and not in `bag`, by every conservation law of the net.
    fn difference(
        &mut self,
        t: TransitionId,
        bag: &[(PlaceId, i64)],
    ) -> Result<BTreeMap<PlaceId, f64>> {
        let flows = match &mut self.flows {
            Some(flows) => flows,
            unknown => unknown.insert(Flows::new(self.net)?),
        };
        let inputs = self.net[t]
            .inputs
            .fixed
            .iter()
            .map(|&(p, weight)| (p, weight as i64));
        Ok(flows.worth(inputs.chain(bag.iter().map(|&(p, count)| (p, -count)))))
    }

    /// The retreat to `bag`, if the job gets there by giving back whole units, the faulty resource among them.
    fn giving_back(
        &mut self,
        t: TransitionId,
        mut bag: Tokens,
        resource: PlaceId,
    ) -> Result<Option<Retreat>> {
        let before = self.difference(t, &bag)?;
        let after = self.difference(t, &[&bag[..], &[(resource, 1)]].concat())?;
        let amount = |of: &BTreeMap<PlaceId, f64>, p: &PlaceId| of.get(p).copied().unwrap_or(0.0);
        let units = before
            .iter()
            .find(|(p, held)| amount(&after, p) != **held)
            .and_then(|(p, held)| whole(held / (held - amount(&after, p))));
        let Some(units) = units else { return Ok(None) };
        for (p, held) in self.difference(t, &[&bag[..], &[(resource, units)]].concat())? {
            match whole(held).filter(|_| self.net[p].is_resource) {
                Some(held) => bag.push((p, held)),
                None => return Ok(None),
            }
        }
        Ok(Some(Retreat {
            safe: self.arcs(bag),
            faulty: self.arcs(vec![(resource, units)]),
        }))
    }

    fn arcs(&self, bag: Tokens) -> Vec<ArcSpec> {
        bag.into_iter()
            .map(|(p, count)| ArcSpec::new(&*self.net[p].name, count as f64))
            .collect()
    }
}

/// `x` as a positive count.
fn whole(x: f64) -> Option<i64> {
    ((1.0..=1e15).contains(&x.round()) && (x - x.round()).abs() < 1e-9).then_some(x.round() as i64)
}
