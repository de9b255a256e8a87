//! The cheapest design whose true throughput reaches a target.
//!
//! A good design is found first, by [`improve`]. Then [`enumerate`] goes through those that could be
//! cheaper, which ends in a proof if their chains can be solved.

mod enumerate;
mod improve;

use super::ilp::check_budget;
use super::market::{Amounts, Market};
use super::oracle::{Effort, Oracle, Truth};
use super::{Design, Proof, check_target, spend};
use crate::base::text::significant;
use crate::base::{Error, ErrorKind, Options, Result, error, unless_limited};
use crate::bound::Laws;
use crate::net::Net;

pub(crate) fn optimize_exactly(
    net: &Net,
    target: f64,
    effort: Effort,
    options: &Options,
) -> Result<Design> {
    check_target(target)?;
    let laws = Laws::new(net, options)?;
    let market = Market::model_prices(&laws);
    let mut oracle = Oracle::new(&market, effort, options);
    let mut search = Search::new(&market, &mut oracle, target, None, options)?;
    let is_proven = search.run()?;
    let Some((amounts, truth)) = search.confirmed()? else {
        return Err(search.failure(is_proven));
    };
    let (mut design, cost) = (
        design(&market, &amounts, truth, target, options)?,
        market.price(&amounts),
    );
    let is_optimal = is_proven || cost == 0.0;
    design.proof = Some(if is_optimal {
        Proof::Optimal
    } else {
        Proof::BestFound
    });
    design.lower_limit = if is_optimal {
        design.cost
    } else {
        Some(search.floor.min(cost))
    };
    Ok(design)
}

/// The highest true throughput that `budget` pays for, by bisection on the target.
pub(crate) fn spend_exactly(
    net: &Net,
    budget: f64,
    effort: Effort,
    options: &Options,
) -> Result<Design> {
    check_budget(budget)?;
    let laws = Laws::new(net, options)?;
    let market = Market::model_prices(&laws);
    let (mut oracle, nothing) = (
        Oracle::new(&market, effort, options),
        market.everything().low,
    );
    let mut high = match spend(net, budget, options) {
        Err(error) if error.kind() == ErrorKind::NotApplicable => f64::INFINITY,
        by_bound => by_bound?.target,
    };
    let (mut best, mut is_proven) = ((nothing.clone(), oracle.ask(&nothing, high)?), true);
    for _ in 0..60 {
        let (low, closeness) = (
            best.1.least(),
            if oracle.has_simulated() {
                2.0 * options.precision
            } else {
                1e-6
            },
        );
        if low >= high * (1.0 - closeness) {
            break;
        }
        let target = if high.is_finite() {
            low.midpoint(high)
        } else {
            (2.0 * low).max(1e-100)
        };
        oracle.left = effort.work / 8;
        let mut search = Search::new(&market, &mut oracle, target, Some(budget), options)?;
        let has_proof = search.run()?;
        match search
            .found
            .pop()
            .filter(|found| market.price(&found.0) <= search.ceiling())
        {
            Some(found) => best = found,
            None => (high, is_proven) = (target, is_proven && has_proof),
        }
    }
    // Bisection ends a hair short, and what money is left goes to the cuts that are nearly whole.
    let mut rounded = best.0.clone();
    rounded[market.units.len()..]
        .iter_mut()
        .filter(|share| **share > 0.999)
        .for_each(|share| *share = 1.0);
    if market.price(&rounded) <= budget * (1.0 + 1e-12) && !oracle.has_simulated() {
        oracle.left = effort.work;
        let truth = oracle.ask(&rounded, high)?;
        best = if truth.least() > best.1.least() {
            (rounded, truth)
        } else {
            best
        };
    }
    let truth = if let Truth::Simulated(_) = best.1 {
        oracle.confirm(&best.0, best.1.value())?
    } else {
        best.1
    };
    let proof = if is_proven && !oracle.has_simulated() {
        Proof::Optimal
    } else {
        Proof::BestFound
    };
    Ok(Design {
        budget: Some(budget),
        proof: Some(proof),
        ..design(&market, &best.0, truth, truth.least(), options)?
    })
}

fn design(
    market: &Market,
    amounts: &[f64],
    truth: Truth,
    target: f64,
    options: &Options,
) -> Result<Design> {
    let mut design = market
        .choice(amounts)
        .design(market.laws.net, target, options)?;
    truth.record_in(&mut design);
    design.require(Some(target));
    Ok(design)
}

