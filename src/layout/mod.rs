//! Laying out a directed graph in ranks, from the top down.
//!
//! Each node gets a rank, and an edge that skips ranks runs straight down a lane of its own. Nodes and lanes
//! are blocks in one order from left to right, which is chosen for few crossings. A linear program then
//! makes the edges as upright as that order allows.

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
    ranks: [usize; 2],
    reach: [f64; 2],
    group: Option<usize>,
}

/// The blocks, the nodes first, and the parts of edges from the bottom of one to the top of another.
struct Blocks {
    all: Vec<Block>,
    links: Vec<[usize; 2]>,
    /// The first and last rank of each group.
    groups: Vec<[usize; 2]>,
    ranks: usize,
}

impl Graph {
    pub fn layout(&self) -> Layout {
        let ranks = ranks::of(self);
        let (blocks, lanes) = self.blocks(&ranks);
        let xs = spread::across(&blocks, &order::rows(&blocks));
        let mut ys = vec![0.0; blocks.ranks];
        for rank in 1..blocks.ranks {
            let borders = [
                blocks.groups.iter().any(|span| span[0] == rank),
                blocks.groups.iter().any(|span| span[1] == rank - 1),
            ];
            ys[rank] = ys[rank - 1]
                + RANK_GAP
                + borders
                    .map(|is_border| f64::from(is_border) * GROUP_GAP)
                    .iter()
                    .sum::<f64>();
        }
        let bends = |([from, to], lane): (&[usize; 2], Option<usize>)| {
            let mut bends: Vec<Point> = lane
                .iter()
                .flat_map(|&lane| blocks.all[lane].ranks.map(|rank| [xs[lane], ys[rank]]))
                .collect();
            bends.dedup();
            if ranks[*from] > ranks[*to] {
                bends.reverse();
            }
            bends
        };
        Layout {
            positions: ranks
                .iter()
                .zip(&xs)
                .map(|(&rank, &x)| [x, ys[rank]])
                .collect(),
            bends: self.edges.iter().zip(lanes).map(bends).collect(),
        }
    }

    /// Also gives the lane of each edge that has one.
    fn blocks(&self, ranks: &[usize]) -> (Blocks, Vec<Option<usize>>) {
        let mut all: Vec<Block> = self
            .nodes
            .iter()
            .zip(ranks)
            .map(|(node, &rank)| Block {
                ranks: [rank; 2],
                reach: node.reach,
                group: node.group,
            })
            .collect();
        let mut groups = vec![
            [usize::MAX, 0];
            self.nodes
                .iter()
                .filter_map(|node| node.group)
                .max()
                .map_or(0, |last| last + 1)
        ];
        for (group, rank) in all
            .iter()
            .filter_map(|block| Some((block.group?, block.ranks[0])))
        {
            groups[group] = [groups[group][0].min(rank), groups[group][1].max(rank)];
        }
        let mut links = Vec::new();
        let lane = |&[from, to]: &[usize; 2]| {
            let [upper, lower] = if ranks[from] < ranks[to] {
                [from, to]
            } else {
                [to, from]
            };
            if ranks[lower] - ranks[upper] < 2 {
                links.extend((ranks[lower] > ranks[upper]).then_some([upper, lower]));
                return None;
            }
            let group = self.nodes[upper]
                .group
                .filter(|_| self.nodes[upper].group == self.nodes[lower].group);
            links.extend([[upper, all.len()], [all.len(), lower]]);
            all.push(Block {
                ranks: [ranks[upper] + 1, ranks[lower] - 1],
                reach: [0.0; 2],
                group,
            });
            Some(all.len() - 1)
        };
        let lanes = self.edges.iter().map(lane).collect();
        (
            Blocks {
                all,
                links,
                groups,
                ranks: ranks.iter().max().map_or(0, |last| last + 1),
            },
            lanes,
        )
    }
}
