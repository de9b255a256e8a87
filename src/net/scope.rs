//! What the names in a blueprint stand for.

use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::firing::whole;
use super::{Blueprint, Expr, Formula, PlaceId, Symbol, TransitionId};
use crate::base::text::{is_unprintable, names, number, without_indices};
use crate::base::{Error, MAX_TOKENS, Name, Result, Tokens, error};

type Index<'a> = FxHashMap<&'a str, usize>;

/// The names of a blueprint, and the values of its parameters.
pub(crate) struct Scope<'a> {
    blueprint: &'a Blueprint,
    places: Index<'a>,
    transitions: Index<'a>,
    params: Index<'a>,
    pub(super) measures: Index<'a>,
    pub(super) journeys: Index<'a>,
    /// A parameter with no value is an error only for whatever uses it.
    values: Vec<Result<f64>>,
}

impl<'a> Scope<'a> {
    pub fn new(blueprint: &'a Blueprint) -> Result<Self> {
        blueprint.check_size()?;
        let places = blueprint.places.iter().map(|spec| &spec.name);
        let places = index("place", places, None)?;
        let transitions = blueprint.transitions.iter().map(|spec| &spec.name);
        let transitions = index("transition", transitions, Some(("place", &places)))?;
        let params = blueprint.params.iter().map(|spec| &spec.name);
        let params = index("parameter", params, None)?;
        let measures = blueprint.measures.iter().map(|spec| &spec.name);
        let measures = index("measure", measures, Some(("parameter", &params)))?;
        let journeys = blueprint.journeys.iter().map(|spec| &spec.name);
        let journeys = index("journey", journeys, None)?;
        let values = vec![Ok(f64::NAN); params.len()];
        let mut scope = Self {
            blueprint,
            places,
            transitions,
            params,
            measures,
            journeys,
            values,
        };
        scope.work_out_params()?;
        Ok(scope)
    }

    fn work_out_params(&mut self) -> Result<()> {
        let specs: Vec<_> = self
            .blueprint
            .params
            .iter()
            .map(|spec| (&spec.name, spec.value.as_ref()))
            .collect();
        for index in evaluation_order("parameter", &specs, &self.params)? {
            let (name, formula) = specs[index];
            self.values[index] = match formula {
                Some(formula) => self.constant(formula, &format_args!("parameter `{name}`")),
                None => Err(error!(Missing, "parameter `{name}` has no value")
                    .at(&name.span)
                    .with_help(format!("give it one with --set {name}=VALUE"))),
            };
            if let Err(error) = &self.values[index]
                && error.kind() != crate::ErrorKind::Missing
            {
                return Err(error.clone());
            }
        }
        Ok(())
    }

    pub fn find_place(&self, name: &str) -> Option<PlaceId> {
        self.places.get(name).copied().map(PlaceId::new)
    }

    pub fn find_transition(&self, name: &str) -> Option<TransitionId> {
        self.transitions.get(name).copied().map(TransitionId::new)
    }

    pub fn place(&self, name: &Name) -> Result<PlaceId> {
        self.find_place(name).ok_or_else(|| {
            if self.is_array(name) {
                return error!(Model, "`{name}` is an array, but one place is needed here")
                    .at(&name.span)
                    .with_help(format!("give it an index, as in `{name}[1]`"));
            }
            if let Some(help) = self.help_with_modules(name) {
                return self.unknown("place", name, help);
            }
            self.unknown("place", name, format!("declare it with `place {name}`"))
                .suggesting(name, self.blueprint.places.iter().map(|spec| &*spec.name))
        })
    }

