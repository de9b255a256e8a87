//! Writing a `.PNPRO` project that GreatSPN and Storm both take to mean the same net.

use rustc_hash::{FxHashMap, FxHashSet};

use super::PIXELS;
use crate::base::text::list;
use crate::base::{Name, Result, error};
use crate::formats::Written;
use crate::formats::identifiers::Identifiers;
use crate::formats::syntax::{Notation, print, typed};
use crate::formats::xml::attributes;
use crate::model::Model;
use crate::net::{
    ArcSpec, Blueprint, Delay, Distribution, Formula, Net, Node, Operator, Pace, Scope, Symbol,
    Timer, Timing, Transition, TransitionSpec,
};

const KEYWORDS: &str = "All Infinite Single True False If when ever Min Max Mod Pow Abs Sqrt Exp Floor Ceil Round Factorial \
    Binomial Fract Sin Cos Tan Card CN Call FBA I R Uniform Erlang Act Subclass x in is true false min max floor ceil";

pub(in crate::formats) fn write(model: &Model) -> Result<Written> {
    let composed = model.compose()?;
    let (blueprint, scope, net) = (
        &composed.blueprint,
        Scope::new(&composed.blueprint)?,
        composed.net()?,
    );
    let mut writer = Writer::new(blueprint, &scope, &net);
    let positions = model.positions_for(&net);
    let at = |name: &str| positions[name].map(|pixels| Some(format!("{:.1}", pixels / PIXELS)));
    for place in &blueprint.places {
        let ([x, y], marking) = (
            at(&place.name),
            place
                .tokens
                .as_ref()
                .map(|tokens| writer.integer(tokens))
                .transpose()?,
        );
        writer.nodes += &format!(
            "      <place{}/>\n",
            attributes([
                ("name", Some(writer.nodes_named[&*place.name].clone())),
                ("marking", marking),
                ("x", x),
                ("y", y)
            ])
        );
    }
    // With no way to name it, the reference is the first timed transition.
    let mut transitions: Vec<_> = blueprint.transitions.iter().zip(&net.transitions).collect();
    transitions.sort_by_key(|(spec, _)| net.reference() != Some(&spec.name));
    transitions
        .into_iter()
        .try_for_each(|(spec, built)| writer.transition(spec, built, at(&spec.name)))?;
    let (measures, constants) = (writer.measures()?, writer.constants());
    let Writer {
        nodes,
        edges,
        frozen,
        identifiers,
        mut warnings,
        ..
    } = writer;
    warnings.extend(identifiers.warning());
    warnings.extend((!frozen.is_empty()).then(|| {
        format!(
            "written as a value, which no longer follows the parameters: {}",
            list(&frozen)
        )
    }));
    warnings.extend(
        (!model.faults.is_empty() || !model.uses.is_empty())
            .then(|| "the faults and modules are written out as places and transitions".into()),
    );
    warnings.extend(
        (!blueprint.costs.is_empty()).then(|| "PNPRO has no prices, so they are left out".into()),
    );
    warnings.extend(
        net.reference_id()
            .ok()
            .filter(|&t| !net[t].is_timed())
            .map(|t| format!("PNPRO cannot mark `{}` as the reference", net[t].name)),
    );
    let page = format!(
        "  <gspn name=\"net\">\n    <nodes>\n{constants}{nodes}    </nodes>\n    <edges>\n{edges}    </edges>\n  </gspn>\n"
    );
    let text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<project name=\"net\" version=\"121\">\n{page}{measures}</project>\n"
    );
    Ok(Written { text, warnings })
}

struct Writer<'a> {
    blueprint: &'a Blueprint,
    scope: &'a Scope<'a>,
    identifiers: Identifiers,
    nodes_named: FxHashMap<&'a str, String>,
    params_named: FxHashMap<&'a str, String>,
    /// The parameters that stand where GreatSPN wants an integer.
    integers: FxHashSet<&'a str>,
    /// GreatSPN's priorities begin at 1.
    priority_shift: u32,
    nodes: String,
    edges: String,
    /// What is written as its value, and so no longer follows the parameters.
    frozen: Vec<String>,
    warnings: Vec<String>,
}

/// Spells a formula with real numbers, or with integers.
struct Spelling<'a>(&'a Writer<'a>, bool);

