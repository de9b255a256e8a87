//! Conditions on the marking that a caller brings.

use super::Model;
use crate::base::{Result, error};
use crate::net::{Expr, Formula, Net, PlaceId, Statistic, Symbol};

impl Model {
    /// As [`net_with`](Self::net_with), if there is a condition.
    pub(crate) fn net_with_any(
        &self,
        condition: Option<&Formula>,
    ) -> Result<(Net, Option<Expr<PlaceId>>)> {
        let Some(condition) = condition else {
            return Ok((self.net()?, None));
        };
        let (net, condition) = self.net_with(condition)?;
        Ok((net, Some(condition)))
    }

    /// The net, and a condition on its markings. The condition is passed through composition as a
    /// measure, so that it sees a job inside a fault's net as the model's own measures do.
    pub(crate) fn net_with(&self, condition: &Formula) -> Result<(Net, Expr<PlaceId>)> {
        let mut model = self.clone();
        model.blueprint.measures.clear();
        let probability = Formula::of(Symbol::Probability(Box::new(condition.clone())));
        let probe = model.add_measure("a condition", probability).net()?;
        match probe.measures.statistics.first() {
            Some(Statistic::Mean(condition)) => Ok((self.net()?, condition.clone())),
            _ => Err(
                error!(Missing, "the condition uses a parameter that has no value")
                    .at(&condition.span)
                    .with_help("give it one with --set"),
            ),
        }
    }
}
