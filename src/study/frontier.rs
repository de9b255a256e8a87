//! What each throughput, or each value of another measure, costs.

use serde::Serialize;

use super::baseline::throughput_without_faults;
use super::goals::Asked;
use super::pace::Pace;
use super::question::{brief_work, highest_throughput, search_work};
use super::verdict::Judge;
use super::{Objective, Question, Sizing, size};
use crate::base::{ErrorKind, Options, Result, Warning, error};
use crate::evaluate::{Effort, Engine, Evaluator};
use crate::model::Model;
use crate::net::{Net, Quantity};
use crate::sizing::{self, Design, Goal, Market, Problem, Relaxation, Searcher, Sense, reaches};

/// Unless the question says how far, the frontier goes to this many times the throughput without the faults.
const BEYOND_BASELINE: f64 = 1.5;

/// The number of sums of money that are tried for a measure, and for [`what_money_buys`].
const BUDGETS: usize = 16;
const BRIEF_BUDGETS: usize = 4;

/// Each design has this share of a search's work, so that a whole frontier has about that of one search. It needs less,
/// since it starts from all those before it.
const WORK_SHARE: u64 = 20;

/// The number of steps from the present throughput to the highest.
const STEPS: usize = 24;

/// The cheapest designs for a range of throughputs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Frontier {
    /// The transition whose throughput is meant.
    pub reference: String,
    /// Whether the designs are sized for their true throughput, and not for their bound.
    pub exact: bool,
    /// The throughput of that kind without the faults.
    pub baseline: Option<f64>,
    /// The measure that is set against the cost, if that is not the throughput. Each design has its value.
    pub objective: Option<String>,
    /// The designs, the cheapest first. Each is better than the one before.
    pub points: Vec<Design>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// The cheapest design for each of some throughputs, from the present one up to the question's target, or to what
/// its budget buys. By default that is half as much again as without the faults, or all that is for sale.
///
/// With an objective, it has the best design for each of some sums of money, up to the budget or the price of all that
/// is for sale. With only goals, the first goal's measure is the objective, up to the price of meeting it.
pub fn trace(model: &Model, question: &Question, options: &Options) -> Result<Frontier> {
    question.check()?;
    if question.sizing == Sizing::Assignment {
        return Err(error!(
            Argument,
            "resource assignment knows no prices, so it has no frontier"
        ));
    }
    let asked = Asked::new(model, question)?;
    let mut tracer = Tracer::new(
        question.judge(model, options),
        &asked.net,
        question.needs_truth(model),
    );
    if asked.problem.criteria().next().is_some() {
        tracer.trace_measure(model, question, asked)?;
        return tracer.finish();
    }
    tracer.highest = match question.budget {
        Some(_) => Some(size(model, question, options)?.target),
        None => question.target,
    };
    if tracer.frontier.exact {
        tracer.trace_truth(model, &Market::new(model, &asked.net)?)?;
    } else {
        tracer.trace_bound(model, &Market::of_nodes(&asked.net))?;
    }
    tracer.finish()
}

/// The best designs that brief searches find for a few sums of money, whatever the model's goals. The objective is by
/// default the throughput.
pub(super) fn what_money_buys(
    model: &Model,
    objective: Option<Objective>,
    evaluator: &mut Evaluator,
    options: &Options,
) -> Result<Frontier> {
    let mut model = model.clone();
    model.blueprint.goals.clear();
    let question = Question {
        objective,
        ..Question::new(Sizing::Truth)
    };
    let Asked {
        model: measured,
        net,
        mut problem,
    } = Asked::new(&model, &question)?;
    problem.objective.get_or_insert(highest_throughput());
    let market = Market::new(&measured, &net)?;
    let mut tracer = Tracer::new(question.judge(&model, options), &net, true);
    let budgets = budgets(market.ample_budget(), BRIEF_BUDGETS);
    tracer.spend_each(
        &mut Searcher::new(&market, evaluator, options)?,
        problem,
        &budgets,
        brief_work(options) / 2,
    )?;
    tracer.finish()
}

/// From nothing to `most`. The steps grow, since the first money buys the most.
fn budgets(most: f64, steps: usize) -> Vec<f64> {
    (0..=steps)
        .map(|step| most * (step as f64 / steps as f64).powi(2))
        .collect()
}

/// The cheapest design for each of some bounds up to `highest`: [`trace`] with [`Sizing::Bound`].
pub fn frontier(model: &Model, highest: Option<f64>, options: &Options) -> Result<Frontier> {
    trace(
        model,
        &Question::for_target(Sizing::Bound, highest),
        options,
    )
}

/// The cheapest design for each of some true throughputs up to `highest`: [`trace`] with [`Sizing::Truth`].
pub fn frontier_exactly(
    model: &Model,
    highest: Option<f64>,
    options: &Options,
) -> Result<Frontier> {
    trace(
        model,
        &Question::for_target(Sizing::Truth, highest),
        options,
    )
}

