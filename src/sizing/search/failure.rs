//! Why a search has no design: which goals are at fault, and how near it came.

use super::merit::meets;
use super::trial::{Outcome, Trial};
use super::{Ending, Search};
use crate::base::text::{list, readable, significant};
use crate::base::{Error, ErrorKind, Limit, Warning, error};
use crate::evaluate::Figure;
use crate::sizing::Goal;

impl Search<'_, '_> {
    pub(super) fn failure(&self, ending: Ending) -> Error {
        let error = self.shortfall(ending);
        // No purchase and no higher limit helps a net that stops for good.
        let throughput = self.best.as_ref().and_then(|best| best.throughput());
        let mut warnings = throughput.iter().flat_map(|figure| &figure.warnings);
        match warnings.find(|warning| matches!(warning, Warning::EndsInDeadlock { .. })) {
            Some(deadlock) => {
                error.with_help(format!("with the best design that was tried, {deadlock}"))
            }
            None => error,
        }
    }

    fn shortfall(&self, ending: Ending) -> Error {
        let cause = self.best.as_ref().and_then(|best| match &best.outcome {
            Outcome::Unknown(cause) => Some(cause.clone()),
            _ => None,
        });
        if let Some(cause) = cause {
            return cause.within("and no other design that was tried has figures either");
        }
        let what = self.what_is_missed();
        let within = if self.problem.budget.is_some() {
            "within the budget"
        } else {
            "for sale"
        };
        match ending {
            Ending::Proven => error!(Infeasible, "it is infeasible: no design that is {within} meets {what}")
                .with_help("relax a goal or the target, add a `cost` line, or raise a `max`"),
            Ending::Stopped(Limit::Time) if self.options.is_interrupted() => {
                error!(Limit, "the search was interrupted before it found a design that meets {what}").by(Limit::Time)
            }
            Ending::Stopped(Limit::Time) => {
                error!(Limit, "the time limit passed before the search found a design that meets {what}")
                    .by(Limit::Time)
                    .with_help("raise --time-limit")
            }
            _ => error!(Limit, "the search found no design {within} that meets {what}").with_help(
                "relax a goal or the target, or add a `cost` line; --max-firings lets the search go on longer",
            ),
        }
    }

    /// The error of a bound that cannot reach the throughput which the goals imply, with those goals named.
    pub(super) fn blame_goals(&self, cause: Error) -> Error {
        let texts = self
            .problem
            .goals
            .iter()
            .filter_map(|goal| goal.text.as_ref());
        let goals = list(texts.map(|text| format!("`{text}`")));
        if goals.is_empty() || cause.kind() != ErrorKind::Infeasible {
            return cause;
        }
        cause.within(&format!(
            "and without that throughput no design meets {goals}"
        ))
    }

    /// The goals that no design met by themselves or, if there are none, those that are missed together.
    fn what_is_missed(&self) -> String {
        let mut never_met = Vec::new();
        for (index, goal) in self.problem.goals.iter().enumerate() {
            let affordable = self
                .trials
                .all()
                .filter(|trial| self.merit(trial).overspent == 0.0);
            let figures =
                affordable.filter_map(|trial| Some((trial, trial.figures()?.get(index)?)));
            let nearest = figures.max_by(|a, b| goal.margin(a.1).total_cmp(&goal.margin(b.1)));
            if let Some((trial, figure)) = nearest
                && !meets(goal, figure, &trial.amounts, self.market)
            {
                never_met.push(format!(
                    "{}: the best that was tried gives {}, {}",
                    name(goal),
                    shown(figure),
                    self.settings(trial)
                ));
            }
        }
        if !never_met.is_empty() {
            return never_met.join("; or ");
        }
        let goals = list(self.problem.goals.iter().map(name));
        let Some(best) = &self.best else {
            return goals;
        };
        let Some(figures) = best.figures() else {
            return format!("{goals} and the model's requirements");
        };
        let values = list(figures.iter().take(self.problem.goals.len()).map(shown));
        match self.problem.goals.len() {
            0 => "the need for an objective that is defined".into(),
            1 => format!(
                "{goals} in a second simulation: the last that was tried gives {values}, {}",
                self.settings(best)
            ),
            _ => format!(
                "{goals} together, though each can be met alone: the nearest gives {values}, {}",
                self.settings(best)
            ),
        }
    }

    fn settings(&self, trial: &Trial) -> String {
        let basket = self.market.buy(&trial.amounts).ok().flatten();
        let settings = basket.map(|basket| basket.settings).unwrap_or_default();
        if settings.is_empty() {
            return "as the model stands".into();
        }
        format!("with {}", list(settings.assignments()))
    }
}

fn name(goal: &Goal) -> String {
    match &goal.text {
        Some(text) => format!("`{text}`"),
        None => format!("the target {}", readable(goal.limit, 12)),
    }
}

fn shown(figure: &Figure) -> String {
    match figure.finite() {
        Some(value) if figure.is_exact() => readable(value, 9),
        // A mean on the right side of a goal does not meet it while its interval reaches the other.
        Some(value) if figure.is_simulated() => {
            let half_width = significant(figure.interval().half_width(), 2);
            format!("about {} ± {half_width}", readable(value, 3))
        }
        Some(value) => format!("about {}", readable(value, 3)),
        None => "no value".into(),
    }
}
