//! Where the units of a resource can be, and what becomes of the job that holds one when it fails.
//!
//! The search follows one job by itself, from each transition that acquires the resource until it has given all of
//! it back. It keeps the job's own tokens, and the balance of what the job has taken from elsewhere. A failure undoes
//! those firings: it takes the job's tokens and returns the balance. The net's P-flows confirm that nothing leaks.

use std::collections::{BTreeMap, BTreeSet};

use super::{Fault, ROUNDING};
use crate::base::text::{grouped, names};
use crate::base::{Error, Options, Result, error};
use crate::linear::{Cone, Precise};
use crate::net::{Net, PlaceId, Scope, Transition, TransitionId};
use crate::structure::{Flows, Incidence};

/// The most markings of one job that are followed. Each becomes a transition.
const MAX_HOLDERS: usize = 20_000;

/// A number of tokens for each of some places.
pub(super) type Bag = BTreeMap<PlaceId, i64>;

/// One marking of a job that holds the resource.
pub(super) struct Holder {
    /// The job's own tokens: one, unless it has forked.
    pub job: Bag,
    pub units: i64,
    /// What is left when one unit has failed: the job in its safe place, and all else that it gives back.
    pub safe: Bag,
}

/// Follows the jobs that hold one fault's resource.
pub(super) struct Search<'a> {
    pub fault: &'a Fault,
    pub resource: PlaceId,
    pub net: &'a Net,
    pub scope: &'a Scope<'a>,
    pub flows: &'a Flows,
    /// For each place, the transitions that take tokens from it.
    pub consumers: &'a [Vec<TransitionId>],
    /// The places in which the faults' repairs begin.
    pub workshops: &'a [PlaceId],
}

/// A job's own tokens, and what it has taken from other places to get them, less the resources that it gave back.
#[derive(Clone, Default)]
struct Progress {
    job: Bag,
    taken: Bag,
}

