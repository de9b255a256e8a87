//! Sets of bits, and a tree that searches many of them at once: the bit pattern tree of Terzer and
//! Stelling (2008).

use smallvec::{SmallVec, smallvec};

#[derive(Clone)]
pub(super) struct Bits(SmallVec<[u64; 4]>);

impl Bits {
    pub fn single(bit: usize, size: usize) -> Self {
        let mut bits = Self(smallvec![0; size.div_ceil(64)]);
        bits.insert(bit);
        bits
    }

    pub fn insert(&mut self, bit: usize) {
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    fn contains(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }

    pub fn set_union(&mut self, a: &Self, b: &Self) {
        for (word, (a, b)) in self.0.iter_mut().zip(a.0.iter().zip(&b.0)) {
            *word = a | b;
        }
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a & !b == 0)
    }

    fn union_size(&self, other: &Self) -> usize {
        self.0
            .iter()
            .zip(&other.0)
            .map(|(a, b)| (a | b).count_ones() as usize)
            .sum()
    }

    fn intersect(mut self, other: &Self) -> Self {
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word &= other;
        }
        self
    }
}

/// Sets sorted by one bit after another. Each node knows the bits that all of its sets have, so one
/// test can rule out all of them. The nodes are in depth-first order.
pub(super) struct Tree<'a> {
    sets: &'a [&'a Bits],
    members: Vec<usize>,
    nodes: Vec<Node>,
}

struct Node {
    common: Bits,
    /// The members of a leaf; empty for a branch.
    members: std::ops::Range<usize>,
    /// The first node that is not below this one.
    next: usize,
}

/// So few sets are as quick to test one by one.
const LEAF: usize = 8;

/// Sparse sets split unevenly, and the stack must not overflow.
const MAX_DEPTH: usize = 200;

/// Fewer searches do not pay for building a tree.
const FEWEST_SEARCHES: usize = 500;

/// The most members that are looked at to choose a dividing bit.
const SAMPLE: usize = 24;

impl<'a> Tree<'a> {
    /// A tree over the sets with these indices. For few `searches` it is a plain list.
    pub fn new(sets: &'a [&'a Bits], members: Vec<usize>, searches: usize) -> Self {
        let mut tree = Self {
            sets,
            members,
            nodes: Vec::new(),
        };
        if !tree.members.is_empty() && searches > 0 {
            tree.grow(
                0..tree.members.len(),
                if searches < FEWEST_SEARCHES {
                    0
                } else {
                    MAX_DEPTH
                },
            );
        }
        tree
    }

    fn grow(&mut self, range: std::ops::Range<usize>, depth: usize) {
        let index = self.nodes.len();
        let first = self.sets[self.members[range.start]];
        self.nodes.push(Node {
            common: first.clone(),
            members: range.clone(),
            next: index + 1,
        });
        let bit = if range.len() > LEAF && depth > 0 {
            self.dividing_bit(range.clone())
        } else {
            None
        };
        let Some(bit) = bit else {
            let sets = self.members[range].iter().map(|&member| self.sets[member]);
            self.nodes[index].common = sets.fold(first.clone(), Bits::intersect);
            return;
        };
        let (without, with): (Vec<usize>, Vec<usize>) = self.members[range.clone()]
            .iter()
            .partition(|&&member| !self.sets[member].contains(bit));
        let middle = range.start + without.len();
        self.members[range.clone()].copy_from_slice(&[without, with].concat());
        self.grow(range.start..middle, depth - 1);
        let right = self.nodes.len();
        self.grow(middle..range.end, depth - 1);
        let common = self.nodes[index + 1]
            .common
            .clone()
            .intersect(&self.nodes[right].common);
        self.nodes[index] = Node {
            common,
            members: 0..0,
            next: self.nodes.len(),
        };
    }

    /// The bit that comes nearest to halving a sample of the members.
    fn dividing_bit(&self, range: std::ops::Range<usize>) -> Option<usize> {
        let sample = self.members[range.clone()]
            .iter()
            .step_by(range.len().div_ceil(SAMPLE));
        let mut counts = vec![0u8; self.sets[0].0.len() * 64];
        for &member in sample.clone() {
            for bit in self.sets[member].iter() {
                counts[bit] += 1;
            }
        }
        let balance = |bit: &usize| counts[*bit].min(sample.len() as u8 - counts[*bit]);
        (0..counts.len())
            .max_by_key(balance)
            .filter(|bit| balance(bit) > 0)
    }

    /// The members for which `test` holds. It must hold for every subset of a set for which it does.
    fn search(&self, test: impl Fn(&Bits) -> bool + Copy) -> impl Iterator<Item = usize> {
        let mut at = 0;
        let leaves = std::iter::from_fn(move || {
            while let Some(node) = self.nodes.get(at) {
                let passes = test(&node.common);
                at = if passes { at + 1 } else { node.next };
                if passes && !node.members.is_empty() {
                    return Some(&self.members[node.members.clone()]);
                }
            }
            None
        });
        leaves
            .flatten()
            .copied()
            .filter(move |&member| test(self.sets[member]))
    }

    /// The members whose union with `set` has at most `size` bits.
    pub fn near(&self, set: &Bits, size: usize) -> impl Iterator<Item = usize> {
        self.search(move |other| other.union_size(set) <= size)
    }

    /// A member within `set`, other than those excepted.
    pub fn subset_of(&self, set: &Bits, except: [usize; 2]) -> Option<usize> {
        self.search(|other| other.is_subset(set))
            .find(|member| !except.contains(member))
    }
}
