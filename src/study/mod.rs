//! Questions about a whole model, each answered by several analyses together.

mod advice;
mod analysis;
mod baseline;
mod comparison;
mod frontier;
mod goals;
mod nudge;
mod over_time;
mod pace;
mod performance;
mod question;
mod reachability;
mod reading;
mod report;
mod sensitivity;
mod sweep;
mod usage;
mod verdict;

pub use analysis::{Analysis, analyze};
pub use comparison::{Comparison, compare};
pub use frontier::{Frontier, frontier, frontier_exactly, trace};
pub use over_time::{simulate_transient, transient};
pub use performance::Performance;
pub use question::{
    Objective, Question, Sizing, assign, optimize, optimize_exactly, size, spend, spend_exactly,
};
pub use reachability::reach;
pub use reading::Reading;
pub use report::{Report, report, report_on};
pub use sensitivity::{Influence, Sensitivity, sensitivity, sensitivity_of};
pub(crate) use sweep::Column;
pub use sweep::{Axis, Sweep, SweepPoint, SweepTable};
pub use usage::Usage;