impl Notation<Symbol> for Spelling<'_> {
    const POWER_IS_A_CALL: bool = true;

    fn leaf(&self, symbol: &Symbol) -> String {
        let node = |name: &Name| self.0.nodes_named.get(&**name).cloned().unwrap_or_default();
        match symbol {
            Symbol::Value(name) => self
                .0
                .params_named
                .get(&**name)
                .cloned()
                .unwrap_or_default(),
            Symbol::Tokens(place) => format!("#{}", node(place)),
            Symbol::Throughput(transition) => format!("X{{{}}}", node(transition)),
            Symbol::Probability(condition) => {
                format!("P{{{}}}", print(&typed(&condition.expr, true), self, 0))
            }
            Symbol::Expectation(value) => {
                format!("E{{{}}}", print(&typed(&value.expr, false), self, 0))
            }
        }
    }

    fn number(&self, value: f64) -> String {
        if self.1 && value.fract() == 0.0 {
            format!("{value:.1}")
        } else {
            value.to_string()
        }
    }

    fn infix(&self, symbol: &'static str) -> &'static str {
        if symbol == "/" { "* 1.0 /" } else { symbol }
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        format!(
            "{}{}[{}]",
            function[..1].to_uppercase(),
            &function[1..],
            arguments.join(", ")
        )
    }
}

fn uses(formula: &Formula, test: impl Fn(Operator) -> bool, number: impl Fn(f64) -> bool) -> bool {
    formula.expr.fold(|node: Node<Symbol, bool>| match node {
        Node::Number(value) => number(value),
        Node::Leaf(_) => false,
        Node::Apply(operator, operands) => test(operator) || operands.contains(&true),
    })
}

impl<'a> Writer<'a> {
    fn new(blueprint: &'a Blueprint, scope: &'a Scope<'a>, net: &'a Net) -> Self {
        let mut identifiers = Identifiers::new(KEYWORDS);
        let (nodes, params) = (
            net.place_names().chain(net.transition_names()),
            blueprint.params.iter().map(|param| &*param.name),
        );
        let (nodes_named, params_named) = (
            nodes.clone().zip(identifiers.assign(nodes)).collect(),
            params.clone().zip(identifiers.assign(params)).collect(),
        );
        let arcs = blueprint.transitions.iter().flat_map(|t| {
            t.inputs
                .iter()
                .chain(&t.outputs)
                .chain(&t.inhibitors)
                .map(|arc| &arc.weight)
                .chain(t.servers.as_deref())
        });
        let counted = arcs
            .chain(
                blueprint
                    .places
                    .iter()
                    .filter_map(|place| place.tokens.as_ref()),
            )
            .flat_map(Formula::symbols);
        let is_whole = |name: &&Name| {
            scope.param(name).is_ok_and(|value| value.fract() == 0.0) || scope.param(name).is_err()
        };
        let integers = counted
            .filter_map(|symbol| {
                if let Symbol::Value(name) = symbol {
                    Some(name)
                } else {
                    None
                }
            })
            .filter(is_whole)
            .map(|name| &**name)
            .collect();
        let priority_shift = net
            .transitions
            .iter()
            .any(|t| t.timing == Timing::Immediate { priority: 0 })
            .into();
        let (nodes, edges, frozen, warnings) = Default::default();
        Self {
            blueprint,
            scope,
            identifiers,
            nodes_named,
            params_named,
            integers,
            priority_shift,
            nodes,
            edges,
            frozen,
            warnings,
        }
    }

    fn spell(&self, formula: &Formula, truth: bool, real: bool) -> Result<String> {
        if uses(formula, |operator| operator == Operator::Ln, |_| false) {
            return Err(
                error!(Unsupported, "GreatSPN has no `ln`, which `{formula}` needs")
                    .at(&formula.span)
                    .with_help("give the logarithm a parameter of its own"),
            );
        }
        Ok(print(
            &typed(&formula.expr, truth),
            &Spelling(self, real),
            0,
        ))
    }

    fn integer(&self, formula: &Formula) -> Result<String> {
        use Operator::*;
        let has_real = formula.expr.leaves().any(
            |symbol| matches!(symbol, Symbol::Value(name) if !self.integers.contains(&**name)),
        );
        if has_real
            || uses(
                formula,
                |operator| matches!(operator, Div | Sqrt | Exp),
                |number| number.fract() != 0.0,
            )
        {
            return Ok(format!("Round[{}]", self.spell(formula, false, true)?));
        }
        self.spell(formula, false, false)
    }

