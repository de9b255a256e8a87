//! SHARPE input files: their nets and chains as models, and their own queries.

mod chains;
mod context;
mod dialect;
mod line;
mod nets;
mod queries;
mod run;
mod script;
mod trees;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::drawing::choose;
use super::text::{self, Decoded};

use crate::base::{Options, Result, Source, error};
use crate::model::Model;
use context::Context;
use script::{Script, Statement};

/// A SHARPE input file.
#[derive(Debug)]
pub struct Sharpe {
    statements: Vec<Statement>,
    settings: Vec<(String, f64)>,
    warnings: Vec<String>,
}

/// The answers to the queries of a [`Sharpe`] file.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Answers {
    /// Each value that the file asks for, in order. All are exact.
    pub results: Vec<Answer>,
    /// The text of each `echo`, with the number of results before it.
    pub echoes: Vec<(usize, String)>,
    /// What the reader had to guess, and each value that is left out since it is undefined or not supported.
    pub warnings: Vec<String>,
}

/// One value of an `expr` or an `eval`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// What was asked; within a loop, with the value of its variable.
    pub expression: String,
    /// Its value.
    pub value: f64,
}

impl Sharpe {
    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(text::read_file(path.as_ref())?)
    }

    /// Reads a stream. `name` stands for it in errors.
    pub fn read(reader: impl Read, name: &str) -> Result<Self> {
        Self::new(text::read(reader, name)?)
    }

    fn new(Decoded { source, warning }: Decoded) -> Result<Self> {
        if !is_sharpe(&source.text) {
            return Err(error!(Syntax, "{} is not a SHARPE input file", source.name)
                .with_help("`solve` and `transient` take the other formats"));
        }
        let script = script::parse(&source)?;
        Ok(Self {
            statements: script.statements,
            settings: Vec::new(),
            warnings: warning.into_iter().chain(script.warning).collect(),
        })
    }

    /// Gives a name a value, in place of whatever the file binds to it.
    pub fn set(&mut self, name: &str, value: f64) -> &mut Self {
        self.settings.push((name.into(), value));
        self
    }

    /// Runs the file's statements in order.
    pub fn run(&self, options: &Options) -> Result<Answers> {
        let mut answers = run::run(&self.statements, Context::new(options, &self.settings))?;
        answers.warnings.extend(self.warnings.iter().cloned());
        Ok(answers)
    }
}

pub(super) fn is_sharpe(text: &str) -> bool {
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let first_word = first_line
        .split([' ', '\t', '('])
        .next()
        .unwrap_or_default();
    first_line.starts_with('*') || script::is_keyword(&first_word.to_lowercase())
}

/// One of the file's nets or chains, with the names that it binds as parameters.
pub(super) fn read(source: &Arc<Source>, wanted: Option<&str>) -> Result<Model> {
    let Script {
        statements,
        warning,
    } = script::parse(source)?;
    let options = Options::default();
    let mut context = Context::new(&options, &[]);
    context.warnings.extend(warning);
    let mut nets = Vec::new();
    for statement in &statements {
        context.define(statement);
        match statement {
            Statement::Model(model) if model.is_net() || model.is_chain() => {
                nets.push((model.name.clone(), false, model));
            }
            Statement::Unsupported(line) => context.warn(format!(
                "the statement `{:.80}` is not supported, and may change the model in SHARPE", line.text
            )),
            Statement::Loop { variable, body, .. } if defines_anything(body) => context.warn(format!(
                "what the loop over `{variable}` binds or defines is left out; `petribound sharpe` runs it"
            )),
            _ => {}
        }
    }
    if nets.is_empty() {
        return Err(
            error!(Model, "{} holds no gspn, srn or markov model", source.name)
                .with_help("`petribound sharpe` runs its queries"),
        );
    }
    context.export(choose(nets, wanted)?)
}

fn defines_anything(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match statement {
        Statement::Bind(..)
        | Statement::Function { .. }
        | Statement::Model(_)
        | Statement::Unsupported(_) => true,
        Statement::Loop { body, .. } => defines_anything(body),
        _ => false,
    })
}
