//! The designs that have been evaluated.

use std::rc::Rc;

use indexmap::IndexMap;

use crate::base::{ErrorKind, Limit, Result};
use crate::evaluate::{Engine, Evaluator, Figure, IsEnough, Request, Run};
use crate::net::{Net, Quantity};
use crate::sizing::market::Amounts;
use crate::sizing::offer::Rounding;
use crate::sizing::{Market, Problem};

/// Building a design's net and looking it up take as long as this many simulated firings for each node.
const LOOKUP_WORK: u64 = 20;

/// One simulation may take this share of the search's work, so that a few dozen designs can be compared.
const RUNS_PER_SEARCH: f64 = 24.0;

/// But however brief the search, a design may have this many firings: rare faults need them to settle at all.
const LEAST_RUN: u64 = 100_000_000;

/// A pilot run gives up no sooner than after a second or so, nor, for an objective, before this part of the work.
const LEAST_PATIENCE: u64 = 10_000_000;
const PILOTS_PER_SEARCH: u64 = 4;

/// Where simulation is cheap, it is made so much closer than the precision that the work pays for about this many
/// designs, but no more than ten times. A design must pass with its whole interval, so a wide one costs money.
const CHEAP_RUNS: f64 = 1000.0;
const CLOSEST: f64 = 0.1;

/// A design with its figures.
pub(super) struct Trial {
    pub amounts: Amounts,
    pub price: f64,
    pub outcome: Outcome,
    /// A node of which its parameters put more on sale than the search can buy.
    pub unoffered: Option<String>,
    /// Whether only its rates kept it from being solved exactly.
    pub is_stiff: bool,
    /// Whether its simulation stopped early, because it had decided what was asked at the time.
    is_rough: bool,
    /// Whether it was picked before its simulation, which therefore does not flatter it.
    pub is_confirmed: bool,
    /// The share of the precision that its simulation aimed for.
    closeness: f64,
    /// What its evaluation took, in simulated firings.
    pub work: u64,
}

pub(super) enum Outcome {
    /// One for each criterion of the problem, and then the reference throughput.
    Figures(Vec<Figure>),
    /// Means of 0 have closed a loop that takes no time. It is no design, but the limit of ever faster ones.
    StopsTime,
    /// A requirement of the model rules it out.
    Forbidden,
    /// No engine could tell: it can deadlock, is not stable, or does not settle.
    Unknown(crate::base::Error),
}

impl Trial {
    pub fn figures(&self) -> Option<&[Figure]> {
        match &self.outcome {
            Outcome::Figures(figures) => Some(figures),
            _ => None,
        }
    }

    pub fn throughput(&self) -> Option<&Figure> {
        self.figures()?.last()
    }

    /// Whether its figures have no noise. They are approximate only among the trials of a [guide](super::guide).
    pub fn is_exact(&self) -> bool {
        self.throughput()
            .is_some_and(|figure| !figure.is_simulated())
    }

    pub fn is_unstable(&self) -> bool {
        matches!(&self.outcome, Outcome::Unknown(cause) if cause.kind() == ErrorKind::Unbounded)
    }

    pub fn is_simulated(&self) -> bool {
        self.throughput().is_some_and(Figure::is_simulated)
    }
}

pub(super) struct Trials<'a> {
    pub market: &'a Market<'a>,
    engines: &'static [Engine],
    pub evaluator: &'a mut Evaluator,
    /// By the bits of each offer's value.
    known: IndexMap<Vec<u64>, Rc<Trial>>,
    /// Every evaluation in its order, with those that confirmed or repeated a design.
    runs: Vec<Rc<Trial>>,
    /// Whether a search has [sampled](Self::sample), so that the next has runs to start from.
    pub has_sampled: bool,
    seeds: fastrand::Rng,
    /// The most firings that a simulation has needed for the precision itself.
    firings_at_precision: Option<f64>,
}

