//! The search for the best design by its true figures.
//!
//! | Step | Module | What it does |
//! |---|---|---|
//! | 0 | [`guide`] | Where designs must be simulated, lets the approximation do the next three steps |
//! | 1 | [`start`] | Finds some design that meets the goals |
//! | 2 | [`descent`] | Follows local models of the figures to a better one |
//! | 3 | [`exchange`] | Gives up or swaps single purchases |
//! | 2, 3 | [`sampling`] | Takes their place where designs are simulated: fits all the runs, and picks the next |
//! | 4 | [`proof`] | Rules out every design on its [`agenda`] that could be better |
//! | 5 | [`likely`] | Without a proof, rules out cheaper designs by assuming that more never hurts |
//! | 6 | [`verdict`] | Confirms the best design, and says what is known of it |
//!
//! Every step proposes designs through [`Search::try_design`], which keeps the best. So a limit may end the search
//! anywhere, and the answer is the best design so far.

mod agenda;
mod descent;
mod directions;
mod edge;
mod exchange;
mod failure;
mod guide;
mod headroom;
mod kriging;
mod likely;
mod limit;
mod merit;
mod metamodel;
mod proof;
mod sampling;
mod start;
mod surface;
mod trend;
mod trial;
mod verdict;

use std::rc::Rc;

use super::market::{Amounts, Range};
use super::{Design, LikelyLimit, Market, Problem, Relaxation};
use crate::base::{ErrorKind, Limit, Options, Result, error, unless_limited};
use crate::evaluate::{Engine, Evaluator, IsEnough};
use merit::Merit;
use trial::{Trial, Trials};

/// A linear program takes as long as this many simulated firings for each node of the net.
const PROGRAM_WORK: u64 = 400;

/// Until a design meets the goals, the search may do this much more work, or three times its own if that is less.
/// Any design is worth more than a better one.
const MOST_CREDIT: u64 = 75_000_000;

/// The work for a proof, unless the user set the limit: a few seconds. One that needs more seldom ends at all.
const PROOF_WORK: u64 = 200_000_000;

/// A design that misses the goals by less than this margin, a step or two of a frontier, is a good start.
const NEAR: f64 = 0.1;

/// The relaxation is asked for this share less than the target, so that its own tolerance cannot rule out a design
/// that only just holds.
const RELAXATION_SLACK: f64 = 1e-6;

/// Solves problems on one market. They must all have the same criteria, since it remembers every design's figures.
pub(crate) struct Searcher<'a> {
    /// `None` if the prices give no linear program, as those of parameters never do.
    relaxation: Option<Relaxation<'a>>,
    trials: Trials<'a>,
    options: &'a Options,
    /// Whether a few seconds more go into lower limits for a design that is not proven optimal.
    pub seeks_limits: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(
        market: &'a Market<'a>,
        evaluator: &'a mut Evaluator,
        options: &'a Options,
    ) -> Result<Self> {
        let relaxation = Relaxation::new(market, options)?;
        let is_valid = !market.has_parameters() && relaxation.require_linear().is_ok();
        Ok(Self {
            relaxation: is_valid.then_some(relaxation),
            trials: Trials::new(market, evaluator, Engine::TRUE, options.seed),
            options,
            seeks_limits: false,
        })
    }

    /// The bound with everything bought, or infinity if that is not known.
    pub fn highest_bound(&self) -> Result<f64> {
        self.relaxation
            .as_ref()
            .map_or(Ok(f64::INFINITY), Relaxation::highest_bound)
    }

    /// The work of all its searches so far, if any design had to be simulated.
    pub fn simulated_work(&self) -> Option<u64> {
        let evaluator = &self.trials.evaluator;
        evaluator.has_simulated().then(|| evaluator.work())
    }

    /// The best design that `work` finds. Work is counted in simulated firings, or what takes as long.
    pub fn solve(&mut self, problem: &Problem, work: u64) -> Result<Design> {
        let mut search = Search::new(
            self.relaxation.as_ref(),
            &mut self.trials,
            problem,
            work,
            self.options,
        );
        let mut ending = match search.run() {
            Ok(true) => Ending::Proven,
            Ok(false) => Ending::Open,
            Err(error) if error.kind() == ErrorKind::Limit => {
                Ending::Stopped(error.limit().unwrap_or(Limit::Work))
            }
            Err(error) => return Err(error),
        };
        if let Some((price, _)) = search.cheapest_beyond_the_market() {
            search.lower_limit = search.lower_limit.min(price);
            if ending == Ending::Proven {
                ending = Ending::Open;
            }
        } else if self.seeks_limits && ending != Ending::Proven && !self.options.is_past_deadline()
        {
            if search.is_simulated() {
                unless_limited(search.raise_lower_limit())?;
            }
            search.find_likely_limit()?;
        }
        search.conclude(ending)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// Every better design was ruled out.
    Proven,
    /// The search found nothing more to try, but has no proof.
    Open,
    Stopped(Limit),
}

