//! The PRISM language, for Storm and PRISM.
//!
//! A net with only timed transitions is a `ctmc`. One with immediate transitions is a Markov automaton,
//! in which one probabilistic command chooses among all of them, so that no choice is left open.

mod expression;

use std::collections::BTreeMap;

use self::expression::{Variables, is_too_deep, real_number};
use super::Written;
use super::identifiers::Identifiers;
use crate::base::text::names;
use crate::base::{Options, Result, SECOND, Tokens, error};
use crate::model::Model;
use crate::net::{Bag, Net, Speed, Statistic, Term, Timing, Transition, TransitionId};
use crate::structure::place_bounds;

/// The tokens of PRISM's grammar (`PrismParser.jj`), its functions, Storm's further words, and our module's name.
const KEYWORDS: &str = "A C E F G I P Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin R Rmax Rmaxmax Rmaxmin Rmin Rminmax \
    Rminmin S U W X array bool clock const ctmc double dtmc endinit endinvariant endmodule endobservables endrewards \
    endsystem false filter formula func global init int invariant label max maxmax maxmin mdp min minmax minmin \
    module nondeterministic observable observables of pomdp popta prob probabilistic pta rate rewards stochastic \
    system true \
    ceil floor log mod multi pow round \
    LRA T ctmdp endplayer ma player quantile smg \
    net";

/// The integers of the PRISM language have 32 bits.
const MAX_INTEGER: Tokens = i32::MAX as Tokens;

pub(super) fn write(model: &Model, options: &Options) -> Result<Written> {
    let net = model.net()?;
    net.require_markovian()?;
    require_writable(&net)?;
    let mut variable_names = Identifiers::new(KEYWORDS);
    let mut reward_names = Identifiers::new(KEYWORDS);
    let writer = Writer {
        net: &net,
        variables: Variables(variable_names.assign(net.place_names())),
        immediates: net
            .transition_ids()
            .filter(|&t| !net[t].is_timed())
            .collect(),
    };
    let mut warnings = Vec::new();
    let kind = if writer.immediates.is_empty() {
        "ctmc"
    } else {
        "ma"
    };
    let formulas = writer.formulas();
    let declarations = writer.declarations(options, &mut warnings)?;
    let commands = writer.timed_commands() + &writer.choice();
    let rewards = writer.choice_formulas() + &writer.rewards(&mut reward_names, &mut warnings);
    let text =
        format!("{kind}\n\n{formulas}\nmodule net\n{declarations}\n{commands}endmodule\n{rewards}");

    warnings.extend(variable_names.warning());
    warnings.extend(reward_names.warning());
    warnings.extend(net.unchecked_index_warning());
    if !writer.immediates.is_empty() {
        let immediates = names(writer.immediates.iter().map(|&t| &net[t].name));
        warnings.push(format!(
            "the transitions that take no time ({immediates}) make this a Markov automaton, which Storm reads and \
             PRISM does not"
        ));
    }
    if !model.blueprint.params.is_empty() {
        warnings.push(
            "parameters are written as their values, on which the ranges of the variables rest"
                .into(),
        );
    }
    if !model.blueprint.costs.is_empty() {
        warnings.push("the PRISM language has no prices, so they are left out".into());
    }
    Ok(Written { text, warnings })
}

fn require_writable(net: &Net) -> Result<()> {
    for t in &net.transitions {
        if t.expressions().any(is_too_deep) {
            return Err(error!(
                Unsupported,
                "a formula of `{}` nests `abs`, `==` or `!=` too deeply for the PRISM language",
                t.name
            ));
        }
        for &(place, weight) in t.inputs.fixed.iter().chain(&t.outputs.fixed) {
            if weight > MAX_INTEGER {
                return Err(error!(
                    Unsupported,
                    "the arc between `{}` and `{}` weighs more than an integer of the PRISM language",
                    net[place].name,
                    t.name
                ));
            }
        }
    }
    Ok(())
}

struct Writer<'a> {
    net: &'a Net,
    variables: Variables,
    immediates: Vec<TransitionId>,
}

