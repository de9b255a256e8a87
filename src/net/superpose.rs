//! Superposition: joining nets by merging the places whose labels match.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ArcSpec, Blueprint, Formula, Operator, Symbol};
use crate::base::Name;

/// A net with labelled places, to be joined to another.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Template {
    /// The labels. They stand for places of the host, and the body does not declare them.
    pub shared: Vec<Name>,
    pub body: Blueprint,
}

/// What the labels and parameters of a template stand for in one use of it.
#[derive(Clone, Default)]
pub(crate) struct Bindings {
    /// A label stands for a bag, most often of one place: an arc with it is an arc with each of them.
    pub places: FxHashMap<std::sync::Arc<str>, Vec<ArcSpec>>,
    pub params: FxHashMap<std::sync::Arc<str>, Formula>,
}

impl Bindings {
    pub fn place(&mut self, label: &str, bag: Vec<ArcSpec>) -> &mut Self {
        self.places.insert(label.into(), bag);
        self
    }

    pub fn param(&mut self, name: &str, value: Formula) -> &mut Self {
        self.params.insert(name.into(), value);
        self
    }
}

impl Blueprint {
    /// Adds a copy of the template, whose own names become `prefix.name`. A label that is not bound
    /// merges with the host's place of the same name.
    pub fn superpose(&mut self, template: &Template, prefix: &Name, bindings: &Bindings) {
        let mut copy = template.body.clone();
        copy.params.retain(|param| !bindings.params.contains_key(&param.name.text));
        let values = copy
            .params
            .iter()
            .map(|param| &param.name)
            .chain(copy.measures.iter().map(|measure| &measure.name));
        let renaming = Renaming {
            prefix,
            bindings,
            shared: template.shared.iter().map(|label| &**label).collect(),
            values: values.map(|name| name.text.clone()).collect(),
        };
        copy.formulas_mut().for_each(|formula| formula.rewrite(&|symbol| renaming.symbol(symbol)));
        for bag in copy.transitions.iter_mut().flat_map(|transition| transition.bags_mut()) {
            *bag = bag.iter().flat_map(|arc| renaming.arcs(arc)).collect();
        }
        copy.declared_names_mut().for_each(|name| *name = name.within(prefix));
        self.append(copy);
    }
}

struct Renaming<'a> {
    prefix: &'a Name,
    bindings: &'a Bindings,
    shared: FxHashSet<&'a str>,
    /// The template's own parameters and measures. Any other name is the host's.
    values: FxHashSet<std::sync::Arc<str>>,
}

impl Renaming<'_> {
    fn arcs(&self, arc: &ArcSpec) -> Vec<ArcSpec> {
        let scaled =
            |host: &ArcSpec| ArcSpec::new(host.place.clone(), arc.weight.clone().times(host.weight.clone()));
        match self.bindings.places.get(&arc.place.text) {
            _ if !self.shared.contains(&*arc.place) => {
                vec![ArcSpec::new(arc.place.within(self.prefix), arc.weight.clone())]
            }
            Some(bag) => bag.iter().map(scaled).collect(),
            None => vec![arc.clone()],
        }
    }

    fn symbol(&self, symbol: &Symbol) -> Option<Formula> {
        match symbol {
            Symbol::Value(name) if self.values.contains(&name.text) => {
                Some(Formula::value(name.within(self.prefix)))
            }
            Symbol::Value(name) => self.bindings.params.get(&name.text).cloned(),
            Symbol::Throughput(name) => Some(Formula::of(Symbol::Throughput(name.within(self.prefix)))),
            Symbol::Tokens(place) => {
                // A bag is there as many times as its scarcest place allows.
                let times = |arc: ArcSpec| match arc.weight.as_number() {
                    Some(1.0) => Formula::tokens(arc.place),
                    _ => {
                        Formula::tokens(arc.place).with(Operator::Div, arc.weight).apply(Operator::Floor, [])
                    }
                };
                let counts = self.arcs(&ArcSpec::new(place.clone(), 1)).into_iter().map(times);
                Some(counts.reduce(|a, b| a.with(Operator::Min, b)).unwrap_or(0.into()))
            }
            Symbol::Probability(_) | Symbol::Expectation(_) => None,
        }
    }
}
