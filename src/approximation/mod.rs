//! An approximation for process nets with their faults, with no state space and no guarantee.
//!
//! [`roles`] and [`route`] read a job's way from the arcs. [`network`] solves it by flow-equivalent servers, for each
//! number of units under repair, and [`outages`] weighs those solutions. [`passage`] gives the distribution of a journey's
//! time from the [`waits`] in each of them.

mod backlog;
mod inversion;
mod network;
mod outages;
mod passage;
mod repair;
mod roles;
mod route;
mod servers;
mod waits;

use serde::Serialize;

use crate::base::text::grouped;
use crate::base::{Error, Limit, Named, Options, Result, Tokens, Warning, error};
use crate::net::{Expr, Net, Node, Operator, PlaceId, Statistic};
use network::Network;
use outages::Traffic;
use repair::Repair;
use roles::Roles;
use route::{Route, Supply};

/// The most jobs that are followed one by one.
const MOST_JOBS: Tokens = 100_000;

/// An open net is followed up to twice the jobs that fill its pools, and this many more. Beyond that its rate of
/// service is taken to grow no further.
const OPEN_BACKLOG: Tokens = 200;

/// The terms of a convolution that take about 50 ns.
const TERMS_IN_A_UNIT: usize = 10;

/// The units of work that it takes to read one stage of a route.
const WORK_OF_A_STAGE: usize = 40;

/// The long-run behaviour of a process net. Every figure is approximate, and may be too high or too low.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Approximation {
    /// The transition whose throughput is of interest.
    pub reference: String,
    /// Its throughput.
    pub approximate: f64,
    /// Firings in a unit of time, for each transition.
    pub throughput: Named<f64>,
    /// The mean number of tokens in each place.
    pub tokens: Named<f64>,
    /// For each resource, the mean share of its units that are not free: at work, waiting or under repair.
    pub utilisation: Named<f64>,
    /// The mean time of each journey.
    pub journeys: Named<f64>,
    /// The measures that are made of throughputs, journeys and means of sums of places. A warning names the others.
    pub measures: Named<f64>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
    /// The work that it took, in units of about 50 ns.
    #[serde(skip)]
    pub(crate) work: u64,
}

/// Approximates the steady state of a process net, closed or open, with its faults.
///
/// A net outside that class gives a [`NotApplicable`](crate::ErrorKind::NotApplicable) error that names the cause,
/// and an open one that cannot keep up an [`Unbounded`](crate::ErrorKind::Unbounded) one.
pub fn approximate(net: &Net, options: &Options) -> Result<Approximation> {
    net.require_values()?;
    net.require_journeys()?;
    let reference = net.reference_id()?;
    let roles = Roles::new(net)?;
    let (jobs, repairs) = networks(&roles)?;
    let solution = outages::solve(net, &jobs, &repairs, options)?;

    let mut means = Means::new(&roles);
    means.add(&jobs.route, &solution.jobs);
    for (repair, traffic) in repairs.iter().zip(&solution.repairs) {
        means.add(&repair.network.route, traffic);
        means.tokens[repair.pool.index()] -=
            repair.units as f64 * traffic.tokens.iter().sum::<f64>();
    }
    means.finish(&roles)?;

    let mut statistics = Vec::new();
    for statistic in &net.measures.statistics {
        statistics.push(match *statistic {
            Statistic::Passage(journey, passage) => {
                passage::find(&jobs, &solution, net.journey(journey)?, passage, options)?
            }
            _ => means.of(statistic),
        });
    }
    let terms = jobs.work.get() + solution.elimination;
    let values = net.measures.values(&statistics);
    let mut notes = missing_measures(net, &statistics);
    notes.extend(net.doubts_on_order());
    if solution.assumes_slow_repairs {
        notes.push(Warning::RepairsTakenAsSlow);
    }
    Ok(Approximation {
        reference: net[reference].name.to_string(),
        approximate: means.throughput[reference.index()],
        utilisation: means.utilisation(net),
        journeys: means.journeys(net),
        measures: net.measures.defined(&values, values.iter().copied()),
        throughput: net.transition_names().zip(means.throughput).collect(),
        tokens: net.place_names().zip(means.tokens).collect(),
        warnings: Warning::texts(&notes),
        notes,
        work: (terms / TERMS_IN_A_UNIT + jobs.route.stages.len() * WORK_OF_A_STAGE) as u64,
    })
}

