//! A model without its faults.

use rustc_hash::FxHashSet;

use super::Model;
use crate::fault::Handling;
use crate::net::Symbol;

impl Model {
    /// The model with no faults, and without the prices and measures that name their nodes.
    #[must_use]
    pub fn without_faults(&self) -> Model {
        let mut baseline = Self { faults: Vec::new(), late_settings: Vec::new(), ..self.clone() };
        let blueprint = &mut baseline.blueprint;
        let own = self
            .blueprint
            .places
            .iter()
            .map(|place| &*place.name)
            .chain(self.blueprint.transitions.iter().map(|t| &*t.name));
        let (own, faults): (FxHashSet<&str>, FxHashSet<&str>) = (own.collect(), self.fault_names().collect());
        let is_gone = |node: &str| {
            !own.contains(node) && node.match_indices('.').any(|(dot, _)| faults.contains(&node[..dot]))
        };
        blueprint.costs.retain(|cost| !is_gone(&cost.node));
        let mut dropped = FxHashSet::default();
        loop {
            let lacks = |symbol: &Symbol| match symbol {
                Symbol::Value(name) => dropped.contains(&name.text),
                _ => symbol.name().is_some_and(|node| is_gone(node)),
            };
            let gone =
                blueprint.measures.extract_if(.., |measure| measure.value.symbols().into_iter().any(lacks));
            let gone: Vec<_> = gone.map(|measure| measure.name.text).collect();
            if gone.is_empty() {
                break;
            }
            dropped.extend(gone);
        }
        // Without the fault, every firing of the activity is one that succeeds.
        let succeeds = |fault: &&crate::Fault| {
            self.blueprint.reference.as_ref().is_some_and(|name| **name == format!("{}.leave", fault.name))
        };
        if let Some(fault) = self.faults.iter().find(succeeds) {
            blueprint.reference = Some(fault.on.clone());
        }
        baseline
    }

    /// A warning if the throughput of `reference` counts the runs that a rollback repeats.
    pub(crate) fn repeated_runs(&self, reference: &str) -> Option<String> {
        let fault = self
            .faults
            .iter()
            .find(|fault| &*fault.on == reference && fault.handling == Some(Handling::Rollback))?;
        Some(format!(
            "the throughput of `{reference}` counts the runs that fail and are repeated; --reference {}.leave counts only those that succeed",
            fault.name
        ))
    }
}
