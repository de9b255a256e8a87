//! Figures at given times, and the time to failure, by the Monte Carlo method: many runs that start afresh.
//!
//! Runs are added in rounds until the widest interval is narrow enough.

use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::all_in_parallel;
use super::batches::{Batch, Results, Tally};
use super::estimate::{
    Estimate, REPLICATIONS, estimate_measures, mean, poisson_margin, unaccounted,
    undefined_measures,
};
use super::run::{Plan, Run, Stop};
use super::stopping::StoppingRule;
use super::timers::order_warnings;
use crate::base::text::{grouped, number};
use crate::base::{Named, Options, Result, Undefined, Warning, check_times, error};
use crate::net::{Expr, Net, PlaceId, Statistic, Wiring};
use crate::structure::may_fire;

/// No fewer runs are trusted, whatever their interval.
const LEAST_RUNS: u64 = 2000;

/// A round multiplies the runs by a factor between these. Smaller rounds would give a narrow interval too many
/// chances to occur by luck, and larger ones would overshoot on a poor estimate of the spread.
const LEAST_GROWTH: f64 = 1.25;
const MOST_GROWTH: f64 = 2.0;

/// Starting a run is work too, even if nothing fires in it. It counts as this many firings, and one more for
/// each few values that it must reset.
const FIRINGS_PER_START: u64 = 2;
const RESETS_PER_FIRING: u64 = 8;

/// The runs between two looks at the clock, which may cost more than a short run does.
const RUNS_PER_TIME_CHECK: u64 = 64;

/// A figure that was 0 in every run has no relative error. The chance that it is not 0 is measured against
/// one in this many.
const UNSEEN_ODDS: f64 = 100.0;

/// The behaviour of a net at given times, as simulated.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulatedTransient {
    /// The transition whose throughput is of interest.
    pub reference: Option<String>,
    /// The mean time until the condition first holds. `None` without a condition, or if it may never hold.
    pub mttf: Option<Estimate>,
    /// One for each time, in the order given.
    pub points: Vec<SimulatedPoint>,
    /// Whether the figures reached [`Options::precision`]. Over time, that is a share of a figure's
    /// largest value, so that one which passes through 0 can reach it.
    pub converged: bool,
    /// Why they did not.
    pub reason: Option<String>,
    /// The seed.
    pub seed: u64,
    /// The number of independent runs.
    pub runs: u64,
    /// The firings of all of them.
    pub firings: u64,
    /// What to keep in mind when reading the figures.
    pub warnings: Vec<String>,
}

/// The simulated figures at one time. All but the reliability are of the net as it goes on after a failure.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulatedPoint {
    /// The time.
    pub time: f64,
    /// The chance that the condition has not held yet, if there is one.
    pub reliability: Option<Estimate>,
    /// The rate at which the reference transition fires, if it is exponential.
    pub throughput: Option<Estimate>,
    /// Its firings so far, divided by the time.
    pub average_throughput: Option<Estimate>,
    /// The measures that are defined at this time. One over the `X` of a transition that is not
    /// exponential never is.
    pub measures: Named<Estimate>,
    /// The measures over the averages from time 0.
    pub averages: Named<Estimate>,
}

pub(crate) fn simulate_transient(
    net: &Net,
    times: &[f64],
    until: Option<&Expr<PlaceId>>,
    options: &Options,
) -> Result<SimulatedTransient> {
    check_times(times)?;
    net.require_values()?;
    let rule = StoppingRule::new(options)?;

    let mut statistics = net.measures.statistics.clone();
    if let Ok(reference) = net.reference_id() {
        statistics.push(Statistic::Throughput(reference));
    }
    let figures = statistics.len();
    if let Some(until) = until {
        statistics.push(Statistic::Mean(until.clone()));
    }
    let mut plan = Plan::new(net, statistics);
    plan.failure = until.is_some().then_some(figures);
    plan.counts_instants = options.instants;

    let tallies = REPLICATIONS * times.len() * (2 * figures + 1);
    options.check_memory(2 * tallies * size_of::<Tally>(), || {
        "before the simulation began".into()
    })?;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let wiring = Wiring::new(&plan.net);
    let experiment = Experiment {
        net,
        plan: &plan,
        start: Run::new(&plan, &wiring)?,
        times,
        order,
        figures,
        rule,
        options,
    };

    let mut result = SimulatedTransient {
        reference: net.reference().map(String::from),
        mttf: None,
        points: Vec::new(),
        converged: false,
        reason: None,
        seed: options.seed,
        runs: 0,
        firings: 0,
        warnings: Vec::new(),
    };
    if !times.is_empty() {
        experiment.add_points(&mut result)?;
    }
    if until.is_some() {
        experiment.add_lifetime(&mut result)?;
    }
    result.converged = result.reason.is_none();
    Ok(result)
}