    fn transition(
        &mut self,
        spec: &TransitionSpec,
        built: &Transition,
        [x, y]: [Option<String>; 2],
    ) -> Result<()> {
        let name = self.nodes_named[&*spec.name].clone();
        let timing = match (&spec.pace, built.timing) {
            (Pace::Mean(_) | Pace::Rate(_), _) if built.delay.is_some() => {
                self.deterministic(spec, built)?
            }
            (Pace::Weight(weight), Timing::Immediate { priority }) => {
                let weight = self.speed(weight, true, &name)?;
                attributes([
                    ("type", Some("IMM".into())),
                    ("weight", Some(weight)),
                    (
                        "priority",
                        Some((priority + self.priority_shift).to_string()),
                    ),
                ])
            }
            (Pace::Rate(rate), _) => self.exponential(spec, rate.clone(), &name)?,
            (Pace::Mean(mean), _) => self.exponential(
                spec,
                mean.as_number().map_or_else(
                    || Formula::from(1).with(Operator::Div, mean.clone()),
                    |mean| mean.recip().into(),
                ),
                &name,
            )?,
            _ => {
                return Err(error!(
                    Missing,
                    "timing is missing: PNPRO would give `{}` a rate of 1", spec.name
                )
                .with_help("write PNML or .pn, or give it a mean with --set"));
            }
        };
        let mut guarded = spec.clone();
        let may_be_zero = |arc: &&ArcSpec| {
            self.scope
                .expr(&arc.weight)
                .is_ok_and(|weight| weight.as_number().is_none_or(|weight| weight == 0.0))
        };
        spec.inhibitors
            .iter()
            .filter(may_be_zero)
            .for_each(|arc| guarded.require(arc.weight.clone().with(Operator::Gt, 0)));
        let guard = guarded
            .guard
            .map(|guard| self.spell(&guard, true, false))
            .transpose()?;
        self.nodes += &format!(
            "      <transition name=\"{name}\"{timing}{}/>\n",
            attributes([("guard", guard), ("x", x), ("y", y)])
        );
        for (kind, arcs) in [
            ("INPUT", &spec.inputs),
            ("OUTPUT", &spec.outputs),
            ("INHIBITOR", &spec.inhibitors),
        ] {
            for arc in ArcSpec::merged(arcs) {
                let (place, mult) = (
                    self.nodes_named[&*arc.place].clone(),
                    Some(self.integer(&arc.weight)?).filter(|mult| mult != "1"),
                );
                let [tail, head] = if kind == "OUTPUT" {
                    [name.clone(), place]
                } else {
                    [place, name.clone()]
                }
                .map(Some);
                self.edges += &format!(
                    "      <arc{}/>\n",
                    attributes([
                        ("head", head),
                        ("tail", tail),
                        ("kind", Some(kind.into())),
                        ("mult", mult)
                    ])
                );
            }
        }
        Ok(())
    }

    fn deterministic(&self, spec: &TransitionSpec, built: &Transition) -> Result<String> {
        let (
            Some(Delay {
                distribution: Distribution::Fixed,
                timer: Timer::Restart,
            }),
            Timing::Timed { servers: 1 },
        ) = (built.delay, built.timing)
        else {
            return Err(error!(
                Unsupported,
                "the delay of `{}` cannot be written: PNPRO gets only fixed \
                 delays with `servers 1` that restart",
                spec.name
            )
            .at(&spec.name.span)
            .with_help("write PNML or .pn"));
        };
        let mean = if let Pace::Mean(mean) = &spec.pace {
            mean.clone()
        } else {
            built.mean().unwrap_or(0.0).into()
        };
        Ok(attributes([
            ("type", Some("GEN".into())),
            (
                "delay",
                Some(format!("I[{}]", self.spell(&mean, false, true)?)),
            ),
        ]))
    }

