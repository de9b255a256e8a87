//! The steady state, by the method of replication and deletion (see Law and Kelton, 2000).
//!
//! Independent replications grow longer in rounds. The last few rounds count, and all that came before them is
//! deleted as warm-up. After each round, [`estimates`] gives the intervals, and [`convergence`] says whether
//! they can be trusted and are narrow enough. Faults that are too rare to sample go to [`decomposition`].

mod convergence;
mod decomposition;
mod estimates;
mod replications;

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::audit;
use super::estimate::{Estimate, REPLICATIONS, unaccounted};
use super::jobs::Jobs;
use super::run::{Plan, Run};
use super::stopping::StoppingRule;
use super::window::WINDOW;
use crate::base::text::grouped;
use crate::base::{Error, Limit, Named, Options, Result, Undefined, Warning, error};
use crate::bound::require_stable;
use crate::markov::SteadyState;
use crate::net::{Fate, Net, PlaceId, TransitionId, Wiring};
pub use decomposition::Decomposition;
use decomposition::{MOST_BIAS, Outcome};
use replications::Replications;

/// A run's own state takes about as much memory as this many of its rounds.
const RUN_SIZE_IN_ROUNDS: usize = 8;

/// The long-run behaviour of a net, as simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The transition whose throughput is of interest.
    pub reference: Option<String>,
    /// Firings in a unit of time, for each transition.
    pub throughput: Named<Estimate>,
    /// The mean number of tokens in each place, but for one that only fills.
    pub tokens: Named<Estimate>,
    /// The model's measures. One that is undefined is left out, and named in a warning.
    pub measures: Named<Estimate>,
    /// Whether the reference throughput and every measure that is defined reached [`Options::precision`].
    pub converged: bool,
    /// Why they did not.
    pub reason: Option<String>,
    /// Whether the intervals can be relied on, however wide they are.
    #[serde(skip)]
    pub(crate) is_settled: bool,
    /// The seed.
    pub seed: u64,
    /// The number of independent replications.
    pub replications: usize,
    /// The model time that each covered.
    pub horizon: f64,
    /// How much of that was left out as warm-up.
    pub warm_up: f64,
    /// The firings of all of them.
    pub firings: u64,
    /// How rare, slow faults were treated, if they were not sampled. The horizon and the warm-up are then those
    /// of the state with nothing under repair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decomposition: Option<Decomposition>,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
}

impl Simulation {
    /// The share of a figure by which its interval may pass the precision, since no longer run would reduce it.
    pub(crate) fn allowed_bias(&self) -> f64 {
        let decomposition = self.decomposition.as_ref();
        decomposition.map_or(0.0, |method| method.error.min(MOST_BIAS))
    }

    /// Whether a measure is undefined however long the runs go on.
    fn is_undefined(&self, name: &str) -> bool {
        self.notes.iter().any(|note| match note {
            Warning::Undefined {
                cause: Undefined::SoFar | Undefined::NoEstimate,
                ..
            } => false,
            note => matches!(note, Warning::Undefined { measure, .. } if measure == name),
        })
    }

    /// Takes out the means that jobs which never end would falsify, and sees to it that every measure has an estimate
    /// or a warning. `is_enabled` tells the transitions that could still fire after the warm-up.
    fn account_for_measures(&mut self, net: &Net, is_enabled: impl Fn(TransitionId) -> bool) {
        let marked = self.tokens.iter().filter(|(_, tokens)| tokens.mean > 0.0);
        let marked: FxHashSet<&str> = marked.map(|(name, _)| name).collect();
        let holds = |p: &PlaceId| marked.contains(&*net[*p].name);
        // A transition whose inputs have always been empty has not had its chance yet.
        let may_go_on =
            |&t: &TransitionId| is_enabled(t) || !net[t].inputs.places().any(|p| holds(&p));
        let stranded = net.stranded_jobs(&[Fate {
            marked: net.place_ids().filter(holds).collect(),
            firing: net.transition_ids().filter(may_go_on).collect(),
        }]);
        let falsified: FxHashSet<&str> = stranded.iter().filter_map(Warning::measure).collect();
        self.measures.retain(|name| !falsified.contains(name));
        self.notes.extend(stranded);
        self.notes.extend(net.doubts_on_order());
        let missing = unaccounted(&net.measures, &self.measures, &self.notes);
        self.notes.extend(missing);
        self.warnings = Warning::texts(&self.notes);
    }

