//! Finding how far a time must be cut to just meet the goals.

use super::Search;
use super::trial::{Outcome, Trial};
use crate::base::Result;
use crate::sizing::market::Range;
use crate::sizing::offer::Rounding;

/// The share of the price to which the final design's times are found: the last digit that is printed.
pub(super) const FINEST: f64 = 1e-10;

/// Bisection alone would reach that in fewer steps than this.
const MOST_STEPS: usize = 60;

impl Search<'_, '_> {
    /// Cuts each time of the best design no further than the goals need.
    pub(super) fn trim_times(&mut self) -> Result<()> {
        for time in self.market.continuous() {
            if let Some(best) = self.accepted.last().cloned()
                && best.is_exact()
                && best.amounts[time] > 0.0
                && self.problem.objective.is_none()
            {
                let step = 1e-3 * self.market.offers[time].most();
                self.move_to_edge(&best, time, step, FINEST)?;
            }
        }
        Ok(())
    }

    /// Moves one time of a design until the goals are just met: back if they are, and on if they are not.
    /// `step` is about how far the edge may be, and `precision` is a share of the price.
    pub(super) fn move_to_edge(
        &mut self,
        from: &Trial,
        time: usize,
        step: f64,
        precision: f64,
    ) -> Result<()> {
        let offer = &self.market.offers[time];
        let holds = self.least_margin(from) >= 0.0;
        // Going on is of use only while it leaves the design cheaper than the best.
        let affordable = from.amounts[time] + (self.price_limit() - from.price) / offer.rate();
        let most = offer.most().min(affordable);
        let mut near = from.amounts.clone();
        let mut step = if holds { -step / 4.0 } else { step / 4.0 };
        while (holds && near[time] > 0.0) || (!holds && near[time] < most) {
            let mut far = near.clone();
            far[time] = (near[time] + step).max(0.0);
            if !holds {
                far[time] = far[time].min(most);
            }
            let trial = self.try_design(&far)?;
            if (self.least_margin(&trial) >= 0.0) != holds {
                let (low, high) = if holds { (far, near) } else { (near, far) };
                return self.find_edge(&Range { low, high }, precision);
            }
            near = far;
            step *= 4.0;
        }
        Ok(())
    }

    /// Closes in on the point of a range's diagonal from which the goals are met, by false position with the
    /// Illinois rule (Dowell and Jarratt, 1971). The high end must meet them.
    pub(super) fn find_edge(&mut self, line: &Range, precision: f64) -> Result<()> {
        let span = self.market.price(&line.high) - self.market.price(&line.low);
        let price = self.market.price(&line.high);
        let tolerance = if span > 0.0 {
            precision * price / span
        } else {
            precision
        };
        let mut missing = End::new(0.0, self.margin_at(line, 0.0, Rounding::Less)?);
        let mut meeting = End::new(1.0, self.margin_at(line, 1.0, Rounding::Less)?);
        let mut last_met = None;
        for _ in 0..MOST_STEPS {
            let width = meeting.share - missing.share;
            let gap = meeting.margin - missing.margin;
            let left = if gap.is_finite() {
                width * meeting.margin / gap
            } else {
                width
            };
            if missing.margin >= 0.0 || left <= tolerance {
                break;
            }
            let share = if gap.is_finite() {
                meeting.share - width * meeting.weighted / (meeting.weighted - missing.weighted)
            } else {
                missing.share.midpoint(meeting.share)
            };
            let end = End::new(share, self.margin_at(line, share, Rounding::More)?);
            let is_met = end.margin >= 0.0;
            let (moved, kept) = if is_met {
                (&mut meeting, &mut missing)
            } else {
                (&mut missing, &mut meeting)
            };
            *moved = end;
            if last_met.replace(is_met) == Some(is_met) {
                kept.weighted /= 2.0;
            }
        }
        Ok(())
    }

    fn margin_at(&mut self, line: &Range, share: f64, rounding: Rounding) -> Result<f64> {
        let trial = self.try_design(&self.market.rounded(&line.along(share), rounding))?;
        Ok(self.least_margin(&trial))
    }

    /// The margin of the goal that a design meets least well.
    pub(super) fn least_margin(&self, trial: &Trial) -> f64 {
        match &trial.outcome {
            Outcome::Figures(figures) => {
                let margins = self
                    .problem
                    .goals
                    .iter()
                    .zip(figures)
                    .map(|(goal, figure)| goal.margin(figure));
                margins.fold(f64::INFINITY, f64::min)
            }
            Outcome::StopsTime => f64::INFINITY,
            Outcome::Forbidden | Outcome::Unknown(_) => f64::NEG_INFINITY,
        }
    }
}

/// One end of the bracket around the edge.
struct End {
    share: f64,
    margin: f64,
    /// The margin, halved each time that this end stays for a second step.
    weighted: f64,
}

impl End {
    fn new(share: f64, margin: f64) -> Self {
        Self {
            share,
            margin,
            weighted: margin,
        }
    }
}