impl<'a> Trials<'a> {
    pub fn new(
        market: &'a Market<'a>,
        evaluator: &'a mut Evaluator,
        engines: &'static [Engine],
        seed: u64,
    ) -> Self {
        Self {
            market,
            engines,
            evaluator,
            known: IndexMap::new(),
            runs: Vec::new(),
            has_sampled: false,
            seeds: fastrand::Rng::with_seed(seed),
            firings_at_precision: None,
        }
    }

    pub fn len(&self) -> usize {
        self.known.len()
    }

    pub fn all(&self) -> impl Iterator<Item = &Rc<Trial>> {
        self.known.values()
    }

    pub fn runs(&self) -> &[Rc<Trial>] {
        &self.runs
    }

    /// The fewest firings after which a simulation has settled, or 0.
    pub fn shortest_run(&self) -> u64 {
        let simulated = self.runs.iter().filter(|run| run.is_simulated());
        simulated.map(|run| run.work).min().unwrap_or(0)
    }

    pub fn exact(&self) -> Vec<Rc<Trial>> {
        self.known
            .values()
            .filter(|trial| trial.is_exact())
            .cloned()
            .collect()
    }

    /// The least price of the designs that stopped time, or infinity.
    pub fn cheapest_that_stops_time(&self) -> f64 {
        let trials = self
            .known
            .values()
            .filter(|trial| matches!(trial.outcome, Outcome::StopsTime));
        trials
            .map(|trial| trial.price)
            .reduce(f64::min)
            .unwrap_or(f64::INFINITY)
    }

    /// The design nearest to `amounts` that costs no more. `work` is that of the whole search.
    pub fn get(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        is_enough: IsEnough,
        work: u64,
    ) -> Result<Rc<Trial>> {
        let net = self.market.net;
        self.evaluator.add_work(
            LOOKUP_WORK * (net.places.len() + net.transitions.len() + net.parameters.len()) as u64,
        );
        let amounts = self.market.rounded(amounts, Rounding::Less);
        let key = self.key(&amounts);
        if let Some(trial) = self.known.get(&key)
            && (trial.closeness <= 2.0 * self.cheapness(work) && !trial.is_rough
                || !trial.is_simulated()
                || trial.figures().is_some_and(is_enough))
        {
            return Ok(trial.clone());
        }
        let run = self.next_run(1.0, work);
        let trial = Rc::new(self.evaluate(amounts, problem, is_enough, run)?);
        if trial.is_simulated() && !trial.is_rough {
            let firings = trial.work as f64 * run.closeness.powi(2);
            self.firings_at_precision = Some(firings.max(self.firings_at_precision.unwrap_or(0.0)));
        }
        self.known.insert(key, trial.clone());
        self.runs.push(trial.clone());
        Ok(trial)
    }

    fn key(&self, amounts: &[f64]) -> Vec<u64> {
        let values = self.market.offers.iter().zip(amounts);
        values
            .map(|(offer, &amount)| offer.value(amount).to_bits())
            .collect()
    }

    /// One more run of a design, of at most so many firings. `closeness` is a factor on the precision.
    pub fn sample(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        is_enough: IsEnough,
        closeness: f64,
        firings: u64,
    ) -> Result<Rc<Trial>> {
        let run = self.run_of(closeness, firings);
        let trial = Rc::new(self.evaluate(amounts.to_vec(), problem, is_enough, run)?);
        self.has_sampled = true;
        self.known.insert(self.key(amounts), trial.clone());
        self.runs.push(trial.clone());
        Ok(trial)
    }

    /// An independent simulation of a design that has been picked. `closeness` is a factor on the precision.
    pub fn confirm(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        is_enough: IsEnough,
        closeness: f64,
        work: u64,
    ) -> Result<Rc<Trial>> {
        let run = self.next_run(closeness, work);
        self.confirm_by(amounts, problem, is_enough, run)
    }

    /// As [`confirm`](Self::confirm), but it goes on whatever the verdict, unless its precision is out of reach.
    pub fn pilot(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        closeness: f64,
        work: u64,
    ) -> Result<Rc<Trial>> {
        let mut run = self.next_run(closeness, work);
        // With an objective, its interval is the answer.
        let share = problem
            .objective
            .as_ref()
            .map_or(0, |_| work / PILOTS_PER_SEARCH);
        run.patience = Some(share.max(LEAST_PATIENCE));
        self.confirm_by(amounts, problem, &|_| false, run)
    }

