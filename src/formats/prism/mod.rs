//! The PRISM language, for Storm and PRISM.
//!
//! A net with only timed transitions is a `ctmc`. One with immediate transitions is a Markov automaton,
//! in which one probabilistic command chooses among all of them, so that no choice is left open.

use super::Written;
use super::identifiers::Identifiers;
use super::syntax::{Notation, print, typed};
use crate::base::{Options, Result, error};
use crate::model::Model;
use crate::net::{
    Bag, Expr, Net, PlaceId, Speed, Statistic, Term, Timing, Transition, TransitionId,
};
use crate::structure::place_bounds;

const KEYWORDS: &str = "A C E F G I LRA P Pmax Pmin R Rmax Rmin S T U W X bool ceil clock const ctmc ctmdp double dtmc \
    endinit endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global \
    init int invariant label log ma max mdp min mod module multi net nondeterministic observable observables of player \
    pomdp popta pow prob probabilistic pta quantile rate rewards round smg stochastic system true";

pub(super) fn write(model: &Model, options: &Options) -> Result<Written> {
    let net = model.net()?;
    net.require_markovian()?;
    let (mut variables, mut rewards) = (Identifiers::new(KEYWORDS), Identifiers::new(KEYWORDS));
    let writer = Writer {
        net: &net,
        places: variables.assign(net.place_names()),
        immediates: net
            .transition_ids()
            .filter(|&t| !net[t].is_timed())
            .collect(),
    };
    let mut warnings = Vec::new();
    let declarations = writer.variables(options, &mut warnings)?;
    let (kind, marker) = if writer.immediates.is_empty() {
        ("ctmc", "[]")
    } else {
        ("ma", "<>")
    };
    let timed = net.transition_ids().filter(|&t| net[t].is_timed());
    let commands: String = timed
        .map(|t| {
            format!(
                "  {marker} _on{0} -> _speed{0} : {1};\n",
                t.index(),
                writer.update(&net[t])
            )
        })
        .collect();
    let (formulas, choice) = (writer.formulas(), writer.choice());
    let rewards_text = writer.rewards(&mut rewards, &mut warnings);
    let text = format!(
        "{kind}\n\n{formulas}\nmodule net\n{declarations}\n{commands}{choice}endmodule\n{rewards_text}"
    );
    warnings.extend(variables.warning().into_iter().chain(rewards.warning()));
    warnings.extend((kind == "ma").then(|| {
        "immediate transitions make this a Markov automaton, which Storm reads and PRISM does not".into()
    }));
    warnings.extend((!model.blueprint.params.is_empty()).then(|| {
        "parameters are written as their values, on which the ranges of the variables rest".into()
    }));
    warnings.extend(
        (!model.blueprint.costs.is_empty())
            .then(|| "the PRISM language has no prices, so they are left out".into()),
    );
    Ok(Written { text, warnings })
}

struct Writer<'a> {
    net: &'a Net,
    places: Vec<String>,
    immediates: Vec<TransitionId>,
}

impl Notation<PlaceId> for Writer<'_> {
    const POWER_IS_A_CALL: bool = true;

    fn leaf(&self, place: &PlaceId) -> String {
        self.places[place.index()].clone()
    }

    /// With a decimal point, so that no division or power is taken as one of integers.
    fn number(&self, value: f64) -> String {
        let text = format!("{value:?}");
        if text.contains('.') {
            text
        } else {
            text.replace('e', ".0e")
        }
    }

    fn infix(&self, symbol: &'static str) -> &'static str {
        [("==", "="), ("&&", "&"), ("||", "|"), ("/", "* 1.0 /")]
            .iter()
            .find(|own| own.0 == symbol)
            .map_or(symbol, |own| own.1)
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        const E: f64 = std::f64::consts::E;
        match (function, arguments) {
            ("if", [condition, then, otherwise]) => {
                format!("(({condition}) ? ({then}) : ({otherwise}))")
            }
            ("abs", [x]) => format!("max({x}, -({x}))"),
            ("sqrt", [x]) => format!("pow({x}, 0.5)"),
            ("exp", [x]) => format!("pow({E}, {x})"),
            ("ln", [x]) => format!("log({x}, {E})"),
            _ => format!("{function}({})", arguments.join(", ")),
        }
    }
}

