//! The order of the blocks from left to right, by sifting: each in turn moves to where it crosses least.

use super::Blocks;

/// The comparisons after which a large graph keeps the order that it has.
const WORK: usize = 60_000_000;

/// What stands in a rank: a block, or one side of a group.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Block(usize),
    Side { group: usize, is_right: bool },
}

struct Order<'a> {
    blocks: &'a Blocks,
    /// One for each block, and then one for each group. A member's counts only within its group.
    keys: Vec<f64>,
    /// What stands in each rank, by the index of its key.
    standing: Vec<Vec<usize>>,
    /// The links and lanes between each rank and the next.
    lines: Vec<Vec<[usize; 2]>>,
    work: usize,
}

/// The items of each rank, in order.
pub(super) fn rows(blocks: &Blocks) -> Vec<Vec<Item>> {
    let (mut order, mut random) = (Order::new(blocks), fastrand::Rng::with_seed(1));
    let (mut best, mut fewest) = (order.keys.clone(), usize::MAX);
    // Sifting ends in a local best, so a small graph starts again from several orders.
    for _ in 0..40 {
        let crossings = order.settle();
        if crossings < fewest {
            (best, fewest) = (order.keys.clone(), crossings);
        }
        if fewest == 0 || order.work > WORK {
            break;
        }
        order.keys.iter_mut().for_each(|key| *key = random.f64());
    }
    order.keys = best;
    (0..blocks.ranks).map(|rank| order.row(rank)).collect()
}

impl<'a> Order<'a> {
    fn new(blocks: &'a Blocks) -> Self {
        let keys = (0..blocks.all.len() + blocks.groups.len())
            .map(|index| index as f64)
            .collect();
        let mut order = Self {
            blocks,
            keys,
            standing: vec![Vec::new(); blocks.ranks],
            lines: vec![Vec::new(); blocks.ranks],
            work: 0,
        };
        for index in 0..order.keys.len() {
            let [first, last] = order.span(index);
            (first..=last).for_each(|rank| order.standing[rank].push(index));
            (first..last)
                .filter(|_| index < blocks.all.len())
                .for_each(|rank| order.lines[rank].push([index; 2]));
        }
        blocks
            .links
            .iter()
            .for_each(|&link| order.lines[blocks.all[link[0]].ranks[1]].push(link));
        order
    }

    fn span(&self, index: usize) -> [usize; 2] {
        self.blocks.all.get(index).map_or_else(
            || self.blocks.groups[index - self.blocks.all.len()],
            |block| block.ranks,
        )
    }

    fn group(&self, index: usize) -> Option<usize> {
        self.blocks.all.get(index)?.group
    }

    /// Compares as the blocks stand. Indices settle ties, so that the order is the same in every rank.
    fn position(&self, block: usize) -> ((f64, usize), (f64, usize)) {
        let own = (self.keys[block], block);
        self.group(block)
            .map(|group| self.blocks.all.len() + group)
            .map_or((own, own), |group| ((self.keys[group], group), own))
    }

    fn crossings(&mut self, [first, last]: [usize; 2]) -> usize {
        let mut count = 0;
        for rank in first.saturating_sub(1)..=last.min(self.blocks.ranks - 1) {
            let ends: Vec<_> = self.lines[rank]
                .iter()
                .map(|line| line.map(|block| self.position(block)))
                .collect();
            count += ends
                .iter()
                .map(|a| ends.iter().filter(|b| a[0] < b[0] && a[1] > b[1]).count())
                .sum::<usize>();
            self.work += 10 + ends.len() * ends.len();
        }
        count
    }

    /// Sifts until nothing is gained, and returns the crossings that remain.
    fn settle(&mut self) -> usize {
        let mut fewest = usize::MAX;
        while self.work <= WORK && !self.keys.is_empty() {
            (0..self.keys.len())
                .rev()
                .for_each(|index| self.sift(index));
            match self.crossings([0, self.blocks.ranks]) {
                crossings if crossings < fewest => fewest = crossings,
                _ => break,
            }
        }
        fewest
    }

    fn sift(&mut self, index: usize) {
        let span = self.span(index);
        if self.work > WORK || span[0] > span[1] {
            return;
        }
        let is_peer = |&&other: &&usize| other != index && self.group(other) == self.group(index);
        let mut keys: Vec<f64> = self.standing[span[0]..=span[1]]
            .iter()
            .flatten()
            .filter(is_peer)
            .map(|&other| self.keys[other])
            .collect();
        keys.sort_by(f64::total_cmp);
        keys.dedup();
        let ends = keys
            .first()
            .map(|first| first - 1.0)
            .into_iter()
            .chain(keys.last().map(|last| last + 1.0));
        let mut best = (self.crossings(span), self.keys[index]);
        for key in keys
            .windows(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .chain(ends)
        {
            self.keys[index] = key;
            if self.work <= WORK && self.crossings(span) < best.0 {
                best = (self.crossings(span), key);
            }
        }
        self.keys[index] = best.1;
    }

    fn row(&self, rank: usize) -> Vec<Item> {
        let items = |&index: &usize| match index.checked_sub(self.blocks.all.len()) {
            None => vec![(self.position(index), Item::Block(index))],
            Some(group) => {
                let side = |is_right, end| {
                    (
                        ((self.keys[index], index), (end, 0)),
                        Item::Side { group, is_right },
                    )
                };
                vec![side(false, f64::NEG_INFINITY), side(true, f64::INFINITY)]
            }
        };
        let mut row: Vec<_> = self.standing[rank].iter().flat_map(items).collect();
        row.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        row.into_iter().map(|item| item.1).collect()
    }
}
