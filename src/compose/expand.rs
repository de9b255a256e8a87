//! Putting a copy of a module in the place of each use of it.

use std::sync::Arc;

use super::replicas::add_up_replicas;
use super::views::Views;
use super::{BuiltIn, Fault, Library, Module, Use};
use crate::base::text::grouped;
use crate::base::{Name, Result, error};
use crate::net::{
    ArcSpec, Bindings, Blueprint, Formula, MAX_STATEMENTS, Pace, ParamSpec, PlaceSpec, Renaming,
    Scope, TransitionSpec,
};

/// Changes whichever numbers the user has set and the net has so far.
type Settings<'a> = &'a dyn Fn(&mut Blueprint) -> Result<()>;

/// A net on its way to being written out.
pub(crate) struct Composer<'a> {
    pub(super) blueprint: Blueprint,
    pub(super) library: Library<'a>,
    /// The faults that have yet to be joined, and those that have been.
    pub(super) waiting: Vec<Fault>,
    pub(super) joined: Vec<Fault>,
    /// How the formulas count the jobs inside the faults of each round so far.
    pub(super) views: Vec<Views>,
    settings: Settings<'a>,
    added: usize,
    /// The uses that have no replica at all.
    empty: Vec<Name>,
}

/// A use whose names are those of the whole net.
pub(super) struct Instance {
    pub used: Use,
    /// Whether the values that it gives become parameters, such as `unit.lambda`, which can then be set.
    pub keeps_params: bool,
    /// Values that never do.
    pub given: Vec<(&'static str, Formula)>,
}

impl<'a> Composer<'a> {
    /// The model's net with its modules written out. Its faults are still waiting.
    pub fn new(
        model: Module,
        modules: &'a [Arc<Module>],
        built_in: BuiltIn,
        settings: Settings<'a>,
    ) -> Result<Self> {
        let library = Library::new(modules, built_in);
        library.check(modules)?;
        let (waiting, joined, added, empty) = Default::default();
        let mut composer = Self {
            blueprint: model.blueprint,
            library,
            waiting,
            joined,
            views: Vec::new(),
            settings,
            added,
            empty,
        };
        let instances = composer.take_in(model.faults, model.uses, None)?;
        composer.expand(instances).map(|()| composer)
    }

    pub fn into_faults(self) -> Vec<Fault> {
        self.waiting
    }

    /// The net with its faults written out too.
    ///
    /// They are joined in rounds, since one may be on a transition that another adds or has changed.
    pub fn finish(mut self) -> Result<Blueprint> {
        while !self.waiting.is_empty() {
            self.join_round()?;
        }
        add_up_replicas(&mut self.blueprint, &self.empty).map(|()| self.blueprint)
    }

    fn take_in(
        &mut self,
        faults: Vec<Fault>,
        uses: Vec<Use>,
        host: Option<(&Module, &Renaming)>,
    ) -> Result<Vec<Instance>> {
        for mut fault in faults {
            fault.place(&self.library, host)?;
            self.waiting.push(fault);
        }
        let instance = |mut used: Use| {
            used.place(&self.library, host).map(|()| Instance {
                used,
                keeps_params: true,
                given: Vec::new(),
            })
        };
        uses.into_iter().map(instance).collect()
    }

    /// Level by level, since the count of an inner use may need a parameter of the outer one.
    pub(super) fn expand(&mut self, mut instances: Vec<Instance>) -> Result<()> {
        while !instances.is_empty() {
            let (counts, mut inner) = (self.counts(&instances)?, Vec::new());
            for (instance, count) in instances.iter().zip(counts) {
                inner.extend(self.replicate(instance, count)?);
            }
            (self.settings)(&mut self.blueprint)?;
            instances = inner;
        }
        add_up_replicas(&mut self.blueprint, &[])
    }

