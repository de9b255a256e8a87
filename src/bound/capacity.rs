//! Whether an open net can keep up with its arrivals: the utilisation law (Denning and Buzen, 1978),
//! as a linear program.
//!
//! A *source* is a timed transition with a constant rate and no input, guard or inhibitor. Nothing holds it
//! back, so its long-run throughput is its rate. In a steady state the throughputs also obey the [`Laws`]
//! of the net. The program keeps the sources in proportion, frees them from their rates, and finds the
//! greatest multiple of those rates that the laws allow.
//!
//! - If the multiple is below 1, no throughputs obey the laws at the true rates, so there is no steady state.
//! - If it is exactly 1, the dual solution weighs the tokens by the work that they still need, and that work
//!   has no downward drift in any marking. Every arrival and every service at the bottleneck moves it. If
//!   either comes at random times, the work spreads out like a random walk, and again there is no steady state.
//! - If it is above 1, nothing is proven: the laws are necessary, not sufficient.
//!
//! Timeouts, balking and losses are transitions like any other, so the program sends through them whatever
//! they can carry. A place that nothing empties, such as a count of finished jobs, is allowed to fill. A queue whose
//! server never fires is not.

use serde::Serialize;

use super::ceilings::Ceilings;
use super::envelope::upper_limits;
use super::{EXTRA_WORK, Laws, Program, UpperBound};
use crate::base::text::{grouped, list, names, significant};
use crate::base::{Error, Limit, Options, Result, Tokens, error};
use crate::net::{
    Distribution, Expr, Net, Operator, PlaceId, Speed, Timing, Transition, TransitionId,
};
use crate::structure::{may_fire, sources};

/// A net with more places and transitions is not tested, since the programs could outlast its simulation.
const MAX_NODES: usize = 2000;

/// A load within this of 1 is 1: it is the rounding of rates such as `1 / 0.14`.
const ROUNDING: f64 = 1e-12;

/// The accuracy to which an optimum is checked. Where a load of 1 is stable, it must be passed by this much.
const PROGRAM_ERROR: f64 = 1e-9;

/// What an open net can carry, beside what it is offered.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Capacity {
    /// The firings of all the sources in a unit of time.
    pub arrival_rate: f64,
    /// An upper bound on the arrival rate that the net can take, in the same mix. `None` if no limit was found.
    pub most: Option<f64>,
    /// Whether it has a steady state. `None` if neither that nor the opposite is proven.
    pub keeps_up: Option<bool>,
    /// The resources, or the transitions with limited servers, that set the most. Or else the queues that are never served.
    pub bottleneck: Vec<String>,
    /// Each resource and limited transition that is a limit by itself, the most loaded first.
    pub loads: Vec<Load>,
    #[serde(skip)]
    sources: usize,
    /// Whether the arrivals or the services are all random, so that a load of exactly 1 is too much.
    #[serde(skip)]
    is_random: bool,
    /// Whether a load below 1 is also enough for stability.
    #[serde(skip)]
    is_exact: bool,
    /// Whether the net has something that can hold jobs back, and that the laws do not see.
    #[serde(skip)]
    pub(crate) may_hide_limit: bool,
}

/// The work offered to one resource, or to the servers of one transition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Load {
    /// The place or transition.
    pub name: String,
    /// The least share of its units that the arrivals keep busy. Above 1, it cannot keep up.
    pub utilisation: f64,
    /// No fewer tokens or servers can keep up. `None` if it has none now, or its rate depends on the marking.
    pub fewest_units: Option<u64>,
}

/// Fails with [`Unbounded`](crate::ErrorKind::Unbounded) if the net is proven not to keep up with its arrivals.
pub(crate) fn require_stable(net: &Net, options: &Options) -> Result<()> {
    match Capacity::of(net, options)? {
        Some(capacity) if capacity.is_overloaded() => Err(capacity.overload()),
        _ => Ok(()),
    }
}

impl Capacity {
    /// `None` if the net has no source or is too large.
    pub(crate) fn of(net: &Net, options: &Options) -> Result<Option<Self>> {
        match Self::by_program(net, &options.with_work(EXTRA_WORK)) {
            Err(error) if error.limit() == Some(Limit::Time) => Err(error),
            // A program that could not be solved proves nothing, and must not stop an analysis that does not need it.
            capacity => Ok(capacity.ok().flatten()),
        }
    }

