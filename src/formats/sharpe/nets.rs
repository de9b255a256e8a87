//! SHARPE's `gspn`, `srn` and `markov` models as nets.

use rustc_hash::FxHashSet;

use super::context::Context;
use super::script::{Line, ModelText};
use crate::base::{Name, Result, error};
use crate::formats::drawing::{Drawing, unsupported};
use crate::model::Model;
use crate::net::{ArcSpec, Formula, Operator, Pace, PlaceSpec, TransitionSpec};

/// The name of the measure that holds a chain's reward rate.
pub(super) const REWARD: &str = "reward rate";

impl Context<'_> {
    pub fn net(&mut self, text: &ModelText) -> Result<Model> {
        match text.kind.as_str() {
            "gspn" | "srn" => self.gspn(&text.sections),
            "markov" => self.markov(text),
            kind => Err(unsupported(
                &format!(
                    "`{}` is a model of the kind `{kind}`, for which this is",
                    text.name
                ),
                &text.span,
            )),
        }
    }

    fn gspn(&mut self, sections: &[Vec<Line>]) -> Result<Model> {
        let mut drawing = Drawing::default();
        for line in &sections[0] {
            drawing.add_place(&line.name(), None, Some(self.formula(&line.rest())?), None)?;
        }
        for (line, is_timed) in sections[1]
            .iter()
            .map(|line| (line, true))
            .chain(sections[2].iter().map(|line| (line, false)))
        {
            drawing.add_transition(self.transition(line, is_timed)?, None, None)?;
        }
        for (side, lines) in sections[3..].iter().enumerate() {
            let mut seen = FxHashSet::default();
            for (line, rest) in lines.iter().map(|line| (line, line.rest())) {
                if !seen.insert((line.word().to_owned(), rest.word().to_owned())) {
                    return Err(error!(
                        Model,
                        "the arc from `{}` to `{}` is given twice",
                        line.word(),
                        rest.word()
                    )
                    .at(&line.span));
                }
                drawing.add_arc(
                    [line.word(), rest.word()],
                    self.formula(&rest.rest())?,
                    side == 2,
                    &line.span,
                )?;
            }
        }
        drawing.finish()
    }

    /// `NAME ind RATE`, `NAME dep PLACE RATE` or `NAME gendep RATE`, and then `guard …` and `priority …`.
    fn transition(&mut self, line: &Line, is_timed: bool) -> Result<TransitionSpec> {
        let words = line.rest().split(' ');
        let is_option = |word: &Line| ["guard", "priority"].contains(&word.keyword().as_str());
        let mut clauses = words.chunk_by(|_, next| !is_option(next)).map(|words| {
            line.part(
                &words
                    .iter()
                    .map(|word| &*word.text)
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        });
        let pace = clauses.next().unwrap_or_default();
        let speed = match pace.keyword().as_str() {
            "ind" | "gendep" => self.formula(&pace.rest())?,
            "dep" | "placedep" => self
                .formula(&pace.rest().rest())?
                .times(Formula::tokens(pace.rest().name())),
            other => {
                return Err(error!(
                    Syntax,
                    "expected `ind`, `dep`, `placedep` or `gendep`, but found `{other}`"
                )
                .at(&line.span));
            }
        };
        let mut spec = TransitionSpec::new(
            line.name(),
            if is_timed {
                Pace::Rate(speed)
            } else {
                Pace::Weight(speed)
            },
        );
        spec.servers = is_timed.then(|| Box::new(1.into()));
        for clause in clauses {
            *(if clause.keyword() == "guard" {
                &mut spec.guard
            } else {
                &mut spec.priority
            }) = Some(Box::new(self.formula(&clause.rest())?));
        }
        Ok(spec)
    }

    /// A place for each state, and one token.
    fn markov(&mut self, text: &ModelText) -> Result<Model> {
        let (mut model, mut seen) = (Model::new(), FxHashSet::default());
        let (arcs, rewards) = text.sections[0].split_at(
            text.sections[0]
                .iter()
                .position(|line| line.keyword() == "reward")
                .unwrap_or(text.sections[0].len()),
        );
        for (line, rest) in arcs.iter().map(|line| (line, line.rest())) {
            let (from, to) = (line.name(), rest.name());
            model.blueprint.places.extend(
                [&from, &to]
                    .into_iter()
                    .filter(|state| seen.insert(state.to_string()))
                    .map(|state| PlaceSpec::new(state.clone(), None)),
            );
            let mut spec = TransitionSpec::new(
                Name::new(&format!("{from}->{to}"), line.span.clone()),
                Pace::Rate(self.formula(&rest.rest())?),
            );
            (spec.inputs, spec.outputs) = (vec![ArcSpec::new(from, 1)], vec![ArcSpec::new(to, 1)]);
            model.add_transition(spec);
        }
        if let Some((heading, rewards)) = rewards.split_first() {
            let default = if heading.rest().text.is_empty() {
                0.into()
            } else {
                self.formula(&heading.rest().rest())?
            };
            let choose = |otherwise: Formula, line: &Line| {
                Ok(Formula::tokens(line.name())
                    .apply(Operator::If, [self.formula(&line.rest())?, otherwise]))
            };
            model.add_measure(
                REWARD,
                Formula::of(crate::net::Symbol::Expectation(Box::new(
                    rewards
                        .iter()
                        .try_fold::<_, _, Result<_>>(default, choose)?,
                ))),
            );
        }
        self.start(text, &mut model).map(|()| model)
    }

    fn start(&mut self, text: &ModelText, model: &mut Model) -> Result<()> {
        let lines = text.sections.get(1).map_or(&[][..], |lines| lines);
        let mut starts = lines
            .iter()
            .map(|line| Ok((line.name(), self.formula(&line.rest())?)))
            .collect::<Result<Vec<_>>>()?;
        if starts
            .iter()
            .map(|start| start.1.constant())
            .sum::<Option<f64>>()
            .is_some_and(|total| (total - 1.0).abs() > 1e-6)
            && !starts.is_empty()
        {
            return Err(error!(
                Model,
                "the initial probabilities of `{}` do not add up to 1", text.name
            )
            .at(&lines[0].span));
        }
        starts.retain(|start| start.1.constant() != Some(0.0));
        if starts.len() > 1 {
            model.add_place("(start)", 1);
            for (state, chance) in starts {
                let mut spec = TransitionSpec::immediate(&format!("(start)->{state}"), chance)
                    .input("(start)", 1);
                spec.outputs.push(ArcSpec::new(state, 1));
                model.add_transition(spec);
            }
            return Ok(());
        }
        let first = model
            .blueprint
            .places
            .first()
            .map(|place| place.name.clone());
        starts
            .pop()
            .map(|start| start.0)
            .or(first)
            .map_or(Ok(()), |state| {
                let place = model
                    .blueprint
                    .places
                    .iter_mut()
                    .find(|place| place.name == state);
                place
                    .map(|place| place.tokens = Some(1.into()))
                    .ok_or_else(|| {
                        error!(Model, "`{}` has no state `{state}`", text.name).at(&state.span)
                    })
            })
    }
}
