//! A model as `.pn` text.

use super::faults::fault_text;
use super::formulas::{bag_text, quoted};
use super::modules::{module_text, use_text};
use crate::base::Name;
use crate::model::Model;
use crate::net::{Blueprint, CostSpec, Formula, Pace, PlaceSpec, TransitionSpec};

pub(in crate::formats) fn write(model: &Model) -> String {
    let Blueprint {
        params,
        places,
        transitions,
        reference,
        measures,
        costs,
        requirements,
    } = &model.blueprint;
    let paragraphs: [Vec<String>; 11] = [
        model
            .modules
            .iter()
            .map(|module| module_text(module))
            .collect(),
        params
            .iter()
            .map(|param| format!("param {}", valued(&param.name, param.value.as_ref())))
            .collect(),
        requirements
            .iter()
            .map(|condition| format!("require {condition}"))
            .collect(),
        place_lines(places),
        transitions.iter().map(transition).collect(),
        model.uses.iter().map(use_text).collect(),
        reference
            .iter()
            .map(|name| format!("reference {}", quoted(name)))
            .collect(),
        model.faults.iter().map(fault_text).collect(),
        model
            .late_settings
            .iter()
            .map(|(name, value)| format!("set {}", valued(name, Some(value))))
            .collect(),
        measures
            .iter()
            .map(|measure| format!("measure {}", valued(&measure.name, Some(&measure.value))))
            .collect(),
        costs.iter().map(cost).collect(),
    ];
    let paragraphs = paragraphs
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.join("\n") + "\n");
    paragraphs.collect::<Vec<_>>().join("\n")
}

fn valued(name: &Name, value: Option<&Formula>) -> String {
    value.map_or_else(
        || quoted(name),
        |value| format!("{} = {value}", quoted(name)),
    )
}

fn clause(keyword: &str, value: Option<&Formula>) -> String {
    match value {
        Some(value) if value.as_number() == Some(f64::INFINITY) => format!(", {keyword} unlimited"),
        Some(value) => format!(", {keyword} {value}"),
        None => String::new(),
    }
}

fn place_lines(places: &[PlaceSpec]) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for place in places
        .iter()
        .map(|place| valued(&place.name, place.tokens.as_ref()))
    {
        match lines.last_mut() {
            Some(line) if line.len() + place.len() < WIDTH => *line += &format!(", {place}"),
            _ => lines.push(format!("place {place}")),
        }
    }
    lines
}

fn transition(spec: &TransitionSpec) -> String {
    let (kind, pace) = match &spec.pace {
        Pace::Mean(mean) => ("timed    ", clause("mean", Some(mean))),
        Pace::Rate(rate) => ("timed    ", clause("rate", Some(rate))),
        Pace::Weight(weight) => (
            "immediate",
            clause(
                "weight",
                Some(weight).filter(|weight| weight.as_number() != Some(1.0)),
            ),
        ),
        Pace::Untimed(_) => ("untimed  ", String::new()),
    };
    let arcs = format!("{} -> {}", bag_text(&spec.inputs), bag_text(&spec.outputs));
    let inhibitors = if spec.inhibitors.is_empty() {
        String::new()
    } else {
        format!(", inhibitor {}", bag_text(&spec.inhibitors))
    };
    let servers = spec
        .servers
        .as_deref()
        .filter(|_| !matches!(spec.pace, Pace::Untimed(_)));
    let limits = clause("servers", servers) + &clause("priority", spec.priority.as_deref());
    let distribution = spec
        .distribution
        .iter()
        .map(|distribution| format!(", distribution {distribution}"));
    let delay: String = distribution
        .chain(spec.timer.map(|timer| format!(", timer {}", timer.word())))
        .collect();
    format!(
        "{kind} {}: {}{pace}{limits}{inhibitors}{}{delay}",
        quoted(&spec.name),
        arcs.trim(),
        clause("when", spec.guard.as_deref())
    )
}

fn cost(cost: &CostSpec) -> String {
    format!(
        "cost {}{}{}",
        valued(&cost.node, Some(&cost.price)),
        clause("max", cost.max.as_ref()),
        clause("min", cost.min.as_ref())
    )
}
