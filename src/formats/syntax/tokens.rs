//! A cursor over tokens, and the errors that a parser raises at it.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{Token, blank_length, first_token};
use crate::base::{Error, Name, Result, Source, Span, error};

/// The deepest nesting of brackets and signs. The parser recurses, and must not run out of stack.
const MAX_DEPTH: usize = 200;

/// The most characters of an unexpected token that an error quotes.
const MAX_QUOTED: usize = 60;

/// A line that ends in any other symbol goes on in the next.
const ENDS_LINE: [&str; 6] = [")", "]", "}", "{", "->", ";"];

/// Where errors in the text point.
#[derive(Clone)]
enum Origin<'a> {
    /// The text is this file.
    File(&'a Arc<Source>),
    /// The text was taken out of a file, and all of it is put down to this place there.
    Embedded(Span),
}

#[derive(Clone)]
pub(in crate::formats) struct Tokens<'a> {
    text: &'a str,
    origin: Origin<'a>,
    /// The current token, and where it is.
    token: Token<'a>,
    range: Range<usize>,
    previous_end: usize,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self::start(&source.text, Origin::File(source))
    }

    /// Text that was taken out of a file, such as an attribute's value. Errors point at `span`.
    pub fn embedded(text: &'a str, span: Span) -> Self {
        Self::start(text, Origin::Embedded(span))
    }

    /// For text that is parsed in the middle of other text, and shares its stack.
    pub fn nested_by(self, depth: usize) -> Self {
        Self {
            depth: depth.min(MAX_DEPTH - 1),
            ..self
        }
    }

    /// The text between this `(` and its match, as it stands.
    pub fn raw_brackets(&mut self) -> Result<&'a str> {
        let start = self.range.start;
        let Some(length) = offset_of_closing_bracket(&self.text[start..]) else {
            return Err(self.unexpected("a pair of brackets"));
        };
        let end = start + length;
        self.token = Token::Symbol(")");
        self.range = end..end + 1;
        self.advance();
        Ok(&self.text[start + 1..end])
    }

    fn start(text: &'a str, origin: Origin<'a>) -> Self {
        let mut tokens = Self {
            text,
            origin,
            token: Token::Newline,
            range: 0..0,
            previous_end: 0,
            depth: 0,
        };
        tokens.advance();
        tokens
    }

    pub fn peek(&self) -> Token<'a> {
        self.token
    }

    /// Moves on, and returns the token passed. A line that ends in a comma or an operator goes on in the next.
    pub fn advance(&mut self) -> Token<'a> {
        let passed = self.token;
        let goes_on = matches!(passed, Token::Symbol(symbol) if !ENDS_LINE.contains(&symbol));
        self.previous_end = self.range.end;
        loop {
            let start = self.range.end + blank_length(&self.text[self.range.end..]);
            let (token, length) = first_token(&self.text[start..]);
            self.token = token;
            self.range = start..start + length;
            if token != Token::Newline || !goes_on {
                return passed;
            }
        }
    }

    /// The token after this one.
    pub fn peek_second(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.advance();
        ahead.token
    }

    pub fn skip_newlines(&mut self) {
        while self.token == Token::Newline {
            self.advance();
        }
    }

    pub fn at(&self, symbol: &str) -> bool {
        matches!(self.token, Token::Symbol(found) if found == symbol)
    }

    /// Passes the symbol if it stands here, and says whether it did.
    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_here = self.at(symbol);
        if is_here {
            self.advance();
        }
        is_here
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{symbol}`")))
        }
    }

    /// Keywords may be in any letter case.
    pub fn at_word(&self, keyword: &str) -> bool {
        matches!(self.token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub fn eat_word(&mut self, keyword: &str) -> bool {
        let is_here = self.at_word(keyword);
        if is_here {
            self.advance();
        }
        is_here
    }

    /// One of some keywords, as the value that goes with it.
    pub fn choice<T: Copy>(&mut self, options: &[(&str, T)]) -> Result<T> {
        for &(word, value) in options {
            if self.eat_word(word) {
                return Ok(value);
            }
        }
        Err(self.none_of(options.iter().map(|&(word, _)| word)))
    }

    /// One of some keywords, as it is spelt among them.
    pub fn keyword<'k>(&mut self, keywords: &[&'k str]) -> Result<&'k str> {
        for keyword in keywords {
            if self.eat_word(keyword) {
                return Ok(keyword);
            }
        }
        Err(self.none_of(keywords.iter().copied()))
    }

    /// The error for finding this token where one of `keywords` should be.
    fn none_of<'k>(&self, keywords: impl Iterator<Item = &'k str> + Clone) -> Error {
        let quoted: Vec<String> = keywords.clone().map(|word| format!("`{word}`")).collect();
        let expected = match &quoted[..] {
            [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
            only => only.concat(),
        };
        let error = self.unexpected(&expected);
        match self.token {
            Token::Word(word) => error.suggesting(word, keywords),
            _ => error,
        }
    }

    /// A word, or anything in quotes. `what` says what it should name.
    pub fn name(&mut self, what: &str) -> Result<Name> {
        let name = match self.token {
            Token::Word(word) => Name::new(word, self.span()),
            Token::Quoted(text) => Name::new(&unescape(text), self.span()),
            _ => return Err(self.unexpected(what)),
        };
        self.advance();
        Ok(name)
    }

    /// Whether this token is all digits, and so an integer in a language that has them.
    pub fn is_at_digits(&self) -> bool {
        self.text[self.range.clone()]
            .bytes()
            .all(|byte| byte.is_ascii_digit())
    }

    pub fn is_followed_by_space(&self) -> bool {
        self.text[self.range.end..].starts_with(' ')
    }

    pub fn position(&self) -> usize {
        self.range.start
    }

    pub fn span(&self) -> Span {
        self.span_of(self.range.clone())
    }

    /// From `start` to the end of the last token passed.
    pub fn span_from(&self, start: usize) -> Span {
        self.span_of(start..self.previous_end.max(start))
    }

    fn span_of(&self, range: Range<usize>) -> Span {
        match &self.origin {
            Origin::File(source) => source.span(range),
            Origin::Embedded(span) => span.clone(),
        }
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(error!(
                Syntax,
                "this is nested deeper than the limit of {MAX_DEPTH} levels"
            )
            .at(&self.span()));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// If this token is a comma between two digits, the number that it may be part of.
    pub fn decimal_comma(&self) -> Option<Error> {
        self.decimal_comma_at(self.range.start)
    }

    fn decimal_comma_at(&self, comma: usize) -> Option<Error> {
        let before = self.text.get(..comma)?;
        let after = self.text.get(comma..)?.strip_prefix(',')?;
        let is_digit = |c: char| c.is_ascii_digit();
        let start = before.trim_end_matches(is_digit).len();
        let end = self.text.len() - after.trim_start_matches(is_digit).len();
        let is_between_digits = start < comma && end > comma + 1;
        let ends_name = before[..start].ends_with(|c: char| c.is_alphabetic() || c == '_');
        if !is_between_digits || ends_name {
            return None;
        }
        let written = &self.text[start..end];
        let help = format!(
            "write `{}` or `{}`, whichever is meant",
            written.replace(',', "."),
            written.replace(',', "")
        );
        let error = error!(
            Syntax,
            "`{written}` has a decimal comma or a thousands separator"
        );
        Some(error.at(&self.span_of(start..end)).with_help(help))
    }

    /// The error for finding this token where `expected` should be.
    pub fn unexpected(&self, expected: &str) -> Error {
        if let Some(error) = self
            .decimal_comma()
            .or_else(|| self.decimal_comma_at(self.range.start.checked_sub(1)?))
        {
            return error;
        }
        let found = match self.token {
            Token::Invalid(why) => return error!(Syntax, "{why}").at(&self.span()),
            Token::Newline => "the end of the line".into(),
            Token::End => "the end of the text".into(),
            _ => format!("`{:.MAX_QUOTED$}`", &self.text[self.range.clone()]),
        };
        let is_end = matches!(self.token, Token::Newline | Token::End);
        let span = if is_end {
            self.span_of(self.previous_end..self.previous_end)
        } else {
            self.span()
        };
        let error = error!(Syntax, "expected {expected}, but found {found}").at(&span);
        match self.token {
            Token::Symbol("=") => error.with_help("a comparison is written `==`"),
            Token::Symbol("&" | "|") => error.with_help("conditions are joined by `&&` and `||`"),
            Token::Symbol("#") => error.with_help("a comment starts with `//`"),
            _ => error,
        }
    }
}

/// Where the `(` with which `text` begins is closed.
fn offset_of_closing_bracket(text: &str) -> Option<usize> {
    if !text.starts_with('(') {
        return None;
    }
    let mut depth = 0usize;
    for (offset, c) in text.char_indices() {
        match c {
            '(' => depth += 1,
            ')' if depth == 1 => return Some(offset),
            ')' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Only `\"` and `\\` are escapes, so that a Windows path can be written as it is.
fn unescape(text: &str) -> String {
    text.split("\\\\")
        .map(|part| part.replace("\\\"", "\""))
        .collect::<Vec<_>>()
        .join("\\")
}
