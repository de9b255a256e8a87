//! How far to the right each block stands.
//!
//! A linear program keeps neighbours apart and minimises the weighted sideways run of the links, as in
//! Gansner, Koutsofios, North and Vo (1993).

use std::collections::BTreeMap;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Blocks;
use super::order::Item;
use crate::base::Options;
use crate::linear::{Form, Outcome, Problem};

/// The room between neighbours.
const GAP: f64 = 18.0;

/// A graph with more links than this is not worth a linear program, and is only packed.
const MOST_LINKS: usize = 900;

/// What a unit of sideways run costs. A straight run of nodes matters more to the eye than the ends of a
/// lane, and both matter more than a narrow group, whose width costs 1.
const NODE_LINK_COST: f64 = 4.0;
const LANE_LINK_COST: f64 = 2.0;

/// For each pair of neighbours, how far the second must be to the right of the first.
type Distances = BTreeMap<[usize; 2], f64>;

/// A position for each block, and after them for each side of each group.
pub(super) fn across(blocks: &Blocks, rows: &[Vec<Item>]) -> Vec<f64> {
    let index_and_reach = |item: &Item| match *item {
        Item::Block(block) => (block, blocks.all[block].reach),
        Item::Side { group, is_right } => (
            blocks.all.len() + 2 * group + usize::from(is_right),
            [0.0; 2],
        ),
    };
    let mut distances = Distances::new();
    for pair in rows.iter().flat_map(|row| row.windows(2)) {
        let (left, [_, rightward]) = index_and_reach(&pair[0]);
        let (right, [leftward, _]) = index_and_reach(&pair[1]);
        distances.insert([left, right], rightward + GAP + leftward);
    }
    let count = blocks.all.len() + 2 * blocks.groups.len();
    if blocks.links.len() > MOST_LINKS {
        return packed(count, &distances);
    }
    upright(blocks, count, &distances).unwrap_or_else(|| packed(count, &distances))
}

/// The positions with the least sideways run of all the links.
fn upright(blocks: &Blocks, count: usize, distances: &Distances) -> Option<Vec<f64>> {
    let mut problem = Problem::default();
    let xs: Vec<Form> = (0..count).map(|_| problem.variable()).collect();
    for (&[left, right], &distance) in distances {
        problem.require_non_negative(Form::sum([
            (1.0, &xs[right]),
            (-1.0, &xs[left]),
            (-distance.round(), &Form::constant(1.0)),
        ]));
    }
    let mut gain = Form::default();
    for &[upper, lower] in &blocks.links {
        // The run is split into its two directions, so that their sum is its absolute value.
        let left = problem.variable();
        let right = problem.variable();
        problem.require_zero(Form::sum([
            (1.0, &xs[upper]),
            (-1.0, &xs[lower]),
            (1.0, &left),
            (-1.0, &right),
        ]));
        let is_node = |block: usize| blocks.all[block].reach[0] > 0.0;
        let cost = if is_node(upper) && is_node(lower) {
            NODE_LINK_COST
        } else {
            LANE_LINK_COST
        };
        gain.add(-cost, &left.plus(1.0, &right));
    }
    for sides in xs[blocks.all.len()..].chunks(2) {
        let width = sides[1].clone().plus(-1.0, &sides[0]);
        gain.add(-1.0, &width);
    }
    let Ok(Outcome::Optimal(best)) = problem.maximise(&gain, &Options::default()) else {
        return None;
    };
    Some(xs.iter().map(|x| best.value_of(x).round()).collect())
}

/// Everything as far to the left as it can go.
fn packed(count: usize, distances: &Distances) -> Vec<f64> {
    let neighbours = distances
        .keys()
        .map(|&[left, right]| (NodeIndex::new(left), NodeIndex::new(right)));
    let graph = DiGraph::<(), ()>::from_edges(neighbours);
    let mut xs = vec![0.0f64; count];
    for node in toposort(&graph, None).unwrap_or_default() {
        let left = node.index();
        for (&[_, right], distance) in distances.range([left, 0]..[left + 1, 0]) {
            xs[right] = xs[right].max(xs[left] + distance);
        }
    }
    xs
}
