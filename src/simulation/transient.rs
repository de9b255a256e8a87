//! Figures at given times, and the time to failure, from many runs that start afresh.

use fastrand::Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::batches::{Batch, Results, Tally};
use super::estimate::{Estimate, REPLICATIONS, count_doubt, estimate_measures};
use super::run::{Plan, Run, Stop};
use super::stopping::Goal;
use crate::base::text::{grouped, number};
use crate::base::{Named, Options, Result, check_times, error};
use crate::net::{Expr, Net, PlaceId, Statistic, Wiring};

/// No fewer runs are trusted, whatever their interval.
const LEAST_RUNS: u64 = 2000;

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
    check_times(times).and(net.require_values())?;
    let (goal, mut statistics) = (Goal::new(options)?, net.measures.statistics.clone());
    statistics.extend(net.reference_id().ok().map(Statistic::Throughput));
    let (figures, failure) = (statistics.len(), until.map(|_| statistics.len()));
    statistics.extend(until.cloned().map(Statistic::Mean));
    let mut plan = Plan::new(net, statistics);
    plan.failure = failure;
    let wiring = Wiring::new(&plan.net);
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    options.check_memory(
        2 * REPLICATIONS * times.len() * (2 * figures + 1) * size_of::<Tally>(),
        || "before the simulation began".into(),
    )?;
    let mission = Mission {
        net,
        plan: &plan,
        start: Run::new(&plan, &wiring)?,
        times,
        order,
        figures,
        options,
    };
    let mut result = SimulatedTransient {
        reference: net.reference().map(String::from),
        mttf: None,
        points: Vec::new(),
        converged: true,
        reason: None,
        seed: options.seed,
        runs: 0,
        firings: 0,
        warnings: Vec::new(),
    };
    if !times.is_empty() {
        mission.add_points(&goal, &mut result)?;
    }
    if until.is_some() {
        mission.add_lifetime(&goal, &mut result)?;
    }
    Ok(SimulatedTransient {
        converged: result.reason.is_none(),
        ..result
    })
}

struct Mission<'a> {
    net: &'a Net,
    plan: &'a Plan,
    start: Run<'a>,
    times: &'a [f64],
    order: Vec<usize>,
    /// The measures' statistics and the reference throughput. Each time has a tally for the value and for
    /// the average of each, and then one for the reliability.
    figures: usize,
    options: &'a Options,
}

