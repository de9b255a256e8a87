//! SHARPE's `markov` models as nets, with a place for each state and one token.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::context::Context;
use super::line::Line;
use super::script::ModelText;
use crate::base::{Name, Result, error};
use crate::formats::drawing::unsupported;
use crate::model::Model;
use crate::net::{ArcSpec, Formula, Operator, PlaceSpec, Symbol, TransitionSpec};

/// The name of the measure that holds a chain's reward rate.
pub(super) const REWARD: &str = "reward rate";

/// The place from which the token goes to one of several initial states.
const START: &str = "(start)";

/// How far from 1 the initial probabilities may add up, as they do when thirds are written with a few digits.
const START_ROUNDING: f64 = 1e-6;

/// The parts of a chain's text.
struct Parts<'a> {
    /// `FROM TO RATE`
    arcs: &'a [Line],
    /// `reward`, and then `STATE RATE`; or nothing.
    rewards: &'a [Line],
    /// `STATE PROBABILITY`
    starts: &'a [Line],
}

impl<'a> Parts<'a> {
    fn of(text: &'a ModelText) -> Self {
        let lines = &text.sections[0];
        let heading = lines.iter().position(|line| line.keyword() == "reward");
        let (arcs, rewards) = lines.split_at(heading.unwrap_or(lines.len()));
        let starts = text.sections.get(1).map_or(&[][..], Vec::as_slice);
        Self {
            arcs,
            rewards,
            starts,
        }
    }
}

impl Context<'_> {
    pub fn chain(&mut self, text: &ModelText) -> Result<Model> {
        let parts = Parts::of(text);
        let mut model = Model::new();
        let mut states = IndexSet::new();
        let mut arcs = IndexMap::<_, Vec<&Line>>::new();
        for line in parts.arcs {
            let (from, to) = (line.name(), line.rest().name());
            for state in [&from, &to] {
                if states.insert(state.text.clone()) {
                    model
                        .blueprint
                        .places
                        .push(PlaceSpec::new(state.clone(), None));
                }
            }
            // An arc from a state to itself changes nothing, and must not hide that the state is absorbing.
            if from != to {
                arcs.entry((from.text, to.text)).or_default().push(line);
            }
        }
        for lines in arcs.values() {
            let rate = self.total_rate(lines);
            let (from, to) = (lines[0].name(), lines[0].rest().name());
            let name = Name::new(&format!("{from}->{to}"), lines[0].span.clone());
            let mut spec = TransitionSpec::new(name, self.rate(rate)?);
            spec.inputs.push(ArcSpec::new(from, 1));
            spec.outputs.push(ArcSpec::new(to, 1));
            model.add_transition(spec);
        }
        self.add_start(text, parts.starts, &mut model)?;
        Ok(model)
    }

    /// The rates of the arcs between the same two states add up.
    fn total_rate(&mut self, lines: &[&Line]) -> Result<Formula> {
        let mut total = self.formula(&lines[0].rest().rest())?;
        for line in &lines[1..] {
            total = total.with(Operator::Add, self.formula(&line.rest().rest())?);
        }
        Ok(total)
    }

    /// Adds the measure [`REWARD`], if the model is a chain that has rewards.
    pub fn add_reward(&mut self, text: &ModelText, model: &mut Model) -> Result<()> {
        if !text.is_chain() {
            return Ok(());
        }
        let Some((heading, rewards)) = Parts::of(text).rewards.split_first() else {
            return Ok(());
        };
        let option = heading.rest();
        let mut reward = match option.keyword().as_str() {
            "" => Formula::from(0),
            "default" => self.formula(&option.rest())?,
            other => return Err(unsupported(&format!("`reward {other}` is"), &heading.span)),
        };
        let states: FxHashSet<&str> = model
            .blueprint
            .places
            .iter()
            .map(|place| &*place.name)
            .collect();
        let mut seen = FxHashSet::default();
        for line in rewards {
            if !states.contains(line.word()) {
                return Err(no_such_state(text, &line.name()));
            }
            if !seen.insert(line.word()) {
                self.warn(format!(
                    "the state `{}` of `{}` has more than one reward, and the last is used",
                    line.word(),
                    text.name
                ));
            }
            reward = Formula::tokens(line.name())
                .apply(Operator::If, [self.formula(&line.rest())?, reward]);
        }
        model.add_measure(REWARD, Formula::of(Symbol::Expectation(Box::new(reward))));
        Ok(())
    }

    /// Puts the token in the initial state. With no initial probabilities, that is the first.
    fn add_start(&mut self, text: &ModelText, lines: &[Line], model: &mut Model) -> Result<()> {
        let mut starts = Vec::new();
        for line in lines {
            starts.push((line.name(), self.formula(&line.rest())?));
        }
        let total: Option<f64> = starts.iter().map(|(_, chance)| chance.constant()).sum();
        if !starts.is_empty() && total.is_some_and(|total| (total - 1.0).abs() > START_ROUNDING) {
            return Err(error!(
                Model,
                "the initial probabilities of `{}` do not add up to 1", text.name
            )
            .at(&lines[0].span));
        }
        starts.retain(|(_, chance)| chance.constant() != Some(0.0));

        let mut places = model.blueprint.places.iter_mut();
        let initial = match &starts[..] {
            [] => places.next(),
            [(state, _)] => Some(
                places
                    .find(|place| place.name == *state)
                    .ok_or_else(|| no_such_state(text, state))?,
            ),
            _ => {
                model.add_place(START, 1);
                for (state, chance) in starts {
                    let mut spec = TransitionSpec::immediate(&format!("{START}->{state}"), chance)
                        .input(START, 1);
                    spec.outputs.push(ArcSpec::new(state, 1));
                    model.add_transition(spec);
                }
                return Ok(());
            }
        };
        if let Some(place) = initial {
            place.tokens = Some(1.into());
        }
        Ok(())
    }
}

fn no_such_state(text: &ModelText, state: &Name) -> crate::Error {
    error!(Model, "`{}` has no state `{state}`", text.name).at(&state.span)
}

/// The states that no arc leaves. A net has none.
pub(super) fn absorbing_states<'a>(text: &ModelText, model: &'a Model) -> Vec<&'a str> {
    if !text.is_chain() {
        return Vec::new();
    }
    let left: FxHashSet<&str> = model
        .blueprint
        .transitions
        .iter()
        .map(|t| &*t.inputs[0].place)
        .collect();
    let states = model.blueprint.places.iter().map(|place| &*place.name);
    states.filter(|state| !left.contains(state)).collect()
}

/// With no initial probabilities a chain starts in its first state, which is certain only if that is the one
/// state to which nothing leads.
pub(super) fn require_start(text: &ModelText, model: &Model) -> Result<()> {
    if !text.is_chain() || !Parts::of(text).starts.is_empty() {
        return Ok(());
    }
    let entered: FxHashSet<&str> = model
        .blueprint
        .transitions
        .iter()
        .map(|t| &*t.outputs[0].place)
        .collect();
    let mut is_entered = model
        .blueprint
        .places
        .iter()
        .map(|place| entered.contains(&*place.name));
    if is_entered.next() != Some(true) && is_entered.all(|is_entered| is_entered) {
        return Ok(());
    }
    Err(error!(
        Missing,
        "`{}` has no initial probabilities, which this query needs", text.name
    )
    .at(&text.span))
}
