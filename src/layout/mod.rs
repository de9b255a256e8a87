//! Laying out a directed graph in ranks, from the top down: the layered drawing of Sugiyama, Tagawa and
//! Toda (1981).
//!
//! 1. [`ranks`] gives each node a rank. An edge that skips ranks runs straight down a *lane* of its own.
//! 2. [`order`] puts the *blocks*, which are the nodes and the lanes, in one order from left to right, with
//!    few crossings.
//! 3. [`spread`] makes the edges as upright as that order allows.

mod order;
mod ranks;
mod spread;

pub(crate) type Point = [f64; 2];

/// The distance between ranks, and how much more there is where a group begins or ends.
const RANK_GAP: f64 = 46.0;
const GROUP_GAP: f64 = 14.0;

#[derive(Clone, Default)]
pub(crate) struct Node {
    /// How far it reaches to the left of its position, and to the right.
    pub reach: [f64; 2],
    /// The nodes of a group are kept together, with nothing else among them.
    pub group: Option<usize>,
    /// Whether it stands beside the flow, level with the middle of its neighbours.
    pub is_aside: bool,
}

#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    /// From and to. Of those that leave a node, the first are the first to be followed.
    pub edges: Vec<[usize; 2]>,
    /// The nodes to begin from, before any others.
    pub starts: Vec<usize>,
}

pub(crate) struct Layout {
    pub positions: Vec<Point>,
    /// The corners of each edge, from its source on.
    pub bends: Vec<Vec<Point>>,
}

/// A node or a lane.
struct Block {
    /// The first and the last that it stands in.
    ranks: [usize; 2],
    reach: [f64; 2],
    group: Option<usize>,
}

struct Blocks {
    /// The nodes, and then the lanes.
    all: Vec<Block>,
    /// The parts of edges, each from the bottom of one block to the top of another.
    links: Vec<[usize; 2]>,
    /// The first and last rank of each group.
    groups: Vec<[usize; 2]>,
    rank_count: usize,
}

impl Graph {
    pub fn layout(&self) -> Layout {
        let ranks = ranks::of(self);
        let (blocks, lanes) = self.blocks(&ranks);
        let xs = spread::across(&blocks, &order::rows(&blocks));
        let ys = blocks.rank_heights();

        let positions = ranks
            .iter()
            .zip(&xs)
            .map(|(&rank, &x)| [x, ys[rank]])
            .collect();
        let mut bends = Vec::new();
        for (&[from, to], lane) in self.edges.iter().zip(lanes) {
            let mut corners = Vec::new();
            if let Some(lane) = lane {
                corners.extend(blocks.all[lane].ranks.map(|rank| [xs[lane], ys[rank]]));
            }
            corners.dedup();
            if ranks[from] > ranks[to] {
                corners.reverse();
            }
            bends.push(corners);
        }
        Layout { positions, bends }
    }

    /// Also gives the lane of each edge that has one.
    fn blocks(&self, ranks: &[usize]) -> (Blocks, Vec<Option<usize>>) {
        let mut blocks = Blocks {
            all: Vec::new(),
            links: Vec::new(),
            groups: self.group_spans(ranks),
            rank_count: ranks.iter().max().map_or(0, |last| last + 1),
        };
        for (node, &rank) in self.nodes.iter().zip(ranks) {
            blocks.all.push(Block {
                ranks: [rank; 2],
                reach: node.reach,
                group: node.group,
            });
        }
        let mut lanes = Vec::new();
        for &[from, to] in &self.edges {
            let ends = if ranks[from] < ranks[to] {
                [from, to]
            } else {
                [to, from]
            };
            lanes.push(blocks.connect(ends));
        }
        (blocks, lanes)
    }

    /// The first and last rank of each group. An empty group ends before it begins.
    fn group_spans(&self, ranks: &[usize]) -> Vec<[usize; 2]> {
        let last_group = self.nodes.iter().filter_map(|node| node.group).max();
        let mut spans = vec![[usize::MAX, 0]; last_group.map_or(0, |last| last + 1)];
        for (node, &rank) in self.nodes.iter().zip(ranks) {
            if let Some(group) = node.group {
                let [first, last] = spans[group];
                spans[group] = [first.min(rank), last.max(rank)];
            }
        }
        spans
    }
}

impl Blocks {
    /// Links two nodes, through a new lane if there are ranks between them. Returns that lane.
    fn connect(&mut self, [upper, lower]: [usize; 2]) -> Option<usize> {
        let top = self.all[upper].ranks[0];
        let bottom = self.all[lower].ranks[0];
        if bottom == top {
            return None;
        }
        if bottom == top + 1 {
            self.links.push([upper, lower]);
            return None;
        }
        let group = self.all[upper].group;
        let is_within_group = group == self.all[lower].group;
        let lane = self.all.len();
        self.all.push(Block {
            ranks: [top + 1, bottom - 1],
            reach: [0.0; 2],
            group: if is_within_group { group } else { None },
        });
        self.links.extend([[upper, lane], [lane, lower]]);
        Some(lane)
    }

    /// How far down the page each rank stands.
    fn rank_heights(&self) -> Vec<f64> {
        let mut ys = vec![0.0; self.rank_count];
        for rank in 1..self.rank_count {
            ys[rank] = ys[rank - 1] + RANK_GAP;
            if self.groups.iter().any(|&[_, last]| last == rank - 1) {
                ys[rank] += GROUP_GAP;
            }
            if self.groups.iter().any(|&[first, _]| first == rank) {
                ys[rank] += GROUP_GAP;
            }
        }
        ys
    }
}
