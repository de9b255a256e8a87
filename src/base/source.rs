//! Positions in the text that a model came from.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use super::text::printable;

/// Decoded text, with `\n` line ends, and the name to show for it.
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            text: text.into(),
        })
    }

    /// Each line, trimmed, and where it is.
    pub fn lines(self: &Arc<Self>) -> impl Iterator<Item = (&str, Span)> {
        let mut line_start = 0;
        self.text.split('\n').map(move |line| {
            let indent = line.len() - line.trim_start().len();
            let start = line_start + indent;
            line_start += line.len() + 1;
            let trimmed = line.trim();
            (trimmed, self.span(start..start + trimmed.len()))
        })
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span {
            source: Some(self.clone()),
            start: range.start as u32,
            end: range.end as u32,
        }
    }
}

/// A position in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name, as it was given.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
}

/// A stretch of source text. What is built in code has the default span, which points nowhere.
#[derive(Clone, Default)]
pub(crate) struct Span {
    source: Option<Arc<Source>>,
    start: u32,
    end: u32,
}

/// How much of a long line is shown on each side of the caret.
const CONTEXT: usize = 100;

impl Span {
    pub fn is_known(&self) -> bool {
        self.source.is_some()
    }

    /// The text of the line before the span, and all that follows.
    fn split(&self) -> Option<(&str, &str)> {
        let (before, after) = self
            .source
            .as_ref()?
            .text
            .split_at_checked(self.start as usize)?;
        Some((before.rsplit('\n').next()?, after.split('\n').next()?))
    }

    pub fn text(&self) -> Option<&str> {
        self.source
            .as_ref()?
            .text
            .get(self.start as usize..self.end as usize)
    }

    pub fn location(&self) -> Option<Location> {
        let source = self.source.as_ref()?;
        let (before, _) = self.split()?;
        let line = source.text[..self.start as usize].matches('\n').count() + 1;
        Some(Location {
            file: source.name.clone(),
            line,
            column: before.chars().count() + 1,
        })
    }

    /// The file, the line and a caret under the span.
    pub fn excerpt(&self) -> Option<String> {
        let Location { file, line, column } = self.location()?;
        let (before, after) = self.split()?;
        let show = |text: String| printable(&text.replace('\t', "    "));
        let before = show(
            before
                .chars()
                .skip(column.saturating_sub(CONTEXT))
                .collect(),
        );
        let marked = after
            .get(..self.end.saturating_sub(self.start) as usize)
            .unwrap_or(after);
        let carets = "^".repeat(marked.width().clamp(1, CONTEXT));
        let after = show(after.chars().take(CONTEXT).collect());
        let gutter = " ".repeat(line.to_string().len());
        let indent = " ".repeat(before.width());
        let file = printable(&file);
        Some(format!(
            "{gutter}--> {file}:{line}:{column}\n{line} | {before}{after}\n{gutter} | {indent}{carets}"
        ))
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.start, self.end)
    }
}

/// A name, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: Arc<str>,
    pub span: Span,
}

impl Name {
    pub fn new(text: &str, span: Span) -> Self {
        Self {
            text: text.into(),
            span,
        }
    }

    /// `prefix.self`, pointing where this name does, or else where the prefix does.
    pub fn within(&self, prefix: &Name) -> Self {
        let span = if self.span.is_known() {
            &self.span
        } else {
            &prefix.span
        };
        Self::new(&format!("{prefix}.{self}"), span.clone())
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::new(text, Span::default())
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