    /// Fails before anything is copied if the copies would be too large.
    fn counts(&mut self, instances: &[Instance]) -> Result<Vec<Option<usize>>> {
        let is_replicated = instances
            .iter()
            .any(|instance| instance.used.count.is_some());
        let scope = is_replicated
            .then(|| Scope::new(&self.blueprint))
            .transpose()?;
        let count = |Instance { used, .. }: &Instance| {
            let count = used
                .count
                .as_ref()
                .zip(scope.as_ref())
                .map(|(count, scope)| {
                    scope.count(
                        count,
                        &format_args!("the number of replicas of `{}`", used.name),
                    )
                });
            let (count, module) = (
                count.transpose()?.map(|count| count as usize),
                self.library.find(used)?,
            );
            let size = 1 + module.blueprint.size() + module.uses.len() + 16 * module.faults.len();
            self.added = self
                .added
                .saturating_add(size.saturating_mul(count.unwrap_or(1)));
            if self.added > MAX_STATEMENTS {
                return Err(error!(
                    Limit,
                    "with `{}`, modules would add more than the limit of {} statements",
                    used.name,
                    grouped(MAX_STATEMENTS)
                )
                .at(&used.name.span)
                .with_help(
                    "use fewer replicas; many units that are alike can be tokens in one net",
                ));
            }
            Ok(count)
        };
        instances.iter().map(count).collect()
    }

    /// Returns the uses within the copies.
    fn replicate(&mut self, instance: &Instance, count: Option<usize>) -> Result<Vec<Instance>> {
        let (used, mut bindings) = (&instance.used, Bindings::default());
        used.bags
            .iter()
            .for_each(|(label, bag)| _ = bindings.place(label, bag.clone()));
        instance
            .given
            .iter()
            .for_each(|(name, value)| _ = bindings.param(name, value.clone()));
        let Some(count) = count else {
            return self.copy(instance, &used.name, bindings);
        };
        let ends = used.chain.as_ref().map(|labels| {
            labels
                .each_ref()
                .map(|label| bindings.places[&label.text].clone())
        });
        if count == 0 {
            self.empty.push(used.name.clone());
            let skip = TransitionSpec::new(
                Name::from("skip").within(&used.name),
                Pace::Weight(1.into()),
            );
            self.blueprint
                .transitions
                .extend(ends.clone().map(|[inputs, outputs]| TransitionSpec {
                    inputs,
                    outputs,
                    ..skip
                }));
        }
        let (module, mut inner) = (self.library.find(used)?, Vec::new());
        for index in 1..=count {
            let prefix = Name::new(&format!("{}[{index}]", used.name), used.name.span.clone());
            if module
                .blueprint
                .params
                .iter()
                .any(|param| &*param.name == "index" && param.value.is_none())
            {
                bindings.param("index", (index as f64).into());
            }
            if let Some(([from, to], [_, end])) = used.chain.as_ref().zip(ends.as_ref()) {
                let link = to.within(&prefix);
                self.blueprint
                    .places
                    .extend((index < count).then(|| PlaceSpec::new(link.clone(), None)));
                let next = if index < count {
                    vec![ArcSpec::new(link, 1)]
                } else {
                    end.clone()
                };
                inner.extend(self.copy(
                    instance,
                    &prefix,
                    bindings.place(to, next.clone()).clone(),
                )?);
                bindings.place(from, next);
            } else {
                inner.extend(self.copy(instance, &prefix, bindings.clone())?);
            }
        }
        Ok(inner)
    }

    fn copy(
        &mut self,
        instance: &Instance,
        prefix: &Name,
        mut bindings: Bindings,
    ) -> Result<Vec<Instance>> {
        let module = self.library.find(&instance.used)?;
        for (name, value) in instance
            .used
            .bindings
            .iter()
            .filter(|binding| !module.shares(&binding.0))
        {
            if instance.keeps_params && !value.reads_marking() {
                let param = ParamSpec {
                    name: name.within(prefix),
                    value: Some(value.clone()),
                };
                bindings.param(
                    name,
                    Formula {
                        span: value.span.clone(),
                        ..Formula::value(param.name.clone())
                    },
                );
                self.blueprint.params.push(param);
            } else {
                bindings.param(name, value.clone());
            }
        }
        let renaming = Renaming::new(&module.blueprint, &module.shared, prefix, &bindings);
        self.blueprint.superpose(&module.blueprint, &renaming);
        self.take_in(
            module.faults.clone(),
            module.uses.clone(),
            Some((module, &renaming)),
        )
    }
}
