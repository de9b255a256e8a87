//! What a net can and cannot do: deadlock, boundedness, dead transitions and reachability.
//!
//! Each question is put to several methods of bounded effort. A verdict comes with its witness or its
//! reason, and what none of them settles is left as unknown.

mod proof;
mod search;
mod walk;

use serde::Serialize;

use super::bounds::place_bounds;
use crate::base::text::{grouped, list};
use crate::base::{Named, Options, Result, SECOND, Tokens, Warning, unless_slow};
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
        sequence
            .iter()
            .try_for_each(|&t| net.fire(t, &mut marking))?;
        let marking = net
            .place_names()
            .zip(marking)
            .filter(|place| place.1 > 0)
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
        search.run(
            Search::budget(net, 60_000_000, options),
            |_| Ok(false),
            &options.with_work(METHOD_WORK),
        )?;
        let mut fired = search.fired.clone();
        let sequence = match search.deadlock() {
            None if !search.is_exhaustive() => walk::find_deadlock(net, 1_000_000, &mut fired)?,
            found => found,
        };
        let mut this = Self {
            bounds: structural.most,
            growing: search.growing(),
            ..Self::default()
        };
        if search.covers_all() {
            this.bounds
                .iter_mut()
                .zip(search.most_tokens())
                .for_each(|(bound, seen)| *bound = bound.or(seen));
        }
        this.bounded = if this.growing.is_empty() {
            (!this.bounds.contains(&None)).then_some(true)
        } else {
            Some(false)
        };
        this.warnings.extend((!structural.is_tight).then(|| {
            "the bounds hold, but some may not be the least that the structure allows".into()
        }));
        this.warnings.extend(net.general_delay().map(|(name, _)| {
            format!(
                "this takes any delay to be possible, but that of `{name}` is not \
                 exponential and may rule a firing sequence out"
            )
        }));
        this.find_dead(net, &fired, search.covers_all());
        this.witness = sequence
            .map(|sequence| Witness::new(net, &sequence))
            .transpose()?;
        (this.deadlock, this.deadlock_reason) = this.verdict(net, &search, options)?;
        if options.is_past_deadline() {
            this.warnings
                .push("the time limit passed, so more may be unknown than need be".into());
        }
        Ok(this)
    }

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
            METHOD_WORK / 10
        } else {
            2 * METHOD_WORK
        };
        let proof = unless_slow(proof::deadlock_freedom(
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

    fn find_dead(&mut self, net: &Net, fired: &[bool], is_complete: bool) {
        let possible = proof::may_fire(net, &self.bounds);
        let unseen = net.transition_ids().filter(|t| !fired[t.index()]);
        let (dead, unknown): (Vec<_>, Vec<_>) =
            unseen.partition(|t| is_complete || !possible[t.index()]);
        let unknown = list(unknown.iter().map(|&t| format!("`{}`", net[t].name)));
        self.warnings.extend(
            (!unknown.is_empty())
                .then(|| format!("it is not known whether {unknown} can ever fire")),
        );
        self.dead = dead;
    }
}

/// For each transition, `false` if the structure shows that it never fires.
pub(crate) fn may_fire(net: &Net) -> Vec<bool> {
    proof::may_fire(net, &vec![None; net.places.len()])
}

/// A warning if a few milliseconds of search find a deadlock.
pub(crate) fn deadlock_warning(net: &Net) -> Result<Option<Warning>> {
    let (mut search, options) = (Search::new(net, false), Options::default());
    search.run(
        Search::budget(net, 100_000, &options),
        |_| Ok(false),
        &options,
    )?;
    let sequence = match search.deadlock() {
        None if !search.is_exhaustive() => walk::find_deadlock(net, 60_000, &mut search.fired)?,
        found => found,
    };
    let Some(sequence) = sequence else {
        return Ok(None);
    };
    let marking = Witness::new(net, &sequence)?.marking;
    let marking = marking
        .iter()
        .map(|(place, &tokens)| (place.into(), tokens));
    Ok(Some(Warning::CanDeadlock(marking.collect())))
}

pub(crate) fn reach(net: &Net, condition: &Expr<PlaceId>, options: &Options) -> Result<Reach> {
    net.require_marking()?;
    let mut search = Search::new(net, false);
    let is_goal = |marking: &[Tokens]| net.holds(condition, marking);
    let found = search.run(Search::budget(net, 400_000_000, options), is_goal, options)?;
    let witness = found
        .map(|marking| Witness::new(net, &search.sequence_to(marking)))
        .transpose()?;
    Ok(Reach {
        reachable: (witness.is_some() || search.is_exhaustive()).then_some(witness.is_some()),
        witness,
        markings: search.len(),
    })
}
