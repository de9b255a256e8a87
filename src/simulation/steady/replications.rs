//! The replications of a steady-state simulation, and how they grow.

use fastrand::Rng;

use crate::base::text::significant;
use crate::base::{Error, ErrorKind, Options, Result, SECOND, Warning};
use crate::net::{Net, Transition, TransitionId};
use crate::simulation::all_in_parallel;
use crate::simulation::estimate::REPLICATIONS;
use crate::simulation::run::{Run, Stop};
use crate::simulation::stopping::StoppingRule;
use crate::simulation::window::{Round, Window};
use crate::structure::{Incidence, Split, deadlock_warning, may_fire};

/// With this many firings of a transition, the replications show the spread that it causes.
const ENOUGH_FIRINGS: f64 = 500.0;

/// Each round multiplies the horizon by this. The five rounds of the window then leave the first sixth of the
/// time as warm-up, and a simulation overshoots the length that it needs by little.
const GROWTH: f64 = std::f64::consts::SQRT_2;

/// Past this time, an integral over it may overflow.
const MAX_HORIZON: f64 = 1e290;

/// The work for finding which transitions can repeat. If that is too little, all are taken to.
const STRUCTURE_WORK: u64 = 2 * SECOND;

pub(super) struct Replications<'a> {
    pub seed: u64,
    pub net: &'a Net,
    pub rule: &'a StoppingRule,
    pub runs: Vec<Run<'a>>,
    /// The time that every run has come to.
    pub horizon: f64,
    pub window: Window,
    /// For each transition: whether it may fire at all, and whether it may do so for ever.
    pub may_fire: Vec<bool>,
    pub repeats: Vec<bool>,
    /// For each place, whether any transition depends on it.
    pub is_read: Vec<bool>,
    /// The tokens in the net, or infinity if some transition makes them from nothing.
    pub population: f64,
    pub warnings: Vec<Warning>,
    /// For each group of places with long stays, the transitions that enter it.
    pub slow_entries: Vec<Vec<TransitionId>>,
    /// The most firings of all runs together.
    pub max_firings: u64,
    /// Whether a run in which nothing can fire just lets the time pass.
    may_stand_still: bool,
}

impl<'a> Replications<'a> {
    pub fn new(
        net: &'a Net,
        rule: &'a StoppingRule,
        start: Run<'a>,
        options: &Options,
    ) -> Result<Self> {
        let mut warnings = Vec::new();
        if let Some(found) = deadlock_warning(net)? {
            if net.general_delay().is_none() {
                return Err(deadlock(&found.to_string()));
            }
            // A bounded delay may rule out the firing sequence that was found.
            warnings.push(Warning::IfDelaysAllow(Box::new(found)));
        }
        let groups = Split::of(net).into_well_apart();
        Ok(Self {
            warnings,
            slow_entries: groups.into_iter().map(|group| group.entries).collect(),
            may_stand_still: false,
            ..Self::standing_still_allowed(net, rule, start, options)?
        })
    }

    /// For a net that waits for something that it does not contain, such as a repair.
    pub fn standing_still_allowed(
        net: &'a Net,
        rule: &'a StoppingRule,
        start: Run<'a>,
        options: &Options,
    ) -> Result<Self> {
        let repeats = options.optional(STRUCTURE_WORK, |options| {
            Incidence::active(net).repeatable(options)
        })?;
        let mut seeds = Rng::with_seed(options.seed);
        let runs = (0..REPLICATIONS)
            .map(|_| start.restarted(seeds.fork()))
            .collect();
        let readers = net.readers(|_| true);
        let makes_tokens = |t: &Transition| {
            t.inputs
                .places()
                .all(|p| t.outputs.weight(p) >= t.inputs.weight(p))
                && t.writes().next().is_some()
        };
        let is_open = net.transitions.iter().any(makes_tokens);
        Ok(Self {
            seed: options.seed,
            net,
            rule,
            runs,
            horizon: first_horizon(net, start, options)?,
            window: Window::new(rule.precision),
            may_fire: may_fire(net),
            repeats: repeats.unwrap_or_else(|| vec![true; net.transitions.len()]),
            is_read: readers.iter().map(|readers| !readers.is_empty()).collect(),
            population: if is_open {
                f64::INFINITY
            } else {
                net.places.iter().map(|p| p.tokens as f64).sum()
            },
            warnings: Vec::new(),
            slow_entries: Vec::new(),
            max_firings: rule.max_firings,
            may_stand_still: true,
        })
    }

    pub fn firings(&self) -> u64 {
        self.runs.iter().map(|run| run.firings).sum()
    }

    pub fn warm_up(&self) -> f64 {
        self.horizon - self.window.length()
    }

    /// Runs one more round. Returns `false` if a limit cut it short.
    pub fn lengthen(&mut self, options: &Options) -> Result<bool> {
        let net = self.net;
        let start = self.runs[0].now;
        self.horizon *= GROWTH;
        let horizon = self.horizon;
        let firings_each = self.max_firings / REPLICATIONS as u64;
        let may_stand_still = self.may_stand_still;
        let advance = |run: &mut Run| match run.advance(horizon, firings_each, options)? {
            Stop::Deadlock if may_stand_still => {
                run.now = horizon;
                Ok(true)
            }
            Stop::Deadlock => Err(deadlock(&format!(
                "the net stopped for good at time {}, in the marking {}",
                significant(run.now, 4),
                net.describe(&run.tracker.marking)
            ))),
            stop => Ok(stop == Stop::Horizon),
        };
        if !all_in_parallel(&mut self.runs, advance)? {
            return Ok(false);
        }
        let round = Round::take(&mut self.runs, net.places.len(), horizon - start);
        self.window.push(round);
        Ok(horizon < MAX_HORIZON && !options.is_past_deadline())
    }

    /// The transitions that may fire and have seldom done so.
    pub fn rare(&self) -> impl Iterator<Item = TransitionId> {
        self.net
            .transition_ids()
            .filter(|&t| self.may_fire[t.index()] && self.window.count(t) < ENOUGH_FIRINGS)
    }
}

/// About the time of one firing, so that no round is far longer than it needs to be.
fn first_horizon(net: &Net, mut probe: Run, options: &Options) -> Result<f64> {
    probe.advance(0.0, u64::MAX, options)?;
    let first_wait = probe.race.total_weight().recip();
    let means = net.transitions.iter().filter_map(|t| t.mean());
    let shortest = means.fold(first_wait, f64::min);
    Ok(if shortest.is_finite() { shortest } else { 1.0 })
}

fn deadlock(message: &str) -> Error {
    Error::new(ErrorKind::Deadlock, message).with_help(
        "such a net has no steady state to simulate; `simulate --at T` \
             and `--until COND` follow it over time",
    )
}
