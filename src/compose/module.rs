//! Modules, and the statements that use them.

use std::sync::Arc;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::Fault;
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::net::{ArcSpec, Blueprint, Formula, Renaming, Symbol};

/// A net with labelled places, to be joined to another.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Module {
    pub name: Name,
    /// The labels. They stand for places of the host, and the blueprint does not declare them.
    pub shared: Vec<Name>,
    pub blueprint: Blueprint,
    pub faults: Vec<Fault>,
    pub uses: Vec<Use>,
}

/// One `use` of a module, or the module for one phase of a fault.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Use {
    pub module: Name,
    pub name: Name,
    /// The number of replicas, if it is replicated.
    pub count: Option<Formula>,
    /// Values for its parameters, and places for its labels, as they were written.
    pub bindings: Vec<(Name, Formula)>,
    /// Two labels: the second of each replica is the first of the next.
    pub chain: Option<[Name; 2]>,
    /// Whether it means a built-in module, whatever the user has given that name to.
    pub is_built_in: bool,
    /// What its labels stand for, once it is [placed](Self::place).
    pub bags: Vec<(Name, Vec<ArcSpec>)>,
}

/// Gives the modules that every model can use. The reader of `.pn` supplies the default.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BuiltIn(pub fn() -> &'static [Arc<Module>]);

impl Module {
    pub fn shares(&self, label: &str) -> bool {
        self.shared.iter().any(|shared| &**shared == label)
    }

    pub fn has_param(&self, name: &str) -> bool {
        self.blueprint
            .params
            .iter()
            .any(|param| &*param.name == name)
    }

    fn uses(&self) -> impl Iterator<Item = &Use> {
        self.uses
            .iter()
            .chain(self.faults.iter().flat_map(Fault::modules))
    }
}

impl Use {
    pub fn new(module: Name, name: Name) -> Self {
        Self {
            module,
            name,
            count: None,
            bindings: Vec::new(),
            chain: None,
            is_built_in: false,
            bags: Vec::new(),
        }
    }

    pub fn binds(&self, name: &str) -> bool {
        self.bindings.iter().any(|binding| &*binding.0 == name)
    }

    /// Checks the bindings against the module, and puts them in the terms of the whole net. `host` is the
    /// module in which the statement stands, and the copy of it that is being made.
    pub(super) fn place(
        &mut self,
        library: &Library,
        host: Option<(&Module, &Renaming)>,
    ) -> Result<()> {
        let module = library.find(self)?;
        let bag = |place: &Name| {
            host.map_or(vec![ArcSpec::new(place.clone(), 1)], |host| {
                host.1.arcs(&ArcSpec::new(place.clone(), 1))
            })
        };
        for (name, value) in &mut self.bindings {
            match value.expr.as_leaf() {
                Some(Symbol::Value(place)) if module.shares(name) => {
                    self.bags.push((name.clone(), bag(place)))
                }
                _ if module.shares(name) => {
                    return Err(error!(
                        Model,
                        "`{name}` is a shared place, so it must be given the name of a place"
                    )
                    .at(&value.span));
                }
                _ if module.has_param(name) => host.iter().for_each(|host| host.1.formula(value)),
                _ => {
                    let known = module
                        .shared
                        .iter()
                        .chain(module.blueprint.params.iter().map(|param| &param.name))
                        .map(|name| &**name);
                    let error = error!(
                        Model,
                        "module `{}` has no parameter or shared place `{name}`", module.name
                    )
                    .at(&name.span);
                    return Err(error
                        .with_help(format!("it has {}", names(known.clone())))
                        .suggesting(name, known));
                }
            }
        }
        if let Some(label) = self
            .chain
            .iter()
            .flatten()
            .find(|label| !module.shares(label))
        {
            return Err(error!(
                Model,
                "module `{}` has no shared place `{label}` to chain", module.name
            )
            .at(&label.span));
        }
        let unmentioned: Vec<&Name> = module
            .shared
            .iter()
            .filter(|label| !self.binds(label))
            .collect();
        for label in unmentioned {
            // If there is no such place, it is this statement that lacks one.
            let place = Name::new(label, self.module.span.clone());
            let is_local = host.is_some_and(|(host, _)| {
                host.shares(label) || host.blueprint.places.iter().any(|own| own.name == *label)
            });
            self.bags.push((
                label.clone(),
                if is_local {
                    bag(&place)
                } else {
                    vec![ArcSpec::new(place, 1)]
                },
            ));
        }
        if let Some((_, renaming)) = host {
            self.name = self.name.within(renaming.prefix);
            self.count
                .iter_mut()
                .for_each(|count| renaming.formula(count));
        }
        Ok(())
    }
}

/// A model's own modules and the built-in ones, by name.
pub(crate) struct Library<'a> {
    own: FxHashMap<&'a str, &'a Module>,
    built_in: BuiltIn,
}

impl<'a> Library<'a> {
    /// Of two modules with one name it has the later; [`check`](Self::check) refuses that.
    pub fn new(modules: &'a [Arc<Module>], built_in: BuiltIn) -> Self {
        Self {
            own: modules
                .iter()
                .map(|module| (&*module.name, &**module))
                .collect(),
            built_in,
        }
    }

    pub(super) fn check(&self, modules: &[Arc<Module>]) -> Result<()> {
        let mut numbers = FxHashMap::default();
        for module in modules {
            if numbers
                .insert(&*module.name, NodeIndex::new(numbers.len()))
                .is_some()
            {
                return Err(error!(
                    Model,
                    "duplicate name: module `{}` is declared twice", module.name
                )
                .at(&module.name.span));
            }
            if let Some(place) = module
                .blueprint
                .places
                .iter()
                .find(|place| module.shares(&place.name))
            {
                return Err(error!(
                    Model,
                    "`{}` is shared, so the module cannot declare it too", place.name
                )
                .at(&place.name.span)
                .with_help("declare it where the module is used"));
            }
        }
        let uses = modules.iter().flat_map(|module| {
            module
                .uses()
                .filter_map(|used| Some((numbers[&*module.name], *numbers.get(&*used.module)?)))
        });
        toposort(&DiGraph::<(), ()>::from_edges(uses), None)
            .map(drop)
            .map_err(|cycle| {
                let name = &modules[cycle.node_id().index()].name;
                error!(
                    Model,
                    "module cycle: `{name}` uses itself, or a module that does"
                )
                .at(&name.span)
            })
    }

    pub fn find(&self, used: &Use) -> Result<&'a Module> {
        let (name, built_in) = (&used.module, || {
            (self.built_in.0)().iter().map(|module| &**module)
        });
        let own = self.own.get(&**name).copied().filter(|_| !used.is_built_in);
        own.or_else(|| built_in().find(|module| module.name == *name))
            .ok_or_else(|| {
                let known = self
                    .own
                    .keys()
                    .copied()
                    .chain(built_in().map(|module| &*module.name));
                error!(Model, "unknown module `{name}`")
                    .at(&name.span)
                    .with_help("declare it, or import the file that does")
                    .suggesting(name, known)
            })
    }
}
