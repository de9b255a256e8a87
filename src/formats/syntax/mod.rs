//! Tokens and expressions, shared by every format that has formulas.

mod expression;
mod lexer;
mod print;
mod tokens;
mod typed;

pub(super) use expression::{
    Dialect, Operators, arguments, expression, function, is_function, product, signed,
};
pub(super) use lexer::{Token, is_plain_name};
pub(super) use print::{Notation, print};
pub(super) use tokens::Tokens;
pub(super) use typed::typed;
