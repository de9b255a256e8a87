//! Which formulas of a model change with the parameters that are for sale.
//!
//! That is read off the text. Trying a few values would miss `min(a, b)`, which moves only if both do.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Model;
use crate::base::{Name, Result, error};
use crate::net::{Blueprint, Formula, Symbol};

/// For each name, the parameters and measures that are defined by it.
#[derive(Default)]
struct Readers<'a>(FxHashMap<&'a str, Vec<&'a Name>>);

impl<'a> Readers<'a> {
    fn add(&mut self, blueprint: &'a Blueprint) {
        for (name, value) in definitions(blueprint) {
            for read in value.into_iter().flat_map(names_in) {
                self.0.entry(read).or_default().push(name);
            }
        }
    }

    /// Each of the `sources`, and each name that reads one through any number of definitions, with that source.
    fn reach(&self, sources: impl Iterator<Item = &'a str>) -> FxHashMap<&'a str, &'a str> {
        let mut pending: Vec<(&str, &str)> = sources.map(|source| (source, source)).collect();
        let mut reached: FxHashMap<&str, &str> = pending.iter().copied().collect();
        while let Some((name, source)) = pending.pop() {
            for &reader in self.0.get(name).into_iter().flatten() {
                if !reached.contains_key(&**reader) {
                    reached.insert(reader, source);
                    pending.push((reader, source));
                }
            }
        }
        reached
    }
}

fn definitions(blueprint: &Blueprint) -> impl Iterator<Item = (&Name, Option<&Formula>)> {
    let params = blueprint.params.iter();
    let measures = blueprint.measures.iter();
    params
        .map(|param| (&param.name, param.value.as_ref()))
        .chain(measures.map(|measure| (&measure.name, Some(&measure.value))))
}

fn names_in(formula: &Formula) -> impl Iterator<Item = &str> {
    let symbols = formula.symbols().into_iter();
    symbols.filter_map(Symbol::name).map(|name| &**name)
}

fn priced_parameters(blueprint: &Blueprint) -> impl Iterator<Item = &str> {
    let costs = blueprint.costs.iter().filter(|cost| cost.to.is_some());
    costs.map(|cost| &*cost.node)
}

impl Model {
    /// The parameters and measures that a priced parameter may change, among other names.
    pub(crate) fn moved_by_parameters(&self) -> Result<FxHashSet<Arc<str>>> {
        let composed = self.compose()?.blueprint;
        let mut readers = Readers::default();
        readers.add(&composed);
        readers.add(&self.blueprint);
        // A sum over replicas is gone once it is written out, and their number may be what is for sale.
        let defined: FxHashSet<&str> = definitions(&composed).map(|(name, _)| &**name).collect();
        let sums = readers.0.keys().filter(|name| !defined.contains(*name));
        let moved = readers.reach(priced_parameters(&composed).chain(sums.copied()));
        Ok(moved.into_keys().map(Arc::from).collect())
    }

    /// Fails if buying a parameter would change the terms on which anything is sold. A design's price is a sum of
    /// prices times amounts, so each price must be one number.
    pub(crate) fn require_fixed_prices(&self) -> Result<()> {
        let composed = self.compose()?.blueprint;
        let mut readers = Readers::default();
        readers.add(&composed);
        let moved = readers.reach(priced_parameters(&composed));
        let values: FxHashMap<&str, &Formula> = definitions(&composed)
            .filter_map(|(name, value)| Some((&**name, value?)))
            .collect();
        for cost in &composed.costs {
            let name = &cost.node;
            let start = cost.to.as_ref().and(values.get(&**name).copied());
            let terms = [
                ("price", Some(&cost.price)),
                ("`max`", cost.max.as_ref()),
                ("`min`", cost.min.as_ref()),
                ("`to`", cost.to.as_ref()),
                ("`step`", cost.step.as_ref()),
                ("value", start),
            ];
            for (term, formula) in terms {
                let Some(formula) = formula else { continue };
                // `cost N = 5, to 2 * N` can only mean the value that N starts from.
                let is_own_range =
                    |source: &str| source == &**name && matches!(term, "`to`" | "`step`");
                let mut sources = names_in(formula).filter_map(|read| moved.get(read));
                if let Some(source) = sources.find(|source| !is_own_range(source)) {
                    return Err(error!(
                        NotApplicable,
                        "the {term} of `{name}` depends on `{source}`, which is for sale, so a design has no one price"
                    )
                    .at(&formula.span)
                    .with_help(format!(
                        "write it without `{source}`; or remove the price of `{source}`, and size once for each --set {source}=VALUE"
                    )));
                }
            }
        }
        Ok(())
    }
}