struct Tracer<'a> {
    frontier: Frontier,
    warnings: Vec<Warning>,
    highest: Option<f64>,
    pace: Pace,
    judge: Judge<'a>,
    options: &'a Options,
}

impl<'a> Tracer<'a> {
    fn new(judge: Judge<'a>, net: &Net, exact: bool) -> Self {
        let Judge { model, options, .. } = judge;
        Self {
            frontier: Frontier {
                reference: net.reference().unwrap_or_default().into(),
                exact,
                baseline: None,
                objective: None,
                points: Vec::new(),
                warnings: Vec::new(),
            },
            warnings: Vec::from_iter(model.repeated_runs(net)),
            highest: None,
            pace: Pace::new(search_work(options)),
            judge,
            options,
        }
    }

    fn finish(mut self) -> Result<Frontier> {
        if self.frontier.exact {
            for design in &mut self.frontier.points {
                self.judge.rule_on(design)?;
                // The first point of a frontier of throughputs has nothing to meet.
                design.holds = design
                    .holds
                    .filter(|_| design.required.is_some() || design.aim.is_some());
            }
        } else {
            self.add_exact_throughputs()?;
        }
        let of_designs = self.frontier.points.iter().flat_map(|design| &design.notes);
        self.frontier.warnings = Warning::texts(self.warnings.iter().chain(of_designs));
        Ok(self.frontier)
    }

    /// Checks the designs for the bound, and solves their chains up to the first that is too large.
    fn add_exact_throughputs(&mut self) -> Result<()> {
        let mut evaluator = Evaluator::for_series(Effort::Brief, self.options);
        let mut are_small = true;
        for design in &mut self.frontier.points {
            let net = self.judge.net(design)?;
            are_small = are_small
                && design
                    .evaluate(&net, Engine::EXACT, &mut evaluator)?
                    .is_some();
        }
        Ok(())
    }

    fn trace_measure(&mut self, model: &Model, question: &Question, asked: Asked) -> Result<()> {
        let mut problem = asked.problem;
        problem.goals.extend(question.target.map(Goal::throughput));
        let market = Market::new(&asked.model, &asked.net)?;
        let mut most = question.budget;
        if problem.objective.is_none() {
            if most.is_none() {
                most = size(model, question, self.options)?.cost;
            }
            let first = problem.goals.remove(0);
            problem.least_flows.clear();
            if let Quantity::Measure(index) = first.quantity {
                self.judge.objective = Some(asked.model.blueprint.measures[index].value.clone());
            }
            problem.objective = Some(sizing::Objective {
                text: Some(asked.net.name_of(&first.quantity)),
                quantity: first.quantity,
                sense: first.sense,
            });
            // The other goals would forbid every cheaper design.
            problem.goals.clear();
            self.judge.goals.clear();
        }
        let budgets = budgets(
            most.filter(|&most| most > 0.0)
                .or(question.budget)
                .unwrap_or(market.ample_budget()),
            BUDGETS,
        );
        let quiet = self.options.shared_among(1);
        let mut evaluator = Evaluator::for_series(Effort::Search, &quiet);
        let mut searcher = Searcher::new(&market, &mut evaluator, &quiet)?;
        self.spend_each(
            &mut searcher,
            problem,
            &budgets,
            search_work(&quiet) / (BUDGETS as u64 * 2),
        )
    }

    /// Adds the best design for each budget.
    fn spend_each(
        &mut self,
        searcher: &mut Searcher,
        mut problem: Problem,
        budgets: &[f64],
        work: u64,
    ) -> Result<()> {
        self.frontier.objective = problem
            .objective
            .as_ref()
            .and_then(|objective| objective.text.clone());
        let mut last_failure = None;
        for (index, &budget) in budgets.iter().enumerate() {
            self.options.report("designs", index, Some(budgets.len()));
            if self.pace.skips(budgets.len() - 1 - index) {
                continue;
            }
            problem.budget = Some(budget);
            let outcome = searcher.solve(&problem, work);
            self.pace.note(searcher.simulated_work());
            match outcome {
                Ok(design) => self.frontier.add(design),
                Err(error) if error.kind().is_bad_input() => return Err(error),
                // A small budget may not reach the goals, or make the net stable.
                Err(error) => last_failure = Some(error),
            }
            if let Err(late) = self.options.check_time(|| "while tracing it".into()) {
                self.warnings
                    .push(Warning::FrontierEnded(late.message().into()));
                break;
            }
        }
        last_failure
            .filter(|_| self.frontier.points.is_empty())
            .map_or(Ok(()), Err)
    }

