//! GreatSPN's formulas.

use crate::base::{Name, Result, Span, error};
use crate::formats::syntax::{self, Dialect, Token, Tokens, arguments, expression};
use crate::net::{Expr, Formula, Operator, Symbol};

/// Functions that read files or call compiled code.
const EXTERNAL: [&str; 5] = ["Call", "FromList", "FromTable", "FromTimeTable", "FBA"];

/// Some functions repeat an argument when they are written out, which nesting could make huge.
const LARGEST: usize = 100_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Foreign {
    /// Whether `/` drops the remainder, as in GreatSPN's integer expressions.
    pub truncates: bool,
}

impl Foreign {
    pub const REAL: Self = Self { truncates: false };
    pub const INTEGER: Self = Self { truncates: true };

    /// `span` is where errors point.
    pub fn parse(mut self, text: &str, span: &Span) -> Result<Formula> {
        let text = text
            .replace("/=", "!=")
            .replace("<>", "!=")
            .replace('\n', " ");
        let tokens = &mut Tokens::embedded(&text, span.clone());
        let expr = expression(tokens, &mut self).and_then(|expr| {
            tokens.eat(";");
            if tokens.peek() == Token::End {
                Ok(expr)
            } else {
                Err(tokens.unexpected("an operator"))
            }
        });
        expr.map(|expr| Formula {
            expr,
            span: span.clone(),
        })
        .map_err(|error| {
            error.within(&format!(
                "in `{}`",
                text.chars().take(80).collect::<String>()
            ))
        })
    }

    /// GreatSPN's `when c : a; ever b;` and TimeNET's `IF c : a ELSE b;`, after the first word.
    fn cases(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let condition = expression(tokens, self)?;
        tokens.expect(":")?;
        let then = expression(tokens, self)?;
        tokens.eat(";");
        let otherwise = match tokens.keyword(&["ever", "else", "when", "if"])? {
            "when" | "if" => tokens.nested(|tokens| self.cases(tokens))?,
            _ => (expression(tokens, self)?, tokens.eat(";")).0,
        };
        Ok(condition.apply(Operator::If, [then, otherwise]))
    }

    fn call(&mut self, word: &str, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        use Operator::*;
        let (lower, span) = (word.to_lowercase(), tokens.span());
        match lower.as_str() {
            _ if EXTERNAL.contains(&word) => {
                return Err(error!(
                    Unsupported,
                    "the external function `{word}` is not supported"
                )
                .at(&span));
            }
            "floor" | "ceil" => return syntax::function(tokens, &mut Self::REAL.clone()),
            "round" | "pow" | "mod" | "binomial" | "factorial" | "fract" | "p" | "e" | "x"
            | "cap" => _ = tokens.advance(),
            _ => return syntax::function(tokens, self),
        }
        let mut dialect = if lower == "round" { Self::REAL } else { *self };
        let number = Expr::number;
        let inner = |expr: &Expr<Symbol>| {
            Box::new(Formula {
                expr: expr.clone(),
                span: span.clone(),
            })
        };
        let small = |k: &Expr<Symbol>| {
            k.as_number()
                .filter(|k| k.fract() == 0.0 && (0.0..=20.0).contains(k))
                .map(|k| k as u32)
        };
        let expr = match (lower.as_str(), &arguments(tokens, &mut dialect)?[..]) {
            ("p", [condition]) => Some(Expr::leaf(Symbol::Probability(inner(condition)))),
            ("e", [value]) => Some(Expr::leaf(Symbol::Expectation(inner(value)))),
            ("x", [name]) => name
                .as_leaf()
                .and_then(Symbol::name)
                .map(|name| Expr::leaf(Symbol::Throughput(name.clone()))),
            ("cap", [name]) => name
                .as_leaf()
                .and_then(Symbol::name)
                .map(|name| Formula::value(capacity_of(name)).expr),
            ("round", [x]) => Some(x.clone().apply(Add, [number(0.5)]).apply(Floor, [])),
            ("pow", [a, b]) => Some(a.clone().apply(Pow, [b.clone()])),
            ("fract", [a, b]) => Some(self.binary(Div, a.clone(), b.clone())),
            ("mod", [a, b]) => Some(
                a.clone().apply(
                    Sub,
                    [a.clone()
                        .apply(Div, [b.clone()])
                        .apply(Floor, [])
                        .apply(Mul, [b.clone()])],
                ),
            ),
            ("factorial", [k]) => small(k).map(|k| number((1..=k).map(f64::from).product())),
            ("binomial", [n, k]) => small(k).map(|k| {
                let factor = |all: Expr<Symbol>, i: u32| {
                    all.apply(Mul, [n.clone().apply(Sub, [number(i.into())])])
                        .apply(Div, [number((i + 1).into())])
                };
                (0..k).fold(number(1.0), factor)
            }),
            _ => None,
        };
        expr.filter(|expr| expr.size() <= LARGEST).ok_or_else(|| {
            error!(
                Unsupported,
                "`{word}` is not supported with these arguments"
            )
            .at(&span)
        })
    }
}

/// The name under which PIPE's `cap(place)` is read, for the reader to replace.
fn capacity_of(place: &Name) -> Name {
    Name::new(&format!("cap({place})"), place.span.clone())
}

impl Dialect for Foreign {
    type Leaf = Symbol;

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        if tokens.eat("#") {
            // PIPE writes `#(P)` and `#(P, Token)`.
            let place = if tokens.at("(") {
                Name::new(
                    tokens
                        .raw_brackets()?
                        .split(',')
                        .next()
                        .unwrap_or_default()
                        .trim(),
                    tokens.span(),
                )
            } else {
                tokens.name("a place")?
            };
            return Ok(Formula::tokens(place).expr);
        }
        match (tokens.peek(), tokens.peek_second()) {
            (Token::Word("when" | "IF"), _) => (tokens.advance(), self.cases(tokens)).1,
            (Token::Word(word), Token::Symbol("(" | "[" | "{")) => self.call(word, tokens),
            _ if tokens.eat_word("true") => Ok(Expr::number(1.0)),
            _ if tokens.eat_word("false") => Ok(Expr::number(0.0)),
            _ => Ok(Formula::value(tokens.name("a number, a name or `(`")?).expr),
        }
    }

    fn alias(&self, token: Token) -> Option<&'static str> {
        match token {
            Token::Symbol("=") => Some("=="),
            Token::Symbol("&") | Token::Word("AND" | "and") => Some("&&"),
            Token::Symbol("|") | Token::Word("OR" | "or") => Some("||"),
            Token::Word("NOT" | "not") => Some("!"),
            _ => None,
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: Expr<Symbol>,
        right: Expr<Symbol>,
    ) -> Expr<Symbol> {
        let result = left.apply(operator, [right]);
        if self.truncates && operator == Operator::Div {
            result.apply(Operator::Floor, [])
        } else {
            result
        }
    }
}
