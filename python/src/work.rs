//! Running an analysis off Python's thread, so that Python stays free to show progress and to see Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use petribound::{Error, ErrorKind, Options, Progress, Result};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raised;

/// How often Python looks for Ctrl-C and shows progress. Nobody notices a wait this short.
const TICK: Duration = Duration::from_millis(100);

/// The stack of a command's main thread, for which the limits on nesting were chosen.
const STACK_BYTES: usize = 8 << 20;

/// The shared keywords, which the Python side has checked.
#[derive(Default, FromPyObject)]
pub struct Limits {
    threads: Option<usize>,
    max_states: Option<usize>,
    max_memory: Option<u64>,
    time_limit: Option<f64>,
    tolerance: Option<f64>,
    precision: Option<f64>,
    seed: Option<u64>,
    max_firings: Option<u64>,
    progress: Option<Py<PyAny>>,
}

/// What the working threads and Python's thread share.
#[derive(Default)]
struct Watch {
    is_interrupted: Arc<AtomicBool>,
    latest: Arc<Mutex<Option<Progress>>>,
}

/// As [`Limits::run`], for work that takes no options and needs one thread.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let limits = Limits {
        threads: Some(1),
        ..Limits::default()
    };
    limits.run(py, |_| work())
}

impl Limits {
    /// If Ctrl-C or the progress callback raises, the work is told to stop and left to end by itself. Some steps,
    /// such as laying out a drawing, go on for seconds before they do.
    pub fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let watch = Watch::default();
        let mut receiver = self.start(&watch, work)?;
        self.follow(py, &watch, &mut receiver)?.map_err(raised)
    }

    /// As [`run`](Self::run), but waits for the work to stop, since it writes a file or has a result even then. That
    /// result is put in the exception's attribute `partial`.
    pub fn run_to_end<T>(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
    ) -> PyResult<T>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let watch = Watch::default();
        let mut receiver = self.start(&watch, work)?;
        let interruption = match self.follow(py, &watch, &mut receiver) {
            Ok(outcome) => return outcome.map_err(raised),
            Err(interruption) => interruption,
        };
        if let Ok(partial) = wait(py, &mut receiver, || Ok(()))? {
            interruption.value(py).setattr("partial", partial)?;
        }
        Err(interruption)
    }

    fn start<T: Send + 'static>(
        &self,
        watch: &Watch,
        work: impl FnOnce(&Options) -> T + Send + 'static,
    ) -> PyResult<Receiver<T>> {
        let options = self.options(watch);
        // A pool for each call, since a process that Python forks inherits no threads.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .panic_handler(|_| ())
            .build()
            .map_err(|cause| {
                raised(Error::new(
                    ErrorKind::Limit,
                    format!("cannot start the threads: {cause}"),
                ))
            })?;
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(work(&options)));
        Ok(receiver)
    }

    /// Shows progress until the work ends. If Python raises first, it tells the work to stop.
    fn follow<T: Send>(
        &self,
        py: Python<'_>,
        watch: &Watch,
        receiver: &mut Receiver<T>,
    ) -> PyResult<T> {
        wait(py, receiver, || self.show(py, watch))
            .inspect_err(|_| watch.is_interrupted.store(true, Ordering::Relaxed))
    }

    fn options(&self, watch: &Watch) -> Options {
        let mut options = Options::default();
        options.max_states = self.max_states;
        options.max_memory = self.max_memory;
        // A time too far off for the clock to hold is no deadline.
        options.deadline = self.time_limit.and_then(|seconds| {
            Instant::now().checked_add(Duration::try_from_secs_f64(seconds).ok()?)
        });
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.precision = self.precision.unwrap_or(options.precision);
        options.seed = self.seed.unwrap_or(options.seed);
        options.max_firings = self.max_firings;
        options.interrupt_on(watch.is_interrupted.clone());
        let latest = watch.latest.clone();
        options.on_progress(move |progress| {
            *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
        });
        options
    }

    fn show(&self, py: Python<'_>, watch: &Watch) -> PyResult<()> {
        let latest = watch
            .latest
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let (Some(callback), Some(now)) = (&self.progress, latest) {
            callback.call1(py, (now.unit, now.done, now.total, now.best_cost))?;
        }
        Ok(())
    }
}

/// Waits without the GIL. At each tick it lets Python handle its signals, and calls `meanwhile`.
fn wait<T: Send>(
    py: Python<'_>,
    receiver: &mut Receiver<T>,
    meanwhile: impl Fn() -> PyResult<()>,
) -> PyResult<T> {
    loop {
        // Only a mutable reference to a receiver may go to another thread.
        let receiver = &mut *receiver;
        match py.detach(move || receiver.recv_timeout(TICK)) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => py.check_signals().and_then(|()| meanwhile())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "petribound has a bug: the analysis ended without an answer",
                ));
            }
        }
    }
}

#[pyfunction]
pub fn parse_size(text: &str) -> PyResult<u64> {
    petribound::parse_size(text).map_err(raised)
}
