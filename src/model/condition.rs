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
        match condition {
            Some(condition) => self
                .net_with(condition)
                .map(|(net, condition)| (net, Some(condition))),
            None => Ok((self.net()?, None)),
        }
    }

    /// The net, and a condition on its markings. The condition is passed through composition as a
    /// measure, so that it sees a job inside a fault's net as the model's own measures do.
    pub(crate) fn net_with(&self, condition: &Formula) -> Result<(Net, Expr<PlaceId>)> {
        let mut model = self.clone();
        model.blueprint.measures.clear();
        let probe = model
            .add_measure(
                "a condition",
                Formula::of(Symbol::Probability(Box::new(condition.clone()))),
            )
            .net()?;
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
