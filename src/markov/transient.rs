//! Measures over time, reliability and the mean time to failure.

use serde::Serialize;

use super::evolution::{Integrator, Moment, evolve};
use super::generator::State;
use super::long_run::LongRun;
use super::solver::not_reached;
use super::space::{Rules, Space};
use super::statistics::Averages;
use crate::base::{ErrorKind, Named, Options, Result, check_times};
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
    /// The model's measures. One that is undefined at this time is NaN, and null in JSON.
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
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let mut transient = Transient {
        states: 0,
        reference: net.reference().map(String::from),
        mttf: None,
        failure_probability: None,
        points: order
            .iter()
            .map(|&index| TimePoint {
                time: times[index],
                ..TimePoint::default()
            })
            .collect(),
        method: Integrator::Uniformization,
        error: 0.0,
        warnings: Vec::new(),
    };
    until
        .map(|until| transient.add_reliability(&Rules::new(net, options).stopping_at(until), until))
        .transpose()?;
    match with_measures.then(|| transient.add_measures(&Rules::new(net, options))) {
        Some(Err(error))
            if until.is_some()
                && matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Limit) =>
        {
            transient.warnings.push(format!(
                "only the reliability is given, since past the failure {}",
                error.message()
            ));
        }
        result => drop(result.transpose()?),
    }
    let mut points: Vec<_> = order
        .into_iter()
        .zip(std::mem::take(&mut transient.points))
        .collect();
    points.sort_by_key(|point| point.0);
    transient.points = points.into_iter().map(|point| point.1).collect();
    if transient.error > options.tolerance {
        Err(not_reached(transient.error, options))
    } else {
        Ok(transient)
    }
}

impl Transient {
    fn add_reliability(&mut self, rules: &Rules, until: &Expr<PlaceId>) -> Result<()> {
        let space = Space::explore(rules)?;
        let failed: Vec<bool> = (0..space.markings.len() as State)
            .map(|state| until.at(&space.markings.marking(state)) != 0.0)
            .collect();
        let share = |probabilities: &[f64], wanted: bool| {
            probabilities
                .iter()
                .zip(&failed)
                .filter(|state| *state.1 == wanted)
                .fold(0.0, |sum, state| sum + state.0)
        };
        let long_run = LongRun::new(&space.generator, &space.initial, None, rules.options)?;
        let is_certain = !long_run.classes.is_empty()
            && long_run
                .classes
                .iter()
                .all(|class| failed[class.states[0] as usize]);
        self.mttf = is_certain.then_some(long_run.settling_time);
        self.failure_probability = Some(if is_certain {
            1.0
        } else {
            share(&long_run.solution.probabilities, true)
        });
        self.error = long_run.solution.error;
        self.follow(&space, rules.options, |point, moment| {
            (point.reliability, point.unreliability) = (
                Some(share(&moment.probabilities, false).min(1.0)),
                Some(share(&moment.probabilities, true).min(1.0)),
            );
            Ok(())
        })
    }

    fn add_measures(&mut self, rules: &Rules) -> Result<()> {
        let (net, space) = (rules.net, Space::explore(rules)?);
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
        self.follow(&space, rules.options, |point, moment| {
            let shares: Vec<f64> = moment
                .sojourns
                .iter()
                .map(|sojourn| sojourn / point.time)
                .collect();
            let now = Averages::new(rules, &space, &moment.probabilities)?;
            let so_far = Averages::new(
                rules,
                &space,
                if shares.iter().sum::<f64>() > 0.5 {
                    &shares
                } else {
                    &moment.probabilities
                },
            )?;
            (point.measures, point.averages) = (measures(&now), measures(&so_far));
            (point.throughput, point.average_throughput) = (throughput(&now), throughput(&so_far));
            point.tokens = net.place_names().zip(now.tokens).collect();
            Ok(())
        })
    }

    fn follow(
        &mut self,
        space: &Space,
        options: &Options,
        mut fill: impl FnMut(&mut TimePoint, &Moment) -> Result<()>,
    ) -> Result<()> {
        let times: Vec<f64> = self.points.iter().map(|point| point.time).collect();
        let mut points = self.points.iter_mut();
        let (method, error) = evolve(
            &space.generator,
            &space.initial,
            &times,
            options,
            |moment| points.next().map_or(Ok(()), |point| fill(point, moment)),
        )?;
        (self.states, self.method, self.error) = (
            space.markings.len(),
            self.method.max(method),
            self.error.max(error),
        );
        Ok(())
    }
}
