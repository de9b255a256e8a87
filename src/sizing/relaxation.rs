//! Sizing for the bound: the integer program 9 of Rodríguez, Júlvez and Merseguer.
//!
//! Buy whole tokens α and cut β from the means, at the least price, such that
//!
//! ```text
//! m0 + α + C·σ ≥ target · Pre·(D − β·v)   for some σ ≥ 0
//! ```
//!
//! Every design that truly reaches the target in a steady state satisfies these rows, so the program is a relaxation
//! of the true problem, and its price a lower limit on the true one.

use super::market::{Amounts, Range};
use super::offer::{Item, Rounding};
use super::{Design, Market, Proof};
use crate::base::text::{list, names, readable};
use crate::base::{ErrorKind, Options, Result, Warning, error, unless_limited};
use crate::bound::{Laws, Program, UpperBound};
use crate::evaluate::{Effort, Evaluator};
use crate::linear::{Form, Outcome};
use crate::net::TransitionId;

/// A bound this little below its target has met it. The product of a target and a demand is often a whole number
/// but for rounding, and that must not buy another unit.
pub(super) const ROUNDING: f64 = 1e-12;

/// The most units of one resource that the integer solver can count.
const MOST_UNITS: f64 = 1e9;

/// An open net needs some capacity beyond its arrivals, or its queue grows without end. This share is as little as
/// the solver can tell from none.
const HEADROOM: f64 = 1e-7;

/// The solver accepts a row that is a little short. If that shows in the design's bound, it is asked again for
/// a target that is higher by the next of these shares.
const MARGINS: [f64; 4] = [-ROUNDING / 2.0, 1e-9, 1e-7, 1e-5];

/// The shares by which the target is raised where the program is only a relaxation of the bound. They about
/// double, so that few programs are solved and little is bought in excess.
const OVERSHOOTS: [f64; 12] = [
    0.0, 0.001, 0.003, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3, 0.6, 1.5, 9.0,
];

pub(crate) fn reaches(bound: f64, target: f64) -> bool {
    bound >= target * (1.0 - ROUNDING)
}

pub(crate) struct Relaxation<'a> {
    pub(super) market: &'a Market<'a>,
    pub(super) laws: Laws<'a>,
    pub(super) options: &'a Options,
}

/// The highest bound that can be bought, with the clauses that explain it. Either may be empty.
pub(super) struct Ceiling {
    pub highest: f64,
    /// What sets it.
    pub limits: String,
    /// What it assumes.
    pub proviso: String,
}

/// A solution of the program.
pub(super) struct Purchase {
    pub amounts: Amounts,
    /// If a limit stopped the solver: the price below which it has shown that there is no solution.
    pub open_from: Option<f64>,
}

impl<'a> Relaxation<'a> {
    pub fn new(market: &'a Market<'a>, options: &'a Options) -> Result<Self> {
        let laws = Laws::new(market.net, options)?;
        Ok(Self {
            market,
            laws,
            options,
        })
    }

    /// Fails unless each cut lowers a demand in proportion: it must change no visit ratio, and have a fixed one
    /// to be multiplied by. Where units fail with time, the [least flow](Self::least_flow) stands in for that.
    pub fn require_linear(&self) -> Result<()> {
        let throughputs = &self.laws.throughputs;
        for offer in &self.market.offers {
            if let Item::Mean(t) = offer.item
                && throughputs.ratios.is_some()
                && ((self.laws.ratio(t).is_none() && !self.laws.has_forced_firings())
                    || throughputs.choices.iter().any(|choice| choice.contains(&t)))
            {
                let name = self.market.name(offer);
                return Err(error!(
                    NotApplicable,
                    "the mean of `{name}` has a price, but its visit ratio is not fixed, so the program is not linear"
                )
                .with_help("`optimize --exact` needs no linear program; or remove that price"));
            }
        }
        Ok(())
    }

    pub(super) fn design(&self, amounts: &[f64], target: f64) -> Result<Design> {
        let evaluator = Evaluator::new(Effort::Brief, self.options);
        let mut design = self.market.design(amounts, target, &evaluator)?;
        if let Some(arrivals) = self
            .arrivals()
            .filter(|&arrivals| design.bound.is_some_and(|bound| reaches(bound, arrivals)))
        {
            design.warn(Warning::OnlyArrivalRate(arrivals));
        }
        Ok(design)
    }

