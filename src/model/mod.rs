//! A model: a net with parameters, faults, prices and measures.

mod baseline;
mod condition;
mod for_sale;
mod hidden;
mod journeys;
mod layout;
mod probabilities;
mod settings;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use settings::Target;

use crate::base::{Name, Result};
use crate::compose::{BuiltIn, Composer, Fault, Module, Use};
use crate::net::{
    Blueprint, CostSpec, Extent, Formula, MeasureSpec, Net, ParamSpec, PlaceSpec, Scope,
    TransitionSpec,
};

/// A net as its author states it: with parameters, faults, prices and measures.
///
/// Read one with [`load`](crate::load) or [`parse`](crate::parse), or build one here. Statements may
/// come in any order, and [`net`](Self::net) checks them.
///
/// ```
/// use petribound::{Model, Options, TransitionSpec};
///
/// let mut model = Model::new();
/// model.add_place("up", 2).add_place("down", 0);
/// model.add_transition(TransitionSpec::with_mean("fail", 9).input("up", 1).output("down", 1));
/// model.add_transition(TransitionSpec::with_mean("repair", 1).input("down", 1).output("up", 1));
/// model.add_measure("outage", "P(#up == 0)".parse()?);
///
/// let steady = petribound::solve(&model.net()?, &Options::default())?;
/// assert!((steady.measures["outage"] - 0.01).abs() < 1e-12);
/// # Ok::<(), petribound::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) blueprint: Blueprint,
    pub(crate) faults: Vec<Fault>,
    pub(crate) uses: Vec<Use>,
    pub(crate) modules: Vec<Arc<Module>>,
    pub(crate) built_in: BuiltIn,
    /// Settings of nodes that exist only once the modules and faults are written out.
    pub(crate) late_settings: Vec<(Name, Formula)>,
    pub(crate) warnings: Vec<String>,
    /// Where the nodes of a drawn net lie, in pixels.
    pub(crate) positions: Vec<(String, [f64; 2])>,
    pub(crate) files: Vec<PathBuf>,
}

impl Model {
    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a parameter.
    pub fn add_param(&mut self, name: &str, value: impl Into<Formula>) -> &mut Self {
        self.blueprint.params.push(ParamSpec {
            name: name.into(),
            value: Some(value.into()),
        });
        self
    }

    /// Declares a place with its initial tokens.
    pub fn add_place(&mut self, name: &str, tokens: impl Into<Formula>) -> &mut Self {
        self.blueprint
            .places
            .push(PlaceSpec::new(name, Some(tokens.into())));
        self
    }

    /// Declares `count` places, `name[1]` and so on, each with these initial tokens.
    pub fn add_array(
        &mut self,
        name: &str,
        count: impl Into<Formula>,
        tokens: impl Into<Formula>,
    ) -> &mut Self {
        let array = PlaceSpec::array(name, count.into(), Some(tokens.into()));
        self.blueprint.places.push(array);
        self
    }

    /// Declares a transition.
    pub fn add_transition(&mut self, transition: TransitionSpec) -> &mut Self {
        self.blueprint.transitions.push(transition);
        self
    }

    /// Declares a fault.
    pub fn add_fault(&mut self, fault: Fault) -> &mut Self {
        self.faults.push(fault);
        self
    }

    /// Declares a measure, over `P(…)`, `E(…)`, `X(…)` and other measures.
    pub fn add_measure(&mut self, name: &str, value: Formula) -> &mut Self {
        self.blueprint.measures.push(MeasureSpec {
            name: name.into(),
            value,
        });
        self
    }

    /// Gives one more unit of a resource a price. `max` is the most units in all.
    pub fn add_unit_price(
        &mut self,
        place: &str,
        price: impl Into<Formula>,
        max: Option<Formula>,
    ) -> &mut Self {
        self.blueprint.costs.push(CostSpec {
            max,
            ..CostSpec::new(place, price)
        });
        self
    }

    /// Gives one unit of time cut from a transition's mean a price. `min` is the least mean.
    pub fn add_time_price(
        &mut self,
        transition: &str,
        price: impl Into<Formula>,
        min: Option<Formula>,
    ) -> &mut Self {
        self.blueprint.costs.push(CostSpec {
            min,
            ..CostSpec::new(transition, price)
        });
        self
    }

    /// Lets a parameter move toward the value `to`, at `price` for each unit of the way. With a `step` it moves only
    /// by multiples of that.
    pub fn add_parameter_price(
        &mut self,
        parameter: &str,
        price: impl Into<Formula>,
        to: impl Into<Formula>,
        step: Option<Formula>,
    ) -> &mut Self {
        self.blueprint.costs.push(CostSpec {
            to: Some(to.into()),
            step,
            ..CostSpec::new(parameter, price)
        });
        self
    }

