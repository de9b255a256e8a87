//! The files whose root is `pnml`: the ISO standard, and PIPE's own dialect.

mod iso;
mod pipe;
mod pipe_formulas;
mod write;

pub(super) use write::write;

use super::drawing::choose;
use super::xml::Element;
use crate::base::Result;
use crate::model::Model;

pub(super) fn read(root: Element, wanted: Option<&str>) -> Result<Model> {
    let is_empty = |net: Element| {
        !net.descendants()
            .any(|node| matches!(node.tag(), "place" | "transition"))
    };
    let name = |net: Element| {
        label(net, "name")
            .filter(|name| Some(name.as_str()) == wanted)
            .or(net.get("id").map(String::from))
            .unwrap_or_default()
    };
    let net = choose(
        root.all("net")
            .map(|net| (name(net), is_empty(net), net))
            .collect(),
        wanted,
    )?;
    let is_pipe = net
        .children()
        .flat_map(Element::children)
        .any(|label| label.tag() != "toolspecific" && label.child("value").is_some());
    if is_pipe {
        pipe::read(net)
    } else {
        iso::read(net)
    }
}

/// A label's text, which PIPE calls its value.
fn label(node: Element, tag: &'static str) -> Option<String> {
    let label = node.child(tag)?;
    Some(
        label
            .child("text")
            .or(label.child("value"))
            .unwrap_or(label)
            .text(),
    )
}

fn position(node: Element) -> Option<[f64; 2]> {
    node.child("graphics")?.child("position")?.position()
}
