//! The one way to ask what to buy.

use super::baseline::{arrivals, bound_without_faults, throughput_without_faults};
use super::goals::Asked;
use super::verdict::Judge;
use crate::base::{Options, Result, Warning, error};
use crate::evaluate::{Effort, Engine, Evaluator, Request};
use crate::model::Model;
use crate::net::{Formula, Net, Quantity};
use crate::sizing::{self, Design, Goal, Market, Relaxation, Searcher, Sense};

/// The work of the search for a design that is only recommended: a second or two.
const BRIEF_WORK: u64 = 25_000_000;

/// The work of a search unless [`Options::max_firings`] sets it: a minute or two.
const SEARCH_WORK: u64 = 2_000_000_000;

/// What a design is to achieve. [`size`] answers it, and [`trace`](crate::trace) shows the designs up to it.
///
/// ```
/// use petribound::{Proof, Question, Sizing};
///
/// let mut question = Question::new(Sizing::Truth);
/// question.target = Some(0.45);
/// let design = petribound::size(&petribound::load("nets/router.pn")?, &question, &Default::default())?;
/// assert_eq!((design.marking["threads"], design.proof), (3, Some(Proof::Optimal)));
/// # Ok::<(), petribound::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question {
    /// How designs are judged.
    pub sizing: Sizing,
    /// The throughput to reach. If nothing else is asked, it is by default that of the model without its faults.
    pub target: Option<f64>,
    /// The most that a design may cost. Without an objective, the throughput is then to be as high as possible.
    pub budget: Option<f64>,
    /// What a design must meet beside the model's own goals, each such as `unavail <= 1e-5`. With any goal or an
    /// objective, designs are judged by their true figures whatever `sizing` says, unless that is `Assignment`.
    pub goals: Vec<Formula>,
    /// What is to be as good as the budget allows. Without one, the answer is the cheapest design.
    pub objective: Option<Objective>,
}

/// A measure that is to be as low or as high as possible.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Objective {
    /// Less is better.
    Minimize(Formula),
    /// More is better.
    Maximize(Formula),
}

/// How the designs for a [`Question`] are judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sizing {
    /// By their bound and their number of units, whatever the prices: the paper's algorithm 1.
    Assignment,
    /// By their bound and their price: the paper's integer program. Restoring the bound need not restore the
    /// throughput, so a design whose chain is small is also solved exactly: see [`Design::holds`].
    Bound,
    /// By their true figures and their price. [`Design::proof`] says whether the answer is the best of all.
    ///
    /// A design whose chain is too large is judged by simulation, and must have its whole 95% interval at or above
    /// the target in a run of its own. [`Options::max_firings`] limits the work of the whole search.
    Truth,
}

impl Question {
    /// The question of how to win back what the faults cost.
    pub fn new(sizing: Sizing) -> Self {
        Self {
            sizing,
            target: None,
            budget: None,
            goals: Vec::new(),
            objective: None,
        }
    }

    pub(super) fn for_target(sizing: Sizing, target: Option<f64>) -> Self {
        Self {
            target,
            ..Self::new(sizing)
        }
    }

