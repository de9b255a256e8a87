//! The order of the blocks from left to right, by sifting: each in turn moves to where it crosses least.
//!
//! A lane moves as one piece through all its ranks, as in the global sifting of Bachmaier, Brandenburg,
//! Brunner and Hübner (2010). So does a group.

use std::cmp::Ordering;

use super::Blocks;

/// The comparisons after which a large graph keeps the order that it has.
const MOST_WORK: usize = 60_000_000;

/// What it costs to look at a rank at all, in comparisons.
const WORK_PER_RANK: usize = 10;

/// Sifting ends in a local minimum, so a small graph starts again from this many random orders.
const MOST_STARTS: usize = 40;

/// What stands in a rank: a block, or one side of a group.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Block(usize),
    Side { group: usize, is_right: bool },
}

/// Compares as things stand from left to right: by the group if there is one, and then within it.
/// Each key comes with its index, which settles ties, so that the order is the same in every rank.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Position {
    outer: (f64, usize),
    inner: (f64, usize),
}

struct Order<'a> {
    blocks: &'a Blocks,
    /// A lower key stands further left. There is one for each block, and then one for each group.
    /// A member's key counts only within its group.
    keys: Vec<f64>,
    /// What stands in each rank, by the index of its key.
    standing: Vec<Vec<usize>>,
    /// The links and lanes between each rank and the next.
    lines: Vec<Vec<[usize; 2]>>,
    work: usize,
}

/// The items of each rank, in order.
pub(super) fn rows(blocks: &Blocks) -> Vec<Vec<Item>> {
    let mut order = Order::new(blocks);
    let mut random = fastrand::Rng::with_seed(1);
    let mut best_keys = order.keys.clone();
    let mut fewest = usize::MAX;
    for _ in 0..MOST_STARTS {
        let crossings = order.settle();
        if crossings < fewest {
            best_keys.clone_from(&order.keys);
            fewest = crossings;
        }
        if fewest == 0 || !order.has_work_left() {
            break;
        }
        order.keys.fill_with(|| random.f64());
    }
    order.keys = best_keys;
    (0..blocks.rank_count).map(|rank| order.row(rank)).collect()
}

impl<'a> Order<'a> {
    fn new(blocks: &'a Blocks) -> Self {
        let keys = (0..blocks.all.len() + blocks.groups.len())
            .map(|index| index as f64)
            .collect();
        let mut order = Self {
            blocks,
            keys,
            standing: vec![Vec::new(); blocks.rank_count],
            lines: vec![Vec::new(); blocks.rank_count],
            work: 0,
        };
        for index in 0..order.keys.len() {
            let [first, last] = order.span(index);
            for rank in first..=last {
                order.standing[rank].push(index);
            }
            if order.as_group(index).is_none() {
                for rank in first..last {
                    order.lines[rank].push([index; 2]);
                }
            }
        }
        for &[upper, lower] in &blocks.links {
            let rank = blocks.all[upper].ranks[1];
            order.lines[rank].push([upper, lower]);
        }
        order
    }

    fn has_work_left(&self) -> bool {
        self.work <= MOST_WORK
    }

    /// The group that has this key, unless a block has it.
    fn as_group(&self, index: usize) -> Option<usize> {
        index.checked_sub(self.blocks.all.len())
    }

    /// The first and last rank of a block or a group.
    fn span(&self, index: usize) -> [usize; 2] {
        match self.as_group(index) {
            Some(group) => self.blocks.groups[group],
            None => self.blocks.all[index].ranks,
        }
    }

    fn enclosing_group(&self, index: usize) -> Option<usize> {
        self.blocks.all.get(index)?.group
    }

    fn position(&self, block: usize) -> Position {
        let outer = match self.enclosing_group(block) {
            Some(group) => self.blocks.all.len() + group,
            None => block,
        };
        Position {
            outer: (self.keys[outer], outer),
            inner: (self.keys[block], block),
        }
    }

    /// The crossings among the lines that touch these ranks.
    fn crossings(&mut self, [first, last]: [usize; 2]) -> usize {
        let mut count = 0;
        for rank in first.saturating_sub(1)..=last.min(self.blocks.rank_count - 1) {
            let ends: Vec<_> = self.lines[rank]
                .iter()
                .map(|line| line.map(|block| self.position(block)))
                .collect();
            for [top, bottom] in &ends {
                let crosses = |[other_top, other_bottom]: &&[Position; 2]| {
                    top < other_top && bottom > other_bottom
                };
                count += ends.iter().filter(crosses).count();
            }
            self.work += WORK_PER_RANK + ends.len() * ends.len();
        }
        count
    }

    /// Sifts until nothing is gained, and returns the crossings that remain.
    fn settle(&mut self) -> usize {
        let mut fewest = usize::MAX;
        while self.has_work_left() && !self.keys.is_empty() {
            for index in (0..self.keys.len()).rev() {
                self.sift(index);
            }
            let crossings = self.crossings([0, self.blocks.rank_count]);
            if crossings >= fewest {
                break;
            }
            fewest = crossings;
        }
        fewest
    }

    /// Moves one block or group to where it crosses least.
    fn sift(&mut self, index: usize) {
        let span @ [first, last] = self.span(index);
        if !self.has_work_left() || first > last {
            return;
        }
        let mut best_key = self.keys[index];
        let mut fewest = self.crossings(span);
        for key in self.keys_to_try(index) {
            self.keys[index] = key;
            if self.has_work_left() && self.crossings(span) < fewest {
                fewest = self.crossings(span);
                best_key = key;
            }
        }
        self.keys[index] = best_key;
    }

    /// A key in each gap between those that the block or group can pass, and one beyond each end.
    fn keys_to_try(&self, index: usize) -> Vec<f64> {
        let [first, last] = self.span(index);
        let mut taken = Vec::new();
        for &other in self.standing[first..=last].iter().flatten() {
            if other != index && self.enclosing_group(other) == self.enclosing_group(index) {
                taken.push(self.keys[other]);
            }
        }
        taken.sort_by(f64::total_cmp);
        taken.dedup();

        let mut keys: Vec<f64> = taken
            .windows(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect();
        if let (Some(leftmost), Some(rightmost)) = (taken.first(), taken.last()) {
            keys.extend([leftmost - 1.0, rightmost + 1.0]);
        }
        keys
    }

    fn row(&self, rank: usize) -> Vec<Item> {
        let mut row = Vec::new();
        for &index in &self.standing[rank] {
            let Some(group) = self.as_group(index) else {
                row.push((self.position(index), Item::Block(index)));
                continue;
            };
            for (is_right, key) in [(false, f64::NEG_INFINITY), (true, f64::INFINITY)] {
                let position = Position {
                    outer: (self.keys[index], index),
                    inner: (key, 0),
                };
                row.push((position, Item::Side { group, is_right }));
            }
        }
        row.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(Ordering::Equal));
        row.into_iter().map(|(_, item)| item).collect()
    }
}
