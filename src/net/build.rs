//! From a blueprint to a net: names become indices, and formulas numbers.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    ArcSpec, Bag, Blueprint, Delay, Distribution, Expr, Formula, MeasureSpec, Measures, Net,
    Operator, Pace, Place, PlaceId, PlaceSpec, Scope, Speed, Symbol, Timing, Transition,
    TransitionSpec,
};
use crate::base::text::number;
use crate::base::{Error, ErrorKind, Name, Result, error};

impl Blueprint {
    pub fn build(&self) -> Result<Net> {
        let scope = &Scope::new(self)?;
        for requirement in &self.requirements {
            if self.breaks(requirement, scope)? {
                return Err(error!(Model, "the parameters do not meet a requirement")
                    .at(&requirement.span)
                    .with_help(format!("they must satisfy `{requirement}`")));
            }
        }
        self.build_in(scope)
    }

    /// The same, whether or not the requirements are met.
    pub fn build_in(&self, scope: &Scope) -> Result<Net> {
        self.check_goals()?;
        let mut net = self.build_nodes(scope, transition)?;
        net.journeys = self.follow_journeys(&net, scope)?;
        net.measures = deferring(
            Measures::new(self, scope, &net.journeys),
            &mut net.missing_timing,
        )?
        .unwrap_or_default();
        for name in &self.workload {
            net[scope.place(name)?].is_workload = true;
        }
        for requirement in self
            .requirements
            .iter()
            .filter(|requirement| requirement.reads_marking())
        {
            net.requirements.extend(deferring(
                scope.expr(requirement),
                &mut net.missing_marking,
            )?);
        }

        net.reference = match &self.reference {
            Some(name) => Some(scope.transition(name)?),
            None => net.transition_ids().find(|&t| net[t].is_timed()),
        };
        let mut priced_parameters = FxHashSet::default();
        for cost in &self.costs {
            let priced = net
                .set_price(cost, scope, &mut priced_parameters)
                .map_err(|error| error.at(&cost.node.span));
            deferring(priced, &mut net.missing_timing)?;
        }
        for (spec, transition) in self.transitions.iter().zip(&mut net.transitions) {
            if let (Pace::Mean(mean), Some(0.0)) = (&spec.pace, transition.mean()) {
                // A design may cut a priced mean all the way, and it must be possible to set what it says.
                if transition.price.is_none() {
                    return Err(error!(
                        Model,
                        "the mean of `{}` is 0, but it must be positive", spec.name
                    )
                    .at(&mean.span)
                    .with_help("an activity that takes no time is an `immediate` transition"));
                }
                transition.set_mean(0.0);
            }
        }
        Ok(net)
    }

    /// Whether the parameters and the initial marking fail a requirement. One that lacks a value is left until it
    /// has one.
    pub fn breaks(&self, requirement: &Formula, scope: &Scope) -> Result<bool> {
        let mut condition = requirement.clone();
        condition.rewrite(&|symbol| {
            let Symbol::Tokens(place) = symbol else {
                return None;
            };
            let tokens = &self.places[scope.find_place(place)?.index()].tokens;
            Some(tokens.clone().unwrap_or(0.into()))
        });
        for place in condition.places_read() {
            scope.place(place)?;
        }
        Ok(deferring(scope.constant(&condition, &"a requirement"), &mut None)? == Some(0.0))
    }

    /// A goal reads what a measure reads, so it is checked as one.
    fn check_goals(&self) -> Result<()> {
        if self.goals.is_empty() {
            return Ok(());
        }
        let mut measured = self.clone();
        let goals = std::mem::take(&mut measured.goals);
        for goal in &goals {
            goal.as_goal()?;
        }
        measured.measure_each(goals);
        measured.build_in(&Scope::new(&measured)?).map(drop)
    }

