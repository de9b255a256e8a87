//! Changing one number of a model by name.

use super::Model;
use crate::base::text::{names, number};
use crate::base::{Error, Name, Result, error};
use crate::net::{Blueprint, Formula, Pace, Scope};

impl Model {
    /// Sets a parameter, a place's tokens or a timed transition's mean: the first of these that has
    /// the name. The nodes of faults, such as `watchdog.recover`, can be set too.
    pub fn set(&mut self, name: &str, value: f64) -> Result<&mut Self> {
        if !value.is_finite() {
            return Err(error!(
                Argument,
                "cannot set `{name}` to {}: it is not a finite number",
                number(value)
            ));
        }
        let (name, value) = (Name::from(name), Formula::from(value));
        if !self.blueprint.set(&name, &value)? {
            self.compose()?.blueprint.set_known(&name, &value)?;
            self.set_formula(name, value)?;
        }
        Ok(self)
    }

    /// The numbers that can be set, with their values: each parameter, and then the tokens and the means
    /// that are written out as numbers.
    pub(crate) fn numbers(&self) -> Result<[Vec<(String, f64)>; 2]> {
        let blueprint = self.compose()?.blueprint;
        let scope = Scope::new(&blueprint)?;
        let params = blueprint
            .params
            .iter()
            .filter_map(|param| Some((param.name.to_string(), scope.param(&param.name).ok()?)));
        let tokens = blueprint
            .places
            .iter()
            .filter_map(|place| Some((&place.name, place.tokens.as_ref()?.constant()?)));
        let means = blueprint.transitions.iter().filter_map(|t| match &t.pace {
            Pace::Mean(mean) => Some((&t.name, mean.constant()?)),
            Pace::Rate(rate) => Some((&t.name, rate.constant().filter(|&rate| rate > 0.0)?.recip())),
            _ => None,
        });
        let literals = tokens.chain(means).filter(|(name, _)| scope.param(name).is_err());
        Ok([params.collect(), literals.map(|(name, value)| (name.to_string(), value)).collect()])
    }

    /// As [`set`](Self::set), but a name that is not known yet is checked when the model is composed.
    pub(crate) fn set_formula(&mut self, name: Name, value: Formula) -> Result<()> {
        if !self.blueprint.set(&name, &value).map_err(|error| error.at(&name.span))? {
            self.late_settings.retain(|setting| setting.0 != name);
            self.late_settings.push((name, value));
        }
        Ok(())
    }
}

impl Blueprint {
    pub(super) fn set_known(&mut self, name: &Name, value: &Formula) -> Result<()> {
        let known = self
            .set(name, value)
            .and_then(|known| if known { Ok(()) } else { Err(self.unknown_setting(name)) });
        known.map_err(|error| error.at(&name.span))
    }

    /// Returns whether anything has the name.
    fn set(&mut self, name: &str, value: &Formula) -> Result<bool> {
        if let Some(param) = self.params.iter_mut().find(|param| &*param.name == name) {
            param.value = Some(value.clone());
        } else if let Some(place) = self.places.iter_mut().find(|place| &*place.name == name) {
            place.tokens = (value.as_number() != Some(0.0) || place.tokens.is_some()).then(|| value.clone());
        } else if let Some(transition) =
            self.transitions.iter_mut().find(|transition| &*transition.name == name)
        {
            let refuse = |why: &str| {
                Err(error!(Argument, "cannot set the mean of `{name}`: {why}")
                    .with_help("set a parameter that it uses"))
            };
            match &transition.pace {
                Pace::Weight(_) => return refuse("it is immediate"),
                Pace::Mean(pace) | Pace::Rate(pace) if pace.reads_marking() => {
                    return refuse("its rate depends on the marking");
                }
                _ => transition.pace = Pace::Mean(value.clone()),
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn unknown_setting(&self, name: &str) -> Error {
        let params = self.params.iter().map(|param| &*param.name);
        let nodes =
            self.places.iter().map(|place| &*place.name).chain(self.transitions.iter().map(|t| &*t.name));
        let help = if self.params.is_empty() {
            "the model has no parameters".into()
        } else {
            format!("the parameters are {}", names(params.clone()))
        };
        error!(Argument, "cannot set `{name}`: no parameter, place or timed transition has that name")
            .with_help(help)
            .suggesting(name, params.chain(nodes))
    }
}
