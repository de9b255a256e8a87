//! What a net can and cannot do: deadlock, boundedness, dead transitions and reachability.
//!
//! Each question is put to several methods of bounded effort. A verdict comes with its witness or its
//! reason, and what none of them settles is left as unknown.

mod proof;
mod search;
mod walk;

use serde::Serialize;

use super::bounds::place_bounds;
use super::endless_source;
use crate::base::text::{grouped, list};
use crate::base::{Named, Options, Result, SECOND, Tokens, Warning, unless_limited};
use crate::net::{Expr, Net, PlaceId, TransitionId};
use search::Search;

/// A firing sequence from the initial marking.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// The transitions, in order.
    pub sequence: Vec<String>,
    /// The marked places at its end.
    pub marking: Named<u64>,
}

impl Witness {
    fn new(net: &Net, sequence: &[TransitionId]) -> Result<Self> {
        let mut marking = net.initial();
        for &t in sequence {
            net.fire(t, &mut marking)?;
        }
        let marking = net
            .place_names()
            .zip(marking)
            .filter(|&(_, tokens)| tokens > 0)
            .collect();
        Ok(Self {
            sequence: sequence.iter().map(|&t| net[t].name.to_string()).collect(),
            marking,
        })
    }
}

/// Whether a condition can come to hold.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reach {
    /// `None` if the search met its limit first.
    pub reachable: Option<bool>,
    /// A shortest firing sequence to a marking, vanishing or tangible, in which it holds.
    pub witness: Option<Witness>,
    /// The number of markings searched.
    pub markings: usize,
}

/// The work for each method of `check`, which must always return promptly.
const METHOD_WORK: u64 = 3 * SECOND / 2;

/// The work for a proof that is wanted only as the simpler reason, after a complete search.
const SPARE_PROOF_WORK: u64 = METHOD_WORK / 10;

/// How far each caller looks: the markings times the size of the net that a search may store, and the
/// firings of its random walks. These take about a second for `check`, a few milliseconds for a warning
/// and some seconds for `reach`.
const CHECK_SEARCH: usize = 60_000_000;
const CHECK_FIRINGS: usize = 1_000_000;
const WARNING_SEARCH: usize = 100_000;
const WARNING_FIRINGS: usize = 60_000;
const REACH_SEARCH: usize = 400_000_000;

#[derive(Default)]
pub(super) struct Behaviour {
    pub deadlock: Option<bool>,
    pub deadlock_reason: String,
    pub witness: Option<Witness>,
    pub bounded: Option<bool>,
    pub bounds: Vec<Option<Tokens>>,
    pub growing: Vec<PlaceId>,
    pub dead: Vec<TransitionId>,
    pub warnings: Vec<String>,
}

impl Behaviour {
    pub fn of(net: &Net, options: &Options) -> Result<Self> {
        let structural = place_bounds(net, &options.with_work(METHOD_WORK))?;
        let mut search = Search::new(net, structural.most.contains(&None));
        let most = Search::most_markings(net, CHECK_SEARCH, options);
        search.run(most, |_| Ok(false), &options.with_work(METHOD_WORK))?;
        let witness = deadlock(net, &mut search, CHECK_FIRINGS)?;

        let mut bounds = structural.most;
        if search.covers_all() {
            for (bound, seen) in bounds.iter_mut().zip(search.most_tokens()) {
                *bound = bound.or(seen);
            }
        }
        let growing = search.growing();
        let bounded = if !growing.is_empty() {
            Some(false)
        } else if bounds.contains(&None) {
            // Arrivals may be proven to pile up, though not in which place.
            endless_source(net).map(|_| false)
        } else {
            Some(true)
        };
        let mut this = Self {
            witness,
            bounded,
            bounds,
            growing,
            ..Self::default()
        };
        if !structural.is_tight {
            this.warnings
                .push("the bounds hold, but some may be higher than necessary".into());
        }
        if let Some((name, _)) = net.general_delay() {
            this.warnings.push(format!(
                "this assumes that any delay is possible, but that of `{name}` is not \
                 exponential and may rule a firing sequence out"
            ));
        }
        this.find_dead(net, &search);
        (this.deadlock, this.deadlock_reason) = this.verdict(net, &search, options)?;
        if options.is_past_deadline() {
            this.warnings.push(
                "the time limit passed, so some answers may be unknown that more time would give"
                    .into(),
            );
        }
        Ok(this)
    }

