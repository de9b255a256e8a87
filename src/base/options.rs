//! Limits and accuracy, shared by all analyses.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::memory::machine_memory;
use super::work::Allowance;
use super::{Limit, Result, error, unless_limited};

/// How far an analysis may go, and how exact it must be.
///
/// Work is spread over the current `rayon` thread pool.
///
/// ```
/// let mut options = petribound::Options::default();
/// options.max_states = Some(1_000_000);
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The most markings to explore. `None` leaves it to each analysis: one that was asked for an
    /// exact figure goes on until memory ends, and one that only adds it stops early.
    pub max_states: Option<usize>,
    /// The most bytes to use. `None` is half of the machine's memory.
    pub max_memory: Option<u64>,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// The relative error allowed in an exact figure. The default is 1e-9.
    pub tolerance: f64,
    /// Where a simulation's random numbers start. One seed gives one result, on any number of threads.
    pub seed: u64,
    /// The half-width, as a share of the estimate, at which a simulated 95% interval is narrow enough.
    /// The default is 0.01.
    pub precision: f64,
    /// The most firings to simulate. `None` leaves it to each analysis: 1e9 for `simulate`.
    pub max_firings: Option<u64>,
    /// Whether a condition of failure is also tested in markings that last no time. By default it is not.
    pub instants: bool,
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) interruption: Option<Arc<AtomicBool>>,
    /// What is left for the step at hand. `None` has no limit.
    pub(crate) work: Option<Arc<Allowance>>,
}

/// How far a long analysis has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being counted, such as `"markings"`.
    pub unit: &'static str,
    /// How many are done.
    pub done: u64,
    /// How many there will be, if that is known.
    pub total: Option<u64>,
    /// In a search, the price of the best design so far that meets the goals.
    pub best_cost: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_states: None,
            max_memory: None,
            deadline: None,
            tolerance: 1e-9,
            seed: 1,
            precision: 0.01,
            max_firings: None,
            instants: false,
            progress: None,
            interruption: None,
            work: None,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("max_states", &self.max_states)
            .field("max_memory", &self.max_memory)
            .field("deadline", &self.deadline)
            .field("tolerance", &self.tolerance)
            .field("seed", &self.seed)
            .field("precision", &self.precision)
            .field("max_firings", &self.max_firings)
            .field("instants", &self.instants)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// Calls `listener` from time to time during long work, from any thread.
    pub fn on_progress(&mut self, listener: impl Fn(Progress) + Send + Sync + 'static) {
        self.progress = Some(Arc::new(listener));
    }

    /// Ends the work once `flag` is set, just as the [`deadline`](Self::deadline) does. So a search gives its best
    /// design so far.
    pub fn interrupt_on(&mut self, flag: Arc<AtomicBool>) {
        self.interruption = Some(flag);
    }

    pub(crate) fn report(&self, unit: &'static str, done: usize, total: Option<usize>) {
        self.tell(Progress {
            unit,
            done: done as u64,
            total: total.map(|total| total as u64),
            best_cost: None,
        });
    }

    pub(crate) fn report_search(&self, designs: usize, best_cost: Option<f64>) {
        self.tell(Progress {
            unit: "designs",
            done: designs as u64,
            total: None,
            best_cost,
        });
    }

    fn tell(&self, progress: Progress) {
        if let Some(listener) = &self.progress {
            listener(progress);
        }
    }

    /// These options, with `states` as the limit unless the user chose one.
    pub(crate) fn with_default_states(&self, states: usize) -> Self {
        Self {
            max_states: self.max_states.or(Some(states)),
            ..self.clone()
        }
    }

    /// These options, with `firings` as the limit unless the user chose one.
    pub(crate) fn with_default_firings(&self, firings: u64) -> Self {
        Self {
            max_firings: self.max_firings.or(Some(firings)),
            ..self.clone()
        }
    }

    /// These options, for one of `jobs` that run side by side and report no progress of their own.
    pub(crate) fn shared_among(&self, jobs: usize) -> Self {
        Self {
            max_memory: Some(self.memory_limit() / jobs.max(1) as u64),
            progress: None,
            ..self.clone()
        }
    }

    /// These options, for a short last step without which the work so far would be lost.
    pub(crate) fn without_deadline(&self) -> Self {
        Self {
            deadline: None,
            interruption: None,
            ..self.clone()
        }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interruption
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// An interruption brings the deadline forward to now.
    pub(crate) fn is_past_deadline(&self) -> bool {
        self.is_interrupted()
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// These options, for a step whose error the next steps may enlarge by `factor`.
    pub(crate) fn tightened(&self, factor: f64) -> Self {
        Self {
            tolerance: self.tolerance / factor,
            ..self.clone()
        }
    }

    /// These options, for a step that may do at most `units` of work. Clones share that allowance.
    pub(crate) fn with_work(&self, units: u64) -> Self {
        Self {
            work: Some(Arc::new(Allowance::new(units, self.work.clone()))),
            ..self.clone()
        }
    }

    /// The work that the step at hand may still do, whatever is left of those that it is part of.
    pub(crate) fn work_left(&self) -> u64 {
        self.work.as_ref().map_or(u64::MAX, |work| work.left())
    }

    /// Counts work, and fails if that is more than the step has left or the deadline has passed.
    /// `doing` completes "the limit on work was reached …".
    pub(crate) fn charge(&self, units: u64, doing: impl FnOnce() -> String) -> Result<()> {
        if self.work.as_ref().is_some_and(|work| !work.spend(units)) {
            return Err(error!(Limit, "the limit on work was reached {}", doing()).by(Limit::Work));
        }
        self.check_time(doing)
    }

    /// Runs a step that the caller can do without. `None` if it needs more than `units` of work or too
    /// much memory, or does not converge. A passed deadline stays an error, so that no answer depends
    /// on the speed of the machine.
    pub(crate) fn optional<T>(
        &self,
        units: u64,
        step: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        match step(&self.with_work(units)) {
            Err(error) if error.limit() == Some(Limit::Time) => Err(error),
            result => unless_limited(result),
        }
    }

    /// Fails once the deadline has passed. `doing` completes "the time limit passed …".
    pub(crate) fn check_time(&self, doing: impl FnOnce() -> String) -> Result<()> {
        if self.is_interrupted() {
            return Err(error!(Limit, "it was interrupted {}", doing()).by(Limit::Time));
        }
        if self.is_past_deadline() {
            return Err(error!(Limit, "the time limit passed {}", doing())
                .by(Limit::Time)
                .with_help("raise --time-limit"));
        }
        Ok(())
    }

    pub(crate) fn has_memory_for(&self, bytes: usize) -> bool {
        // Small jobs never pay for asking the system.
        const SURELY_THERE: usize = 32 << 20;
        self.max_memory.is_none() && bytes < SURELY_THERE || bytes as u64 <= self.memory_limit()
    }

    /// Fails if `bytes` is past the memory limit. `doing` completes "the memory limit was reached …".
    pub(crate) fn check_memory(&self, bytes: usize, doing: impl FnOnce() -> String) -> Result<()> {
        if self.has_memory_for(bytes) {
            return Ok(());
        }
        let limit = super::text::significant(self.memory_limit() as f64 / 1e6, 4);
        Err(error!(
            Limit,
            "the memory limit of {limit} MB was reached {}",
            doing()
        )
        .by(Limit::Memory)
        .with_help("raise --max-memory"))
    }

    fn memory_limit(&self) -> u64 {
        static MACHINE: OnceLock<u64> = OnceLock::new();
        self.max_memory
            .unwrap_or_else(|| MACHINE.get_or_init(machine_memory) / 2)
    }
}
