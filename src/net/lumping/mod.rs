//! A smaller net with the same chain up to the order of replicas: counter abstraction (Pnueli, Xu and Zuck, 2002),
//! which is the Rep of reduced base models (Sanders and Meyer, 1991).
//!
//! Replicas that nothing tells apart form a family. Its places give way to a counter for each local state of one
//! replica, and its transitions to one for each step between local states, at the speed of a replica times the
//! count. Groups inside replicas go first, and their counters are then places of the replica around them.
//!
//! Any permutation of a family maps the net to itself, so two markings with the same counts have the same rate
//! into each set of such markings. The chain of the counters is thus an ordinary lumping (Kemeny and Snell, 1960).
//! The permutations also fix the initial marking, so at any time the markings with the same counts are all reachable
//! and equally likely. That gives each replica an equal share of the family's tokens and firings.

mod family;
mod finish;
mod group;
mod local;
mod orbits;
mod terms;
mod unfold;

use rustc_hash::FxHashSet;

use super::{Expr, Journey, Net, Operator, PlaceId, Statistic, TransitionId};
use crate::base::text::{grouped, without_indices};
use family::Family;
use group::{Group, enclosing};
use local::Automaton;
pub(crate) use orbits::{Count, Orbits};
use terms::{Reads, Term, rewrite};

/// So many local states are cheap to count, however few the replicas.
const FEW_STATES: usize = 128;

/// The most local states. Each is a place in every marking, and has transitions that are tested in every marking.
const MOST_STATES: usize = 2048;

/// A net whose families of replicas are counted.
pub(crate) struct Lumping {
    /// Its measures are those of the original, and then the throughputs of replicas that those or the reference need.
    pub net: Net,
    /// The condition that was brought, over the places of that net.
    pub condition: Option<Expr<PlaceId>>,
    /// Not 0 once a replica is in a local state whose steps were not looked for. The net is right only if no such
    /// marking is reached.
    pub escaped: Option<Expr<PlaceId>>,
    /// The measure that is the reference throughput, if the reference belongs to a family.
    pub reference_measure: Option<usize>,
    /// The inner ones first. They number the nodes as the draft did, which begins with those of the original.
    families: Vec<Family>,
    /// The draft's number of each node that is left, and how many nodes it had.
    places: Vec<PlaceId>,
    transitions: Vec<TransitionId>,
    draft_places: usize,
    draft_transitions: usize,
}

/// A net on its way to being lumped. New nodes are added at the end, and replaced ones stay until all is done.
struct Draft {
    net: Net,
    replaced_places: FxHashSet<PlaceId>,
    replaced_transitions: FxHashSet<TransitionId>,
    condition: Option<Expr<PlaceId>>,
    escaped: Option<Expr<PlaceId>>,
    /// The journeys of which a measure needs more than the mean, each with its index.
    followed: Vec<(usize, Journey)>,
    families: Vec<Family>,
}

impl Lumping {
    /// The lumping, if any replicas are alike, and the reason for each group that was not lumped whole.
    ///
    /// Where a replica by itself has too many local states, the shared places may still keep it to few. The first
    /// `trial_states` are then taken, and [`escaped`](Self::escaped) is set.
    pub fn new(
        net: &Net,
        condition: Option<&Expr<PlaceId>>,
        trial_states: usize,
    ) -> (Option<Self>, Vec<String>) {
        let depths = net.place_names().map(|name| enclosing(name).count());
        let depth = depths.max().unwrap_or(0);
        if depth == 0 || net.require_values().and(net.require_journeys()).is_err() {
            return (None, Vec::new());
        }
        let mut draft = Draft::new(net, condition);
        let mut reasons = Vec::new();
        let mut explained = FxHashSet::default();
        for depth in (0..depth).rev() {
            for group in Group::at_depth(&draft, depth) {
                let known = draft.families.len();
                // One reason will do for the same group in every replica of an outer one.
                let kind = without_indices(&group.name);
                if let Some(reason) = draft.lump(&group, trial_states)
                    && explained.insert(kind)
                {
                    let extent = if draft.families.len() > known {
                        "lumped only in part"
                    } else {
                        "not lumped"
                    };
                    reasons.push(format!(
                        "the replicas of `{}` are {extent}: {reason}",
                        group.name
                    ));
                }
            }
        }
        (
            (!draft.families.is_empty()).then(|| draft.finish()),
            reasons,
        )
    }
}

