//! The grammar of GreatSPN's expressions and measures, by recursive descent.
//!
//! It joins the editor's grammar (`ExprLang.g4`) and the solver's (`newparser.lyy` of DSPN-Tool). From the
//! loosest to the tightest: `<->`, `->`, `||`, `&&`, `!`, comparisons, `+ -`, `* /`. All group from the left.

use rustc_hash::FxHashSet;

use super::term::Term;
use crate::base::{Name, Result, error};
use crate::formats::drawing::unsupported;
use crate::formats::syntax::{Token, Tokens};
use crate::net::{Expr, Formula, Operator, Symbol};

/// Some functions repeat an argument when they are written out, which nesting could make huge.
const MAX_SIZE: usize = 100_000;

/// The largest count that `Factorial` and `Binomial` are written out for.
const MAX_FACTORS: f64 = 20.0;

/// Functions that read files or call compiled code.
const EXTERNAL: [&str; 5] = ["Call", "FromList", "FromTable", "FromTimeTable", "FBA"];

/// What GreatSPN has and petribound lacks.
const LACKING: [&str; 8] = ["Sin", "Cos", "Tan", "Asin", "Acos", "Atan", "Card", "CN"];

/// How much a unary minus takes in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Minus {
    /// The whole sum after it, as in the editor: `-a + b` is `-(a + b)`.
    Loose,
    /// One factor, as in the solvers.
    Tight,
}

pub(super) struct Parser<'a> {
    /// The names of the integer parameters.
    integers: &'a FxHashSet<String>,
    minus: Minus,
    /// Whether `P{…}`, `E{…}` and `X{…}` may stand here.
    allows_measures: bool,
    /// Where the slash is that starts the condition of the `E{…}` being read.
    condition_slash: Option<usize>,
    /// Whether a measure keeps the remainder of a count of tokens; see [`Term::keeps_remainder`].
    pub keeps_remainder: bool,
    /// Whether a `Binomial` may meet the cases in which GreatSPN's is not the usual one.
    pub has_odd_binomial: bool,
}

impl<'a> Parser<'a> {
    pub fn new(integers: &'a FxHashSet<String>, minus: Minus, allows_measures: bool) -> Self {
        Self {
            integers,
            minus,
            allows_measures,
            condition_slash: None,
            keeps_remainder: false,
            has_odd_binomial: false,
        }
    }

    pub fn expression(&mut self, tokens: &mut Tokens) -> Result<Term> {
        tokens.nested(|tokens| self.equivalence(tokens))
    }

    fn equivalence(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let mut left = self.implication(tokens)?;
        while is_at_equivalence(tokens) {
            tokens.advance();
            tokens.advance();
            let right = self.implication(tokens)?;
            left = left.with(Operator::Eq, right);
        }
        Ok(left)
    }

    fn implication(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let mut left = self.disjunction(tokens)?;
        while tokens.eat("->") {
            left = left
                .apply(Operator::Not, [])
                .with(Operator::Or, self.disjunction(tokens)?);
        }
        Ok(left)
    }

    fn disjunction(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let mut left = self.conjunction(tokens)?;
        while tokens.eat("||") || tokens.eat("|") || tokens.eat_word("or") {
            left = left.with(Operator::Or, self.conjunction(tokens)?);
        }
        Ok(left)
    }

    fn conjunction(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let mut left = self.negation(tokens)?;
        while tokens.eat("&&") || tokens.eat("&") || tokens.eat_word("and") {
            left = left.with(Operator::And, self.negation(tokens)?);
        }
        Ok(left)
    }

    fn negation(&mut self, tokens: &mut Tokens) -> Result<Term> {
        if !is_negation(tokens.peek()) {
            return self.comparison(tokens);
        }
        tokens.advance();
        let denied = tokens.nested(|tokens| self.negation(tokens))?;
        Ok(denied.apply(Operator::Not, []))
    }

    fn comparison(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let left = self.sum(tokens)?;
        match comparator(tokens.peek()) {
            Some(operator) if !is_at_equivalence(tokens) => {
                tokens.advance();
                Ok(left.compare(operator, self.sum(tokens)?))
            }
            _ => Ok(left),
        }
    }

    /// It counts as a level of nesting, since a bracket costs this parser many frames of the stack.
    fn sum(&mut self, tokens: &mut Tokens) -> Result<Term> {
        tokens.nested(|tokens| self.summands(tokens))
    }

    fn summands(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let mut left = self.signed_product(tokens)?;
        loop {
            let operator = match tokens.peek() {
                Token::Symbol("+") => Operator::Add,
                Token::Symbol("-") => Operator::Sub,
                _ => return Ok(left),
            };
            tokens.advance();
            left = left.with(operator, self.signed_product(tokens)?);
        }
    }

