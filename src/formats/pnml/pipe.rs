//! Reading PIPE's XML, old and new, with the meaning that version 5 gives it.

use rustc_hash::FxHashMap;

use super::pipe_formulas;
use super::{label, position};
use crate::base::{Name, Result, error};
use crate::formats::drawing::{Drawing, coloured, pace_or_reason, unsupported};
use crate::formats::xml::Element;
use crate::model::Model;
use crate::net::{ArcSpec, Formula, Operator, Pace, Symbol, TransitionSpec};

pub(super) fn read(net: Element) -> Result<Model> {
    let mut reader = Reader::default();
    for definition in net.all("definition") {
        let attributes = ["id", "name", "expression", "defType", "type"];
        reader
            .drawing
            .expect_only(definition, &attributes, &["graphics"]);
        let name = definition.name("name").or_else(|_| definition.name("id"))?;
        reader.drawing.add_param(
            name.clone(),
            Some(pipe_formulas::parse(
                definition.require("expression")?,
                &name.span,
            )?),
        );
        reader.definitions.extend([
            (
                definition.get("id").unwrap_or(&name).to_owned(),
                name.clone(),
            ),
            (name.to_string(), name),
        ]);
    }
    net.all("place").try_for_each(|place| reader.place(place))?;
    net.all("transition")
        .try_for_each(|transition| reader.transition(transition))?;
    net.all("arc").try_for_each(|arc| reader.arc(arc))?;
    reader.resolve_places(net);
    reader.respect_capacities();
    reader.drawing.finish()
}

#[derive(Default)]
struct Reader {
    drawing: Drawing,
    /// The rate parameters, by id and by name.
    definitions: FxHashMap<String, Name>,
    /// Of each place; 0 is no limit.
    capacities: Vec<Formula>,
    /// The one kind of token that is in use.
    token: Option<String>,
}

fn flag(node: Element, tag: &'static str) -> Result<bool> {
    match label(node, tag).unwrap_or_default().to_lowercase().as_str() {
        "true" => Ok(true),
        "false" | "" => Ok(false),
        other => {
            Err(error!(Syntax, "`{tag}` is `{other}`, but must be true or false").at(&node.span()))
        }
    }
}

impl Reader {
    /// A plain `3`, or pairs like `Default,3,Red,0`. `None` if the label is absent or empty.
    fn amount(&mut self, node: Element, tag: &'static str) -> Result<Option<Formula>> {
        let (Some(text), span) = (
            label(node, tag).filter(|text| !text.is_empty()),
            node.span(),
        ) else {
            return Ok(None);
        };
        let (parse, fields) = (
            |text: &str| pipe_formulas::parse(&text.replace('@', ","), &span),
            text.split(',').map(str::trim).collect::<Vec<_>>(),
        );
        if fields.len() % 2 == 1
            || !fields[0].starts_with(char::is_alphabetic)
            || fields[0].contains('(')
        {
            return parse(&text).map(Some);
        }
        let mut amount = Formula::from(0);
        for pair in fields.chunks(2).filter(|pair| pair[1] != "0") {
            if self.token.get_or_insert_with(|| pair[0].into()) != pair[0] {
                return Err(coloured("it uses several kinds of token", &span));
            }
            amount = parse(pair[1])?;
        }
        Ok(Some(amount))
    }

    fn place(&mut self, node: Element) -> Result<()> {
        let (tokens, capacity) = (
            self.amount(node, "initialMarking")?,
            self.amount(node, "capacity")?,
        );
        self.capacities.push(capacity.unwrap_or(0.into()));
        self.drawing.add_place(
            &node.name("id")?,
            label(node, "name").as_deref(),
            tokens,
            position(node),
        )
    }

