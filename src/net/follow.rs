//! Finding the places that hold the jobs of a journey.
//!
//! They are a set of places from which each transition takes at most one token and to which it gives at most one,
//! and whose total only a start raises and only an end lowers. So their tokens are the jobs on their way.
//!
//! The set grows forward from the starts. Whatever a transition takes beside the job is a resource, and so is not
//! the job when it is given back. The result is checked against every arc, so a wrong choice ends in a refusal.

use std::collections::VecDeque;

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

struct Follower<'a> {
    net: &'a Net,
    name: &'a Name,
    moves: Vec<Move>,
    holds: Vec<Holds>,
    consumers: Vec<Vec<TransitionId>>,
    producers: Vec<Vec<TransitionId>>,
    /// The transitions that have a job to put somewhere.
    pending: VecDeque<TransitionId>,
}

/// The journey whose starts and ends `moves` marks.
pub(super) fn follow(
    net: &Net,
    name: &Name,
    moves: Vec<Move>,
    ignored: &[PlaceId],
) -> Result<Journey> {
    let mut follower = Follower {
        net,
        name,
        moves,
        holds: vec![Holds::Unknown; net.places.len()],
        consumers: net.neighbours(|t| &t.inputs),
        producers: net.neighbours(|t| &t.outputs),
        pending: VecDeque::new(),
    };
    for place in ignored {
        follower.holds[place.index()] = Holds::NoJobs;
    }
    follower.spread()?;
    follower.finish()
}

impl Follower<'_> {
    fn spread(&mut self) -> Result<()> {
        let net = self.net;
        for t in net.transition_ids() {
            let Move { starts, end, .. } = self.moves[t.index()];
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
        self.holds[place.index()] = Holds::Jobs;
        for t in self.producers[place.index()].clone() {
            // An input from elsewhere is refused at the end, by name.
            self.rule_out(&net[t].outputs);
        }
        for t in self.consumers[place.index()].clone() {
            self.rule_out(&net[t].inputs);
            if self.moves[t.index()].end.is_none() {
                self.pending.push_back(t);
            }
        }
    }

    /// Notes that the places of a bag hold no jobs, but for those that are known to.
    fn rule_out(&mut self, bag: &Bag) {
        for place in self.among(bag, Holds::Unknown) {
            self.holds[place.index()] = Holds::NoJobs;
        }
    }

    /// Rules out the places from which no end can be reached. Returns whether there were any.
    fn rule_out_dead_ends(&mut self) -> bool {
        let net = self.net;
        let mut leads_to_end = vec![false; net.places.len()];
        let is_end = |t: &TransitionId| self.moves[t.index()].end.is_some();
        let mut pending: Vec<TransitionId> = net.transition_ids().filter(is_end).collect();
        while let Some(t) = pending.pop() {
            for place in net[t].inputs.places().map(PlaceId::index) {
                if self.holds[place] != Holds::NoJobs && !leads_to_end[place] {
                    leads_to_end[place] = true;
                    pending.extend(&self.producers[place]);
                }
            }
        }
        let mut has_changed = false;
        for (holds, leads_to_end) in self.holds.iter_mut().zip(leads_to_end) {
            if *holds == Holds::Unknown && !leads_to_end {
                *holds = Holds::NoJobs;
                has_changed = true;
            }
        }
        has_changed
    }

    fn among(&self, bag: &Bag, holds: Holds) -> Vec<PlaceId> {
        bag.places()
            .filter(|place| self.holds[place.index()] == holds)
            .collect()
    }

    /// Checks every transition, and notes what it does.
    fn finish(mut self) -> Result<Journey> {
        let net = self.net;
        for t in net.transition_ids() {
            let from = self.job_place(t, &net[t].inputs, "takes")?;
            let to = self.job_place(t, &net[t].outputs, "gives")?;
            self.moves[t.index()].from = from;
            self.moves[t.index()].to = to;
        }
        // A job that strays leaves the later transitions without one, so that is the cause to name.
        for t in net.transition_ids() {
            self.check_output(t)?;
        }
        for t in net.transition_ids() {
            self.check_input(t)?;
        }
        let holds_jobs = |place: &PlaceId| self.holds[place.index()] == Holds::Jobs;
        let places: Vec<PlaceId> = net.place_ids().filter(holds_jobs).collect();
        if places.is_empty() {
            let help = "name at least one transition after `from`, and one after `to`";
            return Err(self.refusal("no transition starts one".into(), help));
        }
        Ok(Journey {
            places,
            moves: self.moves,
        })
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
    fn check_output(&self, t: TransitionId) -> Result<()> {
        let Move {
            from,
            to,
            starts,
            end,
            ..
        } = self.moves[t.index()];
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
    fn check_input(&self, t: TransitionId) -> Result<()> {
        let Move {
            from,
            to,
            starts,
            end,
            ..
        } = self.moves[t.index()];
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
