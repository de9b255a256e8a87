//! Finding a first design that meets the goals.

use std::rc::Rc;

use super::Search;
use super::trial::Trial;
use crate::base::{ErrorKind, Result};
use crate::sizing::Relaxation;
use crate::sizing::market::Amounts;
use crate::sizing::offer::{Item, Rounding};

/// The first design is sized for at most this many times the target.
const MOST_FACTOR: f64 = 30.0;

/// A design that only just meets the bound seldom holds, and a simulation is too dear to spend on it. The truth
/// typically lies a quarter below the bound, so after one simulation the bound is sized for at least this factor.
const SIMULATED_FACTOR: f64 = 1.3;

/// Each try raises the factor by what was lacking and a tenth, since returns diminish, and within these limits: less
/// would often buy the same units again, and more would make the chain needlessly large.
const OVERSHOOT: f64 = 1.1;
const LEAST_GROWTH: f64 = 1.15;
const MOST_GROWTH: f64 = 2.0;

impl Search<'_, '_> {
    /// Sets the lower limit that the relaxation gives. Fails if that has no solution.
    pub(super) fn bound_the_price(&mut self) -> Result<()> {
        let target = self.least_throughput();
        if let Some(relaxation) = self.relaxation.filter(|_| target.is_some()) {
            self.require_reachable(relaxation)?;
        }
        if let Some((price, _)) = self.relax(target, &self.market.everything())? {
            self.lower_limit = price;
        }
        Ok(())
    }

    pub(super) fn start(&mut self) -> Result<()> {
        if self.trials.has_sampled {
            // The runs of an earlier search on this market are a start that costs nothing.
            for run in self.trials.runs().to_vec() {
                self.consider(&run);
            }
            if self.has_design() && self.is_simulated() {
                return Ok(());
            }
        }
        let target = self.least_throughput();
        let relaxation = self.relaxation.filter(|_| target.is_some());
        let highest = relaxation.map(Relaxation::highest_capacity).transpose()?;
        if self.lower_limit == 0.0 || self.problem.objective.is_some() {
            let today = self.try_design(&self.market.nothing())?;
            self.require_a_lasting_net(&today)?;
        }
        self.spend_by_bound()?;
        if !self.has_design() && !self.market.offers.is_empty() {
            self.oversize(target.zip(highest), false)?;
        }
        Ok(())
    }

    /// Tries the design with the highest bound that the budget pays for.
    fn spend_by_bound(&mut self) -> Result<()> {
        let budget = self
            .problem
            .budget
            .filter(|_| self.problem.maximises_throughput());
        let Some((relaxation, budget)) = self.relaxation.zip(budget) else {
            return Ok(());
        };
        let design = match relaxation.spend(budget) {
            Err(error) if error.kind() == ErrorKind::NotApplicable => return Ok(()),
            design => design?,
        };
        let mut amounts = self.market.nothing();
        for (offer, amount) in self.market.offers.iter().zip(&mut amounts) {
            let change = design
                .changes
                .iter()
                .find(|change| change.name == self.market.name(offer));
            *amount = change.map_or(0.0, |change| (change.to - change.from).abs());
        }
        self.try_design(&amounts).map(drop)
    }

    /// Sizes for more and more than is needed, until the truth meets the goals. `bound` has the target for the
    /// throughput and the highest bound that can be bought, if the relaxation can help. Unless it `insists`, it leaves
    /// to the descent what that can do better.
    pub(super) fn oversize(&mut self, bound: Option<(f64, f64)>, insists: bool) -> Result<()> {
        let mut factor = if self.trials.evaluator.has_simulated() {
            SIMULATED_FACTOR
        } else {
            1.0
        };
        while factor < MOST_FACTOR {
            let trial = self.try_factor(factor, bound)?;
            let merit = self.merit(&trial);
            // With exact figures and no bound to lean on, slopes are a better guide than more of everything.
            let has_slopes = bound.is_none() && trial.is_exact() && merit.shortfall.is_finite();
            if self.has_design() || merit.overspent > 0.0 || has_slopes && !insists {
                break;
            }
            // Only a throughput is known to grow about in proportion to what is bought.
            let lacking = if self.problem.target().is_some() {
                merit.shortfall.exp()
            } else {
                1.0
            };
            factor *= (OVERSHOOT * lacking).clamp(LEAST_GROWTH, MOST_GROWTH);
        }
        Ok(())
    }

    /// Tries the cheapest design whose bound is `factor` times the target. What the bound cannot use of the
    /// factor goes to everything alike.
    fn try_factor(&mut self, factor: f64, bound: Option<(f64, f64)>) -> Result<Rc<Trial>> {
        let mut amounts = self.market.nothing();
        let mut rest = factor;
        if let Some((target, highest)) = bound.filter(|&(target, _)| target > 0.0) {
            let aim = (factor * target).min(highest);
            if let Some((_, cheapest)) = self.relax(Some(aim), &self.market.everything())? {
                amounts = cheapest;
                rest = factor * target / aim;
            }
        }
        if rest > 1.0 {
            amounts = self.enlarged(&amounts, rest);
        }
        self.try_design(&amounts)
    }

    /// `factor` times the units of every resource, and what is left of each cut shrunk by its square.
    pub(super) fn enlarged(&self, amounts: &[f64], factor: f64) -> Amounts {
        let mut enlarged = Vec::new();
        for (offer, &amount) in self.market.offers.iter().zip(amounts) {
            enlarged.push(if let Item::Units(_) = offer.item {
                (factor * offer.scale(amount)).ceil() - offer.from
            } else if offer.rate() == 0.0 && offer.is_parameter() {
                // It is there to be tuned, and more of it need not be better.
                amount
            } else {
                offer.rounded(
                    offer.most() - (offer.most() - amount) / (factor * factor),
                    Rounding::More,
                )
            });
        }
        enlarged
    }
}
