//! Whether a model can come to a state.

use crate::base::{Options, Result};
use crate::model::Model;
use crate::net::Formula;
use crate::structure::{self, Reach};

/// Searches for a shortest firing sequence to a marking in which `condition` holds.
pub fn reach(model: &Model, condition: &Formula, options: &Options) -> Result<Reach> {
    model
        .net_with(condition)
        .and_then(|(net, condition)| structure::reach(&net, &condition, options))
}
