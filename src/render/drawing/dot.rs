//! The drawing in Graphviz's DOT language.

use super::{BOTTLENECK, Drawing, GROUP, RESOURCE};
use crate::layout::Point;
use crate::net::Side;
use crate::render::graph::dot_string;

const OPENING: &str = r#"digraph net {
  graph [nodesep=0.9, ranksep=0.3];
  node [style=filled, fixedsize=true, label=""];
"#;

/// More dots than this do not fit in a place, which then shows a number.
const MOST_DOTS: u64 = 2;

impl Drawing {
    /// The net for Graphviz. An imported drawing's positions are kept, for `neato -n`.
    pub fn to_dot(&self) -> String {
        let mut dot = String::from(OPENING);
        let mut members = vec![String::new(); self.group_names.len()];
        for (node, position) in self.model.drawn(&self.net).into_iter().enumerate() {
            let statement = self.node_statement(node, position);
            match self.groups[node] {
                Some(group) => members[group] += &statement,
                None => dot += &statement,
            }
        }
        for (group, members) in members.iter().enumerate() {
            let label = dot_string(&self.group_names[group]);
            dot += &format!("  subgraph cluster_{group} {{\n");
            dot += &format!("  label={label}; labeljust=l; style=filled; fillcolor=\"{GROUP}\";\n");
            dot += members;
            dot += "  }\n";
        }
        for arc @ (_, _, side) in self.net.arcs() {
            let [from, to] = self.net.ends(arc);
            let head = if side == Side::Inhibitor {
                "odot"
            } else {
                "normal"
            };
            dot += &format!("  n{from} -> n{to} [arrowhead={head}");
            if let Some(weight) = self.weight(arc) {
                dot += &format!(", label={}", dot_string(&weight));
            }
            dot += "];\n";
        }
        dot + "}\n"
    }

    fn node_statement(&self, node: usize, position: Option<Point>) -> String {
        let label = dot_string(&self.label(node));
        let mut attributes = format!("xlabel={label}, {}", self.shape(node));
        if self.is_bottleneck[node] {
            attributes += &format!(", color=\"{BOTTLENECK}\", penwidth=2.5");
        }
        if let Some([x, y]) = position {
            // Graphviz's y runs up. A plain negation would print 0 as -0.
            attributes += &format!(", pos=\"{x},{}!\"", 0.0 - y);
        }
        format!("  n{node} [{attributes}];\n")
    }

    fn shape(&self, node: usize) -> String {
        match self.transition(node) {
            Some(t) if t.is_timed() => "shape=box, width=0.45, height=0.18, fillcolor=white".into(),
            Some(_) => "shape=box, width=0.45, height=0.06, fillcolor=black".into(),
            None => {
                let place = &self.net.places[node];
                let tokens = if place.tokens <= MOST_DOTS {
                    "●".repeat(place.tokens as usize)
                } else {
                    place.tokens.to_string()
                };
                let fill = if place.is_resource { RESOURCE } else { "white" };
                format!("shape=circle, width=0.4, label=\"{tokens}\", fillcolor=\"{fill}\"")
            }
        }
    }
}
