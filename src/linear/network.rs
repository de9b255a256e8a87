//! Cones that are the circulations of a graph, as those of marked graphs and state machines are.
//!
//! Graph algorithms answer for them in a fraction of the time of a general program: strongly connected
//! components for the support, and Howard's policy iteration for the maximum cycle ratio (Howard, 1960;
//! Cochet-Terrasson, Cohen, Gaubert, McGettrick and Quadrat, 1998).

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Part, Precise, Scalar};
use crate::base::{Options, Result};

/// The work of one round of policy iteration, for each edge.
const EDGE_WORK: u64 = 20;

/// Policy iteration seldom takes a hundred rounds. Past this many and one for each node, it is cycling.
const MOST_ROUNDS: usize = 1000;

/// A gain in bias below this share of its terms may be rounding, and is not followed.
const ROUNDING: f64 = 1e-13;

/// A node for each equation, and for each variable an edge from where it has -1 to where it has 1.
pub(crate) struct Network {
    nodes: usize,
    edges: Vec<[usize; 2]>,
}

/// What a policy gives a node.
#[derive(Clone, Copy, Default)]
struct Value {
    /// The load for each token on the cycle that the node's edges lead to.
    ratio: f64,
    /// The load on the way there, less what the tokens on the way carry at that ratio.
    bias: f64,
}

impl Value {
    /// The value of a node that leads here by an edge with this load and these tokens.
    fn through(self, load: f64, tokens: f64) -> Self {
        Self {
            ratio: self.ratio,
            bias: self.bias + load - self.ratio * tokens,
        }
    }
}

impl Network {
    /// `None` unless each variable has -1 in one equation, 1 in another, and is in no more.
    pub fn new(part: &Part<Precise>) -> Option<Self> {
        let signs = [Precise::integer(-1), Precise::integer(1)];
        let mut ends = vec![[None; 2]; part.vars.len()];
        for (node, row) in part.equations.iter().enumerate() {
            for (var, k) in *row {
                let side = signs.iter().position(|sign| sign == k)?;
                let end = &mut ends[part.position(*var)][side];
                if end.is_some() {
                    return None;
                }
                *end = Some(node);
            }
        }
        let edges = ends.into_iter().map(|[from, to]| Some([from?, to?]));
        Some(Self {
            nodes: part.equations.len(),
            edges: edges.collect::<Option<_>>()?,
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
        for _ in 0..self.nodes {
            graph.add_node(());
        }
        for (edge, &[from, to]) in self.edges.iter().enumerate() {
            if allowed(edge) {
                graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
            }
        }
        let mut component = vec![0; self.nodes];
        for (index, nodes) in kosaraju_scc(&graph).iter().enumerate() {
            for node in nodes {
                component[node.index()] = index;
            }
        }
        component
    }

    /// The edges of the cycle with the most load for its tokens. Each node picks one edge, and changes it
    /// for one that leads to a slower cycle, or to the same one with a higher bias.
    /// `None` if some cycle has no token, or rounding keeps the picks from settling.
    pub fn slowest_cycle(
        &self,
        loads: &[f64],
        tokens: &[f64],
        options: &Options,
    ) -> Result<Option<Vec<usize>>> {
        let is_empty = |edge: usize| tokens[edge] == 0.0;
        if self.on_cycle(is_empty).contains(&true) {
            return Ok(None);
        }
        let on_cycle = self.on_cycle(|_| true);
        let mut edges: Vec<usize> = (0..self.edges.len()).collect();
        edges.retain(|&edge| on_cycle[edge]);
        // In this order one pass carries a gain back along a whole path with no token.
        let rank = self.components(is_empty);
        edges.sort_by_key(|&edge| rank[self.edges[edge][0]]);

        let mut policy = vec![None; self.nodes];
        for &edge in &edges {
            policy[self.edges[edge][0]] = Some(edge);
        }
        let mut values = vec![Value::default(); self.nodes];
        for _ in 0..MOST_ROUNDS + self.nodes {
            let slowest = self.evaluate(&policy, loads, tokens, &mut values);
            let cycle_load: f64 = slowest.iter().map(|&edge| loads[edge]).sum();
            let mut has_changed = false;
            for &edge in &edges {
                let [from, to] = self.edges[edge];
                let old = values[from];
                let new = values[to].through(loads[edge], tokens[edge]);
                let size =
                    cycle_load + values[to].bias.abs() + loads[edge] + new.ratio * tokens[edge];
                let has_more_bias = new.bias > old.bias + ROUNDING * size;
                if new.ratio > old.ratio || new.ratio == old.ratio && has_more_bias {
                    values[from] = new;
                    has_changed |= policy[from] != Some(edge);
                    policy[from] = Some(edge);
                }
            }
            if !has_changed {
                return Ok(Some(slowest));
            }
            let work = EDGE_WORK * edges.len() as u64;
            options.charge(work, || "while looking for the slowest cycle".into())?;
        }
        Ok(None)
    }

    /// Gives each node its value under the policy, and returns the slowest of the policy's cycles.
    fn evaluate(
        &self,
        policy: &[Option<usize>],
        loads: &[f64],
        tokens: &[f64],
        values: &mut [Value],
    ) -> Vec<usize> {
        let mut visited = vec![false; self.nodes];
        let mut slowest = Vec::new();
        let mut highest_ratio = f64::NEG_INFINITY;
        for start in 0..self.nodes {
            let mut path = Vec::new();
            let mut node = start;
            while !visited[node]
                && let Some(edge) = policy[node]
            {
                visited[node] = true;
                path.push(edge);
                node = self.edges[edge][1];
            }
            // A path that ends in one of its own nodes has found a new cycle.
            if let Some(entry) = path.iter().position(|&edge| self.edges[edge][0] == node) {
                let cycle = &mut path[entry..];
                // It is always summed from its least edge, so that it gets the same values each time.
                let least = (0..cycle.len()).min_by_key(|&index| cycle[index]);
                cycle.rotate_left(least.unwrap_or(0));
                let total = |of: &[f64]| cycle.iter().map(|&edge| of[edge]).sum::<f64>();
                let ratio = total(loads) / total(tokens);
                if ratio > highest_ratio {
                    highest_ratio = ratio;
                    slowest = cycle.to_vec();
                }
                let first = path.remove(entry);
                values[self.edges[first][0]] = Value { ratio, bias: 0.0 };
            }
            for &edge in path.iter().rev() {
                let [from, to] = self.edges[edge];
                values[from] = values[to].through(loads[edge], tokens[edge]);
            }
        }
        slowest
    }
}
