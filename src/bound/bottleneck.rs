//! The bottleneck: what raises the bound when it is relieved.
//!
//! A resource is relieved by more tokens, and a transition by a higher rate. The dual solution of the
//! bound's program names candidates, but it can mislead in two ways. Where the program is degenerate, it
//! names one of several that tie. And the rate of a transition that races others also sets the visit
//! ratios, which the dual takes for fixed. So each candidate is relieved, and the bound found again.

use std::collections::BTreeSet;

use super::{Laws, UpperBound};
use crate::base::{Options, Result, SECOND};
use crate::net::{Net, PlaceId, Speed, TransitionId};
use crate::structure::Throughputs;

/// Two bounds that differ by less than this share are tied. The programs are solved no more exactly.
const TIED: f64 = 1e-9;

/// The factor by which one rate of a race is raised. A large one could send so many jobs its way that
/// something else became the bottleneck.
const NUDGE: f64 = 1.001;

/// The work for finding a set whose joint relief raises the bound.
const TIE_WORK: u64 = SECOND / 2;

/// The work for each of the two steps that narrow that set. They solve a program for each member, and
/// the set is a true answer without them.
const NARROWING_WORK: u64 = SECOND / 25;

/// The work of setting up a program, and of working out the laws of a net, for each node.
const PROGRAM_WORK: u64 = 100;
const LAWS_WORK: u64 = 1500;

/// Resources, and transitions with limited servers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bottleneck {
    pub places: BTreeSet<PlaceId>,
    pub transitions: BTreeSet<TransitionId>,
}

impl Bottleneck {
    pub fn names(&self, net: &Net) -> Vec<String> {
        let places = self.places.iter().map(|&p| net[p].name.to_string());
        let transitions = self.transitions.iter().map(|&t| net[t].name.to_string());
        places.chain(transitions).collect()
    }

    fn len(&self) -> usize {
        self.places.len() + self.transitions.len()
    }

    fn extend(&mut self, other: Self) {
        self.places.extend(other.places);
        self.transitions.extend(other.transitions);
    }
}

pub(super) fn is_above(bound: f64, other: f64) -> bool {
    bound > other * (1.0 + TIED)
}

