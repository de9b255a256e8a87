//! The error probability of each fault, as something to vary.

use std::sync::Arc;

use super::Model;
use crate::base::{Name, Result};
use crate::compose::Fault;
use crate::net::{Formula, Scope};

/// A model in which one fault's error probability is a parameter of its own.
pub(crate) struct ErrorProbability {
    pub model: Model,
    pub parameter: String,
    /// Its value in the original model.
    pub value: f64,
}

/// Where a fault is written: its index among those of the model, or of one of its modules.
#[derive(Clone, Copy)]
struct Site {
    module: Option<usize>,
    index: usize,
}

impl Model {
    /// For each of the first `most` faults with a constant error probability. All the copies of a fault in a
    /// module count as one.
    pub(crate) fn error_probabilities(&self, most: usize) -> Result<Vec<ErrorProbability>> {
        let blueprint = self.compose()?.blueprint;
        let faults = self.all_faults()?;
        let scope = Scope::new(&blueprint)?;
        let sites = self.fault_sites().into_iter();
        let found = sites.filter_map(|site| self.with_error_as_parameter(site, &faults, &scope));
        Ok(found.take(most).collect())
    }

    fn fault_sites(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for index in 0..self.faults.len() {
            sites.push(Site {
                module: None,
                index,
            });
        }
        for (number, module) in self.modules.iter().enumerate() {
            for index in 0..module.faults.len() {
                sites.push(Site {
                    module: Some(number),
                    index,
                });
            }
        }
        sites
    }

    /// `faults` are all those of this model, and `scope` is that of its composed net.
    fn with_error_as_parameter(
        &self,
        site: Site,
        faults: &[Fault],
        scope: &Scope,
    ) -> Option<ErrorProbability> {
        let mut model = self.clone();
        let fault = match site.module {
            Some(module) => &mut Arc::make_mut(&mut model.modules[module]).faults[site.index],
            None => &mut model.faults[site.index],
        };
        let parameter = format!("error probability of {}", fault.name);
        *fault.error.as_mut()? = Formula::value(Name::from(&*parameter));
        model.add_param(&parameter, 0);

        // The value is that of the first copy, which is the first fault that has changed.
        let changed = model.all_faults().ok()?;
        let mut pairs = faults.iter().zip(&changed);
        let (original, _) = pairs.find(|(before, after)| before.error != after.error)?;
        let value = scope.constant(original.error.as_ref()?, &parameter).ok()?;
        Some(ErrorProbability {
            model,
            parameter,
            value,
        })
    }
}
