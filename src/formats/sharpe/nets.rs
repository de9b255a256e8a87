//! SHARPE's `gspn` and `srn` models as nets.

use rustc_hash::FxHashSet;

use super::context::Context;
use super::line::Line;
use super::script::ModelText;
use crate::base::{Result, error};
use crate::formats::drawing::{Drawing, pace_or_reason, unsupported};
use crate::model::Model;
use crate::net::{Formula, Pace, TransitionSpec};

impl Context<'_> {
    /// A net or a chain, without measures.
    pub fn net(&mut self, text: &ModelText) -> Result<Model> {
        if !text.is_net() && !text.is_chain() {
            let what = format!(
                "`{}` is a model of the kind `{}`, for which this is",
                text.name, text.kind
            );
            return Err(unsupported(&what, &text.span));
        }
        text.require_plain()?;
        let [places, timed, immediate, inputs, outputs, inhibitors] = &text.sections[..] else {
            return self.chain(text);
        };

        let mut drawing = Drawing::default();
        for line in places {
            drawing.add_place(&line.name(), None, Some(self.formula(&line.rest())?), None)?;
        }
        for line in timed {
            drawing.add_transition(self.transition(line, true)?, None, None)?;
        }
        let mut with_priority = 0;
        for line in immediate {
            let spec = self.transition(line, false)?;
            with_priority += usize::from(spec.priority.is_some());
            drawing.add_transition(spec, None, None)?;
        }
        if with_priority > 0 && with_priority < immediate.len() {
            self.warn(format!(
                "some immediate transitions of `{}` state no priority and get 1, which may not be SHARPE's default",
                text.name
            ));
        }
        self.add_arcs(inputs, false, &mut drawing)?;
        self.add_arcs(outputs, false, &mut drawing)?;
        self.add_arcs(inhibitors, true, &mut drawing)?;
        drawing.finish()
    }

    /// `FROM TO WEIGHT` on each line.
    fn add_arcs(
        &mut self,
        lines: &[Line],
        are_inhibitors: bool,
        drawing: &mut Drawing,
    ) -> Result<()> {
        let mut seen = FxHashSet::default();
        for line in lines {
            let rest = line.rest();
            let (from, to) = (line.word(), rest.word());
            if !seen.insert((from, to.to_owned())) {
                return Err(
                    error!(Model, "the arc from `{from}` to `{to}` is given twice").at(&line.span),
                );
            }
            drawing.add_arc(
                [from, to],
                self.formula(&rest.rest())?,
                are_inhibitors,
                &line.span,
            )?;
        }
        Ok(())
    }

    /// `NAME SPEED`, and then `guard …` and `priority …` in any order.
    fn transition(&mut self, line: &Line, is_timed: bool) -> Result<TransitionSpec> {
        let mut clauses = clauses(&line.rest()).into_iter();
        let speed = self.speed(&clauses.next().unwrap_or_else(|| line.part("")));
        let pace = if is_timed {
            self.rate(speed)?
        } else {
            Pace::Weight(speed?)
        };
        let mut spec = TransitionSpec::new(line.name(), pace);
        if let Pace::Rate(_) = spec.pace {
            spec.servers = Some(Box::new(1.into()));
        }
        for clause in clauses {
            let keyword = clause.keyword();
            let slot = if keyword == "guard" {
                &mut spec.guard
            } else {
                &mut spec.priority
            };
            if slot
                .replace(Box::new(self.formula(&clause.rest())?))
                .is_some()
            {
                return Err(
                    error!(Model, "`{}` has more than one `{keyword}`", line.word()).at(&line.span),
                );
            }
        }
        Ok(spec)
    }

    /// `ind RATE`, `gendep RATE`, or `dep PLACE RATE` for that rate times the tokens of the place.
    fn speed(&mut self, clause: &Line) -> Result<Formula> {
        let rest = clause.rest();
        match clause.keyword().as_str() {
            "ind" | "gendep" => self.formula(&rest),
            "dep" | "placedep" => Ok(self
                .formula(&rest.rest())?
                .times(Formula::tokens(rest.name()))),
            other => Err(error!(
                Syntax,
                "expected `ind`, `dep`, `placedep` or `gendep`, but found `{other}`"
            )
            .at(&clause.span)),
        }
    }

    /// Every query needs the rates, but another command may need only the structure.
    pub fn rate(&self, rate: Result<Formula>) -> Result<Pace> {
        let pace = rate.map(Pace::Rate);
        if self.is_exporting() {
            pace_or_reason(pace)
        } else {
            pace
        }
    }
}

/// The parts of a transition's line, of which each but the first begins with `guard` or `priority`.
fn clauses(line: &Line) -> Vec<Line> {
    let mut clauses: Vec<Line> = Vec::new();
    for word in line.split(' ') {
        match clauses.last_mut() {
            Some(clause) if !matches!(word.keyword().as_str(), "guard" | "priority") => {
                clause.text.push(' ');
                clause.text.push_str(&word.text);
            }
            _ => clauses.push(word),
        }
    }
    clauses
}