    /// For each value, the index of a measure that has it, which is added unless it is there.
    pub fn measure_each(&mut self, values: impl IntoIterator<Item = Formula>) -> Vec<usize> {
        let names = self
            .measures
            .iter()
            .map(|measure| measure.name.text.clone());
        let mut known: FxHashMap<Arc<str>, usize> = names.zip(0..).collect();
        let measure = |value: Formula| {
            let name = Name::new(&format!("({value})"), value.span.clone());
            *known.entry(name.text.clone()).or_insert_with(|| {
                self.measures.push(MeasureSpec { name, value });
                self.measures.len() - 1
            })
        };
        values.into_iter().map(measure).collect()
    }

    /// The same for one value.
    pub fn measure(&mut self, value: Formula) -> usize {
        self.measure_each([value])[0]
    }

    /// The places, and the transitions with their inputs and outputs and no more than their kind. All else
    /// may name nodes that are yet to come.
    pub fn skeleton(&self, scope: &Scope) -> Result<Net> {
        self.build_nodes(scope, |spec, scope, _| {
            let timing = if let Pace::Weight(_) = spec.pace {
                Timing::Immediate { priority: 1 }
            } else {
                Timing::Timed { servers: 1 }
            };
            Ok(Transition {
                timing,
                ..plain_transition(spec, scope)?
            })
        })
    }

    fn build_nodes(
        &self,
        scope: &Scope,
        transition: fn(&TransitionSpec, &Scope, &mut Option<Error>) -> Result<Transition>,
    ) -> Result<Net> {
        let mut missing_marking = None;
        let mut missing_timing = None;
        let places = self
            .places
            .iter()
            .map(|spec| place(spec, scope, &mut missing_marking));
        let places = places.collect::<Result<_>>()?;
        let transitions = self
            .transitions
            .iter()
            .map(|spec| transition(spec, scope, &mut missing_timing));
        let transitions = transitions.collect::<Result<_>>()?;
        let is_node = |name: &Arc<str>| {
            scope.find_place(name).is_some() || scope.find_transition(name).is_some()
        };
        let mut net = Net {
            places,
            transitions,
            measures: Measures::default(),
            journeys: Vec::new(),
            reference: None,
            parameters: Vec::new(),
            requirements: Vec::new(),
            shared_names: self
                .params
                .iter()
                .map(|param| param.name.text.clone())
                .filter(is_node)
                .collect(),
            missing_marking,
            missing_timing,
            orbits: super::Orbits::default(),
        };
        for p in self
            .costs
            .iter()
            .filter(|cost| cost.to.is_none())
            .filter_map(|cost| scope.find_place(&cost.node))
        {
            net[p].is_resource = true;
        }
        Ok(net)
    }
}

/// Keeps the first missing value for whichever analysis turns out to need it.
fn deferring<T>(result: Result<T>, missing: &mut Option<Error>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Missing => {
            missing.get_or_insert(error);
            Ok(None)
        }
        result => result.map(Some),
    }
}

fn place(spec: &PlaceSpec, scope: &Scope, missing: &mut Option<Error>) -> Result<Place> {
    let count = |tokens| {
        scope.count(
            tokens,
            &format_args!("the number of tokens in `{}`", spec.name),
        )
    };
    let tokens = deferring(spec.tokens.as_ref().map_or(Ok(0), count), missing)?.unwrap_or(0);
    Ok(Place {
        name: spec.name.text.clone(),
        tokens,
        is_resource: spec.tokens.is_some(),
        is_workload: false,
        price: None,
    })
}

fn plain_transition(spec: &TransitionSpec, scope: &Scope) -> Result<Transition> {
    let mut inputs = bag(&spec.inputs, scope)?;
    let mut outputs = bag(&spec.outputs, scope)?;
    inputs.fixed.retain(|arc| arc.1 > 0);
    outputs.fixed.retain(|arc| arc.1 > 0);
    Ok(Transition {
        name: spec.name.text.clone(),
        effect: effect(&inputs, &outputs),
        inputs,
        outputs,
        inhibitors: Bag::default(),
        guard: None,
        timing: Timing::Timed { servers: 1 },
        speed: Speed::from_rate(1.0),
        delay: None,
        price: None,
    })
}

