//! The drawing in Graphviz's DOT language.

use super::{BOTTLENECK, Drawing, GROUP, RESOURCE};
use crate::net::Side;
use crate::render::graph::dot_string;

impl Drawing {
    /// The net for Graphviz. An imported drawing's positions are kept, for `neato -n`.
    pub fn to_dot(&self) -> String {
        let (drawn, mut members) = (
            self.model.drawn(&self.net),
            vec![String::new(); self.group_names.len() + 1],
        );
        for (node, position) in drawn.iter().enumerate() {
            let position = position.map_or(String::new(), |[x, y]| {
                format!(", pos=\"{x},{}!\"", 0.0 - y)
            });
            let outline = if self.is_bottleneck[node] {
                format!(", color=\"{BOTTLENECK}\", penwidth=2.5")
            } else {
                String::new()
            };
            let line = format!(
                "  n{node} [xlabel={}, {}{outline}{position}];\n",
                dot_string(&self.label(node)),
                self.shape(node)
            );
            members[self.groups[node].map_or(0, |group| group + 1)] += &line;
        }
        let mut dot = format!(
            "digraph net {{\n  graph [nodesep=0.9, ranksep=0.3];\n  node [style=filled, fixedsize=true, label=\"\"];\n{}",
            members[0]
        );
        for (group, (name, members)) in self.group_names.iter().zip(&members[1..]).enumerate() {
            dot += &format!(
                "  subgraph cluster_{group} {{\n  label={}; labeljust=l; style=filled; fillcolor=\"{GROUP}\";\n{members}  }}\n",
                dot_string(name)
            );
        }
        for arc in self.net.arcs() {
            let ([from, to], head) = (
                self.net.ends(arc),
                if arc.2 == Side::Inhibitor {
                    "odot"
                } else {
                    "normal"
                },
            );
            let weight = self.weight(arc).map_or(String::new(), |weight| {
                format!(", label={}", dot_string(&weight))
            });
            dot += &format!("  n{from} -> n{to} [arrowhead={head}{weight}];\n");
        }
        dot + "}\n"
    }

    fn shape(&self, node: usize) -> String {
        match (self.transition(node), self.net.places.get(node)) {
            (Some(t), _) if t.is_timed() => {
                "shape=box, width=0.45, height=0.18, fillcolor=white".into()
            }
            (_, Some(place)) => {
                let tokens = if place.tokens <= 2 {
                    "●".repeat(place.tokens as usize)
                } else {
                    place.tokens.to_string()
                };
                format!(
                    "shape=circle, width=0.4, label=\"{tokens}\", fillcolor=\"{}\"",
                    if place.is_resource { RESOURCE } else { "white" }
                )
            }
            _ => "shape=box, width=0.45, height=0.06, fillcolor=black".into(),
        }
    }
}
