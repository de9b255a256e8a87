//! The text of designs.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{long, not_above, or_dash, percent};
use crate::base::text::{list, number, printable, significant};
use crate::simulation::Estimate;
use crate::sizing::{Changed, Design, Proof, Sense};

impl Design {
    /// Whether the design is known to meet the throughput, or only the bound.
    pub(super) fn verdict(&self) -> String {
        if !self.goals.is_empty() || self.aim.is_some() {
            return self.verdict_on_goals();
        }
        if self.is_bound_by_arrivals() {
            return "By its bound it can carry the arrivals, but that says nothing of how long jobs wait."
                .into();
        }
        let truth = self.exact.or(self.simulated.map(|estimate| estimate.mean));
        let Some((truth, required)) = truth.zip(self.required) else {
            return if self.exact.is_some() {
                "It is sized for its bound, and another design may have a higher true throughput."
                    .into()
            } else {
                "It is known to meet only the bound: the true throughput may be well below it."
                    .into()
            };
        };
        let gap = 1.0 - truth / required;
        let required = not_above(required);
        match (self.holds, self.exact) {
            (Some(true), _) if self.has_several_fates() => format!(
                "Averaged over all runs the throughput is at least {required}, but a single run may stay below it."
            ),
            (Some(true), Some(_)) => {
                format!("It truly holds: the exact throughput is at least {required}.")
            }
            (Some(true), None) => {
                format!(
                    "It truly holds, with 95% confidence: the throughput is at least {required}."
                )
            }
            (_, Some(_)) => format!(
                "It restores only the bound: the true throughput is {} short of {required}.",
                percent(gap)
            ),
            (Some(false), None) => format!(
                "It restores only the bound: simulated, it is about {}% short of {required}.",
                significant(100.0 * gap, 2)
            ),
            (None, None) => format!(
                "Whether it truly reaches {required} is not known: the simulation leaves it open."
            ),
        }
    }

    fn verdict_on_goals(&self) -> String {
        let is_exact = self.exact.is_some();
        let sentence = match self.holds {
            _ if self.goals.is_empty() && self.required.is_none() => "",
            Some(true) if self.has_several_fates() => {
                "It holds on average over all runs, but a single run may not."
            }
            Some(true) if is_exact => "It truly holds, by its exact figures.",
            Some(true) => "It truly holds, with 95% confidence for each goal.",
            _ => "Whether it truly holds is not known: the simulation leaves it open.",
        };
        sentence.into()
    }

    /// The value of its objective.
    pub(super) fn shown_objective(&self, show: fn(f64) -> String) -> Option<String> {
        Some(shown(self.objective?, self.simulated_objective, show))
    }

    /// Its objective and its goals, each with its value.
    pub(super) fn goals_table(&self, show: fn(f64) -> String) -> Table {
        let mut table = Table::default();
        if let Some(((measure, sense), value)) = self.aim.as_ref().zip(self.shown_objective(show)) {
            let way = if *sense == Sense::Lower {
                "minimise"
            } else {
                "maximise"
            };
            table.row([format!("{way} {measure}"), value]);
        }
        for goal in &self.goals {
            table.row([
                format!("goal {}", goal.goal),
                shown(goal.value, goal.simulated, show),
            ]);
        }
        table
    }

    /// What is known of designs that would be better.
    pub(super) fn standing(&self) -> Option<String> {
        Some(match (self.proof?, self.lower_limit) {
            (Proof::Optimal, _) if self.cost == Some(0.0) && self.lower_limit.is_some() => "It is proven optimal.".into(),
            (Proof::Optimal, _) => match (self.means.is_empty(), self.parameters.is_empty()) {
                (true, true) => "It is proven optimal.".into(),
                (false, true) => "It is proven optimal, if each priced time has a monotonic effect.".into(),
                _ => "It is proven optimal, if each priced time, and each parameter with no step, has a monotonic effect.".into(),
            },
            _ => {
                let mut sentences = vec!["It is the best found.".to_owned()];
                sentences.extend(self.proven_limit());
                let mut lines = vec![sentences.join(" ")];
                lines.extend(self.likely_limit());
                lines.join("\n")
            }
        })
    }