/// The most local states that are worth counting. `n` replicas have up to `n!` times the markings of their
/// counters, but a marking of the counters takes `states / n` times the room and the work.
fn most_states(replicas: usize) -> usize {
    let worthwhile = (1..=replicas).fold(replicas, usize::saturating_mul);
    worthwhile.clamp(FEW_STATES, MOST_STATES)
}

impl Draft {
    fn new(net: &Net, condition: Option<&Expr<PlaceId>>) -> Self {
        let followed = net.passages().into_keys();
        Self {
            net: net.clone(),
            replaced_places: FxHashSet::default(),
            replaced_transitions: FxHashSet::default(),
            condition: condition.cloned(),
            escaped: None,
            followed: followed
                .filter_map(|index| Some((index, net.journey(index).ok()?.clone())))
                .collect(),
            families: Vec::new(),
        }
    }

    fn places(&self) -> impl Iterator<Item = PlaceId> {
        self.net
            .place_ids()
            .filter(|p| !self.replaced_places.contains(p))
    }

    fn transitions(&self) -> impl Iterator<Item = TransitionId> {
        self.net
            .transition_ids()
            .filter(|t| !self.replaced_transitions.contains(t))
    }

    fn conditions(&self) -> impl Iterator<Item = &Expr<PlaceId>> {
        self.condition.iter().chain(&self.escaped)
    }

    /// Makes a family of each set of replicas that are alike. Gives a reason unless that is one family of all.
    fn lump(&mut self, group: &Group, trial_states: usize) -> Option<String> {
        let (sets, mut reason) = group.partition(self);
        // For each replica, its family and whether it is the first in it.
        let mut memberships = vec![None; group.replicas.len()];
        for members in sets.iter().filter(|members| members.len() > 1) {
            match self.family(group, members, trial_states) {
                Ok(family) => {
                    for &member in members {
                        memberships[member] = Some((self.families.len(), member == members[0]));
                    }
                    self.families.push(family);
                }
                Err(obstacle) => reason = Some(obstacle),
            }
        }
        if memberships.iter().any(Option::is_some) {
            self.read_counters(group, &memberships);
        }
        reason
    }

    fn family(
        &mut self,
        group: &Group,
        members: &[usize],
        trial_states: usize,
    ) -> Result<Family, String> {
        let first = &group.replicas[members[0]];
        let most = most_states(members.len());
        let mut automaton = Automaton::new(&self.net, group, first, most)?;
        if !automaton.is_complete() {
            if trial_states > most {
                return Err(format!(
                    "`{}` may have more than {} markings of its own",
                    first.name,
                    grouped(most)
                ));
            }
            automaton = Automaton::new(&self.net, group, first, trial_states)?;
        }
        Family::new(self, group, members, automaton)
    }

    /// Makes every expression that read the new families read their counters.
    fn read_counters(&mut self, group: &Group, memberships: &[Option<(usize, bool)>]) {
        let families = &self.families;
        let replace = |term: Term| match memberships[term.replica].zip(term.joined_by) {
            Some(((family, is_first), operator)) => {
                is_first.then(|| families[family].joined(group, operator, &term.expr))
            }
            // A term that no such operator joins has set its replica apart.
            None => Some(term.expr),
        };
        let lump = |expr: &mut Expr<PlaceId>| {
            if group.reads(expr) == Reads::Several {
                *expr = rewrite(expr, |p| group.owner(p), replace);
            }
        };
        for t in self.transitions().collect::<Vec<_>>() {
            self.net[t].expressions_mut().for_each(lump);
        }
        self.condition
            .iter_mut()
            .chain(&mut self.escaped)
            .for_each(lump);
        for statistic in &mut self.net.measures.statistics {
            let Statistic::Mean(expr) = statistic else {
                continue;
            };
            if let Reads::One(replica) = group.reads(expr)
                && let Some((family, _)) = memberships[replica]
            {
                // Its mean is that of the average over the family.
                let family = &families[family];
                let replicas = Expr::number(family.replicas.len() as f64);
                *expr = family
                    .joined(group, Operator::Add, expr)
                    .apply(Operator::Div, [replicas]);
            } else {
                lump(expr);
            }
        }
    }
}
