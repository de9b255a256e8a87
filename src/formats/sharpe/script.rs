//! The statements of a SHARPE file. Expressions stay text until a query needs them.

use std::collections::VecDeque;
use std::sync::Arc;

use super::line::{self, Line};
use crate::base::{Error, Result, Source, Span, error};
use crate::formats::drawing::unsupported;

pub(super) struct Script {
    pub statements: Vec<Statement>,
    pub warning: Option<String>,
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
    /// A statement that only prints, and so changes nothing for the others.
    UnsupportedOutput(Line),
    /// One that may change any that follows.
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
    /// What follows the name and the parameters.
    pub options: Line,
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
const UNSUPPORTED_OUTPUTS: [&str; 3] = ["cdf", "lcdf", "pqcdf"];
const UNSUPPORTED_STATEMENTS: [&str; 3] = ["include", "if", "while"];

/// Places, timed and immediate transitions, and input, output and inhibitor arcs.
const NET_SECTIONS: usize = 6;

/// How deep loops and conditions may nest, which keeps the parser within its stack.
const MAX_DEPTH: usize = 50;

pub(super) fn is_keyword(word: &str) -> bool {
    STATEMENTS.contains(&word) || MODELS.contains(&word) || OTHER_MODELS.contains(&word)
}

fn starts_statement(line: &Line) -> bool {
    let word = line.keyword();
    is_keyword(&word)
        || UNSUPPORTED_OUTPUTS.contains(&&*word)
        || UNSUPPORTED_STATEMENTS.contains(&&*word)
}

pub(super) fn parse(source: &Arc<Source>) -> Result<Script> {
    let mut parser = Parser {
        lines: line::lines(source),
        end: source.span(source.text.trim_end().len()..source.text.len()),
    };
    let statements = parser.statements(0)?;
    let unread = parser.lines.iter().find(|line| !line.is_end());
    let warning = unread.map(|line| {
        format!(
            "an `end` closes the file, so nothing is read from `{:.80}` on",
            line.text
        )
    });
    Ok(Script {
        statements,
        warning,
    })
}

impl ModelText {
    pub fn is_chain(&self) -> bool {
        self.kind == "markov"
    }

    pub fn is_net(&self) -> bool {
        matches!(self.kind.as_str(), "gspn" | "srn")
    }

    pub fn is_tree(&self) -> bool {
        matches!(self.kind.as_str(), "block" | "ftree")
    }

    /// Refuses a model that has an option or a loop, which would be misread without it.
    pub fn require_plain(&self) -> Result<()> {
        // `readprobs` only says that initial probabilities follow.
        let options = &self.options.text;
        let announces_start = self.is_chain() && options.eq_ignore_ascii_case("readprobs");
        if !options.is_empty() && !announces_start {
            return Err(unsupported(
                &format!("the option `{options}` of `{}` is", self.name),
                &self.span,
            ));
        }
        match self.sections.iter().flatten().find(|line| line.is_loop()) {
            Some(line) => Err(unsupported("a `loop` inside a model is", &line.span)),
            None => Ok(()),
        }
    }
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

    /// The lines up to the next `end` that closes no loop.
    fn section(&mut self) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        let mut open_loops = 0;
        loop {
            let line = self.next()?;
            if line.is_loop() {
                open_loops += 1;
            } else if line.is_end() {
                if open_loops == 0 {
                    return Ok(lines);
                }
                open_loops -= 1;
            }
            lines.push(line);
        }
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
        let rest = line.rest();
        let bind = |line: &Line| {
            if line.is_loop() {
                Statement::Unsupported(line.clone())
            } else {
                Statement::Bind(line.word().into(), line.rest())
            }
        };
        let malformed = |form: &str| error!(Syntax, "expected `{form}`").at(&line.span);
        match line.keyword().as_str() {
            // These choose SHARPE's algorithms and what it prints, and change no value.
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
                let form = "eval (MODEL) FROM TO STEP";
                let (model, range) = rest.bracketed().ok_or_else(|| malformed(form))?;
                let range = range.split(' ');
                if range.len() != 3 {
                    return Err(malformed(form));
                }
                statements.push(Statement::Table { model, range });
            }
            "loop" => {
                let mut range = rest.split(',');
                if !(3..=4).contains(&range.len()) {
                    return Err(malformed("loop NAME, FROM, TO, STEP"));
                }
                let variable = range.remove(0).text;
                let body = self.statements(depth + 1)?;
                statements.push(Statement::Loop {
                    variable,
                    range,
                    body,
                });
            }
            word if UNSUPPORTED_OUTPUTS.contains(&word) => {
                statements.push(Statement::UnsupportedOutput(line))
            }
            "if" | "while" => {
                // Its `end` must not close the file, and what it holds must not count as run.
                self.statements(depth + 1)?;
                statements.push(Statement::Unsupported(line));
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
        let (name, params, options) = heading.signature();
        let mut sections = Vec::new();
        match kind {
            "gspn" | "srn" => {
                for _ in 0..NET_SECTIONS {
                    sections.push(self.section()?);
                }
            }
            "markov" => {
                sections.push(self.section()?);
                if self.has_initial_section(&sections[0]) {
                    sections.push(self.section()?);
                }
            }
            "block" | "ftree" => sections.push(self.section()?),
            // The sections of other kinds are not known, so all up to the next statement is passed over.
            _ => {
                while self
                    .lines
                    .front()
                    .is_some_and(|line| !starts_statement(line))
                {
                    self.lines.pop_front();
                }
            }
        }
        Ok(ModelText {
            kind: kind.into(),
            name,
            params,
            options,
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
                is_state(line.word()) || !starts_statement(line)
            }
        })
    }
}

fn too_deep(line: &Line) -> Error {
    error!(
        Syntax,
        "this is nested deeper than the limit of {MAX_DEPTH} levels"
    )
    .at(&line.span)
}
