//! The net as a graph. Places are numbered first, and transitions after them.

use super::{Bag, Net, PlaceId, Transition, TransitionId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Input,
    Output,
    Inhibitor,
}

impl Net {
    pub(crate) fn node_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.place_names().chain(self.transition_names())
    }

    /// Every arc, with the inhibitors last.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (PlaceId, TransitionId, Side)> {
        [Side::Input, Side::Output, Side::Inhibitor]
            .into_iter()
            .flat_map(move |side| {
                self.transition_ids()
                    .flat_map(move |t| self[t].bag(side).places().map(move |p| (p, t, side)))
            })
    }

    /// The nodes that an arc leads from and to.
    pub(crate) fn ends(&self, (p, t, side): (PlaceId, TransitionId, Side)) -> [usize; 2] {
        let place = p.index();
        let transition = self.places.len() + t.index();
        if side == Side::Output {
            [transition, place]
        } else {
            [place, transition]
        }
    }
}

impl Transition {
    pub fn bag(&self, side: Side) -> &Bag {
        match side {
            Side::Input => &self.inputs,
            Side::Output => &self.outputs,
            Side::Inhibitor => &self.inhibitors,
        }
    }
}