impl Writer<'_> {
    /// A variable for each place, with its range where one is proven.
    fn declarations(&self, options: &Options, warnings: &mut Vec<String>) -> Result<String> {
        let bounds = place_bounds(self.net, &options.with_work(5 * SECOND))?.most;
        options.check_time(|| "while finding the range of each place".into())?;
        let mut text = String::new();
        let mut unbounded = Vec::new();
        for ((name, place), most) in self.variables.0.iter().zip(&self.net.places).zip(bounds) {
            if most.unwrap_or(place.tokens) > MAX_INTEGER {
                return Err(error!(
                    Unsupported,
                    "place `{}` can hold more tokens than an integer of the PRISM language",
                    place.name
                ));
            }
            let range = match most {
                Some(most) => format!("[0..{}]", most.max(1)),
                None => {
                    unbounded.push(&place.name);
                    "int".into()
                }
            };
            text += &format!("  {name} : {range} init {};\n", place.tokens);
        }
        if !unbounded.is_empty() {
            warnings.push(format!(
                "no range was proven for {}, so PRISM needs its explicit engine",
                names(unbounded)
            ));
        }
        Ok(text)
    }

    /// Each input's or output's place and weight, as an integer. The fixed arcs come first.
    fn arcs(&self, bag: &Bag) -> Vec<(&str, String)> {
        let mut arcs = Vec::new();
        for &(place, weight) in &bag.fixed {
            arcs.push((self.variables.name(place), weight.to_string()));
        }
        for (place, weight) in &bag.varying {
            let rounded = format!("floor({} + 0.5)", self.variables.value(weight));
            arcs.push((self.variables.name(*place), rounded));
        }
        arcs
    }

    /// For each transition, `_on` says whether it is enabled, and `_speed` is its whole rate or weight.
    fn formulas(&self) -> String {
        let mut text = String::new();
        for (index, t) in self.net.transitions.iter().enumerate() {
            let speed = match &t.speed {
                Speed::Constant { rate, .. } => real_number(*rate),
                Speed::Varying(expr) => self.variables.value(expr),
            };
            let mut conditions = self.enabling_conditions(t);
            if t.speed.constant().is_none_or(|rate| rate == 0.0) {
                conditions.push(format!("{speed} > 0"));
            }
            text += &format!("// {}\n", t.name);
            text += &format!("formula _on{index} = {};\n", conjunction(&conditions));
            text += &match self.busy_servers(t) {
                Some(servers) => format!("formula _speed{index} = {speed} * {servers};\n"),
                None => format!("formula _speed{index} = {speed};\n"),
            };
        }
        text
    }

    /// In the order of the firing rule, since an earlier condition may keep a later one from being undefined.
    fn enabling_conditions(&self, t: &Transition) -> Vec<String> {
        let covered = |(place, weight): &(&str, String)| format!("{place} >= {weight}");
        let inputs = self.arcs(&t.inputs);
        let (fixed_inputs, varying_inputs) = inputs.split_at(t.inputs.fixed.len());
        let mut conditions: Vec<String> = fixed_inputs.iter().map(covered).collect();
        for &(place, weight) in &t.inhibitors.fixed {
            // No variable reaches a greater weight.
            if weight <= MAX_INTEGER {
                conditions.push(format!("{} < {weight}", self.variables.name(place)));
            }
        }
        if let Some(guard) = &t.guard {
            conditions.push(self.variables.condition(guard));
        }
        for (place, weight) in &t.inhibitors.varying {
            // Compared as reals, since the weight need not fit in an integer.
            let place = self.variables.name(*place);
            conditions.push(format!("{place} + 0.5 < {}", self.variables.value(weight)));
        }
        conditions.extend(varying_inputs.iter().map(covered));
        conditions
    }

    /// The enabling degree, up to the number of servers. `None` if that is always 1.
    fn busy_servers(&self, t: &Transition) -> Option<String> {
        let Timing::Timed {
            servers: servers @ 2..,
        } = t.timing
        else {
            return None;
        };
        let mut degrees = Vec::new();
        for (index, (place, weight)) in self.arcs(&t.inputs).into_iter().enumerate() {
            degrees.push(if weight == "1" {
                place.to_owned()
            } else if index < t.inputs.fixed.len() {
                format!("floor({place} / {weight})")
            } else {
                format!("({weight} > 0 ? floor({place} / max({weight}, 1)) : {MAX_INTEGER})")
            });
        }
        let mut degree = degrees
            .into_iter()
            .reduce(|a, b| format!("min({a}, {b})"))?;
        if t.inputs.fixed.is_empty() {
            degree = format!("({degree} = {MAX_INTEGER} ? 1 : {degree})");
        }
        if servers < MAX_INTEGER {
            degree = format!("min({degree}, {servers})");
        }
        Some(degree)
    }

    fn update(&self, t: &Transition) -> String {
        let mut changes = BTreeMap::<&str, String>::new();
        for (sign, bag) in [("-", &t.inputs), ("+", &t.outputs)] {
            for (place, weight) in self.arcs(bag) {
                *changes.entry(place).or_default() += &format!(" {sign} {weight}");
            }
        }
        let assignments = changes
            .iter()
            .map(|(place, change)| format!("({place}' = {place}{change})"));
        conjunction(&assignments.collect::<Vec<_>>())
    }

    /// Storm gives no reward in a state that has no command, so a marking in which nothing can fire gets a loop.
    fn timed_commands(&self) -> String {
        let net = self.net;
        let timed = || net.transition_ids().filter(|&t| net[t].is_timed());
        let stuck = format!("!{} -> 1.0 : true", any_enabled(net.transition_ids()));
        if self.immediates.is_empty() {
            let command = |t: TransitionId| {
                format!(
                    "  [] _on{0} -> _speed{0} : {1};\n",
                    t.index(),
                    self.update(&net[t])
                )
            };
            return timed().map(command).collect::<String>() + &format!("  [] {stuck};\n");
        }
        // In an automaton, Storm misreads the rates of two commands that lead to one state. It adds those of branches.
        let branch = |t: TransitionId| {
            format!(
                "\n    (_on{0} ? _speed{0} : 0.0) : {1}",
                t.index(),
                self.update(&net[t])
            )
        };
        let branches: Vec<String> = timed().map(branch).collect();
        let mut text = String::new();
        if !branches.is_empty() {
            text = format!("  <> {} ->{};\n", any_enabled(timed()), branches.join(" +"));
        }
        text + &format!("  <> {stuck};\n")
    }

    /// The weight of an immediate transition where it may fire, and otherwise 0.
    fn weight(&self, t: TransitionId) -> String {
        let mut may_fire = format!("_on{}", t.index());
        for &other in &self.immediates {
            if self.net[other].timing > self.net[t].timing {
                may_fire += &format!(" & !_on{}", other.index());
            }
        }
        format!("({may_fire} ? _speed{} : 0.0)", t.index())
    }

    /// The one command that chooses among the immediate transitions.
    fn choice(&self) -> String {
        if self.immediates.is_empty() {
            return String::new();
        }
        let branch = |&t: &TransitionId| {
            format!(
                "\n    {} / _weights : {}",
                self.weight(t),
                self.update(&self.net[t])
            )
        };
        let branches: Vec<String> = self.immediates.iter().map(branch).collect();
        format!("  [] _vanishing ->{};\n", branches.join(" +"))
    }

    /// Whether any immediate transition is enabled, and the sum of the weights of those that may fire.
    fn choice_formulas(&self) -> String {
        if self.immediates.is_empty() {
            return String::new();
        }
        let weights: Vec<String> = self.immediates.iter().map(|&t| self.weight(t)).collect();
        format!(
            "\nformula _vanishing = {};\nformula _weights = {};\n",
            any_enabled(self.immediates.iter().copied()),
            weights.join(" + ")
        )
    }

    /// The long-run average of each reward is a transition's throughput, or a measure.
    fn rewards(&self, identifiers: &mut Identifiers, warnings: &mut Vec<String>) -> String {
        let net = self.net;
        let mut statistics: Vec<(&str, Statistic)> = Vec::new();
        for t in net.transition_ids() {
            statistics.push((&net[t].name, Statistic::Throughput(t)));
        }
        for (name, definition) in &net.measures.definitions {
            let Some(&Term::Statistic(index)) = definition.as_leaf() else {
                warnings.push(format!(
                    "measure `{name}` is left out: a reward can be one P, E or X, but not a formula over them"
                ));
                continue;
            };
            match &net.measures.statistics[index] {
                Statistic::Mean(expr) if is_too_deep(expr) => warnings.push(format!(
                    "measure `{name}` is left out: it nests `abs`, `==` or `!=` too deeply"
                )),
                statistic => statistics.push((name, statistic.clone())),
            }
        }
        let names = identifiers.assign(statistics.iter().map(|&(name, _)| name));
        let mut text = String::new();
        for (name, (_, statistic)) in names.iter().zip(&statistics) {
            let reward = match *statistic {
                Statistic::Mean(ref expr) => format!("true : {}", self.variables.value(expr)),
                Statistic::Passage(..) => continue,
                Statistic::Throughput(t) if net[t].is_timed() => {
                    format!("_on{0} : _speed{0}", t.index())
                }
                Statistic::Throughput(t) => {
                    format!("[] _vanishing : {} / _weights", self.weight(t))
                }
            };
            text += &format!("\nrewards \"{name}\"\n  {reward};\nendrewards\n");
        }
        text
    }
}

/// A condition that can stand as an operand.
fn any_enabled(transitions: impl Iterator<Item = TransitionId>) -> String {
    let enabled: Vec<String> = transitions.map(|t| format!("_on{}", t.index())).collect();
    if enabled.is_empty() {
        "false".into()
    } else {
        format!("({})", enabled.join(" | "))
    }
}

fn conjunction(parts: &[String]) -> String {
    if parts.is_empty() {
        "true".into()
    } else {
        parts.join(" & ")
    }
}
