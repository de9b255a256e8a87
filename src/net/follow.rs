//! Finding the places that hold the jobs of a journey.
//!
//! They are a set of places from which each transition takes at most one token and to which it gives at most one,
//! and whose total only a start raises and only an end lowers. So their tokens are the jobs on their way.
//!
//! The set grows forward from the starts. Whatever a transition takes beside the job is a resource, and so is not
//! the job when it is given back. The result is checked against every arc, so a wrong choice ends in a refusal.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::journey::{Journey, Move};
use super::{Bag, Net, PlaceId, TransitionId};
use crate::base::text::names;
use crate::base::{Error, Name, Result, error};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holds {
    Unknown,
    Jobs,
    NoJobs,
}

/// A net with the transitions around each place.
pub(super) struct Arcs<'a> {
    net: &'a Net,
    consumers: Vec<Vec<TransitionId>>,
    producers: Vec<Vec<TransitionId>>,
}

/// It touches only the part of the net that lies near its journey.
struct Follower<'a> {
    net: &'a Net,
    arcs: &'a Arcs<'a>,
    name: &'a Name,
    moves: BTreeMap<TransitionId, Move>,
    holds: FxHashMap<PlaceId, Holds>,
    /// What every other place holds.
    elsewhere: Holds,
    /// The transitions that have a job to put somewhere.
    pending: VecDeque<TransitionId>,
}

impl<'a> Arcs<'a> {
    pub fn of(net: &'a Net) -> Self {
        Self {
            net,
            consumers: net.neighbours(|t| &t.inputs),
            producers: net.neighbours(|t| &t.outputs),
        }
    }

    /// The journey whose starts and ends `moves` marks.
    pub fn follow(
        &self,
        name: &Name,
        moves: BTreeMap<TransitionId, Move>,
        ignored: &[PlaceId],
    ) -> Result<Journey> {
        let mut follower = Follower {
            net: self.net,
            arcs: self,
            name,
            moves,
            holds: ignored
                .iter()
                .map(|&place| (place, Holds::NoJobs))
                .collect(),
            elsewhere: Holds::Unknown,
            pending: VecDeque::new(),
        };
        follower.spread()?;
        follower.finish()
    }
}

