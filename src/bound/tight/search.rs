//! The greedy choice of the sums to track: first the slow ones, then in each round the place that helps most.

use super::candidates::{single_places, slow_sums};
use super::facts::Facts;
use super::levels::{Level, Sum, levels};
use super::program::program;
use crate::base::{Options, Result};
use crate::net::Net;

/// A program with more levels than this would need more work than there is.
const MOST_LEVELS: usize = 1000;

/// The most levels times places times choices. Each has a range, and may have an unknown, so this limits the memory.
const MOST_SIZE: usize = 1_000_000;

/// The work to write one row and prepare it for the solver.
const ROW_WORK: u64 = 2000;

/// A sum must lower the bound by this share to be worth naming.
const LEAST_GAIN: f64 = 1e-4;

/// And by this share to be worth building on, since every later program is then several times as large.
const GOOD_GAIN: f64 = 0.01;

/// Some sums, and the bound that tracking them proves.
#[derive(Clone)]
pub(super) struct Tracking {
    pub sums: Vec<Sum>,
    pub bound: f64,
}

impl Tracking {
    fn with(&self, sum: &Sum) -> Vec<Sum> {
        let mut sums = self.sums.clone();
        sums.push(sum.clone());
        sums
    }

    fn is_well_below(&self, other: &Self) -> bool {
        self.bound < other.bound * (1.0 - GOOD_GAIN)
    }
}

/// Improves `best`, which stays true if the work runs out.
pub(super) fn search(net: &Net, best: &mut Tracking, options: &Options) -> Result<()> {
    let plain = best.bound;
    let mut base = best.clone();
    let mut search = Search {
        facts: Facts::new(net, options)?,
        best,
        options,
    };
    let mut candidates = slow_sums(&search.facts);
    for sum in &candidates {
        search.try_tracking(base.with(sum))?;
        if search.best.is_well_below(&base) {
            base = search.best.clone();
        }
    }
    for sum in single_places(&search.facts, plain, options)? {
        if !candidates.contains(&sum) {
            candidates.push(sum);
        }
    }
    while search.best.bound > 0.0 {
        candidates.retain(|sum| !base.sums.contains(sum));
        search.round(&base, &candidates)?;
        if !search.best.is_well_below(&base) {
            break;
        }
        base = search.best.clone();
    }
    Ok(())
}

struct Search<'a> {
    facts: Facts<'a>,
    best: &'a mut Tracking,
    options: &'a Options,
}

impl Search<'_> {
    /// Tries each candidate beside `base`, those with the fewest levels first. Once one is good, the round takes
    /// at most a quarter of the work that was left, so that there is some for the next.
    fn round(&mut self, base: &Tracking, candidates: &[Sum]) -> Result<()> {
        let work = self.options.work_left();
        let is_long = |options: &Options| work - options.work_left() > work / 4;
        let mut trials = Vec::new();
        for sum in candidates {
            let sums = base.with(sum);
            if let Some(levels) = self.levels(&sums)? {
                trials.push((levels.len(), sums));
            }
            if is_long(self.options) {
                break;
            }
        }
        trials.sort_by_key(|(levels, _)| *levels);
        for (_, sums) in trials {
            if !self.try_tracking(sums)? || is_long(self.options) && self.best.is_well_below(base) {
                break;
            }
        }
        Ok(())
    }

    fn levels(&self, sums: &[Sum]) -> Result<Option<Vec<Level>>> {
        let net = self.facts.laws.net;
        let level_size = net.places.len() * self.facts.choices.len();
        let most = MOST_LEVELS.min(MOST_SIZE / level_size.max(1));
        levels(&self.facts, sums, most, self.options)
    }

    /// Keeps these sums if they give the best bound so far. Returns false if their program is too large.
    fn try_tracking(&mut self, sums: Vec<Sum>) -> Result<bool> {
        let Some(levels) = self.levels(&sums)? else {
            return Ok(false);
        };
        let (problem, throughput) = program(&self.facts, &levels);
        let work = ROW_WORK * problem.row_count() as u64;
        self.options
            .charge(work, || "while tracking places".into())?;
        let cutoff = self.best.bound * (1.0 - LEAST_GAIN);
        let Some(bound) = problem.upper_bound(&throughput, cutoff, self.options)? else {
            return Ok(false);
        };
        if bound < cutoff {
            *self.best = Tracking { sums, bound };
        }
        Ok(true)
    }
}
