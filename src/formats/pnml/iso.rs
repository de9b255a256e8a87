//! Reading ISO PNML.

use rustc_hash::FxHashMap;

use super::{label, position};
use crate::base::{Result, Source, error};
use crate::formats::drawing::{Drawing, coloured, unsupported};
use crate::formats::foreign;
use crate::formats::pn;
use crate::formats::syntax::Tokens;
use crate::formats::xml::Element;
use crate::model::Model;
use crate::net::{Formula, Pace, Timer, TransitionSpec};

pub(super) fn read(net: Element) -> Result<Model> {
    let kind = net.get("type").unwrap_or_default().to_lowercase();
    if let Some(sign) = net
        .descendants()
        .find(|node| matches!(node.tag(), "hlinitialMarking" | "hlinscription"))
    {
        return Err(coloured(&format!("it has `{}`", sign.tag()), &sign.span()));
    }
    if ["symmetricnet", "highlevelnet", "hlpng"]
        .iter()
        .any(|coloured| kind.contains(coloured))
    {
        return Err(coloured("by its type", &net.span()));
    }
    let (mut drawing, mut objects) = (Drawing::default(), Vec::new());
    collect(net, 0, &mut objects);
    let mut references = FxHashMap::default();
    for &(object, nets_above) in &objects {
        match object.tag() {
            // WoPeD repeats the places at the border of a subprocess inside it.
            "place" if nets_above > 0 && drawing.node(object.require("id")?).is_some() => {}
            "place" => drawing.add_place(
                &object.name("id")?,
                name(object).as_deref(),
                count(object, "initialMarking")?,
                position(object),
            )?,
            "transition" => drawing.add_transition(
                transition(object)?,
                name(object).as_deref(),
                position(object),
            )?,
            "referencePlace" | "referenceTransition" => {
                _ = references.insert(object.require("id")?, object.require("ref")?)
            }
            _ => {}
        }
    }
    for (object, _) in objects
        .iter()
        .filter(|object| object.0.tag().to_lowercase().ends_with("arc"))
    {
        arc(*object, &references, &mut drawing)?;
    }
    if objects.iter().any(|object| object.1 > 0) {
        drawing
            .warn("a subprocess is read beside the transition that stands for it, as an alternative to it");
    }
    with_own_statements(net, drawing.finish()?)
}

/// The objects of every page, each with the number of subprocess nets that it lies in.
fn collect<'a>(container: Element<'a>, nets_above: usize, objects: &mut Vec<(Element<'a>, usize)>) {
    let is_container = |child: &Element| matches!(child.tag(), "page" | "net");
    for child in container.children().filter(|child| !is_container(child)) {
        // An arc of weight 0, which the standard lacks, stands inside our own `toolspecific`.
        let own_arc = child
            .child("arc")
            .filter(|_| child.has("tool", "petribound"));
        objects.push((own_arc.unwrap_or(child), nets_above));
    }
    container.children().filter(is_container).for_each(|child| {
        collect(
            child,
            nets_above + usize::from(child.tag() == "net"),
            objects,
        )
    });
}

fn name(node: Element) -> Option<String> {
    label(node, "name").or(node.get("name").map(String::from))
}

fn tool<'a>(node: Element<'a>, name: &str) -> Option<Element<'a>> {
    node.all("toolspecific")
        .find(|tool| tool.get("tool").is_some_and(|tool| tool.starts_with(name)))
}

/// What petribound wrote for a node, as attributes in the `.pn` language.
fn own_text<'a>(node: Element<'a>, attribute: &str) -> Option<&'a str> {
    tool(node, "petribound").and_then(|tool| tool.children().find_map(|child| child.get(attribute)))
}

fn own(node: Element, attribute: &str) -> Result<Option<Formula>> {
    let text = own_text(node, attribute);
    text.map(|text| {
        if text == "unlimited" {
            Ok(f64::INFINITY.into())
        } else {
            pn::embedded_formula(text, &node.span())
        }
    })
    .transpose()
}

/// A marking or an arc's weight. Its formula counts unless another tool has changed the number since.
fn count(node: Element, tag: &'static str) -> Result<Option<Formula>> {
    let text = label(node, tag)
        .or(node
            .get(if tag == "inscription" { "weight" } else { tag })
            .map(String::from))
        .filter(|text| !text.is_empty());
    let number = text
        .map(|text| foreign::arithmetic(&text, &node.span()))
        .transpose()?;
    Ok(if own(node, "shown")? == number {
        own(node, "formula")?.or(number)
    } else {
        number
    })
}