impl Writer<'_> {
    fn value(&self, expr: &Expr<PlaceId>) -> String {
        print(&typed(expr, false), self, u8::MAX)
    }

    fn variables(&self, options: &Options, warnings: &mut Vec<String>) -> Result<String> {
        let (most, mut text) = (
            place_bounds(self.net, &options.with_work(5 * crate::base::SECOND))?.most,
            String::new(),
        );
        options.check_time(|| "while finding the range of each place".into())?;
        for ((name, place), most) in self.places.iter().zip(&self.net.places).zip(&most) {
            if most.unwrap_or(place.tokens) > i32::MAX as u64 {
                return Err(error!(
                    Unsupported,
                    "place `{}` can hold more tokens than an integer of the PRISM language",
                    place.name
                ));
            }
            text += &format!(
                "  {name} : {} init {};\n",
                most.map_or("int".into(), |most| format!("[0..{}]", most.max(1))),
                place.tokens
            );
        }
        let unbounded = self
            .net
            .place_names()
            .zip(&most)
            .filter(|place| place.1.is_none())
            .map(|place| place.0);
        warnings.extend(most.contains(&None).then(|| {
            format!(
                "no range was proven for {}, so PRISM needs its explicit engine",
                crate::base::text::names(unbounded)
            )
        }));
        Ok(text)
    }

    /// Each arc's place and weight.
    fn arcs<'b>(&'b self, bag: &'b Bag) -> impl Iterator<Item = (&'b str, String)> {
        let varying = bag
            .varying
            .iter()
            .map(|(p, weight)| (*p, format!("floor({} + 0.5)", self.value(weight))));
        bag.fixed
            .iter()
            .map(|&(p, weight)| (p, weight.to_string()))
            .chain(varying)
            .map(|(p, weight)| (self.places[p.index()].as_str(), weight))
    }

    /// For each transition, `_on` says whether it is enabled, and `_speed` is its whole rate or weight.
    fn formulas(&self) -> String {
        let formulas = |(index, t): (usize, &Transition)| {
            let speed = match &t.speed {
                Speed::Constant { rate, .. } => self.number(*rate),
                Speed::Varying(expr) => self.value(expr),
            };
            let inputs = self
                .arcs(&t.inputs)
                .map(|(place, weight)| format!("{place} >= {weight}"));
            let inhibitors = self
                .arcs(&t.inhibitors)
                .map(|(place, weight)| format!("{place} < {weight}"));
            let guard = t
                .guard
                .iter()
                .map(|guard| print(&typed(guard, true), self, u8::MAX));
            let is_positive = t
                .speed
                .constant()
                .is_none_or(|rate| rate == 0.0)
                .then(|| format!("{speed} > 0"));
            let enabled = joined(
                inputs.chain(inhibitors).chain(guard).chain(is_positive),
                " & ",
                "true",
            );
            format!(
                "// {}\nformula _on{index} = {enabled};\nformula _speed{index} = {speed}{};\n",
                t.name,
                self.servers(t)
            )
        };
        self.net
            .transitions
            .iter()
            .enumerate()
            .map(formulas)
            .collect()
    }

    fn servers(&self, t: &Transition) -> String {
        const NO_LIMIT: i32 = i32::MAX;
        let Timing::Timed {
            servers: servers @ 2..,
        } = t.timing
        else {
            return String::new();
        };
        let fixed = t.inputs.fixed.len();
        let degree = |(index, (place, weight)): (usize, (&str, String))| match weight.as_str() {
            "1" => place.to_owned(),
            _ if index < fixed => format!("floor({place} / {weight})"),
            _ => format!("({weight} > 0 ? floor({place} / max({weight}, 1)) : {NO_LIMIT})"),
        };
        let least = |a: String, b: String| format!("min({a}, {b})");
        let Some(degree) = self.arcs(&t.inputs).enumerate().map(degree).reduce(least) else {
            return String::new();
        };
        let degree = if fixed == 0 {
            format!("({degree} = {NO_LIMIT} ? 1 : {degree})")
        } else {
            degree
        };
        format!(
            " * {}",
            if servers < NO_LIMIT as u64 {
                least(degree, servers.to_string())
            } else {
                degree
            }
        )
    }

    fn update(&self, t: &Transition) -> String {
        let mut changes = std::collections::BTreeMap::<&str, String>::new();
        for (sign, bag) in [("-", &t.inputs), ("+", &t.outputs)] {
            self.arcs(bag).for_each(|(place, weight)| {
                *changes.entry(place).or_default() += &format!(" {sign} {weight}")
            });
        }
        joined(
            changes
                .iter()
                .map(|(place, change)| format!("({place}' = {place}{change})")),
            " & ",
            "true",
        )
    }

    /// The weight of an immediate transition where it may fire, and otherwise 0.
    fn weight(&self, t: TransitionId) -> String {
        let higher = self
            .immediates
            .iter()
            .filter(|&&other| self.net[other].timing > self.net[t].timing);
        format!(
            "(_on{0}{1} ? _speed{0} : 0.0)",
            t.index(),
            higher
                .map(|other| format!(" & !_on{}", other.index()))
                .collect::<String>()
        )
    }

    fn choice(&self) -> String {
        if self.immediates.is_empty() {
            return String::new();
        }
        let branches = self.immediates.iter().map(|&t| {
            format!(
                "\n    {} / _weights : {}",
                self.weight(t),
                self.update(&self.net[t])
            )
        });
        format!("  [] _vanishing ->{};\n", joined(branches, " +", ""))
    }

    /// The long-run average of each reward is a transition's throughput, or a measure.
    fn rewards(&self, identifiers: &mut Identifiers, warnings: &mut Vec<String>) -> String {
        let (net, mut text) = (self.net, String::new());
        if !self.immediates.is_empty() {
            text += &format!(
                "\nformula _vanishing = {};\n",
                joined(
                    self.immediates.iter().map(|t| format!("_on{}", t.index())),
                    " | ",
                    ""
                )
            );
            text += &format!(
                "formula _weights = {};\n",
                joined(self.immediates.iter().map(|&t| self.weight(t)), " + ", "")
            );
        }
        let mut statistics: Vec<(&str, Statistic)> = net
            .transition_ids()
            .map(|t| (&*net[t].name, Statistic::Throughput(t)))
            .collect();
        for (name, definition) in &net.measures.definitions {
            match definition.as_leaf() {
                Some(&Term::Statistic(index)) => {
                    statistics.push((name, net.measures.statistics[index].clone()))
                }
                _ => warnings.push(format!(
                    "measure `{name}` is left out: a reward can be one P, E or X, but not a formula over them"
                )),
            }
        }
        for (name, (_, statistic)) in identifiers
            .assign(statistics.iter().map(|statistic| statistic.0))
            .iter()
            .zip(&statistics)
        {
            let reward = match *statistic {
                Statistic::Mean(ref expr) => format!("true : {}", self.value(expr)),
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

fn joined(items: impl Iterator<Item = String>, separator: &str, if_none: &str) -> String {
    items
        .reduce(|all, item| all + separator + &item)
        .unwrap_or(if_none.into())
}
