//! Questions about a whole model, each answered by several analyses together.

mod analysis;
mod compensation;
mod over_time;
mod performance;
mod reachability;

pub use analysis::{Analysis, analyze};
pub use compensation::{assign, optimize};
pub use over_time::{simulate_transient, transient};
pub use performance::Performance;
pub use reachability::reach;
