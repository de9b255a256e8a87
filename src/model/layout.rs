//! Where the nodes of a net lie on the page. Places are numbered first, and transitions after them.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Model;
use crate::base::Result;
use crate::layout::{Graph, Layout, Node, Point};
use crate::net::{Net, PlaceId};

/// A file that is written for another tool gets a grid if it has more nodes than this to place.
const MOST_ARRANGED: usize = 200;

// Distances, in pixels. They leave room for a node and its name.
/// From the edges of the page to the nodes that are laid out.
const MARGIN: f64 = 60.0;
/// From the rightmost node that was drawn to those that are laid out.
const GAP: f64 = 140.0;
/// How far a node reaches to each side, in a tool whose fonts are not known.
const REACH: f64 = 40.0;
/// Between the nodes of a grid.
const GRID_STEP: f64 = 100.0;

/// With this many nodes in a row, a grid is about as wide as a screen.
const GRID_COLUMNS: u32 = 20;

impl Model {
    /// Where an imported drawing has its nodes, in pixels from the left and from the top. The `.pn` text lacks these.
    pub fn positions(&self) -> &[(String, [f64; 2])] {
        &self.positions
    }

    /// Replaces the [`positions`](Self::positions). A node that has none is laid out.
    pub fn set_positions(&mut self, positions: Vec<(String, [f64; 2])>) -> &mut Self {
        self.positions = positions;
        self
    }

    /// The names of the faults and of the uses of modules, and for each node which of them it belongs to.
    pub(crate) fn groups(&self, net: &Net) -> Result<(Vec<String>, Vec<Option<usize>>)> {
        let faults = self.all_faults()?;
        let fault_names: FxHashSet<&str> = faults.iter().map(|fault| &*fault.name).collect();
        let fault_on: FxHashMap<&str, &str> = faults
            .iter()
            .filter(|fault| fault.lifetime.is_none())
            .map(|fault| (&*fault.on, &*fault.name))
            .collect();
        let mut names = IndexSet::new();
        let mut groups = Vec::new();
        for node in net.node_names() {
            let prefixes = || node.rmatch_indices('.').map(|(dot, _)| &node[..dot]);
            let added_by = prefixes().find(|prefix| fault_names.contains(prefix));
            let module = prefixes().next().filter(|_| !self.uses.is_empty());
            let owner = fault_on.get(node).copied().or(added_by).or(module);
            groups.push(owner.map(|owner| names.insert_full(owner.to_owned()).0));
        }
        Ok((names.into_iter().collect(), groups))
    }

    /// The position that an imported drawing gives each node. One with all its nodes on a spot gives none.
    pub(crate) fn drawn(&self, net: &Net) -> Vec<Option<Point>> {
        let is_spread = self.positions.windows(2).any(|pair| pair[0].1 != pair[1].1);
        let drawn: FxHashMap<&str, Point> = self
            .positions
            .iter()
            .filter(|_| is_spread)
            .map(|(name, position)| (name.as_str(), *position))
            .collect();
        net.node_names()
            .map(|name| drawn.get(name).copied())
            .collect()
    }

    /// The `drawn` nodes stay where they are, and the others are laid out to their right. The bends are by
    /// [`Net::arcs`].
    pub(crate) fn arrange(net: &Net, drawn: &[Option<Point>], mut nodes: Vec<Node>) -> Layout {
        let places = net.places.len();
        for (p, takers) in net.place_ids().zip(net.neighbours(|t| &t.inputs)) {
            // A pool serves jobs that come from elsewhere.
            nodes[p.index()].is_aside = net[p].is_resource
                && takers
                    .iter()
                    .all(|&t| net[t].inputs.places().any(|p| !net[p].is_resource));
        }
        let free: Vec<usize> = (0..nodes.len())
            .filter(|&node| drawn[node].is_none())
            .collect();
        // The graph that is laid out has only the free nodes, and the arcs between them.
        let local = |node: usize| free.binary_search(&node).ok();
        let edges: Vec<Option<[usize; 2]>> = net
            .arcs()
            .map(|arc| net.ends(arc))
            .map(|[from, to]| Some([local(from)?, local(to)?]))
            .collect();
        let sources = net
            .transition_ids()
            .filter(|&t| net[t].inputs.is_empty())
            .map(|t| places + t.index());
        let starts = sources
            .chain(net.resources().map(PlaceId::index))
            .filter_map(local)
            .collect();
        let graph = Graph {
            nodes: free.iter().map(|&node| nodes[node].clone()).collect(),
            edges: edges.iter().flatten().copied().collect(),
            starts,
        };
        let layout = graph.layout();

        let right_edges = drawn.iter().flatten().map(|[x, _]| x + GAP);
        let left = right_edges.fold(MARGIN, f64::max);
        let shifted = |[x, y]: Point| [x + left, y + MARGIN];
        let mut new_positions = layout.positions.into_iter().map(shifted);
        let mut positions = Vec::new();
        for point in drawn {
            positions.push(point.or_else(|| new_positions.next()).unwrap_or_default());
        }
        let mut new_bends = layout.bends.into_iter();
        let mut bends = Vec::new();
        for edge in edges {
            let points = edge.and_then(|_| new_bends.next()).unwrap_or_default();
            bends.push(points.into_iter().map(shifted).collect());
        }
        Layout { positions, bends }
    }

    /// A position for each node, for a file that another tool will show.
    pub(crate) fn positions_for<'a>(&self, net: &'a Net) -> FxHashMap<&'a str, Point> {
        let drawn = self.drawn(net);
        let free = drawn.iter().filter(|point| point.is_none()).count();
        let positions = if free <= MOST_ARRANGED {
            let node = Node {
                reach: [REACH; 2],
                ..Node::default()
            };
            Self::arrange(net, &drawn, vec![node; drawn.len()]).positions
        } else {
            on_grid(&drawn)
        };
        net.node_names().zip(positions).collect()
    }
}

/// The `drawn` nodes stay where they are, and the others go in rows below them.
fn on_grid(drawn: &[Option<Point>]) -> Vec<Point> {
    let bottom = drawn.iter().flatten().map(|&[_, y]| y).fold(0.0, f64::max);
    let mut positions = Vec::new();
    let mut cell = 0;
    for point in drawn {
        if let Some(point) = point {
            positions.push(*point);
            continue;
        }
        let column = f64::from(cell % GRID_COLUMNS + 1);
        let row = f64::from(cell / GRID_COLUMNS + 1);
        positions.push([column * GRID_STEP, bottom + row * GRID_STEP]);
        cell += 1;
    }
    positions
}
