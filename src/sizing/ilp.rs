//! The paper's integer program: the cheapest tokens and time cuts with which the bound reaches a target.

use super::design::Choice;
use super::{Design, SLACK, reaches};
use crate::base::text::{list, number, significant};
use crate::base::{Error, ErrorKind, Options, Result, Tokens, error};
use crate::bound::{Laws, Program};
use crate::linear::{Form, Outcome};
use crate::net::{Net, PlaceId, TransitionId};

/// The most units of one resource that the integer solver can count.
const MOST_UNITS: f64 = 1e9;

/// The cheapest design, at the model's prices, whose bound reaches `target`.
pub(crate) fn optimize(net: &Net, target: f64, options: &Options) -> Result<Design> {
    check_target(target)?;
    Market::model_prices(&Laws::new(net, options)?)?.cheapest(target, options)
}

pub(crate) fn check_target(target: f64) -> Result<()> {
    if target.is_finite() && target >= 0.0 {
        Ok(())
    } else {
        Err(error!(Argument, "the target is {}, but a throughput is 0 or more", number(target)))
    }
}

pub(super) fn too_many(resource: &str) -> Error {
    error!(Limit, "the target needs more units of `{resource}` than can be counted")
        .with_help("check the target, and its unit of time")
}

/// What is for sale.
pub(super) struct Market<'a> {
    pub laws: &'a Laws<'a>,
    pub units: Vec<Offer<PlaceId>>,
    pub cuts: Vec<Offer<TransitionId>>,
    is_priced: bool,
}

/// Up to `most` extra tokens, or units of time off a mean, at `price` each.
pub(super) struct Offer<Node> {
    pub node: Node,
    pub price: f64,
    pub most: f64,
}

/// How much of each offer is taken: tokens, and then shares of the largest cut.
type Amounts = Vec<f64>;

impl<'a> Market<'a> {
    pub fn unit_prices(laws: &'a Laws) -> Self {
        let units =
            laws.net.resources().map(|node| Offer { node, price: 1.0, most: f64::INFINITY }).collect();
        Self { laws, units, cuts: Vec::new(), is_priced: false }
    }

    pub fn model_prices(laws: &'a Laws) -> Result<Self> {
        let net = laws.net;
        let unit = |node: PlaceId| {
            let price = net[node].price?;
            Some(Offer {
                node,
                price: price.price,
                most: price.max.map_or(f64::INFINITY, |max| max.saturating_sub(net[node].tokens) as f64),
            })
        };
        let cut = |node: TransitionId| {
            Some(Offer {
                node,
                price: net[node].price?.price,
                most: net[node].mean()? - net[node].price?.min,
            })
        };
        let cuts: Vec<_> = net.transition_ids().filter_map(cut).filter(|cut| cut.most > 0.0).collect();
        let races = |t: TransitionId| laws.throughputs.choices.iter().any(|choice| choice.contains(&t));
        if let Some(cut) = cuts.iter().find(|cut| {
            laws.throughputs.ratios.is_some() && (laws.ratio(cut.node).is_none() || races(cut.node))
        }) {
            return Err(error!(NotApplicable, "the mean of `{}` has a price, but its visit ratio is not fixed, so the program is not linear", net[cut.node].name)
                .with_help("remove that price, and try its means with --set"));
        }
        Ok(Self {
            laws,
            units: net.place_ids().filter_map(unit).filter(|unit| unit.most > 0.0).collect(),
            cuts,
            is_priced: true,
        })
    }

    pub fn cheapest(&self, target: f64, options: &Options) -> Result<Design> {
        let net = self.laws.net;
        if reaches(self.laws.ceiling(options)?.value, target) {
            return Choice::of(net).design(net, target, options);
        }
        let reachable = self.check_reachable(target, options)?;
        // The solver accepts a count that is a millionth short. If that shows, it is asked for a little more.
        for margin in [-SLACK / 2.0, 1e-7, 1e-5] {
            let Some(rough) = self.buy((target * (1.0 + margin)).min(reachable), &[], options)? else {
                continue;
            };
            let design = self.choice(&self.polish(&rough, target, options)?).design(net, target, options)?;
            if design.meets_bound() {
                return Ok(design);
            }
        }
        Err(error!(NoConvergence, "the integer solver found no design that passes the check of its bound")
            .with_help(format!(
                "it counts up to {MOST_UNITS:e} units of a resource; try a slightly different target"
            )))
    }

