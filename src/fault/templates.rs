//! The nets of the fault-tolerance phases.

use crate::net::{Blueprint, Formula, Operator, PlaceSpec, Template, TransitionSpec as T};

/// The templates from which every technique is made.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Templates {
    /// The transformation rule, and the step that hands an error over to recovery.
    pub rule: Template,
    pub detection: Template,
    pub compensation: Template,
    pub diagnosis: Template,
    pub isolation: Template,
}

impl Default for Templates {
    fn default() -> Self {
        let timed = |name, from, to| T::with_mean(name, Formula::value("mean")).input(from, 1).output(to, 1);
        let with_chance = |name, chance, from| T::immediate(name, Formula::value(chance)).input(from, 1);
        let otherwise = |name, chance, from| {
            T::immediate(name, Formula::from(1).with(Operator::Sub, Formula::value(chance))).input(from, 1)
        };
        Self {
            rule: template(
                &["inputs", "outputs", "started", "done", "ned", "eed", "compensating"],
                &[],
                vec![
                    T::immediate("enter", 1).input("inputs", 1).output("started", 1),
                    T::immediate("leave", 1).input("done", 1).input("ned", 1).output("outputs", 1),
                    T::immediate("handle", 1).input("eed", 1).input("done", 1).output("compensating", 1),
                ],
            ),
            detection: template(
                &["sed", "eed", "ned"],
                &["verdict"],
                vec![
                    timed("detect", "sed", "verdict"),
                    with_chance("error", "error", "verdict").output("eed", 1),
                    otherwise("ok", "error", "verdict").output("ned", 1),
                ],
            ),
            compensation: template(
                &["compensating", "recovering"],
                &[],
                vec![timed("compensate", "compensating", "recovering")],
            ),
            diagnosis: template(&["recovering", "rtn"], &[], vec![timed("recover", "recovering", "rtn")]),
            isolation: template(
                &["recovering", "rtn", "safe", "ir"],
                &["maintenance"],
                vec![
                    otherwise("intermittent", "solid", "recovering").output("rtn", 1),
                    with_chance("solid", "solid", "recovering").output("safe", 1).output("maintenance", 1),
                    timed("recover", "maintenance", "ir"),
                ],
            ),
        }
    }
}

fn template(shared: &[&str], places: &[&str], transitions: Vec<T>) -> Template {
    let places = places.iter().map(|&name| PlaceSpec::new(name, None)).collect();
    Template {
        shared: shared.iter().map(|&label| label.into()).collect(),
        body: Blueprint { places, transitions, ..Blueprint::default() },
    }
}