fn transition(
    spec: &TransitionSpec,
    scope: &Scope,
    missing: &mut Option<Error>,
) -> Result<Transition> {
    let plain = plain_transition(spec, scope)?;
    let inhibitors = bag(&spec.inhibitors, scope)?;
    let guard = spec
        .guard
        .as_deref()
        .map(|guard| self::guard(spec, guard, scope))
        .transpose()?
        .flatten();
    let speed = deferring(speed(spec, scope), missing)?.unwrap_or(Speed::from_rate(1.0));
    let timing = match spec.pace {
        Pace::Weight(_) => immediate(spec, scope)?,
        _ => {
            deferring(timed(spec, &speed, scope), missing)?.unwrap_or(Timing::Timed { servers: 1 })
        }
    };
    let delay = if missing.is_none() {
        deferring(delay(spec, &speed, scope), missing)?.flatten()
    } else {
        None
    };
    Ok(Transition {
        inhibitors,
        guard,
        timing,
        speed,
        delay,
        ..plain
    })
}

/// Arcs with the same place add up.
fn bag(arcs: &[ArcSpec], scope: &Scope) -> Result<Bag> {
    if let Some(arc) = arcs.iter().find(|arc| arc.index.is_some()) {
        return Err(scope.unknown_array(&arc.place));
    }
    let mut arcs: Vec<(PlaceId, &ArcSpec)> = arcs
        .iter()
        .map(|arc| Ok((scope.place(&arc.place)?, arc)))
        .collect::<Result<_>>()?;
    arcs.sort_by_key(|arc| arc.0);
    let mut bag = Bag::default();
    for same in arcs.chunk_by(|a, b| a.0 == b.0) {
        let (place, name) = (same[0].0, &same[0].1.place);
        let count = |weight: &Formula| {
            let count = scope.count(weight, &format_args!("the weight of the arc with `{name}`"));
            count.map_err(|error| error.at(&name.span))
        };
        let mut weight = same[0].1.weight.clone();
        for (_, arc) in &same[1..] {
            weight = weight.with(Operator::Add, arc.weight.clone());
        }
        if weight.reads_marking() {
            bag.varying.push((place, scope.expr(&weight)?));
        } else {
            for (_, arc) in same {
                count(&arc.weight)?;
            }
            bag.fixed.push((place, count(&weight)?));
        }
    }
    Ok(bag)
}

pub(super) fn effect(inputs: &Bag, outputs: &Bag) -> Vec<(PlaceId, i64)> {
    let taken = inputs
        .fixed
        .iter()
        .map(|&(p, taken)| (p, outputs.weight(p).unwrap_or(0) as i64 - taken as i64));
    let given = outputs
        .fixed
        .iter()
        .filter(|arc| inputs.weight(arc.0).is_none());
    let mut effect: Vec<_> = taken
        .chain(given.map(|&(p, given)| (p, given as i64)))
        .filter(|arc| arc.1 != 0)
        .collect();
    effect.sort_unstable();
    effect
}

/// A guard that always holds is no guard.
fn guard(spec: &TransitionSpec, guard: &Formula, scope: &Scope) -> Result<Option<Expr<PlaceId>>> {
    if guard.reads_marking() {
        return scope.expr(guard).map(Some);
    }
    let value = scope.constant(guard, &format_args!("the guard of `{}`", spec.name))?;
    Ok((value == 0.0).then(|| Expr::number(0.0)))
}

/// Speeds outside this range would overflow in sums and products.
const SPEEDS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