impl Laws<'_> {
    /// Those that each raise `bound` when relieved alone or, if none does, the tied set that does so
    /// together. `own_limits` is the bound of each resource alone, where that is known.
    ///
    /// Also returns whether a rise was confirmed, which in a large net can be too much work.
    pub fn bottleneck(
        &self,
        bound: &UpperBound,
        own_limits: &[(PlaceId, f64)],
        options: &Options,
    ) -> Result<(Bottleneck, bool)> {
        let mut tied = self.candidates(bound);
        if bound.value == 0.0 || bound.value.is_infinite() {
            return Ok((tied, true));
        }
        // A symmetric net has thousands of ties, which would otherwise take a program each.
        for &(resource, limit) in own_limits {
            if !is_above(limit, bound.value) {
                tied.places.insert(resource);
            }
        }
        for (t, limit) in self.limits_of_servers() {
            if !is_above(limit, bound.value) {
                tied.transitions.insert(t);
            }
        }
        let confirmed = options.optional(TIE_WORK, |options| {
            self.add_ties(&mut tied, bound.value, options)
        })?;
        if confirmed != Some(true) {
            return Ok((tied, false));
        }
        let alone = options.optional(NARROWING_WORK, |options| {
            self.raising_alone(&tied, bound.value, options)
        })?;
        let (named, is_joint) = match alone {
            Some(alone) if alone.len() > 0 => (alone, false),
            _ => (tied, true),
        };
        let narrowed = options.optional(NARROWING_WORK, |options| {
            self.without_idle_rivals(&named, is_joint, options)
        })?;
        Ok((narrowed.unwrap_or(named), true))
    }

    /// What the dual solution names. A semiflow with no resource in it is named by its own places.
    pub(super) fn candidates(&self, bound: &UpperBound) -> Bottleneck {
        let mut places: BTreeSet<PlaceId> = bound.semiflow.iter().map(|&(p, _)| p).collect();
        if places.iter().any(|&p| self.net[p].is_resource) {
            places.retain(|&p| self.net[p].is_resource);
        }
        let mut transitions = BTreeSet::from_iter(bound.saturated.iter().copied());
        // The rivals in a race have the same servers and fire in proportion, so they fill up together.
        for race in &self.throughputs.choices {
            if race.iter().any(|t| transitions.contains(t)) {
                transitions.extend(race);
            }
        }
        Bottleneck {
            places,
            transitions,
        }
    }

    /// Adds what sets the bound once `tied` is relieved, until it rises. Returns whether it did.
    fn add_ties(&self, tied: &mut Bottleneck, bound: f64, options: &Options) -> Result<bool> {
        loop {
            let relieved = self.relieved(tied, options)?;
            if is_above(relieved.value, bound) {
                return Ok(true);
            }
            let before = tied.len();
            tied.extend(self.candidates(&relieved));
            if tied.len() == before {
                return Ok(false);
            }
        }
    }

    /// The members that raise the bound alone. A race counts as one member.
    fn raising_alone(
        &self,
        tied: &Bottleneck,
        bound: f64,
        options: &Options,
    ) -> Result<Bottleneck> {
        let mut members = Vec::new();
        for &p in &tied.places {
            members.push(Bottleneck {
                places: [p].into(),
                ..Bottleneck::default()
            });
        }
        for race in self.races(&tied.transitions) {
            members.push(Bottleneck {
                transitions: race.into_iter().collect(),
                ..Bottleneck::default()
            });
        }
        if members.len() == 1 {
            return Ok(tied.clone());
        }
        let mut raising = Bottleneck::default();
        for member in members {
            if is_above(self.relieved(&member, options)?.value, bound) {
                raising.extend(member);
            }
        }
        Ok(raising)
    }

    /// Drops each rival in a race whose own rate does not raise the bound, unless none does.
    /// If `is_joint`, that is judged with the rest of the bottleneck relieved.
    fn without_idle_rivals(
        &self,
        named: &Bottleneck,
        is_joint: bool,
        options: &Options,
    ) -> Result<Bottleneck> {
        let mut narrowed = named.clone();
        for race in self.races(&named.transitions) {
            if race.len() == 1 {
                continue;
            }
            let mut rest = Bottleneck::default();
            if is_joint {
                rest = named.clone();
                rest.transitions.retain(|t| !race.contains(t));
            }
            let before = self.relieved(&rest, options)?.value;
            let mut idle = Vec::new();
            for &t in &race {
                if !is_above(self.nudged(t, &rest, options)?, before) {
                    idle.push(t);
                }
            }
            if idle.len() < race.len() {
                narrowed.transitions.retain(|t| !idle.contains(t));
            }
        }
        Ok(narrowed)
    }

    /// The races that these transitions take part in. One with no rival is a race by itself.
    fn races(&self, transitions: &BTreeSet<TransitionId>) -> Vec<Vec<TransitionId>> {
        let mut races = Vec::new();
        let mut unrivalled = transitions.clone();
        for race in &self.throughputs.choices {
            if race.iter().any(|t| transitions.contains(t)) {
                for t in race {
                    unrivalled.remove(t);
                }
                races.push(race.clone());
            }
        }
        races.extend(unrivalled.into_iter().map(|t| vec![t]));
        races
    }

    /// The bound with these resources more than doubled, and these transitions twice as fast. The visit
    /// ratios stay, which is right when each race is relieved as a whole.
    fn relieved(&self, relief: &Bottleneck, options: &Options) -> Result<UpperBound> {
        self.charge_for_each_node(PROGRAM_WORK, options)?;
        let mut tokens = self.initial_tokens();
        for p in &relief.places {
            tokens[p.index()] = 2.0 * tokens[p.index()] + 1.0;
        }
        let share = |t| {
            if relief.transitions.contains(&t) {
                0.5
            } else {
                1.0
            }
        };
        self.bound_with(tokens, share, options)
    }

    /// The bound with `t` a little faster, which changes the visit ratios, and `rest` relieved.
    fn nudged(&self, t: TransitionId, rest: &Bottleneck, options: &Options) -> Result<f64> {
        self.charge_for_each_node(LAWS_WORK, options)?;
        let mut net = self.net.clone();
        let speed = &mut net.transitions[t.index()].speed;
        if let Some(rate) = speed.constant() {
            *speed = Speed::from_rate(rate * NUDGE);
        }
        let growing = self.throughputs.growing.clone();
        let throughputs = Throughputs::with_growth(&net, growing, options)?;
        let laws = Laws::over(&net, throughputs, options)?;
        Ok(laws.relieved(rest, options)?.value)
    }

    fn charge_for_each_node(&self, work: u64, options: &Options) -> Result<()> {
        let nodes = self.net.places.len() + self.net.transitions.len();
        options.charge(work * nodes as u64, || {
            "while looking for the bottleneck".into()
        })
    }
}