    /// The way out, if an unknown name ends like a place that lies on the other side of a module's border.
    fn help_with_modules(&self, name: &str) -> Option<String> {
        let (owner, own) = name.rsplit_once('.').unwrap_or(("", name));
        if !owner.is_empty() && self.places.contains_key(own) {
            return Some(format!(
                "if the model's own `{own}` is meant, add `shared {own}` to the module"
            ));
        }
        let ending = format!(".{own}");
        let mut places = self.blueprint.places.iter();
        let inner = places.find(|place| place.name.ends_with(&ending))?;
        let in_all = without_indices(&inner.name);
        // With the right name for the replicas, it is the index that is wrong.
        (in_all != without_indices(name))
            .then(|| format!("write `#{in_all}` for the tokens of that place in a module"))
    }

    /// Whether an array of this name seems to have been unfolded. Only the wording of errors rests on it.
    fn is_array(&self, name: &str) -> bool {
        self.places.contains_key(&*format!("{name}[1]"))
    }

    /// The error for an index that composition has left, since it knew no such array.
    pub(super) fn unknown_array(&self, name: &Name) -> Error {
        let help = format!("declare it with `place {name}[COUNT]`");
        if self.places.contains_key(&**name) {
            return error!(Model, "`{name}` is one place, so it takes no index")
                .at(&name.span)
                .with_help(help);
        }
        let arrays = self
            .blueprint
            .places
            .iter()
            .filter_map(|place| place.name.strip_suffix("[1]"));
        error!(Model, "unknown array `{name}`")
            .at(&name.span)
            .with_help(help)
            .suggesting(name, arrays)
    }

    pub fn transition(&self, name: &Name) -> Result<TransitionId> {
        self.find_transition(name).ok_or_else(|| {
            let known = self.blueprint.transitions.iter().map(|spec| &*spec.name);
            self.unknown(
                "transition",
                name,
                format!("the transitions are {}", names(known.clone())),
            )
            .suggesting(name, known)
        })
    }

    pub fn param(&self, name: &Name) -> Result<f64> {
        if let Some(&index) = self.params.get(&**name) {
            return self.values[index].clone();
        }
        if self.places.contains_key(&**name) || self.is_array(name) {
            let help = format!("write `#{name}` for the tokens in that place");
            return Err(self.unknown("parameter", name, help));
        }
        if let Some(help) = self.help_with_modules(name).filter(|_| !name.contains('.')) {
            return Err(self.unknown("parameter", name, help));
        }
        let help = format!("declare it with `param {name} = VALUE`");
        let params = self.blueprint.params.iter().map(|spec| &*spec.name);
        let measures = self.blueprint.measures.iter().map(|spec| &*spec.name);
        let others = params.chain(measures).filter(|known| *known != &**name);
        Err(self
            .unknown("parameter", name, help)
            .suggesting(name, others))
    }

    fn unknown(&self, kind: &str, name: &Name, help: String) -> Error {
        let kinds = [
            (&self.places, "place"),
            (&self.transitions, "transition"),
            (&self.params, "parameter"),
            (&self.measures, "measure"),
        ];
        match kinds.iter().find(|(index, _)| index.contains_key(&**name)) {
            Some((_, other)) => error!(Model, "`{name}` is a {other}, but a {kind} is needed here"),
            None => error!(Model, "unknown {kind} `{name}`"),
        }
        .at(&name.span)
        .with_help(help)
    }

    /// A formula as a function of the marking.
    pub fn expr(&self, formula: &Formula) -> Result<Expr<PlaceId>> {
        let expr = formula.expr.substitute(|symbol| match symbol {
            Symbol::Value(name) => self.param(name).map(Expr::number),
            Symbol::Tokens(place) => self.place(place).map(Expr::leaf),
            Symbol::TokensAt(element) => Err(self.unknown_array(&element.array)),
            Symbol::PlaceAt(element) => Err(element.not_a_number()),
            Symbol::Journey(call) => Err(error!(
                Model,
                "the time of journey `{}` belongs in a measure, outside P(…) and E(…)",
                call.journey
            )
            .at(&formula.span)),
            _ => Err(error!(
                Model,
                "P(…), E(…) and X(…) belong in a measure, and do not nest"
            )
            .at(&formula.span)),
        });
        expr.map(Expr::simplified)
    }