    fn trace_bound(&mut self, model: &Model, market: &Market) -> Result<()> {
        let evaluator = Evaluator::new(Effort::Brief, self.options);
        self.frontier.baseline = evaluator
            .steady_bound(&model.without_faults().net()?)?
            .finite();
        let relaxation = Relaxation::new(market, self.options)?;
        self.step_through(relaxation.highest_bound()?, |target, _| {
            relaxation.cheapest(target)
        })?;

        // Before the next unit pays, the cuts reach a corner that even steps would miss.
        for pair in self.frontier.points.clone().windows(2) {
            if let Some((cheaper, dearer)) = pair[0].cost.zip(pair[1].cost)
                && pair[0].marking != pair[1].marking
                && !pair[0].means.is_empty()
            {
                let mut corner = relaxation.spend(cheaper.midpoint(dearer))?;
                corner.budget = None;
                self.frontier.add(corner);
            }
        }
        Ok(())
    }

    fn trace_truth(&mut self, model: &Model, market: &Market) -> Result<()> {
        let baseline = throughput_without_faults(model, self.options)?;
        self.frontier.baseline = Some(baseline.interval().low);
        self.warnings.extend(baseline.warnings);
        let quiet = self.options.shared_among(1);
        let mut evaluator = Evaluator::for_series(Effort::Search, &quiet);
        let mut searcher = Searcher::new(market, &mut evaluator, &quiet)?;
        self.step_through(searcher.highest_bound()?, |target, pace| {
            let problem = Problem {
                goals: vec![Goal::throughput(target)],
                ..Problem::default()
            };
            let outcome = searcher.solve(&problem, search_work(&quiet) / WORK_SHARE);
            pace.note(searcher.simulated_work());
            outcome
        })
    }

    /// Adds the cheapest design for each step up to the highest throughput. None is above `reachable`.
    fn step_through(
        &mut self,
        reachable: f64,
        mut cheapest: impl FnMut(f64, &mut Pace) -> Result<Design>,
    ) -> Result<()> {
        let mut present = cheapest(0.0, &mut self.pace)?;
        let low = self.frontier.throughput(&present);
        let baseline = self.frontier.baseline.unwrap_or(f64::INFINITY);
        let high = self
            .highest
            .unwrap_or(BEYOND_BASELINE * baseline.max(low))
            .min(reachable);
        if !(low + high).is_finite() {
            return Err(error!(
                NotApplicable,
                "the net has no bound, so there is no range of throughputs to price"
            )
            .with_help("add --exact"));
        }
        present.target = low;
        present.required = None;
        self.frontier.add(present);

        let step = |step: usize| low + (high - low) * step as f64 / STEPS as f64;
        let mut targets: Vec<f64> = (1..=STEPS).map(step).collect();
        if baseline < high {
            targets.push(baseline);
            targets.sort_by(f64::total_cmp);
        }
        for (index, &target) in targets.iter().enumerate() {
            self.options.report("designs", index, Some(targets.len()));
            let last = self.frontier.points.last();
            if last.is_some_and(|last| reaches(self.frontier.throughput(last), target)) {
                continue;
            }
            if self.pace.skips(targets.len() - 1 - index) {
                continue;
            }
            match cheapest(target, &mut self.pace) {
                Ok(design) => self.frontier.add(design),
                Err(error) if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Limit) => {
                    self.warnings
                        .push(Warning::FrontierEnded(error.message().into()));
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl Frontier {
    /// Adds a design, and keeps only those that are better than every cheaper one.
    fn add(&mut self, design: Design) {
        let mut points = std::mem::take(&mut self.points);
        points.push(design);
        points.sort_by(|a, b| {
            let by_price = a.cost.unwrap_or(0.0).total_cmp(&b.cost.unwrap_or(0.0));
            by_price.then(self.worth(b).total_cmp(&self.worth(a)))
        });
        points.dedup_by(|dearer, cheaper| {
            // Rounding sets bounds apart that are the same.
            !self.exact && reaches(self.worth(cheaper), self.worth(dearer))
                || self.worth(cheaper) >= self.worth(dearer)
        });
        self.points = points;
    }

    /// What a design is known to reach, with the sign that makes more better.
    fn worth(&self, design: &Design) -> f64 {
        match (&design.aim, design.objective) {
            (Some((_, Sense::Lower)), Some(value)) => {
                -design.simulated_objective.map_or(value, |found| found.high)
            }
            (_, Some(value)) => design.simulated_objective.map_or(value, |found| found.low),
            _ => self.throughput(design),
        }
    }

    /// What a design is known to reach, in the terms of this frontier.
    pub(crate) fn throughput(&self, design: &Design) -> f64 {
        if self.exact {
            design
                .exact
                .or(design.simulated.map(|estimate| estimate.low))
                .unwrap_or(0.0)
        } else {
            design.bound.unwrap_or(f64::INFINITY)
        }
    }
}
