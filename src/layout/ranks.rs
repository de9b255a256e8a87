//! The rank of each node: the flow runs down, and only what closes a cycle runs up.
//!
//! A depth-first search finds the edges that close cycles, which then count as reversed. In the acyclic
//! graph that is left, a node's rank is the length of the longest path to it (longest-path layering).

use super::Graph;

pub(super) fn of(graph: &Graph) -> Vec<usize> {
    let count = graph.nodes.len();
    let mut flow = graph.edges.clone();
    flow.retain(|edge| edge.iter().all(|&node| !graph.nodes[node].is_aside));

    let mut successors = vec![Vec::new(); count];
    for &[from, to] in &flow {
        successors[from].push(to);
    }
    let order = reverse_postorder(&successors, graph.starts.iter().copied().chain(0..count));
    let mut position = vec![0; count];
    for (index, &node) in order.iter().enumerate() {
        position[node] = index;
    }

    let mut above = vec![Vec::new(); count];
    let mut below = vec![Vec::new(); count];
    for &[from, to] in &flow {
        let [upper, lower] = if position[from] < position[to] {
            [from, to]
        } else {
            [to, from]
        };
        above[lower].push(upper);
        below[upper].push(lower);
    }

    let mut ranks = vec![0; count];
    for &node in &order {
        let under_each = above[node].iter().map(|&upper| ranks[upper] + 1);
        ranks[node] = under_each.max().unwrap_or(0);
    }
    // A node with more edges below it than above shortens them by sinking.
    for &node in order.iter().rev() {
        if below[node].len() > above[node].len() {
            let over_each = below[node].iter().map(|&lower| ranks[lower] - 1);
            ranks[node] = over_each.min().unwrap_or(0);
        }
    }
    place_asides(graph, &mut ranks);
    ranks
}

/// The reverse of the order in which a depth-first search finishes the nodes.
fn reverse_postorder(successors: &[Vec<usize>], starts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut is_seen = vec![false; successors.len()];
    let mut finished = Vec::new();
    for start in starts {
        if is_seen[start] {
            continue;
        }
        is_seen[start] = true;
        let mut path = vec![(start, successors[start].iter())];
        while let Some((node, untried)) = path.last_mut() {
            if let Some(&next) = untried.find(|&&next| !is_seen[next]) {
                is_seen[next] = true;
                path.push((next, successors[next].iter()));
            } else {
                finished.push(*node);
                path.pop();
            }
        }
    }
    finished.reverse();
    finished
}

/// Puts each node that stands aside near the median rank of its neighbours, but level with none of them.
fn place_asides(graph: &Graph, ranks: &mut [usize]) {
    let mut neighbour_ranks = vec![Vec::new(); ranks.len()];
    for &[from, to] in &graph.edges {
        neighbour_ranks[from].push(ranks[to]);
        neighbour_ranks[to].push(ranks[from]);
    }
    for (node, taken) in neighbour_ranks.iter_mut().enumerate() {
        if !graph.nodes[node].is_aside || taken.is_empty() {
            continue;
        }
        taken.sort_unstable();
        let median = taken[(taken.len() - 1) / 2].midpoint(taken[taken.len() / 2]);
        ranks[node] = (0..=taken.len())
            .flat_map(|step| [median.saturating_sub(step), median + step])
            .find(|rank| taken.binary_search(rank).is_err())
            .unwrap_or(median);
    }
}
