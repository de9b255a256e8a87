//! PIPE's functional rates and weights, as its `RateGrammar.g4` and `EvalVisitor.java` have them.
//!
//! All arithmetic is real, with the usual precedence. Version 5 has only `+ - * /`, `floor`, `ceil`, `#`
//! and `cap`. Signs, exponents and the names of rate parameters are read too, for earlier versions.

use rustc_hash::FxHashMap;

use crate::base::{Name, Result, Span, error};
use crate::formats::foreign;
use crate::formats::syntax::{self, Dialect, Token, Tokens};
use crate::net::{Expr, Formula, Symbol};

pub(super) struct Place {
    pub name: Name,
    /// 0 is no limit.
    pub capacity: Formula,
}

/// What a formula can refer to.
#[derive(Default)]
pub(super) struct Context {
    pub places: Vec<Place>,
    /// The one kind of token that is in use, if the file names it.
    pub token: Option<String>,
    by_id: FxHashMap<String, usize>,
    by_lowercase_name: FxHashMap<String, usize>,
}

impl Context {
    pub fn add_place(&mut self, id: &str, place: Place) {
        let index = self.places.len();
        self.by_id.insert(id.into(), index);
        self.by_lowercase_name
            .insert(place.name.to_lowercase(), index);
        self.places.push(place);
    }

    pub fn parse(&self, text: &str, span: &Span) -> Result<Formula> {
        foreign::parse(text, span, &mut &*self)
    }

    /// Version 5 finds a place by its id, and version 4 by its name in any letter case.
    fn place(&self, text: &str, span: &Span) -> Result<&Place> {
        let text = text.trim();
        let by_name = || self.by_lowercase_name.get(&text.to_lowercase());
        match self.by_id.get(text).or_else(by_name) {
            Some(&index) => Ok(&self.places[index]),
            None => Err(error!(Model, "there is no place `{text}`").at(span)),
        }
    }

    /// `#(P)` or `#(P, Token)`, from what stands in the brackets.
    fn tokens(&self, arguments: &str, span: &Span) -> Result<Expr<Symbol>> {
        let (place, token) = match arguments.split_once(',') {
            Some((place, token)) => (place, Some(token.trim())),
            None => (arguments, None),
        };
        let place = self.place(place, span)?;
        Ok(match (token, &self.token) {
            (Some(token), Some(in_use)) if !token.eq_ignore_ascii_case(in_use) => Expr::number(0.0),
            _ => Formula::tokens(place.name.clone()).expr,
        })
    }
}

impl Dialect for &Context {
    type Leaf = Symbol;

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let span = tokens.span();
        if tokens.eat("#") {
            if tokens.at("(") {
                return self.tokens(tokens.raw_brackets()?, &span);
            }
            return self.tokens(&tokens.name("a place")?, &span);
        }
        let is_call =
            matches!(tokens.peek(), Token::Word(_)) && tokens.peek_second() == Token::Symbol("(");
        if !is_call {
            return Ok(Formula::value(tokens.name("a number, a name or `(`")?).expr);
        }
        if tokens.eat_word("cap") {
            let place = self.place(tokens.raw_brackets()?, &span)?;
            return Ok(place.capacity.expr.clone());
        }
        syntax::function(tokens, self)
    }
}
