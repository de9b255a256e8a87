//! The paper's integer program: the cheapest tokens and time cuts with which the bound reaches a target.

use super::design::Choice;
use super::market::{Amounts, MOST_UNITS, Market, Range};
use super::{Design, SLACK, reaches};
use crate::base::text::{list, number, significant};
use crate::base::{Error, ErrorKind, Options, Result, error};
use crate::bound::{Laws, Program, UpperBound};
use crate::linear::{Form, Outcome};
use crate::net::Net;

/// The cheapest design, at the model's prices, whose bound reaches `target`.
pub(crate) fn optimize(net: &Net, target: f64, options: &Options) -> Result<Design> {
    check_target(target)?;
    Market::model_prices(&Laws::new(net, options)?).cheapest(target, options)
}

/// The design with the highest bound that `budget` pays for, and of those the cheapest.
pub(crate) fn spend(net: &Net, budget: f64, options: &Options) -> Result<Design> {
    check_budget(budget)?;
    let laws = Laws::new(net, options)?;
    let (market, now) = (
        Market::model_prices(&laws),
        laws.upper_bound(options)?.value,
    );
    let unbounded = || {
        error!(
            NotApplicable,
            "within the budget nothing bounds the throughput, so no design is the best"
        )
        .with_help("size for a --target")
    };
    let afford = |target: f64| match market.cheapest(target, options) {
        Ok(design) => Ok(Some(design).filter(|design| {
            design
                .cost
                .is_some_and(|cost| cost <= budget * (1.0 + 1e-12))
        })),
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::Infeasible | ErrorKind::NoConvergence
            ) =>
        {
            Ok(None)
        }
        Err(error) => Err(error),
    };
    // A time cut multiplies the target, so the best one is found by bisection. Whole units often carry
    // the bound past the target, and then it is worth asking at once whether any more is to be had.
    let (mut best, mut high, mut has_jumped) = (
        Choice::of(net).design(net, now, options)?,
        market.reachable(options)?,
        false,
    );
    for _ in 0..200 {
        let low = best.bound.ok_or_else(unbounded)?;
        let target = match () {
            _ if high <= low * (1.0 + 1e-11) => break,
            _ if has_jumped => high.min(low * (1.0 + 4.0 * SLACK)),
            _ if high.is_finite() => low.midpoint(high),
            _ if low > 0.0 => 4.0 * low,
            _ => {
                net.transitions
                    .iter()
                    .filter_map(|t| t.mean())
                    .fold(1.0, |least: f64, mean| least.min(mean.recip()))
                    * 1e-6
            }
        };
        match afford(target)?.filter(|design| design.bound.is_none_or(|bound| bound > low)) {
            Some(design) => {
                (has_jumped, best) = (
                    !has_jumped && design.bound > Some(target * (1.0 + 1e-6)),
                    design,
                )
            }
            None => (has_jumped, high) = (false, target),
        }
    }
    Ok(Design {
        target: best.bound.ok_or_else(unbounded)?,
        budget: Some(budget),
        ..best
    })
}

pub(super) fn check_budget(budget: f64) -> Result<()> {
    if budget.is_finite() && budget >= 0.0 {
        Ok(())
    } else {
        Err(error!(
            Argument,
            "the budget is {}, but it must be 0 or more",
            number(budget)
        ))
    }
}

/// The bound with everything bought; infinite if the prices give no linear program.
pub(crate) fn highest_bound(net: &Net, options: &Options) -> Result<f64> {
    let laws = Laws::new(net, options)?;
    let market = Market::model_prices(&laws);
    market
        .require_linear()
        .map_or(Ok(f64::INFINITY), |()| market.reachable(options))
}

pub(crate) fn check_target(target: f64) -> Result<()> {
    if target.is_finite() && target >= 0.0 {
        Ok(())
    } else {
        Err(error!(
            Argument,
            "the target is {}, but a throughput is 0 or more",
            number(target)
        ))
    }
}

pub(super) fn too_many(resource: &str) -> Error {
    error!(
        Limit,
        "the target needs more units of `{resource}` than can be counted"
    )
    .with_help("check the target, and its unit of time")
}

