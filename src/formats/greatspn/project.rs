//! Reading `.PNPRO` projects.

use super::formulas::Foreign;
use super::{PIXELS, inhibitor_weight, warn_of_division};
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::formats::drawing::{
    Drawing, choose, coloured, pace_or_reason, set_fixed_delay, unsupported,
};
use crate::formats::syntax::is_plain_name;
use crate::formats::xml::Element;
use crate::model::Model;
use crate::net::{Formula, Pace, Symbol, TransitionSpec};

pub(in crate::formats) fn read(project: Element, wanted: Option<&str>) -> Result<Model> {
    let is_empty = |page: Element| {
        !page
            .descendants()
            .any(|node| matches!(node.tag(), "place" | "transition"))
    };
    let page = choose(
        project
            .all("gspn")
            .map(|page| {
                (
                    page.get("name").unwrap_or_default().into(),
                    is_empty(page),
                    page,
                )
            })
            .collect(),
        wanted,
    )?;
    let studies: Vec<Element> = project
        .all("measures")
        .filter(|study| study.get("gspn-name") == page.get("name"))
        .collect();
    let (mut drawing, nodes) = (
        Drawing::default(),
        page.all("nodes").flat_map(Element::children),
    );
    if let Some(place) = nodes
        .clone()
        .find(|node| node.tag() == "place" && node.get("domain").is_some())
    {
        return Err(coloured(
            &format!(
                "`{}` has a colour domain",
                place.get("name").unwrap_or_default()
            ),
            &place.span(),
        ));
    }
    for node in nodes {
        match node.tag() {
            "place" if node.has("type", "CONTINUOUS") => {
                return Err(unsupported("fluid places are", &node.span()));
            }
            "place" => drawing.add_place(
                &node.name("name")?,
                None,
                formula(node, "marking", Foreign::INTEGER)?,
                position(node),
            )?,
            "transition" => drawing.add_transition(transition(node)?, None, position(node))?,
            "constant" => drawing.add_param(
                node.name("name")?,
                formula(
                    node,
                    "value",
                    Foreign {
                        truncates: node.has("consttype", "INTEGER"),
                    },
                )?,
            ),
            "template" => template(node, &studies, &mut drawing)?,
            _ => {}
        }
    }
    page.all("edges")
        .flat_map(|edges| edges.all("arc"))
        .try_for_each(|edge| arc(edge, &mut drawing))?;
    keep_to_one_server(&mut drawing, page);
    studies
        .iter()
        .flat_map(|study| study.descendants())
        .filter(|node| node.tag() == "formula")
        .for_each(|formula| measure(formula, &mut drawing));
    drawing.finish()
}

fn formula(node: Element, attribute: &str, dialect: Foreign) -> Result<Option<Formula>> {
    node.get(attribute)
        .map(|text| dialect.parse(text, &node.span()))
        .transpose()
}

fn position(node: Element) -> Option<[f64; 2]> {
    node.position()
        .map(|position| position.map(|coordinate| coordinate * PIXELS))
}

fn transition(node: Element) -> Result<TransitionSpec> {
    let (name, speed) = (node.name("name")?, |attribute| {
        Ok(formula(node, attribute, Foreign::REAL)?.unwrap_or(1.into()))
    });
    let mut spec = TransitionSpec::new(name.clone(), Pace::Untimed(None));
    match node.require("type")?.to_uppercase().as_str() {
        "EXP" => {
            spec.pace = pace_or_reason(speed("delay").map(Pace::Rate))?;
            spec.servers = servers(node)?.map(Box::new);
        }
        "IMM" => {
            spec.pace = pace_or_reason(speed("weight").map(Pace::Weight))?;
            spec.priority = formula(node, "priority", Foreign::INTEGER)?
                .filter(|_| matches!(spec.pace, Pace::Weight(_)))
                .map(Box::new);
        }
        "GEN" => set_fixed_delay(
            &mut spec,
            super::fixed_delay(node.get("delay").unwrap_or_default(), &name)?,
        ),
        "CONT" => return Err(unsupported("fluid transitions are", &name.span)),
        other => {
            return Err(error!(Syntax, "`{name}` has the unknown type `{other}`").at(&name.span));
        }
    }
    spec.guard = formula(node, "guard", Foreign::REAL)?
        .filter(|guard| guard.as_number() != Some(1.0))
        .map(Box::new);
    Ok(spec)
}

fn servers(node: Element) -> Result<Option<Formula>> {
    match () {
        _ if node.has("nservers", "Infinite") => Ok(None),
        _ if node.has("nservers", "Single") => Ok(Some(1.into())),
        _ => formula(node, "nservers", Foreign::INTEGER),
    }
}

