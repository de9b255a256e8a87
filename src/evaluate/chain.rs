//! Exact figures, from the Markov chain.

use super::refusals::{Cause, Refusals};
use super::{Effort, Engine, Figure, Kind, Request};
use crate::base::{Limit, Options, Result, Undefined, Warning, error};
use crate::markov::{Series, SteadyState, check_sources, solve};
use crate::net::{Net, Quantity, Statistic, Timing};

/// Exploring a marking takes as long as this many simulated firings. Each iteration over it takes about one.
const MARKING_WORK: u64 = 100;

/// A simulated firing takes as long as visiting this many arcs of a tagged job's chain.
const ARCS_PER_FIRING: u64 = 20;

/// A simulated firing takes as long as this many units of counted work.
const WORK_PER_FIRING: u64 = 40;

/// The rounding in a normalised sum of probabilities.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Solver {
    pub series: Option<Series>,
    too_large: Refusals,
    /// The same for the chain of a tagged job, which stops only the requests that need one.
    too_large_to_tag: Refusals,
}

impl Solver {
    pub fn fork(&self) -> Self {
        Self {
            too_large: self.too_large.clone(),
            too_large_to_tag: self.too_large_to_tag.clone(),
            ..Self::default()
        }
    }

    /// The figures, and the work that they took.
    pub fn run(
        &mut self,
        net: &Net,
        request: Request,
        effort: Effort,
        options: &Options,
    ) -> (Result<Vec<Figure>>, u64) {
        if net.require_markovian().is_ok()
            && let Err(error) = check_sources(net)
        {
            return (Err(error), 0);
        }
        // With no simulation to go on to, the figures that the chain does give are better than none.
        let must_tag =
            request.engines.contains(&Engine::Simulation) && needs_tagged_job(net, request);
        let tagging = self.too_large_to_tag.of_easier(net).filter(|_| must_tag);
        if let Some(error) = self.too_large.of_easier(net).or(tagging) {
            return (Err(error.clone()), 0);
        }
        let steady = match &mut self.series {
            Some(series) => series.solve(net, options),
            None => solve(net, options),
        };
        match steady {
            Ok(steady) => {
                let work = steady.lumped_states as u64 * (MARKING_WORK + steady.iterations as u64);
                let work = work
                    + steady.tagged_work / ARCS_PER_FIRING
                    + steady.timer_work / WORK_PER_FIRING;
                let figures = figures(net, request, &steady);
                let mut warnings = figures[..request.quantities.len()]
                    .iter()
                    .flat_map(|figure| &figure.warnings);
                if must_tag
                    && let Some(warning) = warnings.find(|warning| warning.calls_for_simulation())
                {
                    let (cause, limit) = match warning {
                        Warning::Undefined {
                            cause: Undefined::TaggedChainTooStiff,
                            ..
                        } => (Cause::Stiffness, Limit::Stiffness),
                        _ => (Cause::Size, Limit::Work),
                    };
                    let error = error!(Limit, "{warning}").by(limit);
                    self.too_large_to_tag.add(net, cause, &error);
                    return (Err(error), work);
                }
                (Ok(figures), work)
            }
            Err(error)
                if matches!(error.limit(), Some(Limit::States | Limit::Work))
                    && effort != Effort::Unlimited =>
            {
                let cause = match error.limit() {
                    Some(Limit::States) => Cause::Size,
                    _ => Cause::Stiffness,
                };
                self.too_large.add(net, cause, &error);
                // Exploring without solving is about a third of the work.
                let explored = options.max_states.unwrap_or(0) as u64;
                (Err(error), explored.saturating_mul(MARKING_WORK / 3))
            }
            Err(error) => (Err(error), 0),
        }
    }
}

/// Whether a quantity of the request, extras aside, uses a percentile or a share of a journey.
fn needs_tagged_job(net: &Net, request: Request) -> bool {
    let statistics = net.measures.statistics.iter();
    let without_tagged_job: Vec<f64> = statistics
        .map(|statistic| match statistic {
            Statistic::Passage(..) => f64::NAN,
            Statistic::Mean(_) | Statistic::Throughput(_) => 0.0,
        })
        .collect();
    let lacking = net.measures.undefined_statistics(&without_tagged_job);
    lacking[..request.quantities.len()]
        .iter()
        .any(Option::is_some)
}

fn figures(net: &Net, request: Request, steady: &SteadyState) -> Vec<Figure> {
    let measures = steady.measures.iter().zip(steady.measure_errors.values());
    let measures: rustc_hash::FxHashMap<&str, (f64, f64)> = measures
        .map(|((name, &value), &error)| (name, (value, error)))
        .collect();
    let figure = |(quantity, name): (&Quantity, &str)| {
        let (value, mut error) = measures.get(name).copied().unwrap_or((f64::NAN, 0.0));
        if let Quantity::Throughput = quantity {
            error = throughput_error(net, value, steady.error);
        }
        let concerns_it =
            |warning: &&Warning| warning.measure().is_none_or(|measure| measure == name);
        Figure {
            value,
            kind: Kind::Exact {
                error,
                states: steady.states,
                is_reducible: steady.transient_states > 0,
            },
            warnings: steady.notes.iter().filter(concerns_it).cloned().collect(),
        }
    };
    request
        .all()
        .zip(net.measures.names())
        .map(figure)
        .collect()
}

/// The error of the reference throughput, if each probability has the relative error `error`.
///
/// The probabilities add up to 1, so the rate that the servers leave unused has that relative error too, or twice
/// it. This keeps the digits of 1 − availability, where the availability is a throughput.
fn throughput_error(net: &Net, throughput: f64, error: f64) -> f64 {
    let highest = net.reference_id().ok().and_then(|reference| {
        let transition = &net[reference];
        let Timing::Timed { servers } = transition.timing else {
            return None;
        };
        let servers = if transition.inputs.is_empty() {
            1
        } else {
            servers
        };
        // With a timer, the throughput is no sum of probabilities.
        let rate = transition
            .speed
            .constant()
            .filter(|_| transition.delay.is_none())?;
        Some(rate * servers as f64)
    });
    let unused = highest.map_or(f64::INFINITY, |highest| (highest - throughput).abs());
    error * throughput.min(2.0 * unused) + ROUNDING * throughput
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_tagged_chain_is_refused_only_where_a_simulation_can_take_over() {
        let model = crate::parse(
            "place queue
            timed arrive: -> queue, rate 1, inhibitor 50*queue
            timed serve: queue -> , rate 2, servers 1
            journey j from arrive to serve
            measure average = mean(j)
            measure tail = percentile(j, 99)",
        );
        let net = model.unwrap().net().unwrap();
        let options = Options::default().with_default_states(100);
        let mut solver = Solver::default();
        let mut run = |engines: &[Engine], measure: usize| {
            let quantities = [Quantity::Measure(measure)];
            let measured = net.measuring(quantities.iter(), 1).unwrap();
            solver.run(
                &measured,
                Request::new(engines, &quantities),
                Effort::Search,
                &options,
            )
        };

        let (refused, work) = run(Engine::TRUE, 1);
        assert_eq!(refused.unwrap_err().limit(), Some(Limit::Work));
        assert!(work > 0);
        assert_eq!(run(Engine::TRUE, 1).1, 0, "the refusal is remembered");
        assert!((run(Engine::TRUE, 0).0.unwrap()[0].value - 1.0).abs() < 1e-9);
        assert!(run(Engine::EXACT, 1).0.unwrap()[0].value.is_nan());
    }
}
