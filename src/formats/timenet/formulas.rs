//! TimeNET's expressions and measures. All arithmetic is real.

use crate::base::{Result, Span, error};
use crate::formats::foreign;
use crate::formats::syntax::{self, Dialect, Token, Tokens, arguments, expression};
use crate::net::{Expr, Formula, Operator, Symbol};

pub(super) fn parse(text: &str, span: &Span) -> Result<Formula> {
    foreign::parse(
        &text.replace("/=", "!=").replace("<>", "!="),
        span,
        &mut TimeNet,
    )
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
