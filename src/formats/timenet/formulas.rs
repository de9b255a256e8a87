//! TimeNET's expressions. All arithmetic is real.

use crate::base::{Result, Span, error};
use crate::formats::drawing::unsupported;
use crate::formats::foreign;
use crate::formats::syntax::{self, Dialect, Operators, Token, Tokens, arguments, expression};
use crate::net::{Expr, Formula, Operator, Symbol};

pub(super) fn parse(text: &str, span: &Span) -> Result<Formula> {
    foreign::parse(
        &text.replace("/=", "!=").replace("<>", "!="),
        span,
        &mut TimeNet,
    )
}

/// Formulas between commas.
pub(super) fn list(text: &str, span: &Span) -> Result<Vec<Formula>> {
    let exprs = foreign::whole(&format!("({text})"), span, |tokens| {
        arguments(tokens, &mut TimeNet)
    })?;
    let formula = |expr| Formula {
        expr,
        span: span.clone(),
    };
    Ok(exprs.into_iter().map(formula).collect())
}

/// The name and what is inside the brackets, if the text is one `NAME(…)` and no more.
pub(super) fn call(text: &str) -> Option<(&str, &str)> {
    let tokens = &mut Tokens::embedded(text, Span::default());
    let Token::Word(name) = tokens.advance() else {
        return None;
    };
    let inside = tokens.raw_brackets().ok()?;
    tokens.eat(";");
    (tokens.peek() == Token::End).then_some((name, inside))
}

struct TimeNet;

impl TimeNet {
    /// `IF c : a ELSE b;`, after the first word. Further cases may come before `ELSE`.
    fn cases(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let condition = expression(tokens, self)?;
        tokens.expect(":")?;
        let then = expression(tokens, self)?;
        tokens.eat(";");
        let otherwise = if tokens.keyword(&["ELSE", "IF"])? == "IF" {
            tokens.nested(|tokens| self.cases(tokens))?
        } else {
            let last = expression(tokens, self)?;
            tokens.eat(";");
            last
        };
        Ok(condition.apply(Operator::If, [then, otherwise]))
    }

    /// What stands in the brackets of `P{…}` or `E{…}`.
    fn measured(&mut self, tokens: &mut Tokens) -> Result<Box<Formula>> {
        let span = tokens.span();
        let Ok([expr]) = <[_; 1]>::try_from(arguments(tokens, self)?) else {
            return Err(error!(Syntax, "`P` and `E` take one argument").at(&span));
        };
        Ok(Box::new(Formula { expr, span }))
    }
}

impl Dialect for TimeNet {
    type Leaf = Symbol;

    /// `-2 ^ 2` is 4, and `2 ^ 3 ^ 2` is 64.
    const OPERATORS: Operators = Operators {
        minus: u8::MAX,
        power_groups_from_right: false,
        ..Operators::USUAL
    };

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        if tokens.eat("#") {
            return Ok(Formula::tokens(tokens.name("a place")?).expr);
        }
        match (tokens.peek(), tokens.peek_second()) {
            (Token::Word("IF"), _) => {
                tokens.advance();
                self.cases(tokens)
            }
            (Token::Word(_), Token::Symbol("(" | "[" | "{")) => {
                if tokens.eat_word("P") {
                    Ok(Expr::leaf(Symbol::Probability(self.measured(tokens)?)))
                } else if tokens.eat_word("E") {
                    Ok(Expr::leaf(Symbol::Expectation(self.measured(tokens)?)))
                } else if let Token::Word(name) = tokens.peek()
                    && (name == "EXP" || !syntax::is_function(&name.to_lowercase()))
                {
                    Err(unsupported(&format!("`{name}(…)` is"), &tokens.span()))
                } else {
                    syntax::function(tokens, self)
                }
            }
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
}
