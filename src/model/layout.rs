//! Where the nodes of a net lie on the page.

use rustc_hash::FxHashMap;

use super::Model;
use crate::net::Net;

impl Model {
    /// The drawing's own position for each node that has one. The others lie in a grid below it.
    pub(crate) fn positions_for<'a>(&self, net: &'a Net) -> FxHashMap<&'a str, [f64; 2]> {
        let drawn: FxHashMap<&str, [f64; 2]> =
            self.positions.iter().map(|(name, position)| (name.as_str(), *position)).collect();
        let bottom = drawn.values().fold(0.0, |bottom: f64, position| bottom.max(position[1]));
        let mut grid = (0..).map(|index: u32| {
            [f64::from(index % 10 + 1) * 100.0, bottom + f64::from(index / 10 + 1) * 100.0]
        });
        net.place_names()
            .chain(net.transition_names())
            .filter_map(|name| Some((name, drawn.get(name).copied().or_else(|| grid.next())?)))
            .collect()
    }
}
