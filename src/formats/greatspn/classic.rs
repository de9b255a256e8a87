//! Reading a `.net` file and its `.def`.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::formulas::Foreign;
use super::{inhibitor_weight, warn_of_division};
use crate::base::{Error, Name, Result, Source, Span, error};
use crate::formats::drawing::{Drawing, coloured, pace_or_reason, set_fixed_delay, unsupported};
use crate::model::Model;
use crate::net::{Formula, Pace, TransitionSpec};

/// Numbers that stand for something else.
const UNBOUND: f64 = -7134.0;
const IN_DEF: f64 = -510.0;
const GENERAL: i64 = 127;
const PARAMETRIC_ARC: i64 = 20_000;

/// The file is drawn in inches.
const PIXELS: f64 = 60.0;

pub(in crate::formats) fn read(net: &Arc<Source>, def: Option<&Arc<Source>>) -> Result<Model> {
    let records = net
        .lines()
        .filter(|line| !line.0.is_empty())
        .skip(1)
        .skip_while(|line| !line.0.starts_with('|'))
        .skip(1);
    let definitions = def.map(Definitions::read).unwrap_or_default();
    let mut reader = Reader {
        records: records.collect(),
        end: net.span(net.text.len()..net.text.len()),
        definitions,
        ..Reader::default()
    };
    reader.read()?;
    if def.is_none() {
        reader
            .drawing
            .warn("no .def file was found beside the .net, so any measures in it are missing");
    }
    for (name, text) in std::mem::take(&mut reader.definitions.measures) {
        let value = Foreign::REAL.parse(&text, &name.span);
        reader.drawing.add_measure(name, value);
    }
    reader.drawing.finish()
}

/// What the `.def` file holds.
#[derive(Default)]
struct Definitions {
    /// By the transition's number.
    rates: FxHashMap<i64, (String, Span)>,
    measures: Vec<(Name, String)>,
}

impl Definitions {
    fn read(def: &Arc<Source>) -> Self {
        let (mut definitions, mut start) = (Self::default(), 0);
        let mut entries = def.text.split("\n|").map(|entry| {
            (
                entry.trim_start_matches('|'),
                def.span(start..start + 1),
                start += entry.len() + 2,
            )
        });
        for (entry, span, ()) in entries
            .by_ref()
            .take_while(|entry| entry.0.split_whitespace().next() != Some("256"))
        {
            if let Some((Ok(number), text)) = entry
                .split_once(char::is_whitespace)
                .map(|(number, text)| (number.parse(), text))
            {
                definitions
                    .rates
                    .insert(number, (text.trim().to_owned(), span));
            }
        }
        for (entry, span, ()) in entries
            .take_while(|entry| !entry.0.starts_with(char::is_whitespace) && !entry.0.is_empty())
        {
            let name = Name::new(entry.split([' ', ':']).next().unwrap_or_default(), span);
            definitions.measures.push((
                name,
                entry
                    .split_once(':')
                    .map_or("", |parts| parts.1)
                    .trim()
                    .into(),
            ));
        }
        definitions
    }
}

/// One line's fields, in turn.
struct Fields<'a> {
    words: std::str::SplitWhitespace<'a>,
    span: Span,
}

impl<'a> Fields<'a> {
    fn word(&mut self, what: &str) -> Result<&'a str> {
        self.words
            .next()
            .ok_or_else(|| error!(Syntax, "this line ends before its {what}").at(&self.span))
    }

    /// A name, without the tags that the algebra adds.
    fn name(&mut self) -> Result<Name> {
        Ok(Name::new(
            self.word("name")?.split('|').next().unwrap_or_default(),
            self.span.clone(),
        ))
    }

    fn number(&mut self, what: &str) -> Result<f64> {
        let word = self.word(what)?;
        let hint = if word.contains(',') {
            ": it has a decimal comma"
        } else {
            ""
        };
        word.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| {
                error!(Syntax, "the {what} `{word}` is not a number{hint}").at(&self.span)
            })
    }

    fn integer(&mut self, what: &str) -> Result<i64> {
        let number = self.number(what)?;
        if number.fract() == 0.0 && number.abs() <= 1e15 {
            Ok(number as i64)
        } else {
            Err(error!(Syntax, "the {what} {number} is not a whole number").at(&self.span))
        }
    }

    /// The first of `count` points.
    fn points(&mut self, count: usize) -> Result<[f64; 2]> {
        let coordinates = (0..2 * count)
            .map(|_| self.word("position"))
            .collect::<Result<Vec<_>>>()?;
        Ok([0, 1].map(|axis| {
            coordinates[axis]
                .replace(',', ".")
                .parse()
                .ok()
                .filter(|inches: &f64| inches.abs() < 1e6)
                .unwrap_or(0.0)
                * PIXELS
        }))
    }

    /// The text that follows the list of layers and its own position, if there is any.
    fn inscription(mut self) -> Option<String> {
        self.words
            .by_ref()
            .take_while(|layer| *layer != "0")
            .for_each(drop);
        Some(self.words.skip(2).collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())
    }
}

