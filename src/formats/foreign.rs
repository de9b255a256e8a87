//! Formulas that stand inside another tool's file. Each format states its own [`Dialect`] beside its reader.

use super::syntax::{self, Dialect, Token, Tokens};
use crate::base::{Result, Span};
use crate::net::{Expr, Formula, Symbol};

/// The most characters of a formula that an error quotes.
pub(super) const MAX_QUOTED: usize = 80;

/// Reads all of `text` with `read`, allowing a `;` at its end. `span` is where errors point.
pub(super) fn whole<T>(
    text: &str,
    span: &Span,
    read: impl FnOnce(&mut Tokens) -> Result<T>,
) -> Result<T> {
    let text = text.replace('\n', " ");
    let tokens = &mut Tokens::embedded(&text, span.clone());
    let result = read(tokens).and_then(|value| {
        tokens.eat(";");
        if tokens.peek() == Token::End {
            Ok(value)
        } else {
            Err(tokens.unexpected("an operator"))
        }
    });
    result.map_err(|error| error.within(&format!("in `{text:.MAX_QUOTED$}`")))
}

/// All of `text`, as a formula of the dialect.
pub(super) fn parse(
    text: &str,
    span: &Span,
    dialect: &mut impl Dialect<Leaf = Symbol>,
) -> Result<Formula> {
    let expr = whole(text, span, |tokens| syntax::expression(tokens, dialect))?;
    Ok(Formula {
        expr,
        span: span.clone(),
    })
}

/// For a format that has numbers but no language of its own: names, and the usual operators and functions.
pub(super) fn arithmetic(text: &str, span: &Span) -> Result<Formula> {
    parse(text, span, &mut Arithmetic)
}

struct Arithmetic;

impl Dialect for Arithmetic {
    type Leaf = Symbol;

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        if tokens.eat("#") {
            return Ok(Formula::tokens(tokens.name("a place")?).expr);
        }
        match (tokens.peek(), tokens.peek_second()) {
            (Token::Word(_), Token::Symbol("(" | "[")) => syntax::function(tokens, self),
            _ => Ok(Formula::value(tokens.name("a number, a name or `(`")?).expr),
        }
    }
}
