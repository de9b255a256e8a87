//! Measures over time, reliability and the mean time to failure.

use serde::Serialize;

use super::evolution::{Integrator, Moment, evolve};
use super::generator::State;
use super::long_run::LongRun;
use super::solver::not_reached;
use super::space::{Rules, Space};
use super::statistics::Averages;
use super::sum::Sum;
use crate::base::{ErrorKind, Named, Options, Result, Warning, check_times};
use crate::net::{Expr, Net, PlaceId};

/// The exact behaviour of a net at given times.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transient {
    /// The number of tangible markings.
    pub states: usize,
    /// The transition whose throughput is of interest.
    pub reference: Option<String>,
    /// The mean time until the condition first holds. `None` without a condition, or if it may never hold.
    pub mttf: Option<f64>,
    /// The chance that the condition ever holds, if there is one.
    pub failure_probability: Option<f64>,
    /// One for each time, in the order given.
    pub points: Vec<TimePoint>,
    /// The method that followed the chain.
    pub method: Integrator,
    /// An estimate of the largest relative error of a probability above 1e-90.
    pub error: f64,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// The figures at one time. All but the reliability are of the net as it is, which goes on after a failure.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TimePoint {
    /// The time.
    pub time: f64,
    /// The chance that the condition has not held yet, if there is one.
    pub reliability: Option<f64>,
    /// The chance that it has, with all its digits even when it is tiny.
    pub unreliability: Option<f64>,
    /// The rate at which the reference transition fires.
    pub throughput: Option<f64>,
    /// Its firings so far, divided by the time.
    pub average_throughput: Option<f64>,
    /// The mean number of tokens in each place.
    pub tokens: Named<f64>,
    /// The model's measures. One that is undefined at this time is NaN, null in JSON, and named in a warning.
    pub measures: Named<f64>,
    /// The same, over the averages from time 0.
    pub averages: Named<f64>,
}

/// `until` is tested in tangible markings: one that lasts no time is no failure.
pub(crate) fn transient(
    net: &Net,
    times: &[f64],
    until: Option<&Expr<PlaceId>>,
    options: &Options,
) -> Result<Transient> {
    solve(net, times, until, !times.is_empty(), options)
}

/// As [`transient`], without the measures.
pub(crate) fn reliability(
    net: &Net,
    times: &[f64],
    until: &Expr<PlaceId>,
    options: &Options,
) -> Result<Transient> {
    solve(net, times, Some(until), false, options)
}

fn solve(
    net: &Net,
    times: &[f64],
    until: Option<&Expr<PlaceId>>,
    with_measures: bool,
    options: &Options,
) -> Result<Transient> {
    check_times(times)?;

    let mut transient = Transient {
        states: 0,
        reference: net.reference().map(String::from),
        mttf: None,
        failure_probability: None,
        points: times
            .iter()
            .map(|&time| TimePoint {
                time,
                ..TimePoint::default()
            })
            .collect(),
        method: Integrator::Uniformization,
        error: 0.0,
        warnings: Vec::new(),
    };
    if let Some(until) = until {
        transient.add_reliability(&Rules::new(net, options).stopping_at(until), until)?;
    }
    if with_measures && let Err(error) = transient.add_measures(&Rules::new(net, options)) {
        // The chain that stops at the failure may be small where the whole one is not.
        let is_too_large = matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Limit);
        if until.is_none() || !is_too_large {
            return Err(error);
        }
        transient.warnings.push(format!(
            "only the reliability is given, since past the failure {}",
            error.message()
        ));
    }
    if transient.error > options.tolerance {
        Err(not_reached(transient.error, options))
    } else {
        Ok(transient)
    }
}