impl Mission<'_> {
    /// Adds runs until the `widest` interval is narrow enough. `follow` returns `false` if a limit
    /// stopped its run. Gives the last whole results, and why they fall short if they do.
    fn repeat(
        &self,
        goal: &Goal,
        units: &[f64],
        follow: impl Fn(&mut Run, &mut Batch, u64) -> Result<bool> + Sync,
        widest: impl Fn(&Results) -> (String, f64),
    ) -> Result<Option<(Results, Option<String>)>> {
        let (mut seeds, tallies) = (Rng::with_seed(self.options.seed), units.len());
        let batch = |_| Batch {
            random: seeds.fork(),
            tallies: vec![Tally::default(); tallies],
            firings: 0,
            deadlocks: 0,
        };
        let mut batches: Vec<Batch> = (0..REPLICATIONS).map(batch).collect();
        let (mut latest, mut done, mut each) = (None, 0, 1u64);
        // Starting a run is work too, even if nothing fires in it.
        let (share, overhead) = (
            goal.firings / REPLICATIONS as u64,
            2 + (tallies + self.net.places.len()) as u64 / 8,
        );
        loop {
            let extend = |batch: &mut Batch| {
                let mut run = self.start.restarted(batch.random.fork());
                (done..each).find_map(|number| {
                    run.reset(&self.start);
                    let left = share.saturating_sub(batch.firings + number * overhead);
                    let is_late = number % 64 == 0 && self.options.is_past_deadline();
                    let is_whole = if is_late {
                        Ok(false)
                    } else {
                        follow(&mut run, batch, left)
                    };
                    Some(is_whole).filter(|is_whole| !matches!(is_whole, Ok(true)))
                })
            };
            if let Some(stop) = batches
                .par_iter_mut()
                .with_max_len(1)
                .find_map_first(extend)
            {
                return stop.map(|_| latest);
            }
            let results = Results::new(&batches, each, units);
            self.options.report("runs", results.runs as usize, None);
            let (name, width) = widest(&results);
            let reason = match () {
                _ if width > goal.precision => Some(goal.shortfall(&name, width, results.firings)),
                _ => (results.runs < LEAST_RUNS)
                    .then(|| format!("{} runs are too few to trust", grouped(results.runs))),
            };
            if reason.is_none()
                || goal.is_hopeless(width, results.firings + results.runs * overhead)
            {
                return Ok(Some((results, reason)));
            }
            let growth = if results.runs < LEAST_RUNS {
                2.0
            } else {
                (width / goal.precision).powi(2).clamp(1.25, 2.0)
            };
            (latest, done, each) = (Some((results, reason)), each, (each as f64 * growth) as u64);
        }
    }

    fn add_points(&self, goal: &Goal, result: &mut SimulatedTransient) -> Result<()> {
        let units: Vec<f64> = self
            .times
            .iter()
            .flat_map(|&time| self.units(time))
            .collect();
        let found = self.repeat(
            goal,
            &units,
            |run, batch, most| self.follow(run, batch, most),
            |results| widest(&self.points(results), results.runs),
        )?;
        let (results, reason) = found.ok_or_else(|| {
            error!(
                Limit,
                "the simulation reached its limit before {REPLICATIONS} runs had come to the last time"
            )
            .with_help("raise --max-firings or --time-limit, or use `transient` if the chain is small")
        })?;
        (result.points, result.reason, result.runs, result.firings) =
            (self.points(&results), reason, results.runs, results.firings);
        result.warnings.extend((results.deadlocks > 0).then(|| {
            format!(
                "{} of the {} runs ended in a deadlock, and count with the marking in which they stopped",
                grouped(results.deadlocks),
                grouped(results.runs)
            )
        }));
        Ok(())
    }

    /// How far one event moves each tally of a time: by a token, by a server's rate, or by one firing so far.
    fn units(&self, time: f64) -> impl Iterator<Item = f64> {
        let unit = move |statistic: &Statistic, is_average: bool| match *statistic {
            Statistic::Mean(_) => 1.0,
            Statistic::Throughput(_) if is_average && time > 0.0 => time.recip(),
            Statistic::Throughput(t) => self.net[t].mean().map_or(1.0, f64::recip),
        };
        let figures = self.plan.statistics[..self.figures].iter();
        figures
            .clone()
            .map(move |figure| unit(figure, false))
            .chain(figures.map(move |figure| unit(figure, true)))
            .chain([1.0])
    }

    fn follow(&self, run: &mut Run, batch: &mut Batch, most: u64) -> Result<bool> {
        let mut stop = Stop::Horizon;
        for &point in &self.order {
            let (time, first) = (self.times[point], point * (2 * self.figures + 1));
            stop = match run.advance(time, most, self.options)? {
                Stop::Failure => run.advance(time, most, self.options)?,
                stop => stop,
            };
            if stop == Stop::Limit {
                return Ok(false);
            }
            for (index, statistic) in self.plan.statistics[..self.figures].iter().enumerate() {
                let (value, total) = match *statistic {
                    Statistic::Mean(_) => (run.rewards[index].value, run.rewards[index].area(time)),
                    Statistic::Throughput(t) => {
                        let has_rate = self.net[t].is_timed() && self.net[t].delay.is_none();
                        (
                            if has_rate { run.race.rate(t) } else { f64::NAN },
                            run.counts[t.index()] as f64,
                        )
                    }
                };
                batch.record(first + index, value);
                batch.record(
                    first + self.figures + index,
                    if time > 0.0 { total / time } else { value },
                );
            }
            batch.record(first + 2 * self.figures, f64::from(!run.has_failed));
        }
        batch.firings += run.firings;
        batch.deadlocks += u64::from(stop == Stop::Deadlock);
        Ok(true)
    }

    fn points(&self, results: &Results) -> Vec<SimulatedPoint> {
        let (measures, count) = (&self.net.measures, self.net.measures.statistics.len());
        let from = |first: usize| {
            estimate_measures(
                measures,
                &results.samples[first..first + count],
                &results.doubts[first..first + count],
            )
        };
        let throughput = |first: usize| {
            (self.figures > count)
                .then(|| results.estimate(first + count))
                .flatten()
        };
        let point = |(index, &time): (usize, &f64)| {
            let first = index * (2 * self.figures + 1);
            let reliability = self
                .plan
                .failure
                .and_then(|_| results.estimate(first + 2 * self.figures));
            SimulatedPoint {
                time,
                reliability: reliability.map(|estimate| estimate.within(0.0, 1.0)),
                throughput: throughput(first),
                average_throughput: throughput(first + self.figures),
                measures: from(first),
                averages: from(first + self.figures),
            }
        };
        self.times.iter().enumerate().map(point).collect()
    }

    fn add_lifetime(&self, goal: &Goal, result: &mut SimulatedTransient) -> Result<()> {
        let follow = |run: &mut Run, batch: &mut Batch, most: u64| {
            let stop = run.advance(f64::MAX, most, self.options)?;
            batch.record(0, run.now);
            batch.firings += run.firings;
            batch.deadlocks += u64::from(stop != Stop::Failure);
            Ok(stop != Stop::Limit)
        };
        let width = |results: &Results| {
            results
                .estimate(0)
                .filter(|found| results.deadlocks == 0 && found.mean > 0.0)
                .map_or(0.0, |found| found.precision())
        };
        let Some((results, reason)) = self.repeat(goal, &[0.0], follow, |results| {
            ("the mean time to failure".into(), width(results))
        })?
        else {
            result.reason.get_or_insert(
                "a run reached the limit before the condition held, so there is no mean time to failure"
                    .into(),
            );
            return Ok(());
        };
        if results.deadlocks > 0 {
            result.warnings.push(
                "the mean time to failure is infinite: the net can stop without the condition holding".into(),
            );
        } else {
            (result.mttf, result.reason) = (results.estimate(0), result.reason.take().or(reason));
        }
        (result.runs, result.firings) =
            (result.runs + results.runs, result.firings + results.firings);
        Ok(())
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
        (own.into_iter()
            .filter_map(|(name, estimate)| Some((name.to_owned(), estimate?))))
        .chain(
            self.measures
                .iter()
                .map(|(name, &estimate)| (name.to_owned(), estimate)),
        )
        .chain(
            self.averages
                .iter()
                .map(|(name, &estimate)| (format!("average {name}"), estimate)),
        )
    }
}

/// The figure whose half-width is the greatest share of its largest value, and that share.
fn widest(points: &[SimulatedPoint], runs: u64) -> (String, f64) {
    let mut columns = indexmap::IndexMap::<String, (f64, f64, f64)>::new();
    for (time, (name, estimate)) in points
        .iter()
        .flat_map(|point| point.figures().map(|figure| (point.time, figure)))
    {
        let (largest, widest, when) = columns.entry(name).or_default();
        *largest = largest.max(estimate.mean.abs());
        if estimate.half_width() > *widest {
            (*widest, *when) = (estimate.half_width(), time);
        }
    }
    // A figure that was 0 in every run has no relative error. Its chance is measured against 1 in 100.
    let unseen = 100.0 * count_doubt(0.0) / runs as f64;
    let share = |(name, (largest, widest, when)): (String, (f64, f64, f64))| {
        (
            format!("`{name}` at time {}", number(when)),
            if largest > 0.0 {
                widest / largest
            } else {
                unseen
            },
        )
    };
    columns
        .into_iter()
        .map(share)
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default()
}
