//! The statements of a SHARPE file. Expressions stay text until a query needs them.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::base::{Name, Result, Source, Span, error};

/// A line, or a part of one.
#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum Statement {
    Bind(String, Line),
    /// A `func`, or a `var`, which is one with no parameters.
    Function {
        name: String,
        params: Vec<String>,
        body: Body,
    },
    Model(ModelText),
    Print(Line),
    Echo(String),
    Table {
        model: Line,
        range: Vec<Line>,
    },
    Loop {
        variable: String,
        range: Vec<Line>,
        body: Vec<Statement>,
    },
    Unsupported(Line),
}

#[derive(Debug)]
pub(super) enum Body {
    Value(Line),
    If(Line, Box<[Body; 2]>),
    Unsupported(Line),
}

#[derive(Debug)]
pub(super) struct ModelText {
    pub kind: String,
    pub name: String,
    pub params: Vec<String>,
    pub sections: Vec<Vec<Line>>,
    pub span: Span,
}

const STATEMENTS: [&str; 11] = [
    "bind", "var", "func", "expr", "echo", "eval", "loop", "format", "factor", "epsilon", "verbose",
];
const MODELS: [&str; 5] = ["gspn", "srn", "markov", "block", "ftree"];
const OTHER_MODELS: [&str; 9] = [
    "pfqn", "mpfqn", "semimark", "relgraph", "graph", "mrgp", "mstree", "pms", "poly",
];
const MAX_DEPTH: usize = 50;

pub(super) fn is_keyword(word: &str) -> bool {
    STATEMENTS
        .iter()
        .chain(&MODELS)
        .chain(&OTHER_MODELS)
        .any(|keyword| *keyword == word)
}

impl Line {
    pub fn part(&self, text: &str) -> Self {
        Self {
            text: text.trim().into(),
            span: self.span.clone(),
        }
    }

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
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0 && (c == separator || separator == ' ' && c.is_whitespace())
        };
        self.text
            .split(separates)
            .map(|part| self.part(part))
            .filter(|part| separator != ' ' || !part.text.is_empty())
            .collect()
    }

    /// What is inside the brackets with which the line begins, and what follows them.
    pub fn bracketed(&self) -> Option<(Self, Self)> {
        let mut depth = 0;
        let end = self.text.starts_with('(').then(|| {
            self.text.find(|c: char| {
                (
                    depth += i32::from(c == '(') - i32::from(c == ')'),
                    depth == 0,
                )
                    .1
            })
        })??;
        Some((
            self.part(&self.text[1..end]),
            self.part(&self.text[end + 1..]),
        ))
    }

    /// `name(a, b) rest`, where the brackets are optional.
    fn signature(&self) -> (String, Vec<String>, Self) {
        let (params, rest) = self
            .rest()
            .bracketed()
            .unwrap_or_else(|| (Self::default(), self.rest()));
        (
            self.word().into(),
            params
                .split(',')
                .into_iter()
                .map(|param| param.text)
                .filter(|param| !param.is_empty())
                .collect(),
            rest,
        )
    }

    fn is_end(&self) -> bool {
        self.text.eq_ignore_ascii_case("end")
    }
}

pub(super) fn parse(source: &Arc<Source>) -> Result<Vec<Statement>> {
    let (mut lines, mut goes_on) = (VecDeque::<Line>::new(), false);
    for (text, span) in source.lines().filter(|line| !line.0.is_empty()) {
        match lines.back_mut().filter(|_| goes_on) {
            Some(line) => line.text += &format!(" {}", text.trim_end_matches('\\').trim_end()),
            None if text.starts_with('*') => continue,
            None => lines.push_back(Line {
                text: text.trim_end_matches('\\').trim_end().into(),
                span,
            }),
        }
        goes_on = text.ends_with('\\');
    }
    Parser {
        lines,
        end: source.span(source.text.trim_end().len()..source.text.len()),
    }
    .statements(0)
}

struct Parser {
    lines: VecDeque<Line>,
    end: Span,
}

impl Parser {
    fn next(&mut self) -> Result<Line> {
        self.lines.pop_front().ok_or_else(|| {
            error!(Syntax, "the file ends where an `end` is still needed").at(&self.end)
        })
    }

    fn section(&mut self) -> Result<Vec<Line>> {
        std::iter::from_fn(|| {
            self.next()
                .map(|line| (!line.is_end()).then_some(line))
                .transpose()
        })
        .collect()
    }

