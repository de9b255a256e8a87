//! The replications of a steady-state simulation, and how they grow.

use fastrand::Rng;
use rayon::prelude::*;

use crate::base::text::significant;
use crate::base::{Error, ErrorKind, Options, Result, Warning, unless_slow};
use crate::net::{Net, TransitionId};
use crate::simulation::estimate::REPLICATIONS;
use crate::simulation::run::{Run, Stop};
use crate::simulation::stopping::Goal;
use crate::simulation::window::{Round, Window};
use crate::structure::{Incidence, deadlock_warning, may_fire};

/// With this many firings of a transition, the replications show the spread that it causes.
const ENOUGH: f64 = 500.0;

pub(super) struct Study<'a> {
    pub net: &'a Net,
    pub goal: &'a Goal,
    pub runs: Vec<Run<'a>>,
    pub horizon: f64,
    pub window: Window,
    /// For each transition: whether it may fire at all, and whether it may do so for ever.
    pub may_fire: Vec<bool>,
    pub repeats: Vec<bool>,
    /// For each place, whether any transition depends on it.
    pub is_read: Vec<bool>,
    pub warnings: Vec<Warning>,
}

impl<'a> Study<'a> {
    pub(super) fn new(
        net: &'a Net,
        goal: &'a Goal,
        start: Run<'a>,
        options: &Options,
    ) -> Result<Self> {
        // A bounded delay may rule out the firing sequence that was found, so there it is only a warning.
        let warnings = match deadlock_warning(net)? {
            Some(found) if net.general_delay().is_none() => {
                return Err(deadlock(&found.to_string()));
            }
            found => Vec::from_iter(found.map(|found| Warning::IfDelaysAllow(Box::new(found)))),
        };
        let repeats = unless_slow(
            Incidence::active(net).repeatable(&options.with_work(2 * crate::base::SECOND)),
        )?;
        let mut seeds = Rng::with_seed(options.seed);
        let runs = (0..REPLICATIONS)
            .map(|_| start.restarted(seeds.fork()))
            .collect();
        let shortest = net
            .transitions
            .iter()
            .filter_map(|t| t.mean())
            .fold(f64::INFINITY, f64::min);
        let mut probe = start;
        probe.advance(0.0, u64::MAX, options)?;
        Ok(Self {
            net,
            goal,
            runs,
            horizon: Some(shortest.min(probe.race.pace().recip()))
                .filter(|time| time.is_finite())
                .unwrap_or(1.0),
            window: Window::new(goal.precision),
            may_fire: may_fire(net),
            repeats: repeats.unwrap_or_else(|| vec![true; net.transitions.len()]),
            is_read: net
                .readers(|_| true)
                .iter()
                .map(|readers| !readers.is_empty())
                .collect(),
            warnings,
        })
    }

    pub(super) fn firings(&self) -> u64 {
        self.runs.iter().map(|run| run.firings).sum()
    }

    pub(super) fn warm_up(&self) -> f64 {
        self.horizon - self.window.total(|round| round.time)
    }

    /// Runs one more round. Returns `false` if a limit cut it short.
    pub(super) fn lengthen(&mut self, options: &Options) -> Result<bool> {
        let (start, most) = (self.runs[0].now, self.goal.firings / REPLICATIONS as u64);
        self.horizon *= std::f64::consts::SQRT_2;
        let (net, horizon) = (self.net, self.horizon);
        let advance = |run: &mut Run| match run.advance(horizon, most, options) {
            Ok(Stop::Horizon) => None,
            Ok(Stop::Deadlock) => Some(Err(deadlock(&format!(
                "the net stopped for good at time {}, in the marking {}",
                significant(run.now, 4),
                net.describe(&run.tracker.marking)
            )))),
            stop => Some(stop.map(|_| false)),
        };
        if let Some(stop) = self
            .runs
            .par_iter_mut()
            .with_max_len(1)
            .find_map_first(advance)
        {
            return stop;
        }
        self.window.push(Round::take(
            &mut self.runs,
            net.places.len(),
            horizon - start,
        ));
        Ok(horizon < 1e290 && !options.is_past_deadline())
    }

    /// The transitions that may fire and have seldom done so.
    pub(super) fn rare(&self) -> impl Iterator<Item = TransitionId> {
        self.net
            .transition_ids()
            .filter(|&t| self.may_fire[t.index()] && self.window.count(t) < ENOUGH)
    }
}

fn deadlock(message: &str) -> Error {
    Error::new(ErrorKind::Deadlock, message).with_help(
        "such a net has no steady state to simulate; `simulate --at T` \
             and `--until COND` follow it over time",
    )
}
