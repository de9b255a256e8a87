//! The kinds of arc that tools add to ISO PNML, in each of their spellings.

use indexmap::IndexSet;

use super::label;
use crate::base::{Name, Result, Span, error};
use crate::formats::drawing::{Drawing, Node, unsupported};
use crate::formats::xml::Element;
use crate::net::{ArcSpec, Formula, Operator};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Ordinary,
    Inhibitor,
    /// Needs its weight in tokens, and takes none. It is also called a read arc.
    Test,
    /// Needs no token, and takes all.
    Reset,
    /// SNAKES's reset arc. Toward a place it would pass on what was taken.
    Flush,
}

/// The kind that an arc states: in `type` (GreatSPN, Tina), in `arctype` (the standard's extensions,
/// ProM, pm4py), in `arcnature` (PNML Framework), in an attribute (TAPAAL), or else by its tag.
pub(super) fn kind(arc: Element) -> Result<Kind> {
    let in_label = |tag| {
        let value = arc.child(tag)?.get("value");
        value.map(String::from).or_else(|| label(arc, tag))
    };
    let stated = ["type", "arctype", "arcnature"]
        .into_iter()
        .find_map(in_label);
    let spelling = stated.as_deref().or(arc.get("type")).unwrap_or(arc.tag());
    let word = spelling.to_lowercase();
    let word = word.strip_suffix("arc").unwrap_or(&word);
    match word.trim_end_matches([' ', '_', '-']) {
        "" | "normal" | "regular" | "input" | "output" | "timed" => Ok(Kind::Ordinary),
        // TAPAAL draws one that keeps a token's age as two arcs, into the transition and out of it.
        "transport" if arc.tag() == "arc" => Ok(Kind::Ordinary),
        "inhibitor" | "inhibit" | "inhibitory" | "inhibition" | "tapninhibitor" => {
            Ok(Kind::Inhibitor)
        }
        "test" | "read" => Ok(Kind::Test),
        "reset" => Ok(Kind::Reset),
        _ => Err(unsupported(
            &format!("arcs of the type `{spelling}` are"),
            &arc.span(),
        )),
    }
}

/// Adds arcs to a drawing.
#[derive(Default)]
pub(super) struct Arcs {
    /// Each place that a transition empties. These come last, since they replace the ordinary arcs.
    resets: IndexSet<(usize, usize)>,
}

impl Arcs {
    pub fn add(
        &mut self,
        ends: [&str; 2],
        kind: Kind,
        weight: Formula,
        span: &Span,
        drawing: &mut Drawing,
    ) -> Result<()> {
        if matches!(kind, Kind::Ordinary | Kind::Inhibitor) {
            return drawing.add_arc(ends, weight, kind == Kind::Inhibitor, span);
        }
        let [source, target] = ends;
        let (place, transition) = match (drawing.end(source, span)?, drawing.end(target, span)?) {
            (Node::Place(place), Node::Transition(transition)) => (place, transition),
            (Node::Transition(transition), Node::Place(place)) if kind == Kind::Reset => {
                (place, transition)
            }
            (Node::Transition(_), Node::Place(_)) => {
                let what =
                    format!("a test or flush arc from `{source}` to the place `{target}` is");
                return Err(unsupported(&what, span));
            }
            _ => {
                return Err(
                    error!(Model, "an arc cannot lead from `{source}` to `{target}`").at(span),
                );
            }
        };
        if kind == Kind::Test {
            let blueprint = &mut drawing.model.blueprint;
            let place = blueprint.places[place].name.clone();
            blueprint.transitions[transition].require(holds(place, weight));
        } else {
            self.resets.insert((place, transition));
        }
        Ok(())
    }

    /// An ordinary arc beside a reset arc still needs its tokens, but the two take only what is there.
    pub fn finish(self, drawing: &mut Drawing) {
        let blueprint = &mut drawing.model.blueprint;
        for (place, transition) in self.resets {
            let place = &blueprint.places[place].name;
            let spec = &mut blueprint.transitions[transition];
            let ordinary = spec.inputs.extract_if(.., |arc| arc.place == *place);
            let needed: Vec<Formula> = ordinary.map(|arc| arc.weight).collect();
            if !needed.is_empty() {
                spec.require(holds(place.clone(), Formula::sum(needed)));
            }
            let all = Formula::tokens(place.clone());
            spec.inputs.push(ArcSpec::new(place.clone(), all));
        }
    }
}

/// The condition that a place has at least this many tokens.
pub(super) fn holds(place: Name, tokens: Formula) -> Formula {
    Formula::tokens(place).with(Operator::Ge, tokens)
}