    fn proven_limit(&self) -> Option<String> {
        let limit = not_above(self.lower_limit.filter(|&limit| limit > 0.0)?);
        let assumption = if self.means.is_empty() && self.parameters.is_empty() {
            ""
        } else {
            ", if each priced time has a monotonic effect"
        };
        Some(format!(
            "Every design that costs less than {limit} misses {}{assumption}.",
            self.what_is_missed()
        ))
    }

    fn likely_limit(&self) -> Option<String> {
        let likely = self.likely_limit.as_ref()?;
        let confidence = likely
            .confidence
            .map(|share| format!(", with {} confidence", percent(share)));
        Some(format!(
            "If {}, every design under {} misses {}{}.",
            likely.assumption,
            not_above(likely.price),
            self.what_is_missed(),
            confidence.unwrap_or_default()
        ))
    }

    fn what_is_missed(&self) -> &'static str {
        if self.goals.is_empty() {
            "the target"
        } else {
            "a goal"
        }
    }

    /// Its true throughput, and of what kind.
    pub(super) fn truth(&self, show: fn(f64) -> String) -> Option<String> {
        self.exact
            .map(|exact| format!("exact {}", show(exact)))
            .or(self
                .simulated
                .map(|estimate| format!("simulated {estimate}")))
    }

    /// Its changes, in a line.
    pub(super) fn summary(&self) -> String {
        if self.changes.is_empty() {
            return "as it is".into();
        }
        let settings = self.settings.assignments();
        settings.collect::<Vec<_>>().join(", ")
    }

    /// The new values have all their digits, since one that is rounded may miss the target.
    pub(super) fn changes_table(&self, show: fn(f64) -> String, mut table: Table) -> Table {
        for (change, name) in self.changes.iter().zip(self.settings.names()) {
            let kind = match change.kind {
                Changed::Units => "units",
                Changed::Mean => "mean",
                Changed::Parameter => "parameter",
            };
            let values = format!("{} -> {}", long(change.from), number(change.to));
            let cost = change
                .cost
                .map_or("no price".into(), |cost| format!("cost {}", show(cost)));
            table.row([name, kind, &values, &cost]);
        }
        if self.changes.is_empty() {
            table.row([if self.is_bound_by_arrivals() {
                "no purchase raises the throughput, since the arrivals set it"
            } else if self.budget.is_some() || self.aim.is_some() {
                "no purchase that was tried is an improvement"
            } else {
                "nothing needs to change"
            }]);
        }
        table
    }

    pub(super) fn figures(&self, show: fn(f64) -> String) -> String {
        let cost = self.cost.map(|cost| format!("cost {}", show(cost)));
        let bound = Some(
            self.bound
                .map_or("no bound".into(), |bound| format!("bound {}", show(bound))),
        );
        [cost, bound, self.truth(show)]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(", ")
    }
}

fn shown(value: f64, simulated: Option<Estimate>, show: fn(f64) -> String) -> String {
    match simulated {
        Some(estimate) => format!("simulated {estimate}"),
        None => format!("exact {}", show(value)),
    }
}

impl Display for Design {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let changes = self.changes_table(long, Table::default());
        let has_goals = !self.goals.is_empty() || self.aim.is_some();
        let purpose = match self.budget {
            Some(budget) => format!("a budget of {}", long(budget)),
            None if self.aim.is_some() => "any money".into(),
            None if has_goals => "the goals".into(),
            None => format!("a target of {}", long(self.target)),
        };
        if has_goals {
            writeln!(
                f,
                "Design for {purpose}: cost {}\n\n{changes}",
                or_dash(self.cost, long)
            )?;
            let mut table = self.goals_table(long);
            if let Some(truth) = self.truth(long) {
                let target = self.required.map(|target| format!(" >= {}", long(target)));
                table.row([format!("throughput{}", target.unwrap_or_default()), truth]);
            }
            writeln!(f, "{table}")?;
        } else {
            writeln!(
                f,
                "Design for {purpose}: {}\n\n{changes}",
                self.figures(long)
            )?;
        }
        let tokens = |(place, tokens)| format!("{} = {tokens}", printable(place));
        if !self.marking.is_empty() {
            let resources = list(self.marking.iter().map(tokens));
            writeln!(f, "The resources are then {resources}.")?;
        }
        if !self.verdict().is_empty() {
            writeln!(f, "{}", self.verdict())?;
        }
        if let Some(standing) = self.standing() {
            writeln!(f, "{standing}")?;
        }
        Ok(())
    }
}
