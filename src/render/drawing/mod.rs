//! A net as a picture, in the field's notation.

mod dot;
mod geometry;
mod svg;

use super::short;
use crate::base::{Limit, Options, Result, SECOND};
use crate::bound::Laws;
use crate::model::Model;
use crate::net::{Net, PlaceId, Side, Speed, Timing, Transition, TransitionId};

const RESOURCE: &str = "#cfe6f5";
const BOTTLENECK: &str = "#d55e00";
const GROUP: &str = "#f4f1e8";

/// A model's net, ready to be written as a picture.
///
/// Places are circles, timed transitions white boxes, and immediate ones black bars. Resources are shaded,
/// each fault's nodes are grouped, and the bottleneck's semiflow is outlined.
#[derive(Clone, Debug)]
pub struct Drawing {
    model: Model,
    net: Net,
    group_names: Vec<String>,
    /// For each place and then each transition.
    groups: Vec<Option<usize>>,
    is_bottleneck: Vec<bool>,
}

/// The most work for finding the bottleneck, which a picture can do without.
const BOTTLENECK_WORK: u64 = 5 * SECOND;

/// Composes a model for drawing. Where it has no bound, or that is much work, no bottleneck is shown.
pub fn draw(model: &Model, options: &Options) -> Result<Drawing> {
    let net = model.net()?;
    let (group_names, groups) = model.groups(&net)?;
    let mut is_bottleneck = vec![false; groups.len()];
    match bottleneck_nodes(&net, &options.with_work(BOTTLENECK_WORK)) {
        Ok(nodes) => {
            for node in nodes {
                is_bottleneck[node] = true;
            }
        }
        Err(error) if error.limit() == Some(Limit::Time) => return Err(error),
        Err(_) => {}
    }
    Ok(Drawing {
        model: model.clone(),
        net,
        group_names,
        groups,
        is_bottleneck,
    })
}

/// The slowest semiflow and the bottleneck, with the transitions numbered after the places.
fn bottleneck_nodes(net: &Net, options: &Options) -> Result<Vec<usize>> {
    let laws = Laws::new(net, options)?;
    let bound = laws.upper_bound(options)?;
    let (bottleneck, _) = laws.bottleneck(&bound, &[], options)?;
    let places = bound
        .semiflow
        .iter()
        .map(|&(p, _)| p)
        .chain(bottleneck.places);
    let transitions = bottleneck
        .transitions
        .iter()
        .map(|t| net.places.len() + t.index());
    Ok(places.map(|p| p.index()).chain(transitions).collect())
}

impl Drawing {
    fn transition(&self, node: usize) -> Option<&Transition> {
        self.net
            .transitions
            .get(node.checked_sub(self.net.places.len())?)
    }

    /// The node's name within its group, and for a transition what there is to know of its timing.
    fn label(&self, node: usize) -> String {
        let transition = self.transition(node);
        let mut name: &str = match transition {
            Some(t) => &t.name,
            None => &self.net.places[node].name,
        };
        if let Some(group) = self.groups[node] {
            let prefix = format!("{}.", self.group_names[group]);
            name = name.strip_prefix(&prefix).unwrap_or(name);
        }
        let notes = match transition {
            Some(t) if self.net.require_timing().is_ok() => notes(t),
            _ => Vec::new(),
        };
        if notes.is_empty() {
            name.into()
        } else {
            format!("{name} ({})", notes.join(", "))
        }
    }

    /// Nothing for a weight of 1.
    fn weight(&self, (p, t, side): (PlaceId, TransitionId, Side)) -> Option<String> {
        match self.net[t].bag(side).weight(p) {
            Some(weight) => (weight != 1).then(|| weight.to_string()),
            None => Some("f(m)".into()),
        }
    }
}

/// What sets a transition apart from the defaults.
fn notes(t: &Transition) -> Vec<String> {
    let speed = match t.speed {
        Speed::Varying(_) => Some("f(m)".into()),
        Speed::Constant { rate: 0.0, .. } => Some("never".into()),
        Speed::Constant { mean, .. } if t.is_timed() => Some(format!("mean {}", short(mean))),
        Speed::Constant { rate, .. } => (rate != 1.0).then(|| short(rate)),
    };
    let timing = match t.timing {
        Timing::Timed { servers: 1 } => t.speed.constant().map(|_| "1 server".into()),
        Timing::Timed {
            servers: Timing::UNLIMITED,
        }
        | Timing::Immediate { priority: 1 } => None,
        Timing::Timed { servers } => Some(format!("{servers} servers")),
        Timing::Immediate { priority } => Some(format!("priority {priority}")),
    };
    let distribution = t.delay.map(|delay| delay.distribution.name().into());
    let guard = t.guard.as_ref().map(|_| "guarded".into());
    [speed, distribution, timing, guard]
        .into_iter()
        .flatten()
        .collect()
}