    fn exponential(
        &mut self,
        spec: &TransitionSpec,
        mut rate: Formula,
        name: &str,
    ) -> Result<String> {
        let limit = spec
            .servers
            .as_deref()
            .filter(|servers| servers.as_number() != Some(f64::INFINITY));
        let servers = if rate.reads_marking() {
            // Such a rate has one server in GreatSPN, so any others become part of it.
            if spec
                .servers
                .as_ref()
                .is_some_and(|servers| servers.as_number() != Some(1.0))
            {
                rate = rate.times(degree(&spec.inputs, limit));
            }
            "1".into()
        } else {
            limit.map_or(Ok("Infinite".into()), |servers| self.integer(servers))?
        };
        Ok(attributes([
            ("type", Some("EXP".into())),
            ("delay", Some(self.speed(&rate, servers == "1", name)?)),
            ("nservers", Some(servers)),
        ]))
    }

    /// GreatSPN gives a rate that is an expression one server, and Storm takes no expression in a
    /// constant. So with more servers, only a number or a real parameter means the same to both.
    fn speed(&mut self, speed: &Formula, has_one_server: bool, name: &str) -> Result<String> {
        let is_real_param = matches!(speed.expr.as_leaf(), Some(Symbol::Value(name)) if !self.integers.contains(&**name));
        if speed.constant().is_none() && (has_one_server || is_real_param) {
            return self.spell(speed, false, true);
        }
        self.frozen.extend(
            speed
                .constant()
                .is_none()
                .then(|| format!("the rate of `{name}`")),
        );
        Ok(Spelling(self, true).number(self.scope.constant(speed, &name)?))
    }

    fn constants(&mut self) -> String {
        let derived = self.blueprint.params.iter().filter(|param| {
            param
                .value
                .as_ref()
                .is_some_and(|value| value.constant().is_none())
        });
        self.frozen
            .extend(derived.map(|param| format!("`{}`", param.name)));
        let line = |param: &crate::net::ParamSpec| {
            let is_integer = self.integers.contains(&*param.name);
            let value = self
                .scope
                .param(&param.name)
                .ok()
                .map(|value| Spelling(self, !is_integer).number(value));
            constant(
                &self.params_named[&*param.name],
                if is_integer { "INTEGER" } else { "REAL" },
                value,
            )
        };
        self.blueprint.params.iter().map(line).collect()
    }

    fn measures(&mut self) -> Result<String> {
        let mut formulas = String::new();
        for measure in &self.blueprint.measures {
            if matches!(measure.value.expr.as_leaf(), None | Some(Symbol::Value(_))) {
                self.warnings.push(format!(
                    "measure `{}` is left out: GreatSPN takes one P, E or X, but not a formula over them",
                    measure.name
                ));
                continue;
            }
            let expr = Some(self.spell(&measure.value, false, false)?);
            formulas += &format!(
                "      <formula{}/>\n",
                attributes([
                    ("comment", Some(measure.name.to_string())),
                    ("expr", expr),
                    ("language", Some("PERF".into()))
                ])
            );
        }
        let page = format!(
            "  <measures gspn-name=\"net\" name=\"measures\">\n    <assignments/>\n    <greatspn/>\n    <formulas>\n{formulas}    </formulas>\n  </measures>\n"
        );
        Ok(if formulas.is_empty() { formulas } else { page })
    }
}

/// A parameter with no value is a template.
fn constant(name: &str, kind: &str, value: Option<String>) -> String {
    let (tag, key) = if value.is_some() {
        ("constant", "consttype")
    } else {
        ("template", "type")
    };
    format!(
        "      <{tag}{} x=\"1.0\" y=\"1.0\"/>\n",
        attributes([
            ("name", Some(name.into())),
            (key, Some(kind.into())),
            ("value", value)
        ])
    )
}

/// The enabling degree, up to `limit`.
fn degree(inputs: &[ArcSpec], limit: Option<&Formula>) -> Formula {
    use Operator::*;
    const NO_LIMIT: f64 = 1e9;
    let times = |ArcSpec { place, weight }: ArcSpec| {
        let times = Formula::tokens(place)
            .with(Div, weight.clone())
            .apply(Floor, []);
        if weight.constant().is_some_and(|weight| weight > 0.0) {
            times
        } else {
            weight.with(Gt, 0).apply(If, [times, NO_LIMIT.into()])
        }
    };
    let degree = ArcSpec::merged(inputs)
        .into_iter()
        .map(times)
        .reduce(|a, b| a.with(Min, b))
        .unwrap_or(1.into());
    let degree = degree
        .clone()
        .with(Lt, NO_LIMIT)
        .apply(If, [degree, 1.into()]);
    limit
        .into_iter()
        .fold(degree, |degree, limit| degree.with(Min, limit.clone()))
}