    /// Declares what a design must meet, such as `unavail <= 1e-5`.
    pub fn add_goal(&mut self, goal: Formula) -> &mut Self {
        self.blueprint.goals.push(goal);
        self
    }

    /// Declares that a place's tokens are the load, so that sizing never adds to them.
    pub fn add_workload(&mut self, place: &str) -> &mut Self {
        self.blueprint.workload.push(place.into());
        self
    }

    /// Chooses the transition whose throughput is of interest. By default it is the first timed one.
    pub fn set_reference(&mut self, transition: &str) -> &mut Self {
        self.blueprint.reference = Some(Name::from(transition));
        self
    }

    /// The names of the faults, those in modules too.
    pub fn fault_names(&self) -> Result<Vec<String>> {
        Ok(self
            .all_faults()?
            .iter()
            .map(|fault| fault.name.to_string())
            .collect())
    }

    fn all_faults(&self) -> Result<Vec<Fault>> {
        if self.uses.is_empty() {
            Ok(self.faults.clone())
        } else {
            self.with_composer(|composer| Ok(composer.into_faults()))
        }
    }

    fn with_composer<T>(&self, work: impl FnOnce(Composer) -> Result<T>) -> Result<T> {
        let apply_settings = |blueprint: &mut Blueprint| {
            for (name, value) in &self.late_settings {
                blueprint.set(name, value)?;
            }
            Ok(())
        };
        let statements = self.clone().into_module("".into(), Vec::new());
        let composer = Composer::new(statements, &self.modules, self.built_in, &apply_settings)?;
        work(composer)
    }

    pub(crate) fn into_module(self, name: Name, shared: Vec<Name>) -> Module {
        Module {
            name,
            shared,
            blueprint: self.blueprint,
            faults: self.faults,
            uses: self.uses,
        }
    }

    /// What the reader had to guess or leave out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The files that the model was read from, imports included.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.blueprint.places.is_empty()
            && self.blueprint.transitions.is_empty()
            && self.uses.is_empty()
    }

    /// Adds the statements of a later model. Its reference prevails, and so does its value for a
    /// parameter that had none.
    pub(crate) fn absorb(&mut self, later: Model) {
        let is_declared_later = |name: &Name| {
            later
                .blueprint
                .params
                .iter()
                .any(|param| param.name == *name)
        };
        let params = &mut self.blueprint.params;
        params.retain(|param| param.value.is_some() || !is_declared_later(&param.name));
        if later.blueprint.reference.is_some() {
            self.blueprint.reference = None;
        }
        self.blueprint.append(later.blueprint);
        self.faults.extend(later.faults);
        self.uses.extend(later.uses);
        self.modules.extend(later.modules);
        self.late_settings.extend(later.late_settings);
        self.warnings.extend(later.warnings);
        self.positions.extend(later.positions);
    }

    /// The same model with its modules, arrays and faults written out as places and transitions. Parameters stay
    /// parameters.
    pub fn compose(&self) -> Result<Model> {
        let mut blueprint = self.with_composer(|composer| composer.finish())?;
        for (name, value) in &self.late_settings {
            blueprint.set_known(name, value)?;
        }
        for place in &mut blueprint.places {
            place.extent = Extent::Single;
        }
        Ok(Self {
            blueprint,
            ..Self::default()
        })
    }

    /// As [`net`](Self::net), but `None` if the parameters do not meet a requirement. One that reads the marking is
    /// left to [`Net::is_allowed`], since tokens may yet be added.
    pub(crate) fn net_if_allowed(&self) -> Result<Option<Net>> {
        let blueprint = self.compose()?.blueprint;
        let scope = Scope::new(&blueprint)?;
        for requirement in &blueprint.requirements {
            if !requirement.reads_marking() && blueprint.breaks(requirement, &scope)? {
                return Ok(None);
            }
        }
        blueprint.build_in(&scope).map(Some)
    }

    /// The model with a design's settings, as `--set` gives them.
    pub(crate) fn with_settings<'a>(
        &self,
        settings: impl IntoIterator<Item = (&'a str, &'a f64)>,
    ) -> Result<Model> {
        let mut model = self.clone();
        for (name, &value) in settings {
            model.set_formula(name.into(), value.into())?;
        }
        Ok(model)
    }

    /// Composes the faults, works out every formula and checks the whole.
    pub fn net(&self) -> Result<Net> {
        let is_flat =
            self.faults.is_empty() && self.uses.is_empty() && !self.blueprint.has_arrays();
        if is_flat && self.late_settings.is_empty() {
            self.blueprint.build()
        } else {
            self.compose()?.blueprint.build()
        }
    }
}
