//! TAPAAL's timed-arc nets, whose tokens have an age. Only the untimed net is read.

use crate::base::Result;
use crate::base::text::names;
use crate::formats::drawing::Drawing;
use crate::formats::foreign;
use crate::formats::xml::Element;

/// Attributes that TAPAAL always writes, with the value at which they change nothing.
const DEFAULTS: [(&str, &str); 3] = [
    ("infiniteServer", "false"),
    ("priority", "0"),
    ("player", "0"),
];

pub(super) fn is_default(element: Element, attribute: &str) -> bool {
    DEFAULTS
        .iter()
        .any(|&(name, value)| name == attribute && element.has(name, value))
}

pub(super) fn read_constants(root: Element, drawing: &mut Drawing) -> Result<()> {
    for constant in root.all("constant") {
        let name = constant.name("name")?;
        let value = foreign::arithmetic(constant.require("value")?, &name.span)?;
        drawing.add_param(name, Some(value));
    }
    Ok(())
}

/// An arc's `inscription` attribute is either the ages that it accepts or, in old files, its weight.
pub(super) fn is_interval(inscription: &str) -> bool {
    inscription.starts_with(['[', '('])
}

/// Warns of the timing that can keep a transition from firing.
pub(super) fn warn_of_ages<'a>(objects: impl Iterator<Item = Element<'a>>, drawing: &mut Drawing) {
    let mut found = Vec::new();
    for object in objects {
        if let Some(attribute) = constraint(object)
            && !found.contains(&attribute)
        {
            found.push(attribute);
        }
    }
    if !found.is_empty() {
        drawing.warn(format!(
            "this is a timed-arc net, and its limits on time ({}) are left out: the plain net may reach \
             markings that it cannot, and miss its deadlocks",
            names(found)
        ));
    }
}

/// The attribute by which time constrains this node or arc.
fn constraint(object: Element) -> Option<&'static str> {
    let compact = |attribute: &str| Some(object.get(attribute)?.replace(' ', ""));
    match object.tag() {
        "place" => (compact("invariant")? != "<inf").then_some("invariant"),
        "transition" => object.has("urgent", "true").then_some("urgent"),
        _ => {
            // A transport arc has the number of its pair after the interval.
            let ages = compact("inscription")?;
            (is_interval(&ages) && !ages.starts_with("[0,inf)")).then_some("inscription")
        }
    }
}