impl Market<'_> {
    pub fn cheapest(&self, target: f64, options: &Options) -> Result<Design> {
        let net = self.laws.net;
        if reaches(self.laws.upper_bound(options)?.value, target) {
            return Choice::of(net).design(net, target, options);
        }
        let reachable = self.check_reachable(target, options)?;
        // The solver accepts a count that is a millionth short. If that shows, it is asked for a little more.
        for margin in [-SLACK / 2.0, 1e-7, 1e-5] {
            let Some(rough) =
                self.try_to_buy((target * (1.0 + margin)).min(reachable), &[], options)?
            else {
                continue;
            };
            let design = self
                .choice(&self.polish(&rough, target, options)?)
                .design(net, target, options)?;
            if design.meets_bound() {
                return Ok(design);
            }
        }
        Err(error!(
            NoConvergence,
            "the integer solver found no design that passes the check of its bound"
        )
        .with_help(format!(
            "it counts up to {MOST_UNITS:e} units of a resource; try a slightly different target"
        )))
    }

    /// Keeps the tokens that were paid for, and takes the cuts, and whatever is free, to just what is needed.
    fn polish(&self, rough: &Amounts, target: f64, options: &Options) -> Result<Amounts> {
        let fixed: Vec<Option<f64>> = rough[..self.units.len()]
            .iter()
            .copied()
            .map(Some)
            .collect();
        let mut amounts = self
            .try_to_buy(target, &fixed, options)?
            .unwrap_or_else(|| rough.clone());
        if self.prices().any(|price| price == 0.0) {
            let paid: Vec<_> = amounts
                .iter()
                .zip(self.prices())
                .map(|(&amount, price)| (price > 0.0).then_some(amount))
                .collect();
            amounts = self
                .try_to_buy(target * (1.0 - SLACK / 2.0), &paid, options)?
                .unwrap_or(amounts);
        }
        Ok(amounts)
    }

    /// The cheapest amounts, given those that are `fixed`; `None` also if the solver fails.
    fn try_to_buy(
        &self,
        target: f64,
        fixed: &[Option<f64>],
        options: &Options,
    ) -> Result<Option<Amounts>> {
        let mut range = self.everything();
        for (index, amount) in fixed
            .iter()
            .enumerate()
            .filter_map(|(index, amount)| Some((index, (*amount)?)))
        {
            (range.low[index], range.high[index]) = (amount, amount);
        }
        match self.buy(target, &range, options) {
            Err(error) if error.kind() == ErrorKind::NoConvergence => Ok(None),
            result => result,
        }
    }

    /// The cheapest amounts in a range whose bound reaches the target. If all that is open is free, the least.
    pub fn buy(&self, target: f64, range: &Range, options: &Options) -> Result<Option<Amounts>> {
        let mut program = Program::new(self.laws);
        let amount = |index: usize| {
            let extra = match range.high[index] - range.low[index] {
                0.0 => Form::default(),
                room if index < self.units.len() => program.problem.integer_up_to(room),
                room => program.problem.variable_up_to(room),
            };
            Form {
                constant: range.low[index],
                ..extra
            }
        };
        let amounts: Vec<Form> = (0..self.units.len() + self.cuts.len())
            .map(amount)
            .collect();
        let (mut tokens, mut work) = (
            self.laws.tokens(),
            program.throughputs(&Form::constant(target)),
        );
        self.units
            .iter()
            .zip(&amounts)
            .for_each(|(unit, extra)| tokens[unit.node.index()].add(1.0, extra));
        for (cut, share) in self.cuts.iter().zip(&amounts[self.units.len()..]) {
            let work = &mut work[cut.node.index()];
            work.add(-work.constant * self.largest_share(cut), share);
        }
        program.require_capacity(tokens, &work);
        let all_free = self
            .prices()
            .zip(&amounts)
            .all(|(price, amount)| price == 0.0 || amount.terms.is_empty());
        let saving = Form::sum(
            self.prices()
                .map(|price| if all_free { -1.0 } else { -price })
                .zip(&amounts),
        );
        let best = match program.problem.maximise(&saving, options)? {
            Outcome::Optimal(best) => best,
            Outcome::Stopped { best, bound } => {
                options.check_time(|| "while solving an integer program".into())?;
                return Err(error!(
                    Limit,
                    "the integer program is too hard: the least cost lies between {} and {}",
                    significant(-bound, 9),
                    significant(-best.value, 9)
                ));
            }
            Outcome::Infeasible | Outcome::Unbounded => return Ok(None),
        };
        Ok(Some(
            amounts.iter().map(|amount| best.value_of(amount)).collect(),
        ))
    }

    /// The bound with everything bought.
    pub fn reachable(&self, options: &Options) -> Result<f64> {
        self.highest(options).map(|best| best.value)
    }

    fn highest(&self, options: &Options) -> Result<UpperBound> {
        self.require_linear()?;
        let (mut program, mut tokens) = (Program::new(self.laws), self.laws.tokens());
        for unit in &self.units {
            let extra = if unit.most.is_finite() {
                Form::constant(unit.most)
            } else {
                program.problem.variable()
            };
            tokens[unit.node.index()].add(1.0, &extra);
        }
        let mut shares = vec![1.0; self.laws.net.transitions.len()];
        self.cuts
            .iter()
            .for_each(|cut| shares[cut.node.index()] -= self.largest_share(cut));
        program.upper_bound(tokens, |t| shares[t.index()], options)
    }

    /// As [`reachable`](Self::reachable). Fails, naming what limits it, if that is below the target.
    pub fn check_reachable(&self, target: f64, options: &Options) -> Result<f64> {
        let (net, best) = (self.laws.net, self.highest(options)?);
        if reaches(best.value, target) {
            return Ok(best.value);
        }
        let resources = best
            .semiflow
            .iter()
            .map(|entry| &net[entry.0])
            .filter(|place| place.is_resource);
        let resources = resources.map(|place| {
            format!(
                "`{}`, which {}",
                place.name,
                if place.price.is_some() {
                    "is at its `max`"
                } else {
                    "has no price"
                }
            )
        });
        let limits: Vec<String> = resources
            .chain(
                best.saturated
                    .iter()
                    .map(|&t| format!("the servers of `{}`", net[t].name)),
            )
            .collect();
        let (target, most) = (significant(target, 9), significant(best.value, 9));
        Err(match () {
            _ if !limits.is_empty() => error!(
                Infeasible,
                "the target {target} is infeasible: at best the bound is {most}, limited by {}",
                list(limits)
            )
            .with_help(if self.is_priced {
                "lower the target, add a `cost` line, or raise a `max` or `servers`"
            } else {
                "lower the target, or raise `servers`"
            }),
            _ => error!(
                Infeasible,
                "the target {target} is infeasible: `{}` cannot keep firing, whatever the resources",
                net[self.laws.reference].name
            )
            .with_help("look for an error probability of 1, a rate of 0, or a cycle with no token"),
        })
    }
}