    /// The sources whose arrivals fix the reference throughput, each with the throughput that it forces.
    fn sources(&self) -> impl Iterator<Item = (TransitionId, f64)> {
        let net = self.market.net;
        let sources = net
            .transition_ids()
            .filter(|&t| net[t].brings_arrivals() && net[t].price.is_none());
        sources.filter_map(|t| Some((t, net[t].speed.constant()? / self.visit_ratio(t)?)))
    }

    /// The reference throughput of an open net that keeps up with its arrivals, whatever is bought.
    pub fn arrivals(&self) -> Option<f64> {
        self.sources().map(|source| source.1).reduce(f64::min)
    }

    /// How often `t` fires for each firing of the reference, if that is fixed and not 0.
    pub fn visit_ratio(&self, t: TransitionId) -> Option<f64> {
        self.laws.ratio(t).filter(|&ratio| ratio > 0.0)
    }

    /// What the resources must be able to carry, for the throughput `target`.
    pub(super) fn capacity_for(&self, target: f64) -> f64 {
        let is_all = self
            .arrivals()
            .is_some_and(|arrivals| reaches(target, arrivals));
        if is_all {
            target * (1.0 + HEADROOM)
        } else {
            target
        }
    }

    /// The bound of the net as it is.
    pub fn present_bound(&self) -> Result<f64> {
        Ok(self.laws.upper_bound(self.options)?.value)
    }

    /// The cheapest design whose bound reaches `target`.
    pub fn cheapest(&self, target: f64) -> Result<Design> {
        let capacity = self.capacity_for(target);
        if capacity == target && reaches(self.present_bound()?, target) {
            return self.design(&self.market.nothing(), target);
        }
        self.require_reachable(target)?;
        let highest = self.highest_capacity()?;
        for margin in MARGINS {
            let raised = (capacity * (1.0 + margin)).min(highest);
            let Some(purchase) = self.try_to_buy(raised, &self.market.everything())? else {
                continue;
            };
            let mut design = self.design(
                &self.trimmed(purchase.amounts, capacity.min(highest))?,
                target,
            )?;
            if !design.meets_bound() {
                continue;
            }
            if let Some(limit) = purchase.open_from {
                design.proof = Some(Proof::BestFound);
                design.lower_limit = design.cost.map(|cost| cost.min(limit));
                design.warn(Warning::IntegerSolverStopped);
            }
            return Ok(design);
        }
        if self.laws.has_forced_firings()
            && let Some(design) = self.overshooting(target, capacity, highest)?
        {
            return Ok(design);
        }
        Err(error!(
            NoConvergence,
            "the integer solver found no design whose bound reaches the target when it is checked"
        )
        .with_help(format!(
            "it counts up to {MOST_UNITS:e} units of a resource; try a slightly different target"
        )))
    }

    /// Where units fail with time, the program can promise more than a design's own bound. This asks it for more
    /// and more until the design passes. The price for the target itself is still a lower limit.
    fn overshooting(&self, target: f64, capacity: f64, highest: f64) -> Result<Option<Design>> {
        let mut lower_limit = None;
        for excess in OVERSHOOTS {
            let raised = (capacity * (1.0 + excess)).min(highest);
            let Some(purchase) = self.try_to_buy(raised, &self.market.everything())? else {
                continue;
            };
            let mut design = self.design(
                &self.market.rounded(&purchase.amounts, Rounding::More),
                target,
            )?;
            if excess == 0.0 {
                lower_limit = purchase.open_from.or(design.cost);
            }
            if design.meets_bound() {
                design.proof = Some(Proof::BestFound);
                design.lower_limit = lower_limit;
                return Ok(Some(design));
            }
        }
        Ok(None)
    }