/// The state of the search for one problem.
struct Search<'a, 's> {
    market: &'a Market<'a>,
    relaxation: Option<&'s Relaxation<'s>>,
    trials: &'s mut Trials<'a>,
    options: &'s Options,
    problem: &'s Problem,
    /// The work that it was given, and the evaluator's count at which that is used up.
    work: u64,
    work_limit: u64,
    /// The design of the highest merit so far. It need not meet the goals.
    best: Option<Rc<Trial>>,
    /// The designs that met the goals and were the best in their time, in that order.
    accepted: Vec<Rc<Trial>>,
    /// Every cheaper design misses the goals.
    lower_limit: f64,
    /// The same, on a further assumption.
    likely_limit: Option<LikelyLimit>,
    /// What simulation has shown of the approximation's error in each goal, if that is the cheaper judge of designs.
    corrections: Vec<guide::Correction>,
    /// Whether some designs were dropped without a proof.
    has_guessed: bool,
}

impl<'a, 's> Search<'a, 's> {
    fn new(
        relaxation: Option<&'s Relaxation<'s>>,
        trials: &'s mut Trials<'a>,
        problem: &'s Problem,
        work: u64,
        options: &'s Options,
    ) -> Self {
        Self {
            market: trials.market,
            relaxation,
            work_limit: trials.evaluator.work().saturating_add(work),
            trials,
            options,
            problem,
            work,
            best: None,
            accepted: Vec::new(),
            lower_limit: 0.0,
            likely_limit: None,
            corrections: Vec::new(),
            has_guessed: false,
        }
    }

    /// Finds a design and improves it.
    fn explore(&mut self) -> Result<()> {
        for trial in self.trials.exact() {
            self.consider(&trial);
        }
        if self.is_nearly_met() {
            self.improve()?;
            if self.has_design() {
                return Ok(());
            }
        }
        self.start()?;
        self.improve()?;
        if !self.has_design() && !self.is_simulated() {
            // Some goals answer only to several purchases together.
            self.oversize(None, true)?;
            self.improve()?;
        }
        Ok(())
    }

    /// Whether a chain that was solved for an earlier problem only just misses the goals. Its slopes then lead to a far
    /// cheaper design than more of everything does.
    fn is_nearly_met(&self) -> bool {
        let is_near = |best: &Rc<Trial>| {
            best.throughput().is_some_and(|figure| figure.is_exact())
                && self.merit(best).shortfall < NEAR
        };
        self.problem.objective.is_none() && self.best.as_ref().is_some_and(is_near)
    }

    /// Returns whether the outcome is proven.
    fn run(&mut self) -> Result<bool> {
        self.bound_the_price()?;
        if !self.follow_approximation()? {
            self.explore()?;
        }
        if self.is_simulated() {
            return Ok(false);
        }
        let mut proof_work = self.options.max_firings.unwrap_or(PROOF_WORK);
        if !self.has_design() {
            // Much more of everything did not do, so only a small market can still be settled.
            proof_work = proof_work.min(self.work / 50);
        }
        self.work_limit = self
            .work_limit
            .min(self.trials.evaluator.work().saturating_add(proof_work));
        self.prove()
    }

    /// Goes on until no design near the best is better.
    fn improve(&mut self) -> Result<()> {
        self.improve_exact()?;
        if self.is_simulated() {
            self.improve_simulated()?;
            // A cheaper design may have a chain that is small enough.
            self.improve_exact()?;
        }
        Ok(())
    }

    fn improve_exact(&mut self) -> Result<()> {
        loop {
            self.descend()?;
            if self.is_simulated() {
                return Ok(());
            }
            if self.is_unbeatable() || !(self.exchange()? || self.scan_times()?) {
                return self.trim_times();
            }
        }
    }

    /// Evaluates a design, as far as is needed to tell whether it is the best so far.
    fn try_design(&mut self, amounts: &[f64]) -> Result<Rc<Trial>> {
        let best = self.accepted.last().cloned();
        let problem = self.problem;
        self.evaluate(amounts, &|figures| {
            merit::is_decided(problem, figures, best.as_deref())
        })
    }

    /// Evaluates a design at the full precision.
    fn measure_design(&mut self, amounts: &[f64]) -> Result<Rc<Trial>> {
        self.evaluate(amounts, &|_| false)
    }

    fn evaluate(&mut self, amounts: &[f64], is_enough: IsEnough) -> Result<Rc<Trial>> {
        self.check_limits()?;
        self.report_progress();
        let trial = self
            .trials
            .get(amounts, self.problem, is_enough, self.work)?;
        self.consider(&trial);
        Ok(trial)
    }

