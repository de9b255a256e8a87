//! A cursor over tokens, and the errors that a parser raises at it.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{Token, blank_length, first_token};
use crate::base::{Error, Name, Result, Source, Span, error};

/// The deepest nesting of brackets and signs.
const MAX_DEPTH: usize = 200;

#[derive(Clone)]
pub(in crate::formats) struct Tokens<'a> {
    text: &'a str,
    /// The file that the text is; or else the one place in a file to which all of it is put down.
    origin: std::result::Result<&'a Arc<Source>, Span>,
    token: Token<'a>,
    range: Range<usize>,
    previous_end: usize,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self::start(&source.text, Ok(source))
    }

    /// Text that was taken out of a file, such as an attribute's value. Errors point at `span`.
    pub fn embedded(text: &'a str, span: Span) -> Self {
        Self::start(text, Err(span))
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
        let (start, mut depth) = (self.range.start, 0);
        let closes = |c: char| {
            (
                depth += i32::from(c == '(') - i32::from(c == ')'),
                depth == 0,
            )
                .1
        };
        let length = self
            .at("(")
            .then(|| self.text[start..].find(closes))
            .flatten()
            .ok_or_else(|| self.unexpected("a pair of brackets"))?;
        (self.token, self.range) = (Token::Symbol(")"), start + length..start + length + 1);
        self.advance();
        Ok(&self.text[start + 1..start + length])
    }

    fn start(text: &'a str, origin: std::result::Result<&'a Arc<Source>, Span>) -> Self {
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
        let goes_on = matches!(passed, Token::Symbol(symbol) if !matches!(symbol, ")" | "]" | "}" | "{" | "->" | ";"));
        self.previous_end = self.range.end;
        loop {
            let start = self.range.end + blank_length(&self.text[self.range.end..]);
            let (token, length) = first_token(&self.text[start..]);
            (self.token, self.range) = (token, start..start + length);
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

    pub fn eat(&mut self, symbol: &str) -> bool {
        self.at(symbol) && self.advance() != Token::End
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
        self.at_word(keyword) && self.advance() != Token::End
    }

    /// One of some keywords, as the value that goes with it.
    pub fn choice<T: Copy>(&mut self, options: &[(&str, T)]) -> Result<T> {
        if let Some(option) = options.iter().find(|option| self.eat_word(option.0)) {
            return Ok(option.1);
        }
        let words = options.iter().map(|option| option.0);
        let quoted: Vec<String> = words.clone().map(|word| format!("`{word}`")).collect();
        let error = self.unexpected(&match &quoted[..] {
            [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
            only => only.concat(),
        });
        Err(if let Token::Word(word) = self.token {
            error.suggesting(word, words)
        } else {
            error
        })
    }

    pub fn keyword<'k>(&mut self, keywords: &[&'k str]) -> Result<&'k str> {
        match keywords.iter().find(|keyword| self.eat_word(keyword)) {
            Some(keyword) => Ok(keyword),
            None => self.choice(
                &keywords
                    .iter()
                    .map(|&word| (word, word))
                    .collect::<Vec<_>>(),
            ),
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
        self.origin
            .as_ref()
            .map_or_else(Span::clone, |source| source.span(range))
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
        let (before, after) = (
            self.text.get(..comma)?,
            self.text.get(comma..)?.strip_prefix(',')?,
        );
        let is_digit = |c: char| c.is_ascii_digit();
        let (start, digits) = (
            before.trim_end_matches(is_digit).len(),
            after.len() - after.trim_start_matches(is_digit).len(),
        );
        let written = &self.text[start..comma + 1 + digits];
        (start < comma
            && digits > 0
            && !before[..start].ends_with(|c: char| c.is_alphabetic() || c == '_'))
        .then(|| {
            error!(
                Syntax,
                "`{written}` has a decimal comma or a thousands separator"
            )
            .at(&self.span_of(start..start + written.len()))
            .with_help(format!(
                "write `{}` or `{}`, whichever is meant",
                written.replace(',', "."),
                written.replace(',', "")
            ))
        })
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
            _ => format!(
                "`{}`",
                self.text[self.range.clone()]
                    .chars()
                    .take(60)
                    .collect::<String>()
            ),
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

/// Only `\"` and `\\` are escapes, so that a Windows path can be written as it is.
fn unescape(text: &str) -> String {
    text.split("\\\\")
        .map(|part| part.replace("\\\"", "\""))
        .collect::<Vec<_>>()
        .join("\\")
}
