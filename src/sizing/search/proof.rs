//! Proving that no design is better, by branch and bound (Land and Doig, 1960) with the cheapest range first.
//!
//! **What is kept true.** Every design that beats the best one by more than the gap lies in a range on the agenda,
//! and costs at least that range's key. This is so at the start, when the one range is the whole market. A range
//! leaves the agenda only if it is split into ranges that cover it, or for one of these reasons:
//!
//! 1. Its key is above the price limit: the budget, or else the price of the best design.
//! 2. The [relaxation](crate::sizing::relaxation) has no solution in it. Every design with the needed throughput
//!    is such a solution.
//! 3. Its units are fixed, and in the corner that is best for some criterion, that criterion misses its goal or
//!    does not beat the best design. Then no design in the range does.
//!
//! So when the agenda is empty the best design is optimal, and before that its least key is a lower limit.
//!
//! **What is assumed.** Nothing of units: each count is solved by itself, since in a Petri net more need not be
//! faster. Reason 3 assumes that each priced time moves each criterion one way, which is [checked](super::trend)
//! on every design that was solved. A market with no priced time has ranges of one design, and needs no assumption.
//!
//! A parameter that comes in steps counts as units do here, and any other as a time.
//!
//! **The gap.** Cuts are searched only up to a price that is a share of the gap below the limit. Without that,
//! ranges that touch the optimum would be halved for ever.
//!
//! **Giving up.** Each count of units that the relaxation leaves takes at least one chain. So they are counted ahead,
//! and a proof that the work cannot pay for ends at once.

use super::Search;
use super::agenda::{Agenda, Fixed, Task};
use super::edge::FINEST;
use super::merit::meets;
use super::trend::{SCAN, Trends};
use super::trial::Outcome;
use crate::base::Result;
use crate::sizing::Goal;
use crate::sizing::market::Range;

/// The gap with several priced times, where the work grows as the gap shrinks, and with one, where it does not.
const GAP: f64 = 1e-4;
const SINGLE_GAP: f64 = 1e-7;

/// A range that is still open when each time is down to this share of its whole is given up, and the proof with it.
const NARROWEST: f64 = 1e-9;

/// After this much work, a fraction of a second, and whenever the work has doubled, a proof asks whether it can end.
const FIRST_FORECAST: u64 = 5_000_000;

/// It is given up if it needs this many times the work that is left. A better design may yet spare it some.
const HOPELESS: u64 = 2;

/// A forecast sets aside at most so many ranges. Where the work pays for more, they are no dearer to solve than to count.
const LONGEST_FORECAST: u64 = 10_000;

/// What the first visits to each count of units have taken.
#[derive(Default)]
struct Pace {
    counts: u64,
    work: u64,
}

/// What became of a range whose units are fixed.
enum Fate {
    RuledOut,
    Split([Range; 2]),
    /// It has a design whose chain could not be solved, or it is too narrow to split.
    Undecided,
}

impl Search<'_, '_> {
    /// Returns whether every better design was ruled out.
    pub(super) fn prove(&mut self) -> Result<bool> {
        let relaxed_limit = self.lower_limit;
        let mut trends = self.trends();
        // Each round that is repeated has seen a new direction, and there are only so many.
        loop {
            let before = self.accepted.len();
            // Where a time works both ways this proves nothing, but it still finds better designs.
            let mut outcome = self.branch_and_bound(&trends);
            if let (Ok(true), Some(best)) = (&outcome, self.best.clone()) {
                // What a proof assumes is put to the test over each time's whole range, whatever that costs to buy.
                outcome = self
                    .scan(&best.amounts, &self.market.everything(), &SCAN)
                    .and(outcome);
            }
            if outcome.is_ok() && self.accepted.len() > before {
                // The proof stands whatever this finds, since a better design only rules out more.
                outcome = self.improve().and(outcome);
            }
            let later = self.trends();
            if trends.are_borne_out_by(&later) {
                return outcome;
            }
            self.lower_limit = relaxed_limit;
            outcome?;
            if trends.are_mixed() {
                return Ok(false);
            }
            trends = later;
        }
    }