    /// Up to the next `end`. The file's own last one may be missing.
    fn statements(&mut self, depth: usize) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        while depth > 0 || !self.lines.is_empty() {
            let line = self.next()?;
            if depth > MAX_DEPTH {
                return Err(too_deep(&line));
            }
            if line.is_end() {
                // SHARPE stops here, so what follows is never run.
                break;
            }
            self.statement(line, depth, &mut statements)?;
        }
        Ok(statements)
    }

    fn statement(
        &mut self,
        line: Line,
        depth: usize,
        statements: &mut Vec<Statement>,
    ) -> Result<()> {
        let (rest, bind) = (line.rest(), |line: &Line| {
            Statement::Bind(line.word().into(), line.rest())
        });
        let malformed = |form: &str| error!(Syntax, "expected `{form}`").at(&line.span);
        match line.keyword().as_str() {
            "format" | "factor" | "epsilon" | "verbose" => {}
            "bind" if rest.text.is_empty() => statements.extend(self.section()?.iter().map(bind)),
            "bind" => statements.push(bind(&rest)),
            "var" => statements.push(Statement::Function {
                name: rest.word().into(),
                params: Vec::new(),
                body: Body::Value(rest.rest()),
            }),
            "func" => {
                let (name, params, value) = rest.signature();
                let body = if value.text.is_empty() {
                    self.body(depth)?.0
                } else {
                    Body::Value(value)
                };
                statements.push(Statement::Function { name, params, body });
            }
            "expr" => statements.push(Statement::Print(rest)),
            "echo" => statements.push(Statement::Echo(rest.text)),
            "eval" => {
                let parts = rest
                    .bracketed()
                    .map(|(model, range)| (model, range.split(' ')))
                    .filter(|parts| parts.1.len() == 3);
                statements.push(
                    parts
                        .map(|(model, range)| Statement::Table { model, range })
                        .ok_or_else(|| malformed("eval (MODEL) FROM TO STEP"))?,
                );
            }
            "loop" => {
                let mut range = Some(rest.split(','))
                    .filter(|parts| (3..=4).contains(&parts.len()))
                    .ok_or_else(|| malformed("loop NAME, FROM, TO, STEP"))?;
                statements.push(Statement::Loop {
                    variable: range.remove(0).text,
                    range,
                    body: self.statements(depth + 1)?,
                });
            }
            kind if is_keyword(kind) => statements.push(Statement::Model(self.model(kind, &rest)?)),
            _ => statements.push(Statement::Unsupported(line)),
        }
        Ok(())
    }

    /// The lines of a function up to `end`, `else` or `elseif`, and that line.
    fn body(&mut self, depth: usize) -> Result<(Body, Line)> {
        let mut bodies = Vec::new();
        loop {
            let line = self.next()?;
            match line.keyword().as_str() {
                "end" | "else" | "elseif" => {
                    let only = if bodies.len() == 1 {
                        bodies.pop()
                    } else {
                        None
                    };
                    return Ok((
                        only.unwrap_or_else(|| Body::Unsupported(line.clone())),
                        line,
                    ));
                }
                "if" => bodies.push(self.branches(line, depth + 1)?),
                _ => bodies.push(Body::Value(line)),
            }
        }
    }

    fn branches(&mut self, line: Line, depth: usize) -> Result<Body> {
        if depth > MAX_DEPTH {
            return Err(too_deep(&line));
        }
        let (then, last) = self.body(depth)?;
        let otherwise = match last.keyword().as_str() {
            "else" => self.body(depth)?.0,
            "elseif" => self.branches(last, depth + 1)?,
            _ => Body::Unsupported(last),
        };
        Ok(Body::If(line.rest(), Box::new([then, otherwise])))
    }

    fn model(&mut self, kind: &str, heading: &Line) -> Result<ModelText> {
        let (name, params, _) = heading.signature();
        let count = if matches!(kind, "gspn" | "srn") {
            6
        } else {
            usize::from(MODELS.contains(&kind))
        };
        let mut sections: Vec<Vec<Line>> =
            (0..count).map(|_| self.section()).collect::<Result<_>>()?;
        if kind == "markov" && self.has_initial_section(&sections[0]) {
            sections.push(self.section()?);
        }
        // The sections of other kinds of model are not known, so all up to the next statement is passed over.
        while count == 0
            && self
                .lines
                .front()
                .is_some_and(|line| !is_keyword(&line.keyword()))
        {
            self.lines.pop_front();
        }
        Ok(ModelText {
            kind: kind.into(),
            name,
            params,
            sections,
            span: heading.span.clone(),
        })
    }

    fn has_initial_section(&self, arcs: &[Line]) -> bool {
        let is_state = |word: &str| {
            arcs.iter()
                .any(|arc| arc.word() == word || arc.rest().word() == word)
        };
        self.lines.front().is_some_and(|line| {
            if line.is_end() {
                self.lines.len() > 1
            } else {
                is_state(line.word()) || !is_keyword(&line.keyword())
            }
        })
    }
}

fn too_deep(line: &Line) -> crate::Error {
    error!(
        Syntax,
        "this is nested deeper than the limit of {MAX_DEPTH} levels"
    )
    .at(&line.span)
}