#[derive(Default)]
struct Reader<'a> {
    records: VecDeque<(&'a str, Span)>,
    end: Span,
    definitions: Definitions,
    drawing: Drawing,
    marking_params: Vec<Name>,
    rate_params: Vec<Name>,
    places: Vec<Name>,
    priorities: Vec<i64>,
}

fn numbered<T: Clone>(items: &[T], number: i64, what: &str, span: &Span) -> Result<T> {
    let found = usize::try_from(number - 1)
        .ok()
        .and_then(|index| items.get(index))
        .cloned();
    found.ok_or_else(|| error!(Syntax, "there is no {what} number {number}").at(span))
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<Fields<'a>> {
        let cut_short = || -> Error {
            error!(
                Syntax,
                "the file ends before all the records that its header counts"
            )
            .at(&self.end)
        };
        let (line, span) = self.records.pop_front().ok_or_else(cut_short)?;
        Ok(Fields {
            words: line.split_whitespace(),
            span,
        })
    }

    fn read(&mut self) -> Result<()> {
        let mut header = self.next()?;
        header.word("`f`")?;
        let [marking_params, places, rate_params, transitions, groups] =
            [(); 5].map(|()| header.integer("count"));
        self.marking_params = (0..marking_params?)
            .map(|_| self.param())
            .collect::<Result<_>>()?;
        self.places = (0..places?).map(|_| self.place()).collect::<Result<_>>()?;
        self.rate_params = (0..rate_params?)
            .map(|_| self.param())
            .collect::<Result<_>>()?;
        let mut priority = |_| {
            self.next().and_then(|mut group| {
                group
                    .name()
                    .and(group.points(1))
                    .and(group.integer("priority"))
            })
        };
        self.priorities = (0..groups?).map(&mut priority).collect::<Result<_>>()?;
        (1..=transitions?).try_for_each(|number| self.transition(number))
    }

    fn param(&mut self) -> Result<Name> {
        let mut fields = self.next()?;
        let (name, value) = (fields.name()?, fields.number("value")?);
        self.drawing
            .add_param(name.clone(), (value != UNBOUND).then(|| value.into()));
        Ok(name)
    }

    fn place(&mut self) -> Result<Name> {
        let mut fields = self.next()?;
        let (name, marking, position) = (
            fields.name()?,
            fields.integer("marking")?,
            fields.points(2)?,
        );
        let tokens = match marking {
            _ if marking < -10_000 || fields.inscription().is_some() => {
                return Err(coloured(
                    &format!("`{name}` has a colour domain"),
                    &name.span,
                ));
            }
            ..0 => Formula::value(numbered(
                &self.marking_params,
                -marking,
                "marking parameter",
                &name.span,
            )?),
            _ => (marking as f64).into(),
        };
        self.drawing
            .add_place(&name, None, Some(tokens), Some(position))
            .map(|()| name)
    }

    fn transition(&mut self, number: i64) -> Result<()> {
        let mut fields = self.next()?;
        let (name, rate, servers, kind) = (
            fields.name()?,
            fields.number("rate")?,
            fields.integer("servers")?,
            fields.integer("kind")?,
        );
        let (inputs, _, position) = (
            fields.integer("input count")?,
            fields.word("orientation")?,
            fields.points(3)?,
        );
        let mut spec = TransitionSpec::new(name.clone(), Pace::Untimed(None));
        match kind {
            GENERAL => {
                let distribution = self
                    .definitions
                    .rates
                    .get(&number)
                    .filter(|_| rate == IN_DEF);
                let delay = distribution.map(|(text, _)| super::fixed_delay(text, &name));
                set_fixed_delay(
                    &mut spec,
                    delay.unwrap_or_else(|| self.speed(rate, number, &name))?,
                );
                spec.servers = Some(Box::new((servers.max(1) as f64).into()));
            }
            0 if servers < 0 => {
                return Err(unsupported(
                    &format!("`{name}` has a load-dependent rate table, which is"),
                    &name.span,
                ));
            }
            0 => {
                spec.pace = pace_or_reason(self.speed(rate, number, &name).map(Pace::Rate))?;
                spec.servers = Some(if rate == IN_DEF { 1 } else { servers })
                    .filter(|&servers| servers > 0)
                    .map(|servers| Box::new((servers as f64).into()));
            }
            group => {
                spec.pace = Pace::Weight(self.speed(rate, number, &name)?);
                spec.priority = Some(Box::new(
                    (numbered(&self.priorities, group, "group", &name.span)? as f64).into(),
                ));
            }
        }
        let guard = fields.inscription().map(|guard| {
            Foreign::INTEGER.parse(
                guard
                    .trim_start_matches('[')
                    .strip_suffix(']')
                    .unwrap_or(&guard),
                &name.span,
            )
        });
        spec.guard = guard.transpose()?.map(Box::new);
        self.drawing.add_transition(spec, None, Some(position))?;
        for side in 0..3 {
            let count = if side == 0 {
                inputs
            } else {
                self.next()?.integer("arc count")?
            };
            (0..count).try_for_each(|_| self.arc(&name, side))?;
        }
        Ok(())
    }

    fn speed(&mut self, rate: f64, number: i64, name: &Name) -> Result<Formula> {
        if rate == IN_DEF {
            let lacking = || {
                error!(Model, "the rate of `{name}` is not in the .def file")
                    .at(&name.span)
                    .with_help("put the .def beside the .net, with the same name")
            };
            let (text, span) = self.definitions.rates.get(&number).ok_or_else(lacking)?;
            return Foreign::REAL
                .parse(text, span)
                .inspect(|rate| warn_of_division(rate, &mut self.drawing));
        }
        if rate < 0.0 && rate.fract() == 0.0 {
            numbered(
                &self.rate_params,
                -rate.max(-1e15) as i64,
                "rate parameter",
                &name.span,
            )
            .map(Formula::value)
        } else {
            Ok(rate.into())
        }
    }

    /// `side` counts inputs, outputs and inhibitors from 0.
    fn arc(&mut self, transition: &Name, side: usize) -> Result<()> {
        let mut fields = self.next()?;
        // A negative multiplicity only changes how the arc is drawn.
        let (multiplicity, place, bends, span) = (
            fields.integer("multiplicity")?.abs(),
            fields.integer("place")?,
            fields.integer("bend count")?,
            fields.span.clone(),
        );
        let weight = match fields.inscription() {
            Some(text) if text.contains('<') && !text.contains('#') => {
                return Err(coloured("an arc has a colour function", &span));
            }
            Some(text) => Foreign::INTEGER.parse(&text, &span)?,
            None if multiplicity >= PARAMETRIC_ARC => Formula::value(numbered(
                &self.marking_params,
                multiplicity - PARAMETRIC_ARC + 1,
                "marking parameter",
                &span,
            )?),
            None => (multiplicity as f64).into(),
        };
        (0..bends).try_for_each(|_| self.next().map(drop))?;
        let place = numbered(&self.places, place, "place", &span)?;
        let ends: [&str; 2] = if side == 1 {
            [transition, &place]
        } else {
            [&place, transition]
        };
        self.drawing.add_arc(
            ends,
            if side == 2 {
                inhibitor_weight(weight)
            } else {
                weight
            },
            side == 2,
            &span,
        )
    }
}