    /// Keeps the units that were paid for, and takes the cuts, and then whatever is free, to just what is needed.
    fn trimmed(&self, mut amounts: Amounts, target: f64) -> Result<Amounts> {
        let offers = &self.market.offers;
        let paid: Vec<usize> = (0..offers.len())
            .filter(|&index| offers[index].rate() > 0.0)
            .collect();
        let steps = [
            (self.market.whole().collect(), target),
            (paid, target * (1.0 - ROUNDING / 2.0)),
        ];
        for (kept, target) in steps {
            if kept.len() == offers.len() || self.options.is_past_deadline() {
                continue;
            }
            let mut range = self.market.everything();
            for index in kept {
                range.low[index] = amounts[index];
                range.high[index] = amounts[index];
            }
            if let Some(purchase) = self.try_to_buy(target, &range)? {
                amounts = purchase.amounts;
            }
        }
        Ok(self.market.rounded(&amounts, Rounding::More))
    }

    /// As [`buy`](Self::buy), but `None` also if the solver fails.
    fn try_to_buy(&self, target: f64, range: &Range) -> Result<Option<Purchase>> {
        match self.buy(target, range) {
            Err(error) if error.kind() == ErrorKind::NoConvergence => Ok(None),
            result => result,
        }
    }

    /// The cheapest amounts in a range that can carry the target, whether or not so much arrives. If all that is
    /// open is free, the least.
    pub(super) fn buy(&self, target: f64, range: &Range) -> Result<Option<Purchase>> {
        let offers = &self.market.offers;
        let mut program = Program::new(&self.laws);
        let mut tokens = self.laws.tokens();
        let mut work = program.throughputs(&Form::constant(target));

        for (source, _) in self.sources() {
            work[source.index()] = Form::default();
        }

        let mut amounts = Vec::new();
        let mut price = Form::default();
        let mut size = Form::default();
        for (index, offer) in offers.iter().enumerate() {
            // A cut is measured as a share of the deepest, so that the unit of time does not reach the solver.
            let unit = if offer.is_whole() { 1.0 } else { offer.most() };
            let room = (range.high[index] - range.low[index]) / unit;
            let mut bought = if room <= 0.0 {
                Form::default()
            } else if offer.is_whole() {
                program.problem.integer_up_to(room.min(MOST_UNITS))
            } else {
                program.problem.variable_up_to(room)
            };
            bought.constant = range.low[index] / unit;
            match offer.item {
                Item::Units(p) => tokens[p.index()].add(1.0, &bought),
                Item::Mean(t) if self.laws.ratio(t).is_none() && self.laws.has_forced_firings() => {
                    // The flow times the cut is not linear. This is never more work (McCormick, 1976), and is
                    // the same at the least flow, and at the deepest cut.
                    let least = self.least_flow(t, target)?;
                    let deepest = range.high[index] / offer.from;
                    let spared = Form::constant(deepest).plus(-unit / offer.from, &bought);
                    work[t.index()] = work[t.index()].times(1.0 - deepest).plus(least, &spared);
                }
                Item::Mean(t) => {
                    let flow = work[t.index()].constant;
                    work[t.index()].add(-flow * offer.most() / offer.from, &bought);
                }
                Item::Parameter(_) => {}
            }
            price.add(offer.rate() * unit, &bought);
            size.add(1.0, &bought);
            amounts.push(bought.times(unit));
        }
        program.require_capacity(tokens, &work);

        let is_free = price.terms.is_empty();
        let saving = if is_free { size } else { price }.times(-1.0);
        let (best, open_from) = match program.problem.maximise(&saving, self.options)? {
            Outcome::Optimal(best) => (best, None),
            Outcome::Stopped { best, bound } => (best, (!is_free).then_some(-bound)),
            Outcome::Infeasible | Outcome::Unbounded => return Ok(None),
        };
        let amounts = amounts.iter().map(|amount| best.value_of(amount)).collect();
        Ok(Some(Purchase { amounts, open_from }))
    }

    /// The bound with everything bought.
    pub fn highest_bound(&self) -> Result<f64> {
        Ok(self.with_everything(false)?.value)
    }

    /// What the net could carry with everything bought, if that much arrived.
    pub(super) fn highest_capacity(&self) -> Result<f64> {
        Ok(self.with_everything(true)?.value)
    }

    fn with_everything(&self, has_endless_arrivals: bool) -> Result<UpperBound> {
        self.require_linear()?;
        let mut program = Program::new(&self.laws);
        let (tokens, kept_shares) = self.buy_everything(&mut program, has_endless_arrivals);
        program.upper_bound(tokens, |t| kept_shares[t.index()], self.options)
    }

