//! Declaring journeys, and doing without them.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::Model;
use crate::base::{Name, Result};
use crate::net::{Blueprint, JourneySpec, Symbol};

impl Model {
    /// Declares a journey: a job's time from a firing of one of `from` to a firing of one of `to`. A job that leaves
    /// by one of `lost` never arrives.
    ///
    /// A measure can then use `mean(name)`, `percentile(name, 99)` and `within(name, 20)`.
    pub fn add_journey(
        &mut self,
        name: &str,
        from: &[&str],
        to: &[&str],
        lost: &[&str],
    ) -> &mut Self {
        let names = |list: &[&str]| list.iter().copied().map(Name::from).collect();
        self.blueprint.journeys.push(JourneySpec {
            name: name.into(),
            from: names(from),
            to: names(to),
            lost: names(lost),
            random: Vec::new(),
            ignored: Vec::new(),
        });
        self
    }

    /// The model without its journeys and the measures that need one. If it had any journey, the names of those
    /// measures come with it, and its modules and faults are written out.
    pub(crate) fn without_journeys(&self) -> Result<(Cow<'_, Model>, Option<Vec<Name>>)> {
        let modules = self.modules.iter().map(|module| &module.blueprint);
        if modules
            .chain([&self.blueprint])
            .all(|blueprint| blueprint.journeys.is_empty())
        {
            return Ok((Cow::Borrowed(self), None));
        }
        let mut model = self.compose()?;
        model.blueprint.build()?;
        model.positions.clone_from(&self.positions);
        model.blueprint.journeys.clear();
        let measures = model
            .blueprint
            .drop_measures(|symbol| matches!(symbol, Symbol::Journey(_)));
        Ok((Cow::Owned(model), Some(measures)))
    }
}

impl Blueprint {
    /// Removes the measures that use a symbol that `is_gone`, directly or through others, and returns their names.
    pub(super) fn drop_measures(&mut self, is_gone: impl Fn(&Symbol) -> bool) -> Vec<Name> {
        let mut dropped: Vec<Name> = Vec::new();
        let mut known = FxHashSet::default();
        loop {
            let is_lost = |symbol: &Symbol| {
                matches!(symbol, Symbol::Value(name) if known.contains(&name.text))
                    || is_gone(symbol)
            };
            self.goals
                .retain(|goal| !goal.symbols().into_iter().any(is_lost));
            let lost: Vec<Name> = self
                .measures
                .extract_if(.., |measure| {
                    measure.value.symbols().into_iter().any(is_lost)
                })
                .map(|measure| measure.name)
                .collect();
            if lost.is_empty() {
                return dropped;
            }
            known.extend(lost.iter().map(|name| name.text.clone()));
            dropped.extend(lost);
        }
    }
}