struct Experiment<'a> {
    net: &'a Net,
    plan: &'a Plan,
    start: Run<'a>,
    times: &'a [f64],
    /// The indices of the times, the earliest first.
    order: Vec<usize>,
    /// The number of the measures' statistics, and the reference throughput after them.
    figures: usize,
    rule: StoppingRule,
    options: &'a Options,
}

/// Where the tallies of one time begin. Each figure has one for its value and one for its average from time 0.
struct Slots {
    values: usize,
    averages: usize,
    reliability: usize,
}

/// The results of the last whole round, and why they fall short if they do.
struct Outcome {
    results: Results,
    shortfall: Option<String>,
}

impl Experiment<'_> {
    /// Adds runs until the `widest` interval is narrow enough. `None` if a limit cut the first round short.
    ///
    /// `follow` makes one run of at most so many firings, and returns `false` if a limit stopped it.
    fn repeat(
        &self,
        units: &[f64],
        follow: impl Fn(&mut Run, &mut Batch, u64) -> Result<bool> + Sync,
        widest: impl Fn(&Results) -> (String, f64),
    ) -> Result<Option<Outcome>> {
        let mut seeds = Rng::with_seed(self.options.seed);
        let mut batches: Vec<Batch> = (0..REPLICATIONS)
            .map(|_| Batch::new(seeds.fork(), units.len()))
            .collect();
        let firings_each = self.rule.max_firings / REPLICATIONS as u64;
        let overhead =
            FIRINGS_PER_START + (units.len() + self.net.places.len()) as u64 / RESETS_PER_FIRING;
        let mut latest = None;
        // The numbers of the runs that each batch makes in this round.
        let mut round = 0..1u64;
        loop {
            let extend = |batch: &mut Batch| -> Result<bool> {
                let mut run = self.start.restarted(batch.random.fork());
                for number in round.clone() {
                    run.reset(&self.start);
                    let firings_left =
                        firings_each.saturating_sub(batch.firings + number * overhead);
                    let is_late =
                        number % RUNS_PER_TIME_CHECK == 0 && self.options.is_past_deadline();
                    if is_late || !follow(&mut run, batch, firings_left)? {
                        return Ok(false);
                    }
                }
                batch.unordered.append(&mut run.timers.unordered);
                batch.has_failed_in_passing |= run.has_failed_in_passing;
                Ok(true)
            };
            if !all_in_parallel(&mut batches, extend)? {
                return Ok(latest);
            }
            let results = Results::new(&batches, round.end, units);
            self.options.report("runs", results.runs as usize, None);

            let (name, width) = widest(&results);
            let are_too_few = results.runs < LEAST_RUNS;
            let shortfall = if width > self.rule.precision {
                Some(self.rule.shortfall(&name, width, results.firings))
            } else if are_too_few {
                Some(format!(
                    "{} runs are too few to trust",
                    grouped(results.runs)
                ))
            } else {
                None
            };
            let work = results.firings + results.runs * overhead;
            let is_final = shortfall.is_none() || self.rule.is_hopeless(width, work);
            latest = Some(Outcome { results, shortfall });
            if is_final {
                return Ok(latest);
            }
            let growth = if are_too_few {
                MOST_GROWTH
            } else {
                self.rule
                    .growth_needed(width)
                    .clamp(LEAST_GROWTH, MOST_GROWTH)
            };
            round = round.end..(round.end as f64 * growth) as u64;
        }
    }

    fn add_points(&self, result: &mut SimulatedTransient) -> Result<()> {
        let units: Vec<f64> = self
            .times
            .iter()
            .flat_map(|&time| self.units(time))
            .collect();
        let outcome = self.repeat(
            &units,
            |run, batch, most| self.follow(run, batch, most),
            |results| widest(&self.points(results), results.runs),
        )?;
        let Some(Outcome { results, shortfall }) = outcome else {
            return Err(error!(
                Limit,
                "the simulation reached its limit before {REPLICATIONS} runs had come to the last time"
            )
            .with_help("raise --max-firings or --time-limit, or use `transient` if the chain is small"));
        };
        result.points = self.points(&results);
        result
            .warnings
            .extend(Warning::first_of_each_measure(&self.undefined(&results)));
        self.warn_of_runs(&results, result);
        result.reason = shortfall;
        result.runs = results.runs;
        result.firings = results.firings;
        if results.deadlocks > 0 {
            result.warnings.push(format!(
                "{} of the {} runs ended in a deadlock, and count with the marking in which they stopped",
                grouped(results.deadlocks),
                grouped(results.runs)
            ));
        }
        Ok(())
    }

    fn warn_of_runs(&self, results: &Results, result: &mut SimulatedTransient) {
        let mut warnings = order_warnings(self.net, results.unordered.iter());
        warnings.extend(
            results
                .has_failed_in_passing
                .then_some(Warning::FailsInPassing),
        );
        for text in Warning::texts(&warnings) {
            if !result.warnings.contains(&text) {
                result.warnings.push(text);
            }
        }
    }

    fn slots(&self, point: usize) -> Slots {
        let values = point * (2 * self.figures + 1);
        Slots {
            values,
            averages: values + self.figures,
            reliability: values + 2 * self.figures,
        }
    }

    /// How far one event moves each tally of a time: by a token, by a server's rate, or by one firing so far.
    fn units(&self, time: f64) -> Vec<f64> {
        let slots = self.slots(0);
        let mut units = vec![1.0; slots.reliability + 1];
        for (index, statistic) in self.plan.statistics[..self.figures].iter().enumerate() {
            if let Statistic::Throughput(t) = *statistic {
                let rate = self.net[t].mean().map_or(1.0, f64::recip);
                units[slots.values + index] = rate;
                units[slots.averages + index] = if time > 0.0 { time.recip() } else { rate };
            }
        }
        units
    }

    /// Takes a run through all the times. Returns `false` if a limit stopped it.
    fn follow(&self, run: &mut Run, batch: &mut Batch, most: u64) -> Result<bool> {
        let mut stop = Stop::Horizon;
        for &point in &self.order {
            let time = self.times[point];
            stop = run.advance(time, most, self.options)?;
            if stop == Stop::Failure {
                stop = run.advance(time, most, self.options)?;
            }
            if stop == Stop::Limit {
                return Ok(false);
            }
            let slots = self.slots(point);
            for index in 0..self.figures {
                let (value, average) = self.observe(run, index, time);
                batch.record(slots.values + index, value);
                batch.record(
                    slots.averages + index,
                    if time > 0.0 { average } else { value },
                );
            }
            batch.record(slots.reliability, f64::from(!run.has_failed));
        }
        batch.firings += run.firings;
        batch.deadlocks += u64::from(stop == Stop::Deadlock);
        Ok(true)
    }

    /// A figure's value in a run that has come to `time`, and its average from time 0.
    fn observe(&self, run: &Run, figure: usize, time: f64) -> (f64, f64) {
        match self.plan.statistics[figure] {
            // A journey has figures only in the long run.
            Statistic::Passage(..) => (f64::NAN, f64::NAN),
            Statistic::Mean(_) => {
                let reward = &run.rewards[figure];
                // The integral of a constant would come back from the division with rounding.
                let is_constant = run.steps[figure] == 0;
                let average = if is_constant {
                    reward.value
                } else {
                    reward.area(time) / time
                };
                (reward.value, average)
            }
            Statistic::Throughput(t) => {
                let is_exponential = self.net[t].is_timed() && self.net[t].delay.is_none();
                let rate = if is_exponential {
                    run.race.rate(t)
                } else {
                    f64::NAN
                };
                (rate, run.counts[t.index()] as f64 / time)
            }
        }
    }

    fn points(&self, results: &Results) -> Vec<SimulatedPoint> {
        let statistics = self.net.measures.statistics.len();
        let measures = |first: usize| {
            let tallies = first..first + statistics;
            estimate_measures(
                &self.net.measures,
                &results.samples[tallies.clone()],
                &results.margins[tallies],
            )
        };
        let throughput = |first: usize| {
            self.net.reference()?;
            results.estimate(first + statistics)
        };
        let mut points = Vec::new();
        for (index, &time) in self.times.iter().enumerate() {
            let slots = self.slots(index);
            let reliability = self.plan.failure.and(results.estimate(slots.reliability));
            points.push(SimulatedPoint {
                time,
                reliability: reliability.map(|estimate| estimate.within(0.0, 1.0)),
                throughput: throughput(slots.values),
                average_throughput: throughput(slots.averages),
                measures: measures(slots.values),
                averages: measures(slots.averages),
            });
        }
        points
    }

    /// A warning for each time at which a measure or its average is undefined, the earliest first.
    fn undefined(&self, results: &Results) -> Vec<Warning> {
        let measures = &self.net.measures;
        let mut warnings = Vec::new();
        for &point in &self.order {
            let slots = self.slots(point);
            for first in [slots.values, slots.averages] {
                let tallies = first..first + measures.statistics.len();
                let samples = &results.samples[tallies.clone()];
                // Only an exponential transition has a rate at an instant. A measure that needs another's is
                // not observed there, which is no fault of its formula.
                let means: Vec<f64> = samples.iter().map(mean).collect();
                let mut unobserved = FxHashSet::default();
                for (name, culprit) in measures.names().zip(measures.undefined_statistics(&means)) {
                    if let Some(Statistic::Throughput(_)) =
                        culprit.map(|index| &measures.statistics[index])
                    {
                        unobserved.insert(name);
                    }
                }
                let time = Some(self.times[point]);
                let margins = &results.margins[tallies];
                let mut found = undefined_measures(measures, samples, margins, time, |_| None);
                for warning in &mut found {
                    if let Warning::Undefined { measure, cause, .. } = warning
                        && unobserved.contains(measure.as_str())
                    {
                        *cause = Undefined::NoRate;
                    }
                }
                let missing = unaccounted(
                    measures,
                    &estimate_measures(measures, samples, margins),
                    &found,
                );
                warnings.extend(found.into_iter().chain(missing));
            }
        }
        warnings
    }

    /// Adds the mean time to failure, from runs of their own that have one tally.
    fn add_lifetime(&self, result: &mut SimulatedTransient) -> Result<()> {
        let follow = |run: &mut Run, batch: &mut Batch, most: u64| {
            let stop = run.advance(f64::MAX, most, self.options)?;
            batch.record(0, run.now);
            batch.exposure.note(run);
            batch.firings += run.firings;
            batch.deadlocks += u64::from(stop != Stop::Failure);
            Ok(stop != Stop::Limit)
        };
        let may_fire = may_fire(self.net);
        let mttf = |results: &Results| {
            let mut mttf = results.estimate(0)?;
            mttf.high += results.exposure.hidden_time(self.net, &may_fire) / results.runs as f64;
            Some(mttf)
        };
        let widest = |results: &Results| {
            // More runs cannot improve on a mean that is infinite or 0.
            let width = match mttf(results) {
                Some(mttf) if results.deadlocks == 0 && mttf.mean > 0.0 => mttf.precision(),
                _ => 0.0,
            };
            ("the mean time to failure".to_owned(), width)
        };
        let Some(Outcome { results, shortfall }) = self.repeat(&[0.0], follow, widest)? else {
            result.add_reason(
                "a run reached the limit before the condition held, so there is no mean time to failure".into(),
            );
            return Ok(());
        };
        self.warn_of_runs(&results, result);
        result.runs += results.runs;
        result.firings += results.firings;
        if results.deadlocks > 0 {
            result.warnings.push(
                "the mean time to failure is infinite: the net can stop without the condition holding".into(),
            );
            return Ok(());
        }
        result.mttf = mttf(&results);
        if let Some(shortfall) = shortfall {
            result.add_reason(shortfall);
        }
        Ok(())
    }
}

