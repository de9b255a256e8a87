//! Counted work, which ends a step at the same point on every machine.
//!
//! A unit is about one arithmetic operation on data in the cache. Each method charges what it does, by a
//! rough model that is stated beside it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The work that takes about a second on one core of today.
pub(crate) const SECOND: u64 = 1_000_000_000;

/// The work that a step may still do. It also counts against each step that this one is part of.
///
/// Threads may share one. Whether their charges add up to more than it holds does not depend on their
/// order, though which of them is refused does.
#[derive(Debug)]
pub(crate) struct Allowance {
    left: AtomicU64,
    outer: Option<Arc<Allowance>>,
}

impl Allowance {
    pub fn new(units: u64, outer: Option<Arc<Allowance>>) -> Self {
        Self {
            left: AtomicU64::new(units),
            outer,
        }
    }

    pub fn left(&self) -> u64 {
        self.left.load(Ordering::Relaxed)
    }

    /// Returns whether there was enough. Once there was not, nothing is left.
    pub fn spend(&self, units: u64) -> bool {
        let take = |left: u64| Some(left.saturating_sub(units));
        let (Ok(before) | Err(before)) =
            self.left
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take);
        before >= units && self.outer.as_ref().is_none_or(|outer| outer.spend(units))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use crate::base::{Limit, Options};

    #[test]
    fn a_step_spends_from_the_one_that_it_is_part_of() {
        let outer = Options::default().with_work(10);
        let inner = outer.with_work(7);
        assert!(inner.charge(6, String::new).is_ok());
        let refused = inner.charge(2, String::new).unwrap_err();
        assert_eq!(refused.limit(), Some(Limit::Work));
        assert!(outer.charge(4, String::new).is_ok());
        assert!(outer.with_work(7).charge(1, String::new).is_err());
    }

    #[test]
    fn an_optional_step_gives_way_to_its_work_but_does_not_hide_the_time_limit() {
        let mut options = Options::default();
        let step = |options: &Options| options.charge(5, String::new);
        assert_eq!(options.optional(5, step).unwrap(), Some(()));
        assert_eq!(options.optional(4, step).unwrap(), None);
        options.deadline = Some(Instant::now());
        let late = options.optional(5, step).unwrap_err();
        assert_eq!(late.limit(), Some(Limit::Time));
    }
}
