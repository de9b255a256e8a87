//! Cones that are the circulations of a graph, as those of marked graphs and state machines are.
//! Graph algorithms answer for them in a fraction of the time of a general program.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Precise, Row, Scalar};
use crate::base::{Options, Result};

/// The work of one round of policy iteration, for each edge.
const EDGE_WORK: u64 = 20;

/// A node for each equation, and for each variable an edge from where it has -1 to where it has 1.
pub(crate) struct Network {
    nodes: usize,
    edges: Vec<[usize; 2]>,
}

impl Network {
    pub fn new(variables: usize, equations: &[Row<Precise>]) -> Option<Self> {
        let mut edges = vec![[None; 2]; variables];
        for (node, (var, k)) in equations
            .iter()
            .enumerate()
            .flat_map(|(node, row)| row.iter().map(move |term| (node, term)))
        {
            let end = [-1, 1]
                .iter()
                .position(|&unit| *k == Precise::integer(unit))?;
            edges[*var as usize][end]
                .replace(node)
                .is_none()
                .then_some(())?;
        }
        Some(Self {
            nodes: equations.len(),
            edges: edges
                .into_iter()
                .map(|[from, to]| Some([from?, to?]))
                .collect::<Option<_>>()?,
        })
    }

    /// For each edge, whether it lies on a cycle of allowed edges.
    pub fn on_cycle(&self, allowed: impl Fn(usize) -> bool) -> Vec<bool> {
        let component = self.components(&allowed);
        let is_within = |(edge, &[from, to]): (usize, &[usize; 2])| {
            allowed(edge) && component[from] == component[to]
        };
        self.edges.iter().enumerate().map(is_within).collect()
    }

    /// The strongly connected component of each node. No allowed edge leads to a higher number.
    fn components(&self, allowed: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.nodes, self.edges.len());
        (0..self.nodes).for_each(|_| _ = graph.add_node(()));
        for [from, to] in (0..self.edges.len())
            .filter(|&edge| allowed(edge))
            .map(|edge| self.edges[edge])
        {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
        let mut component = vec![0; self.nodes];
        for (index, nodes) in kosaraju_scc(&graph).iter().enumerate() {
            nodes
                .iter()
                .for_each(|node| component[node.index()] = index);
        }
        component
    }

    /// The edges of the cycle with the most load for its tokens, by Howard's policy iteration: each node
    /// picks one edge, and changes it for one that leads to a slower cycle, or to the same one with more load.
    /// `None` if some cycle has no token, or rounding keeps the picks from settling.
    pub fn slowest_cycle(
        &self,
        loads: &[f64],
        tokens: &[f64],
        options: &Options,
    ) -> Result<Option<Vec<usize>>> {
        if self.on_cycle(|edge| tokens[edge] == 0.0).contains(&true) {
            return Ok(None);
        }
        let (on_cycle, rank) = (
            self.on_cycle(|_| true),
            self.components(|edge| tokens[edge] == 0.0),
        );
        let mut edges: Vec<usize> = (0..self.edges.len())
            .filter(|&edge| on_cycle[edge])
            .collect();
        // In this order one pass carries a gain back along a whole path with no token.
        edges.sort_by_key(|&edge| rank[self.edges[edge][0]]);
        let (mut policy, mut values) = (vec![None; self.nodes], vec![(0.0, 0.0); self.nodes]);
        edges
            .iter()
            .for_each(|&edge| policy[self.edges[edge][0]] = Some(edge));
        for _ in 0..1000 + self.nodes {
            let slowest = self.evaluate(&policy, loads, tokens, &mut values);
            let (mut has_changed, load) =
                (false, slowest.iter().map(|&edge| loads[edge]).sum::<f64>());
            for (edge, [from, to]) in edges.iter().map(|&edge| (edge, self.edges[edge])) {
                let (ratio, bias) = (
                    values[to].0,
                    values[to].1 + loads[edge] - values[to].0 * tokens[edge],
                );
                let rounding =
                    1e-13 * (load + values[to].1.abs() + loads[edge] + ratio * tokens[edge]);
                if ratio > values[from].0
                    || ratio == values[from].0 && bias > values[from].1 + rounding
                {
                    values[from] = (ratio, bias);
                    has_changed |= policy[from].replace(edge) != Some(edge);
                }
            }
            if !has_changed {
                return Ok(Some(slowest));
            }
            options.charge(EDGE_WORK * edges.len() as u64, || {
                "while looking for the slowest cycle".into()
            })?;
        }
        Ok(None)
    }

    /// Gives each node the ratio of the cycle that its picks lead to, and its excess load on the way there.
    /// Returns the slowest of those cycles.
    fn evaluate(
        &self,
        policy: &[Option<usize>],
        loads: &[f64],
        tokens: &[f64],
        values: &mut [(f64, f64)],
    ) -> Vec<usize> {
        let (mut visited, mut slowest) = (vec![false; self.nodes], (-1.0, Vec::new()));
        for start in 0..self.nodes {
            let (mut path, mut node) = (Vec::new(), start);
            while let Some(edge) =
                policy[node].filter(|_| !std::mem::replace(&mut visited[node], true))
            {
                path.push(edge);
                node = self.edges[edge][1];
            }
            if let Some(entry) = path.iter().position(|&edge| self.edges[edge][0] == node) {
                // The cycle is always summed from its least edge, so that it gets the same values each time.
                let least = (entry..path.len())
                    .min_by_key(|&index| path[index])
                    .unwrap_or(entry);
                path[entry..].rotate_left(least - entry);
                let total = |of: &[f64]| path[entry..].iter().map(|&edge| of[edge]).sum::<f64>();
                let ratio = total(loads) / total(tokens);
                if ratio > slowest.0 {
                    slowest = (ratio, path[entry..].to_vec());
                }
                values[self.edges[path.remove(entry)][0]] = (ratio, 0.0);
            }
            for (edge, [from, to]) in path.into_iter().rev().map(|edge| (edge, self.edges[edge])) {
                values[from] = (
                    values[to].0,
                    values[to].1 + loads[edge] - values[to].0 * tokens[edge],
                );
            }
        }
        slowest.1
    }
}
