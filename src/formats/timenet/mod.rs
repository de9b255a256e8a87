//! Reading TimeNET's eDSPN, in which a delay is a mean and a transition has one server.

mod formulas;

use super::drawing::{Drawing, coloured, pace_or_reason, set_fixed_delay, unsupported};

use super::xml::Element;
use crate::base::{Result, error};
use crate::model::Model;
use crate::net::{Formula, Pace, Timer, TransitionSpec};

pub(super) fn read(net: Element) -> Result<Model> {
    match net.require("netclass")? {
        _ if net.has("netclass", "eDSPN") => {}
        class if class.ends_with("CPN") => {
            return Err(coloured(&format!("its class is {class}"), &net.span()));
        }
        class => {
            return Err(unsupported(
                &format!("TimeNET's net class {class} is"),
                &net.span(),
            ));
        }
    }
    let mut drawing = Drawing::default();
    for node in net.children() {
        let (label, position) = (
            node.child("label").and_then(|label| label.get("text")),
            node.child("graphics").and_then(Element::position),
        );
        match node.tag() {
            "place" => drawing.add_place(
                &node.name("id")?,
                label,
                formula(node, "initialMarking")?,
                position,
            )?,
            "definition" => drawing.add_param(node.name("name")?, formula(node, "expression")?),
            "measure" => drawing.add_measure(
                node.name("name")?,
                node.require("expression")
                    .and_then(|text| formulas::parse(text, &node.span())),
            ),
            tag if tag.ends_with("Transition") => drawing.add_transition(
                transition(node, label.unwrap_or_default())?,
                label,
                position,
            )?,
            _ => {}
        }
    }
    for arc in net
        .children()
        .filter(|node| matches!(node.tag(), "arc" | "inhibit"))
    {
        let weight = arc
            .child("inscription")
            .map(|inscription| formula(inscription, "text"))
            .transpose()?
            .flatten();
        drawing.add_arc(
            [arc.require("fromNode")?, arc.require("toNode")?],
            weight.unwrap_or(1.into()),
            arc.tag() == "inhibit",
            &arc.span(),
        )?;
    }
    drawing.finish()
}

fn formula(node: Element, attribute: &str) -> Result<Option<Formula>> {
    node.get(attribute)
        .map(|text| formulas::parse(text, &node.span()))
        .transpose()
}

fn transition(node: Element, label: &str) -> Result<TransitionSpec> {
    let or_one = |attribute| Ok(formula(node, attribute)?.unwrap_or(1.into()));
    let mut spec = TransitionSpec::new(node.name("id")?, Pace::Untimed(None));
    match node.tag() {
        "exponentialTransition" => {
            (spec.pace, spec.servers) = (
                pace_or_reason(or_one("delay").map(Pace::Mean))?,
                Some(Box::new(servers(node)?.into())),
            )
        }
        "deterministicTransition" => {
            set_fixed_delay(&mut spec, or_one("delay")?);
            spec.servers = Some(Box::new(servers(node)?.into()));
            spec.timer = match node.get("preemptionPolicy") {
                _ if node.has("preemptionPolicy", "PRS") => Some(Timer::Continue),
                Some(other) if !node.has("preemptionPolicy", "PRD") => {
                    return Err(unsupported(
                        &format!("the preemption policy {other} is"),
                        &node.span(),
                    ));
                }
                _ => None,
            };
        }
        "immediateTransition" => {
            (spec.pace, spec.priority) = (
                Pace::Weight(or_one("weight")?),
                formula(node, "priority")?.map(Box::new),
            )
        }
        tag => {
            return Err(unsupported(
                &format!("`{label}` is a {tag}, which is"),
                &node.span(),
            ));
        }
    }
    spec.guard = formula(node, "enablingFunction")?.map(Box::new);
    Ok(spec)
}

fn servers(node: Element) -> Result<f64> {
    match node.get("serverType") {
        _ if node.has("serverType", "InfiniteServer") => Ok(f64::INFINITY),
        Some(other) if !node.has("serverType", "ExclusiveServer") => {
            Err(error!(Syntax, "unknown `serverType` {other}").at(&node.span()))
        }
        _ => Ok(1.0),
    }
}
