//! Writing ISO PNML. What the standard has no word for goes in `toolspecific`, in the `.pn` language.
//!
//! The type `ptnet` has neither inhibitors nor arcs of weight 0. A net with inhibitors gets the type that pnml.org
//! publishes for them, and an arc of weight 0 goes in `toolspecific`, where other tools do not see it.

use crate::base::Result;
use crate::base::text::{markup, names};
use crate::formats::Written;
use crate::formats::xml::attributes;
use crate::model::Model;
use crate::net::{ArcSpec, Blueprint, Formula, Net, Pace, Scope, TransitionSpec};

const PLAIN_TYPE: &str = "http://www.pnml.org/version-2009/grammar/ptnet";
const INHIBITOR_TYPE: &str = "http://www.pnml.org/version-2009/extensions/inhibitorptnet";

pub(in crate::formats) fn write(model: &Model) -> Result<Written> {
    let composed = model.compose()?;
    let blueprint = &composed.blueprint;
    let scope = Scope::new(blueprint)?;
    let net = composed.net()?;
    let positions = model.positions_for(&net);
    let heading = |name: &str| {
        let [x, y] = positions[name];
        format!(
            "<name><text>{}</text></name><graphics><position x=\"{x}\" y=\"{y}\"/></graphics>",
            markup(name)
        )
    };

    let mut page = String::new();
    for (index, place) in blueprint.places.iter().enumerate() {
        let marking = match &place.tokens {
            Some(tokens) => count(tokens, "initialMarking", &scope),
            None => String::new(),
        };
        page += &format!(
            "      <place id=\"p{index}\">{}{marking}</place>\n",
            heading(&place.name)
        );
    }
    for (index, spec) in blueprint.transitions.iter().enumerate() {
        let labels = heading(&spec.name) + &timing(spec);
        page += &format!("      <transition id=\"t{index}\">{labels}</transition>\n");
    }
    let mut inhibitors = blueprint
        .transitions
        .iter()
        .flat_map(|spec| &spec.inhibitors);
    let has_inhibitors = inhibitors.any(|arc| !weighs_nothing(arc, &scope));
    for (index, spec) in blueprint.transitions.iter().enumerate() {
        page += &arcs(index, spec, &scope, has_inhibitors)?;
    }

    let net_type = if has_inhibitors {
        INHIBITOR_TYPE
    } else {
        PLAIN_TYPE
    };
    let text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml xmlns=\"http://www.pnml.org/version-2009/grammar/pnml\">\n  \
         <net id=\"net\" type=\"{net_type}\">\n    {}\n    <page id=\"page\">\n{page}    </page>\n  </net>\n</pnml>\n",
        statements(model, blueprint)
    );
    let mut warnings = differences(blueprint, &net, &scope);
    if has_inhibitors {
        warnings.push(
            "the net has inhibitors, so its type is the extension `inhibitorptnet`, which not every tool reads".into(),
        );
    }
    Ok(Written { text, warnings })
}

/// Where other tools, which skip `toolspecific`, see a net that can do something else.
fn differences(blueprint: &Blueprint, net: &Net, scope: &Scope) -> Vec<String> {
    let mut conditional = Vec::new();
    for t in &net.transitions {
        let is_blocked = t.inhibitors.fixed.iter().any(|&(_, weight)| weight == 0);
        if t.guard.is_some()
            || t.has_varying_arcs()
            || !t.inhibitors.varying.is_empty()
            || is_blocked
        {
            conditional.push(&t.name);
        }
    }
    let mut unmarked = Vec::new();
    for place in &blueprint.places {
        if place
            .tokens
            .as_ref()
            .is_some_and(|tokens| scope.count(tokens, &"").is_err())
        {
            unmarked.push(&place.name);
        }
    }
    let mut warnings = Vec::new();
    if !conditional.is_empty() {
        warnings.push(format!(
            "standard PNML has no guards, marking-dependent arcs or inhibitors of weight 0, so other tools will read \
             a different net at {}",
            names(conditional)
        ));
    }
    if !unmarked.is_empty() {
        warnings.push(format!(
            "the tokens in {} have no value yet, so other tools will see 1",
            names(unmarked)
        ));
    }
    warnings
}

