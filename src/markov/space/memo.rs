//! What follows a timed firing, worked out once for all the markings in which it is the same.
//!
//! A cascade of immediate firings looks at a few places, and of a long queue only at whether it is
//! long. So its outcomes are kept in a decision tree over those places, one tree for each transition.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Rules;
use super::vanishing::Cascade;
use crate::base::{Result, Tokens};
use crate::net::{Net, PlaceId, TransitionId};

/// Where a timed firing leads, once the immediate firings after it are over.
#[derive(Default)]
pub(super) struct Outcomes {
    /// The change to the marking in each ending, and its chance. Endings that change nothing are left out.
    pub endings: Vec<(Vec<(PlaceId, i64)>, f64)>,
    /// How often each immediate transition fires on the way, on average.
    pub firings: Vec<(TransitionId, f64)>,
    /// Its number in the memo, if it is kept there.
    pub number: Option<u32>,
}

impl Outcomes {
    /// Of a transition that has fixed arcs, and that no immediate one can follow.
    pub fn certain(effect: &[(PlaceId, i64)]) -> Self {
        Self {
            endings: if effect.is_empty() {
                Vec::new()
            } else {
                vec![(effect.to_vec(), 1.0)]
            },
            ..Self::default()
        }
    }

    fn of(cascade: &Cascade, before: &[Tokens], rules: &Rules) -> Result<Self> {
        let visits = cascade.visits(rules.net, rules.options)?;
        let mut firings = BTreeMap::new();
        cascade.arcs.iter().for_each(|arc| {
            *firings.entry(arc.transition).or_default() += visits[arc.from] * arc.chance
        });
        let effect = |after: &[Tokens]| {
            let changes = rules
                .net
                .place_ids()
                .zip(before.iter().zip(after))
                .map(|(p, (&before, &after))| (p, after as i64 - before as i64));
            changes.filter(|change| change.1 != 0).collect()
        };
        // Chances that add up to 1 but for rounding would make a new rate of every cascade.
        let is_certain = cascade.tangible().count() == 1;
        let endings = cascade
            .tangible()
            .filter(|end| end.1 != before)
            .map(|(node, after)| (effect(after), if is_certain { 1.0 } else { visits[node] }));
        Ok(Self {
            endings: endings.collect(),
            firings: firings.into_iter().collect(),
            number: None,
        })
    }
}

/// How much of a place's count matters to immediate transitions.
#[derive(Clone, Copy)]
pub(super) struct Horizon {
    /// With this many tokens, every arc from the place is satisfied.
    enough: Tokens,
    /// Counts from here up share a branch, provided that the cascade leaves them enough.
    plenty: Tokens,
}

/// The most branches of a test, and the most words in all the trees.
const MOST_BRANCHES: Tokens = 4096;
const MOST_WORDS: usize = 1 << 22;

impl Horizon {
    pub fn of_each_place(net: &Net) -> Vec<Self> {
        let mut enough = vec![0; net.places.len()];
        for t in net
            .transitions
            .iter()
            .filter(|t| !t.is_timed() || t.has_varying_arcs())
        {
            let fixed = t.inputs.fixed.iter().chain(&t.inhibitors.fixed);
            fixed.for_each(|&(p, weight)| enough[p.index()] = weight.max(enough[p.index()]));
            let varying = t
                .inputs
                .varying
                .iter()
                .chain(&t.inhibitors.varying)
                .map(|arc| &arc.0);
            varying
                .chain(t.expressions().flat_map(|expr| expr.leaves()))
                .for_each(|p| enough[p.index()] = Tokens::MAX);
        }
        enough
            .into_iter()
            .map(|enough| Self {
                enough,
                plenty: enough.saturating_mul(4),
            })
            .collect()
    }
}

#[derive(Clone, Copy, Default)]
enum Node {
    #[default]
    Unknown,
    /// The branch for `n` tokens in the place is node `first + min(n, last)`.
    Test {
        place: u32,
        first: u32,
        last: u32,
    },
    Known(u32),
}