    /// `-a * b` has one value under both kinds of minus. This gives it one form too, so that
    /// the two readings of a formula can be compared.
    fn signed_product(&mut self, tokens: &mut Tokens) -> Result<Term> {
        if self.minus == Minus::Tight && tokens.eat("-") {
            let product = tokens.nested(|tokens| self.signed_product(tokens))?;
            return Ok(product.apply(Operator::Neg, []));
        }
        let mut left = self.factor(tokens)?;
        loop {
            if tokens.eat("*") {
                left = left.with(Operator::Mul, self.factor(tokens)?);
            } else if self.condition_slash != Some(tokens.position()) && tokens.eat("/") {
                left = within_size(left.divided_by(self.factor(tokens)?), tokens)?;
            } else {
                return Ok(left);
            }
        }
    }

    fn factor(&mut self, tokens: &mut Tokens) -> Result<Term> {
        if tokens.eat("-") {
            let operand = tokens.nested(|tokens| match self.minus {
                Minus::Loose => self.sum(tokens),
                Minus::Tight => self.factor(tokens),
            })?;
            return Ok(operand.apply(Operator::Neg, []));
        }
        tokens.eat("+");
        let operand = tokens.nested(|tokens| self.operand(tokens))?;
        // A measure's coefficient stands before it with no sign of multiplication.
        if self.allows_measures && is_at_measure(tokens) {
            return Ok(operand.with(Operator::Mul, self.measure(tokens)?));
        }
        Ok(operand)
    }

    fn operand(&mut self, tokens: &mut Tokens) -> Result<Term> {
        if tokens.eat("#") {
            return Ok(Term::tokens(Formula::tokens(tokens.name("a place")?).expr));
        }
        if tokens.eat("(") {
            let inner = self.expression(tokens)?;
            tokens.expect(")")?;
            return Ok(inner);
        }
        if self.allows_measures && is_at_measure(tokens) {
            return self.measure(tokens);
        }
        let constant = match (tokens.peek(), tokens.peek_second()) {
            (Token::Word("when" | "ever"), _) => return self.cases(tokens),
            (Token::Word(_), Token::Symbol("[" | "(")) => return self.call(tokens),
            (Token::Word("True" | "true"), _) => Term::number(1),
            (Token::Word("False" | "false"), _) => Term::number(0),
            (Token::Number(value), _) if tokens.is_at_digits() => Term::number(value),
            (Token::Number(value), _) => Term::real(Expr::number(value)),
            _ => return self.parameter(tokens),
        };
        tokens.advance();
        Ok(constant)
    }

    fn parameter(&self, tokens: &mut Tokens) -> Result<Term> {
        let name = tokens.name("a number, a name or `(`")?;
        let is_integer = self.integers.contains(&*name);
        let value = Formula::value(name).expr;
        Ok(if is_integer {
            Term::integer(value)
        } else {
            Term::real(value)
        })
    }

    /// `when c : a; ever b;`, with any number of `when`.
    fn cases(&mut self, tokens: &mut Tokens) -> Result<Term> {
        if tokens.keyword(&["when", "ever"])? == "ever" {
            let last = self.sum(tokens)?;
            tokens.eat(";");
            return Ok(last);
        }
        let condition = self.expression(tokens)?;
        tokens.expect(":")?;
        let then = self.sum(tokens)?;
        tokens.eat(";");
        let otherwise = tokens.nested(|tokens| self.cases(tokens))?;
        Ok(condition.apply(Operator::If, [then, otherwise]))
    }

    /// The arguments between the brackets that open here.
    pub fn arguments(&mut self, tokens: &mut Tokens) -> Result<Vec<Term>> {
        let closing = if tokens.eat("(") {
            ")"
        } else {
            tokens.expect("[")?;
            "]"
        };
        let mut arguments = vec![self.expression(tokens)?];
        while tokens.eat(",") {
            arguments.push(self.expression(tokens)?);
        }
        tokens.expect(closing)?;
        Ok(arguments)
    }

    fn call(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let name = tokens.name("a function")?;
        if EXTERNAL.contains(&&*name) {
            return Err(unsupported(
                &format!("the external function `{name}` is"),
                &name.span,
            ));
        }
        if LACKING.contains(&&*name) {
            return Err(unsupported(
                &format!("the function `{name}` is"),
                &name.span,
            ));
        }
        let arguments = self.arguments(tokens)?;
        within_size(self.function(&name, arguments)?, tokens)
    }

