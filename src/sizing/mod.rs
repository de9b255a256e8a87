//! What to buy so that a net reaches a throughput.

mod assignment;
mod design;
mod ilp;

pub(crate) use assignment::assign;
pub use design::{Change, Design};
pub(crate) use ilp::{check_target, optimize};

/// A throughput this little below its target has met it. The product of a target and a demand is
/// often a whole number but for rounding, and that must not buy another unit.
pub(crate) const SLACK: f64 = 1e-9;

pub(crate) fn reaches(throughput: f64, target: f64) -> bool {
    throughput >= target * (1.0 - SLACK)
}
