//! Measures over time, reliability and the mean time to failure.

use indexmap::IndexSet;
use serde::Serialize;

use super::evolution::{Integrator, evolve};
use super::generator::State;
use super::long_run::LongRun;
use super::lumped::{self, unless_saturated};
use super::observers::{Measuring, Survival, shares};
use super::process::{Process, explore};
use super::solver::not_reached;
use super::space::Rules;
use super::statistics::Averages;
use crate::base::{Error, ErrorKind, Named, Options, Result, Warning, check_times};
use crate::net::{Expr, Net, PlaceId};

/// The exact behaviour of a net at given times.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transient {
    /// The number of tangible markings. One counts once for each state that its Erlang timers can be in.
    /// If lumped replicas have more than this type holds, it is
    /// `usize::MAX`, and null in JSON.
    #[serde(serialize_with = "unless_saturated")]
    pub states: usize,
    /// The decimal logarithm of that number, however large it is.
    pub states_log10: f64,
    /// The size of the chain that was solved. Markings that differ only in the order of replicas are one state of it.
    pub lumped_states: usize,
    /// What kept replicas from being lumped.
    pub lumping: Vec<String>,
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
    /// An estimate of the largest relative error of a probability above 1e-90. With [`Integrator::Krylov`], that
    /// of a figure which is within the tolerance: [`TimePoint::errors`] has the error of each.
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
    /// The chance that it has, which is summed by itself and so keeps its digits when it is tiny.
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
    /// The absolute errors of the figures that [`Integrator::Krylov`] found. In JSON it is left out if there are none.
    #[serde(skip_serializing_if = "PointErrors::is_empty")]
    pub errors: PointErrors,
}

/// Estimates of the absolute errors of a [`TimePoint`]'s figures. One that has none here has the relative
/// [`Transient::error`].
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PointErrors {
    /// That of the reliability.
    pub reliability: Option<f64>,
    /// That of the unreliability.
    pub unreliability: Option<f64>,
    /// That of the throughput.
    pub throughput: Option<f64>,
    /// That of the average throughput.
    pub average_throughput: Option<f64>,
    /// Those of the mean tokens.
    pub tokens: Named<f64>,
    /// Those of the measures.
    pub measures: Named<f64>,
    /// Those of the averages.
    pub averages: Named<f64>,
}

/// `until` is tested in tangible markings: one that lasts no time is no failure.
pub(super) fn transient(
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
    lumped::transient(net, until, with_measures, options, |net, until| {
        solve_as_it_is(net, times, until, with_measures, options)
    })
}

fn solve_as_it_is(
    net: &Net,
    times: &[f64],
    until: Option<&Expr<PlaceId>>,
    with_measures: bool,
    options: &Options,
) -> Result<Transient> {
    let mut transient = Transient {
        states: 0,
        states_log10: 0.0,
        lumped_states: 0,
        lumping: Vec::new(),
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
        if until.is_none() {
            return Err(error);
        }
        transient.do_without_measures(error)?;
    }
    transient.warn_of_small_figures(options.tolerance);
    if transient.error > options.tolerance {
        Err(not_reached(transient.error, options))
    } else {
        Ok(transient)
    }
}

impl Transient {
    /// This reliability, beside the other figures of `net` at the same times.
    pub(super) fn with_measures_of(mut self, net: &Net, options: &Options) -> Result<Self> {
        if self.points.is_empty() {
            return Ok(self);
        }
        let times: Vec<f64> = self.points.iter().map(|point| point.time).collect();
        let mut whole = match transient(net, &times, None, options) {
            Ok(whole) => whole,
            Err(error) => return self.do_without_measures(error).map(|()| self),
        };
        for (point, own) in whole.points.iter_mut().zip(self.points) {
            point.reliability = own.reliability;
            point.unreliability = own.unreliability;
            point.errors.reliability = own.errors.reliability;
            point.errors.unreliability = own.errors.unreliability;
        }
        let warnings: IndexSet<String> = self.warnings.into_iter().chain(whole.warnings).collect();
        Ok(Self {
            mttf: self.mttf,
            failure_probability: self.failure_probability,
            method: self.method.max(whole.method),
            error: self.error.max(whole.error),
            warnings: warnings.into_iter().collect(),
            ..whole
        })
    }