    fn consider(&mut self, trial: &Rc<Trial>) {
        let merit = self.merit(trial);
        // A stiff design that misses is a poor place to go on from, since its neighbours would be simulated too.
        let is_astray = |trial: &Trial| trial.is_stiff && !self.merit(trial).is_acceptable();
        let is_better = |best: &Rc<Trial>| {
            if is_astray(trial) && best.is_exact() || is_astray(best) && trial.is_exact() {
                trial.is_exact()
            } else {
                merit.beats(&self.merit(best))
            }
        };
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some(trial.clone());
            if merit.is_acceptable() {
                self.accepted.push(trial.clone());
                self.report_progress();
            }
        }
    }

    fn report_progress(&self) {
        let best_cost = self.accepted.last().map(|best| best.price);
        self.options.report_search(self.trials.len(), best_cost);
    }

    fn merit(&self, trial: &Trial) -> Merit {
        Merit::of(trial, self.problem, self.market)
    }

    fn has_design(&self) -> bool {
        !self.accepted.is_empty()
    }

    fn is_simulated(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.is_simulated())
    }

    /// Whether the best design meets the goals at the lowest price that could, and takes nothing free.
    fn is_unbeatable(&self) -> bool {
        let merit = self.accepted.last().map(|best| self.merit(best));
        self.problem.objective.is_none()
            && merit.is_some_and(|merit| merit.price <= self.lower_limit && merit.free == 0.0)
    }

    /// The price above which no design is of interest.
    fn price_limit(&self) -> f64 {
        match self.accepted.last() {
            Some(best) if self.problem.objective.is_none() => best.price,
            _ => self.problem.spending_limit(),
        }
    }

    /// The price from which parameters put more of some node on sale than the market has, and that node, if such a
    /// design could be of interest. The search never visits those, so it proves nothing of them.
    fn cheapest_beyond_the_market(&self) -> Option<(f64, &str)> {
        let trials = self.trials.all();
        let beyond = trials.filter_map(|trial| Some((trial.price, trial.unoffered.as_deref()?)));
        beyond
            .filter(|&(price, _)| price < self.price_limit())
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn check_limits(&self) -> Result<()> {
        self.options
            .check_time(|| "while searching for a design".into())?;
        let credit = if self.has_design() {
            0
        } else {
            self.work.saturating_mul(3).min(MOST_CREDIT)
        };
        if self.trials.evaluator.work() >= self.work_limit.saturating_add(credit) {
            return Err(error!(Limit, "the search has done all its work").by(Limit::Work));
        }
        Ok(())
    }

    /// The throughput below which no design is of interest.
    fn needed_throughput(&self) -> Option<f64> {
        let reached = self
            .accepted
            .last()
            .filter(|_| self.problem.maximises_throughput());
        let reached = reached
            .and_then(|best| best.throughput())
            .map(|figure| figure.interval().low);
        reached
            .into_iter()
            .chain(self.least_throughput())
            .reduce(f64::max)
    }

    /// The reference throughput that a design must have to meet the goals, or to keep up with its arrivals.
    fn least_throughput(&self) -> Option<f64> {
        let mut least = Vec::from_iter(self.problem.target());
        if let Some(relaxation) = self.relaxation {
            least.extend(relaxation.arrivals());
            for implied in &self.problem.least_flows {
                let flow = implied.law.flow_for(self.problem.goals[implied.goal].limit);
                least.extend(
                    relaxation
                        .visit_ratio(implied.transition)
                        .map(|ratio| flow / ratio),
                );
            }
        }
        least.into_iter().reduce(f64::max)
    }

    /// A price that every design in the range has at least, if it has the throughput `target`, and a design at
    /// about that price. `None` if the bound rules out the whole range.
    fn relax(&mut self, target: Option<f64>, range: &Range) -> Result<Option<(f64, Amounts)>> {
        self.check_limits()?;
        let corner = (self.market.price(&range.low), range.low.clone());
        let Some((relaxation, target)) = self.relaxation.zip(target) else {
            return Ok(Some(corner));
        };
        let net = self.market.net;
        let nodes = net.places.len() + net.transitions.len();
        self.trials.evaluator.add_work(PROGRAM_WORK * nodes as u64);
        match relaxation.buy(target * (1.0 - RELAXATION_SLACK), range) {
            Ok(purchase) => Ok(purchase.map(|purchase| {
                let price = purchase
                    .open_from
                    .unwrap_or(self.market.price(&purchase.amounts));
                (price, purchase.amounts)
            })),
            Err(error) if error.kind() == ErrorKind::NoConvergence => Ok(Some(corner)),
            Err(error) => Err(error),
        }
    }
}
