//! A model without its faults.

use std::sync::Arc;

use super::Model;
use crate::base::Name;
use crate::compose::{Fault, Handling, Library, Module, Use};
use crate::net::{Blueprint, JourneySpec, Symbol};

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
        for journey in &mut blueprint.journeys {
            for transitions in journey.transitions_mut() {
                *transitions = transitions
                    .iter()
                    .filter_map(|name| self.counterpart(name))
                    .collect();
            }
            journey
                .ignored
                .retain(|place| self.fault_of(place).is_none());
        }
        let has_no_way =
            |journey: &mut JourneySpec| journey.from.is_empty() || journey.to.is_empty();
        let gone: Vec<JourneySpec> = blueprint.journeys.extract_if(.., has_no_way).collect();
        blueprint.drop_measures(|symbol| match symbol {
            Symbol::Journey(call) => gone.iter().any(|journey| journey.name == call.journey),
            _ => symbol
                .name()
                .is_some_and(|name| self.fault_of(name).is_some()),
        });
        blueprint
    }

    /// What a transition is without the faults, where every firing of an activity is one that succeeds.
    fn counterpart(self, transition: &Name) -> Option<Name> {
        let Some((fault, start)) = self.fault_of(transition) else {
            return Some(transition.clone());
        };
        let activity = format!("{}{}", &transition[..start], fault.on);
        transition
            .ends_with(".leave")
            .then(|| Name::new(&activity, transition.span.clone()))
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
        if let Some(reference) = &mut baseline.blueprint.reference
            && let Some(counterpart) = body.counterpart(reference)
        {
            *reference = counterpart;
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
