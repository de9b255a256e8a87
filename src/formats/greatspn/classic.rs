//! Reading a `.net` file and its `.def`.

use std::collections::VecDeque;
use std::sync::Arc;

use super::definitions::Definitions;
use super::formulas::{Formulas, Kind, Route};
use super::{inhibitor_weight, timing};
use crate::base::{Name, Result, Source, Span, error};
use crate::formats::drawing::{Drawing, coloured, pace_or_reason, set_fixed_delay};
use crate::model::Model;
use crate::net::{Formula, Pace, TransitionSpec};

/// The value of a parameter that has none.
const UNBOUND: f64 = -7134.0;
/// The rate of a transition whose formula is in the `.def` file.
const IN_DEF: f64 = -510.0;
/// Kinds of transition. Any other is the number of an immediate transition's priority group.
const EXPONENTIAL: i64 = 0;
const GENERAL: i64 = 127;
/// Multiplicities from here on name a marking parameter.
const PARAMETRIC_ARC: i64 = 20_000;
/// Markings below this name a coloured marking.
const COLOURED_MARKING: i64 = -10_000;

/// The file is drawn in inches.
const PIXELS: f64 = 60.0;

pub(in crate::formats) fn read(net: &Arc<Source>, def: Option<&Arc<Source>>) -> Result<Model> {
    // A comment stands between the first line, `|0|`, and the next that starts with a bar.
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
    for entry in &reader.definitions.unread {
        reader
            .drawing
            .note_unread(format!("the entry `{entry}` of the .def file"));
    }
    for (name, text) in reader.definitions.measures {
        let value = reader
            .formulas
            .read_measure(&text, Route::Direct, &name, &reader.drawing);
        reader.drawing.add_measure(name, value);
    }
    super::finish(reader.drawing, reader.formulas)
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Input,
    Output,
    Inhibitor,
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

    /// The first of `count` points. A coordinate that is no number only spoils the picture.
    fn points(&mut self, count: usize) -> Result<[f64; 2]> {
        let mut pixels = Vec::new();
        for _ in 0..2 * count {
            let inches: f64 = self
                .word("position")?
                .replace(',', ".")
                .parse()
                .unwrap_or(0.0);
            pixels.push(if inches.abs() < 1e6 {
                inches * PIXELS
            } else {
                0.0
            });
        }
        Ok([pixels[0], pixels[1]])
    }

    /// The text that follows the list of layers and its own position, if there is any.
    fn inscription(self) -> Option<String> {
        // The 0 that ends the layers, and two coordinates.
        let words: Vec<&str> = self
            .words
            .skip_while(|layer| *layer != "0")
            .skip(3)
            .collect();
        Some(words.join(" ")).filter(|text| !text.is_empty())
    }
}

