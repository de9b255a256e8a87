//! The options that limit and tune every analysis.

use std::time::{Duration, Instant};

use clap::Args;
use petribound::{Error, ErrorKind, Options, Result};

#[derive(Args)]
#[command(next_help_heading = "Limits and accuracy")]
pub struct Limits {
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Stop past this many markings
    #[arg(long, global = true, value_name = "N", value_parser = count)]
    max_states: Option<usize>,
    /// Stop past this much memory, such as 500M or 4G [default: half of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// Stop after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = positive)]
    time_limit: Option<f64>,
    /// Relative error allowed in exact figures [default: 1e-9]
    #[arg(long, global = true, value_name = "REL", value_parser = fraction)]
    tolerance: Option<f64>,
    /// Half-width of simulated 95% intervals, as a share of the estimate [default: 0.01]
    #[arg(long, global = true, value_name = "REL", value_parser = fraction)]
    precision: Option<f64>,
    /// Where a simulation's random numbers start [default: 1]
    #[arg(long, global = true, value_name = "N")]
    seed: Option<u64>,
    /// Stop a simulation past this many firings [default: 1e9]
    #[arg(long, global = true, value_name = "N", value_parser = count)]
    max_firings: Option<usize>,
}

impl Limits {
    pub fn options(&self) -> Result<Options> {
        start_threads(self.threads.map(usize::from))?;
        let mut options = Options::default();
        options.max_states = self.max_states;
        options.max_memory = self.max_memory;
        options.deadline = self.time_limit.and_then(deadline_after);
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.precision = self.precision.unwrap_or(options.precision);
        options.seed = self.seed.unwrap_or(options.seed);
        options.max_firings = self.max_firings.map(|firings| firings as u64);
        crate::output::show_progress(&mut options);
        Ok(options)
    }
}

/// No answer depends on the number of threads, so fewer are started if `ulimit` has no room for more.
fn start_threads(asked: Option<usize>) -> Result<()> {
    #[cfg(target_os = "linux")]
    let most = crate::allocator::fit_ulimit();
    #[cfg(not(target_os = "linux"))]
    let most = usize::MAX;
    let threads = match asked {
        Some(asked) => asked.min(most),
        None if std::thread::available_parallelism().is_ok_and(|cores| cores.get() > most) => most,
        // The default pool starts only when there is work for it.
        None => return Ok(()),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global().map_err(|cause| {
        Error::new(
            ErrorKind::Limit,
            format!("cannot start {threads} threads: {cause}"),
        )
    })
}

/// A time too far off for the clock to hold is no deadline.
fn deadline_after(seconds: f64) -> Option<Instant> {
    let time = Duration::try_from_secs_f64(seconds).ok()?;
    Instant::now().checked_add(time)
}

type Parsed<T> = std::result::Result<T, String>;

/// A number, or arithmetic on numbers such as `1/3`.
pub fn number(text: &str) -> Parsed<f64> {
    let formula: petribound::Formula = text
        .parse()
        .map_err(|error: Error| error.message().to_owned())?;
    formula
        .constant()
        .ok_or_else(|| "it is not a finite number".into())
}

pub fn positive(text: &str) -> Parsed<f64> {
    let x = number(text)?;
    if x <= 0.0 {
        return Err("it must be positive".into());
    }
    Ok(x)
}

pub fn fraction(text: &str) -> Parsed<f64> {
    let x = number(text)?;
    if x <= 0.0 || x >= 1.0 {
        return Err("it must lie between 0 and 1".into());
    }
    Ok(x)
}

fn count(text: &str) -> Parsed<usize> {
    let x = number(text)?;
    if x < 0.0 || x.fract() != 0.0 {
        return Err("it must be a whole number".into());
    }
    Ok(x as usize)
}

fn size(text: &str) -> Parsed<u64> {
    petribound::parse_size(text).map_err(|error| error.message().to_owned())
}
