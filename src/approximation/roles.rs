//! What each place is for, read from the arcs: a pool, a stage of a job, or a stage of a unit that is away.
//!
//! No mean has a say in this, so that the approximation does not jump when a repair gets faster.

use std::cmp::Reverse;

use super::outside;
use crate::base::{Result, Tokens};
use crate::net::{Bag, Net, PlaceId, Transition, TransitionId};

/// The most transitions in a net, and stages in a route. Some steps take time with the square of either.
pub(super) const MOST_STAGES: usize = 2000;

pub(super) struct Roles<'a> {
    pub net: &'a Net,
    /// For each place, the transitions that take from it and can fire.
    pub takers: Vec<Vec<TransitionId>>,
    /// Where jobs rest. An open net has no such place.
    pub idle: Option<PlaceId>,
    /// The transitions that start a job.
    pub starts: Vec<TransitionId>,
    /// The transitions by which a free unit fails.
    pub wear: Vec<TransitionId>,
    /// Those by which a unit fails under a job that has forked. They are left out of the job's route, so the unit is
    /// lost, but not the work that the branches have done.
    pub wear_in_forks: Vec<TransitionId>,
    /// For each place, whether its tokens are units that have left both their pool and their job.
    is_away: Vec<bool>,
}

impl<'a> Roles<'a> {
    pub fn new(net: &'a Net) -> Result<Self> {
        if net.transitions.len() > MOST_STAGES {
            return Err(outside(format!(
                "a net of more than {MOST_STAGES} transitions"
            )));
        }
        let live = net.transition_ids().filter(|&t| !net[t].is_switched_off());

        let mut takers = net.neighbours(|t| &t.inputs);
        for list in &mut takers {
            list.retain(|&t| !net[t].is_switched_off());
        }
        let mut roles = Self {
            net,
            takers,
            idle: None,
            starts: Vec::new(),
            wear: Vec::new(),
            wear_in_forks: Vec::new(),
            is_away: vec![false; net.places.len()],
        };
        for t in live.clone() {
            if roles.stages(&net[t].inputs).is_empty() {
                if roles.is_wear(t) {
                    roles.wear.push(t);
                } else {
                    roles.starts.push(t);
                }
            }
        }
        for t in live.clone() {
            if roles.is_wear_in_fork(t) {
                roles.wear_in_forks.push(t);
            } else {
                require_plain(&net[t])?;
            }
        }
        for list in &mut roles.takers {
            list.retain(|t| !roles.wear_in_forks.contains(t));
        }
        let idle = roles.find_idle()?;
        let mut away = Vec::new();
        for t in live.filter(|t| !roles.wear_in_forks.contains(t)) {
            away.extend(roles.units_sent_away(t, idle));
        }
        for p in away {
            roles.is_away[p.index()] = true;
        }
        roles.idle = idle;
        Ok(roles)
    }

    pub fn is_pool(&self, p: PlaceId) -> bool {
        let place = &self.net[p];
        (place.is_resource || place.tokens > 0) && Some(p) != self.idle
    }

    pub fn is_away(&self, p: PlaceId) -> bool {
        self.is_away[p.index()]
    }

    /// The places of a bag that are not pools.
    pub fn stages(&self, bag: &Bag) -> Vec<PlaceId> {
        bag.places().filter(|&p| !self.is_pool(p)).collect()
    }

    pub fn pools(&self, bag: &Bag) -> Vec<(PlaceId, Tokens)> {
        let arcs = bag.fixed.iter().copied();
        arcs.filter(|arc| self.is_pool(arc.0)).collect()
    }

    /// The transitions that a token in `start` can come to, unless one of them forks or joins.
    fn plain_way(&self, start: PlaceId) -> Option<Vec<TransitionId>> {
        let mut seen = vec![false; self.net.places.len()];
        seen[start.index()] = true;
        let mut pending = vec![start];
        let mut way = Vec::new();
        while let Some(p) = pending.pop() {
            for &t in &self.takers[p.index()] {
                let next = self.stages(&self.net[t].outputs);
                if next.len() > 1 || self.stages(&self.net[t].inputs).len() > 1 {
                    return None;
                }
                way.push(t);
                for p in next {
                    if !std::mem::replace(&mut seen[p.index()], true) {
                        pending.push(p);
                    }
                }
            }
        }
        Some(way)
    }