    fn branch_and_bound(&mut self, trends: &Trends) -> Result<bool> {
        let mut agenda = self.new_agenda();
        let start = self.trials.evaluator.work();
        let mut pace = Pace::default();
        let mut next_forecast = FIRST_FORECAST;
        while let Some(fixed) = self.next_range(&mut agenda)? {
            let before = self.trials.evaluator.work();
            if fixed.is_first {
                self.look_for_trends(&fixed.range, trends)?;
            }
            match self.search_cuts(fixed.range, trends)? {
                Fate::RuledOut => {}
                Fate::Split(halves) => {
                    for range in halves {
                        let least_price = fixed.least_price.max(self.market.price(&range.low));
                        let half = Fixed {
                            least_price,
                            range,
                            is_first: false,
                        };
                        agenda.push(least_price, Task::Cut(half));
                    }
                }
                Fate::Undecided => return Ok(false),
            }
            let now = self.trials.evaluator.work();
            if fixed.is_first {
                pace.counts += 1;
                pace.work += now - before;
            }
            if now - start >= next_forecast {
                if self.cannot_end(&mut agenda, &pace, now - start)? {
                    return Ok(false);
                }
                next_forecast = 2 * (self.trials.evaluator.work() - start);
            }
        }
        Ok(!self.has_guessed)
    }

    /// Whether about `work` shows that there are too many counts of units left. Without a design the search goes on
    /// for one, and a user who sets the limit gets the lower limit that it pays for.
    fn cannot_end(&mut self, agenda: &mut Agenda, pace: &Pace, work: u64) -> Result<bool> {
        if !self.has_design() || self.options.max_firings.is_some() {
            return Ok(false);
        }
        let left = self.work_limit.saturating_sub(self.trials.evaluator.work());
        let each = (pace.work / pace.counts.max(1)).max(1);
        let most = HOPELESS * left / each;
        Ok(most <= LONGEST_FORECAST && self.has_more_counts(agenda, most, work)?)
    }

    /// With other units a time may work the other way, so it is tried again for each count of them.
    fn look_for_trends(&mut self, range: &Range, trends: &Trends) -> Result<()> {
        let affordable = self.within_price(range.clone(), self.price_for_cuts());
        if trends.are_mixed() {
            self.scan(&affordable.low, &affordable, &SCAN)?;
        }
        self.scan(&affordable.high, &affordable, &[0.0, 0.5, 1.0])
    }

    fn gap(&self) -> f64 {
        if self.market.continuous().count() > 1 {
            GAP
        } else {
            SINGLE_GAP
        }
    }

    /// The price up to which cuts are searched.
    fn price_for_cuts(&self) -> f64 {
        self.price_limit() * (1.0 - self.gap())
    }

    /// The range without the amounts of each time that alone would take the price above `limit`.
    pub(super) fn within_price(&self, mut range: Range, limit: f64) -> Range {
        let money = (limit - self.market.price(&range.low)).max(0.0);
        for time in self.market.continuous() {
            let rate = self.market.offers[time].rate();
            if rate > 0.0 {
                range.high[time] = range.high[time].min(range.low[time] + money / rate);
            }
        }
        range
    }

    fn search_cuts(&mut self, whole: Range, trends: &Trends) -> Result<Fate> {
        let least_price = self.market.price(&whole.low);
        let is_uncut = self.market.continuous().all(|time| whole.low[time] == 0.0);
        if least_price > self.price_for_cuts() && !is_uncut {
            return Ok(Fate::RuledOut);
        }
        if let Some(fate) = self.judge_corners(
            &self.within_price(whole.clone(), self.price_for_cuts()),
            trends,
        )? {
            return Ok(fate);
        }
        self.try_diagonal(&whole, trends)?;
        // A better design may have lowered the price limit, and so narrowed the range.
        let range = self.within_price(whole, self.price_for_cuts());
        Ok(self
            .judge_corners(&range, trends)?
            .unwrap_or_else(|| self.halve(range, trends)))
    }

