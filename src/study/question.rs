//! The one way to ask what to buy.

use super::baseline::{bound_without_faults, throughput_without_faults};
use crate::base::{Options, Result, error};
use crate::evaluate::{Effort, Engine, Evaluator, Request};
use crate::model::Model;
use crate::net::{Net, Quantity};
use crate::sizing::{self, Design, Goal, Market, Objective, Problem, Relaxation, Searcher, Sense};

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
    /// The throughput to reach. By default it is that of the model without its faults.
    pub target: Option<f64>,
    /// In the place of a target: the money for which the throughput is to be as high as possible.
    pub budget: Option<f64>,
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
        if self.budget.is_some() && self.target.is_some() {
            return Err(error!(
                Argument,
                "a question has a target or a budget, not both"
            ));
        }
        if self.budget.is_some() && self.sizing == Sizing::Assignment {
            return Err(error!(
                Argument,
                "resource assignment knows no prices, so it takes no budget"
            ));
        }
        Ok(())
    }
}

/// The best design for a question. If a limit ends the search, it is the best so far, and says so.
pub fn size(model: &Model, question: &Question, options: &Options) -> Result<Design> {
    question.check()?;
    let net = model.net()?;
    let mut design = match question.sizing {
        Sizing::Assignment | Sizing::Bound => checked_by_chain(model, &net, question, options)?,
        Sizing::Truth => by_truth(model, &net, question, options)?,
    };
    if let Some(warning) = model.repeated_runs(&net) {
        design.warn(warning);
    }
    Ok(design)
}

/// The design for the bound, with nothing known of its true throughput. `net` is the model's.
pub(super) fn by_bound(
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
    let market = Market::new(net);
    let relaxation = Relaxation::new(&market, options)?;
    match question.budget {
        Some(budget) => relaxation.spend(budget),
        None => relaxation.cheapest(target()?),
    }
}

/// The design for the bound, with its true throughput if its chain is small.
fn checked_by_chain(
    model: &Model,
    net: &Net,
    question: &Question,
    options: &Options,
) -> Result<Design> {
    let mut design = by_bound(model, net, question, options)?;
    let mut evaluator = Evaluator::new(Effort::Brief, options);
    let throughput = design.evaluate(net, Engine::EXACT, &mut evaluator)?;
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

fn by_truth(model: &Model, net: &Net, question: &Question, options: &Options) -> Result<Design> {
    let mut problem = Problem::default();
    let mut warnings = Vec::new();
    if question.budget.is_some() {
        problem.budget = question.budget;
        problem.objective = Some(Objective {
            quantity: Quantity::Throughput,
            sense: Sense::Higher,
        });
    } else if let Some(target) = question.target {
        problem.goals.push(Goal::throughput(target));
    } else {
        let baseline = throughput_without_faults(model, options)?;
        problem.goals.push(Goal::to_restore(&baseline));
        warnings = baseline.warnings;
    }
    let market = Market::new(net);
    let mut evaluator = Evaluator::for_series(Effort::Search, options);
    let mut design =
        Searcher::new(&market, &mut evaluator, options)?.solve(&problem, search_work(options))?;
    for warning in warnings {
        design.warn(warning);
    }
    Ok(design)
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
