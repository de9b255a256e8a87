//! The steady state of a net in which one general timer runs at a time: a Markov regenerative process (Ajmone Marsan
//! and Chiola, 1987; Choi, Kulkarni and Trivedi, 1994). A delay is general if it is neither exponential nor Erlang.
//!
//! The future depends on the state alone whenever such a timer starts, or none is there. From its start until it rings
//! or is lost, the net follows a *subordinated* Markov chain. That *period* is replaced by one exponential state with
//! the same mean duration and the same chances of what comes next, which changes no long-run average. The chain that
//! is left is solved as any other, and each period's share of the time is spread over the states that it passes.
//!
//! No step subtracts one probability from another, so small ones keep their digits.

mod embedded;
mod pauses;
mod periods;
mod quadrature;
mod spans;
mod subordinated;

use super::SteadyState;
use super::passage::{Passages, solver_options};
use super::solver::not_reached;
use super::space::Rules;
use super::stages::Staged;
use crate::base::{Limit, Options, Result, SECOND, error};
use crate::net::{Net, Statistic};
use embedded::Embedded;

/// The work for the periods where no limit is set, which takes some minutes.
const MOST_WORK: u64 = 300 * SECOND;

/// Under a limit on markings they get this much for each, which is some seconds at the default limit, and at least
/// what a small net needs.
const WORK_PER_STATE: u64 = 10_000;
const LEAST_WORK: u64 = SECOND / 20;

/// Finding a state with its timers takes about this much more work than finding a marking.
const EXPLORING_WORK: u64 = 5_000;

/// As [`solve`](super::solve), for a net with delays that are not exponential.
pub(super) fn solve(net: &Net, options: &Options) -> Result<SteadyState> {
    net.require_values()?;
    refuse_passages(net)?;
    let rules = Rules::new(net, options);
    let staged = Staged::explore(&rules)?;

    let allowed = options.max_states.map_or(MOST_WORK, |states| {
        let work = WORK_PER_STATE.saturating_mul(states as u64);
        work.clamp(LEAST_WORK, MOST_WORK)
    });
    let limited = solver_options(net, options).with_work(allowed);
    let embedded = Embedded::new(net, &staged, &limited).map_err(|error| match error.limit() {
        Some(Limit::Work) if allowed < MOST_WORK => {
            error.with_help("`simulate` estimates any net; or raise --max-states")
        }
        Some(Limit::Work) => error.with_help("`simulate` estimates any net"),
        _ => error,
    })?;
    let (long_run, ringings) = embedded.long_run(&solver_options(net, options))?;
    if long_run.solution.error > options.tolerance {
        return Err(not_reached(long_run.solution.error, options));
    }

    let averages = staged.averages(&rules, &long_run.solution.probabilities, &ringings);
    let marking = |state| staged.marking(state);
    let mut steady =
        SteadyState::from_averages(&rules, &long_run, averages, &Passages::default(), marking)?;
    steady.timer_work =
        allowed - limited.work_left() + EXPLORING_WORK * steady.lumped_states as u64;
    steady.notes.extend(staged.warnings.iter().cloned());
    Ok(steady)
}

/// The chain of a tagged job knows no timers.
fn refuse_passages(net: &Net) -> Result<()> {
    net.require_journeys()?;
    for statistic in &net.measures.statistics {
        if let Statistic::Passage(journey, _) = *statistic
            && let Some((name, delay)) = net.general_delay()
        {
            return Err(error!(
                NotMarkovian,
                "the delay of `{name}` is {}, not exponential, so only the mean of journey `{}` has an exact value",
                delay.distribution.name(),
                net.journeys[journey].name
            )
            .with_help("`simulate` estimates `percentile` and `within`; without them, `solve` gives the rest"));
        }
    }
    Ok(())
}
