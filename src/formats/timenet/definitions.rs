//! TimeNET's definitions. They are real numbers, whatever their `defType` says.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{expect, formula};
use crate::base::Result;
use crate::formats::drawing::Drawing;
use crate::formats::xml::Element;
use crate::net::{Formula, Node, Operator, ParamSpec, Symbol};

/// What the rest of the reader needs to know of the definitions.
pub(super) struct Definitions {
    /// Those whose value may be no whole number.
    fractional: FxHashSet<Arc<str>>,
    /// Those that read the marking.
    pub varying: FxHashSet<Arc<str>>,
}

impl Definitions {
    /// Adds each definition to the drawing as a parameter.
    pub fn read(net: Element, drawing: &mut Drawing) -> Result<Self> {
        for node in net.all("definition") {
            expect(drawing, node, &["name", "expression", "defType"], &[]);
            let name = node.name("name")?;
            if node
                .get("expression")
                .is_some_and(|text| text.contains('^'))
            {
                drawing.warn(format!(
                    "the `^` in the definition of `{name}` is read as a power, where TimeNET may drop the exponent"
                ));
            }
            drawing.add_param(name, formula(node, "expression")?);
        }
        let params = &drawing.model.blueprint.params;
        Ok(Self {
            fractional: with_their_users(params, has_fraction),
            varying: with_their_users(params, Formula::reads_marking),
        })
    }

    /// A count of tokens, from which TimeNET cuts any fraction once it has worked it out.
    pub fn whole(&self, count: Formula) -> Formula {
        if has_fraction(&count) || uses(&count).any(|name| self.fractional.contains(name)) {
            count.apply(Operator::Floor, [])
        } else {
            count
        }
    }
}

/// Whether a formula can make a fraction out of whole numbers.
fn has_fraction(formula: &Formula) -> bool {
    use Operator::{Div, Exp, Ln, Pow, Sqrt};
    formula.expr.fold(|node| match node {
        Node::Number(value) => value.fract() != 0.0,
        Node::Leaf(_) => false,
        Node::Apply(Div | Pow | Sqrt | Exp | Ln, _) => true,
        Node::Apply(_, operands) => operands.contains(&true),
    })
}

fn uses(formula: &Formula) -> impl Iterator<Item = &Arc<str>> {
    formula.expr.leaves().filter_map(|symbol| match symbol {
        Symbol::Value(name) => Some(&name.text),
        _ => None,
    })
}

/// The definitions that have a property, and all that use one of them, directly or not.
fn with_their_users(
    params: &[ParamSpec],
    has_property: fn(&Formula) -> bool,
) -> FxHashSet<Arc<str>> {
    let mut users = FxHashMap::<&Arc<str>, Vec<&Arc<str>>>::default();
    let mut pending = Vec::new();
    for param in params {
        let Some(value) = &param.value else { continue };
        for used in uses(value) {
            users.entry(used).or_default().push(&param.name.text);
        }
        if has_property(value) {
            pending.push(&param.name.text);
        }
    }
    let mut found = FxHashSet::default();
    while let Some(name) = pending.pop() {
        found.insert(name.clone());
        pending.extend(users.remove(name).unwrap_or_default());
    }
    found
}
