//! The rank of each node: the flow runs down, and only what closes a cycle runs up.

use super::Graph;

pub(super) fn of(graph: &Graph) -> Vec<usize> {
    let count = graph.nodes.len();
    let in_flow = |edge: &&[usize; 2]| edge.iter().all(|&node| !graph.nodes[node].is_aside);
    let mut next = vec![Vec::new(); count];
    graph
        .edges
        .iter()
        .filter(in_flow)
        .for_each(|&[from, to]| next[from].push(to));
    let (order, mut position) = (
        flow_order(&next, graph.starts.iter().copied().chain(0..count)),
        vec![0; count],
    );
    order
        .iter()
        .enumerate()
        .for_each(|(index, &node)| position[node] = index);
    let (mut above, mut below) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for &[from, to] in graph.edges.iter().filter(in_flow) {
        let [upper, lower] = if position[from] < position[to] {
            [from, to]
        } else {
            [to, from]
        };
        above[lower].push(upper);
        below[upper].push(lower);
    }
    let mut ranks = vec![0; count];
    order.iter().for_each(|&node| {
        ranks[node] = above[node]
            .iter()
            .map(|&upper| ranks[upper] + 1)
            .max()
            .unwrap_or(0)
    });
    // A node with more edges below it than above shortens them by sinking.
    for &node in order
        .iter()
        .rev()
        .filter(|&&node| below[node].len() > above[node].len())
    {
        ranks[node] = below[node]
            .iter()
            .map(|&lower| ranks[lower] - 1)
            .min()
            .unwrap_or(0);
    }
    place_asides(graph, &mut ranks);
    ranks
}

/// The reverse of the order in which a depth-first search finishes the nodes.
fn flow_order(next: &[Vec<usize>], starts: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut is_seen, mut finished) = (vec![false; next.len()], Vec::new());
    for start in starts {
        let mut path = Vec::from_iter(
            (!std::mem::replace(&mut is_seen[start], true)).then(|| (start, next[start].iter())),
        );
        while let Some((node, rest)) = path.last_mut() {
            match rest.find(|&&to| !std::mem::replace(&mut is_seen[to], true)) {
                Some(&to) => path.push((to, next[to].iter())),
                None => {
                    finished.push(*node);
                    path.pop();
                }
            }
        }
    }
    finished.reverse();
    finished
}

fn place_asides(graph: &Graph, ranks: &mut [usize]) {
    let mut around = vec![Vec::new(); ranks.len()];
    for [node, other] in graph
        .edges
        .iter()
        .flat_map(|&[from, to]| [[from, to], [to, from]])
    {
        around[node].push(ranks[other]);
    }
    for (node, around) in around
        .iter_mut()
        .enumerate()
        .filter(|(node, around)| graph.nodes[*node].is_aside && !around.is_empty())
    {
        around.sort_unstable();
        let middle = around[(around.len() - 1) / 2].midpoint(around[around.len() / 2]);
        let candidates =
            (0..=around.len()).flat_map(|step| [middle.saturating_sub(step), middle + step]);
        ranks[node] = candidates
            .into_iter()
            .find(|rank| around.binary_search(rank).is_err())
            .unwrap_or(middle);
    }
}