fn outside(what: String) -> Error {
    error!(NotApplicable, "the approximation cannot treat {what}")
        .with_help("it is for process nets; `solve` and `simulate` take any net")
}

/// The network of the jobs, and the repairs that take time.
fn networks(roles: &Roles) -> Result<(Network, Vec<Repair>)> {
    let net = roles.net;
    let mut repairs = Vec::new();
    for entry in net.place_ids().filter(|&p| roles.is_away(p)) {
        repairs.push(Repair::new(roles, entry)?);
    }
    let origins = |p: PlaceId| {
        let repair = repairs.iter().find(|repair| repair.entry == p)?;
        Some((repair.pool, repair.units))
    };
    let route = Route::follow(roles, roles.idle, &origins)?;
    for repair in &mut repairs {
        repair.meet(roles, &route)?;
    }
    let failing: Vec<PlaceId> = repairs
        .iter()
        .filter(|r| r.can_fail())
        .map(|r| r.pool)
        .collect();
    let rates = roles.starts.iter().filter_map(|&t| net[t].speed.constant());
    let source = roles.idle.is_none().then(|| rates.sum());
    let mut jobs = Network::new(net, route, source, &failing)?;
    let population = match roles.idle {
        Some(idle) => net[idle].tokens,
        None => jobs.room().saturating_mul(2).saturating_add(OPEN_BACKLOG),
    };
    if population == 0 || jobs.demand() == 0.0 {
        return Err(outside(
            "a net with no job, or with jobs that take no time".into(),
        ));
    }
    let units = failing
        .iter()
        .fold(0, |sum: Tokens, &p| sum.saturating_add(net[p].tokens));
    if population.max(units) > MOST_JOBS {
        let most = grouped(MOST_JOBS);
        return Err(error!(
            Limit,
            "the approximation follows at most {most} jobs or units"
        )
        .with_help("use `bound` or `simulate`")
        .by(Limit::States));
    }
    jobs.population = population as usize;
    for repair in &mut repairs {
        repair.network.population = units as usize;
        for crew in repair.crews() {
            if let Supply::Pool(p) = crew
                && (failing.contains(&p) || jobs.supplies().any(|supply| supply == crew))
            {
                return Err(outside(format!(
                    "`{}`, which both jobs and repairs need",
                    net[p].name
                )));
            }
        }
    }
    Ok((jobs, repairs))
}

/// A warning for each measure that has no value.
fn missing_measures(net: &Net, statistics: &[f64]) -> Vec<Warning> {
    let culprits = net.measures.undefined_statistics(statistics);
    let culprits: Named<Option<usize>> = net.measures.names().zip(culprits).collect();
    let mut notes = net.measures.warnings(statistics, None, |_| None);
    for note in &mut notes {
        if let Some(measure) = note.measure()
            && culprits[measure].is_some()
        {
            *note = Warning::NotApproximated(measure.into());
        }
    }
    notes
}

/// The throughput of each transition and the mean tokens in each place.
struct Means<'a> {
    net: &'a Net,
    throughput: Vec<f64>,
    tokens: Vec<f64>,
}

impl<'a> Means<'a> {
    fn new(roles: &Roles<'a>) -> Self {
        let net = roles.net;
        let free = |p| {
            if roles.is_pool(p) {
                net[p].tokens as f64
            } else {
                0.0
            }
        };
        Self {
            net,
            throughput: vec![0.0; net.transitions.len()],
            tokens: net.place_ids().map(free).collect(),
        }
    }