impl Search<'_> {
    /// Every marking in which a job can hold the resource.
    pub fn holders(&self) -> Result<Vec<Holder>> {
        let carriers = self.carriers()?;
        let under_repair = self.downstream(self.workshops.iter().copied(), &carriers);
        let mut pending = Vec::new();
        for &t in &self.consumers[self.resource.index()] {
            pending.extend(self.fire(&Progress::default(), &self.net[t], &carriers));
        }

        let mut found = BTreeMap::<Bag, Holder>::new();
        while let Some(progress) = pending.pop() {
            if progress.job.keys().any(|p| under_repair.contains(p)) {
                continue;
            }
            let holder = self.holder(&progress)?;
            if let Some(known) = found.get(&holder.job) {
                if known.safe != holder.safe {
                    return Err(self.ambiguity(known, &holder));
                }
                continue;
            }
            found.insert(holder.job.clone(), holder);
            if found.len() > MAX_HOLDERS {
                return Err(self.refusal(format!(
                    "one job can hold it in more than {} ways",
                    grouped(MAX_HOLDERS)
                )));
            }
            let next: BTreeSet<_> = self.takers(progress.job.keys().copied()).collect();
            for t in next {
                pending.extend(self.fire(&progress, &self.net[t], &carriers));
            }
        }

        let visited: BTreeSet<PlaceId> = found.keys().flat_map(Bag::keys).copied().collect();
        for place in self.downstream([self.resource], &carriers) {
            if !visited.contains(&place) && !under_repair.contains(&place) {
                let name = &self.net[place].name;
                return Err(self.refusal(format!("one job cannot be followed into `{name}`")));
            }
        }
        Ok(found.into_values().collect())
    }

    /// The places that hold units of the resource: those on a P-semiflow that has no other resource.
    fn carriers(&self) -> Result<BTreeSet<PlaceId>> {
        let net = self.net;
        let incidence = Incidence::new(net);
        let equations = incidence.column_equations::<Precise>().map(|mut row| {
            row.retain(|&(p, _)| {
                p as usize == self.resource.index() || !net.places[p as usize].is_resource
            });
            row
        });
        let cone = Cone::reduce(vec![false; net.places.len()], equations).checked()?;
        let support = cone.support(&Options::default())?;
        if !support[self.resource.index()] {
            return Err(self.refusal("the net does not conserve its units by themselves".into()));
        }
        let carries = |&p: &PlaceId| support[p.index()] && !net[p].is_resource;
        let carriers: BTreeSet<PlaceId> = net.place_ids().filter(carries).collect();

        let moves_units = |p: PlaceId| p == self.resource || carriers.contains(&p);
        for t in &net.transitions {
            if t.has_varying_arcs() && t.writes().any(moves_units) {
                return Err(self.refusal(format!("`{}` has a marking-dependent arc", t.name)));
            }
        }
        Ok(carriers)
    }

    fn takers(&self, places: impl Iterator<Item = PlaceId>) -> impl Iterator<Item = TransitionId> {
        places.flat_map(|p| &self.consumers[p.index()]).copied()
    }

    /// The carriers among `starts`, and those that their tokens go on to.
    fn downstream(
        &self,
        starts: impl IntoIterator<Item = PlaceId>,
        carriers: &BTreeSet<PlaceId>,
    ) -> BTreeSet<PlaceId> {
        let mut pending: Vec<PlaceId> = starts.into_iter().collect();
        pending.retain(|p| *p == self.resource || carriers.contains(p));
        let mut reached = BTreeSet::from_iter(pending.iter().copied());
        while let Some(place) = pending.pop() {
            for t in self.takers([place].into_iter()) {
                for next in self.net[t].outputs.places() {
                    if carriers.contains(&next) && reached.insert(next) {
                        pending.push(next);
                    }
                }
            }
        }
        reached.remove(&self.resource);
        reached
    }

    /// The job after a firing of `t`, if it can fire that by itself and still holds the resource.
    fn fire(
        &self,
        before: &Progress,
        t: &Transition,
        carriers: &BTreeSet<PlaceId>,
    ) -> Option<Progress> {
        for &(place, needed) in &t.inputs.fixed {
            if carriers.contains(&place) && *before.job.get(&place)? < needed as i64 {
                return None;
            }
        }
        let Progress { mut job, mut taken } = before.clone();
        for &(place, change) in &t.effect {
            if carriers.contains(&place) {
                *job.entry(place).or_default() += change;
            } else {
                let balance = taken.entry(place).or_default();
                *balance = balance.checked_sub(change)?;
            }
        }
        job.retain(|_, tokens| *tokens > 0);
        // What the job has sent to a place of the model, such as a message or a count, stays sent.
        taken.retain(|&p, tokens| *tokens > 0 || (*tokens < 0 && self.net[p].is_resource));
        if job.is_empty() || *taken.get(&self.resource)? < 0 {
            return None;
        }
        // Jobs that start in a batch go on one by one.
        let jobs = job
            .values()
            .chain(taken.values())
            .fold(0, |a, &b| gcd(a, b));
        for tokens in job.values_mut().chain(taken.values_mut()) {
            *tokens /= jobs;
        }
        Some(Progress { job, taken })
    }

    fn holder(&self, progress: &Progress) -> Result<Holder> {
        let mut safe = match &self.fault.safe {
            Some(name) => self.back_in(self.scope.place(name)?, &progress.job),
            None => progress.taken.clone(),
        };
        let undone = safe.iter().map(|(&p, &tokens)| (p, -tokens));
        let leak = self.flows.worth(undone.chain(progress.job.clone()));
        let mut lacking: BTreeSet<PlaceId> = leak.into_keys().collect();
        lacking.extend(safe.keys().filter(|p| safe[p] < 0));
        let units = progress.taken[&self.resource];
        if safe.get(&self.resource) != Some(&units) {
            lacking.insert(self.resource);
        }
        if !lacking.is_empty() {
            return Err(error!(
                Model,
                "fault `{}` would not conserve {}: a job in {} cannot go back by giving up what it holds",
                self.fault.name,
                self.names(&lacking),
                self.names(progress.job.keys())
            )
            .with_help(
                "add `, safe PLACE` with a place before the acquisition, where the job holds no more; \
                 or put the fault on a place of its own, and let the job work only `when` that is marked",
            ));
        }
        safe.insert(self.resource, units - 1);
        safe.retain(|_, tokens| *tokens > 0);
        Ok(Holder {
            job: progress.job.clone(),
            units,
            safe,
        })
    }

    /// The job in `place`, with the whole units of resources that it does not hold there.
    fn back_in(&self, place: PlaceId, job: &Bag) -> Bag {
        let mut bag = Bag::from([(place, 1)]);
        for (p, units) in self
            .flows
            .worth(job.clone().into_iter().chain([(place, -1)]))
        {
            if self.net[p].is_resource && (units - units.round()).abs() < ROUNDING {
                *bag.entry(p).or_default() += units.round() as i64;
            }
        }
        bag
    }

    fn ambiguity(&self, one: &Holder, other: &Holder) -> Error {
        let places = one.safe.keys().chain(other.safe.keys());
        let differing: BTreeSet<_> = places
            .filter(|p| one.safe.get(p) != other.safe.get(p))
            .collect();
        error!(
            Model,
            "the safe place of fault `{}` is ambiguous: a job in {} may have come from {}",
            self.fault.name,
            self.names(one.job.keys()),
            self.names(differing)
        )
        .with_help("add `, safe PLACE` to its recovery, or give each class of job its own places")
    }

    pub fn refusal(&self, why: String) -> Error {
        error!(
            Model,
            "fault `{}` cannot tell which job holds a unit of `{}`: {why}",
            self.fault.name,
            self.fault.on
        )
        .with_help(
            "each job must take whole units from that place and put them back, and none may hold \
             one at the start; or put the fault on a place of its own, and let the jobs work only \
             `when` that is marked",
        )
    }

    fn names<'p>(&self, places: impl IntoIterator<Item = &'p PlaceId>) -> String {
        let places: Vec<&str> = places.into_iter().map(|&p| &*self.net[p].name).collect();
        names(places)
    }
}

/// Euclid's algorithm.
fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}