struct Search<'a, 'b> {
    market: &'a Market<'a>,
    oracle: &'b mut Oracle<'a>,
    options: &'a Options,
    target: f64,
    /// If there is one, any design within it will do.
    budget: Option<f64>,
    /// The bound with everything bought, if the prices give a linear program.
    reachable: Option<f64>,
    /// The designs that hold, each cheaper than the one before.
    found: Vec<(Amounts, Truth)>,
    /// No design that holds costs less.
    floor: f64,
    /// The highest throughput seen.
    highest: f64,
}

impl<'a, 'b> Search<'a, 'b> {
    fn new(
        market: &'a Market,
        oracle: &'b mut Oracle<'a>,
        target: f64,
        budget: Option<f64>,
        options: &'a Options,
    ) -> Result<Self> {
        let reachable = market
            .require_linear()
            .ok()
            .map(|()| market.check_reachable(target, options))
            .transpose()?;
        Ok(Self {
            market,
            oracle,
            options,
            target,
            budget,
            reachable,
            found: Vec::new(),
            floor: 0.0,
            highest: 0.0,
        })
    }

    /// Returns whether the outcome is proven.
    fn run(&mut self) -> Result<bool> {
        let cheapest =
            unless_limited(self.cheapest_by_bound(self.target, &self.market.everything()))?
                .flatten();
        self.floor = cheapest.map_or(0.0, |amounts| self.market.price(&amounts));
        unless_limited(self.improve())?;
        if self.found.is_empty() {
            // Much more of everything did not do, so only a small market can still be settled.
            self.oracle.left /= 50;
        }
        Ok(!self.oracle.has_simulated() && unless_limited(self.enumerate())?.unwrap_or(false))
    }

    fn best_price(&self) -> f64 {
        self.found
            .last()
            .map_or(f64::INFINITY, |best| self.market.price(&best.0))
    }

    /// The price above which no design is of interest.
    fn ceiling(&self) -> f64 {
        self.budget
            .map_or(self.best_price(), |budget| budget * (1.0 + 1e-12))
    }

    fn is_done(&self) -> bool {
        self.best_price() <= self.floor
            || self.budget.is_some() && self.best_price() <= self.ceiling()
    }

    /// Asks for a design's truth, and keeps it if it holds and is the cheapest so far.
    fn try_out(&mut self, amounts: &[f64]) -> Result<Truth> {
        let truth = self.oracle.ask(amounts, self.target)?;
        self.highest = self.highest.max(truth.value());
        if truth.holds(self.target) && self.market.price(amounts) < self.best_price() {
            self.found.push((amounts.to_vec(), truth));
        }
        Ok(truth)
    }

    fn holds(&mut self, amounts: &[f64]) -> Result<bool> {
        Ok(self.try_out(amounts)?.holds(self.target))
    }

    /// The cheapest design that was found. Of many simulated ones some look better than they are, so such
    /// a one must pass again with other random numbers, unless it is one of a few and passed with room to spare.
    fn confirmed(&mut self) -> Result<Option<(Amounts, Truth)>> {
        let mut failures = 0;
        while let Some((amounts, truth)) = self.found.pop() {
            let truth = match truth {
                Truth::Simulated(found)
                    if self.oracle.simulations <= 15
                        && found.low - found.half_width() / 2.0 >= self.target =>
                {
                    truth
                }
                Truth::Simulated(_) => unless_limited(self.oracle.confirm(&amounts, self.target))?
                    .unwrap_or(Truth::Unusable),
                exact => exact,
            };
            if truth.holds(self.target) {
                return Ok(Some((amounts, truth)));
            }
            // Each failure reaches further back, to a design with more to spare.
            self.found
                .truncate(self.found.len().saturating_sub(failures).max(1));
            failures = 2 * failures + 1;
        }
        Ok(None)
    }

    fn failure(&self, is_proven: bool) -> Error {
        let (target, highest) = (significant(self.target, 9), significant(self.highest, 6));
        if is_proven {
            return error!(
                Infeasible,
                "the target {target} is infeasible: no design that is for sale truly reaches it, \
                 and the best that was tried gives {highest}"
            )
            .with_help("lower the target, add a `cost` line, or raise a `max`");
        }
        error!(
            Limit,
            "the search found no design that truly reaches {target}; \
             the best that was tried gives about {highest}"
        )
        .with_help(
            "lower the target or add a `cost` line; --max-firings and \
                 --time-limit let the search go on longer",
        )
    }
}
