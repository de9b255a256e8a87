//! The lines of a SHARPE file, and their words.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::base::{Name, Source, Span};

/// A line, or a part of one.
#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub text: String,
    pub span: Span,
}

/// The lines that are neither blank nor comments. One that ends in `\` is joined to the next.
pub(super) fn lines(source: &Arc<Source>) -> VecDeque<Line> {
    let mut lines = VecDeque::<Line>::new();
    let mut goes_on = false;
    for (text, span) in source.lines() {
        if text.is_empty() || (text.starts_with('*') && !goes_on) {
            continue;
        }
        let content = text.trim_end_matches('\\').trim_end();
        match lines.back_mut() {
            Some(line) if goes_on => {
                line.text.push(' ');
                line.text.push_str(content);
            }
            _ => lines.push_back(Line {
                text: content.into(),
                span,
            }),
        }
        goes_on = text.ends_with('\\');
    }
    lines
}

/// How a character changes the depth of brackets.
fn nesting(c: char) -> i32 {
    i32::from(c == '(') - i32::from(c == ')')
}

impl Line {
    pub fn part(&self, text: &str) -> Self {
        Self {
            text: text.trim().into(),
            span: self.span.clone(),
        }
    }

    /// The first word.
    pub fn word(&self) -> &str {
        self.text
            .split(|c: char| c.is_whitespace() || c == '(')
            .next()
            .unwrap_or_default()
    }

    pub fn keyword(&self) -> String {
        self.word().to_lowercase()
    }

    pub fn name(&self) -> Name {
        Name::new(self.word(), self.span.clone())
    }

    /// All but the first word.
    pub fn rest(&self) -> Self {
        self.part(&self.text[self.word().len()..])
    }

    /// The parts between separators that are outside brackets. A space stands for any blank.
    pub fn split(&self, separator: char) -> Vec<Self> {
        let mut depth = 0;
        let separates = |c: char| {
            depth += nesting(c);
            depth == 0 && (c == separator || separator == ' ' && c.is_whitespace())
        };
        self.text
            .split(separates)
            .map(|part| self.part(part))
            .filter(|part| separator != ' ' || !part.text.is_empty())
            .collect()
    }

    /// The arguments between commas, of which an empty text has none.
    pub fn arguments(&self) -> Vec<Self> {
        if self.text.is_empty() {
            Vec::new()
        } else {
            self.split(',')
        }
    }

    /// What is inside the brackets with which the line begins, and what follows them.
    pub fn bracketed(&self) -> Option<(Self, Self)> {
        if !self.text.starts_with('(') {
            return None;
        }
        let mut depth = 0;
        let end = self.text.find(|c| {
            depth += nesting(c);
            depth == 0
        })?;
        Some((
            self.part(&self.text[1..end]),
            self.part(&self.text[end + 1..]),
        ))
    }

    /// `name(a, b) rest`, where the brackets are optional.
    pub fn signature(&self) -> (String, Vec<String>, Self) {
        let after_name = self.rest();
        let (params, rest) = after_name
            .bracketed()
            .unwrap_or((Self::default(), after_name));
        let params = params.split(',').into_iter().map(|param| param.text);
        (
            self.word().into(),
            params.filter(|param| !param.is_empty()).collect(),
            rest,
        )
    }

    pub fn is_end(&self) -> bool {
        self.text.eq_ignore_ascii_case("end")
    }

    /// Whether it is `loop NAME, FROM, TO`, and not an arc or a binding of something called `loop`.
    pub fn is_loop(&self) -> bool {
        self.keyword() == "loop" && self.split(',').len() > 2
    }
}
