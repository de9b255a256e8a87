//! The net without its slow changes: a unit that fails is back at once, and no repair ever ends.
//!
//! A slow state is then an initial marking of this net, in which the units under repair are missing from their
//! pools. The transitions that would change the state still show how often they would.

use std::collections::BTreeMap;

use crate::base::{Options, Result, SECOND, Tokens};
use crate::net::{Bag, Net, Place, PlaceId, Speed, Transition, TransitionId};
use crate::structure::{SlowGroup, Split, Throughputs, deadlock_warning, place_bounds};

/// A figure needs some ten thousand faults. If the busiest transition fires this often for each, plain simulation
/// would spend more than its default limit on them.
const FIRINGS_PER_FAULT: f64 = 3e4;

/// The work for each question about the structure.
const STRUCTURE_WORK: u64 = SECOND;

/// More slow places than this give too many slow states.
const MOST_PLACES: usize = 32;

/// A change of the marking, with no zero.
pub(super) type Effect = BTreeMap<PlaceId, i64>;

pub(super) struct FastNet<'a> {
    pub whole: &'a Net,
    net: Net,
    pub groups: Vec<SlowGroup>,
    /// The transitions that start a repair, with the part of their effect that the fast net lacks.
    pub entries: Vec<(TransitionId, Effect)>,
    /// The transitions that move a repair on. They read only constant places.
    pub repairs: Vec<TransitionId>,
    /// For each place, whether it keeps its tokens in the fast net.
    is_constant: Vec<bool>,
    /// The visit ratio of each transition, where the structure fixes it.
    pub ratios: Vec<Option<f64>>,
    /// The most tokens in each place.
    pub most: Vec<Tokens>,
}

impl<'a> FastNet<'a> {
    /// `None` if plain simulation will do, or if the net cannot be taken apart.
    pub fn of(whole: &'a Net, options: &Options) -> Result<Option<Self>> {
        let split = Split::of(whole);
        let fast_flow = split.fast_flow;
        let mut groups = split.into_well_apart();
        groups.retain(|group| fast_flow > FIRINGS_PER_FAULT * group.flow);
        let Some(mut fast) = Self::without(whole, groups) else {
            return Ok(None);
        };
        // A place with no bound may grow for as long as a repair lasts, and the fast net then has no steady state.
        let bounds = options.optional(STRUCTURE_WORK, |options| place_bounds(whole, options))?;
        let Some(most) = bounds.and_then(|bounds| bounds.most.into_iter().collect()) else {
            return Ok(None);
        };
        if deadlock_warning(whole)?.is_some() {
            return Ok(None);
        }
        fast.most = most;
        let throughputs = options.optional(STRUCTURE_WORK, |options| {
            Throughputs::new(&fast.net, options)
        });
        // Without the ratios, the runs count the entries.
        if let Some(ratios) = throughputs.ok().flatten().and_then(|found| found.ratios) {
            fast.ratios = ratios;
        }
        Ok(Some(fast))
    }

    /// `None` unless the repairs are exponential, hold no job, and depend on nothing fast.
    fn without(whole: &'a Net, groups: Vec<SlowGroup>) -> Option<Self> {
        let slow: Vec<PlaceId> = groups
            .iter()
            .flat_map(|group| &group.places)
            .copied()
            .collect();
        if slow.is_empty() || slow.len() > MOST_PLACES {
            return None;
        }
        let journeys = whole.journeys.iter().flat_map(|named| &named.journey);
        if journeys
            .flat_map(|journey| &journey.places)
            .any(|p| slow.contains(p))
        {
            return None;
        }
        let mut repairs: Vec<TransitionId> = whole.transition_ids().collect();
        repairs.retain(|&t| {
            !whole[t].is_switched_off() && whole[t].inputs.places().any(|p| slow.contains(&p))
        });
        let refunds = refunds(whole, &slow, &repairs)?;

        let mut net = whole.clone();
        let mut entries = Vec::new();
        for t in whole
            .transition_ids()
            .filter(|&t| !whole[t].is_switched_off())
        {
            if repairs.contains(&t) {
                net[t].speed = Speed::from_rate(0.0);
                continue;
            }
            let own: Effect = whole[t].effect.iter().copied().collect();
            let refund = refund_of(&own, &refunds)?;
            if refund.is_empty() {
                continue;
            }
            let effect = sum(own, &refund, 1)?;
            let inputs = whole[t]
                .inputs
                .fixed
                .iter()
                .map(|&(p, weight)| (p, weight as i64));
            let outputs = sum(inputs.collect(), &effect, 1)?;
            net[t].outputs = Bag {
                fixed: outputs
                    .into_iter()
                    .map(|(p, weight)| (p, weight as Tokens))
                    .collect(),
                varying: Vec::new(),
            };
            net[t].effect = effect.into_iter().collect();
            entries.push((t, sum(Effect::new(), &refund, -1)?));
        }

        let mut is_constant = vec![true; net.places.len()];
        for t in net.transitions.iter().filter(|t| !t.is_switched_off()) {
            for p in t.writes() {
                is_constant[p.index()] = false;
            }
        }
        let fast = Self {
            whole,
            ratios: vec![None; net.transitions.len()],
            net,
            groups,
            entries,
            repairs,
            is_constant,
            most: Vec::new(),
        };
        let is_markovian = fast.slow_transitions().all(|t| whole[t].delay.is_none());
        let is_apart = fast
            .repairs
            .iter()
            .all(|&t| fast.are_constant(whole[t].reads()));
        (is_markovian && is_apart).then_some(fast)
    }

