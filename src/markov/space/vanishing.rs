//! Cascades of immediate firings that may interleave or cycle.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Rules;
use crate::base::text::{grouped, names};
use crate::base::{Error, Limit, Options, Result, Tokens, error};
use crate::markov::generator::{Generator, State};
use crate::markov::solver::stationary;
use crate::net::{Net, TransitionId};

/// The most markings in one cascade.
const MAX_MARKINGS: usize = 1_000_000;

/// Every marking that immediate firings lead to from the first.
pub(in crate::markov) struct Cascade {
    pub markings: Vec<Rc<[Tokens]>>,
    is_tangible: Vec<bool>,
    /// In the order of their sources.
    pub arcs: Vec<Firing>,
    /// The transitions that were tested, in order. Nothing that only others read had any influence.
    pub tested: Vec<TransitionId>,
}

pub(in crate::markov) struct Firing {
    pub from: usize,
    pub to: usize,
    pub transition: TransitionId,
    pub chance: f64,
}

impl Cascade {
    /// `suspects` must include every immediate transition that the first marking enables.
    fn explore(rules: &Rules, first: &[Tokens], suspects: &[TransitionId]) -> Result<Self> {
        let (net, (is_tangible, arcs, tested)) = (rules.net, Default::default());
        let mut cascade = Self {
            markings: vec![first.into()],
            is_tangible,
            arcs,
            tested,
        };
        let mut numbers = FxHashMap::from_iter([(cascade.markings[0].clone(), 0)]);
        let (mut pending, mut tested) = (VecDeque::from([suspects.to_vec()]), FxHashSet::default());
        while let Some(suspects) = pending.pop_front() {
            let (from, mut enabled) = (cascade.is_tangible.len(), Vec::new());
            let marking = cascade.markings[from].clone();
            let top = net.enabled_immediates(suspects.iter().copied(), &marking, &mut enabled)?;
            let choices = enabled.iter().filter(|choice| net[choice.0].timing == top);
            let total: f64 = choices.clone().map(|choice| choice.1).sum();
            cascade
                .tested
                .extend(suspects.into_iter().filter(|&t| tested.insert(t)));
            cascade.is_tangible.push(enabled.is_empty());
            for &(transition, weight) in choices {
                let mut next = marking.to_vec();
                net.fire(transition, &mut next)?;
                let to = *numbers.entry(next.into()).or_insert_with_key(|next| {
                    pending.push_back(rules.suspects(transition, &enabled));
                    cascade.markings.push(next.clone());
                    cascade.markings.len() - 1
                });
                cascade.arcs.push(Firing {
                    from,
                    to,
                    transition,
                    chance: weight / total,
                });
            }
            if (from + 1) % (1 + 20_000 / net.places.len().max(20)) == 0 {
                cascade.check_limits(net, rules.options)?;
            }
        }
        Ok(cascade)
    }

    /// The cascade from the initial marking.
    pub fn initial(rules: &Rules) -> Result<Self> {
        let immediates: Vec<_> = rules
            .net
            .transition_ids()
            .filter(|&t| !rules.net[t].is_timed())
            .collect();
        Self::explore(rules, &rules.net.initial(), &immediates)
    }

    /// The tangible markings, each with the chance of ending there.
    pub fn endings(&self, rules: &Rules) -> Result<Vec<(Rc<[Tokens]>, f64)>> {
        let visits = self.visits(rules.net, rules.options)?;
        Ok(self
            .tangible()
            .map(|(node, _)| (self.markings[node].clone(), visits[node]))
            .collect())
    }

    /// The cascade that follows a timed firing.
    pub fn after(rules: &Rules, t: TransitionId, marking: &[Tokens]) -> Result<Self> {
        let mut fired = marking.to_vec();
        rules.net.fire(t, &mut fired)?;
        Self::explore(rules, &fired, &rules.suspects(t, &[]))
    }

    fn check_limits(&self, net: &Net, options: &Options) -> Result<()> {
        let count = self.markings.len();
        let doing = || {
            let latest = transitions(net, self.arcs.iter().rev().take(1000));
            format!(
                "as the immediate transitions {latest} led through {} markings without letting time pass",
                grouped(count)
            )
        };
        if count > MAX_MARKINGS {
            return Err(error!(
                TimelessLoop,
                "a loop of immediate transitions seems never to end: the limit was reached {}",
                doing()
            )
            .with_help(
                "an immediate transition needs an input that it does not refill; otherwise make it timed",
            ));
        }
        if options.max_states.is_some_and(|most| count > most) {
            return Err(error!(Limit, "the limit on states was passed {}", doing())
                .by(Limit::States)
                .with_help("raise --max-states"));
        }
        options.check_time(doing)?;
        options.check_memory(
            count * (8 * net.places.len() + 100) + self.arcs.len() * 100,
            doing,
        )
    }

    pub fn tangible(&self) -> impl Iterator<Item = (usize, &[Tokens])> {
        self.markings
            .iter()
            .map(|marking| &**marking)
            .enumerate()
            .filter(|&(node, _)| self.is_tangible[node])
    }

    /// How often each marking is visited, on average. For a tangible one, that is the chance of ending there.
    pub fn visits(&self, net: &Net, options: &Options) -> Result<Vec<f64>> {
        if self.arcs.iter().all(|arc| arc.from < arc.to) {
            let mut visits = vec![0.0; self.markings.len()];
            visits[0] = 1.0;
            self.arcs
                .iter()
                .for_each(|arc| visits[arc.to] += visits[arc.from] * arc.chance);
            return Ok(visits);
        }
        // Start again after each ending, through a state 0, and count visits for one start.
        let firings = self
            .arcs
            .iter()
            .map(|arc| (arc.from as State + 1, arc.to as State + 1, arc.chance));
        let endings = self.tangible().map(|(node, _)| (node as State + 1, 0, 1.0));
        let chain = Generator::from_arcs(
            self.markings.len() + 1,
            firings.chain(endings).chain([(0, 1, 1.0)]),
        );
        let ends = chain.reaches(0, |_| true);
        if let Some(trapped) = (0..self.markings.len()).rfind(|node| !ends[node + 1]) {
            return Err(self.trap(net, trapped, &ends[1..]));
        }
        let shares = stationary(&chain, None, &options.tightened(100.0))?.probabilities;
        Ok(shares[1..].iter().map(|share| share / shares[0]).collect())
    }

    fn trap(&self, net: &Net, trapped: usize, ends: &[bool]) -> Error {
        let looping = transitions(net, self.arcs.iter().filter(|arc| !ends[arc.from]));
        let marking = net.describe(&self.markings[trapped]);
        error!(
            TimelessLoop,
            "a loop of immediate transitions never ends: from the marking {marking}, \
             only {looping} can fire, for ever"
        )
        .with_help("make one of them timed, or give the loop a way out with a positive weight")
    }
}

fn transitions<'a>(net: &Net, arcs: impl Iterator<Item = &'a Firing>) -> String {
    names(
        arcs.map(|arc| arc.transition)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(|t| &net[t].name),
    )
}
