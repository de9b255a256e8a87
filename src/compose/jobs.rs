//! Counting the jobs that are inside a fault's net.
//!
//! A job is one firing's worth of the activity's inputs. It is followed from the transition that takes those
//! inputs to the ones that let it go. That gives each place on its way a weight, as in a P-semiflow, such that
//! the weighted sum of the tokens is the number of jobs inside.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, ROUNDING};
use crate::base::{Result, Tokens, error};
use crate::net::{Bag, Formula, Net, Operator, PlaceId, Transition};

/// The numbers of jobs inside a fault's net, as formulas over its places.
pub(super) struct Jobs {
    pub all: Formula,
    /// Those that the activity has yet to serve, or is serving.
    pub waiting: Formula,
    /// Those that it has served, and that can reach its outputs without another run.
    pub passed: Formula,
    /// All but the `passed` ones.
    pub not_passed: Formula,
}

/// The part of a composed net that belongs to one fault.
pub(super) struct Fragment<'a> {
    pub net: &'a Net,
    /// The activity with the arcs that the model gave it.
    pub original: &'a Transition,
    /// The activity as it is now, and then the transitions of the fault's modules.
    pub transitions: Vec<&'a Transition>,
    /// The places by which a job leaves.
    pub exits: Vec<PlaceId>,
    /// The places from this index on belong to faults.
    pub first_place: usize,
}

/// The share of a job that one token in each place is.
type Weights = BTreeMap<PlaceId, f64>;

#[derive(Clone, Copy)]
enum Direction {
    Forward,
    Backward,
}

