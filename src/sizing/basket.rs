//! What some amounts buy: the changes to a model, and the net that they give.
//!
//! Parameters are moved first. Units and cuts then come on top of whatever tokens and means those give, so nothing
//! that a parameter has paid for is paid for again.

use rustc_hash::FxHashMap;

use super::offer::{Item, Offer, Rounding};
use super::{Change, Changed, Market};
use crate::base::text::list;
use crate::base::{Named, Result, Tokens};
use crate::model::Target;
use crate::net::Net;

pub(super) struct Basket {
    pub net: Net,
    pub changes: Vec<Change>,
    /// The same as [`Model::set`](crate::Model::set) takes them.
    pub settings: Named<f64>,
    /// A node of which its parameters put more on sale than the market has, such as one of a new replica.
    pub unoffered: Option<String>,
}

impl Market<'_> {
    /// `None` if a requirement forbids the parameters.
    pub(super) fn buy(&self, amounts: &[f64]) -> Result<Option<Basket>> {
        let (parameters, nodes): (Vec<_>, Vec<_>) = self
            .offers
            .iter()
            .zip(amounts.iter().copied())
            .partition(|(offer, _)| offer.is_parameter());
        let moves = self.changes(parameters);
        let Some(model) = self.model.filter(|_| !moves.is_empty()) else {
            return Ok(Some(self.basket(nodes, moves)));
        };

        // A parameter may stand anywhere in a model, so the net is made afresh.
        let settings = self.settings(&moves);
        let net = model.with_settings(settings.iter())?.net_if_allowed().map_err(|cause| {
            cause
                .within(&format!("in the design with {}", list(settings.assignments())))
                .with_help("give the parameter's price a `step`, or keep it from such values with `to` or `require`")
        })?;
        let Some(net) = net else { return Ok(None) };
        let moved = Market::of_nodes(&net);
        let own: FxHashMap<&str, (&Offer, f64)> = nodes
            .into_iter()
            .map(|(offer, amount)| (self.name(offer), (offer, amount)))
            .collect();
        let mut nodes = Vec::new();
        let mut unoffered = None;
        for offer in &moved.offers {
            let own = own.get(moved.name(offer));
            if own.is_none_or(|(own, _)| own.most() < offer.most()) {
                unoffered.get_or_insert_with(|| moved.name(offer).to_owned());
            }
            nodes.extend(own.map(|&(_, amount)| (offer, offer.rounded(amount, Rounding::Less))));
        }
        Ok(Some(Basket {
            unoffered,
            ..moved.basket(nodes, moves)
        }))
    }

    /// This net with the amounts of its `nodes`. It has the `moves` of parameters in it already.
    fn basket(&self, nodes: Vec<(&Offer, f64)>, moves: Vec<Change>) -> Basket {
        let mut net = self.net.clone();
        for &(offer, amount) in &nodes {
            match offer.item {
                Item::Units(p) => net[p].tokens = offer.value(amount) as Tokens,
                Item::Mean(t) => net[t].set_mean(offer.value(amount)),
                Item::Parameter(_) => {}
            }
        }
        let mut changes = self.changes(nodes);
        changes.extend(moves);
        Basket {
            net,
            settings: self.settings(&changes),
            changes,
            unoffered: None,
        }
    }

    fn changes(&self, amounts: Vec<(&Offer, f64)>) -> Vec<Change> {
        let change = |(offer, amount): (&Offer, f64)| {
            let to = offer.value(amount);
            let (kind, price) = match offer.item {
                // A market for resource assignment has no prices, though the model may.
                Item::Units(p) => (Changed::Units, self.net[p].price.map(|unit| unit.price)),
                Item::Mean(_) => (Changed::Mean, offer.price),
                Item::Parameter(_) => (Changed::Parameter, offer.price),
            };
            (to != offer.from).then(|| Change {
                name: self.name(offer).into(),
                kind,
                from: offer.from,
                to,
                cost: price.map(|price| price * (to - offer.from).abs()),
            })
        };
        amounts.into_iter().filter_map(change).collect()
    }

    fn settings(&self, changes: &[Change]) -> Named<f64> {
        let setting = |change: &Change| {
            let target = match change.kind {
                Changed::Units if self.net.has_parameter(&change.name) => Target::Tokens,
                Changed::Mean if self.net.has_parameter(&change.name) => Target::Mean,
                _ => Target::First,
            };
            (target.spelling(&change.name), change.to)
        };
        changes.iter().map(setting).collect()
    }
}
