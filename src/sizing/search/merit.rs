//! Which of two designs is the better.

use super::trial::Trial;
use crate::evaluate::{CLEAR, Figure};
use crate::sizing::{Goal, Market, Problem};

/// The share of the price that a design must save, to beat one whose objective is as good but for rounding.
const LEAST_SAVING: f64 = 1e-4;

/// What is compared, in this order. Each field decides only if those before it tie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Merit {
    /// The price beyond the budget.
    pub overspent: f64,
    /// The sum of the margins by which goals are missed.
    pub shortfall: f64,
    /// What the objective is known to reach, with the sign that makes more better. It is 0 without an objective.
    pub objective: f64,
    /// Its numerical error.
    pub error: f64,
    pub price: f64,
    /// How much it takes of what costs nothing, which is still not to be taken without need.
    pub free: f64,
}

impl Merit {
    /// The merit of amounts that meet the goals, if there is no objective.
    pub fn of_amounts(amounts: &[f64], problem: &Problem, market: &Market) -> Self {
        let price = market.price(amounts);
        let free = market
            .offers
            .iter()
            .zip(amounts)
            .filter(|(offer, _)| offer.rate() == 0.0);
        Self {
            overspent: (price - problem.spending_limit()).max(0.0),
            shortfall: 0.0,
            objective: 0.0,
            error: 0.0,
            price,
            free: free.map(|(offer, amount)| amount / offer.scale(0.0)).sum(),
        }
    }

    pub fn of(trial: &Trial, problem: &Problem, market: &Market) -> Self {
        let mut merit = Self::of_amounts(&trial.amounts, problem, market);
        let Some(figures) = trial.figures() else {
            merit.shortfall = f64::INFINITY;
            return merit;
        };
        for (goal, figure) in problem.goals.iter().zip(figures) {
            if !meets(goal, figure, &trial.amounts, market) {
                merit.shortfall += (-goal.margin(figure)).max(f64::MIN_POSITIVE);
            }
        }
        if let Some(objective) = &problem.objective {
            let figure = &figures[problem.goals.len()];
            merit.objective = objective.sense.sign() * objective.sense.assured(figure);
            if figure.has_lost_its_digits() {
                // It would tie with everything, so it counts for no more than it is sure to reach.
                merit.objective -= figure.error();
            } else {
                merit.error = figure.error();
            }
            if !merit.objective.is_finite() {
                merit.shortfall = f64::INFINITY;
            }
        }
        merit
    }

    /// Whether it is within the budget and meets the goals.
    pub fn is_acceptable(&self) -> bool {
        self.overspent == 0.0 && self.shortfall == 0.0
    }

    pub fn beats(&self, other: &Self) -> bool {
        if self.overspent != other.overspent {
            self.overspent < other.overspent
        } else if self.shortfall != other.shortfall {
            self.shortfall < other.shortfall
        } else if self.objective != other.objective {
            self.objective > other.objective
        } else if self.price != other.price {
            self.price < other.price
        } else {
            self.free < other.free
        }
    }

    /// Whether it saves money on `other` and gives up nothing but rounding. This is no order, since many such
    /// steps add up to a real loss, so it is applied once and at the end.
    pub fn is_as_good_for_less(&self, other: &Self) -> bool {
        let saves = |own: f64, other: f64| own < (1.0 - LEAST_SAVING) * other;
        self.is_acceptable()
            && self.objective + self.error + other.error >= other.objective
            && (saves(self.price, other.price)
                || self.price <= other.price && saves(self.free, other.free))
    }
}

/// Whether a design's figure meets a goal. The numerical error is forgiven, so that rounding buys no unit. But a
/// time that is cut only in part can just as well be cut a little further.
pub(super) fn meets(goal: &Goal, figure: &Figure, amounts: &[f64], market: &Market) -> bool {
    let is_partial =
        |time: usize| 0.0 < amounts[time] && amounts[time] < market.offers[time].most();
    goal.is_met_by(figure) && (goal.margin(figure) >= 0.0 || !market.continuous().any(is_partial))
}

/// Whether simulated figures already show how a design compares with the goals and with the `best` design.
pub(super) fn is_decided(problem: &Problem, figures: &[Figure], best: Option<&Trial>) -> bool {
    let mut all_are_met = true;
    for (goal, figure) in problem.goals.iter().zip(figures) {
        let lead = goal.sense.sign() * lead(figure, goal.limit);
        if lead < -CLEAR {
            return true;
        }
        all_are_met &= lead > CLEAR;
    }
    let Some(objective) = &problem.objective else {
        return all_are_met;
    };
    // A design that is better needs its full precision, since the next ones are compared with it.
    let index = problem.goals.len();
    best.and_then(Trial::figures).is_some_and(|best| {
        objective.sense.sign() * lead(&figures[index], best[index].value) < -CLEAR
    })
}

/// How many half-widths a figure lies above a level.
pub(super) fn lead(figure: &Figure, level: f64) -> f64 {
    (figure.value - level) / figure.interval().half_width()
}
