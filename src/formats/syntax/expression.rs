//! Parsing expressions by precedence climbing. A [`Dialect`] states its operators and reads its own operands.

use super::{Token, Tokens};
use crate::base::{Result, error};
use crate::net::{Expr, Operator};

/// The operators of a language, and how tightly each binds: the higher, the tighter.
pub(in crate::formats) struct Operators {
    /// Each infix operator, with its spelling and how tightly it binds.
    pub infix: &'static [(&'static str, Operator, u8)],
    /// The operand of a unary minus takes in the infix operators that bind at least this tightly.
    pub minus: u8,
    /// The same for the operand of `!`.
    pub not: u8,
    /// Whether `a ^ b ^ c` is `a ^ (b ^ c)`. Every other operator groups from the left.
    pub power_groups_from_right: bool,
}

impl Operators {
    /// Those of mathematics and of the `.pn` language, in which `-2 ^ 2` is -4.
    pub const USUAL: Self = Self {
        infix: &INFIX,
        minus: SIGN,
        // `!#up == 0` reads as the denial of the comparison, which is the only use that it has.
        not: COMPARISON,
        power_groups_from_right: true,
    };
}

/// The rules of one language of expressions.
pub(in crate::formats) trait Dialect {
    type Leaf;

    const OPERATORS: Operators = Operators::USUAL;

    /// A name, a call or whatever else can be an operand.
    fn atom(&mut self, tokens: &mut Tokens) -> Result<Expr<Self::Leaf>>;

    /// The usual spelling of an operator that the dialect spells otherwise.
    fn alias(&self, _token: Token) -> Option<&'static str> {
        None
    }
}

// How tightly operators bind: the higher, the tighter.
pub(super) const COMPARISON: u8 = 3;
const PRODUCT: u8 = 5;
pub(super) const SIGN: u8 = 6;

/// Each infix operator, with its spelling and how tightly it binds.
pub(super) const INFIX: [(&str, Operator, u8); 13] = [
    ("||", Operator::Or, 1),
    ("&&", Operator::And, 2),
    ("==", Operator::Eq, COMPARISON),
    ("!=", Operator::Ne, COMPARISON),
    ("<", Operator::Lt, COMPARISON),
    ("<=", Operator::Le, COMPARISON),
    (">", Operator::Gt, COMPARISON),
    (">=", Operator::Ge, COMPARISON),
    ("+", Operator::Add, 4),
    ("-", Operator::Sub, 4),
    ("*", Operator::Mul, PRODUCT),
    ("/", Operator::Div, PRODUCT),
    ("^", Operator::Pow, 7),
];

pub(super) const FUNCTIONS: [(&str, Operator); 9] = [
    ("min", Operator::Min),
    ("max", Operator::Max),
    ("floor", Operator::Floor),
    ("ceil", Operator::Ceil),
    ("abs", Operator::Abs),
    ("sqrt", Operator::Sqrt),
    ("exp", Operator::Exp),
    ("ln", Operator::Ln),
    ("if", Operator::If),
];