    /// Reason 3. `None` if the range may hold a better design.
    fn judge_corners(&mut self, range: &Range, trends: &Trends) -> Result<Option<Fate>> {
        for criterion in 0..self.problem.criteria().count() {
            let corner = self.try_design(&trends.best_corner(range, criterion))?;
            let figures = match &corner.outcome {
                Outcome::Figures(figures) if corner.is_exact() => figures,
                // Ever faster designs lead up to this corner, so it rules out nothing.
                Outcome::StopsTime if range.low != range.high => continue,
                Outcome::StopsTime => return Ok(Some(Fate::RuledOut)),
                Outcome::Forbidden if self.may_be_allowed(range)? => continue,
                Outcome::Forbidden => return Ok(Some(Fate::RuledOut)),
                _ => return Ok(Some(Fate::Undecided)),
            };
            let figure = &figures[criterion];
            let is_decided =
                |goal: &Goal| figure.finite().is_some() && goal.verdict(figure).is_some();
            if figure.has_lost_its_digits()
                && !self.problem.goals.get(criterion).is_some_and(is_decided)
            {
                return Ok(Some(Fate::Undecided));
            }
            let is_promising = match (self.problem.goals.get(criterion), self.accepted.last()) {
                (Some(goal), _) => meets(goal, figure, &corner.amounts, self.market),
                // Halving would go on for ever beside this corner. It says nothing of the others, so that costs the proof.
                (None, _) if figure.finite().is_none() => {
                    self.has_guessed |= range.low != range.high;
                    false
                }
                (None, Some(best)) => {
                    let (corner, best) = (self.merit(&corner), self.merit(best));
                    corner.objective > best.objective + best.error + corner.error
                }
                (None, None) => true,
            };
            if !is_promising {
                return Ok(Some(Fate::RuledOut));
            }
        }
        // A range of one design has now been tried, and so cannot beat the best. Nor can one that is no cheaper.
        let is_too_dear = self.problem.objective.is_none()
            && self.has_design()
            && self.market.price(&range.low) >= self.price_limit();
        Ok((range.low == range.high || is_too_dear).then_some(Fate::RuledOut))
    }

    /// Whether a range with a forbidden corner may have a design that is not. A requirement cannot read a mean, so
    /// only a parameter can make the difference. Nothing is known of one between the points that are tried, so a
    /// range that is dropped here costs the proof.
    fn may_be_allowed(&mut self, range: &Range) -> Result<bool> {
        let mut open = self
            .market
            .continuous()
            .filter(|&time| range.low[time] < range.high[time]);
        if !open.any(|time| self.market.offers[time].is_parameter()) {
            return Ok(false);
        }
        for share in [0.0, 0.5, 1.0] {
            if !matches!(
                self.try_design(&range.along(share))?.outcome,
                Outcome::Forbidden
            ) {
                return Ok(true);
            }
        }
        self.has_guessed = true;
        Ok(false)
    }

    /// Tries the dearest point on a range's diagonal that would still be an improvement.
    fn try_diagonal(&mut self, range: &Range, trends: &Trends) -> Result<()> {
        let is_cheapest = self.problem.objective.is_none();
        let limit = self.price_limit()
            * if is_cheapest {
                1.0 - self.gap() / 2.0
            } else {
                1.0 - 1e-12
            };
        let mut line = self.within_price(range.clone(), limit);
        for time in self
            .market
            .continuous()
            .filter(|&time| self.market.offers[time].rate() == 0.0)
        {
            // What is free is taken whole, unless that hurts something.
            if trends.hurts(time) {
                line.high[time] = line.low[time].midpoint(line.high[time]);
            }
            line.low[time] = line.high[time];
        }
        let least_price = self.market.price(&line.low);
        let span = self.market.price(&line.high) - least_price;
        if span > 0.0 {
            line.high = line.along(((limit - least_price) / span).max(0.0));
        }
        let trial = self.try_design(&line.high)?;
        if is_cheapest && self.least_margin(&trial) >= 0.0 {
            self.find_edge(&line, FINEST)?;
        }
        Ok(())
    }

    /// Halves the time that leaves the price most open.
    fn halve(&self, range: Range, trends: &Trends) -> Fate {
        let share =
            |time: usize| (range.high[time] - range.low[time]) / self.market.offers[time].most();
        let weight = |time: usize| {
            let offer = &self.market.offers[time];
            let by_price =
                offer.rate() * offer.most() / self.market.price(&range.high).max(f64::MIN_POSITIVE);
            // Where criteria pull a time both ways, its corners tell little however cheap it is.
            share(time)
                * if trends.hurts(time) {
                    by_price.max(1.0)
                } else {
                    by_price
                }
        };
        let open = self
            .market
            .continuous()
            .filter(|&time| share(time) > NARROWEST && weight(time) > 0.0);
        let Some(time) = open.max_by(|&a, &b| weight(a).total_cmp(&weight(b))) else {
            return Fate::Undecided;
        };
        Fate::Split(range.halves(time))
    }
}
