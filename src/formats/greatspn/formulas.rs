//! Reading the formulas of one GreatSPN net, and warning where the editor and the solvers disagree on one.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::parser::{Minus, Parser};
use super::term::Term;
use crate::base::{Name, Result, Span, error};
use crate::formats::drawing::{Drawing, Node};
use crate::formats::foreign;
use crate::formats::syntax::Tokens;
use crate::net::{Formula, Symbol};

/// What a formula stands for, which decides its arithmetic.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A count or a condition.
    Integer,
    /// A rate, a weight or a delay.
    Real,
    Measure,
}

/// How a text comes to the solvers, which decides what its unary minus takes in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Route {
    /// The editor parses it, and writes it out again with brackets.
    Rewritten,
    /// The editor shows it in its own way, but hands it on as it was typed.
    Verbatim,
    /// It is in the solvers' own file.
    Direct,
}

#[derive(Default)]
pub(super) struct Formulas {
    /// The names of the integer parameters.
    pub integers: FxHashSet<String>,
    pub warnings: IndexSet<String>,
}

impl Formulas {
    /// `span` is where errors point.
    pub fn read(&mut self, text: &str, kind: Kind, route: Route, span: &Span) -> Result<Formula> {
        let mut formulas = self.read_with(text, kind, route, span, |parser, tokens| {
            Ok(vec![parser.expression(tokens)?])
        })?;
        Ok(formulas.remove(0))
    }

    /// The real numbers in a text like `[a, b]`.
    pub fn read_arguments(
        &mut self,
        text: &str,
        route: Route,
        span: &Span,
    ) -> Result<Vec<Formula>> {
        self.read_with(text, Kind::Real, route, span, |parser, tokens| {
            parser.arguments(tokens)
        })
    }

    fn read_with(
        &mut self,
        text: &str,
        kind: Kind,
        route: Route,
        span: &Span,
        rule: fn(&mut Parser, &mut Tokens) -> Result<Vec<Term>>,
    ) -> Result<Vec<Formula>> {
        // The older spellings, which the solvers still take.
        let spelt = text
            .replace("/=", "!=")
            .replace("<>", "!=")
            .replace('~', "!");
        let parse = |parser: &mut Parser| -> Result<Vec<Formula>> {
            let mut formulas = Vec::new();
            for mut term in foreign::whole(&spelt, span, |tokens| rule(parser, tokens))? {
                if kind == Kind::Integer {
                    term = term.among_integers();
                }
                parser.keeps_remainder |= term.keeps_remainder;
                formulas.push(Formula {
                    expr: term.into_real(),
                    span: span.clone(),
                });
            }
            Ok(formulas)
        };
        let (minus, other_minus) = match route {
            Route::Rewritten => (Minus::Loose, Minus::Tight),
            Route::Verbatim | Route::Direct => (Minus::Tight, Minus::Loose),
        };
        let new_parser = |minus| Parser::new(&self.integers, minus, kind == Kind::Measure);
        let mut parser = new_parser(minus);
        let formulas = parse(&mut parser)?;

        let mut doubts = Vec::new();
        if route != Route::Direct
            && text.contains('-')
            && parse(&mut new_parser(other_minus)).is_ok_and(|other| other != formulas)
        {
            doubts.push(if minus == Minus::Loose {
                "has a minus that takes in the whole sum after it, as in GreatSPN; brackets would make that plain"
            } else {
                "has a minus that takes in one factor, as in GreatSPN's solvers, though its editor takes in \
                 the whole sum; brackets would settle it"
            });
        }
        if parser.keeps_remainder {
            doubts.push("divides whole numbers, and is read as keeping the remainder; write Floor[…] if it should not");
        }
        if parser.has_odd_binomial {
            doubts.push("uses GreatSPN's Binomial[n, k], which is 0 and not 1 when k is 0 or n");
        }
        for doubt in doubts {
            self.warnings
                .insert(format!("`{text:.*}` {doubt}", foreign::MAX_QUOTED));
        }
        Ok(formulas)
    }

    /// A measure, which may name only what the drawing has.
    pub fn read_measure(
        &mut self,
        text: &str,
        route: Route,
        name: &Name,
        drawing: &Drawing,
    ) -> Result<Formula> {
        let measure = self.read(text, Kind::Measure, route, &name.span)?;
        let blueprint = &drawing.model.blueprint;
        let is_measured = |symbol: &Symbol| !matches!(symbol, Symbol::Value(_) | Symbol::Tokens(_));
        if measure.reads_marking() && measure.expr.leaves().any(is_measured) {
            return Err(error!(
                Syntax,
                "`{text}` counts tokens outside `P{{…}}` and `E{{…}}`"
            ));
        }
        for symbol in measure.symbols() {
            let (used, what) = match symbol {
                Symbol::Tokens(place) if !matches!(drawing.node(place), Some(Node::Place(_))) => {
                    (place, "place")
                }
                Symbol::Throughput(transition)
                    if !matches!(drawing.node(transition), Some(Node::Transition(_))) =>
                {
                    (transition, "transition")
                }
                Symbol::Value(value)
                    if !blueprint.params.iter().any(|param| param.name == *value)
                        && !blueprint
                            .measures
                            .iter()
                            .any(|measure| measure.name == *value) =>
                {
                    (value, "parameter")
                }
                _ => continue,
            };
            return Err(error!(Model, "the net has no {what} `{used}`"));
        }
        Ok(measure)
    }
}