pub(in crate::formats) fn expression<D: Dialect>(
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Expr<D::Leaf>> {
    binding_at_least(0, tokens, dialect)
}

/// An expression with no `+` or looser operator outside brackets.
pub(in crate::formats) fn product<D: Dialect>(
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Expr<D::Leaf>> {
    binding_at_least(PRODUCT, tokens, dialect)
}

/// An operand, with its sign and its power.
pub(in crate::formats) fn signed<D: Dialect>(
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Expr<D::Leaf>> {
    binding_at_least(D::OPERATORS.minus, tokens, dialect)
}

pub(in crate::formats) fn is_function(name: &str) -> bool {
    FUNCTIONS.iter().any(|function| function.0 == name)
}

fn symbol<D: Dialect>(tokens: &Tokens, dialect: &D) -> Option<&'static str> {
    match tokens.peek() {
        token @ Token::Symbol(symbol) => dialect.alias(token).or(Some(symbol)),
        token => dialect.alias(token),
    }
}

/// The infix operator that stands here, and how tightly it binds.
fn infix<D: Dialect>(tokens: &Tokens, dialect: &D) -> Option<(Operator, u8)> {
    let symbol = symbol(tokens, dialect)?;
    let &(_, operator, binding) = D::OPERATORS
        .infix
        .iter()
        .find(|(spelling, ..)| *spelling == symbol)?;
    Some((operator, binding))
}

/// An expression that ends before the first operator that binds less tightly than `least`.
fn binding_at_least<D: Dialect>(
    least: u8,
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Expr<D::Leaf>> {
    let mut left = tokens.nested(|tokens| operand(tokens, dialect))?;
    let mut previous = 0;
    while let Some((operator, binding)) = infix(tokens, dialect)
        && binding >= least
    {
        if binding == COMPARISON && previous == COMPARISON {
            return Err(error!(Syntax, "comparisons do not chain")
                .at(&tokens.span())
                .with_help("write `a < b && b < c`"));
        }
        tokens.advance();
        let on_right = if operator == Operator::Pow && D::OPERATORS.power_groups_from_right {
            binding
        } else {
            binding + 1
        };
        let right = tokens.nested(|tokens| binding_at_least(on_right, tokens, dialect))?;
        left = left.apply(operator, [right]);
        previous = binding;
    }
    Ok(left)
}

fn operand<D: Dialect>(tokens: &mut Tokens, dialect: &mut D) -> Result<Expr<D::Leaf>> {
    if let Token::Number(value) = tokens.peek() {
        tokens.advance();
        return Ok(Expr::number(value));
    }
    let Some(opening @ ("(" | "-" | "+" | "!")) = symbol(tokens, dialect) else {
        return dialect.atom(tokens);
    };
    tokens.advance();
    match opening {
        "(" => {
            let inner = expression(tokens, dialect)?;
            close(")", tokens)?;
            Ok(inner)
        }
        "-" => Ok(binding_at_least(D::OPERATORS.minus, tokens, dialect)?.apply(Operator::Neg, [])),
        "!" => Ok(binding_at_least(D::OPERATORS.not, tokens, dialect)?.apply(Operator::Not, [])),
        _ => binding_at_least(D::OPERATORS.minus, tokens, dialect),
    }
}

/// A closing bracket may stand on a later line.
fn close(bracket: &str, tokens: &mut Tokens) -> Result<()> {
    let mut ahead = tokens.clone();
    ahead.skip_newlines();
    if ahead.at(bracket) {
        *tokens = ahead;
    }
    tokens.expect(bracket)
}

/// Expressions between brackets, of whichever kind stands here.
pub(in crate::formats) fn arguments<D: Dialect>(
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Vec<Expr<D::Leaf>>> {
    let brackets = [("(", ")"), ("[", "]"), ("{", "}")]
        .into_iter()
        .find(|brackets| tokens.eat(brackets.0));
    let (_, closing) = brackets.ok_or_else(|| tokens.unexpected("`(`"))?;
    let mut arguments = vec![expression(tokens, dialect)?];
    let mut decimal_comma = None;
    let mut has_spaced_comma = false;
    while tokens.at(",") {
        decimal_comma = decimal_comma.or_else(|| tokens.decimal_comma());
        has_spaced_comma |= tokens.is_followed_by_space();
        tokens.advance();
        arguments.push(expression(tokens, dialect)?);
    }
    close(closing, tokens)?;
    // In `min(#a, 0,5)` the second comma is unlike the first, and so is probably a decimal one.
    match decimal_comma {
        Some(error) if has_spaced_comma => Err(error),
        _ => Ok(arguments),
    }
}

/// A call of a built-in function, whose name is the current token. `min` and `max` take any number of arguments.
pub(in crate::formats) fn function<D: Dialect>(
    tokens: &mut Tokens,
    dialect: &mut D,
) -> Result<Expr<D::Leaf>> {
    let name = tokens.name("a function")?;
    let Some(&(_, operator)) = FUNCTIONS
        .iter()
        .find(|function| function.0.eq_ignore_ascii_case(&name))
    else {
        let known = FUNCTIONS.map(|function| function.0);
        return Err(error!(Syntax, "unknown function `{name}`")
            .at(&name.span)
            .with_help(format!("the functions are {}", known.join(", ")))
            .suggesting(&name, known));
    };
    let mut arguments = arguments(tokens, dialect)?;
    let first = arguments.remove(0);
    match operator {
        Operator::Min | Operator::Max if !arguments.is_empty() => Ok(arguments
            .into_iter()
            .fold(first, |all, next| all.apply(operator, [next]))),
        _ if arguments.len() + 1 == operator.arity() => Ok(first.apply(operator, arguments)),
        _ => Err(error!(
            Syntax,
            "`{name}` takes {} arguments, not {}",
            operator.arity(),
            arguments.len() + 1
        )
        .at(&name.span)
        .with_help("a decimal comma counts as a separator: write 0.5, not 0,5")),
    }
}