    /// No design that carries the target has fewer firings of `t` in a unit of time.
    fn least_flow(&self, t: TransitionId, target: f64) -> Result<f64> {
        let mut program = Program::new(&self.laws);
        let (tokens, kept_shares) = self.buy_everything(&mut program, true);
        let flows = program.throughputs(&Form::constant(target));
        let work: Vec<Form> = flows
            .iter()
            .zip(kept_shares)
            .map(|(flow, share)| flow.times(share))
            .collect();
        program.require_capacity(tokens, &work);
        let flow = &flows[t.index()];
        Ok(
            match program.problem.maximise(&flow.times(-1.0), self.options)? {
                Outcome::Optimal(best) => best.value_of(flow).max(0.0),
                _ => 0.0,
            },
        )
    }

    /// The tokens with everything bought, and the share of its mean that each transition then keeps.
    fn buy_everything(
        &self,
        program: &mut Program,
        has_endless_arrivals: bool,
    ) -> (Vec<Form>, Vec<f64>) {
        let mut tokens = self.laws.tokens();
        let mut kept_shares = vec![1.0; self.market.net.transitions.len()];
        for offer in &self.market.offers {
            match offer.item {
                Item::Units(p) if offer.most().is_finite() => {
                    tokens[p.index()].constant += offer.most()
                }
                Item::Units(p) => tokens[p.index()].add(1.0, &program.problem.variable()),
                Item::Mean(t) => kept_shares[t.index()] = offer.to / offer.from,
                Item::Parameter(_) => {}
            }
        }
        for (source, _) in self.sources().filter(|_| has_endless_arrivals) {
            kept_shares[source.index()] = 0.0;
        }
        (tokens, kept_shares)
    }

    /// Fails, naming what limits it, if the bound with everything bought is below the target.
    pub(super) fn require_reachable(&self, target: f64) -> Result<()> {
        let Some(Ceiling {
            highest,
            limits,
            proviso,
        }) = self.short_of(target)?
        else {
            return Ok(());
        };
        let target = readable(target, 12);
        if limits.is_empty() {
            return Err(error!(
                Infeasible,
                "the target {target} is infeasible: `{}` cannot keep firing, whatever the resources{proviso}",
                self.market.net[self.laws.reference].name
            )
            .with_help("look for an error probability of 1, a rate of 0, or a cycle with no token"));
        }
        let is_priced = self.market.offers.iter().all(|offer| offer.price.is_some());
        Err(error!(
            Infeasible,
            "the target {target} is infeasible: at best the bound is {}{limits}{proviso}",
            readable(highest, 12)
        )
        .with_help(if is_priced {
            "lower the target, add a `cost` line, or raise a `max` or `servers`"
        } else {
            "lower the target, or raise `servers`"
        }))
    }

    /// The bound with everything bought, if that is below the target.
    pub(super) fn short_of(&self, target: f64) -> Result<Option<Ceiling>> {
        let highest = self.with_everything(false)?;
        if reaches(highest.value, target) {
            return Ok(None);
        }
        let net = self.market.net;
        let queues = unless_limited(self.laws.queues(self.options))?.unwrap_or_default();
        let is_by_arrivals = highest.saturated.iter().any(|&t| net[t].brings_arrivals());
        let proviso = if queues.is_empty() || is_by_arrivals {
            String::new()
        } else {
            let queues = names(queues.iter().map(|&p| &net[p].name));
            format!(", unless {queues} may grow without end")
        };
        let mut limits = Vec::new();
        for place in highest.semiflow.iter().map(|entry| &net[entry.0]) {
            if place.is_workload {
                limits.push(format!("`{}`, which is the workload", place.name));
            } else if place.price.is_some() {
                limits.push(format!("`{}`, which is at its `max`", place.name));
            } else if place.is_resource {
                limits.push(format!("`{}`, which has no price", place.name));
            }
        }
        for &t in &highest.saturated {
            let what = if net[t].brings_arrivals() {
                "arrivals"
            } else {
                "servers"
            };
            limits.push(format!("the {what} of `{}`", net[t].name));
        }
        let limits = match limits[..] {
            [] => String::new(),
            _ => format!(", limited by {}", list(limits)),
        };
        Ok(Some(Ceiling {
            highest: highest.value,
            limits,
            proviso,
        }))
    }
}
