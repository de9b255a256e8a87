//! Writing ISO PNML. What the standard has no word for goes in `toolspecific`, in the `.pn` language.

use crate::base::Result;
use crate::base::text::markup;
use crate::formats::Written;
use crate::formats::xml::attributes;
use crate::model::Model;
use crate::net::{Blueprint, Formula, Pace, Scope, TransitionSpec};

pub(in crate::formats) fn write(model: &Model) -> Result<Written> {
    let composed = model.compose()?;
    let (blueprint, scope, net) = (
        &composed.blueprint,
        Scope::new(&composed.blueprint)?,
        composed.net()?,
    );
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
        let marking = place
            .tokens
            .as_ref()
            .map(|tokens| count(tokens, "initialMarking", &scope))
            .unwrap_or_default();
        page += &format!(
            "      <place id=\"p{index}\">{}{marking}</place>\n",
            heading(&place.name)
        );
    }
    for (index, spec) in blueprint.transitions.iter().enumerate() {
        page += &format!(
            "      <transition id=\"t{index}\">{}{}</transition>\n",
            heading(&spec.name),
            timing(spec)
        );
    }
    for (t, spec) in blueprint.transitions.iter().enumerate() {
        for (side, arcs) in [
            ("in", &spec.inputs),
            ("out", &spec.outputs),
            ("not", &spec.inhibitors),
        ] {
            for (index, arc) in arcs.iter().enumerate() {
                let (place, transition) = (
                    format!("p{}", scope.place(&arc.place)?.index()),
                    format!("t{t}"),
                );
                let (source, target) = if side == "out" {
                    (transition, place)
                } else {
                    (place, transition)
                };
                let (kind, weight) = (
                    if side == "not" {
                        "<type value=\"inhibitor\"/>"
                    } else {
                        ""
                    },
                    count(&arc.weight, "inscription", &scope),
                );
                page += &format!(
                    "      <arc id=\"t{t}{side}{index}\" source=\"{source}\" target=\"{target}\">{weight}{kind}</arc>\n"
                );
            }
        }
    }
    let is_beyond = net
        .transitions
        .iter()
        .any(|t| t.guard.is_some() || t.has_varying_arcs() || !t.inhibitors.varying.is_empty());
    let warnings = is_beyond.then(|| {
        "standard PNML has no guards or marking-dependent arcs, so other tools will read a different net"
            .into()
    });
    let text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml xmlns=\"http://www.pnml.org/version-2009/grammar/pnml\">\n  \
         <net id=\"net\" type=\"http://www.pnml.org/version-2009/grammar/ptnet\">\n    {}\n    <page id=\"page\">\n{page}    </page>\n  </net>\n</pnml>\n",
        statements(model, blueprint)
    );
    Ok(Written {
        text,
        warnings: warnings.into_iter().collect(),
    })
}

fn own(content: &str) -> String {
    format!("<toolspecific tool=\"petribound\" version=\"1\">{content}</toolspecific>")
}

/// The number for other tools, and beside it the formula if there is one.
fn count(formula: &Formula, tag: &str, scope: &Scope) -> String {
    let shown = scope.count(formula, &"").unwrap_or(1).to_string();
    let label = format!("<{tag}><text>{shown}</text></{tag}>");
    match formula.as_number() {
        Some(_) => label,
        None => {
            label
                + &own(&format!(
                    "<count{}/>",
                    attributes([
                        ("formula", Some(formula.to_string())),
                        ("shown", Some(shown))
                    ])
                ))
        }
    }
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
