//! Names that leave out an index, and so stand for every replica: `unit.up` for `unit[1].up` and the rest.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::MAX_TERMS;
use crate::base::text::grouped;
use crate::base::{Name, Result, error};
use crate::net::{Blueprint, CostSpec, Formula, Operator, Symbol};

/// The name without its last index, if it has one.
fn less_exact(name: &str) -> Option<String> {
    let (before, after) = name.rsplit_once("].")?;
    let (base, index) = before.rsplit_once('[')?;
    index
        .bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| format!("{base}.{after}"))
}

/// The names that stand for this node among others: `rack[2].disk.up` and `rack.disk.up` for `rack[2].disk[5].up`.
fn patterns(name: &str) -> impl Iterator<Item = String> + use<> {
    std::iter::successors(less_exact(name), |name| less_exact(name))
}

pub(crate) fn stands_for(pattern: &str, name: &str) -> bool {
    patterns(name).any(|each| each == pattern)
}

/// The name with no index at all.
pub(crate) fn without_index(name: &str) -> Cow<'_, str> {
    patterns(name).last().map_or(name.into(), Cow::from)
}

type Groups = FxHashMap<String, Vec<Arc<str>>>;

fn groups<'a>(names: impl Iterator<Item = &'a Name> + Clone) -> Groups {
    let mut groups = Groups::default();
    for name in names.clone() {
        patterns(name)
            .for_each(|pattern| groups.entry(pattern).or_default().push(name.text.clone()));
    }
    // A node that has the very name is meant alone.
    if !groups.is_empty() {
        names.for_each(|name| _ = groups.remove(&**name));
    }
    groups
}

/// Writes `#unit.up` and `X(unit.fail)` as sums, and a price for `unit.up` as one for each replica. A sum
/// over one of the `empty` uses is 0.
pub(super) fn add_up_replicas(blueprint: &mut Blueprint, empty: &[Name]) -> Result<()> {
    let places = groups(blueprint.places.iter().map(|place| &place.name));
    let transitions = groups(
        blueprint
            .transitions
            .iter()
            .map(|transition| &transition.name),
    );
    if places.is_empty() && transitions.is_empty() && empty.is_empty() {
        return Ok(());
    }
    let nodes = blueprint
        .places
        .iter()
        .map(|place| &place.name)
        .chain(blueprint.transitions.iter().map(|t| &t.name));
    let known: rustc_hash::FxHashSet<Arc<str>> = nodes
        .filter(|_| !empty.is_empty())
        .map(|name| name.text.clone())
        .collect();
    let empty: rustc_hash::FxHashSet<String> = empty
        .iter()
        .map(|name| format!("{name}."))
        .flat_map(|name| patterns(&name).chain([name]))
        .collect();
    let members = |groups: &'_ Groups, name: &Name| -> Option<Vec<Name>> {
        let is_of_nothing = || {
            !known.contains(&**name)
                && name
                    .match_indices('.')
                    .any(|(dot, _)| empty.contains(&name[..=dot]))
        };
        let found = groups.get(&**name).map(|members| {
            members
                .iter()
                .map(|text| Name {
                    text: text.clone(),
                    span: name.span.clone(),
                })
                .collect()
        });
        found.or_else(|| is_of_nothing().then(Vec::new))
    };
    let terms = std::cell::Cell::new(0);
    let sum = |symbol: &Symbol| {
        let (members, term): (_, fn(Name) -> Symbol) = match symbol {
            _ if terms.get() > MAX_TERMS => return None,
            Symbol::Tokens(name) => (members(&places, name)?, Symbol::Tokens),
            Symbol::Throughput(name) => (members(&transitions, name)?, Symbol::Throughput),
            _ => return None,
        };
        terms.set(terms.get() + members.len());
        Some(
            members
                .into_iter()
                .map(|name| Formula::of(term(name)))
                .reduce(|a, b| a.with(Operator::Add, b))
                .unwrap_or(0.into()),
        )
    };
    blueprint
        .formulas_mut()
        .for_each(|formula| formula.rewrite(&sum));
    if terms.get() > MAX_TERMS {
        return Err(error!(
            Limit,
            "the sums over replicas have more than the limit of {} terms",
            grouped(MAX_TERMS)
        )
        .with_help("let the replicas keep the count in a shared place"));
    }
    let each = |cost: CostSpec| {
        let nodes = members(&places, &cost.node)
            .filter(|nodes| !nodes.is_empty())
            .or_else(|| members(&transitions, &cost.node))
            .unwrap_or_else(|| vec![cost.node.clone()]);
        nodes.into_iter().map(move |node| CostSpec {
            node,
            ..cost.clone()
        })
    };
    blueprint.costs = std::mem::take(&mut blueprint.costs)
        .into_iter()
        .flat_map(each)
        .collect();
    Ok(())
}
