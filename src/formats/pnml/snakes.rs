//! SNAKES's nets, whose tokens are Python values. Those that have only black tokens are read.

use super::arcs::Kind;
use crate::base::{Error, Result};
use crate::formats::drawing::{coloured, unsupported};
use crate::formats::foreign;
use crate::formats::xml::Element;
use crate::net::Formula;

/// A place's tokens, if they are listed as a multiset.
pub(super) fn marking(place: Element) -> Result<Option<Formula>> {
    let label = place.child("initialMarking");
    let Some(multiset) = label.and_then(|label| label.child("multiset")) else {
        return Ok(None);
    };
    let mut counts = Vec::new();
    for item in multiset.children() {
        match (item.child("value"), item.child("multiplicity")) {
            (Some(value), Some(count)) if is_black(value) => {
                counts.push(foreign::arithmetic(&count.text(), &count.span())?)
            }
            _ => return Err(has_values(item)),
        }
    }
    Ok(Some(Formula::sum(counts)))
}

/// An arc's kind and weight, if its inscription is more than a number.
pub(super) fn inscription(arc: Element) -> Result<Option<(Kind, Formula)>> {
    let mut annotations = arc.all("inscription").flat_map(Element::children);
    let Some(annotation) = annotations.find(|child| is_annotation(*child)) else {
        return Ok(None);
    };
    let (kind, weight) = match annotation.tag() {
        "flush" => (Kind::Flush, 1),
        "test" => (Kind::Test, tokens_inside(annotation)?),
        "inhibitor" => {
            require_true(annotation.child("condition"))?;
            let tokens = annotation.child("annotation");
            let tokens = tokens.ok_or_else(|| has_values(annotation))?;
            (Kind::Inhibitor, tokens_inside(tokens)?)
        }
        _ => (Kind::Ordinary, tokens(annotation)?),
    };
    Ok(Some((kind, f64::from(weight).into())))
}

/// Refuses a guard or a condition that can fail, since it is written in Python.
pub(super) fn require_true(condition: Option<Element>) -> Result<()> {
    let Some(condition) = condition else {
        return Ok(());
    };
    let expression = condition.child("expression").or(condition.child("text"));
    let text = expression.unwrap_or(condition).text();
    if text.eq_ignore_ascii_case("true") {
        return Ok(());
    }
    let what = format!("the {} `{text}` is", condition.tag());
    Err(unsupported(&what, &condition.span()))
}

fn is_annotation(element: Element) -> bool {
    match element.tag() {
        "value" => element.children().next().is_some(),
        tag => matches!(
            tag,
            "variable" | "expression" | "tuple" | "multiarc" | "test" | "inhibitor" | "flush"
        ),
    }
}

/// How many tokens an annotation stands for. Where all are black, a variable matches any one of them.
fn tokens(annotation: Element) -> Result<u32> {
    match annotation.tag() {
        "value" if is_black(annotation) => Ok(1),
        "expression" if annotation.text() == "dot" => Ok(1),
        "variable" => Ok(1),
        "multiarc" => tokens_inside(annotation),
        _ => Err(has_values(annotation)),
    }
}

fn tokens_inside(parent: Element) -> Result<u32> {
    parent.children().map(tokens).sum()
}

fn is_black(value: Element) -> bool {
    value.child("token").is_some()
}

fn has_values(element: Element) -> Error {
    let evidence = format!("its `{}` is no black token", element.tag());
    coloured(&evidence, &element.span())
}
