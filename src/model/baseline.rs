//! A model without its faults.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Model;
use crate::compose::{Fault, Handling, Library, Module, Use};
use crate::net::{Blueprint, Symbol};

/// The statements of a model or of a module.
#[derive(Clone, Copy)]
struct Body<'a> {
    blueprint: &'a Blueprint,
    faults: &'a [Fault],
    uses: &'a [Use],
    library: &'a Library<'a>,
}

impl<'a> Body<'a> {
    fn of(module: &'a Module, library: &'a Library) -> Self {
        Self {
            blueprint: &module.blueprint,
            faults: &module.faults,
            uses: &module.uses,
            library,
        }
    }

    /// The fault that adds the node with this name, and where in the name the fault's own begins.
    fn fault_of(self, node: &str) -> Option<(&'a Fault, usize)> {
        for (dot, _) in node.match_indices('.') {
            let owner = &node[..dot];
            if let Some(fault) = self.faults.iter().find(|fault| &*fault.name == owner) {
                if !self.declares(node) {
                    return Some((fault, 0));
                }
            } else if let Some(inner) = self.body_of_use(owner)
                && let Some((fault, start)) = inner.fault_of(&node[dot + 1..])
            {
                return Some((fault, dot + 1 + start));
            }
        }
        None
    }

    fn declares(self, name: &str) -> bool {
        let places = self.blueprint.places.iter().map(|place| &place.name);
        let transitions = self.blueprint.transitions.iter().map(|t| &t.name);
        let params = self.blueprint.params.iter().map(|param| &param.name);
        places
            .chain(transitions)
            .chain(params)
            .any(|own| &**own == name)
    }

    /// The module behind a name such as `unit` or `unit[2]`.
    fn body_of_use(self, name: &str) -> Option<Self> {
        let name = match name.rsplit_once('[') {
            Some((base, _)) if name.ends_with(']') => base,
            _ => name,
        };
        let used = self.uses.iter().find(|used| &*used.name == name)?;
        let module = self.library.find(used).ok()?;
        Some(Self::of(module, self.library))
    }

    /// The blueprint without the prices and measures that name a fault's nodes.
    fn without_faults(self) -> Blueprint {
        let mut blueprint = self.blueprint.clone();
        blueprint
            .costs
            .retain(|cost| self.fault_of(&cost.node).is_none());
        // A measure that uses one that is dropped goes too.
        let mut dropped = FxHashSet::default();
        loop {
            let is_lost = |symbol: &Symbol| match symbol {
                Symbol::Value(name) if dropped.contains(&name.text) => true,
                _ => symbol
                    .name()
                    .is_some_and(|name| self.fault_of(name).is_some()),
            };
            let lost: Vec<_> = blueprint
                .measures
                .extract_if(.., |measure| {
                    measure.value.symbols().into_iter().any(is_lost)
                })
                .map(|measure| measure.name.text)
                .collect();
            if lost.is_empty() {
                return blueprint;
            }
            dropped.extend(lost);
        }
    }
}

impl Model {
    /// The model with no faults, and without the prices and measures that name their nodes.
    #[must_use]
    pub fn without_faults(&self) -> Model {
        let library = &Library::new(&self.modules, self.built_in);
        let body = Body {
            blueprint: &self.blueprint,
            faults: &self.faults,
            uses: &self.uses,
            library,
        };
        let strip = |module: &Arc<Module>| Module {
            blueprint: Body::of(module, library).without_faults(),
            faults: Vec::new(),
            ..Module::clone(module)
        };
        let mut baseline = Self {
            blueprint: body.without_faults(),
            faults: Vec::new(),
            modules: self.modules.iter().map(strip).map(Arc::new).collect(),
            ..self.clone()
        };
        baseline
            .late_settings
            .retain(|(name, _)| body.fault_of(name).is_none());
        // Without the fault, every firing of the activity is one that succeeds.
        if let Some(reference) = &mut baseline.blueprint.reference
            && reference.ends_with(".leave")
            && let Some((fault, start)) = body.fault_of(reference)
        {
            reference.text = format!("{}{}", &reference[..start], fault.on).into();
        }
        baseline
    }

    /// A warning if the throughput of `reference` counts the runs that a rollback repeats.
    pub(crate) fn repeated_runs(&self, net: &crate::net::Net) -> Option<crate::base::Warning> {
        let reference = net.reference()?;
        let faults = self.all_faults().ok()?;
        let fault = faults
            .iter()
            .find(|fault| &*fault.on == reference && fault.handling == Some(Handling::Rollback))?;
        Some(crate::base::Warning::CountsRepeatedRuns {
            reference: reference.into(),
            fault: fault.name.to_string(),
        })
    }
}