    /// A finite number that does not depend on the marking. `what` names it in errors.
    pub fn constant(&self, formula: &Formula, what: &dyn std::fmt::Display) -> Result<f64> {
        let value = if formula.has_index() {
            None
        } else {
            self.expr(formula)?.as_number()
        };
        match value {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(error!(Model, "{what} is not a finite number").with_help(
                "look for a division by zero, an overflow, or the root or logarithm of a negative number",
            )),
            None => Err(error!(Model, "{what} cannot depend on the marking")),
        }
        .map_err(|error| error.at(&formula.span))
    }

    /// A constant for which `valid` holds. `rule` completes "it must be …".
    pub fn checked(
        &self,
        formula: &Formula,
        what: &dyn std::fmt::Display,
        rule: &str,
        valid: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        match self.constant(formula, what)? {
            value if valid(value) => Ok(value),
            value => Err(
                error!(Model, "{what} is {}, but it must be {rule}", number(value))
                    .at(&formula.span),
            ),
        }
    }

    pub fn non_negative(&self, formula: &Formula, what: &dyn std::fmt::Display) -> Result<f64> {
        self.checked(formula, what, "0 or more, not negative", |value| {
            value >= 0.0
        })
    }

    pub fn count(&self, formula: &Formula, what: &dyn std::fmt::Display) -> Result<Tokens> {
        const _: () = assert!(MAX_TOKENS == 10u64.pow(15));
        let value = self.checked(formula, what, "a whole number from 0 to 1e15", |value| {
            whole(value).is_some()
        })?;
        Ok(value.round() as Tokens)
    }
}

/// Numbers the names, which must differ from each other and from those of the other kind in their name space.
fn index<'a>(
    kind: &str,
    all: impl ExactSizeIterator<Item = &'a Name>,
    other: Option<(&str, &Index)>,
) -> Result<Index<'a>> {
    let mut index = Index::with_capacity_and_hasher(all.len(), Default::default());
    for name in all {
        let problem = if name.is_empty() || name.chars().any(is_unprintable) {
            error!(
                Model,
                "the {kind} name `{name}` is empty or has a control character"
            )
        } else if let Some((other_kind, taken)) = other
            && taken.contains_key(&**name)
        {
            error!(
                Model,
                "duplicate name: `{name}` is both a {other_kind} and a {kind}"
            )
        } else if index.insert(&**name, index.len()).is_some() {
            error!(Model, "duplicate name: {kind} `{name}` is declared twice")
        } else {
            continue;
        };
        return Err(problem.at(&name.span).with_help("give it another name"));
    }
    Ok(index)
}

/// A topological order, in which each definition comes after those that it uses.
pub(super) fn evaluation_order(
    kind: &str,
    specs: &[(&Name, Option<&Formula>)],
    index: &Index,
) -> Result<Vec<usize>> {
    let mut uses = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = specs.iter().map(|_| uses.add_node(())).collect();
    for (&user, (_, formula)) in nodes.iter().zip(specs) {
        for symbol in formula.iter().flat_map(|formula| formula.expr.leaves()) {
            if let Symbol::Value(name) = symbol
                && let Some(&used) = index.get(&**name)
            {
                uses.add_edge(nodes[used], user, ());
            }
        }
    }
    if let Ok(order) = toposort(&uses, None) {
        return Ok(order.into_iter().map(NodeIndex::index).collect());
    }
    let is_cycle = |part: &Vec<NodeIndex>| part.len() > 1 || uses.contains_edge(part[0], part[0]);
    let mut cycle = kosaraju_scc(&uses)
        .into_iter()
        .find(is_cycle)
        .unwrap_or(nodes);
    cycle.sort_unstable();
    let members = names(cycle.iter().map(|node| specs[node.index()].0));
    Err(error!(
        Model,
        "{kind} cycle: the value of {members} depends on itself"
    )
    .at(&specs[cycle[0].index()].0.span)
    .with_help("give one of them a value that does not use the others"))
}
