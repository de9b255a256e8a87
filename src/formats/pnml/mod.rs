//! The files whose root is `pnml`: the ISO standard with what tools add to it, and PIPE's own dialect.

mod arcs;
mod iso;
mod pipe;
mod pipe_formulas;
mod snakes;
mod stochastic;
mod tapaal;
mod vocabulary;
mod write;

pub(super) use write::write;

use super::drawing::{Drawing, choose};
use super::xml::Element;
use crate::base::Result;
use crate::model::Model;

pub(super) fn read(root: Element, wanted: Option<&str>) -> Result<Model> {
    let mut drawing = Drawing::default();
    vocabulary::check_root(root, &mut drawing);
    let mut nets = Vec::new();
    // Early versions of ProM wrap the net in a module.
    for parent in std::iter::once(root).chain(root.all("module")) {
        for net in parent.all("net") {
            nets.push((name(net, wanted), is_empty(net), net));
        }
    }
    let net = choose(nets, wanted)?;
    if is_pipe(net) {
        return pipe::read(net, drawing);
    }
    tapaal::read_constants(root, &mut drawing)?;
    iso::read(net, drawing)
}

/// A net goes by its id, or by its name if that is what was asked for.
fn name(net: Element, wanted: Option<&str>) -> String {
    match label(net, "name") {
        Some(name) if Some(name.as_str()) == wanted => name,
        _ => net.get("id").unwrap_or_default().into(),
    }
}

fn is_empty(net: Element) -> bool {
    !net.descendants()
        .any(|node| matches!(node.tag(), "place" | "transition"))
}

/// PIPE keeps the text of a label in `value`. SNAKES has a `value` too, but with a token inside.
fn is_pipe(net: Element) -> bool {
    net.children()
        .flat_map(Element::children)
        .filter(|label| label.tag() != "toolspecific")
        .filter_map(|label| label.child("value"))
        .any(|value| value.children().next().is_none())
}

/// A label's text, which PIPE calls its value. `None` if the label is absent or empty.
fn label(node: Element, tag: &'static str) -> Option<String> {
    let label = node.child(tag)?;
    let holder = label.child("text").or(label.child("value"));
    Some(holder.unwrap_or(label).text()).filter(|text| !text.is_empty())
}

fn position(node: Element) -> Option<[f64; 2]> {
    node.child("graphics")?.child("position")?.position()
}

/// A node's `toolspecific`, of the tool whose name begins so.
fn tool<'a>(node: Element<'a>, name: &str) -> Option<Element<'a>> {
    node.all("toolspecific")
        .find(|tool| tool.get("tool").is_some_and(|tool| tool.starts_with(name)))
}