    fn transition(&mut self, node: Element) -> Result<()> {
        let number = |tag| {
            label(node, tag)
                .filter(|text| !text.is_empty())
                .map(|text| pipe_formulas::parse(&text, &node.span()))
                .transpose()
        };
        let defined = node
            .all("toolspecific")
            .find_map(|tool| tool.get("rateDefinition"));
        let defined = defined.map(|id| {
            self.definitions
                .get(id)
                .cloned()
                .unwrap_or_else(|| Name::new(id, node.span()))
        });
        let speed = defined.map_or_else(
            || Ok(number("rate")?.unwrap_or(1.into())),
            |name| Ok(Formula::value(name)),
        );
        let is_timed = flag(node, "timed")?;
        let mut spec = TransitionSpec::new(
            node.name("id")?,
            pace_or_reason(speed.map(if is_timed { Pace::Rate } else { Pace::Weight }))?,
        );
        match spec.pace {
            Pace::Weight(_) => {
                spec.priority = number("priority")?
                    .filter(|priority| priority.as_number() != Some(1.0))
                    .map(Box::new)
            }
            _ => {
                spec.servers = Some(Box::new(
                    if flag(node, "infiniteServer")? {
                        f64::INFINITY
                    } else {
                        1.0
                    }
                    .into(),
                ))
            }
        }
        self.drawing
            .add_transition(spec, label(node, "name").as_deref(), position(node))
    }

    fn arc(&mut self, node: Element) -> Result<()> {
        let (ends, weight) = (
            [node.require("source")?, node.require("target")?],
            self.amount(node, "inscription")?,
        );
        let kind = node
            .child("type")
            .and_then(|kind| kind.get("value"))
            .unwrap_or("normal")
            .to_lowercase();
        let weight = match (kind.as_str(), weight) {
            ("inhibitor", weight) => {
                if weight.is_some_and(|weight| weight.as_number().is_none_or(|weight| weight > 1.0))
                {
                    self.drawing.warn("the weights of inhibitors are ignored, as PIPE ignores them: the place must be empty");
                }
                1.into()
            }
            // `inhibition` is Storm's spelling, and keeps its weight.
            ("normal" | "regular" | "inhibition", Some(weight)) => weight,
            ("normal" | "regular" | "inhibition", None) => {
                return Err(error!(
                    Model,
                    "the arc from `{}` to `{}` has no weight", ends[0], ends[1]
                )
                .at(&node.span())
                .with_help("give its `inscription` a value"));
            }
            (other, _) => {
                return Err(unsupported(
                    &format!("arcs of the type `{other}` are"),
                    &node.span(),
                ));
            }
        };
        self.drawing
            .add_arc(ends, weight, kind.starts_with("inhibit"), &node.span())
    }

    /// Version 5 finds a place in a formula by its id, and version 4 by its name in any letter case.
    fn resolve_places(&mut self, net: Element) {
        let places = self.drawing.model.blueprint.places.clone();
        let by_id = net
            .all("place")
            .filter_map(|place| place.get("id"))
            .zip(0..);
        let index: FxHashMap<String, usize> = places
            .iter()
            .map(|place| place.name.to_lowercase())
            .zip(0..)
            .chain(by_id.map(|(id, index)| (id.into(), index)))
            .collect();
        let find = |name: &str| {
            index
                .get(name)
                .or_else(|| index.get(&name.to_lowercase()))
                .copied()
        };
        let resolve = |symbol: &Symbol| match symbol {
            Symbol::Tokens(name) => Some(Formula::tokens(places[find(name)?].name.clone())),
            Symbol::Value(name) => {
                let place = name.strip_prefix("cap(")?.strip_suffix(')')?;
                Some(self.capacities[find(place)?].clone())
            }
            _ => None,
        };
        self.drawing
            .model
            .blueprint
            .formulas_mut()
            .for_each(|formula| formula.rewrite(&resolve));
    }

    /// A transition may fire only if the marking after it fits.
    fn respect_capacities(&mut self) {
        let blueprint = &mut self.drawing.model.blueprint;
        let limited = blueprint
            .places
            .iter()
            .zip(&self.capacities)
            .filter(|place| place.1.as_number() != Some(0.0));
        let capacities: FxHashMap<&str, &Formula> = limited
            .map(|(place, capacity)| (&*place.name, capacity))
            .collect();
        for spec in &mut blueprint.transitions {
            for ArcSpec { place, weight } in ArcSpec::merged(&spec.outputs) {
                let Some(&capacity) = capacities.get(&*place) else {
                    continue;
                };
                let taken = spec.inputs.iter().filter(|arc| arc.place == place);
                let after = taken.fold(
                    Formula::tokens(place.clone()).with(Operator::Add, weight),
                    |after, arc| after.with(Operator::Sub, arc.weight.clone()),
                );
                spec.require(after.with(Operator::Le, capacity.clone()));
            }
        }
    }
}