    /// The chain that stops at the failure may be small where the whole one is not. Any other `error` stands.
    fn do_without_measures(&mut self, error: Error) -> Result<()> {
        if !matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Limit) {
            return Err(error);
        }
        let cause = error.message();
        self.warnings.push(format!(
            "only the reliability is given, since past the failure {cause}"
        ));
        Ok(())
    }

    /// The `rules` make the failed markings absorbing.
    fn add_reliability(&mut self, rules: &Rules, until: &Expr<PlaceId>) -> Result<()> {
        let space = explore(rules)?;
        let failed: Vec<bool> = (0..space.generator().len() as State)
            .map(|state| until.at(&space.marking(state)) != 0.0)
            .collect();
        let long_run = LongRun::new(space.generator(), space.initial(), None, rules.options)?;
        let classes = &long_run.classes;
        let is_certain =
            !classes.is_empty() && classes.iter().all(|class| failed[class.states[0] as usize]);
        self.mttf = is_certain.then_some(long_run.settling_time);
        self.failure_probability = Some(shares(&long_run.solution.probabilities, &failed)[1]);
        self.error = long_run.solution.error;
        let (order, times) = self.ascending_times();
        let mut observer = Survival {
            failed: &failed,
            points: &mut self.points,
            order: &order,
        };
        let (chain, initial) = (space.generator(), space.initial());
        let outcome = evolve(chain, initial, &times, rules.options, &mut observer)?;
        self.record(rules.net, &*space, outcome);
        Ok(())
    }

    fn add_measures(&mut self, rules: &Rules) -> Result<()> {
        let space = explore(rules)?;
        let (order, times) = self.ascending_times();
        // A method may give up after some of the times, and then none of them is shown.
        let mut points = self.points.clone();
        let mut observer = Measuring::new(rules, &*space, &mut points, &order);
        let (chain, initial) = (space.generator(), space.initial());
        let outcome = evolve(chain, initial, &times, rules.options, &mut observer)?;
        self.record(rules.net, &*space, outcome);
        self.warnings
            .extend(Warning::first_of_each_measure(&observer.undefined.concat()));
        let rounded: Vec<Averages> = observer.rounded.into_iter().flatten().flatten().collect();
        self.warn_of_lost_digits(rules, &rounded);
        self.points = points;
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

    /// Warns of the figures that have errors of their own past the tolerance.
    fn warn_of_small_figures(&mut self, tolerance: f64) {
        let mut figures = IndexSet::new();
        let mut error = 0.0f64;
        for point in &self.points {
            for (name, own_error) in point.figures_past(tolerance) {
                figures.insert(name);
                error = error.max(own_error);
            }
        }
        if !figures.is_empty() {
            let figures = figures.into_iter().collect();
            self.warnings
                .push(Warning::SmallFigures { figures, error }.to_string());
        }
    }

    /// The indices of the points from the earliest to the latest, and their times.
    fn ascending_times(&self) -> (Vec<usize>, Vec<f64>) {
        let time = |index: usize| self.points[index].time;
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let times = order.iter().map(|&index| time(index)).collect();
        (order, times)
    }

    /// Notes a chain that was followed, by which method and with what error.
    fn record(&mut self, net: &Net, space: &dyn Process, (method, error): (Integrator, f64)) {
        self.lumped_states = space.generator().len();
        let states = lumped::count(
            net,
            |state| space.marking(state),
            0..self.lumped_states as State,
        );
        self.states = states.saturated();
        self.states_log10 = states.log10();
        for warning in Warning::texts(space.warnings()) {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        self.method = self.method.max(method);
        self.error = self.error.max(error);
    }
}

impl TimePoint {
    /// The name and the absolute error of each figure whose own error is past the `tolerance`.
    fn figures_past(&self, tolerance: f64) -> Vec<(String, f64)> {
        let errors = &self.errors;
        let mut figures = Vec::new();
        for (name, value, error) in [
            ("the reliability", self.reliability, errors.reliability),
            (
                "the unreliability",
                self.unreliability,
                errors.unreliability,
            ),
            ("the throughput", self.throughput, errors.throughput),
            (
                "the average throughput",
                self.average_throughput,
                errors.average_throughput,
            ),
        ] {
            if let (Some(value), Some(error)) = (value, error)
                && error > tolerance * value
            {
                figures.push((name.to_owned(), error));
            }
        }
        for (kind, values, errors) in [
            ("", &self.measures, &errors.measures),
            ("the average of ", &self.averages, &errors.averages),
            ("the tokens in ", &self.tokens, &errors.tokens),
        ] {
            for ((name, value), &error) in values.iter().zip(errors.values()) {
                if error > tolerance * value.abs() {
                    figures.push((format!("{kind}`{name}`"), error));
                }
            }
        }
        figures
    }
}

impl PointErrors {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