    /// Whether it takes one free unit, on a way of its own, from a pool that has other uses.
    fn is_wear(&self, t: TransitionId) -> bool {
        let t = &self.net[t];
        let (&[(pool, 1)], &[(next, 1)]) = (&t.inputs.fixed[..], &t.outputs.fixed[..]) else {
            return false;
        };
        let is_other_use = |&other: &TransitionId| self.net[other].inputs != t.inputs;
        t.is_timed()
            && !self.is_pool(next)
            && self.takers[pool.index()].iter().any(is_other_use)
            && self.plain_way(next).is_some()
    }

    /// Whether it is a delay that takes a token from several branches, and sends a unit the way of those that wear.
    fn is_wear_in_fork(&self, t: TransitionId) -> bool {
        let t = &self.net[t];
        let ends_alike = |&wear: &TransitionId| {
            self.net[wear]
                .outputs
                .places()
                .all(|p| t.outputs.weight(p).is_some())
        };
        t.is_timed()
            && t.speed.varying().is_some()
            && t.guard.is_none()
            && t.inhibitors.is_empty()
            && !t.has_varying_arcs()
            && self.stages(&t.inputs).len() > 1
            && self.wear.iter().any(ends_alike)
    }

    /// The place from which every start takes a token, and nothing else does. Of several, that is the workload,
    /// or else the fullest.
    fn find_idle(&self) -> Result<Option<PlaceId>> {
        let net = self.net;
        let Some(&first) = self.starts.first() else {
            return Err(outside("a net in which no transition starts a job".into()));
        };
        let is_source = |&t: &TransitionId| net[t].inputs.is_empty() && net[t].is_timed();
        if self.starts.iter().all(is_source) {
            return Ok(None);
        }
        let candidates = net[first].inputs.places();
        let candidates = candidates.filter(|p| self.takers[p.index()] == self.starts);
        match candidates.min_by_key(|&p| Reverse((net[p].is_workload, net[p].tokens))) {
            Some(idle) => Ok(Some(idle)),
            None => {
                let differs = |&&t: &&TransitionId| net[t].inputs != net[first].inputs;
                let name = &net[first].name;
                Err(outside(match self.starts.iter().find(differs) {
                    Some(&other) => format!(
                        "several kinds of job, such as those that `{name}` and `{}` start",
                        net[other].name
                    ),
                    None => format!("`{name}`, which takes its jobs from no idle place"),
                }))
            }
        }
    }

    /// The outputs that go their own way and never meet the job again.
    fn units_sent_away(&self, t: TransitionId, idle: Option<PlaceId>) -> Vec<PlaceId> {
        let net = self.net;
        let outputs = self.stages(&net[t].outputs);
        let gives_idle = |t: &TransitionId| net[*t].outputs.places().any(|p| Some(p) == idle);
        if self.wear.contains(&t) {
            return outputs;
        }
        if outputs.len() + usize::from(gives_idle(&t)) < 2 {
            return Vec::new();
        }
        let mut units = Vec::new();
        for &p in &outputs {
            if let Some(way) = self.plain_way(p)
                && !way.iter().any(gives_idle)
            {
                units.push((way.len(), p));
            }
        }
        // In an open net the job's way may be plain too. It is taken to be the longest.
        if idle.is_none() && units.len() == outputs.len() {
            units.sort_unstable();
            units.pop();
        }
        units.into_iter().map(|unit| unit.1).collect()
    }
}

fn require_plain(t: &Transition) -> Result<()> {
    let feature = if t.guard.as_ref().is_some_and(|g| g.as_number().is_none()) {
        "the guard"
    } else if !t.inhibitors.is_empty() {
        "the inhibitor"
    } else if t.has_varying_arcs() {
        "the marking-dependent arc"
    } else if t.speed.varying().is_some() {
        "the marking-dependent rate or weight"
    } else if t.delay.is_some() {
        "the non-exponential delay"
    } else {
        return Ok(());
    };
    Err(outside(format!("{feature} of `{}`", t.name)))
}