impl SimulatedTransient {
    /// The points and the mean time to failure may each fall short, and neither reason hides the other.
    fn add_reason(&mut self, reason: String) {
        self.reason = Some(match self.reason.take() {
            Some(earlier) if earlier != reason => format!("{earlier}; {reason}"),
            _ => reason,
        });
    }
}

impl SimulatedPoint {
    /// Each figure with its name.
    pub(crate) fn figures(&self) -> impl Iterator<Item = (String, Estimate)> {
        let own = [
            ("reliability", self.reliability),
            ("throughput", self.throughput),
            ("average throughput", self.average_throughput),
        ];
        let own = own
            .into_iter()
            .filter_map(|(name, estimate)| Some((name.to_owned(), estimate?)));
        let measures = self
            .measures
            .iter()
            .map(|(name, &estimate)| (name.to_owned(), estimate));
        let averages = self
            .averages
            .iter()
            .map(|(name, &estimate)| (format!("average {name}"), estimate));
        own.chain(measures).chain(averages)
    }
}

/// The figure whose half-width is the greatest share of its largest value, and that share.
fn widest(points: &[SimulatedPoint], runs: u64) -> (String, f64) {
    /// One figure over all the times.
    #[derive(Default)]
    struct Curve {
        largest_value: f64,
        largest_half_width: f64,
        widest_at: f64,
    }
    let mut curves = IndexMap::<String, Curve>::new();
    for point in points {
        for (name, estimate) in point.figures() {
            let curve = curves.entry(name).or_default();
            curve.largest_value = curve.largest_value.max(estimate.mean.abs());
            if estimate.half_width() > curve.largest_half_width {
                curve.largest_half_width = estimate.half_width();
                curve.widest_at = point.time;
            }
        }
    }
    let widths = curves.into_iter().map(|(name, curve)| {
        let width = if curve.largest_value > 0.0 {
            curve.largest_half_width / curve.largest_value
        } else {
            UNSEEN_ODDS * poisson_margin(0.0) / runs as f64
        };
        (
            format!("`{name}` at time {}", number(curve.widest_at)),
            width,
        )
    });
    widths
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
        .unwrap_or_default()
}