/// A template takes the value that the solvers would be run with, or else the one last tried in the editor.
fn template(node: Element, studies: &[Element], drawing: &mut Drawing) -> Result<()> {
    let name = node.name("name")?;
    let assignments = studies
        .iter()
        .flat_map(|study| study.descendants())
        .filter(|found| found.get("varname") == Some(&name));
    let single = assignments.filter(|found| {
        found.get("bind-model").is_none() || found.has("bind-model", "SINGLE_VALUE")
    });
    let candidates = single
        .map(|found| formula(found, "single-val", Foreign::REAL))
        .chain([formula(node, "last-binding", Foreign::REAL)]);
    let candidates: Vec<Formula> = candidates
        .filter_map(Result::transpose)
        .collect::<Result<_>>()?;
    if let Some(other) = candidates.iter().find(|other| **other != candidates[0]) {
        drawing.warn(format!(
            "the file gives `{name}` both {} and {other}; the first is used, and --set {name}=… chooses",
            candidates[0]
        ));
    }
    drawing.add_param(name, candidates.into_iter().next());
    Ok(())
}

fn arc(edge: Element, drawing: &mut Drawing) -> Result<()> {
    // Early versions of the editor wrote `type` and `multiplicity`.
    let is_kind = |kind: &str| edge.has("kind", kind) || edge.has("type", kind);
    let weight = formula(edge, "mult", Foreign::INTEGER)?.or(formula(
        edge,
        "multiplicity",
        Foreign::INTEGER,
    )?);
    let (weight, is_inhibitor) = (weight.unwrap_or(1.into()), is_kind("INHIBITOR"));
    if !is_inhibitor && !is_kind("INPUT") && !is_kind("OUTPUT") {
        return Err(
            error!(Syntax, "an arc's `kind` must be INPUT, OUTPUT or INHIBITOR").at(&edge.span()),
        );
    }
    drawing.add_arc(
        [edge.require("tail")?, edge.require("head")?],
        if is_inhibitor {
            inhibitor_weight(weight)
        } else {
            weight
        },
        is_inhibitor,
        &edge.span(),
    )
}

/// The solvers get a rate that is more than a number or a real parameter as a function, with one server.
fn keep_to_one_server(drawing: &mut Drawing, page: Element) {
    let integers: Vec<&str> = page
        .descendants()
        .filter(|node| node.has("consttype", "INTEGER") || node.has("type", "INTEGER"))
        .filter_map(|node| node.get("name"))
        .collect();
    let (mut changed, mut formulas) = (Vec::new(), Vec::new());
    for (index, spec) in drawing.model.blueprint.transitions.iter_mut().enumerate() {
        formulas.extend(spec.guard.as_deref().cloned());
        let Pace::Rate(rate) = &spec.pace else {
            continue;
        };
        if rate.as_number().is_none()
            && !matches!(rate.expr.as_leaf(), Some(Symbol::Value(name)) if !integers.contains(&&**name))
        {
            formulas.push(rate.clone());
            let had_more = spec
                .servers
                .replace(Box::new(1.into()))
                .is_none_or(|servers| servers.as_number() != Some(1.0));
            changed.extend((had_more && !spec.inputs.is_empty()).then_some(index));
        }
    }
    formulas
        .iter()
        .for_each(|formula| warn_of_division(formula, drawing));
    retain_where_it_matters(&mut changed, &drawing.model);
    if !changed.is_empty() {
        let names = names(
            changed
                .iter()
                .map(|&index| &drawing.model.blueprint.transitions[index].name),
        );
        drawing.warn(format!(
            "the rate of {names} is an expression, so it has one server as in \
             GreatSPN's solvers, whatever `nservers` says"
        ));
    }
}

/// A transition that can never be enabled twice has one server anyway.
fn retain_where_it_matters(transitions: &mut Vec<usize>, model: &Model) {
    let options = crate::Options::default().with_work(crate::base::SECOND / 2);
    let Some(Ok(net)) = (!transitions.is_empty()).then(|| model.net()) else {
        return;
    };
    let Ok(bounds) = crate::structure::place_bounds(&net, &options) else {
        return;
    };
    let is_scarce = |&(p, weight): &(crate::net::PlaceId, u64)| {
        bounds.most[p.index()].is_some_and(|most| most < 2 * weight)
    };
    transitions.retain(|&t| !net.transitions[t].inputs.fixed.iter().any(is_scarce));
}

fn measure(formula: Element, drawing: &mut Drawing) {
    let (Some(text), count) = (formula.get("expr"), drawing.model.blueprint.measures.len()) else {
        return;
    };
    if !formula.has("language", "PERF") {
        return drawing.warn(format!(
            "the {} formula `{text}` is left out: only performance measures are read",
            formula.get("language").unwrap_or_default()
        ));
    }
    let blueprint = &drawing.model.blueprint;
    let is_free = |name: &&str| {
        !blueprint
            .measures
            .iter()
            .map(|measure| &measure.name)
            .chain(blueprint.params.iter().map(|param| &param.name))
            .any(|used| &**used == *name)
    };
    let name = formula
        .get("comment")
        .filter(|comment| is_plain_name(comment))
        .filter(is_free)
        .map_or(format!("MEASURE{count}"), String::from);
    drawing.add_measure(
        Name::new(&name, formula.span()),
        Foreign::REAL.parse(text, &formula.span()),
    );
}
