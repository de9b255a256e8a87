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
        node.match_indices('.').find_map(|(dot, _)| {
            let (owner, rest) = (&node[..dot], &node[dot + 1..]);
            if let Some(fault) = self.faults.iter().find(|fault| &*fault.name == owner) {
                let places = self.blueprint.places.iter().map(|place| &place.name);
                let is_declared = places
                    .chain(self.blueprint.transitions.iter().map(|t| &t.name))
                    .chain(self.blueprint.params.iter().map(|param| &param.name))
                    .any(|own| &**own == node);
                return (!is_declared).then_some((fault, 0));
            }
            let base = owner
                .strip_suffix(']')
                .and_then(|owner| owner.rsplit_once('['))
                .map_or(owner, |parts| parts.0);
            let module = self
                .library
                .find(self.uses.iter().find(|used| &*used.name == base)?)
                .ok()?;
            Self::of(module, self.library)
                .fault_of(rest)
                .map(|(fault, start)| (fault, dot + 1 + start))
        })
    }

    /// The blueprint without the prices and measures that name a fault's nodes.
    fn without_faults(self) -> Blueprint {
        let (mut blueprint, mut dropped) = (self.blueprint.clone(), FxHashSet::default());
        blueprint
            .costs
            .retain(|cost| self.fault_of(&cost.node).is_none());
        loop {
            let lacks = |symbol: &Symbol| {
                symbol.name().is_some_and(|name| {
                    self.fault_of(name).is_some()
                        || matches!(symbol, Symbol::Value(_)) && dropped.contains(&name.text)
                })
            };
            let gone = blueprint
                .measures
                .extract_if(.., |measure| measure.value.symbols().into_iter().any(lacks));
            let gone: Vec<_> = gone.map(|measure| measure.name.text).collect();
            if gone.is_empty() {
                return blueprint;
            }
            dropped.extend(gone);
        }
    }
}

impl Model {
    fn with_body<T>(&self, work: impl FnOnce(Body) -> T) -> T {
        work(Body {
            blueprint: &self.blueprint,
            faults: &self.faults,
            uses: &self.uses,
            library: &Library::new(&self.modules, self.built_in),
        })
    }

    /// The model with no faults, and without the prices and measures that name their nodes.
    #[must_use]
    pub fn without_faults(&self) -> Model {
        self.with_body(|body| {
            let strip = |module: &Arc<Module>| Module {
                blueprint: Body::of(module, body.library).without_faults(),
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
                .retain(|setting| body.fault_of(&setting.0).is_none());
            // Without the fault, every firing of the activity is one that succeeds.
            if let Some(reference) = &mut baseline.blueprint.reference
                && let Some((fault, start)) = body
                    .fault_of(reference)
                    .filter(|_| reference.ends_with(".leave"))
            {
                reference.text = format!("{}{}", &reference[..start], fault.on).into();
            }
            baseline
        })
    }

    /// A warning if the throughput of `reference` counts the runs that a rollback repeats.
    pub(crate) fn repeated_runs(&self, reference: &str) -> Option<String> {
        let faults = self.all_faults().ok()?;
        let fault = faults
            .iter()
            .find(|fault| &*fault.on == reference && fault.handling == Some(Handling::Rollback))?;
        Some(format!(
            "the throughput of `{reference}` counts the runs that fail and are repeated; \
             --reference {}.leave counts only those that succeed",
            fault.name
        ))
    }
}
