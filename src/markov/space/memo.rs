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
        for arc in &cascade.arcs {
            *firings.entry(arc.transition).or_default() += visits[arc.from] * arc.chance;
        }
        // Chances that add up to 1 but for rounding would make a new rate of every cascade.
        let is_certain = cascade.tangible().count() == 1;
        let mut endings = Vec::new();
        for (node, after) in cascade.tangible() {
            let change = |p: PlaceId| (p, after[p.index()] as i64 - before[p.index()] as i64);
            let effect: Vec<_> = rules
                .net
                .place_ids()
                .map(change)
                .filter(|&(_, change)| change != 0)
                .collect();
            if !effect.is_empty() {
                endings.push((effect, if is_certain { 1.0 } else { visits[node] }));
            }
        }
        Ok(Self {
            endings,
            firings: firings.into_iter().collect(),
            number: None,
        })
    }

    /// About the words of memory that it takes: two for each pair, and six for an ending's own list and chance.
    fn words(&self) -> usize {
        let endings: usize = self
            .endings
            .iter()
            .map(|(effect, _)| 6 + 2 * effect.len())
            .sum();
        endings + 2 * self.firings.len()
    }
}

/// How much of a place's count matters to immediate transitions.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    /// With this many tokens, every arc from the place is satisfied.
    enough: Tokens,
    /// Counts from here up share a branch, provided that the cascade leaves them enough.
    plenty: Tokens,
}

/// The most branches of a test, and the most words in all the trees.
const MOST_BRANCHES: Tokens = 4096;
const MOST_WORDS: usize = 1 << 22;

/// A cascade seldom takes from one place more than a few times, so this many times enough is plenty.
const PLENTY: Tokens = 4;

/// A test grows to twice the count that it lacked and these branches more, so that it is seldom copied.
const SPARE_BRANCHES: u32 = 4;

impl Thresholds {
    pub fn of_each_place(net: &Net) -> Vec<Self> {
        let mut enough = vec![0; net.places.len()];
        for t in &net.transitions {
            if t.is_timed() && !t.has_varying_arcs() {
                continue;
            }
            for &(p, weight) in t.inputs.fixed.iter().chain(&t.inhibitors.fixed) {
                enough[p.index()] = weight.max(enough[p.index()]);
            }
            // An expression may tell any two counts apart.
            let varying = t
                .inputs
                .varying
                .iter()
                .chain(&t.inhibitors.varying)
                .map(|(p, _)| p);
            for p in varying.chain(t.expressions().flat_map(|expr| expr.leaves())) {
                enough[p.index()] = Tokens::MAX;
            }
        }
        enough
            .into_iter()
            .map(|enough| Self {
                enough,
                plenty: enough.saturating_mul(PLENTY),
            })
            .collect()
    }

    /// The count that all greater ones share a branch with.
    fn last_branch(self) -> Tokens {
        self.plenty.min(MOST_BRANCHES)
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
    /// The latest outcomes that could not be kept.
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

    /// Works out the outcomes, and keeps them if they hold for every marking that takes the same branches.
    #[cold]
    fn learn(&mut self, rules: &Rules, t: TransitionId, marking: &[Tokens]) -> Result<&Outcomes> {
        let cascade = Cascade::after(rules, t, marking)?;
        let mut outcomes = Outcomes::of(&cascade, marking, rules)?;
        let read = places_read(rules.net, t, &cascade);
        let holds_for_its_branch = |&p: &usize| {
            let thresholds = rules.thresholds[p];
            if marking[p] < thresholds.last_branch() {
                return true;
            }
            // The shared branch: even its least count must keep enough tokens all through the cascade.
            let least = cascade
                .markings
                .iter()
                .map(|reached| reached[p])
                .fold(marking[p], Tokens::min);
            thresholds.last_branch().saturating_sub(marking[p] - least) >= thresholds.enough
        };
        if self.words + self.nodes.len() > MOST_WORDS || !read.iter().all(holds_for_its_branch) {
            self.latest = outcomes;
            return Ok(&self.latest);
        }
        // The cascade's course up to each test depends only on the places tested before, so the
        // tests already on this path are the first of these.
        let mut at = t.index();
        for place in read {
            let last = rules.thresholds[place].last_branch();
            at = self.branch(at, place, marking[place].min(last) as u32, last as u32);
        }
        let number = self.known.len();
        self.nodes[at] = Node::Known(number as u32);
        self.words += outcomes.words();
        outcomes.number = Some(number as u32);
        self.known.push(outcomes);
        Ok(&self.known[number])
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
        let first = self.nodes.len();
        let last = widest.min(2 * count + SPARE_BRANCHES);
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

/// The places that decided the course of the cascade after `t`, each once, in the order in which they did.
fn places_read(net: &Net, t: TransitionId, cascade: &Cascade) -> Vec<usize> {
    let own = net[t].has_varying_arcs().then_some(&t);
    let mut seen = FxHashSet::default();
    let mut read = Vec::new();
    for &reader in own.into_iter().chain(&cascade.tested) {
        for p in net[reader].reads() {
            if seen.insert(p) {
                read.push(p.index());
            }
        }
    }
    read
}