    /// As [`confirm`](Self::confirm), with the length of a [`sample`](Self::sample).
    pub fn confirm_within(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        is_enough: IsEnough,
        closeness: f64,
        firings: u64,
    ) -> Result<Rc<Trial>> {
        let run = self.run_of(closeness, firings);
        self.confirm_by(amounts, problem, is_enough, run)
    }

    fn confirm_by(
        &mut self,
        amounts: &[f64],
        problem: &Problem,
        is_enough: IsEnough,
        run: Run,
    ) -> Result<Rc<Trial>> {
        let mut trial = self.evaluate(amounts.to_vec(), problem, is_enough, run)?;
        trial.is_confirmed = true;
        let trial = Rc::new(trial);
        self.runs.push(trial.clone());
        Ok(trial)
    }

    /// The share of the precision that the work pays for.
    fn cheapness(&self, work: u64) -> f64 {
        let Some(firings) = self.firings_at_precision else {
            return 1.0;
        };
        (firings * CHEAP_RUNS / work as f64)
            .sqrt()
            .clamp(CLOSEST, 1.0)
    }

    fn next_run(&mut self, closeness: f64, work: u64) -> Run {
        let share = (work as f64 / RUNS_PER_SEARCH / closeness) as u64;
        let firings = share.max(work.saturating_mul(4).min(LEAST_RUN));
        self.run_of(closeness * self.cheapness(work), firings)
    }

    fn run_of(&mut self, closeness: f64, firings: u64) -> Run {
        Run {
            seed: self.seeds.u64(..),
            closeness,
            firings,
            patience: None,
        }
    }

    fn evaluate(
        &mut self,
        amounts: Amounts,
        problem: &Problem,
        is_enough: IsEnough,
        run: Run,
    ) -> Result<Trial> {
        let quantities: Vec<Quantity> = problem
            .criteria()
            .map(|criterion| criterion.0.clone())
            .collect();
        let request = Request {
            extras: &[Quantity::Throughput],
            is_enough: Some(is_enough),
            run: Some(run),
            ..Request::new(self.engines, &quantities)
        };
        let before = self.evaluator.work();
        let basket = self.market.buy(&amounts)?;
        let unoffered = basket.as_ref().and_then(|basket| basket.unoffered.clone());
        let (outcome, is_stiff) = match basket.filter(|basket| basket.net.is_allowed()) {
            Some(basket) => self.outcome(&basket.net, request, basket.changes.is_empty())?,
            None => (Outcome::Forbidden, false),
        };
        let mut trial = Trial {
            price: self.market.price(&amounts),
            amounts,
            outcome,
            unoffered,
            is_stiff,
            is_rough: false,
            is_confirmed: false,
            closeness: run.closeness,
            work: self.evaluator.work() - before,
        };
        trial.is_rough = trial.is_simulated() && trial.figures().is_some_and(is_enough);
        Ok(trial)
    }

    /// It also tells whether the net is stiff.
    fn outcome(
        &mut self,
        net: &Net,
        request: Request,
        is_unchanged: bool,
    ) -> Result<(Outcome, bool)> {
        let evaluation = match self.evaluator.evaluate(net, request) {
            // If the model as it stands stops time, that is the user's to mend.
            Err(error) if error.kind() == ErrorKind::TimelessLoop && !is_unchanged => {
                return Ok((Outcome::StopsTime, false));
            }
            evaluation => evaluation?,
        };
        let is_stiff = evaluation.is_stiff();
        match evaluation.into_figures() {
            Ok(figures) => Ok((Outcome::Figures(figures), is_stiff)),
            Err(error) if error.limit() == Some(Limit::Time) => Err(error),
            Err(error) => Ok((Outcome::Unknown(error), is_stiff)),
        }
    }
}
