//! What to buy so that a net reaches a throughput.

mod assignment;
mod design;
mod ilp;
mod market;
mod oracle;
mod search;

pub(crate) use assignment::assign;
pub use design::{Change, Design, Proof};
pub(crate) use ilp::{check_target, highest_bound, optimize, spend};
pub(crate) use oracle::Effort;
pub(crate) use search::{optimize_exactly, spend_exactly};

/// A throughput this little below its target has met it. The product of a target and a demand is
/// often a whole number but for rounding, and that must not buy another unit.
pub(crate) const SLACK: f64 = 1e-9;

pub(crate) fn reaches(throughput: f64, target: f64) -> bool {
    throughput >= target * (1.0 - SLACK)
}