    fn by_program(net: &Net, options: &Options) -> Result<Option<Self>> {
        let sources = sources(net);
        if sources.is_empty() || net.places.len() + net.transitions.len() > MAX_NODES {
            return Ok(None);
        }
        let ceilings = Ceilings::new(net, options)?;
        let relaxed = relaxed(net, &sources, &ceilings);
        let laws = Laws::new(&relaxed, options)?;
        let (most, bottleneck) = if laws.throughputs.ratios.is_some() {
            // A source that keeps none of its mean is free of its rate.
            let share_of_mean = |t| if sources.contains(&t) { 0.0 } else { 1.0 };
            let most = Program::new(&laws).upper_bound(laws.tokens(), share_of_mean, options)?;
            let bottleneck = laws.candidates(&most).names(&relaxed);
            (most, bottleneck)
        } else {
            // The flows balance at no rate.
            (UpperBound::default(), never_served(&laws))
        };

        let rate = |t: &TransitionId| net[*t].speed.constant().unwrap_or(0.0);
        let reference_rate = rate(&sources[0]);
        let is_random = sources.iter().all(|&t| is_random(&net[t]))
            || net
                .transitions
                .iter()
                .filter(|t| t.is_timed() && !t.is_source())
                .all(is_random);
        let loads = loads(&laws, reference_rate, is_random, options)?;
        let arrival_rate: f64 = sources.iter().map(rate).sum();
        let multiple = most.value / reference_rate;
        let may_hide_limit = !laws.interruptible.is_empty()
            || net.transitions.iter().any(Transition::has_conditions);
        let is_exact = loads.len() == 1
            && laws.throughputs.fixed().is_some()
            && !may_hide_limit
            && is_one_station(net, &ceilings);
        let keeps_up = if is_too_much(multiple.recip(), is_random) {
            Some(false)
        } else {
            (is_exact && multiple > 1.0 + PROGRAM_ERROR).then_some(true)
        };
        Ok(Some(Self {
            arrival_rate,
            most: multiple.is_finite().then_some(multiple * arrival_rate),
            keeps_up,
            bottleneck,
            is_exact,
            may_hide_limit,
            loads,
            sources: sources.len(),
            is_random,
        }))
    }

    /// Whether the net is proven to have no steady state.
    pub(crate) fn is_overloaded(&self) -> bool {
        self.keeps_up == Some(false)
    }

    /// The error that says how the net is overloaded, given that it is.
    pub(crate) fn overload(&self) -> Error {
        let overloaded: Vec<&Load> = self
            .loads
            .iter()
            .filter(|load| is_too_much(load.utilisation, self.is_random))
            .collect();
        let limit = match &self.bottleneck[..] {
            [] => "the net".to_owned(),
            bottleneck => names(bottleneck),
        };
        let (offered, carried) = told_apart(self.arrival_rate, self.most.unwrap_or(f64::INFINITY));
        let mut message = format!(
            "the net is not stable: in a unit of time {offered} arrive, and {limit} can serve {carried}"
        );
        if self.sources > 1 {
            message += " in the same mix";
        }
        if offered == carried {
            message += ", which leaves no time to catch up after a burst";
        }
        let needs: Vec<(&str, String)> = overloaded
            .iter()
            .filter_map(|load| Some((&*load.name, grouped(load.fewest_units?))))
            .collect();
        match &needs[..] {
            [] => {}
            [(_, units)] if self.is_exact => {
                message += &format!("; the fewest that are stable are {units}")
            }
            needs => {
                let needs = needs
                    .iter()
                    .map(|(name, units)| format!("`{name}` needs at least {units}"));
                message += &format!("; {}", list(needs));
            }
        }
        error!(Unbounded, "{message}").with_help(
            "add capacity, lower the arrival rate or limit the queue; \
             `simulate --at T` shows how the backlog grows",
        )
    }
}

fn is_random(t: &Transition) -> bool {
    use Distribution::{Fixed, Lognormal, Uniform};
    t.delay
        .is_none_or(|delay| !matches!(delay.distribution, Fixed | Uniform(0.0) | Lognormal(0.0)))
}

fn is_too_much(utilisation: f64, is_random: bool) -> bool {
    if is_random {
        utilisation >= 1.0 - ROUNDING
    } else {
        utilisation > 1.0 + PROGRAM_ERROR
    }
}

/// The net whose laws the program uses. The first source is its reference.
fn relaxed(net: &Net, sources: &[TransitionId], ceilings: &Ceilings) -> Net {
    let mut relaxed = net.with_reference(sources[0]);
    // The laws keep exponential transitions that are always enabled together in proportion to their rates.
    for t in sources {
        let source = &mut relaxed.transitions[t.index()];
        source.delay = None;
        source.timing = Timing::Timed { servers: 1 };
    }
    for (t, may_fire) in relaxed.transitions.iter_mut().zip(may_fire(net)) {
        let may_suffice =
            |&(p, weight): &(PlaceId, Tokens)| ceilings.most(p).is_none_or(|most| most >= weight);
        if may_fire && t.inputs.fixed.iter().all(may_suffice) {
            show_limits(t, ceilings);
        } else {
            t.speed = Speed::from_rate(0.0);
        }
    }
    relaxed
}

