//! A lower limit on the price from the tight bound, where designs cannot be solved exactly.
//!
//! This is the [proof](super::proof)'s branch and bound with another reason 3: a range whose units are fixed is dropped
//! if the tight bound at its deepest cuts is below the needed throughput. It assumes that a shorter mean never slows the
//! net. It ends at the first narrow range that it cannot drop, and the key of that range is the limit.

use super::Search;
use super::agenda::Task;
use crate::base::Result;
use crate::sizing::market::Range;
use crate::sizing::reaches;

/// A range whose prices differ by less than this share is not split.
const NARROW: f64 = 0.02;

/// It computes at most so many tight bounds, and gives up after so many that did not raise the limit by [`NARROW`]. On
/// a large market there are too many counts of units at about one price.
const MOST_BOUNDS: usize = 60;
const PATIENCE: usize = 4;

/// Its integer programs get the work of this many firings, which is half a second, however much the search has left.
const WORK: u64 = 5_000_000;

impl Search<'_, '_> {
    pub(super) fn raise_lower_limit(&mut self) -> Result<()> {
        let Some(needed) = self
            .problem
            .target()
            .filter(|_| self.relaxation.is_some() && self.problem.objective.is_none())
        else {
            return Ok(());
        };
        self.work_limit = self.trials.evaluator.work().saturating_add(WORK);
        let mut agenda = self.new_agenda();
        let mut bounds = 0;
        let mut last_rise = (0, self.lower_limit);
        while let Some(fixed) = self.next_range(&mut agenda)? {
            let least_price = fixed.least_price;
            if least_price > (1.0 + NARROW) * last_rise.1 {
                last_rise = (bounds, least_price);
            }
            if bounds >= MOST_BOUNDS.min(last_rise.0 + PATIENCE) {
                break;
            }
            let range = self.within_price(fixed.range, self.price_limit());
            bounds += 1;
            if !self.may_reach(&range.high, needed)? {
                continue;
            }
            let Some(halves) = self.halves_by_price(range) else {
                break;
            };
            for half in halves {
                agenda.push(
                    least_price.max(self.market.price(&half.low)),
                    Task::Relax(half),
                );
            }
        }
        Ok(())
    }

    fn may_reach(&mut self, amounts: &[f64], needed: f64) -> Result<bool> {
        self.options
            .check_time(|| "while searching for a lower limit".into())?;
        let Some(basket) = self.market.buy(amounts)? else {
            return Ok(true);
        };
        let (bound, _) = self.trials.evaluator.tight_bound(&basket.net, None)?;
        Ok(reaches(bound.value, needed))
    }

    fn halves_by_price(&self, range: Range) -> Option<[Range; 2]> {
        let width =
            |time: usize| self.market.offers[time].rate() * (range.high[time] - range.low[time]);
        let time = self
            .market
            .continuous()
            .max_by(|&a, &b| width(a).total_cmp(&width(b)))?;
        (width(time) > NARROW * self.market.price(&range.low)).then(|| range.halves(time))
    }
}