/// One thread's trees. An outcome is the same whether or not it comes from here, to the last bit.
#[derive(Default)]
pub(super) struct Memo {
    /// The root of each transition's tree comes first.
    nodes: Vec<Node>,
    known: Vec<Outcomes>,
    latest: Outcomes,
    words: usize,
}

impl Memo {
    pub fn new(net: &Net) -> Self {
        Self {
            nodes: vec![Node::Unknown; net.transitions.len()],
            ..Self::default()
        }
    }

    #[inline]
    pub fn outcomes(
        &mut self,
        rules: &Rules,
        t: TransitionId,
        marking: &[Tokens],
    ) -> Result<&Outcomes> {
        let mut node = self.nodes[t.index()];
        while let Node::Test { place, first, last } = node {
            node = self.nodes[first as usize + marking[place as usize].min(last.into()) as usize];
        }
        if let Node::Known(index) = node {
            Ok(&self.known[index as usize])
        } else {
            self.learn(rules, t, marking)
        }
    }

    #[cold]
    fn learn(&mut self, rules: &Rules, t: TransitionId, marking: &[Tokens]) -> Result<&Outcomes> {
        let cascade = Cascade::after(rules, t, marking)?;
        let outcomes = Outcomes::of(&cascade, marking, rules)?;
        let (readers, mut seen) = (
            rules.net[t]
                .has_varying_arcs()
                .then_some(&t)
                .into_iter()
                .chain(&cascade.tested),
            FxHashSet::default(),
        );
        let read: Vec<usize> = readers
            .flat_map(|&reader| rules.net[reader].reads())
            .map(PlaceId::index)
            .filter(|&p| seen.insert(p))
            .collect();
        let last_branch = |p: usize| rules.horizons[p].plenty.min(MOST_BRANCHES);
        let speaks_for_its_branch = |&p: &usize| {
            let least = || {
                cascade
                    .markings
                    .iter()
                    .map(|reached| reached[p])
                    .fold(marking[p], Tokens::min)
            };
            marking[p] < last_branch(p)
                || last_branch(p).saturating_sub(marking[p] - least()) >= rules.horizons[p].enough
        };
        if self.words + self.nodes.len() > MOST_WORDS || !read.iter().all(speaks_for_its_branch) {
            self.latest = outcomes;
            return Ok(&self.latest);
        }
        // The cascade's course up to each test depends only on the places tested before, so the
        // tests already on this path are the first of these.
        let mut at = t.index();
        for place in read {
            at = self.branch(
                at,
                place,
                marking[place].min(last_branch(place)) as u32,
                last_branch(place) as u32,
            );
        }
        self.words += 2 * outcomes.firings.len()
            + outcomes
                .endings
                .iter()
                .map(|ending| 6 + 2 * ending.0.len())
                .sum::<usize>();
        self.nodes[at] = Node::Known(self.known.len() as u32);
        self.known.push(Outcomes {
            number: Some(self.known.len() as u32),
            ..outcomes
        });
        Ok(&self.known[self.known.len() - 1])
    }

    /// The branch for `count` of the test at node `at`, which is made or widened to have one. Until a
    /// test is as wide as it can get, its last branch stays unknown.
    fn branch(&mut self, at: usize, place: usize, count: u32, widest: u32) -> usize {
        let known = match self.nodes[at] {
            Node::Test { first, last, .. } if count < last || last == widest => {
                return (first + count) as usize;
            }
            Node::Test { first, last, .. } => first as usize..(first + last) as usize,
            _ => 0..0,
        };
        let (first, last) = (self.nodes.len(), widest.min(2 * count + 4));
        self.nodes.extend_from_within(known);
        self.nodes.resize(first + last as usize + 1, Node::Unknown);
        self.nodes[at] = Node::Test {
            place: place as u32,
            first: first as u32,
            last,
        };
        first + count as usize
    }
}