    /// Leaves out the measures that the chain shows to be undefined, which no run can prove or is sure to see.
    fn leave_out_undefined(&mut self, exact: &SteadyState) {
        for note in &exact.notes {
            if let Warning::Undefined { measure, .. } = note
                && !note.calls_for_simulation()
            {
                self.measures.retain(|name| name != measure);
                self.notes.retain(|own| own.measure() != note.measure());
                self.notes.push(note.clone());
            }
        }
        self.warnings = Warning::texts(&self.notes);
    }
}

/// Estimates the steady state of a net, with 95% confidence intervals.
///
/// If a limit ends the run first, the result says so in [`Simulation::converged`]. A net that can stop
/// for good is a [`Deadlock`](crate::ErrorKind::Deadlock) error, and one that is proven not to keep up with
/// its arrivals is an [`Unbounded`](crate::ErrorKind::Unbounded) error.
pub fn simulate(net: &Net, options: &Options) -> Result<Simulation> {
    simulate_until(net, &|_| false, options)
}

/// As [`simulate`], but it also stops as soon as the runs have settled and `is_enough` accepts the estimates.
pub(crate) fn simulate_until(
    net: &Net,
    is_enough: &dyn Fn(&Simulation) -> bool,
    options: &Options,
) -> Result<Simulation> {
    net.require_values()?;
    net.require_journeys()?;
    let mut rule = StoppingRule::new(options)?;
    require_stable(net, options)?;
    let exact = audit::solve_if_small(net, options);
    let mut simulation = match decomposition::simulate(net, &rule, is_enough, options)? {
        Outcome::Simulated(mut simulation) => {
            if let Some(exact) = &exact {
                simulation.leave_out_undefined(exact);
            }
            *simulation
        }
        Outcome::Unsuited(firings) => {
            rule.max_firings = rule.max_firings.saturating_sub(firings);
            let mut simulation = replicate(net, &rule, exact.as_ref(), is_enough, options)?;
            simulation.firings += firings;
            simulation
        }
    };
    if simulation.is_settled
        && let Some(exact) = &exact
        && let Some(reason) = audit::contradiction(net, &simulation, exact)
    {
        simulation.converged = false;
        simulation.is_settled = false;
        simulation.reason = Some(reason);
    }
    Ok(simulation)
}

fn replicate(
    net: &Net,
    rule: &StoppingRule,
    exact: Option<&SteadyState>,
    is_enough: &dyn Fn(&Simulation) -> bool,
    options: &Options,
) -> Result<Simulation> {
    check_memory(net, 1, options)?;
    let plan = Plan::new(net, net.measures.statistics.clone());
    let wiring = Wiring::new(&plan.net);
    let mut start = Run::new(&plan, &wiring)?;
    start.jobs = Jobs::for_measures(net, rule.precision)?;
    let mut replications = Replications::new(net, rule, start, options)?;
    let mut latest = None;
    while replications.lengthen(options)? {
        options.report("firings", replications.firings() as usize, None);
        if !replications.window.is_full() {
            continue;
        }
        let simulation = latest.insert(replications.estimates());
        if let Some(exact) = exact {
            simulation.leave_out_undefined(exact);
        }
        if replications.judge(simulation, is_enough) {
            break;
        }
    }
    latest.ok_or_else(|| limit_error(replications.firings(), options))
}

/// Fails unless there is room for so many sets of replications.
fn check_memory(net: &Net, sets: usize, options: &Options) -> Result<()> {
    let values_per_round =
        net.places.len() + 3 * net.transitions.len() + 2 * net.measures.statistics.len();
    let values = sets * REPLICATIONS * (WINDOW + RUN_SIZE_IN_ROUNDS) * values_per_round;
    options.check_memory(values * size_of::<f64>(), || {
        "before the simulation began".into()
    })
}

fn limit_error(firings: u64, options: &Options) -> Error {
    let limit = if options.is_past_deadline() {
        Limit::Time
    } else {
        Limit::Firings
    };
    error!(
        Limit,
        "the simulation reached its limit after {} firings, before it had an estimate",
        grouped(firings)
    )
    .by(limit)
    .with_help("raise --max-firings or --time-limit")
}
