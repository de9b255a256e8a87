//! Reading TimeNET's eDSPN, in which a delay is a mean and a transition has one server.
//!
//! The elements and their defaults are those of its schema, `eDSPN.xsd`. What they mean is what its
//! stationary analysis makes of them.

mod definitions;
mod formulas;
mod measures;
mod transitions;

use super::drawing::{Drawing, coloured, unsupported};
use super::xml::Element;
use crate::base::Result;
use crate::model::Model;
use crate::net::{Formula, Operator};
use definitions::Definitions;

/// The weight of an inhibitor that never blocks: more tokens than a place can hold.
const NEVER: f64 = 1e15;

/// Every attribute or child that a node has only for the editor's sake.
const EDITOR_ATTRIBUTES: [&str; 2] = ["id", "type"];
const EDITOR_CHILDREN: [&str; 4] = ["graphics", "label", "handle", "additionalData"];

pub(super) fn read(net: Element) -> Result<Model> {
    check_class(net)?;
    let mut drawing = Drawing::default();
    let children = [
        "place",
        "exponentialTransition",
        "immediateTransition",
        "deterministicTransition",
        "generalTransition",
        "arc",
        "inhibit",
        "measure",
        "definition",
        "comment",
    ];
    drawing.expect_only(
        net,
        &["id", "netclass", "gridActive", "sharpEdges"],
        &children,
    );
    let definitions = Definitions::read(net, &mut drawing)?;

    for node in net.children() {
        let label = node.child("label").and_then(|label| label.get("text"));
        let position = node.child("graphics").and_then(Element::position);
        if node.tag() == "place" {
            expect(&mut drawing, node, &["initialMarking"], &[]);
            let tokens = formula(node, "initialMarking")?.map(|tokens| definitions.whole(tokens));
            drawing.add_place(&node.name("id")?, label, tokens, position)?;
        } else if node.tag().ends_with("Transition") {
            let spec = transitions::read(node, label, &mut drawing)?;
            drawing.add_transition(spec, label, position)?;
        }
    }
    for arc in net.children() {
        if matches!(arc.tag(), "arc" | "inhibit") {
            add_arc(arc, &definitions, &mut drawing)?;
        }
    }
    measures::read(net, &definitions, &mut drawing);
    drawing.finish()
}

fn check_class(net: Element) -> Result<()> {
    let class = net.require("netclass")?;
    if net.has("netclass", "eDSPN") {
        Ok(())
    } else if class.ends_with("CPN") {
        Err(coloured(&format!("its class is {class}"), &net.span()))
    } else {
        Err(unsupported(
            &format!("TimeNET's net class {class} is"),
            &net.span(),
        ))
    }
}

fn add_arc(arc: Element, definitions: &Definitions, drawing: &mut Drawing) -> Result<()> {
    expect(drawing, arc, &["fromNode", "toNode"], &["inscription"]);
    let mut weight = Formula::from(1);
    if let Some(inscription) = arc.child("inscription") {
        expect(drawing, inscription, &["text"], &[]);
        if let Some(written) = formula(inscription, "text")? {
            weight = definitions.whole(written);
        }
    }
    let is_inhibitor = arc.tag() == "inhibit";
    if is_inhibitor {
        weight = inhibitor_weight(weight);
    }
    let ends = [arc.require("fromNode")?, arc.require("toNode")?];
    drawing.add_arc(ends, weight, is_inhibitor, &arc.span())
}

/// An inhibitor of weight 0 never blocks in TimeNET, and always blocks here.
fn inhibitor_weight(weight: Formula) -> Formula {
    match weight.constant() {
        Some(0.0) => NEVER.into(),
        Some(_) => weight,
        None => weight
            .clone()
            .with(Operator::Gt, 0)
            .apply(Operator::If, [weight, NEVER.into()]),
    }
}

/// Names in a warning whatever else a node has than these, and what is the editor's.
fn expect(drawing: &mut Drawing, node: Element, attributes: &[&str], children: &[&str]) {
    drawing.expect_only(
        node,
        &[attributes, &EDITOR_ATTRIBUTES].concat(),
        &[children, &EDITOR_CHILDREN].concat(),
    );
}

fn formula(node: Element, attribute: &str) -> Result<Option<Formula>> {
    node.get(attribute)
        .map(|text| formulas::parse(text, &node.span()))
        .transpose()
}