impl Follower<'_> {
    fn spread(&mut self) -> Result<()> {
        let net = self.net;
        for (t, Move { starts, end, .. }) in self.moves.clone() {
            if starts {
                self.pending.push_back(t);
            }
            if starts && end.is_none() {
                self.rule_out(&net[t].inputs);
            }
            if !starts && end.is_some() {
                self.rule_out(&net[t].outputs);
            }
        }
        self.rule_out_dead_ends();
        loop {
            let forks = self.pass_on_jobs();
            let Some(&fork) = forks.first() else {
                return Ok(());
            };
            if !self.rule_out_dead_ends() && !forks.iter().any(|&t| self.choose_branch(t)) {
                return Err(self.split(fork, &self.among(&net[fork].outputs, Holds::Unknown)));
            }
            self.pending.extend(forks);
        }
    }

    /// Follows the jobs as far as there is only one way. Returns the transitions at which there are several.
    fn pass_on_jobs(&mut self) -> Vec<TransitionId> {
        let mut forks = Vec::new();
        while let Some(t) = self.pending.pop_front() {
            match self.among(&self.net[t].outputs, Holds::Unknown)[..] {
                [] => {}
                [place] => self.accept(place),
                _ => forks.push(t),
            }
        }
        forks.retain(|&t| !self.among(&self.net[t].outputs, Holds::Unknown).is_empty());
        forks
    }

    /// Gives the job to the one open output of `t` that is no resource, if there is just one.
    fn choose_branch(&mut self, t: TransitionId) -> bool {
        let mut open = self.among(&self.net[t].outputs, Holds::Unknown);
        if open.len() > 1 {
            open.retain(|&place| !self.net[place].is_resource);
        }
        if let [place] = open[..] {
            self.accept(place);
        }
        open.len() == 1
    }

    fn accept(&mut self, place: PlaceId) {
        let net = self.net;
        self.holds.insert(place, Holds::Jobs);
        for &t in &self.arcs.producers[place.index()] {
            // An input from elsewhere is refused at the end, by name.
            self.rule_out(&net[t].outputs);
        }
        for &t in &self.arcs.consumers[place.index()] {
            self.rule_out(&net[t].inputs);
            if self.moves.get(&t).is_none_or(|step| step.end.is_none()) {
                self.pending.push_back(t);
            }
        }
    }

    /// Notes that the places of a bag hold no jobs, but for those that are known to.
    fn rule_out(&mut self, bag: &Bag) {
        for place in self.among(bag, Holds::Unknown) {
            self.holds.insert(place, Holds::NoJobs);
        }
    }

    /// Rules out the places from which no end can be reached. Returns whether there were any.
    fn rule_out_dead_ends(&mut self) -> bool {
        let net = self.net;
        let mut leads_to_end = FxHashSet::default();
        let ends = self.moves.iter().filter(|(_, step)| step.end.is_some());
        let mut pending: Vec<TransitionId> = ends.map(|(&t, _)| t).collect();
        while let Some(t) = pending.pop() {
            for place in net[t].inputs.places() {
                if self.held_in(place) != Holds::NoJobs && leads_to_end.insert(place) {
                    self.holds.entry(place).or_insert(Holds::Unknown);
                    pending.extend(&self.arcs.producers[place.index()]);
                }
            }
        }
        let mut has_changed =
            std::mem::replace(&mut self.elsewhere, Holds::NoJobs) == Holds::Unknown;
        for (place, holds) in &mut self.holds {
            if *holds == Holds::Unknown && !leads_to_end.contains(place) {
                *holds = Holds::NoJobs;
                has_changed = true;
            }
        }
        has_changed
    }

    fn held_in(&self, place: PlaceId) -> Holds {
        self.holds.get(&place).copied().unwrap_or(self.elsewhere)
    }

    fn among(&self, bag: &Bag, holds: Holds) -> Vec<PlaceId> {
        bag.places()
            .filter(|&place| self.held_in(place) == holds)
            .collect()
    }

    /// Checks every transition that has a role or touches a job, and notes what it does.
    fn finish(mut self) -> Result<Journey> {
        let net = self.net;
        let with_jobs = self
            .holds
            .iter()
            .filter(|(_, holds)| **holds == Holds::Jobs);
        let mut places: Vec<PlaceId> = with_jobs.map(|(&place, _)| place).collect();
        places.sort_unstable();
        let mut moves = std::mem::take(&mut self.moves);
        for place in places.iter().map(|place| place.index()) {
            for &t in self.arcs.consumers[place]
                .iter()
                .chain(&self.arcs.producers[place])
            {
                moves.entry(t).or_default();
            }
        }
        for (&t, step) in &mut moves {
            step.from = self.job_place(t, &net[t].inputs, "takes")?;
            step.to = self.job_place(t, &net[t].outputs, "gives")?;
        }
        // A job that strays leaves the later transitions without one, so that is the cause to name.
        for (&t, &step) in &moves {
            self.check_output(t, step)?;
        }
        for (&t, &step) in &moves {
            self.check_input(t, step)?;
        }
        if places.is_empty() {
            let help = "name at least one transition after `from`, and one after `to`";
            return Err(self.refusal("no transition starts one".into(), help));
        }
        Ok(Journey { places, moves })
    }

    /// The place of the one job in a bag of `t`, if there is one.
    fn job_place(&self, t: TransitionId, bag: &Bag, verb: &str) -> Result<Option<PlaceId>> {
        match self.among(bag, Holds::Jobs)[..] {
            [] => Ok(None),
            [place] if bag.weight(place) == Some(1) => Ok(Some(place)),
            ref places => Err(self.refusal(
                format!(
                    "`{}` {verb} several at once, in {}",
                    self.net[t].name,
                    self.names(places)
                ),
                "a journey follows one token at a time, along arcs of weight 1",
            )),
        }
    }

    /// Fails if `t` has a job to pass on, and no place for it.
    fn check_output(&self, t: TransitionId, step: Move) -> Result<()> {
        let Move {
            from,
            to,
            starts,
            end,
            ..
        } = step;
        let name = &self.net[t].name;
        if starts && to.is_none() {
            return Err(self.refusal(
                format!("no way leads from `{name}` to one of its ends"),
                "a job must reach an end, through places that hold only jobs that have started",
            ));
        }
        if from.is_some() && to.is_none() && end.is_none() {
            return Err(self.refusal(
                format!("a job can leave by `{name}`, which is not among its ends"),
                &format!(
                    "add `{name}` after `to`, or `, lost {name}` if such a job never arrives; \
                     if it comes back, start the journey earlier"
                ),
            ));
        }
        Ok(())
    }

    /// Fails if `t` gives or ends a job that it has not taken.
    fn check_input(&self, t: TransitionId, step: Move) -> Result<()> {
        let Move {
            from,
            to,
            starts,
            end,
            ..
        } = step;
        let name = &self.net[t].name;
        if end.is_some() && from.is_none() {
            return Err(self.refusal(
                format!("none of them comes to `{name}`"),
                &format!(
                    "leave `{name}` out, or add the transition that starts its jobs after `from`"
                ),
            ));
        }
        match to {
            Some(place) if from.is_none() && !starts => Err(self.refusal(
                format!(
                    "`{name}` mixes other tokens with them in `{}`",
                    self.net[place].name
                ),
                &format!("add `{name}` after `from`, or give each class of job places of its own"),
            )),
            _ => Ok(()),
        }
    }

    fn split(&self, t: TransitionId, branches: &[PlaceId]) -> Error {
        self.refusal(
            format!(
                "`{}` splits a job between {}",
                self.net[t].name,
                self.names(branches)
            ),
            "to follow one branch, add `, ignore PLACE` for each of the others",
        )
    }

    fn names(&self, places: &[PlaceId]) -> String {
        names(places.iter().map(|&place| &self.net[place].name))
    }

    fn refusal(&self, why: String, help: &str) -> Error {
        error!(
            NotApplicable,
            "the jobs of journey `{}` cannot be followed: {why}", self.name
        )
        .at(&self.name.span)
        .with_help(help)
    }
}
