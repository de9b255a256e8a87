//! The highest bound that a budget pays for.
//!
//! A time cut multiplies the target in the integer program, so the best target is found by bisection.

use super::problem::spending_limit;
use super::{Design, Proof, Relaxation};
use crate::base::{Error, ErrorKind, Limit, Result, Warning, error};

/// Bisection ends when the bound is known to this share: the last digit of a mean that is bought.
const PRECISION: f64 = 1e-10;

/// Enough steps to come from any start to that precision.
const MOST_STEPS: usize = 200;

/// Whole units often carry the bound well past the target that they were bought for. Then it is worth asking at
/// once whether even this much more is to be had.
const LEAST_GAIN: f64 = 4e-9;

impl Relaxation<'_> {
    /// The design with the highest bound that `budget` pays for, and of those the cheapest.
    pub fn spend(&self, budget: f64) -> Result<Design> {
        let mut best = self.design(&self.market.nothing(), 0.0)?;
        let mut out_of_reach = self.highest_bound()?;
        let mut has_jumped = false;
        let mut doubt = None;
        for _ in 0..MOST_STEPS {
            let reached = best.bound.ok_or_else(unbounded)?;
            if out_of_reach <= reached * (1.0 + PRECISION) {
                break;
            }
            let target = if has_jumped {
                out_of_reach.min(reached * (1.0 + LEAST_GAIN))
            } else if out_of_reach.is_finite() {
                reached.midpoint(out_of_reach)
            } else if reached > 0.0 {
                4.0 * reached
            } else {
                self.trickle()
            };
            let design = match self.cheapest(target) {
                Ok(design) => Some(design),
                Err(error) if error.limit() == Some(Limit::Time) => {
                    doubt = Some(Warning::SearchEnded(Limit::Time));
                    break;
                }
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::Infeasible | ErrorKind::NoConvergence
                    ) =>
                {
                    None
                }
                Err(error) => return Err(error),
            };
            let is_affordable =
                |price: Option<f64>| price.is_some_and(|price| price <= spending_limit(budget));
            match design {
                Some(design)
                    if is_affordable(design.cost)
                        && design.bound.is_none_or(|bound| bound > reached) =>
                {
                    has_jumped = !has_jumped && design.bound > Some(target * (1.0 + 1e-6));
                    best = design;
                }
                too_dear => {
                    if too_dear.is_some_and(|design| is_affordable(design.lower_limit)) {
                        doubt = Some(Warning::IntegerSolverStopped);
                    }
                    has_jumped = false;
                    out_of_reach = target;
                }
            }
        }
        best.target = best.bound.ok_or_else(unbounded)?;
        best.budget = Some(budget);
        best.lower_limit = None;
        if let Some(warning) = doubt {
            best.proof = Some(Proof::BestFound);
            best.warn(warning);
        }
        Ok(best)
    }

    /// A first target for a net that stands still: far below the rate of its slowest activity.
    fn trickle(&self) -> f64 {
        let means = self.market.net.transitions.iter().filter_map(|t| t.mean());
        1e-6 / means.fold(1.0, f64::max)
    }
}

fn unbounded() -> Error {
    error!(
        NotApplicable,
        "within the budget nothing bounds the throughput, so no design is the best"
    )
    .with_help("size for a --target")
}
