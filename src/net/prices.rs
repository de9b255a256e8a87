//! The prices of a net's places, transitions and parameters.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{CostSpec, Delay, Distribution, Formula, Net, Scope, TimePrice, Transition, UnitPrice};
use crate::base::{Result, error};

/// A parameter that may move from its value toward another.
#[derive(Clone, Debug)]
pub(crate) struct PricedParameter {
    pub name: Arc<str>,
    pub value: f64,
    pub to: f64,
    pub step: Option<f64>,
    /// For each unit of the way.
    pub price: f64,
}

impl Net {
    pub(super) fn set_price(
        &mut self,
        cost: &CostSpec,
        scope: &Scope,
        priced_parameters: &mut FxHashSet<Arc<str>>,
    ) -> Result<()> {
        let name = &cost.node;
        let price = scope.non_negative(&cost.price, &format_args!("the price of `{name}`"))?;
        let earlier = match (
            scope.find_place(name),
            scope.find_transition(name),
            &cost.to,
        ) {
            (.., Some(to)) => {
                self.parameters
                    .push(priced_parameter(cost, to, price, scope)?);
                !priced_parameters.insert(name.text.clone())
            }
            _ if cost.step.is_some() => {
                return Err(error!(
                    Model,
                    "`step` goes with `to`, in the price of a parameter"
                ));
            }
            (Some(p), ..) => self[p]
                .price
                .replace(unit_price(cost, price, scope)?)
                .is_some(),
            (_, Some(t), _) => {
                let price = time_price(cost, price, &self[t], scope)?;
                self[t].price.replace(price).is_some()
            }
            _ if scope.param(name).is_ok() => {
                return Err(error!(
                    Model,
                    "`{name}` is a parameter, so its price must say how far it may move"
                )
                .with_help("add `, to VALUE`"));
            }
            _ => {
                let known = self.place_names().chain(self.transition_names());
                return Err(
                    error!(Model, "unknown place or transition `{name}`")
    .with_help("to buy replicas, give the parameter that counts them a price: `cost N = PRICE, to MOST, step 1`")
    .suggesting(name, known)
                );
            }
        };
        if earlier {
            Err(error!(Model, "duplicate price: `{name}` has one already"))
        } else {
            Ok(())
        }
    }
}

fn unit_price(cost: &CostSpec, price: f64, scope: &Scope) -> Result<UnitPrice> {
    let name = &cost.node;
    if cost.min.is_some() {
        return Err(error!(
            Model,
            "`{name}` is a place, so its price takes `max`, not `min`"
        ));
    }
    let max = cost
        .max
        .as_ref()
        .map(|max| scope.count(max, &format_args!("the most units of `{name}`")));
    Ok(UnitPrice {
        price,
        max: max.transpose()?,
    })
}

fn time_price(
    cost: &CostSpec,
    price: f64,
    transition: &Transition,
    scope: &Scope,
) -> Result<TimePrice> {
    let name = &cost.node;
    if cost.max.is_some() {
        return Err(error!(
            Model,
            "`{name}` is a transition, so its price takes `min`, not `max`"
        ));
    }
    if !transition.is_timed() || transition.speed.constant().is_none() {
        return Err(
            error!(Model, "`{name}` has no constant mean to cut").with_help(
                "only a timed transition whose rate does not read the marking can have a price",
            ),
        );
    }
    let min = cost
        .min
        .as_ref()
        .map(|min| scope.non_negative(min, &format_args!("the least mean of `{name}`")));
    // A uniform delay cannot be cut below its half-width.
    let least = match transition.delay {
        Some(Delay {
            distribution: Distribution::Uniform(half_width),
            ..
        }) => half_width,
        _ => 0.0,
    };
    Ok(TimePrice {
        price,
        min: min.transpose()?.unwrap_or(0.0).max(least),
    })
}

fn priced_parameter(
    cost: &CostSpec,
    to: &Formula,
    price: f64,
    scope: &Scope,
) -> Result<PricedParameter> {
    let name = &cost.node;
    let value = scope.param(name)?;
    if cost.max.is_some() || cost.min.is_some() {
        return Err(error!(
            Model,
            "`{name}` is a parameter, so its price takes `to`, not `max` or `min`"
        ));
    }
    let step = |step| {
        scope.checked(
            step,
            &format_args!("the step of `{name}`"),
            "positive",
            |step| step > 0.0,
        )
    };
    Ok(PricedParameter {
        name: name.text.clone(),
        value,
        to: scope.constant(to, &format_args!("the value toward which `{name}` moves"))?,
        step: cost.step.as_ref().map(step).transpose()?,
        price,
    })
}
