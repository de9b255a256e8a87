//! The classes of nets. Each test fails with the node that breaks it.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed, Walker};

use crate::net::{Net, Transition};

/// `Err` holds the reason why a property fails.
pub(super) type Verdict<T = ()> = Result<T, String>;

pub(super) fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// No inhibitor, guard or marking-dependent arc, which none of the classes has.
pub(super) fn plain_arcs(net: &Net) -> Verdict {
    for t in &net.transitions {
        if !t.inhibitors.is_empty() {
            return Err(format!("`{}` has an inhibitor", t.name));
        }
        if t.guard.is_some() {
            return Err(format!("`{}` has a guard", t.name));
        }
        if t.has_varying_arcs() {
            return Err(format!("`{}` has a marking-dependent arc", t.name));
        }
    }
    Ok(())
}

/// Every arc is plain, and has weight 1.
fn ordinary(net: &Net) -> Verdict {
    plain_arcs(net)?;
    for t in &net.transitions {
        for &(p, weight) in t.inputs.fixed.iter().chain(&t.outputs.fixed) {
            if weight > 1 {
                return Err(format!(
                    "the arc between `{}` and `{}` has weight {weight}",
                    t.name, net[p].name
                ));
            }
        }
    }
    Ok(())
}

fn one_in_one_out(name: &str, inputs: usize, outputs: usize) -> Verdict {
    match (inputs, outputs) {
        (1, 1) => Ok(()),
        _ => Err(format!(
            "`{name}` has {} and {}",
            plural(inputs, "input"),
            plural(outputs, "output")
        )),
    }
}

pub(super) fn state_machine(net: &Net) -> Verdict {
    ordinary(net)?;
    for t in &net.transitions {
        one_in_one_out(&t.name, t.inputs.len(), t.outputs.len())?;
    }
    Ok(())
}

pub(super) fn marked_graph(net: &Net) -> Verdict {
    ordinary(net)?;
    let producers = net.neighbours(|t| &t.outputs);
    let consumers = net.neighbours(|t| &t.inputs);
    for (p, name) in net.place_names().enumerate() {
        one_in_one_out(name, producers[p].len(), consumers[p].len())?;
    }
    Ok(())
}

/// Transitions that share an input have no other.
pub(super) fn free_choice(net: &Net) -> Verdict {
    ordinary(net)?;
    all_conflicts(
        net,
        |a, b| a.inputs.len() == 1 && b.inputs.len() == 1,
        "one has another input too",
    )
}

/// Transitions that share an input have the same inputs.
pub(super) fn equal_conflict(net: &Net) -> Verdict {
    plain_arcs(net)?;
    all_conflicts(net, |a, b| a.inputs == b.inputs, "their inputs differ")
}

fn all_conflicts(
    net: &Net,
    fair: impl Fn(&Transition, &Transition) -> bool,
    fault: &str,
) -> Verdict {
    for (place, rivals) in net.place_names().zip(net.neighbours(|t| &t.inputs)) {
        if let Some(pair) = rivals
            .windows(2)
            .find(|pair| !fair(&net[pair[0]], &net[pair[1]]))
        {
            return Err(format!(
                "`{}` and `{}` share `{place}`, but {fault}",
                net[pair[0]].name, net[pair[1]].name
            ));
        }
    }
    Ok(())
}

pub(super) fn strongly_connected(net: &Net) -> Verdict {
    let mut graph = DiGraph::new();
    for name in net.place_names() {
        graph.add_node(name);
    }
    for t in &net.transitions {
        let node = graph.add_node(&*t.name);
        graph.extend_with_edges(t.inputs.places().map(|p| (NodeIndex::new(p.index()), node)));
        graph.extend_with_edges(
            t.outputs
                .places()
                .map(|p| (node, NodeIndex::new(p.index()))),
        );
    }
    graph
        .node_indices()
        .next()
        .map_or(Ok(()), |root| all_around(&graph, root))
}

/// Whether every node lies on a cycle with `root`.
pub(super) fn all_around(graph: &DiGraph<&str, ()>, root: NodeIndex) -> Verdict {
    let first_missed = |reached: &mut dyn Iterator<Item = NodeIndex>| {
        let mut seen = vec![false; graph.node_count()];
        for node in reached {
            seen[node.index()] = true;
        }
        graph.node_indices().find(|node| !seen[node.index()])
    };
    let no_path = |from: NodeIndex, to: NodeIndex| {
        Err(format!(
            "no path leads from `{}` to `{}`",
            graph[from], graph[to]
        ))
    };
    if let Some(node) = first_missed(&mut Dfs::new(graph, root).iter(graph)) {
        return no_path(root, node);
    }
    first_missed(&mut Dfs::new(graph, root).iter(Reversed(graph)))
        .map_or(Ok(()), |node| no_path(node, root))
}