    /// Whether the net can deadlock, and the reason.
    fn verdict(
        &self,
        net: &Net,
        search: &Search,
        options: &Options,
    ) -> Result<(Option<bool>, String)> {
        if let Some(witness) = &self.witness {
            return Ok((
                Some(true),
                format!("it stops after {} firings", grouped(witness.sequence.len())),
            ));
        }
        let work = if search.is_exhaustive() {
            SPARE_PROOF_WORK
        } else {
            2 * METHOD_WORK
        };
        let proof = unless_limited(proof::deadlock_freedom(
            net,
            &self.bounds,
            &options.with_work(work),
        ))?
        .flatten();
        let markings = grouped(search.len());
        Ok(match proof {
            Some(reason) => (Some(false), reason.into()),
            None if search.is_exhaustive() => (
                Some(false),
                format!("something can fire in each of its {markings} markings"),
            ),
            None => (
                None,
                format!(
                    "no proof was found, and no deadlock in {markings} markings or on random walks"
                ),
            ),
        })
    }

    fn find_dead(&mut self, net: &Net, search: &Search) {
        let possible = proof::may_fire(net, &self.bounds);
        let is_complete = search.covers_all();
        let mut unknown = Vec::new();
        for t in net.transition_ids().filter(|t| !search.fired[t.index()]) {
            if is_complete || !possible[t.index()] {
                self.dead.push(t);
            } else {
                unknown.push(format!("`{}`", net[t].name));
            }
        }
        if !unknown.is_empty() {
            let unknown = list(unknown);
            self.warnings
                .push(format!("it is not known whether {unknown} can ever fire"));
        }
    }
}

/// The deadlock that the search found, or else one that random walks of so many firings find.
fn deadlock(net: &Net, search: &mut Search, firings: usize) -> Result<Option<Witness>> {
    let mut sequence = search.deadlock();
    if sequence.is_none() && !search.is_exhaustive() {
        sequence = walk::find_deadlock(net, firings, &mut search.fired)?;
    }
    sequence
        .map(|sequence| Witness::new(net, &sequence))
        .transpose()
}

/// For each transition, `false` if the structure shows that it never fires.
pub(crate) fn may_fire(net: &Net) -> Vec<bool> {
    proof::may_fire(net, &vec![None; net.places.len()])
}

/// A warning if a few milliseconds of search find a deadlock.
pub(crate) fn deadlock_warning(net: &Net) -> Result<Option<Warning>> {
    let options = Options::default();
    let mut search = Search::new(net, false);
    let most = Search::most_markings(net, WARNING_SEARCH, &options);
    search.run(most, |_| Ok(false), &options)?;
    let Some(Witness { marking, .. }) = deadlock(net, &mut search, WARNING_FIRINGS)? else {
        return Ok(None);
    };
    let marking = marking
        .iter()
        .map(|(place, &tokens)| (place.into(), tokens));
    Ok(Some(Warning::CanDeadlock(marking.collect())))
}

pub(crate) fn reach(net: &Net, condition: &Expr<PlaceId>, options: &Options) -> Result<Reach> {
    net.require_marking()?;
    let mut search = Search::new(net, false);
    let is_goal = |marking: &[Tokens]| net.holds(condition, marking);
    let most = Search::most_markings(net, REACH_SEARCH, options);
    let found = search.run(most, is_goal, options)?;
    let witness = found
        .map(|marking| Witness::new(net, &search.sequence_to(marking)))
        .transpose()?;
    Ok(Reach {
        reachable: (witness.is_some() || search.is_exhaustive()).then_some(witness.is_some()),
        witness,
        markings: search.len(),
    })
}
