//! What the arcs alone say about a net.

mod behaviour;
mod bounds;
mod check;
mod classes;
mod flows;
mod incidence;
mod monotony;
mod open;
mod process;
mod semiflows;
mod slow;
mod visits;

pub use behaviour::{Reach, Witness};
pub(crate) use behaviour::{deadlock_warning, may_fire, reach};
pub(crate) use bounds::place_bounds;
pub use check::{Check, check};
pub(crate) use flows::Flows;
pub(crate) use incidence::Incidence;
pub(crate) use monotony::{is_unmoved, stays_enabled};
pub(crate) use open::{endless_source, places_of_jobs, sources};
pub use process::ProcessNet;
pub use semiflows::{Nodes, Semiflows, count_semiflows, flow_basis, semiflows};
pub(crate) use slow::{SlowGroup, Split};
pub(crate) use visits::Throughputs;
pub use visits::{Visits, visits};
