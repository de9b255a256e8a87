//! SHARPE input files: their nets and chains as models, and their own queries.

mod context;
mod nets;
mod queries;
mod script;
mod trees;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::drawing::choose;
use super::text::{self, Decoded};
use crate::base::text::number;
use crate::base::{Options, Result, Source, error};
use crate::model::Model;
use context::Context;
use script::{Line, Statement};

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
    /// What the reader had to guess.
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

/// The most turns of all loops and tables together.
const MAX_TURNS: usize = 100_000;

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
        Ok(Self {
            statements: script::parse(&source)?,
            settings: Vec::new(),
            warnings: warning.into_iter().collect(),
        })
    }

    /// Gives a name a value, in place of whatever the file binds to it.
    pub fn set(&mut self, name: &str, value: f64) -> &mut Self {
        self.settings.push((name.into(), value));
        self
    }

    /// Runs the file's statements in order.
    pub fn run(&self, options: &Options) -> Result<Answers> {
        let (mut context, mut answers) = (
            Context::new(options, &self.settings),
            Answers {
                warnings: self.warnings.clone(),
                ..Answers::default()
            },
        );
        execute(&self.statements, &mut context, "", &mut answers)?;
        context.check_settings()?;
        if answers.results.is_empty() {
            return Err(
                error!(NotApplicable, "the file has no `expr` or `eval` to answer")
                    .with_help("`solve` gives the steady state of its net"),
            );
        }
        Ok(answers)
    }
}

fn execute<'a>(
    statements: &'a [Statement],
    context: &mut Context<'a>,
    within: &str,
    answers: &mut Answers,
) -> Result<()> {
    for statement in statements {
        match statement {
            Statement::Echo(text) => answers.echoes.push((answers.results.len(), text.clone())),
            Statement::Print(line) => {
                for part in line.split(',') {
                    answers.results.push(Answer {
                        expression: format!("{}{within}", part.text),
                        value: context.number(&part)?,
                    });
                }
            }
            Statement::Table { model, range } => {
                let times = steps(range, context)?;
                let values = times.iter().zip(context.distribution(model, &times)?);
                answers
                    .results
                    .extend(values.map(|(&time, chances)| Answer {
                        expression: format!("value({}; {}){within}", number(time), model.text),
                        value: chances.failed,
                    }));
            }
            Statement::Loop {
                variable,
                range,
                body,
            } => {
                for value in steps(range, context)? {
                    context.bind_number(variable, value);
                    execute(
                        body,
                        context,
                        &format!("{within} [{variable} = {}]", number(value)),
                        answers,
                    )?;
                }
            }
            Statement::Unsupported(line) => {
                return Err(super::drawing::unsupported(
                    &format!("the statement `{}` is", line.word()),
                    &line.span,
                ));
            }
            definition => context.define(definition),
        }
    }
    Ok(())
}

/// From, to and step; the step is 1 if it is left out.
fn steps(range: &[Line], context: &mut Context) -> Result<Vec<f64>> {
    let bounds: Vec<f64> = range
        .iter()
        .map(|part| context.number(part))
        .collect::<Result<_>>()?;
    let values = crate::base::steps(
        bounds[0],
        bounds[1],
        bounds.get(2).copied().unwrap_or(1.0),
        MAX_TURNS.saturating_sub(context.turns),
    );
    values
        .inspect(|values| context.turns += values.len())
        .map_err(|error| error.at(&range[0].span))
}

pub(super) fn is_sharpe(text: &str) -> bool {
    let first = text
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty())
        .unwrap_or_default();
    first.starts_with('*')
        || script::is_keyword(
            &first
                .split([' ', '\t', '('])
                .next()
                .unwrap_or_default()
                .to_lowercase(),
        )
}

/// One of the file's nets or chains, with the names that it binds as parameters.
pub(super) fn read(source: &Arc<Source>, wanted: Option<&str>) -> Result<Model> {
    let (statements, options) = (script::parse(source)?, Options::default());
    let mut context = Context::new(&options, &[]);
    statements
        .iter()
        .for_each(|statement| context.define(statement));
    let nets = statements.iter().filter_map(|statement| {
        if let Statement::Model(model) = statement {
            Some(model)
        } else {
            None
        }
    });
    let nets: Vec<_> = nets
        .filter(|model| ["gspn", "srn", "markov"].contains(&model.kind.as_str()))
        .map(|model| (model.name.clone(), false, model))
        .collect();
    if nets.is_empty() {
        return Err(
            error!(Model, "{} holds no gspn, srn or markov model", source.name)
                .with_help("`petribound sharpe` runs its queries"),
        );
    }
    context.parametric_model(choose(nets, wanted)?)
}
