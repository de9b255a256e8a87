//! Finding a design that holds, and then cheaper ones near it.

use super::Search;
use crate::base::{ErrorKind, Result};
use crate::bound::Laws;
use crate::sizing::market::{Amounts, Range};
use crate::sizing::oracle::Truth;
use crate::sizing::reaches;

/// A design is sized for at most this many times the target.
const MOST_MARGIN: f64 = 30.0;

/// The work of a brief search, which it may overdraw three times.
const MOST_CREDIT: u64 = 25_000_000;

impl Search<'_, '_> {
    pub(super) fn improve(&mut self) -> Result<()> {
        if self.floor == 0.0 {
            self.try_out(&self.market.everything().low)?;
        }
        self.climb()?;
        for step in [0.5, 0.25, 0.12, 0.06, 0.03, 0.015] {
            while !self.is_done() && self.move_by(step)? {}
        }
        Ok(())
    }

    /// The cheapest amounts in the range that the bound allows, or its corner if that cannot be told.
    pub(super) fn cheapest_by_bound(
        &mut self,
        target: f64,
        range: &Range,
    ) -> Result<Option<Amounts>> {
        self.oracle.charge_for_program()?;
        // The solver's own tolerance must not rule out a design that only just holds.
        match self
            .reachable
            .map(|_| self.market.buy(target * (1.0 - 1e-6), range, self.options))
        {
            Some(Err(error)) if error.kind() == ErrorKind::NoConvergence => {
                Ok(Some(range.low.clone()))
            }
            result => result.unwrap_or_else(|| Ok(Some(range.low.clone()))),
        }
    }

    /// Sizes the bound for more and more than the target until the truth reaches it, and then narrows down.
    fn climb(&mut self) -> Result<()> {
        // A design that only just meets the bound seldom holds, and a simulation is too dear to spend on it.
        let (mut short, mut margin) = (
            1.0f64,
            if self.oracle.only_simulates() {
                1.3f64
            } else {
                1.0
            },
        );
        // Any design is worth more than a better one, so this part may overdraw.
        let credit = 3 * self.oracle.left.min(MOST_CREDIT);
        self.oracle.left += credit;
        while self.found.is_empty() && margin < MOST_MARGIN {
            let value = self.try_margin(margin)?.value();
            if self.found.is_empty() {
                (short, margin) = (
                    margin,
                    margin * (1.1 * self.target / value).clamp(1.15, 2.0),
                );
            }
        }
        self.oracle.left = self.oracle.left.saturating_sub(credit);
        while !self.found.is_empty() && !self.is_done() && margin > 1.04 * short {
            let middle = (short * margin).sqrt();
            *(if self.try_margin(middle)?.holds(self.target) {
                &mut margin
            } else {
                &mut short
            }) = middle;
        }
        Ok(())
    }

    /// Past what the bound can reach, the rest of the margin goes to everything alike.
    fn try_margin(&mut self, margin: f64) -> Result<Truth> {
        let (market, all) = (self.market, self.market.everything());
        let goal = (self.target * margin).min(self.reachable.unwrap_or(self.target));
        let (mut amounts, rest) = (
            self.cheapest_by_bound(goal, &all)?.unwrap_or(all.low),
            self.target * margin / goal,
        );
        for (index, amount) in amounts.iter_mut().enumerate().filter(|_| rest > 1.0) {
            *amount = match market
                .units
                .get(index)
                .map(|unit| market.laws.net[unit.node].tokens as f64)
            {
                Some(tokens) => {
                    (((tokens + *amount).max(1.0) * rest).ceil() - tokens).min(all.high[index])
                }
                None => 1.0 - (1.0 - *amount) / (rest * rest),
            };
        }
        self.try_out(&amounts)
    }

    /// Tries to give up about `step` of one offer: for nothing, or for less money's worth of another.
    fn move_by(&mut self, step: f64) -> Result<bool> {
        let Some((best, _)) = self.found.last().cloned() else {
            return Ok(false);
        };
        let (units, most, prices): (_, _, Vec<f64>) = (
            self.market.units.len(),
            self.market.everything().high,
            self.market.prices().collect(),
        );
        let whole = |index: usize, amount: f64| {
            if index < units {
                amount.floor()
            } else {
                amount
            }
        };
        let portion = |index: usize| {
            best[index].min(if index < units {
                (best[index] * step).ceil()
            } else {
                step
            })
        };
        let mut bought: Vec<usize> = (0..best.len())
            .filter(|&index| best[index] * prices[index] > 0.0)
            .collect();
        bought.sort_by(|&a, &b| (portion(b) * prices[b]).total_cmp(&(portion(a) * prices[a])));
        let less = |given: usize| {
            let mut amounts = best.clone();
            amounts[given] -= portion(given);
            amounts
        };
        let swap = |(given, taken): (usize, usize)| {
            let more = whole(
                taken,
                (0.75 * portion(given) * prices[given] / prices[taken]).min(best[taken] + 4.0),
            );
            let mut amounts = less(given);
            amounts[taken] = (best[taken] + more).min(most[taken]);
            (given != taken && amounts[taken] > best[taken]).then_some(amounts)
        };
        let useful = self.scarce_offers(&best)?;
        let swaps = bought
            .iter()
            .flat_map(|&given| useful.iter().map(move |&taken| (given, taken)))
            .filter_map(swap);
        for amounts in bought.iter().map(|&given| less(given)).chain(swaps) {
            if self.bound_allows(&amounts)? && self.holds(&amounts)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The offers worth trading for: every cut, and each resource of which the bound has less than twice
    /// what it needs. Others come up only in the enumeration.
    fn scarce_offers(&self, amounts: &[f64]) -> Result<Vec<usize>> {
        let net = self.market.choice(amounts).apply(self.market.laws.net);
        let limits = Laws::new(&net, self.options)?
            .limits_of_resources(self.options)?
            .unwrap_or_default();
        let is_ample = |unit| {
            limits
                .iter()
                .any(|&(r, limit)| r == unit && limit > 2.0 * self.target)
        };
        Ok((0..amounts.len())
            .filter(|&index| {
                self.market
                    .units
                    .get(index)
                    .is_none_or(|unit| !is_ample(unit.node))
            })
            .collect())
    }

    fn bound_allows(&mut self, amounts: &[f64]) -> Result<bool> {
        self.oracle.charge_for_program()?;
        let net = self.market.choice(amounts).apply(self.market.laws.net);
        Ok(reaches(
            Laws::new(&net, self.options)?
                .upper_bound(self.options)?
                .value,
            self.target,
        ))
    }
}
