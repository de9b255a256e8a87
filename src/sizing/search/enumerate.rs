//! Going through the designs that the bound allows, in order of price.
//!
//! A design that truly reaches the target also satisfies the integer program, so that gives each range of
//! designs a least price. Each count of units is tried by itself, since in a Petri net more need not be
//! faster. Time cuts are continuous, and there a range fails if its deepest cuts do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Search;
use crate::base::Result;
use crate::sizing::market::{Amounts, Range};

/// With several cuts, a design this little cheaper than the best is not looked for.
const GAP: f64 = 1e-4;

/// Ranges by their least price. One whose cheapest point is known has it beside it.
#[derive(Default)]
struct Agenda {
    order: BinaryHeap<Reverse<(u64, usize)>>,
    ranges: Vec<Option<(Range, Option<Amounts>)>>,
}

impl Agenda {
    fn push(&mut self, floor: f64, range: Range, cheapest: Option<Amounts>) {
        self.order
            .push(Reverse((floor.abs().to_bits(), self.ranges.len())));
        self.ranges.push(Some((range, cheapest)));
    }

    fn pop(&mut self) -> Option<(f64, Range, Option<Amounts>)> {
        let Reverse((floor, index)) = self.order.pop()?;
        self.ranges[index]
            .take()
            .map(|(range, cheapest)| (f64::from_bits(floor), range, cheapest))
    }
}

impl Search<'_, '_> {
    /// Returns whether every design that could be cheaper was ruled out.
    pub(super) fn enumerate(&mut self) -> Result<bool> {
        let (mut agenda, units) = (Agenda::default(), self.market.units.len());
        agenda.push(self.floor, self.market.everything(), None);
        while let Some((floor, range, cheapest)) = agenda.pop() {
            self.floor = floor.min(self.best_price());
            if self.is_done() || floor > self.worth_paying() {
                break;
            }
            match cheapest {
                None => {
                    let cheapest = self.cheapest_by_bound(self.target, &range)?;
                    cheapest.into_iter().for_each(|point| {
                        agenda.push(
                            floor.max(self.market.price(&point)),
                            range.clone(),
                            Some(point),
                        )
                    });
                }
                Some(_) if range.low[..units] == range.high[..units] => {
                    self.halves_left_of(range)?
                        .into_iter()
                        .for_each(|half| agenda.push(floor, half, None));
                }
                Some(point) => {
                    let (alone, others) = around(range, &point[..units]);
                    agenda.push(floor, alone, Some(point));
                    others.into_iter().for_each(|other| {
                        agenda.push(floor.max(self.market.price(&other.low)), other, None)
                    });
                }
            }
            if self.oracle.has_simulated() {
                return Ok(false);
            }
        }
        self.polish().map(|()| true)
    }

    fn worth_paying(&self) -> f64 {
        self.ceiling()
            * if self.market.cuts.len() > 1 && self.budget.is_none() {
                1.0 - GAP
            } else {
                1.0
            }
    }

    /// Searches the cuts of a range whose units are fixed, and returns the parts that are still open.
    fn halves_left_of(&mut self, mut range: Range) -> Result<Vec<Range>> {
        let (market, money) = (
            self.market,
            self.worth_paying() - self.market.price(&range.low),
        );
        let prices: Vec<f64> = market.prices().collect();
        for (index, price) in prices.iter().enumerate() {
            range.high[index] = range.high[index].min(range.low[index] + money.max(0.0) / price);
        }
        if !self.holds(&range.high)? {
            return Ok(Vec::new());
        }
        let affordable = between(
            &range,
            (money / (market.price(&range.high) - market.price(&range.low))).min(1.0),
        );
        if self.holds(&affordable)? {
            self.find_edge(&Range {
                low: range.low.clone(),
                high: affordable,
            })?;
            self.polish()?;
        }
        let width = |index: usize| prices[index] * (range.high[index] - range.low[index]);
        let widest = (0..prices.len()).max_by(|&a, &b| width(a).total_cmp(&width(b)));
        let Some(widest) = widest.filter(|&widest| {
            market.cuts.len() > 1 && width(widest) > GAP / 10.0 * market.price(&range.high)
        }) else {
            return Ok(Vec::new());
        };
        let (middle, mut upper) = (
            range.low[widest].midpoint(range.high[widest]),
            range.clone(),
        );
        (range.high[widest], upper.low[widest]) = (middle, middle);
        Ok(vec![range, upper])
    }

    /// Closes in on the point of a range's diagonal from which the target is reached, by false position
    /// with the Illinois rule. The cheapest point that holds is kept on the way.
    fn find_edge(&mut self, range: &Range) -> Result<()> {
        let target = self.target;
        let mut excess = |share: f64| {
            self.try_out(&between(range, share))
                .map(|truth| truth.value() / target - 1.0 - 1e-12)
        };
        let (mut ends, mut last_side) = ([(0.0, excess(0.0)?), (1.0, excess(1.0)?)], None);
        for _ in 0..60 {
            let [(low, below), (high, above)] = ends;
            if below >= 0.0 || above <= 1e-11 || high - low < 1e-12 {
                break;
            }
            let share = (low * above - high * below) / (above - below);
            let found = excess(share)?;
            let side = usize::from(found >= 0.0);
            ends[side] = (share, found);
            ends[1 - side].1 /= if last_side.replace(side) == Some(side) {
                2.0
            } else {
                1.0
            };
        }
        Ok(())
    }

    /// The cheapest mix of cuts often leaves one out or takes one whole, which halving only comes near.
    fn polish(&mut self) -> Result<()> {
        let cuts = self.market.units.len()..self.market.units.len() + self.market.cuts.len();
        for (free, pinned, end) in cuts.clone().flat_map(|free| {
            cuts.clone()
                .flat_map(move |pinned| [(free, pinned, 0.0), (free, pinned, 1.0)])
        }) {
            let Some((best, _)) = self.found.last().filter(|_| self.budget.is_none()) else {
                break;
            };
            let mut low = best.clone();
            (low[pinned], low[free]) = (end, 0.0);
            let (mut high, price) = (low.clone(), self.market.prices().nth(free).unwrap_or(0.0));
            high[free] = ((self.best_price() - self.market.price(&low)) / price).min(1.0);
            if high[free] >= 0.0 && self.holds(&high)? {
                self.find_edge(&Range { low, high })?;
            }
        }
        Ok(())
    }
}

fn between(range: &Range, share: f64) -> Amounts {
    range
        .low
        .iter()
        .zip(&range.high)
        .map(|(low, high)| low + share * (high - low))
        .collect()
}

/// The part of a range with just these counts of units, and ranges that cover the rest of it.
fn around(mut range: Range, counts: &[f64]) -> (Range, Vec<Range>) {
    let mut others = Vec::new();
    for (index, &count) in counts.iter().enumerate() {
        let (mut fewer, mut more) = (range.clone(), range.clone());
        (fewer.high[index], more.low[index]) = (count - 1.0, count + 1.0);
        others.extend(
            [fewer, more]
                .into_iter()
                .filter(|part| part.low[index] <= part.high[index]),
        );
        (range.low[index], range.high[index]) = (count, count);
    }
    (range, others)
}
