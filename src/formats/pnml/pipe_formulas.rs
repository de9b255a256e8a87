//! PIPE's functional rates and weights, as its `RateGrammar.g4` has them. All arithmetic is real.

use crate::base::{Name, Result, Span};
use crate::formats::foreign;
use crate::formats::syntax::{self, Dialect, Token, Tokens};
use crate::net::{Expr, Formula, Symbol};

/// `cap(place)` is read as a value of that very name, for the reader to replace.
pub(super) fn parse(text: &str, span: &Span) -> Result<Formula> {
    foreign::parse(text, span, &mut Pipe)
}

struct Pipe;

impl Dialect for Pipe {
    type Leaf = Symbol;

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let span = tokens.span();
        if tokens.eat("#") {
            if !tokens.at("(") {
                return Ok(Formula::tokens(tokens.name("a place")?).expr);
            }
            // `#(P)`, or `#(P, Token)`.
            let place = tokens.raw_brackets()?.split(',').next().unwrap_or_default();
            return Ok(Formula::tokens(Name::new(place.trim(), span)).expr);
        }
        let is_call =
            matches!(tokens.peek(), Token::Word(_)) && tokens.peek_second() == Token::Symbol("(");
        if !is_call {
            return Ok(Formula::value(tokens.name("a number, a name or `(`")?).expr);
        }
        if tokens.eat_word("cap") {
            let capacity = format!("cap({})", tokens.raw_brackets()?.trim());
            return Ok(Formula::value(Name::new(&capacity, span)).expr);
        }
        syntax::function(tokens, self)
    }
}