    fn add(&mut self, route: &Route, traffic: &Traffic) {
        for (step, flow) in route.flows() {
            self.throughput[step.transition.index()] += flow * traffic.throughput;
        }
        for (stage, &tokens) in route.stages.iter().zip(&traffic.tokens) {
            if let Some(p) = stage.place {
                self.tokens[p.index()] += tokens;
            }
            for (pool, units) in stage.held() {
                self.tokens[pool.index()] -= tokens * units;
            }
            for &t in &stage.failures_in_wait {
                self.throughput[t.index()] += tokens * self.net[t].speed.constant().unwrap_or(0.0);
            }
        }
    }

    /// Adds the failures that are on no route.
    fn finish(&mut self, roles: &Roles) -> Result<()> {
        if !self
            .tokens
            .iter()
            .chain(&self.throughput)
            .all(|x| x.is_finite())
        {
            return Err(error!(
                Overflow,
                "the rates lie too far apart for the approximation"
            )
            .with_help("use `solve`"));
        }
        // A full pool that several sections share can come out a little below empty.
        for tokens in &mut self.tokens {
            *tokens = tokens.max(0.0);
        }
        for &t in &roles.wear_in_forks {
            let rate = self.net[t]
                .speed
                .varying()
                .map_or(0.0, |rate| rate.eval(|p| self.tokens[p.index()]));
            // It is 0 / 0 where the branches are empty, and `max` makes that 0.
            self.throughput[t.index()] = rate.max(0.0);
        }
        for &t in &roles.wear {
            let free: f64 = self.net[t]
                .inputs
                .places()
                .map(|p| self.tokens[p.index()])
                .sum();
            self.throughput[t.index()] = free * self.net[t].speed.constant().unwrap_or(0.0);
        }
        Ok(())
    }

    /// NaN if it takes more than means to tell.
    fn of(&self, statistic: &Statistic) -> f64 {
        match statistic {
            Statistic::Throughput(t) => self.throughput[t.index()],
            Statistic::Mean(expr) if is_linear(expr) => expr.eval(|p| self.tokens[p.index()]),
            Statistic::Mean(_) | Statistic::Passage(..) => f64::NAN,
        }
    }

    fn utilisation(&self, net: &Net) -> Named<f64> {
        let resources = net.resources().filter(|&p| net[p].tokens > 0);
        let share = |p: PlaceId| (1.0 - self.tokens[p.index()] / net[p].tokens as f64).max(0.0);
        resources.map(|p| (&net[p].name, share(p))).collect()
    }

    fn journeys(&self, net: &Net) -> Named<f64> {
        let mut journeys = Vec::new();
        for named in &net.journeys {
            if let Ok(journey) = &named.journey {
                journeys.push((
                    &named.name,
                    journey.mean().eval(|statistic| self.of(statistic)),
                ));
            }
        }
        journeys
            .into_iter()
            .filter(|journey| journey.1.is_finite())
            .collect()
    }
}

/// Whether its mean is its value at the mean marking.
fn is_linear(expr: &Expr<PlaceId>) -> bool {
    // The degree of a polynomial. Whatever is not one gets 2.
    let degree: u8 = expr.fold(|node| match node {
        Node::Number(_) => 0,
        Node::Leaf(_) => 1,
        Node::Apply(operator, degrees) => match (operator, &degrees[..]) {
            (Operator::Neg, &[a]) | (Operator::Div, &[a, 0]) => a,
            (Operator::Add | Operator::Sub, &[a, b]) => u8::max(a, b),
            (Operator::Mul, &[a, b]) => (a + b).min(2),
            (Operator::If, &[0, a, b]) => a.max(b),
            _ if degrees.iter().all(|&degree| degree == 0) => 0,
            _ => 2,
        },
    });
    degree < 2
}