    /// The value of a function, which has at least one argument.
    fn function(&mut self, name: &Name, mut others: Vec<Term>) -> Result<Term> {
        use Operator::*;
        let count = |term: &Term| match term.constant() {
            Some(count) if (0.0..=MAX_FACTORS).contains(&count) => Ok(count as u32),
            _ => Err(unsupported(
                &format!("`{name}` with a count other than a number from 0 to {MAX_FACTORS} is"),
                &name.span,
            )),
        };
        let first = others.remove(0);
        let value = match (name.to_lowercase().as_str(), &others[..]) {
            ("abs", []) => first.apply(Abs, []),
            ("floor", []) => first.rounded(Floor),
            ("ceil", []) => first.rounded(Ceil),
            ("round", []) => first
                .with(Add, Term::real(Expr::number(0.5)))
                .rounded(Floor),
            ("sqrt", []) => first.among_reals().apply(Sqrt, []),
            ("exp", []) => first.among_reals().apply(Exp, []),
            ("log", []) => first.among_reals().apply(Ln, []),
            ("log", [base]) => first
                .among_reals()
                .apply(Ln, [])
                .with(Div, base.clone().apply(Ln, [])),
            ("factorial", []) => Term::number((1..=count(&first)?).map(f64::from).product::<f64>()),
            ("min", [_]) => first.apply(Min, others),
            ("max", [_]) => first.apply(Max, others),
            ("pow", [exponent]) => first.power(exponent.clone()),
            ("mod", [divisor]) => first.modulo(divisor.clone()),
            ("fract", [divisor]) => first.divided_by(divisor.clone()),
            ("binomial", [k]) => {
                let k = count(k)?;
                self.has_odd_binomial |=
                    k == 0 || first.constant().is_none_or(|n| n.trunc() == f64::from(k));
                first.binomial(k)
            }
            ("if", [_, _]) => first.apply(If, others),
            _ => {
                let count = others.len() + 1;
                return Err(error!(
                    Syntax,
                    "GreatSPN has no function `{name}` of {count} arguments"
                )
                .at(&name.span)
                .with_help("a decimal comma counts as a separator: write 0.5, not 0,5"));
            }
        };
        Ok(value)
    }

    /// `P{condition}`, `E{integer}`, `E{integer / condition}` or `X{transition}`.
    fn measure(&mut self, tokens: &mut Tokens) -> Result<Term> {
        let kind = tokens.keyword(&["P", "E", "X"])?;
        tokens.expect("{")?;
        self.allows_measures = false;
        let symbol = match kind {
            "P" => {
                let condition = self.expression(tokens)?;
                Symbol::Probability(self.measured(condition, tokens))
            }
            "E" => Symbol::Expectation(self.reward(tokens)?),
            _ => Symbol::Throughput(tokens.name("a transition")?),
        };
        if kind == "X" && tokens.eat("/") && self.expression(tokens)?.constant() != Some(1.0) {
            return Err(error!(
                Unsupported,
                "a throughput under a condition is not supported"
            )
            .at(&tokens.span()));
        }
        self.allows_measures = true;
        tokens.expect("}")?;
        Ok(Term::real(Expr::leaf(symbol)))
    }

    /// Where its condition fails, the value counts as 0. The mean is not divided by the condition's probability.
    fn reward(&mut self, tokens: &mut Tokens) -> Result<Box<Formula>> {
        self.condition_slash = condition_slash(tokens.clone());
        let mut value = self.expression(tokens)?.among_integers();
        if tokens.eat("/") {
            value = self
                .expression(tokens)?
                .apply(Operator::If, [value, Term::number(0)]);
        }
        Ok(self.measured(value, tokens))
    }

    fn measured(&mut self, term: Term, tokens: &Tokens) -> Box<Formula> {
        self.keeps_remainder |= term.keeps_remainder;
        Box::new(Formula {
            expr: term.into_real(),
            span: tokens.span(),
        })
    }
}

fn comparator(token: Token) -> Option<Operator> {
    match token {
        Token::Symbol("==" | "=") => Some(Operator::Eq),
        Token::Symbol("!=") => Some(Operator::Ne),
        Token::Symbol("<") => Some(Operator::Lt),
        Token::Symbol("<=") => Some(Operator::Le),
        Token::Symbol(">") => Some(Operator::Gt),
        Token::Symbol(">=") => Some(Operator::Ge),
        _ => None,
    }
}

fn is_negation(token: Token) -> bool {
    matches!(token, Token::Symbol("!") | Token::Word("not" | "NOT"))
}

fn is_at_equivalence(tokens: &Tokens) -> bool {
    tokens.at("<") && tokens.peek_second() == Token::Symbol("->")
}

fn is_at_measure(tokens: &Tokens) -> bool {
    matches!(tokens.peek(), Token::Word(_)) && tokens.peek_second() == Token::Symbol("{")
}

/// Inside `E{…}`, the position of the slash that starts a condition: the last one outside brackets
/// before the first sign of a truth value. The conditions of `If` and `when` are no such sign.
fn condition_slash(mut tokens: Tokens) -> Option<usize> {
    let mut slash = None;
    let mut round_depth = 0;
    let mut hidden_depth = 0;
    loop {
        let token = tokens.peek();
        let is_logical = comparator(token).is_some()
            || is_negation(token)
            || matches!(token, Token::Word("True" | "true" | "False" | "false"));
        match token {
            Token::Symbol("}") | Token::End => return None,
            Token::Symbol("(") => round_depth += 1,
            Token::Symbol(")") => round_depth -= 1,
            Token::Symbol("[") | Token::Word("when") => hidden_depth += 1,
            Token::Symbol("]" | ":") => hidden_depth -= 1,
            _ if hidden_depth > 0 => {}
            Token::Symbol("/") if round_depth == 0 => slash = Some(tokens.position()),
            _ if is_logical => return slash,
            _ => {}
        }
        tokens.advance();
    }
}

fn within_size(term: Term, tokens: &Tokens) -> Result<Term> {
    if term.size() > MAX_SIZE {
        return Err(error!(
            Unsupported,
            "written out, this has more than the limit of {MAX_SIZE} parts"
        )
        .at(&tokens.span()));
    }
    Ok(term)
}
