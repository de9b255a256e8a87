//! Conditions on the marking that a caller brings.

use super::Model;
use crate::base::{Result, error};
use crate::net::{Expr, Formula, Net, PlaceId, Statistic, Symbol};

impl Model {
    /// The net, and a condition on its markings.
    pub(crate) fn net_with(&self, condition: &Formula) -> Result<(Net, Expr<PlaceId>)> {
        let condition = self.condition(condition)?;
        Ok((self.net()?, condition))
    }

    /// A condition on the markings of the net. It is passed through composition as a
    /// measure, so that it sees a job inside a fault's net as the model's own measures do.
    pub(crate) fn condition(&self, condition: &Formula) -> Result<Expr<PlaceId>> {
        let mut model = self.clone();
        model.blueprint.measures.clear();
        let probability = Formula::of(Symbol::Probability(Box::new(condition.clone())));
        let probe = model.add_measure("a condition", probability).net()?;
        match probe.measures.statistics.first() {
            Some(Statistic::Mean(condition)) => Ok(condition.clone()),
            _ => Err(
                error!(Missing, "the condition uses a parameter that has no value")
                    .at(&condition.span)
                    .with_help("give it one with --set"),
            ),
        }
    }
}