    /// Keeps the tokens that were paid for, and takes the cuts, and whatever is free, to just what is needed.
    fn polish(&self, rough: &Amounts, target: f64, options: &Options) -> Result<Amounts> {
        let fixed: Vec<Option<f64>> = rough[..self.units.len()].iter().copied().map(Some).collect();
        let mut amounts = self.buy(target, &fixed, options)?.unwrap_or_else(|| rough.clone());
        if self.prices().any(|price| price == 0.0) {
            let paid: Vec<_> = amounts
                .iter()
                .zip(self.prices())
                .map(|(&amount, price)| (price > 0.0).then_some(amount))
                .collect();
            amounts = self.buy(target * (1.0 - SLACK / 2.0), &paid, options)?.unwrap_or(amounts);
        }
        Ok(amounts)
    }

    /// The price of an amount of 1 of each offer.
    fn prices(&self) -> impl Iterator<Item = f64> {
        self.units.iter().map(|unit| unit.price).chain(self.cuts.iter().map(|cut| cut.price * cut.most))
    }

    /// The cheapest amounts, given those that are `fixed`. If all that is left is free, the least.
    fn buy(&self, target: f64, fixed: &[Option<f64>], options: &Options) -> Result<Option<Amounts>> {
        let mut program = Program::new(self.laws);
        let amount = |index: usize| match (fixed.get(index).copied().flatten(), self.units.get(index)) {
            (Some(amount), _) => Form::constant(amount),
            (None, Some(unit)) => program.problem.integer_up_to(unit.most.min(MOST_UNITS)),
            (None, None) => program.problem.variable_up_to(1.0),
        };
        let amounts: Vec<Form> = (0..self.units.len() + self.cuts.len()).map(amount).collect();
        let (mut tokens, mut work) = (self.laws.tokens(), program.throughputs(&Form::constant(target)));
        self.units.iter().zip(&amounts).for_each(|(unit, extra)| tokens[unit.node.index()].add(1.0, extra));
        for (cut, share) in self.cuts.iter().zip(&amounts[self.units.len()..]) {
            let work = &mut work[cut.node.index()];
            work.add(-work.constant * self.largest_share(cut), share);
        }
        program.require_capacity(tokens, &work);
        let all_free =
            self.prices().zip(&amounts).all(|(price, amount)| price == 0.0 || amount.terms.is_empty());
        let saving = Form::sum(self.prices().map(|price| if all_free { -1.0 } else { -price }).zip(&amounts));
        match program.problem.maximise(&saving, options) {
            Ok(Outcome::Optimal(best)) => {
                Ok(Some(amounts.iter().map(|amount| best.value_of(amount)).collect()))
            }
            Err(error) if error.kind() != ErrorKind::NoConvergence => Err(error),
            _ => Ok(None),
        }
    }

    fn largest_share(&self, cut: &Offer<TransitionId>) -> f64 {
        self.laws.net[cut.node].mean().map_or(0.0, |mean| cut.most / mean)
    }

    fn choice(&self, amounts: &Amounts) -> Choice {
        let (net, mut choice) = (self.laws.net, Choice::of(self.laws.net));
        self.units
            .iter()
            .zip(amounts)
            .for_each(|(unit, &extra)| choice.tokens[unit.node.index()] += extra as Tokens);
        for (cut, &share) in
            self.cuts.iter().zip(&amounts[self.units.len()..]).filter(|(_, share)| **share > 1e-13)
        {
            let least = net[cut.node].price.map_or(0.0, |price| price.min);
            // Twelve digits drop the solver's noise, so that 1260 is not 1259.9999999999998.
            let mean = significant(least + (1.0 - share) * cut.most, 12).parse().unwrap_or(least);
            choice.means[cut.node.index()] = Some(if share > 1.0 - 1e-13 { least } else { mean.max(least) });
        }
        choice
    }

    /// The bound with everything bought. Fails, naming what limits it, if that is below the target.
    pub fn check_reachable(&self, target: f64, options: &Options) -> Result<f64> {
        let (net, mut program, mut tokens) = (self.laws.net, Program::new(self.laws), self.laws.tokens());
        for unit in &self.units {
            tokens[unit.node.index()].add(
                1.0,
                &if unit.most.is_finite() { Form::constant(unit.most) } else { program.problem.variable() },
            );
        }
        let mut shares = vec![1.0; net.transitions.len()];
        self.cuts.iter().for_each(|cut| shares[cut.node.index()] -= self.largest_share(cut));
        let best = program.ceiling(tokens, |t| shares[t.index()], options)?;
        if reaches(best.value, target) {
            return Ok(best.value);
        }
        let resources = best.semiflow.iter().map(|entry| &net[entry.0]).filter(|place| place.is_resource);
        let resources = resources.map(|place| {
            format!(
                "`{}`, which {}",
                place.name,
                if place.price.is_some() { "is at its `max`" } else { "has no price" }
            )
        });
        let limits: Vec<String> = resources
            .chain(best.saturated.iter().map(|&t| format!("the servers of `{}`", net[t].name)))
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
