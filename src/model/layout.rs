//! Where the nodes of a net lie on the page. Places are numbered first, and transitions after them.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Model;
use crate::base::Result;
use crate::layout::{Graph, Layout, Node, Point};
use crate::net::{Net, PlaceId};

/// A file that is written for another tool gets a grid if it has more nodes than this to place.
const MOST_ARRANGED: usize = 200;

impl Model {
    /// The names of the faults and of the uses of modules, and for each node which of them it belongs to.
    pub(crate) fn groups(&self, net: &Net) -> Result<(Vec<String>, Vec<Option<usize>>)> {
        let (faults, mut names) = (self.all_faults()?, IndexSet::new());
        let guarded: FxHashMap<&str, &str> = faults
            .iter()
            .map(|fault| (&*fault.on, &*fault.name))
            .collect();
        let faults: FxHashSet<&str> = faults.iter().map(|fault| &*fault.name).collect();
        let group = |node: &str| {
            let mut owners = node.rmatch_indices('.').map(|(dot, _)| &node[..dot]);
            let module = owners.clone().next().filter(|_| !self.uses.is_empty());
            let owner = guarded
                .get(node)
                .copied()
                .or_else(|| owners.find(|owner| faults.contains(owner)))
                .or(module)?;
            Some(names.insert_full(owner.to_owned()).0)
        };
        let groups = net.node_names().map(group).collect();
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
        let (layout, right) = (
            graph.layout(),
            drawn
                .iter()
                .flatten()
                .fold(-80.0, |right: f64, point| right.max(point[0])),
        );
        let moved = |[x, y]: Point| [x + right + 140.0, y + 60.0];
        let (mut positions, mut bends) = (
            layout.positions.into_iter().map(moved),
            layout.bends.into_iter(),
        );
        Layout {
            positions: drawn
                .iter()
                .map(|point| point.or_else(|| positions.next()).unwrap_or_default())
                .collect(),
            bends: edges
                .iter()
                .map(|edge| {
                    edge.and_then(|_| bends.next())
                        .unwrap_or_default()
                        .into_iter()
                        .map(moved)
                        .collect()
                })
                .collect(),
        }
    }

    /// A position for each node, for a file that another tool will show.
    pub(crate) fn positions_for<'a>(&self, net: &'a Net) -> FxHashMap<&'a str, Point> {
        let drawn = self.drawn(net);
        if drawn.iter().filter(|point| point.is_none()).count() <= MOST_ARRANGED {
            let nodes = vec![
                Node {
                    reach: [40.0; 2],
                    ..Node::default()
                };
                drawn.len()
            ];
            return net
                .node_names()
                .zip(Self::arrange(net, &drawn, nodes).positions)
                .collect();
        }
        let bottom = drawn
            .iter()
            .flatten()
            .fold(0.0, |bottom: f64, point| bottom.max(point[1]));
        let mut grid = (0..).map(|index: u32| {
            [
                f64::from(index % 20 + 1) * 100.0,
                bottom + f64::from(index / 20 + 1) * 100.0,
            ]
        });
        net.node_names()
            .zip(drawn)
            .filter_map(|(name, point)| Some((name, point.or_else(|| grid.next())?)))
            .collect()
    }
}
