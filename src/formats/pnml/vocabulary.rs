//! The words of ISO PNML and its dialects that are read, or that cannot change the behaviour.
//! Any other is named in a warning.

use super::tapaal;
use crate::formats::drawing::Drawing;
use crate::formats::xml::Element;

/// What any element may hold.
const COMMON_CHILDREN: [&str; 3] = ["name", "graphics", "toolspecific"];

/// Attributes that name or draw an element. Most are TAPAAL's, and `invisible` keeps a firing out of
/// ProM's logs.
const COMMON_ATTRIBUTES: [&str; 11] = [
    "id",
    "name",
    "positionX",
    "positionY",
    "nameOffsetX",
    "nameOffsetY",
    "markingOffsetX",
    "markingOffsetY",
    "displayName",
    "angle",
    "invisible",
];

/// The tools whose `toolspecific` is read, or adds nothing to the rules of firing.
const KNOWN_TOOLS: [&str; 10] = [
    "petribound",
    "StochasticPetriNet",
    "StochasticPetriNets",
    "PTPN",
    "PTPNperfbound",
    "ProM",
    "WoPeD",
    "nupn",
    "Tina",
    "org.pnml.tool",
];

/// The further attributes and children of an element with this tag.
fn words(tag: &str) -> (&'static [&'static str], &'static [&'static str]) {
    match tag {
        "net" | "page" => (
            &["type", "active"],
            &[
                "net",
                "page",
                "place",
                "transition",
                "referencePlace",
                "referenceTransition",
                "finalmarkings",
                "labels",
            ],
        ),
        "place" => (&["initialMarking", "invariant"], &["initialMarking"]),
        "transition" => (&["urgent"], &["guard"]),
        "referencePlace" | "referenceTransition" => (&["ref"], &[]),
        "initialMarking" => (&[], &["text", "value", "multiset"]),
        "inscription" => (
            &[],
            &[
                "text",
                "value",
                "variable",
                "multiarc",
                "test",
                "inhibitor",
                "flush",
            ],
        ),
        // What is left is an arc.
        _ => (
            &["source", "target", "type", "weight", "inscription"],
            &["inscription", "type", "arctype", "arcnature", "arcpath"],
        ),
    }
}

/// Some tools tell an arc's kind by its tag, as in `inhibitorArc`.
pub(super) fn is_arc(tag: &str) -> bool {
    tag.ends_with("arc") || tag.ends_with("Arc")
}

pub(super) fn check_root(root: Element, drawing: &mut Drawing) {
    let children = [
        "net",
        "module",
        "name",
        "finalmarkings",
        "constant",
        "query",
        "k-bound",
        "feature",
    ];
    drawing.expect_only(root, &["version"], &children);
    for module in root.all("module") {
        drawing.expect_only(module, &["id", "name"], &["net", "name", "finalmarkings"]);
    }
}

/// Checks a net, a page, a node or an arc, with its labels but without the nodes that it holds.
pub(super) fn check(element: Element, drawing: &mut Drawing) {
    let tag = element.tag();
    let (attributes, children) = words(tag);
    for attribute in element.attribute_names() {
        let is_known = attributes.contains(&attribute)
            || COMMON_ATTRIBUTES.contains(&attribute)
            || tapaal::is_default(element, attribute);
        if !is_known {
            drawing.note_unread(format!("the attribute `{attribute}` of `{tag}`"));
        }
    }
    for child in element.children() {
        match child.tag() {
            "toolspecific" => check_tool(child, drawing),
            label @ ("initialMarking" | "inscription") if children.contains(&label) => {
                check(child, drawing)
            }
            known if children.contains(&known) || COMMON_CHILDREN.contains(&known) => {}
            arc if is_arc(arc) && matches!(tag, "net" | "page") => {}
            // SNAKES says so of a place that takes any token.
            "type" if child.has("domain", "universal") => {}
            other => drawing.note_unread(format!("`{other}` in `{tag}`")),
        }
    }
}

fn check_tool(element: Element, drawing: &mut Drawing) {
    let tool = element.get("tool").unwrap_or_default();
    if KNOWN_TOOLS.contains(&tool) {
        return;
    }
    let is_empty = element.children().next().is_none()
        && element.text().is_empty()
        && element
            .attribute_names()
            .all(|name| matches!(name, "tool" | "version"));
    if !is_empty {
        drawing.note_unread(format!("the `toolspecific` of `{tool}`"));
    }
}
