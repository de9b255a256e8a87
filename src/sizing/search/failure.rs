//! Why a search has no design: which goals are at fault, and how near it came.

use super::merit::meets;
use super::trial::{Outcome, Trial};
use super::{Ending, Search};
use crate::base::text::{list, readable, significant};
use crate::base::{Error, Limit, Result, Warning, error};
use crate::evaluate::{Engine, Evaluation, Figure, Kind, Request};
use crate::net::Quantity;
use crate::sizing::offer::Rounding;
use crate::sizing::relaxation::Ceiling;
use crate::sizing::{Goal, Law, Relaxation, reaches};

/// A figure counts as beyond any purchase if doubling everything leaves it as it is, until the chain is too large or
/// there is a thousand times as much. A `k` of `n` goal is flat until there are `k`, so a few doublings show nothing.
const MOST_DOUBLINGS: i32 = 10;
const FEW_DOUBLINGS: i32 = 2;

impl Search<'_, '_> {
    pub(super) fn failure(&self, ending: Ending) -> Error {
        let error = self.shortfall(ending);
        let cause = self.cause_of_ending().or_else(|| self.cause_of_doubt());
        match (cause, self.cheapest_beyond_the_market()) {
            (Some(cause), _) => {
                error.with_help(format!("with the best design that was tried, {cause}"))
            }
            (None, Some((_, node))) => {
                error.with_help(Warning::NotOffered(node.into()).to_string())
            }
            (None, None) => error,
        }
    }

    /// No purchase and no higher limit helps a net that stops for good.
    fn cause_of_ending(&self) -> Option<String> {
        let mut warnings = self.best.as_ref()?.throughput()?.warnings.iter();
        warnings
            .find(|warning| matches!(warning, Warning::EndsInDeadlock { .. }))
            .map(Warning::to_string)
    }

    /// A goal may be missed only in that no figure could show it to hold.
    fn cause_of_doubt(&self) -> Option<String> {
        let goals = self
            .problem
            .goals
            .iter()
            .zip(self.best.as_ref()?.figures()?);
        let open = goals.filter(|(goal, figure)| goal.verdict(figure).is_none());
        open.flat_map(|(_, figure)| &figure.warnings)
            .find_map(|warning| match warning {
                Warning::Imprecise(why) => Some(format!(
                    "{why}; raise --max-states for exact figures, or else --max-firings"
                )),
                Warning::LostDigits { .. } | Warning::Undefined { .. } => Some(warning.to_string()),
                _ => None,
            })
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

    /// Fails if the bound with everything bought rules out a goal, the target or the arrivals, and names which.
    pub(super) fn require_reachable(&self, relaxation: &Relaxation) -> Result<()> {
        let Some(Ceiling {
            highest,
            limits,
            proviso,
        }) = relaxation.short_of(self.least_throughput().unwrap_or(0.0))?
        else {
            return Ok(());
        };
        if let Some(arrivals) = relaxation
            .arrivals()
            .filter(|&rate| !reaches(highest, rate))
        {
            let reference = self.market.net.reference().unwrap_or_default();
            let [arrivals, highest] = [arrivals, highest].map(|rate| readable(rate, 6));
            return Err(error!(
                Infeasible,
                "it is infeasible: no design keeps up with the arrivals. They need `{reference}` to fire at a rate of \
                 {arrivals}, and at best that is {highest}{limits}"
            )
            .with_help("add a `cost` line, or raise a `max` or `servers`"));
        }
        for implied in &self.problem.least_flows {
            let goal = &self.problem.goals[implied.goal];
            if let Some(flow) = relaxation
                .visit_ratio(implied.transition)
                .map(|ratio| ratio * highest)
                && !reaches(flow, implied.law.flow_for(goal.limit))
            {
                let best = match (implied.law.value_at(flow), implied.law) {
                    (_, _) if flow == 0.0 => "its jobs stand still".into(),
                    (time, Law::ResponseTime { .. }) => {
                        format!("the journey takes at least {}", readable(time, 9))
                    }
                    (value, Law::Multiple(_)) => format!("it is at most {}", readable(value, 9)),
                };
                return Err(error!(
                    Infeasible,
                    "it is infeasible: no design meets {}. With everything bought {best}{limits}{proviso}",
                    name(goal)
                )
                .with_help("relax the goal, add a `cost` line, or raise a `max` or `servers`"));
            }
        }
        relaxation.require_reachable(self.problem.target().unwrap_or(0.0))
    }

    /// Fails if the net as it stands ends in a state that it never leaves, and far more of everything gives a goal
    /// that it misses the very same figure. A purchase then only puts off the end, which no long-run figure shows, and
    /// the search would go on to ever larger and stiffer chains.
    pub(super) fn require_a_lasting_net(&mut self, today: &Trial) -> Result<()> {
        let figures = today.figures().unwrap_or_default();
        let is_final = |figure: &Figure| {
            matches!(
                figure.kind,
                Kind::Exact {
                    is_reducible: true,
                    ..
                }
            )
        };
        let mut stuck: Vec<_> = self.problem.goals.iter().zip(figures).collect();
        stuck.retain(|(goal, figure)| {
            is_final(figure) && figure.finite().is_some() && !goal.is_met_by(figure)
        });
        let mut largest = None;
        let mut previous = today.amounts.clone();
        for doublings in 1..=MOST_DOUBLINGS {
            let quantities: Vec<Quantity> = stuck
                .iter()
                .map(|(goal, _)| goal.quantity.clone())
                .collect();
            let amounts = self.enlarged(&self.market.nothing(), 2f64.powi(doublings));
            let amounts = self.market.rounded(&amounts, Rounding::Less);
            // A market that ends so soon is left to the search, which can visit all of it.
            let has_grown = self
                .market
                .whole()
                .any(|offer| amounts[offer] > previous[offer]);
            if quantities.is_empty() || !has_grown {
                return Ok(());
            }
            self.check_limits()?;
            let Some(basket) = self.market.buy(&amounts)? else {
                break;
            };
            let request = Request::new(Engine::EXACT, &quantities);
            let Ok(Ok(larger)) = self
                .trials
                .evaluator
                .evaluate(&basket.net, request)
                .map(Evaluation::into_figures)
            else {
                break;
            };
            let mut larger = larger.iter();
            stuck.retain(|(_, figure)| {
                larger.next().is_some_and(|larger| {
                    is_final(larger)
                        && (larger.value - figure.value).abs() <= larger.error() + figure.error()
                })
            });
            largest = (doublings > FEW_DOUBLINGS).then_some(basket.settings);
            previous = amounts;
        }
        let Some(((goal, figure), largest)) = stuck.first().zip(largest) else {
            return Ok(());
        };
        let deadlock = figure
            .warnings
            .iter()
            .find(|warning| matches!(warning, Warning::EndsInDeadlock { .. }));
        let ending = deadlock.map_or(
            "in the long run the net ends in states that it never leaves".into(),
            Warning::to_string,
        );
        Err(error!(
            NotApplicable,
            "the search found no design that meets {}: {ending}. The figure is then {} as the model stands, and just \
             the same with {}",
            name(goal),
            shown(figure),
            list(largest.assignments())
        )
        .with_help(
            "a goal is on the long run, so give each failure a repair; or compare designs over a mission, \
             with `transient --at TIME --until CONDITION` and --set",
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
