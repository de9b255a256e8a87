//! SHARPE's expressions.

use super::context::Context;
use super::line::Line;
use crate::base::{Name, Result, error};

use crate::formats::syntax::{self, Dialect, Operators, Token, Tokens, expression};
use crate::net::{Expr, Formula, Operator, Symbol};

/// The most operands and operators of an expression whose functions are written out.
const MAX_SIZE: usize = 1_000_000;

/// What stands before an operand.
#[derive(Clone, Copy, PartialEq)]
enum Prefix {
    None,
    Minus,
    Power,
}

impl Context<'_> {
    /// `nesting` is how much of the parser's depth the callers have used.
    pub fn parse(&mut self, line: &Line, nesting: usize) -> Result<Formula> {
        let text = line.text.replace("<>", "!=");
        let tokens = &mut Tokens::embedded(&text, line.span.clone()).nested_by(nesting);
        if text.contains('^') {
            self.check_powers(line, tokens.clone());
        }
        let expr = expression(tokens, self)?.simplified();
        if expr.size() > MAX_SIZE {
            return Err(error!(
                Limit,
                "this expression is too large once its functions are written out"
            )
            .at(&line.span));
        }
        if tokens.peek() != Token::End {
            return Err(tokens.unexpected("an operator"));
        }
        Ok(Formula {
            expr,
            span: line.span.clone(),
        })
    }

    /// Warns of `-a ^ b`, which seldom means what its author meant. Warns of `a ^ b ^ c` too, since how
    /// SHARPE groups it is not confirmed.
    fn check_powers(&mut self, line: &Line, mut tokens: Tokens) {
        let mut prefix = Prefix::None;
        let mut outside_brackets = Vec::new();
        let mut follows_operand = false;
        loop {
            let token = tokens.advance();
            let symbol = match token {
                Token::End | Token::Invalid(_) => return,
                Token::Symbol(symbol) => Some(symbol),
                _ => self.alias(token),
            };
            match symbol {
                None | Some("#") => {}
                Some("(") => outside_brackets.push(std::mem::replace(&mut prefix, Prefix::None)),
                Some(")") => prefix = outside_brackets.pop().unwrap_or(Prefix::None),
                Some("-") if !follows_operand && prefix == Prefix::None => prefix = Prefix::Minus,
                Some("-" | "+") if !follows_operand => {}
                Some("^") => {
                    if follows_operand && prefix == Prefix::Power {
                        self.warn(format!("in `{:.80}` `a^b^c` is read as `a^(b^c)`; SHARPE may group it otherwise, so add brackets", line.text));
                    }
                    if follows_operand && prefix == Prefix::Minus {
                        self.warn(format!(
                            "in `{:.80}` the minus binds tighter than `^`, as in SHARPE: `-a^b` is `(-a)^b`",
                            line.text
                        ));
                    }
                    prefix = Prefix::Power;
                }
                Some(_) => prefix = Prefix::None,
            }
            follows_operand = matches!(symbol, None | Some(")"));
        }
    }
}

impl Dialect for Context<'_> {
    type Leaf = Symbol;

    /// `-2 ^ 2` is 4.
    const OPERATORS: Operators = Operators {
        minus: u8::MAX,
        ..Operators::USUAL
    };

    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Symbol>> {
        let span = tokens.span();
        if tokens.eat("#") {
            let place = tokens.raw_brackets()?.trim();
            return Ok(Formula::tokens(Name::new(place, span)).expr);
        }
        // A lone `^` raises e.
        if tokens.eat("^") {
            let exponent = tokens.nested(|tokens| syntax::signed(tokens, self))?;
            return Ok(exponent.apply(Operator::Exp, []));
        }
        let (Token::Word(word), Token::Symbol("(")) = (tokens.peek(), tokens.peek_second()) else {
            return Ok(self.value(tokens.name("a number, a name or `(`")?)?.expr);
        };
        let is_own = self.has_function(word);
        if syntax::is_function(word) && !is_own {
            return syntax::function(tokens, self);
        }

        tokens.advance();
        let name = Line {
            text: word.into(),
            span,
        };
        let inside = name.part(tokens.raw_brackets()?);
        let value = if is_own {
            self.call(&name, &inside.arguments())?
        } else if word == "sum" {
            self.sum(&name, &inside.arguments())?
        } else {
            self.answer(&name, &inside)?.into()
        };
        Ok(value.expr)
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
