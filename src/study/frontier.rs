//! What each throughput costs.

use serde::Serialize;

use super::baseline::throughput_without_faults;
use super::question::search_work;
use super::{Question, Sizing, size};
use crate::base::{ErrorKind, Options, Result, Warning, error};
use crate::evaluate::{Effort, Engine, Evaluator};
use crate::model::Model;
use crate::net::Net;
use crate::sizing::{Design, Goal, Market, Problem, Relaxation, Searcher, reaches};

/// Unless the question says how far, the frontier goes to this many times the throughput without the faults.
const BEYOND_BASELINE: f64 = 1.5;

/// Each design has this share of a search's work. It needs less, since it starts from all those before it.
const WORK_SHARE: u64 = 8;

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
    /// The designs, the cheapest first. Each is faster than the one before.
    pub points: Vec<Design>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// The cheapest design for each of some throughputs, from the present one up to the question's target, or to what
/// its budget buys. By default that is half as much again as without the faults, or all that is for sale.
pub fn trace(model: &Model, question: &Question, options: &Options) -> Result<Frontier> {
    question.check()?;
    let highest = match question.budget {
        Some(_) => Some(size(model, question, options)?.target),
        None => question.target,
    };
    let net = model.net()?;
    let market = Market::new(&net);
    let mut tracer = Tracer {
        frontier: Frontier {
            reference: net.reference().unwrap_or_default().into(),
            exact: question.sizing == Sizing::Truth,
            baseline: None,
            points: Vec::new(),
            warnings: Vec::new(),
        },
        warnings: Vec::from_iter(model.repeated_runs(&net)),
        highest,
        options,
    };
    match question.sizing {
        Sizing::Assignment => {
            return Err(error!(
                Argument,
                "resource assignment knows no prices, so it has no frontier"
            ));
        }
        Sizing::Bound => tracer.trace_bound(model, &market)?,
        Sizing::Truth => tracer.trace_truth(model, &market)?,
    }
    let Tracer {
        mut frontier,
        warnings,
        ..
    } = tracer;
    let of_designs = frontier.points.iter().flat_map(|design| &design.notes);
    frontier.warnings = Warning::texts(warnings.iter().chain(of_designs));
    Ok(frontier)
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
    options: &'a Options,
}

impl Tracer<'_> {
    fn trace_bound(&mut self, model: &Model, market: &Market) -> Result<()> {
        let mut evaluator = Evaluator::for_series(Effort::Brief, self.options);
        self.frontier.baseline = evaluator.bound(&model.without_faults().net()?)?.finite();
        let relaxation = Relaxation::new(market, self.options)?;
        self.step_through(relaxation.highest_bound()?, |target| {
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
        self.frontier.solve_chains(market.net, &mut evaluator)
    }

    fn trace_truth(&mut self, model: &Model, market: &Market) -> Result<()> {
        let baseline = throughput_without_faults(model, self.options)?;
        self.frontier.baseline = Some(baseline.interval().low);
        self.warnings.extend(baseline.warnings);
        let quiet = self.options.shared_among(1);
        let mut evaluator = Evaluator::for_series(Effort::Search, &quiet);
        let mut searcher = Searcher::new(market, &mut evaluator, &quiet)?;
        self.step_through(searcher.highest_bound()?, |target| {
            let problem = Problem {
                goals: vec![Goal::throughput(target)],
                ..Problem::default()
            };
            searcher.solve(&problem, search_work(&quiet) / WORK_SHARE)
        })
    }

    /// Adds the cheapest design for each step up to the highest throughput. None is above `reachable`.
    fn step_through(
        &mut self,
        reachable: f64,
        mut cheapest: impl FnMut(f64) -> Result<Design>,
    ) -> Result<()> {
        let mut present = cheapest(0.0)?;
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
        present.holds = None;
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
            match cheapest(target) {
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
    /// Adds a design, and keeps only those that are faster than every cheaper one.
    fn add(&mut self, design: Design) {
        let mut points = std::mem::take(&mut self.points);
        points.push(design);
        points.sort_by(|a, b| {
            let by_price = a.cost.unwrap_or(0.0).total_cmp(&b.cost.unwrap_or(0.0));
            by_price.then(self.throughput(b).total_cmp(&self.throughput(a)))
        });
        points
            .dedup_by(|dearer, cheaper| reaches(self.throughput(cheaper), self.throughput(dearer)));
        self.points = points;
    }

    /// Adds the exact throughputs, up to the first design whose chain is too large.
    fn solve_chains(&mut self, net: &Net, evaluator: &mut Evaluator) -> Result<()> {
        for design in &mut self.points {
            if design.evaluate(net, Engine::EXACT, evaluator)?.is_none() {
                break;
            }
        }
        Ok(())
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