/// The arcs of the transition with this index. In a net with inhibitors, every arc must state its type.
fn arcs(t: usize, spec: &TransitionSpec, scope: &Scope, are_typed: bool) -> Result<String> {
    let mut text = String::new();
    for (side, arcs) in [
        ("in", &spec.inputs),
        ("out", &spec.outputs),
        ("not", &spec.inhibitors),
    ] {
        for (index, arc) in arcs.iter().enumerate() {
            let p = scope.place(&arc.place)?.index();
            let ends = match side {
                "out" => format!("source=\"t{t}\" target=\"p{p}\""),
                _ => format!("source=\"p{p}\" target=\"t{t}\""),
            };
            let mut labels = count(&arc.weight, "inscription", scope);
            if side == "not" {
                labels += "<arctype>inhibitor</arctype>";
            } else if are_typed {
                labels += "<arctype>normal</arctype>";
            }
            let mut element = format!("<arc id=\"t{t}{side}{index}\" {ends}>{labels}</arc>");
            if weighs_nothing(arc, scope) {
                element = own(&element);
            }
            text += &format!("      {element}\n");
        }
    }
    Ok(text)
}

fn weighs_nothing(arc: &ArcSpec, scope: &Scope) -> bool {
    scope
        .count(&arc.weight, &"")
        .is_ok_and(|weight| weight == 0)
}

fn own(content: &str) -> String {
    format!("<toolspecific tool=\"petribound\" version=\"1\">{content}</toolspecific>")
}

/// The number for other tools, and beside it the formula if there is one.
fn count(formula: &Formula, tag: &str, scope: &Scope) -> String {
    let shown = scope.count(formula, &"").unwrap_or(1).to_string();
    let mut label = format!("<{tag}><text>{shown}</text></{tag}>");
    if formula.as_number().is_none() {
        let attributes = attributes([
            ("formula", Some(formula.to_string())),
            ("shown", Some(shown)),
        ]);
        label += &own(&format!("<count{attributes}/>"));
    }
    label
}

fn timing(spec: &TransitionSpec) -> String {
    let text = |formula: &Formula| {
        if formula.as_number() == Some(f64::INFINITY) {
            "unlimited".into()
        } else {
            formula.to_string()
        }
    };
    let pace = match &spec.pace {
        Pace::Mean(mean) => ("mean", Some(text(mean))),
        Pace::Rate(rate) => ("rate", Some(text(rate))),
        Pace::Weight(weight) => ("weight", Some(text(weight))),
        Pace::Untimed(_) => ("", None),
    };
    let [servers, priority, guard] =
        [&spec.servers, &spec.priority, &spec.guard].map(|clause| clause.as_deref().map(text));
    let all = attributes([
        pace,
        ("servers", servers),
        ("priority", priority),
        ("when", guard),
        (
            "distribution",
            spec.distribution.as_ref().map(ToString::to_string),
        ),
        ("timer", spec.timer.map(|timer| timer.word().into())),
        ("order", spec.order.map(|order| order.word().into())),
    ]);
    if all.is_empty() {
        all
    } else {
        own(&format!("<timing{all}/>"))
    }
}

/// Other tools see the faults written out, so the model that has them is kept as well.
fn statements(model: &Model, composed: &Blueprint) -> String {
    let rest = Model {
        blueprint: Blueprint {
            places: Vec::new(),
            transitions: Vec::new(),
            ..composed.clone()
        },
        ..Model::new()
    };
    let original = if model.blueprint == *composed {
        String::new()
    } else {
        format!("<model>\n{}</model>", markup(&model.to_string()))
    };
    own(&format!(
        "<statements>\n{}</statements>{original}",
        markup(&rest.to_string())
    ))
}
