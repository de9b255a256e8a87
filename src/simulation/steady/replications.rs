//! The replications of a steady-state simulation, and how they grow.

use fastrand::Rng;

use crate::base::text::significant;
use crate::base::{Error, ErrorKind, Options, Result, SECOND, Tokens, Warning};
use crate::net::{Net, PlaceId, Timing, TransitionId};
use crate::simulation::all_in_parallel;
use crate::simulation::estimate::REPLICATIONS;
use crate::simulation::run::{Run, Stop};
use crate::simulation::stopping::StoppingRule;
use crate::simulation::window::{Round, Window};
use crate::structure::{Incidence, Split, deadlock_warning, may_fire, place_bounds};

/// With this many firings of a transition, the replications show the spread that it causes.
const ENOUGH_FIRINGS: f64 = 500.0;

/// Each round multiplies the horizon by this. The five rounds of the window then leave the first sixth of the
/// time as warm-up, and a simulation overshoots the length that it needs by little.
const GROWTH: f64 = std::f64::consts::SQRT_2;

/// Past this time, an integral over it may overflow.
const MAX_HORIZON: f64 = 1e290;

/// The work for finding which transitions can repeat, and how full each place can be. If that is too little, all can
/// repeat and none has a limit.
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
    /// The most tokens in each place, where the structure tells. It is found once an interval needs it.
    most_tokens: Option<Vec<Option<Tokens>>>,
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
            most_tokens: None,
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
        if self.most_tokens.is_none() && self.window.is_full() && self.outage().is_some() {
            let bounds = options
                .without_deadline()
                .optional(STRUCTURE_WORK, |options| place_bounds(net, options))?;
            self.most_tokens = Some(bounds.map(|bounds| bounds.most).unwrap_or_default());
        }
        Ok(horizon < MAX_HORIZON && !options.is_past_deadline())
    }

    pub fn most_tokens(&self, p: PlaceId) -> f64 {
        let most = self
            .most_tokens
            .as_ref()
            .and_then(|most| *most.get(p.index())?);
        most.map_or(f64::INFINITY, |most| most as f64)
    }

    /// The highest rate that `t` can have.
    pub fn most_flow(&self, t: TransitionId) -> f64 {
        let t = &self.net[t];
        let (Timing::Timed { servers }, Some(rate)) = (t.timing, t.speed.constant()) else {
            return f64::INFINITY;
        };
        let degree = t
            .inputs
            .places()
            .map(|p| self.most_tokens(p))
            .reduce(f64::min);
        rate * degree.unwrap_or(1.0).min(servers as f64)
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