impl Transient {
    /// The `rules` make the failed markings absorbing.
    fn add_reliability(&mut self, rules: &Rules, until: &Expr<PlaceId>) -> Result<()> {
        let space = Space::explore(rules)?;
        let failed: Vec<bool> = (0..space.markings.len() as State)
            .map(|state| until.at(&space.markings.marking(state)) != 0.0)
            .collect();
        let share = |probabilities: &[f64], has_failed: bool| {
            let mut part = Sum::default();
            let mut whole = Sum::default();
            for (&probability, &is_failed) in probabilities.iter().zip(&failed) {
                whole.add(probability);
                if is_failed == has_failed {
                    part.add(probability);
                }
            }
            part.over(whole)
        };
        let long_run = LongRun::new(&space.generator, &space.initial, None, rules.options)?;
        let classes = &long_run.classes;
        let is_certain =
            !classes.is_empty() && classes.iter().all(|class| failed[class.states[0] as usize]);
        self.mttf = is_certain.then_some(long_run.settling_time);
        self.failure_probability = Some(share(&long_run.solution.probabilities, true));
        self.error = long_run.solution.error;
        self.follow(&space, rules.options, |point, moment| {
            point.reliability = Some(share(&moment.probabilities, false));
            point.unreliability = Some(share(&moment.probabilities, true));
            Ok(())
        })
    }

    fn add_measures(&mut self, rules: &Rules) -> Result<()> {
        let net = rules.net;
        let space = Space::explore(rules)?;
        let measures = |averages: &Averages| {
            net.measures
                .names()
                .zip(net.measures.values(&averages.statistics))
                .collect()
        };
        let throughput = |averages: &Averages| {
            net.reference_id()
                .ok()
                .map(|t| averages.throughput[t.index()])
        };
        let mut rounded = Vec::new();
        let mut undefined = Vec::new();
        self.follow(&space, rules.options, |point, moment| {
            let shares: Vec<f64> = moment
                .sojourns
                .iter()
                .map(|sojourn| sojourn / point.time)
                .collect();
            // The shares add up to 1, unless the time is 0 or so short that they underflow.
            let has_lasted = shares.iter().sum::<f64>() > 0.5;
            let now = Averages::new(rules, &space, &moment.probabilities)?;
            let shares = if has_lasted {
                &shares
            } else {
                &moment.probabilities
            };
            let so_far = Averages::new(rules, &space, shares)?;
            undefined.extend(now.undefined(net, &space, &moment.probabilities, Some(point.time)));
            undefined.extend(so_far.undefined(net, &space, shares, Some(point.time)));
            point.measures = measures(&now);
            point.averages = measures(&so_far);
            point.throughput = throughput(&now);
            point.average_throughput = throughput(&so_far);
            point.tokens = net.place_names().zip(now.tokens.iter().copied()).collect();
            if has_lasted {
                rounded.extend([now, so_far]);
            }
            Ok(())
        })?;
        self.warnings
            .extend(Warning::first_of_each_measure(&undefined));
        self.warn_of_lost_digits(rules, &rounded);
        Ok(())
    }

    /// Warns of each measure that misses the tolerance in any of these, as a difference near 0 may.
    fn warn_of_lost_digits(&mut self, rules: &Rules, all_averages: &[Averages]) {
        let measures = &rules.net.measures;
        let mut worst = vec![0.0f64; measures.definitions.len()];
        for averages in all_averages {
            let values = measures.values(&averages.statistics);
            let errors = averages.measure_errors(rules.net, self.error);
            for ((worst, value), error) in worst.iter_mut().zip(values).zip(errors) {
                if error > rules.options.tolerance * value.abs() {
                    *worst = worst.max(error);
                }
            }
        }
        for (name, error) in measures.names().zip(worst) {
            if error > 0.0 {
                let warning = Warning::LostDigits {
                    measure: name.into(),
                    error,
                };
                self.warnings.push(warning.to_string());
            }
        }
    }

    /// Follows the chain, and lets `fill` complete each point, the earliest first.
    fn follow(
        &mut self,
        space: &Space,
        options: &Options,
        mut fill: impl FnMut(&mut TimePoint, &Moment) -> Result<()>,
    ) -> Result<()> {
        let mut points: Vec<&mut TimePoint> = self.points.iter_mut().collect();
        points.sort_by(|a, b| a.time.total_cmp(&b.time));
        let times: Vec<f64> = points.iter().map(|point| point.time).collect();
        let mut points = points.into_iter();
        let visit = |moment: &Moment| points.next().map_or(Ok(()), |point| fill(point, moment));
        let (method, error) = evolve(&space.generator, &space.initial, &times, options, visit)?;
        self.states = space.markings.len();
        self.method = self.method.max(method);
        self.error = self.error.max(error);
        Ok(())
    }
}
