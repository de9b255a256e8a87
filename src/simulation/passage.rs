//! Estimates of the distribution of a journey's time, from its durations in each replication.
//!
//! The share of the jobs that arrive within a time is a ratio of two counts. The interval for a percentile holds
//! every time whose share may be the one asked for (Woodruff, 1952). That needs no density, so it is right too
//! where many jobs take the same time, as those that do not wait do.

use std::collections::BTreeMap;

use super::control::{Controls, NO_CONTROLS};
use super::durations::{Bin, Durations};
use super::estimate::{Estimate, Observed, REPLICATIONS, Sample, mean, poisson_margin};
use crate::net::Passage;

/// Slow jobs come in bursts. While fewer replications than this have had one, there have been only a few dozen
/// bursts, which say little about their own spread.
pub(super) const ENOUGH_REPLICATIONS: usize = 3 * REPLICATIONS / 4;

/// Past this share of the tail, an interval is widened no further than fourfold: it is too wide to end a run anyway.
const MOST_RELATIVE_WIDTH: f64 = 0.75;

pub(super) struct PassageTimes<'a> {
    /// One for each replication.
    pub durations: Vec<Durations>,
    pub controls: &'a Controls,
    /// The share of the jobs that the runs may have missed.
    pub hidden: f64,
    /// The share of the jobs that one rare event may delay.
    pub excursion: f64,
    /// How far the clock may have rounded a time.
    pub rounding: f64,
}

/// A bin of all the replications together, and the jobs of each that lie in it or below it.
struct Step {
    bin: Bin,
    so_far: Sample,
}

impl PassageTimes<'_> {
    /// The margin is infinite while more jobs may yet give a figure. The sample is NaN if there is none to give.
    pub fn observe(&self, passage: Passage) -> Observed {
        if self.durations.iter().all(|run| run.ended == 0.0) {
            return Observed::UNKNOWN;
        }
        match passage {
            Passage::Within(limit) => self.share(&self.each(|run| run.within(limit))),
            Passage::Quantile(share) => self.quantile(share),
        }
    }

    pub fn without_controls(self) -> PassageTimes<'static> {
        PassageTimes {
            durations: self.durations,
            controls: &NO_CONTROLS,
            hidden: self.hidden,
            excursion: self.excursion,
            rounding: self.rounding,
        }
    }

    /// The share of the jobs in the bins up to the one that holds `time`.
    pub fn share_up_to(&self, time: f64) -> Observed {
        self.share(&self.each(|run| run.up_to(time)))
    }

    fn each(&self, count: impl Fn(&Durations) -> f64) -> Sample {
        std::array::from_fn(|run| count(&self.durations[run]))
    }

    /// The share that these `counts` have of all the jobs.
    fn share(&self, counts: &Sample) -> Observed {
        let ended = self.each(|run| run.ended);
        let jobs = mean(&ended);
        let share = mean(counts) / jobs;
        // To first order, the ratio of the two means is the mean of these.
        let sample = std::array::from_fn(|run| share + (counts[run] - share * ended[run]) / jobs);

        let others: Sample = std::array::from_fn(|run| ended[run] - counts[run]);
        let rarer = if share < 0.5 { counts } else { &others };
        let bursts = rarer.iter().filter(|&&count| count > 0.0).count();
        let mut margin = self.hidden;
        if bursts < ENOUGH_REPLICATIONS {
            let jobs_in_burst = (rarer.iter().sum::<f64>() / bursts.max(1) as f64).max(1.0);
            let burst = jobs_in_burst / ended.iter().sum::<f64>();
            margin = margin.max(poisson_margin(bursts as f64) * burst.max(self.excursion));
        }
        // Runs that have missed the longest bursts have both too small a tail and too small a spread. So the spread is
        // taken as it would be at the interval's far end, in proportion to the tail: a score interval (Wilson, 1927).
        let sample = self.controls.adjust(&sample);
        let half_width = Estimate::of(&sample, 0.0).half_width();
        let relative = half_width / share.min(1.0 - share).max(f64::MIN_POSITIVE);
        margin = margin.max(half_width / (1.0 - relative.min(MOST_RELATIVE_WIDTH)));
        Observed { sample, margin }
    }

    fn quantile(&self, share: f64) -> Observed {
        let steps = self.steps();
        let first_to_reach = |end: fn(Estimate) -> f64| {
            let is_short = |step: &Step| end(self.share(&step.so_far).estimate()) < share;
            steps.get(steps.partition_point(is_short))
        };
        let Some(low) = first_to_reach(|estimate| estimate.high) else {
            let arrived = steps.last().map_or([0.0; REPLICATIONS], |step| step.so_far);
            let are_too_many_lost = self.share(&arrived).estimate().high < share;
            return if are_too_many_lost {
                Observed::UNDEFINED
            } else {
                Observed::UNKNOWN
            };
        };
        let middle = first_to_reach(|estimate| estimate.mean);
        let Some((middle, high)) = middle.zip(first_to_reach(|estimate| estimate.low)) else {
            return Observed::UNKNOWN;
        };

        let time = middle.bin.least.midpoint(middle.bin.most);
        let mut half_width = (time - low.bin.least).max(high.bin.most - time);
        if high.bin.most > 0.0 {
            half_width += self.rounding;
        }
        // A replication with more quick jobs has an earlier percentile. A measure that combines it with other
        // statistics needs to know that.
        let shares = self.share(&middle.so_far).sample;
        let spread = Estimate::of(&shares, 0.0);
        let slope = half_width / spread.half_width().max(f64::EPSILON.sqrt());
        Observed {
            sample: shares.map(|own| time + slope * (spread.mean - own)),
            margin: half_width,
        }
    }

    /// The cumulative histogram, over the bins that hold a job.
    fn steps(&self) -> Vec<Step> {
        let mut bins = BTreeMap::new();
        for (&key, &bin) in self.durations.iter().flat_map(|run| &run.bins) {
            bins.entry(key).or_insert(Bin::EMPTY).add(bin, 1.0);
        }
        let mut so_far = [0.0; REPLICATIONS];
        let mut steps = Vec::new();
        for (key, bin) in bins {
            for (count, run) in so_far.iter_mut().zip(&self.durations) {
                *count += run.bins.get(&key).map_or(0.0, |own| own.count);
            }
            steps.push(Step { bin, so_far });
        }
        steps
    }
}
