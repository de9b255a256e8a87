//! Questions about a whole model, each answered by several analyses together.

mod analysis;
mod comparison;
mod compensation;
mod frontier;
mod over_time;
mod performance;
mod reachability;
mod report;
mod sensitivity;
mod sweep;
mod truth;

pub use analysis::{Analysis, analyze};
pub use comparison::{Comparison, Usage, compare};
pub use compensation::{assign, optimize, optimize_exactly, spend, spend_exactly};
pub use frontier::{Frontier, frontier, frontier_exactly};
pub use over_time::{simulate_transient, transient};
pub use performance::Performance;
pub use reachability::reach;
pub use report::{Report, report};
pub use sensitivity::{Influence, Sensitivity, sensitivity};
pub(crate) use sweep::Column;
pub use sweep::{Axis, Sweep, SweepPoint, SweepTable};
