//! How the resources of a net are used: their utilisations, and their holding times by Little's law.

use serde::Serialize;

use crate::base::Named;
use crate::evaluate::Figure;
use crate::net::{Expr, Net, Operator, PlaceId, Quantity, Statistic, TransitionId};
use crate::simulation::Estimate;
use crate::structure::{places_of_jobs, sources};

/// How the resources of a net are used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Usage<T> {
    /// For each resource, the mean share of its units that are not free: at work, waiting or under repair.
    pub utilisation: Named<T>,
    /// For each resource, the mean time from when a unit is taken until it is back, by Little's law.
    pub holding_time: Named<T>,
    /// That time for the place that jobs start from, which is the time that a job spends in the system.
    /// That is the one resource that the reference transition takes from. In an open net it is the time from an
    /// arrival until the job leaves, served or not. `None` if neither applies.
    pub response_time: Option<T>,
}

impl Usage<Estimate> {
    pub(super) fn means(&self) -> Usage<f64> {
        let means = |estimates: &Named<Estimate>| {
            estimates
                .iter()
                .map(|(name, estimate)| (name, estimate.mean))
                .collect()
        };
        Usage {
            utilisation: means(&self.utilisation),
            holding_time: means(&self.holding_time),
            response_time: self.response_time.map(|time| time.mean),
        }
    }
}

/// The resources of a net, with what must be evaluated to know their usage.
pub(super) struct Pools<'a> {
    net: &'a Net,
    places: Vec<PlaceId>,
    /// Two for each place: the units that are in use, and the rate at which units are taken. An open net's response
    /// time comes last.
    pub quantities: Vec<Quantity>,
}

impl<'a> Pools<'a> {
    pub fn of(net: &'a Net) -> Self {
        let takers = net.neighbours(|t| &t.inputs);
        // A place that nothing takes from may only fill, and is no pool.
        let is_pool = |&p: &PlaceId| net[p].tokens > 0 && !takers[p.index()].is_empty();
        let places: Vec<PlaceId> = net.resources().filter(is_pool).collect();
        let mut quantities = Vec::new();
        for &p in &places {
            let in_use = units_in_use(net, p, &takers[p.index()]);
            quantities.push(Quantity::Derived(Expr::leaf(Statistic::Mean(in_use))));
            quantities.push(Quantity::Derived(units_taken(net, p, &takers[p.index()])));
        }
        quantities.extend(open_response_time(net));
        Self {
            net,
            places,
            quantities,
        }
    }

    /// `figures` are those of the [`quantities`](Self::quantities).
    pub fn usage(&self, figures: &[Figure]) -> Usage<Estimate> {
        let net = self.net;
        let mut utilisation = Vec::new();
        let mut holding_time = Vec::new();
        let of_open_net = figures.get(2 * self.places.len());
        let mut response_time = of_open_net
            .filter(|time| time.finite().is_some())
            .map(Figure::interval);
        for (&p, figures) in self.places.iter().zip(figures.chunks(2)) {
            let units = net[p].tokens as f64;
            let in_use = figures[0].interval();
            // A place that holds more than it began with is no pool.
            if !(in_use.high >= -1e-9 * units && in_use.low <= units * (1.0 + 1e-9)) {
                continue;
            }
            let in_use = in_use.within(0.0, units);
            let name = &net[p].name;
            utilisation.extend(
                in_use
                    .over(Estimate::around(units, 0.0))
                    .map(|share| (name, share)),
            );
            if let Some(time) = in_use.over(figures[1].interval()) {
                holding_time.push((name, time));
                if of_open_net.is_none() && source_of_jobs(net) == Some(p) {
                    response_time = Some(time);
                }
            }
        }
        Usage {
            utilisation: utilisation.into_iter().collect(),
            holding_time: holding_time.into_iter().collect(),
            response_time,
        }
    }
}

/// The units of `p` that are away, and those that a timed transition works with and will put back.
fn units_in_use(net: &Net, p: PlaceId, takers: &[TransitionId]) -> Expr<PlaceId> {
    let away = Expr::number(net[p].tokens as f64).apply(Operator::Sub, [Expr::leaf(p)]);
    let mut held = Vec::new();
    for transition in takers
        .iter()
        .map(|&t| &net[t])
        .filter(|transition| transition.is_timed())
    {
        if let Some(kept) = transition
            .inputs
            .weight(p)
            .min(transition.outputs.weight(p))
        {
            held.push(
                transition
                    .busy_servers()
                    .apply(Operator::Mul, [Expr::number(kept as f64)]),
            );
        }
    }
    match held
        .into_iter()
        .reduce(|sum, held| sum.apply(Operator::Add, [held]))
    {
        // Transitions that race may all count on the same units.
        Some(held) => away.apply(Operator::Add, [held.apply(Operator::Min, [Expr::leaf(p)])]),
        None => away,
    }
}

/// The rate at which units of `p` are taken. It is 0, and so gives no holding time, if an arc's weight varies.
fn units_taken(net: &Net, p: PlaceId, takers: &[TransitionId]) -> Expr<Statistic> {
    let mut rate = Expr::number(0.0);
    if takers.iter().any(|&t| net[t].has_varying_arcs()) {
        return rate;
    }
    for &t in takers {
        let mut taken = net[t].inputs.weight(p).unwrap_or(0);
        if !net[t].is_timed() {
            // An immediate transition only tests what it puts back.
            taken = taken.saturating_sub(net[t].outputs.weight(p).unwrap_or(0));
        }
        let flow =
            Expr::leaf(Statistic::Throughput(t)).apply(Operator::Mul, [Expr::number(taken as f64)]);
        rate = rate.apply(Operator::Add, [flow]);
    }
    rate
}

/// Little's law for a whole open net: the mean number of jobs in it, over the rate at which they arrive.
pub(super) fn open_response_time(net: &Net) -> Option<Quantity> {
    let jobs = places_of_jobs(net)?.into_iter().map(Expr::leaf);
    let jobs = jobs.reduce(|sum, next| sum.apply(Operator::Add, [next]))?;
    let rates = sources(net)
        .into_iter()
        .filter_map(|t| net[t].speed.constant());
    let time = Expr::leaf(Statistic::Mean(jobs)).apply(Operator::Div, [Expr::number(rates.sum())]);
    Some(Quantity::Derived(time))
}

/// The one resource that the reference transition takes from and does not put back. In an open net it is a server.
fn source_of_jobs(net: &Net) -> Option<PlaceId> {
    let reference = &net[net.reference_id().ok()?];
    let is_source = |&p: &PlaceId| net[p].is_resource && reference.outputs.weight(p).is_none();
    let sources: Vec<PlaceId> = reference.inputs.places().filter(is_source).collect();
    (sources.len() == 1).then(|| sources[0])
}
