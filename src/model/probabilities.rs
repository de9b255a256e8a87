//! The error probability of each fault, as something to vary.

use std::sync::Arc;

use super::Model;
use crate::base::{Name, Result};
use crate::net::{Formula, Scope};

/// A model in which one fault's error probability is a parameter of its own.
pub(crate) struct ErrorProbability {
    pub model: Model,
    pub parameter: String,
    /// Its value in the original model.
    pub value: f64,
}

impl Model {
    /// For each of the first `most` faults with a constant error probability. All the copies of a fault in a
    /// module count as one.
    pub(crate) fn error_probabilities(&self, most: usize) -> Result<Vec<ErrorProbability>> {
        let (blueprint, before) = (self.compose()?.blueprint, self.all_faults()?);
        let scope = Scope::new(&blueprint)?;
        let own = (0..self.faults.len()).map(|index| (None, index));
        let in_modules = self.modules.iter().enumerate().flat_map(|(module, body)| {
            (0..body.faults.len()).map(move |index| (Some(module), index))
        });
        let loosen = |(module, index): (Option<usize>, usize)| {
            let mut model = self.clone();
            let fault = module
                .map_or(&mut model.faults, |module| {
                    &mut Arc::make_mut(&mut model.modules[module]).faults
                })
                .get_mut(index)?;
            let parameter = format!("error probability of {}", fault.name);
            fault
                .error
                .replace(Formula::value(Name::from(&*parameter)))?;
            let after = model.add_param(&parameter, 0).all_faults().ok()?;
            let original = before
                .iter()
                .zip(&after)
                .find(|pair| pair.0.error != pair.1.error)?
                .0
                .error
                .as_ref()?;
            Some(ErrorProbability {
                value: scope.constant(original, &parameter).ok()?,
                model,
                parameter,
            })
        };
        Ok(own
            .chain(in_modules)
            .filter_map(loosen)
            .take(most)
            .collect())
    }
}
