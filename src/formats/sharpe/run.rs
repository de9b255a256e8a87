//! Running the statements of a SHARPE file.

use super::context::Context;
use super::line::Line;
use super::script::Statement;
use super::{Answer, Answers};
use crate::base::text::number;
use crate::base::{Error, ErrorKind, Result, error};
use crate::formats::drawing::unsupported;

pub(super) fn run<'a>(statements: &'a [Statement], context: Context<'a>) -> Result<Answers> {
    let mut run = Run {
        context,
        answers: Answers::default(),
        first_refusal: None,
    };
    run.execute(statements, "")?;
    run.context.check_settings()?;
    if run.answers.results.is_empty() {
        return Err(run.first_refusal.unwrap_or_else(|| {
            error!(NotApplicable, "the file has no `expr` or `eval` to answer")
                .with_help("`solve` gives the steady state of its net")
        }));
    }
    run.answers.warnings.extend(run.context.warnings);
    Ok(run.answers)
}

struct Run<'a> {
    context: Context<'a>,
    answers: Answers,
    /// Why the first value that is left out could not be given.
    first_refusal: Option<Error>,
}

impl<'a> Run<'a> {
    /// `within` names the values of the loops around the statements.
    fn execute(&mut self, statements: &'a [Statement], within: &str) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::Echo(text) => {
                    self.answers
                        .echoes
                        .push((self.answers.results.len(), text.clone()));
                }
                Statement::Print(line) => {
                    for part in line.split(',') {
                        let printed = self.print(&part, within);
                        self.go_on(&part.text, printed)?;
                    }
                }
                Statement::Table { model, range } => {
                    let printed = self.tabulate(model, range, within);
                    self.go_on(&format!("eval({})", model.text), printed)?;
                }
                Statement::Loop {
                    variable,
                    range,
                    body,
                } => {
                    for value in self.context.steps(range)? {
                        self.context.bind(variable, Ok(value), None);
                        self.execute(body, &format!("{within} [{variable} = {}]", number(value)))?;
                    }
                }
                Statement::UnsupportedOutput(line) => self.go_on(&line.text, Err(refusal(line)))?,
                Statement::Unsupported(line) => return Err(refusal(line)),
                definition => self.context.define(definition),
            }
        }
        Ok(())
    }

    fn print(&mut self, line: &Line, within: &str) -> Result<()> {
        let Some(value) = self.context.formula(line)?.constant() else {
            return Err(
                error!(NotApplicable, "`{}` is not a finite number", line.text).at(&line.span),
            );
        };
        let expression = format!("{}{within}", line.text);
        self.answers.results.push(Answer { expression, value });
        Ok(())
    }

    fn tabulate(&mut self, model: &Line, range: &[Line], within: &str) -> Result<()> {
        let times = self.context.steps(range)?;
        for (&time, chances) in times.iter().zip(self.context.distribution(model, &times)?) {
            self.answers.results.push(Answer {
                expression: format!("value({}; {}){within}", number(time), model.text),
                value: chances.failed,
            });
        }
        Ok(())
    }

    /// A value that is undefined or not supported becomes a warning. A mistake in the file stays an error.
    fn go_on(&mut self, what: &str, printed: Result<()>) -> Result<()> {
        match printed {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Unsupported | ErrorKind::NotApplicable
                ) =>
            {
                self.context
                    .warn(format!("`{what:.80}` is left out: {}", error.message()));
                self.first_refusal.get_or_insert(error);
                Ok(())
            }
            other => other,
        }
    }
}

fn refusal(line: &Line) -> Error {
    unsupported(&format!("the statement `{}` is", line.word()), &line.span)
}