    fn for_budget(sizing: Sizing, budget: f64) -> Self {
        Self {
            budget: Some(budget),
            ..Self::new(sizing)
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.target.map(sizing::check_target).transpose()?;
        self.budget.map(sizing::check_budget).transpose()?;
        if self.budget.is_some() && self.target.is_some() && self.objective.is_none() {
            return Err(error!(
                Argument,
                "a budget alone buys the highest throughput; to give a target too, add an objective with --minimize or --maximize"
            ));
        }
        let is_priced = self.budget.is_some() || self.objective.is_some() || !self.goals.is_empty();
        if is_priced && self.sizing == Sizing::Assignment {
            return Err(error!(
                Argument,
                "resource assignment is for a throughput alone, with no budget, goal or objective"
            ));
        }
        Ok(())
    }

    /// The judge of the designs that answer it.
    pub(super) fn judge<'a>(&self, model: &'a Model, options: &'a Options) -> Judge<'a> {
        let objective = self.objective.clone();
        Judge {
            goals: [&model.blueprint.goals[..], &self.goals].concat(),
            objective: objective
                .map(|(Objective::Minimize(value) | Objective::Maximize(value))| value),
            ..Judge::without_goals(model, options)
        }
    }

    /// Whether it asks more than a bound can answer.
    pub(super) fn needs_truth(&self, model: &Model) -> bool {
        let has_goals = !self.goals.is_empty() || !model.blueprint.goals.is_empty();
        self.sizing == Sizing::Truth
            || self.sizing == Sizing::Bound && (has_goals || self.objective.is_some())
    }
}

/// The best design for a question. If a limit ends the search, it is the best so far, and says so.
pub fn size(model: &Model, question: &Question, options: &Options) -> Result<Design> {
    question.check()?;
    let net = model.net()?;
    let mut design = if question.needs_truth(model) {
        let mut evaluator = Evaluator::for_series(Effort::Search, options);
        by_truth(
            model,
            question,
            None,
            &mut evaluator,
            search_work(options),
            options,
        )?
    } else {
        checked_by_chain(model, &net, question, options)?
    };
    if let Some(warning) = model.repeated_runs(&net) {
        design.warn(warning);
    }
    Ok(design)
}

/// The design for the bound, with nothing known of its true throughput, and its net. `net` is the model's.
pub(super) fn by_bound(
    model: &Model,
    net: &Net,
    question: &Question,
    options: &Options,
) -> Result<(Design, Net)> {
    let design = propose_by_bound(model, net, question, options)?;
    let sized = Judge::without_goals(model, options).net(&design)?;
    Ok((design, sized))
}

fn propose_by_bound(
    model: &Model,
    net: &Net,
    question: &Question,
    options: &Options,
) -> Result<Design> {
    let target = || {
        question
            .target
            .map_or_else(|| bound_without_faults(model, options), Ok)
    };
    if question.sizing == Sizing::Assignment {
        return sizing::assign(net, target()?, options);
    }
    let market = Market::of_nodes(net);
    let relaxation = Relaxation::new(&market, options)?;
    let mut design = match question.budget {
        Some(budget) => relaxation.spend(budget)?,
        None => relaxation.cheapest(target()?)?,
    };
    if !net.parameters.is_empty() {
        let names = net
            .parameters
            .iter()
            .map(|parameter| parameter.name.to_string());
        design.warn(Warning::ParametersKept(names.collect()));
    }
    Ok(design)
}

/// The design for the bound, with its true throughput if its chain is small.
fn checked_by_chain(
    model: &Model,
    net: &Net,
    question: &Question,
    options: &Options,
) -> Result<Design> {
    let (mut design, sized) = by_bound(model, net, question, options)?;
    design.allow_for_growth(&sized, options)?;
    let mut evaluator = Evaluator::new(Effort::Brief, options);
    let throughput = design.evaluate(&sized, Engine::EXACT, &mut evaluator)?;
    let mut goal = question.target.map(Goal::throughput);
    if goal.is_none() && question.budget.is_none() && throughput.is_some() {
        let baseline = model.without_faults().net()?;
        let baseline = evaluator.evaluate(&baseline, Request::throughput(Engine::EXACT))?;
        goal = baseline.figure().map(Goal::to_restore);
    }
    if let Some(goal) = goal {
        design.judge(&goal, throughput.as_ref());
    }
    Ok(design)
}

/// The cheapest design that a brief search finds for the model's goals, and for `target` if there is one. With
/// neither, it is for `restored`: the throughput without the faults. The evaluator may have seen the net already.
pub(super) fn recommend(
    model: &Model,
    target: Option<f64>,
    restored: Option<Goal>,
    evaluator: &mut Evaluator,
    options: &Options,
) -> Result<Design> {
    let question = Question::for_target(Sizing::Truth, target);
    by_truth(
        model,
        &question,
        restored,
        evaluator,
        brief_work(options),
        options,
    )
}

/// `restored` is the default goal, if the caller knows it.
fn by_truth(
    model: &Model,
    question: &Question,
    restored: Option<Goal>,
    evaluator: &mut Evaluator,
    work: u64,
    options: &Options,
) -> Result<Design> {
    let judge = question.judge(model, options);
    let Asked {
        model,
        net,
        mut problem,
    } = Asked::new(model, question)?;
    problem.goals.extend(question.target.map(Goal::throughput));
    if problem.budget.is_some() {
        problem.objective.get_or_insert(highest_throughput());
    }
    let mut warnings = Vec::new();
    if problem.criteria().next().is_none() {
        if arrivals(&net, options)?.is_some() {
            // Every design that keeps up has the same throughput, so the bound finds the cheapest.
            return Ok(by_bound(&model, &net, &Question::new(Sizing::Bound), options)?.0);
        }
        problem.goals.push(match restored {
            Some(goal) => goal,
            None => {
                let baseline = throughput_without_faults(&model, options)?;
                warnings.clone_from(&baseline.warnings);
                Goal::to_restore(&baseline)
            }
        });
    }
    let market = Market::new(&model, &net)?;
    let mut searcher = Searcher::new(&market, evaluator, options)?;
    searcher.seeks_limits = work > BRIEF_WORK;
    let mut design = searcher.solve(&problem, work)?;
    judge.rule_on(&mut design)?;
    for warning in warnings {
        design.warn(warning);
    }
    Ok(design)
}

pub(super) fn highest_throughput() -> sizing::Objective {
    sizing::Objective {
        text: None,
        quantity: Quantity::Throughput,
        sense: Sense::Higher,
    }
}

pub(super) fn brief_work(options: &Options) -> u64 {
    options.max_firings.unwrap_or(BRIEF_WORK)
}

pub(super) fn search_work(options: &Options) -> u64 {
    options.max_firings.unwrap_or(SEARCH_WORK)
}

/// The fewest extra resources with which the bound reaches `target`: [`size`] with [`Sizing::Assignment`].
pub fn assign(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    size(
        model,
        &Question::for_target(Sizing::Assignment, target),
        options,
    )
}

/// The cheapest design whose bound reaches `target`: [`size`] with [`Sizing::Bound`].
pub fn optimize(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    size(model, &Question::for_target(Sizing::Bound, target), options)
}

/// The cheapest design whose true throughput reaches `target`: [`size`] with [`Sizing::Truth`].
pub fn optimize_exactly(model: &Model, target: Option<f64>, options: &Options) -> Result<Design> {
    size(model, &Question::for_target(Sizing::Truth, target), options)
}

/// The design with the highest bound that `budget` pays for: [`size`] with [`Sizing::Bound`].
pub fn spend(model: &Model, budget: f64, options: &Options) -> Result<Design> {
    size(model, &Question::for_budget(Sizing::Bound, budget), options)
}

/// The design with the highest true throughput that `budget` pays for: [`size`] with [`Sizing::Truth`].
pub fn spend_exactly(model: &Model, budget: f64, options: &Options) -> Result<Design> {
    size(model, &Question::for_budget(Sizing::Truth, budget), options)
}
