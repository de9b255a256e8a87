//! The designs of an analysis: what to buy, and the paper's two designs beside it.

use super::frontier::what_money_buys;
use super::goals::Asked;
use super::question::{by_bound, recommend};
use super::{Frontier, Objective, Performance, Question, Sizing};
use crate::base::{ErrorKind, Named, Options, Result, error};
use crate::evaluate::{Engine, Evaluator};
use crate::model::{Model, Target};
use crate::net::{Net, TransitionId};
use crate::sizing::{Design, Goal, Sense};
use crate::structure::sources;

/// To size for capacity, the arrivals are raised to this many times the most that the net could take.
const SATURATION: f64 = 2.0;

/// Finds the designs of one analysis.
pub(super) struct Adviser<'a> {
    pub model: &'a Model,
    pub net: &'a Net,
    pub asked: &'a Asked,
    pub faulty: &'a Performance,
    pub target: Option<f64>,
    /// The true throughput that a design should have, if that is known.
    pub goal: Option<Goal>,
    /// It has seen the net, and so knows whether its chain is too large.
    pub evaluator: Evaluator,
    pub options: &'a Options,
}

impl Adviser<'_> {
    pub fn for_bound(&mut self, sizing: Sizing) -> Result<Design> {
        let question = Question::for_target(sizing, self.target);
        let (mut design, sized) = by_bound(self.model, self.net, &question, self.options)?;
        design.allow_for_growth(&sized, self.options)?;
        self.require_more_than_arrivals(&design)?;
        // If no engine gave a figure for the net, none is likely to for a design that only adds to it.
        let throughput = match &self.faulty.truth {
            Some(figure) if design.changes.is_empty() => {
                design.record(figure);
                Some(figure.clone())
            }
            Some(_) => design.evaluate(&sized, Engine::TRUE, &mut self.evaluator)?,
            None => None,
        };
        if let Some(goal) = &self.goal {
            design.judge(goal, throughput.as_ref());
        }
        Ok(design)
    }

    /// The design to recommend and, if none was found, the best ones for a few sums of money.
    pub fn for_truth_or_budgets(&mut self) -> (Result<Design>, Option<Frontier>) {
        let recommended = self.for_truth();
        let mut partial = None;
        if let Err(cause) = &recommended
            && matches!(cause.kind(), ErrorKind::Infeasible | ErrorKind::Limit)
        {
            // These are an extra, and the reason why there is no recommendation is given in any case.
            partial = self
                .for_budgets()
                .ok()
                .filter(|frontier| frontier.points.len() > 1);
        }
        (recommended, partial)
    }

    /// For the model's goals if it has any, and otherwise for the throughput.
    fn for_truth(&mut self) -> Result<Design> {
        let has_goals = !self.asked.problem.goals.is_empty();
        // A net that is too near its limit to be simulated may well have designs that can be.
        let is_known = has_goals || self.faulty.truth.is_some() && self.goal.is_some();
        if !is_known && !self.faulty.is_overloaded() {
            return Err(error!(NotApplicable, "the true throughput is not known"));
        }
        let design = recommend(
            self.model,
            self.target,
            self.goal.clone(),
            &mut self.evaluator,
            self.options,
        )?;
        if !has_goals {
            self.require_more_than_arrivals(&design)?;
        }
        Ok(design)
    }

    /// An open net that only just keeps up has lost no throughput, and yet it may be of no use.
    fn require_more_than_arrivals(&self, design: &Design) -> Result<()> {
        if self.faulty.most_arrivals().is_some()
            && self.target.is_none()
            && design.changes.is_empty()
        {
            return Err(error!(
                NotApplicable,
                "the arrivals set the throughput, so give a `goal` on the response time to size for"
            ));
        }
        Ok(())
    }

    /// The design with which an open net could take `most` arrivals, as it could without its faults.
    pub fn for_capacity(&self, baseline: &Model, most: f64, arrival_rate: f64) -> Result<Design> {
        let saturated = |model: &Model| -> Result<Model> {
            let net = model.net()?;
            let quicker = |t: TransitionId| {
                let mean = net[t].mean()? * arrival_rate / (SATURATION * most);
                Some((Target::Mean.spelling(&net[t].name), mean))
            };
            let means: Named<f64> = sources(&net).into_iter().filter_map(quicker).collect();
            model.with_settings(means.iter())
        };
        let target = self
            .evaluator
            .steady_bound(&saturated(baseline)?.net()?)?
            .finite();
        let model = saturated(self.model)?;
        let net = model.net()?;
        let design = |sizing| {
            by_bound(
                &model,
                &net,
                &Question::for_target(sizing, target),
                self.options,
            )
        };
        let (design, _) = design(Sizing::Bound).or_else(|_| design(Sizing::Assignment))?;
        Ok(design)
    }

    /// The index of the first goal that is not known to hold.
    pub fn missed_goal(&self) -> Option<usize> {
        let holds = |goal: &Goal| {
            let mut today = self.faulty.goals.iter();
            today.any(|today| Some(&today.goal) == goal.text.as_ref() && today.holds == Some(true))
        };
        self.asked
            .problem
            .goals
            .iter()
            .position(|goal| !holds(goal))
    }

    /// How near a few sums of money come to the first goal that is missed, or else to the throughput.
    fn for_budgets(&mut self) -> Result<Frontier> {
        let mut objective = None;
        if let Some(index) = self.missed_goal()
            && let Some(written) = self.model.blueprint.goals.get(index)
        {
            let [lower, higher] = written.as_goal()?;
            objective = Some(match self.asked.problem.goals[index].sense {
                Sense::Lower => Objective::Minimize(lower),
                Sense::Higher => Objective::Maximize(higher),
            });
        }
        what_money_buys(self.model, objective, &mut self.evaluator, self.options)
    }
}