#[derive(Default)]
struct Reader<'a> {
    records: VecDeque<(&'a str, Span)>,
    end: Span,
    definitions: Definitions,
    formulas: Formulas,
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
        let Some((line, span)) = self.records.pop_front() else {
            return Err(error!(
                Syntax,
                "the file ends before all the records that its header counts"
            )
            .at(&self.end));
        };
        Ok(Fields {
            words: line.split_whitespace(),
            span,
        })
    }

    fn skip(&mut self, lines: i64) -> Result<()> {
        for _ in 0..lines {
            self.next()?;
        }
        Ok(())
    }

    fn read(&mut self) -> Result<()> {
        let mut header = self.next()?;
        header.word("`f`")?;
        let marking_params = header.integer("count")?;
        let places = header.integer("count")?;
        let rate_params = header.integer("count")?;
        let transitions = header.integer("count")?;
        let groups = header.integer("count")?;
        if header.integer("count").is_ok_and(|count| count != 0) {
            self.drawing
                .note_unread("the records of the header's sixth count".into());
        }
        for _ in 0..marking_params {
            let name = self.param()?;
            self.formulas.integers.insert(name.to_string());
            self.marking_params.push(name);
        }
        for _ in 0..places {
            self.place()?;
        }
        for _ in 0..rate_params {
            let name = self.param()?;
            self.rate_params.push(name);
        }
        for _ in 0..groups {
            let mut group = self.next()?;
            group.name()?;
            group.points(1)?;
            self.priorities.push(group.integer("priority")?);
        }
        for number in 1..=transitions {
            self.transition(number)?;
        }
        Ok(())
    }

    fn param(&mut self) -> Result<Name> {
        let mut fields = self.next()?;
        let name = fields.name()?;
        let value = fields.number("value")?;
        self.drawing
            .add_param(name.clone(), (value != UNBOUND).then(|| value.into()));
        Ok(name)
    }

    fn place(&mut self) -> Result<()> {
        let mut fields = self.next()?;
        let name = fields.name()?;
        let marking = fields.integer("marking")?;
        let position = fields.points(2)?;
        if marking < COLOURED_MARKING || fields.inscription().is_some() {
            return Err(coloured(
                &format!("`{name}` has a colour domain"),
                &name.span,
            ));
        }
        let tokens = if marking < 0 {
            self.marking_param(-marking, &name.span)?
        } else {
            (marking as f64).into()
        };
        self.drawing
            .add_place(&name, None, Some(tokens), Some(position))?;
        self.places.push(name);
        Ok(())
    }

    fn marking_param(&self, number: i64, span: &Span) -> Result<Formula> {
        numbered(&self.marking_params, number, "marking parameter", span).map(Formula::value)
    }

    fn transition(&mut self, number: i64) -> Result<()> {
        let mut fields = self.next()?;
        let name = fields.name()?;
        let rate = fields.number("rate")?;
        let servers = fields.integer("servers")?;
        let kind = fields.integer("kind")?;
        let inputs = fields.integer("input count")?;
        fields.word("orientation")?;
        let position = fields.points(3)?;

        let count = |count: i64| Some(Box::new(Formula::from(count as f64)));
        let mut spec = TransitionSpec::new(name.clone(), Pace::Untimed(None));
        match kind {
            GENERAL => {
                if rate == IN_DEF {
                    let (density, _) = self.definition(number, &name)?;
                    timing::set_general(&mut spec, &density, Route::Direct, &mut self.formulas)?;
                } else {
                    set_fixed_delay(&mut spec, self.speed(rate, number, &name)?);
                }
                spec.servers = count(servers.max(1));
            }
            EXPONENTIAL if servers < 0 => {
                // The table has a line for each enabling degree after the first.
                self.skip(-servers - 1)?;
                let why =
                    format!("`{name}` has a load-dependent rate table, which is not supported");
                spec.pace = Pace::Untimed(Some(why.into()));
            }
            EXPONENTIAL => {
                spec.pace = pace_or_reason(self.speed(rate, number, &name).map(Pace::Rate))?;
                if rate == IN_DEF {
                    spec.servers = count(1);
                } else if servers > 0 {
                    spec.servers = count(servers);
                }
            }
            group => {
                spec.pace =
                    timing::immediate(self.speed(rate, number, &name), &name, &mut self.drawing)?;
                spec.priority = count(numbered(&self.priorities, group, "group", &name.span)?);
            }
        }
        if let Some(text) = fields.inscription() {
            let inside = text
                .strip_prefix('[')
                .and_then(|rest| rest.strip_suffix(']'));
            let guard = self.formulas.read(
                inside.unwrap_or(&text),
                Kind::Integer,
                Route::Direct,
                &name.span,
            )?;
            spec.guard = Some(Box::new(guard));
        }
        self.drawing.add_transition(spec, None, Some(position))?;

        for side in [Side::Input, Side::Output, Side::Inhibitor] {
            let arcs = if side == Side::Input {
                inputs
            } else {
                self.next()?.integer("arc count")?
            };
            for _ in 0..arcs {
                self.arc(&name, side)?;
            }
        }
        Ok(())
    }

    /// The text that the `.def` file has for a transition, and where it is.
    fn definition(&self, number: i64, name: &Name) -> Result<(String, Span)> {
        self.definitions.rates.get(&number).cloned().ok_or_else(|| {
            error!(Model, "the rate of `{name}` is not in the .def file")
                .at(&name.span)
                .with_help("put the .def beside the .net, with the same name")
        })
    }

    /// A rate, a weight or a fixed delay.
    fn speed(&mut self, rate: f64, number: i64, name: &Name) -> Result<Formula> {
        if rate == IN_DEF {
            let (text, span) = self.definition(number, name)?;
            self.formulas.read(&text, Kind::Real, Route::Direct, &span)
        } else if rate < 0.0 && rate.fract() == 0.0 {
            numbered(
                &self.rate_params,
                -rate as i64,
                "rate parameter",
                &name.span,
            )
            .map(Formula::value)
        } else {
            Ok(rate.into())
        }
    }

    fn arc(&mut self, transition: &Name, side: Side) -> Result<()> {
        let mut fields = self.next()?;
        let span = fields.span.clone();
        // A negative multiplicity only changes how the arc is drawn.
        let multiplicity = fields.integer("multiplicity")?.abs();
        let place = numbered(&self.places, fields.integer("place")?, "place", &span)?;
        let bends = fields.integer("bend count")?;
        let mut weight = match fields.inscription() {
            Some(text) if text.contains('<') && !text.contains('#') => {
                return Err(coloured("an arc has a colour function", &span));
            }
            Some(text) => self
                .formulas
                .read(&text, Kind::Integer, Route::Direct, &span)?,
            None if multiplicity >= PARAMETRIC_ARC => {
                self.marking_param(multiplicity - PARAMETRIC_ARC + 1, &span)?
            }
            None => (multiplicity as f64).into(),
        };
        self.skip(bends)?;
        if side == Side::Inhibitor {
            weight = inhibitor_weight(weight);
        }
        let ends: [&str; 2] = if side == Side::Output {
            [transition, &place]
        } else {
            [&place, transition]
        };
        self.drawing
            .add_arc(ends, weight, side == Side::Inhibitor, &span)
    }
}