fn transition(node: Element) -> Result<TransitionSpec> {
    let pace = own(node, "mean")?
        .map(Pace::Mean)
        .or(own(node, "rate")?.map(Pace::Rate))
        .or(own(node, "weight")?.map(Pace::Weight));
    let mut spec = TransitionSpec::new(node.name("id")?, pace.unwrap_or(Pace::Untimed(None)));
    [spec.guard, spec.servers, spec.priority] = [
        own(node, "when")?,
        own(node, "servers")?,
        own(node, "priority")?,
    ]
    .map(|clause| clause.map(Box::new));
    spec.distribution = own_text(node, "distribution")
        .map(|text| pn::embedded_distribution(text, &node.span()).map(Box::new))
        .transpose()?;
    spec.timer = own_text(node, "timer")
        .map(|text| Tokens::embedded(text, node.span()).choice(&Timer::WORDS))
        .transpose()?;
    if let Some(properties) = tool(node, "StochasticPetriNet") {
        prom_timing(properties, &mut spec)?;
    } else if tool(node, "PTPN").is_some() {
        spec.pace = Pace::Untimed(Some(
            "it belongs to a probabilistic time net (PTPN), which is not supported".into(),
        ));
    }
    Ok(spec)
}

/// ProM's stochastic nets, in which a timed transition has one server.
fn prom_timing(properties: Element, spec: &mut TransitionSpec) -> Result<()> {
    let text = |key: &str| {
        properties
            .all("property")
            .find(|property| property.has("key", key))
            .map(Element::text)
    };
    let number = |key: &str| {
        text(key)
            .map(|text| foreign::arithmetic(&text, &properties.span()))
            .transpose()
    };
    match text("distributionType")
        .unwrap_or_default()
        .to_uppercase()
        .as_str()
    {
        "IMMEDIATE" => {
            (spec.pace, spec.priority) = (
                Pace::Weight(number("weight")?.unwrap_or(1.into())),
                number("priority")?.map(Box::new),
            )
        }
        "EXPONENTIAL" => {
            (spec.pace, spec.servers) = (
                number("distributionParameters")?.map_or(Pace::Untimed(None), Pace::Rate),
                Some(Box::new(1.into())),
            )
        }
        other => {
            spec.pace = Pace::Untimed(Some(
                format!("ProM's distribution {other} is not supported").into(),
            ))
        }
    }
    Ok(())
}

fn arc(node: Element, references: &FxHashMap<&str, &str>, drawing: &mut Drawing) -> Result<()> {
    let end = |attribute: &str| {
        let chain = std::iter::successors(Some(node.require(attribute)?), |id| {
            references.get(id).copied()
        });
        let last = chain
            .take(references.len() + 1)
            .last()
            .filter(|id| !references.contains_key(id));
        last.ok_or_else(|| {
            error!(
                Model,
                "the reference nodes at this arc's {attribute} form a cycle"
            )
            .at(&node.span())
        })
    };
    let spellings = [
        node.child("type")
            .and_then(|kind| kind.get("value"))
            .map(String::from),
        label(node, "type"),
        label(node, "arctype"),
        node.get("type").map(String::from),
    ];
    let kind = spellings
        .into_iter()
        .flatten()
        .find(|kind| !kind.is_empty())
        .unwrap_or(node.tag().into())
        .to_lowercase();
    let is_inhibitor = kind.contains("inhibit");
    if !is_inhibitor
        && !["arc", "normal", "regular", "timed", "inputarc", "outputarc"].contains(&kind.as_str())
    {
        return Err(unsupported(
            &format!("arcs of the type `{kind}` are"),
            &node.span(),
        ));
    }
    if tool(node, "PTPN").is_some() {
        drawing.warn(
            "the probabilities on the arcs (PTPN) are left out, so this plain net is a different model",
        );
    }
    drawing.add_arc(
        [end("source")?, end("target")?],
        count(node, "inscription")?.unwrap_or(1.into()),
        is_inhibitor,
        &node.span(),
    )
}

/// Adds the parameters, measures and prices that petribound wrote. If the drawn net is still what its
/// faults compose to, the model with its faults is returned in its place.
fn with_own_statements(net: Element, mut drawn: Model) -> Result<Model> {
    let part = |tag: &'static str| {
        tool(net, "petribound")
            .and_then(|tool| tool.child(tag))
            .map(|part| pn::read_alone(&Source::new(format!("<{tag}>"), part.text())))
    };
    drawn.blueprint.append(
        part("statements")
            .transpose()?
            .unwrap_or_default()
            .blueprint,
    );
    let Some(original) = part("model").transpose()? else {
        return Ok(drawn);
    };
    if original
        .compose()
        .is_ok_and(|composed| composed.blueprint == drawn.blueprint)
    {
        return Ok(Model {
            positions: drawn.positions,
            ..original
        });
    }
    drawn.warnings.push(
        "the net has changed since petribound wrote it, so its faults are now plain places and transitions"
            .into(),
    );
    Ok(drawn)
}
