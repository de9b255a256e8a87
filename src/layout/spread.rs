//! How far to the right each block stands.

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

/// For each pair of neighbours, how far the second must be to the right of the first.
type Distances = BTreeMap<[usize; 2], f64>;

/// A position for each block, and after them for each side of each group.
pub(super) fn across(blocks: &Blocks, rows: &[Vec<Item>]) -> Vec<f64> {
    let describe = |item: &Item| match *item {
        Item::Block(block) => (block, blocks.all[block].reach),
        Item::Side { group, is_right } => (
            blocks.all.len() + 2 * group + usize::from(is_right),
            [0.0; 2],
        ),
    };
    let pairs = rows
        .iter()
        .flat_map(|row| row.windows(2))
        .map(|pair| (describe(&pair[0]), describe(&pair[1])));
    let distances: Distances = pairs
        .map(|(left, right)| ([left.0, right.0], left.1[1] + GAP + right.1[0]))
        .collect();
    let count = blocks.all.len() + 2 * blocks.groups.len();
    let upright = (blocks.links.len() <= MOST_LINKS)
        .then(|| upright(blocks, count, &distances))
        .flatten();
    upright.unwrap_or_else(|| packed(count, &distances))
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
        let (left, right) = (problem.variable(), problem.variable());
        problem.require_zero(Form::sum([
            (1.0, &xs[upper]),
            (-1.0, &xs[lower]),
            (1.0, &left),
            (-1.0, &right),
        ]));
        // A straight run of nodes matters more to the eye than the ends of a lane.
        let weight = if [upper, lower]
            .iter()
            .all(|&block| blocks.all[block].reach[0] > 0.0)
        {
            -4.0
        } else {
            -2.0
        };
        gain.add(weight, &left.plus(1.0, &right));
    }
    xs[blocks.all.len()..]
        .chunks(2)
        .for_each(|sides| gain.add(1.0, &sides[0].clone().plus(-1.0, &sides[1])));
    let Ok(Outcome::Optimal(best)) = problem.maximise(&gain, &Options::default()) else {
        return None;
    };
    Some(xs.iter().map(|x| best.value_of(x).round()).collect())
}

/// Everything as far to the left as it can go.
fn packed(count: usize, distances: &Distances) -> Vec<f64> {
    let graph = DiGraph::<(), f64>::from_edges(
        distances
            .iter()
            .map(|(pair, &distance)| (NodeIndex::new(pair[0]), NodeIndex::new(pair[1]), distance)),
    );
    let mut xs = vec![0.0f64; count];
    for left in toposort(&graph, None)
        .unwrap_or_default()
        .into_iter()
        .map(NodeIndex::index)
    {
        for (pair, distance) in distances.range([left, 0]..[left + 1, 0]) {
            xs[pair[1]] = xs[pair[1]].max(xs[left] + distance);
        }
    }
    xs
}