    pub fn slow_transitions(&self) -> impl Iterator<Item = TransitionId> {
        let entries = self.entries.iter().map(|&(t, _)| t);
        entries.chain(self.repairs.iter().copied())
    }

    pub fn are_constant(&self, mut places: impl Iterator<Item = PlaceId>) -> bool {
        places.all(|p| self.is_constant[p.index()])
    }

    /// Whether the slow state alone decides how often a slow transition fires.
    pub fn has_exact_rate(&self, t: TransitionId) -> bool {
        self.whole[t].is_timed() && self.are_constant(self.whole[t].reads())
    }

    /// The delays whose every firing sets off the entry `t` at once, as the failures of busy and idle units do.
    /// Their rates give its flow, though none of them may ever fire.
    pub fn triggers(&self, t: TransitionId) -> Option<Vec<TransitionId>> {
        let net = &self.net;
        let entry = &net[t];
        let [(p, 1)] = entry.inputs.fixed[..] else {
            return None;
        };
        let active = || {
            net.transition_ids()
                .filter(|&other| !net[other].is_switched_off())
        };
        let is_certain = !entry.is_timed()
            && entry.reads().count() == 1
            && entry.speed.constant().is_some()
            && active().all(|other| other == t || net[other].reads().all(|read| read != p));
        let givers: Vec<TransitionId> = active()
            .filter(|&other| net[other].outputs.places().any(|given| given == p))
            .collect();
        let is_trigger = |&giver: &TransitionId| {
            net[giver].is_timed()
                && net[giver].delay.is_none()
                && net[giver].outputs.weight(p) == Some(1)
        };
        (is_certain && givers.iter().all(is_trigger)).then_some(givers)
    }

    pub fn shortest_stay(&self) -> f64 {
        let stays = self.groups.iter().map(|group| group.stay);
        stays.fold(f64::INFINITY, f64::min)
    }

    /// The fast net in one slow state.
    pub fn starting_in(&self, marking: &[Tokens]) -> Net {
        let mut net = self.net.clone();
        for (place, &tokens) in net.places.iter_mut().zip(marking) {
            place.tokens = tokens;
        }
        net
    }

    /// The fast net in a `marking` of the slow state that starts in `from`, about to move to the one that starts in `to`.
    /// A further transition makes that move once, as soon as the units that it takes are free.
    pub fn moving(&self, marking: &[Tokens], from: &[Tokens], to: &[Tokens]) -> Net {
        let mut net = self.starting_in(marking);
        let changes = from
            .iter()
            .zip(to)
            .map(|(&from, &to)| to as i64 - from as i64);
        let mut effect: Vec<(PlaceId, i64)> = net
            .place_ids()
            .zip(changes)
            .filter(|change| change.1 != 0)
            .collect();
        effect.push((PlaceId::new(net.places.len()), -1));
        net.places.push(Place::hidden("(a slow move to come)", 1));
        net.transitions
            .push(Transition::foremost("(a slow move)", effect));
        net
    }
}

/// For each slow place, the effect of finishing the repair of one of its tokens. `None` unless that is the same
/// on every way, and only gives units back to their pools.
fn refunds(
    net: &Net,
    slow: &[PlaceId],
    repairs: &[TransitionId],
) -> Option<BTreeMap<PlaceId, Effect>> {
    let mut refunds: BTreeMap<PlaceId, Effect> = BTreeMap::new();
    let mut pending = repairs.to_vec();
    while !pending.is_empty() {
        // The last stages come first. A loop of stages leaves none to choose.
        let is_last = |&t: &TransitionId| {
            let mut outputs = net[t].outputs.places();
            outputs.all(|p| !slow.contains(&p) || refunds.contains_key(&p))
        };
        let t = pending.swap_remove(pending.iter().position(is_last)?);
        let from = net[t].inputs.places().find(|p| slow.contains(p))?;
        let mut effect: Effect = net[t].effect.iter().copied().collect();
        if effect.remove(&from) != Some(-1) {
            return None;
        }
        let later = refund_of(&effect, &refunds)?;
        let mut refund = sum(effect, &later, 1)?;
        if !refund
            .iter()
            .all(|(&p, &change)| change > 0 && net[p].tokens > 0)
        {
            return None;
        }
        refund.insert(from, -1);
        if *refunds.entry(from).or_insert_with(|| refund.clone()) != refund {
            return None;
        }
    }
    Some(refunds)
}

/// The effect of finishing every repair that `effect` starts.
fn refund_of(effect: &Effect, refunds: &BTreeMap<PlaceId, Effect>) -> Option<Effect> {
    let mut total = Effect::new();
    for (p, &gain) in effect.iter().filter(|(_, gain)| **gain > 0) {
        if let Some(refund) = refunds.get(p) {
            total = sum(total, refund, gain)?;
        }
    }
    Some(total)
}

/// `effect + times · other`, unless that overflows.
fn sum(mut effect: Effect, other: &Effect, times: i64) -> Option<Effect> {
    for (&p, &change) in other {
        let total = effect.entry(p).or_default();
        *total = total.checked_add(change.checked_mul(times)?)?;
    }
    effect.retain(|_, change| *change != 0);
    Some(effect)
}