/// Writes what conditions elsewhere leave of a transition as its servers and its rate, where the laws see it.
/// It fires just as it did.
fn show_limits(t: &mut Transition, ceilings: &Ceilings) {
    let Timing::Timed { servers } = &mut t.timing else {
        return;
    };
    for &(p, weight) in &t.inputs.fixed {
        if let Some(most) = ceilings
            .by_conditions(p)
            .and_then(|most| most.checked_div(weight))
        {
            *servers = most.min(*servers);
        }
    }
    if let Speed::Varying(rate) = &mut t.speed
        && (upper_limits(rate).is_empty()
            || rate.leaves().any(|&p| ceilings.by_conditions(p).is_some()))
    {
        let highest = Expr::number(ceilings.highest(rate));
        *rate = rate.clone().apply(Operator::Min, [highest]);
    }
}

/// The names of the places that get tokens, and whose takers are all switched off.
fn never_served(laws: &Laws) -> Vec<String> {
    let net = laws.net;
    let fillers = net.neighbours(|t| &t.outputs);
    let takers = net.neighbours(|t| &t.inputs);
    let is_off = |t: &TransitionId| net[*t].is_switched_off();
    let is_stuck = |p: &PlaceId| {
        let takers = &takers[p.index()];
        !takers.is_empty() && takers.iter().all(is_off) && !fillers[p.index()].iter().all(is_off)
    };
    let places = net.place_ids().filter(is_stuck);
    places.map(|p| net[p].name.to_string()).collect()
}

/// The load of each resource and limited transition when the reference fires at `rate`.
fn loads(laws: &Laws, rate: f64, is_random: bool, options: &Options) -> Result<Vec<Load>> {
    let net = laws.net;
    // What one resource can carry by itself is proportional to its units.
    let load = |name: &str, units: Option<Tokens>, limit: f64| {
        let utilisation = rate / limit;
        let busy = units
            .map(|units| units as f64 * utilisation)
            .filter(|busy| busy.is_finite());
        Load {
            name: name.to_owned(),
            utilisation,
            fewest_units: busy.map(|busy| fewest_units(busy, is_random)),
        }
    };
    let mut loads = Vec::new();
    for (r, limit) in laws.limits_of_resources(options)?.unwrap_or_default() {
        loads.push(load(&net[r].name, Some(net[r].tokens), limit));
    }
    for (t, limit) in laws.limits_of_servers() {
        let t = &net[t];
        let servers = match t.timing {
            Timing::Timed { servers } if t.mean().is_some() && !t.inputs.is_empty() => {
                Some(servers)
            }
            _ => None,
        };
        if !t.is_source() {
            loads.push(load(&t.name, servers, limit));
        }
    }
    loads.retain(|load| load.utilisation > 0.0);
    loads.sort_by(|a, b| b.utilisation.total_cmp(&a.utilisation));
    Ok(loads)
}

/// The fewest units that are not overloaded when `busy` of them are at work on average.
fn fewest_units(busy: f64, is_random: bool) -> Tokens {
    let nearest = busy.round().max(1.0);
    let units = if is_too_much(busy / nearest, is_random) {
        nearest + 1.0
    } else {
        nearest
    };
    units as Tokens
}

/// Whether its arcs move jobs one by one, and make them wait for nothing but one pool, which they enter at one
/// transition. No unit is then idle while a job waits for it, and such a queue is stable at any load below 1
/// (Kiefer and Wolfowitz, 1955).
fn is_one_station(net: &Net, ceilings: &Ceilings) -> bool {
    let is_pool = |&p: &PlaceId| net[p].is_resource && ceilings.most(p).is_some();
    let mut entrances = 0;
    for t in &net.transitions {
        let units = t.inputs.places().filter(is_pool).count();
        if t.inputs.fixed.iter().any(|&(_, weight)| weight != 1) || t.inputs.len() > units + 1 {
            return false;
        }
        entrances += units;
    }
    entrances <= 1
}

/// Two rates with four digits, or as many more as show that they differ.
fn told_apart(a: f64, b: f64) -> (String, String) {
    let shown = |digits| (significant(a, digits), significant(b, digits));
    (4..12)
        .map(shown)
        .find(|(a, b)| a != b)
        .unwrap_or_else(|| shown(4))
}
