//! XML in and out. No entity is ever fetched or expanded.

use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};

use crate::base::text::{grouped, markup};
use crate::base::{Error, Name, Result, Source, Span, error};

const MAX_DEPTH: usize = 200;

const MAX_TAGS: usize = 10_000_000;

/// A parsed file.
pub(super) struct Xml<'a> {
    source: &'a Arc<Source>,
    /// The blank space before the document, which XML forbids and editors leave.
    offset: usize,
    document: Document<'a>,
}

/// An element. Names are matched without their namespace, which is often missing.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    xml: &'a Xml<'a>,
    node: Node<'a, 'a>,
}

impl<'a> Xml<'a> {
    pub fn parse(source: &'a Arc<Source>) -> Result<Self> {
        let text = source.text.trim_start();
        let offset = source.text.len() - text.len();
        check_markup(text)
            .map_err(|(at, error)| error.at(&source.span(offset + at..offset + at + 1)))?;
        // The parser takes room for all of them before it reads any.
        if text.bytes().filter(|&byte| byte == b'<').count() > MAX_TAGS {
            return Err(error!(
                Limit,
                "{} has more than the limit of {} XML tags",
                source.name,
                grouped(MAX_TAGS)
            ));
        }
        let malformed = |cause: roxmltree::Error| {
            let (row, column) = (cause.pos().row as usize, cause.pos().col as usize);
            let line: usize = text
                .split_inclusive('\n')
                .take(row.saturating_sub(1))
                .map(str::len)
                .sum();
            let at = offset
                + line
                + text[line..]
                    .chars()
                    .take(column.saturating_sub(1))
                    .map(char::len_utf8)
                    .sum::<usize>();
            error!(Syntax, "the XML is malformed: {cause}").at(&source.span(at..at))
        };
        let document = Document::parse_with_options(
            text,
            ParsingOptions {
                allow_dtd: true,
                ..ParsingOptions::default()
            },
        );
        Ok(Self {
            source,
            offset,
            document: document.map_err(malformed)?,
        })
    }

    pub fn root(&'a self) -> Element<'a> {
        Element {
            xml: self,
            node: self.document.root_element(),
        }
    }
}

/// Refuses entities, and nesting that would overflow the parser's stack.
fn check_markup(text: &str) -> std::result::Result<(), (usize, Error)> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let until = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
        at = start
            + match rest.as_bytes().get(1) {
                _ if rest.starts_with("<!--") => until("-->"),
                _ if rest.starts_with("<![CDATA[") => until("]]>"),
                Some(b'!') if rest.starts_with("<!DOCTYPE") && rest.contains("<!ENTITY") => {
                    return Err((
                        start,
                        error!(
                            Unsupported,
                            "the file declares XML entities, which are never expanded"
                        )
                        .with_help("write their text out"),
                    ));
                }
                Some(b'?') => until("?>"),
                Some(b'!') => 2,
                Some(b'/') => {
                    depth = depth.saturating_sub(1);
                    2
                }
                _ => {
                    let length = tag_length(rest);
                    depth += usize::from(!rest[..length].ends_with("/>"));
                    length
                }
            };
        if depth > MAX_DEPTH {
            return Err((
                start,
                error!(
                    Syntax,
                    "the XML is nested deeper than the limit of {MAX_DEPTH} levels"
                ),
            ));
        }
    }
    Ok(())
}

fn tag_length(text: &str) -> usize {
    let mut quote = None;
    let ends = |byte: u8| {
        quote = match (quote, byte) {
            (None, b'"' | b'\'') => Some(byte),
            (open, _) => open.filter(|&open| open != byte),
        };
        quote.is_none() && byte == b'>'
    };
    text.bytes()
        .position(ends)
        .map_or(text.len(), |end| end + 1)
}

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn span(self) -> Span {
        let start = self.xml.offset + self.node.range().start;
        self.xml.source.span(start..start + 1 + self.tag().len())
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> + Clone {
        self.node
            .children()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    pub fn all(self, tag: &'a str) -> impl Iterator<Item = Element<'a>> + Clone {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub fn child(self, tag: &'a str) -> Option<Self> {
        self.all(tag).next()
    }

    pub fn descendants(self) -> impl Iterator<Item = Element<'a>> {
        self.node
            .descendants()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    /// An attribute, trimmed. One that is blank counts as absent.
    pub fn get(self, attribute: &str) -> Option<&'a str> {
        self.node
            .attributes()
            .find(|found| found.name() == attribute)
            .map(|found| found.value().trim())
            .filter(|value| !value.is_empty())
    }

    /// The names of its attributes that are not blank. Those of XML itself, like `xsi:type`, are left out.
    pub fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        self.node
            .attributes()
            .filter(|found| found.namespace().is_none() && !found.value().trim().is_empty())
            .map(|found| found.name())
    }

    /// Whether the attribute has this value, in any letter case.
    pub fn has(self, attribute: &str, value: &str) -> bool {
        self.get(attribute)
            .is_some_and(|found| found.eq_ignore_ascii_case(value))
    }

    pub fn require(self, attribute: &str) -> Result<&'a str> {
        self.get(attribute).ok_or_else(|| {
            error!(Syntax, "`{}` lacks its `{attribute}`", self.tag()).at(&self.span())
        })
    }

    /// An attribute that holds a node's id. That may be blank, as PIPE allows.
    pub fn id(self, attribute: &str) -> Result<&'a str> {
        match self.node.attribute(attribute) {
            Some(id) => Ok(id.trim()),
            None => self.require(attribute),
        }
    }

    pub fn own_id(self) -> Result<Name> {
        Ok(Name::new(self.id("id")?, self.span()))
    }

    pub fn name(self, attribute: &str) -> Result<Name> {
        Ok(Name::new(self.require(attribute)?, self.span()))
    }

    /// All the text directly inside, trimmed. A comment may split it.
    pub fn text(self) -> String {
        self.node
            .children()
            .filter(Node::is_text)
            .filter_map(|node| node.text())
            .collect::<String>()
            .trim()
            .into()
    }

    pub fn position(self) -> Option<[f64; 2]> {
        let coordinate = |axis: &str| {
            self.get(axis)?
                .parse::<f64>()
                .ok()
                .filter(|value| value.abs() < 1e9)
        };
        Some([coordinate("x")?, coordinate("y")?])
    }
}

/// ` name="value"` for each value that there is.
pub(super) fn attributes<const N: usize>(pairs: [(&str, Option<String>); N]) -> String {
    pairs
        .into_iter()
        .filter_map(|(name, value)| Some(format!(" {name}=\"{}\"", markup(&value?))))
        .collect()
}