impl Fragment<'_> {
    pub fn jobs(&self, fault: &Fault) -> Result<Jobs> {
        let weights = self.weights();
        if let Some(t) = self
            .transitions
            .iter()
            .find(|t| !self.balances(t, &weights))
        {
            return Err(error!(
                Model,
                "the model reads an input or an output of `{}`, \
                 but the jobs inside fault `{}` cannot be counted past `{}`",
                fault.on,
                fault.name,
                t.name
            )
            .at(&fault.name.span)
            .with_help(
                "count the jobs in a place of their own, which the fault does not take from",
            ));
        }

        let holds_jobs = |p: PlaceId| weights.contains_key(&p);
        let entries = self.transitions.iter().filter(|t| self.admitted(t) > 0);
        let first_places = entries.flat_map(|t| t.outputs.places());
        let before = self.reachable(first_places, Direction::Forward, holds_jobs);
        let served = self.activity().outputs.places();
        let after = self.reachable(served, Direction::Forward, holds_jobs);
        let deliveries = self.transitions.iter().filter(|t| self.delivers(t));
        let last_places = deliveries.flat_map(|t| t.inputs.places());
        let deliverable = self.reachable(last_places, Direction::Backward, holds_jobs);

        let is_passed = |p: PlaceId| after.contains(&p) && deliverable.contains(&p);
        let all = self.sum(&weights, |_| true);
        let passed = self.sum(&weights, is_passed);
        let waiting = self.sum(&weights, |p| before.contains(&p) && !is_passed(p));
        if weights.values().all(|weight| weight.fract() == 0.0) {
            return Ok(Jobs {
                all,
                waiting,
                passed,
                not_passed: self.sum(&weights, |p| !is_passed(p)),
            });
        }
        // A job that is split into parts counts once, and has passed when all its parts have.
        let whole = |sum: Formula| sum.with(Operator::Add, ROUNDING).apply(Operator::Floor, []);
        let all = whole(all);
        let passed = whole(passed);
        Ok(Jobs {
            not_passed: all.clone().with(Operator::Sub, passed.clone()),
            all,
            waiting,
            passed,
        })
    }

    /// The transitions by which a job leaves with just what the activity gave, and is not sent back.
    pub fn deliveries(&self) -> Vec<&Transition> {
        let weights = self.weights();
        let is_delivery = |t: &&Transition| {
            let given = t
                .outputs
                .fixed
                .iter()
                .filter(|arc| self.exits.contains(&arc.0));
            self.is_exit(t)
                && jobs_in(&t.inputs, &weights) > 0.0
                && given.eq(&self.original.outputs.fixed)
        };
        self.transitions
            .iter()
            .copied()
            .filter(is_delivery)
            .collect()
    }

    fn activity(&self) -> &Transition {
        self.transitions[0]
    }

    fn is_own(&self, place: PlaceId) -> bool {
        place.index() >= self.first_place
    }

    /// How many jobs a firing of `t` takes in.
    fn admitted(&self, t: &Transition) -> Tokens {
        times_contained(&self.original.inputs, &t.inputs).unwrap_or(0)
    }

    /// Whether `t` gives tokens back to the model, or ends a branch.
    fn is_exit(&self, t: &Transition) -> bool {
        t.outputs.places().any(|p| self.exits.contains(&p))
            || !t.outputs.places().any(|p| self.is_own(p))
    }

    /// Whether `t` gives what the activity gave.
    fn delivers(&self, t: &Transition) -> bool {
        self.is_exit(t) && times_contained(&self.original.outputs, &t.outputs) != Some(0)
    }

    /// The jobs that a firing of `t` takes, less those that it puts in places that have a weight.
    fn surplus(&self, t: &Transition, weights: &Weights) -> f64 {
        self.admitted(t) as f64 + jobs_in(&t.inputs, weights) - jobs_in(&t.outputs, weights)
    }

    /// Follows the job. At a fork it stays with one branch: that of the activity, if there is one.
    fn weights(&self) -> Weights {
        let ready = self.activity().inputs.places();
        let leads_to_activity = self.reachable(ready, Direction::Backward, |p| self.is_own(p));
        let mut weights = Weights::new();
        loop {
            let known = weights.len();
            for t in self.transitions.iter().filter(|t| !self.is_exit(t)) {
                let surplus = self.surplus(t, &weights);
                let branch = (t.outputs.fixed.iter())
                    .filter(|&&(p, _)| self.is_own(p) && !weights.contains_key(&p))
                    .min_by_key(|(p, _)| !leads_to_activity.contains(p));
                if let Some(&(place, tokens)) = branch
                    && surplus > ROUNDING
                {
                    weights.insert(place, surplus / tokens as f64);
                }
            }
            if weights.len() == known {
                return weights;
            }
        }
    }

    /// Whether the weights account for every job that `t` moves.
    fn balances(&self, t: &Transition, weights: &Weights) -> bool {
        if t.has_varying_arcs() {
            return false;
        }
        let surplus = self.surplus(t, weights);
        let loses = |jobs: Tokens| (surplus - jobs as f64).abs() <= ROUNDING;
        if !self.is_exit(t) {
            return loses(0);
        }
        // A repaired unit, for one, returns with no job.
        let carries_no_job = jobs_in(&t.inputs, weights) == 0.0;
        let releases_batch = [&self.original.inputs, &self.original.outputs]
            .into_iter()
            .filter_map(|bag| times_contained(bag, &t.outputs))
            .any(|jobs| jobs > 1 && loses(jobs));
        carries_no_job || loses(1) || releases_batch
    }

    /// The `allowed` places that are connected to `starts` by a path that avoids the activity.
    fn reachable(
        &self,
        starts: impl Iterator<Item = PlaceId>,
        direction: Direction,
        allowed: impl Fn(PlaceId) -> bool,
    ) -> FxHashSet<PlaceId> {
        let mut next_bags = FxHashMap::<PlaceId, Vec<&Bag>>::default();
        for t in &self.transitions[1..] {
            let (from, to) = match direction {
                Direction::Forward => (&t.inputs, &t.outputs),
                Direction::Backward => (&t.outputs, &t.inputs),
            };
            for place in from.places() {
                next_bags.entry(place).or_default().push(to);
            }
        }
        let mut reached = FxHashSet::default();
        let mut pending: Vec<PlaceId> = starts.collect();
        while let Some(place) = pending.pop() {
            if allowed(place) && reached.insert(place) {
                let bags = next_bags.get(&place).into_iter().flatten();
                pending.extend(bags.flat_map(|bag| bag.places()));
            }
        }
        reached
    }

    /// The jobs in the `wanted` places.
    fn sum(&self, weights: &Weights, wanted: impl Fn(PlaceId) -> bool) -> Formula {
        let terms = weights
            .iter()
            .filter(|&(&p, _)| wanted(p))
            .map(|(&p, &weight)| Formula::from(weight).times(Formula::tokens(&*self.net[p].name)));
        Formula::sum(terms)
    }
}

fn jobs_in(bag: &Bag, weights: &Weights) -> f64 {
    let jobs = |&(place, tokens): &(PlaceId, Tokens)| Some(weights.get(&place)? * tokens as f64);
    bag.fixed.iter().filter_map(jobs).sum()
}

/// How many times `whole` holds `part`, unless that is empty.
fn times_contained(part: &Bag, whole: &Bag) -> Option<Tokens> {
    let times = |&(place, tokens): &(PlaceId, Tokens)| whole.weight(place).unwrap_or(0) / tokens;
    part.fixed.iter().map(times).min()
}