fn speed(spec: &TransitionSpec, scope: &Scope) -> Result<Speed> {
    let name = &spec.name;
    let (formula, what) = match &spec.pace {
        Pace::Mean(mean) if mean.reads_marking() => {
            return Ok(Speed::Varying(
                Expr::number(1.0).apply(Operator::Div, [scope.expr(mean)?]),
            ));
        }
        Pace::Rate(speed) | Pace::Weight(speed) if speed.reads_marking() => {
            return scope.expr(speed).map(Speed::Varying);
        }
        Pace::Mean(mean) => (mean, "mean"),
        Pace::Rate(rate) => (rate, "rate"),
        Pace::Weight(weight) => (weight, "weight"),
        Pace::Untimed(why) => {
            let why = why.as_deref().unwrap_or("it has no mean, rate or weight");
            return Err(error!(Missing, "timing is missing for transition `{name}`: {why}")
                .at(&name.span)
                .with_help(
                    "`check` and `semiflows` need none; --set TRANSITION=MEAN gives a transition its mean",
                ));
        }
    };
    let value = scope.non_negative(formula, &format_args!("the {what} of `{name}`"))?;
    if value != 0.0 && !SPEEDS.contains(&value) {
        let value = number(value);
        return Err(error!(
            Model,
            "the {what} of `{name}` is {value}, outside 1e-100 to 1e100"
        )
        .at(&formula.span));
    }
    // Adding 0 turns -0 into 0.
    Ok(match spec.pace {
        Pace::Mean(_) => Speed::from_mean(value + 0.0),
        _ => Speed::from_rate(value + 0.0),
    })
}

impl Transition {
    /// With a mean of 0 it takes no time, yet still yields to the immediate transitions of the usual priority.
    pub(crate) fn set_mean(&mut self, mean: f64) {
        if mean == 0.0 {
            self.timing = Timing::Immediate { priority: 0 };
            self.speed = Speed::from_rate(1.0);
            self.delay = None;
            self.price = None;
        } else if self.mean() != Some(mean) {
            self.speed = Speed::from_mean(mean);
        }
    }
}

fn timed(spec: &TransitionSpec, speed: &Speed, scope: &Scope) -> Result<Timing> {
    let name = &spec.name;
    if let Some(priority) = &spec.priority {
        return Err(
            error!(Model, "timed transition `{name}` cannot have a priority").at(&priority.span),
        );
    }
    let servers = match spec.servers.as_deref() {
        None if speed.constant().is_none() => 1,
        None => Timing::UNLIMITED,
        Some(servers) if servers.as_number() == Some(f64::INFINITY) => Timing::UNLIMITED,
        Some(servers) => {
            let what = format_args!("the number of servers of `{name}`");
            scope.checked(servers, &what, "1 or more", |servers| servers >= 1.0)?;
            scope.count(servers, &what)?
        }
    };
    Ok(Timing::Timed { servers })
}

fn delay(spec: &TransitionSpec, speed: &Speed, scope: &Scope) -> Result<Option<Delay>> {
    let name = &spec.name;
    match (spec.distribution.as_deref(), &spec.pace, speed) {
        (None | Some(Distribution::Exponential), ..) => Ok(None),
        (_, Pace::Weight(_), _) => Err(error!(
            Model,
            "immediate transition `{name}` cannot have a distribution"
        )),
        (_, _, Speed::Varying(_)) => Err(error!(
            Model,
            "the delay of `{name}` is not exponential, so its mean cannot depend on the marking"
        )
        .with_help(
            "give it a constant mean; each token that it serves then has a timer of its own",
        )),
        (Some(distribution), _, &Speed::Constant { mean, .. }) => {
            let timer = spec.timer.unwrap_or_default();
            Ok(distribution
                .work_out(name, mean, scope)?
                .map(|distribution| Delay {
                    distribution,
                    timer,
                    order: spec.order,
                }))
        }
    }
    .map_err(|error| error.at(&name.span))
}

fn immediate(spec: &TransitionSpec, scope: &Scope) -> Result<Timing> {
    let name = &spec.name;
    if let Some(servers) = &spec.servers {
        return Err(
            error!(Model, "immediate transition `{name}` cannot have servers").at(&servers.span),
        );
    }
    let valid = |priority: f64| priority.fract() == 0.0 && (0.0..=1e9).contains(&priority);
    let priority = spec.priority.as_deref().map_or(Ok(1.0), |priority| {
        scope.checked(
            priority,
            &format_args!("the priority of `{name}`"),
            "a whole number from 0 to 1e9",
            valid,
        )
    })?;
    Ok(Timing::Immediate {
        priority: priority as u32,
    })
}
