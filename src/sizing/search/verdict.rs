//! The answer of a search: the best design and what is known of it, or why there is none.

use super::merit::{is_decided, lead};
use super::trial::Trial;
use super::{Ending, Search};

use crate::base::{Limit, Result, Warning, error};
use crate::evaluate::CLEAR;
use crate::sizing::{Claim, Design, Proof};

/// The best of many simulated designs looks better than it is, so it must pass again with fresh random numbers.
/// That is spared if it was one of at most so many, and was clear of each limit.
const FEW_DESIGNS: usize = 15;

/// The second simulation's interval is this share as wide.
const CONFIRMING_CLOSENESS: f64 = 0.25;

impl Search<'_, '_> {
    pub(super) fn conclude(mut self, ending: Ending) -> Result<Design> {
        self.require_a_best()?;
        self.pay_for_no_rounding();
        let unoffered = self.cheapest_beyond_the_market();
        let warning = unoffered.map(|(_, node)| Warning::NotOffered(node.into()));
        let mut design = self.confirmed_design(ending)?;
        if let Some(warning) = warning {
            design.warn(warning);
        }
        Ok(design)
    }

    fn confirmed_design(&mut self, mut ending: Ending) -> Result<Design> {
        let mut failures = 0;
        while let Some(mut trial) = self.accepted.pop() {
            if !self.needs_confirming(&trial) {
                return self.design(&trial, ending);
            }
            let problem = self.problem;
            let is_enough = |figures: &[_]| is_decided(problem, figures, None);
            match self.trials.confirm(
                &trial.amounts,
                problem,
                &is_enough,
                CONFIRMING_CLOSENESS,
                self.work,
            ) {
                Ok(again) if !self.options.is_past_deadline() => trial = again,
                Err(error) if error.limit() != Some(Limit::Time) => return Err(error),
                _ => {
                    let mut design = self.design(&trial, Ending::Stopped(Limit::Time))?;
                    design.warn(Warning::Unconfirmed);
                    return Ok(design);
                }
            }
            if self.merit(&trial).is_acceptable() {
                return self.design(&trial, ending);
            }
            // Each failure reaches further back, to a design with more to spare.
            self.accepted
                .truncate(self.accepted.len().saturating_sub(failures).max(1));
            failures = 2 * failures + 1;
            self.best = Some(trial);
            if ending == Ending::Proven {
                ending = Ending::Open;
            }
        }
        Err(self.failure(ending))
    }

    /// Of the designs whose objective is the best but for rounding, accepts the cheapest.
    fn pay_for_no_rounding(&mut self) {
        let Some(best) = self
            .accepted
            .last()
            .filter(|best| best.is_exact() && self.problem.objective.is_some())
        else {
            return;
        };
        let best = self.merit(best);
        let ties = self
            .trials
            .exact()
            .into_iter()
            .map(|trial| (self.merit(&trial), trial));
        let cheapest = ties
            .filter(|(merit, _)| merit.is_as_good_for_less(&best))
            .min_by(|(a, _), (b, _)| a.price.total_cmp(&b.price).then(a.free.total_cmp(&b.free)));
        self.accepted.extend(cheapest.map(|(_, trial)| trial));
    }

    /// Fails if the budget pays for designs that are ever faster.
    fn require_a_best(&self) -> Result<()> {
        let is_endless = self.trials.cheapest_that_stops_time() <= self.problem.spending_limit();
        if is_endless && self.problem.maximises_throughput() {
            return Err(error!(
                NotApplicable,
                "the budget pays for cutting every mean on a cycle to 0, so no design is the best"
            )
            .with_help("give those prices a `min`, or size for a --target"));
        }
        Ok(())
    }

    fn needs_confirming(&self, trial: &Trial) -> bool {
        let mut goals = self
            .problem
            .goals
            .iter()
            .zip(trial.figures().unwrap_or_default());
        let is_clear = self.trials.len() <= FEW_DESIGNS
            && self.problem.objective.is_none()
            && goals.all(|(goal, figure)| goal.sense.sign() * lead(figure, goal.limit) >= CLEAR);
        trial.is_simulated() && !trial.is_confirmed && !is_clear
    }

    fn design(&self, trial: &Trial, ending: Ending) -> Result<Design> {
        let throughput = trial.throughput();
        let figures = trial.figures().unwrap_or_default();
        let target = self
            .problem
            .goals
            .iter()
            .find(|goal| goal.text.is_none())
            .map(|goal| goal.limit);
        let reached = throughput.filter(|_| self.problem.maximises_throughput());
        let required = target.or(reached.map(|figure| figure.interval().low));
        let mut design = self.market.design(
            &trial.amounts,
            required.unwrap_or(0.0),
            self.trials.evaluator,
        )?;
        if let Some(throughput) = throughput {
            design.record(throughput);
        }
        for figure in figures {
            design.adopt_warnings(figure);
        }
        for (goal, figure) in self.problem.goals.iter().zip(figures) {
            design.goals.extend(goal.attainment(figure));
            design.claims.push(Claim {
                goal: goal.text.clone(),
                slack: goal.slack(figure),
            });
        }
        if let Some(objective) = &self.problem.objective
            && let Some(text) = &objective.text
        {
            let figure = &figures[self.problem.goals.len()];
            design.objective = figure.finite();
            design.simulated_objective = figure.simulated();
            design.aim = Some((text.clone(), objective.sense));
        }
        design.required = required;
        design.work = trial.work;
        design.budget = self.problem.budget;

        let is_cheapest = self.problem.objective.is_none();
        let is_optimal = ending == Ending::Proven || is_cheapest && trial.price == 0.0;
        design.proof = Some(if is_optimal {
            Proof::Optimal
        } else {
            Proof::BestFound
        });
        if is_cheapest {
            let lower_limit = if is_optimal {
                f64::INFINITY
            } else {
                self.lower_limit
            };
            design.lower_limit = design.cost.map(|cost| cost.min(lower_limit));
            design.likely_limit = self
                .likely_limit
                .clone()
                .filter(|likely| lower_limit < likely.price && likely.price < trial.price);
        }
        if let Ending::Stopped(limit @ (Limit::Time | Limit::Memory)) = ending
            && !is_optimal
        {
            design.warn(if self.options.is_interrupted() {
                Warning::Interrupted
            } else {
                Warning::SearchEnded(limit)
            });
        }
        Ok(design)
    }
}
