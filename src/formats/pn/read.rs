//! The statements of the `.pn` language.

use std::sync::Arc;

use super::faults::fault;
use super::formulas::{bag, distribution, formula};
use super::modules::{module, use_statement};
use crate::base::{Name, Result, Source, Span, error};
use crate::formats::syntax::{Token, Tokens};
use crate::model::Model;
use crate::net::{
    CostSpec, Formula, MeasureSpec, Pace, ParamSpec, PlaceSpec, Timer, TransitionSpec,
};

const STATEMENTS: [&str; 15] = [
    "param",
    "place",
    "timed",
    "immediate",
    "untimed",
    "reference",
    "measure",
    "cost",
    "fault",
    "set",
    "import",
    "module",
    "use",
    "shared",
    "require",
];

/// Reads the file that an `import` names, and the net that it picks from it.
type Importer<'a> = dyn FnMut(&Name, Option<&str>) -> Result<Model> + 'a;

pub(in crate::formats) fn read(source: &Arc<Source>, importer: &mut Importer) -> Result<Model> {
    let (mut model, mut imported, tokens) = (Model::new(), Model::new(), &mut Tokens::new(source));
    tokens.skip_newlines();
    while tokens.peek() != Token::End {
        if tokens.eat_word("import") {
            let (file, mut net) = (tokens.name("a file in quotes")?, None);
            clauses(tokens, &["net"], |tokens, keyword, span| {
                once(&mut net, tokens.name("the name of a net")?, keyword, span)
            })?;
            imported.absorb(importer(&file, net.as_deref())?);
        } else if tokens.eat_word("module") {
            model.modules.push(Arc::new(module(tokens)?));
        } else {
            statement(tokens, &mut model)?;
        }
        end_of_line(tokens)?;
    }
    imported.absorb(model);
    std::mem::take(&mut imported.late_settings)
        .into_iter()
        .try_for_each(|(name, value)| imported.set_formula(name, value))?;
    Ok(imported)
}

/// Reads text that stands inside another file, and so imports nothing.
pub(in crate::formats) fn read_alone(source: &Arc<Source>) -> Result<Model> {
    read(source, &mut |file, _| {
        Err(error!(Syntax, "`import` cannot stand here").at(&file.span))
    })
}

/// A closing brace may share the last line of its block.
pub(super) fn end_of_line(tokens: &mut Tokens) -> Result<()> {
    if !matches!(
        tokens.peek(),
        Token::Newline | Token::End | Token::Symbol("}")
    ) {
        return Err(tokens.unexpected("a comma, an operator or the end of the line"));
    }
    tokens.skip_newlines();
    Ok(())
}

/// Fills a slot that a statement may fill only once.
pub(super) fn once<T>(slot: &mut Option<T>, value: T, keyword: &str, span: &Span) -> Result<()> {
    match slot.replace(value) {
        Some(_) => Err(error!(Syntax, "`{keyword}` is given twice")
            .at(span)
            .with_help("keep one of them")),
        None => Ok(()),
    }
}

/// Reads each `, keyword …` that follows, with `clause`.
pub(super) fn clauses(
    tokens: &mut Tokens,
    keywords: &[&str],
    mut clause: impl FnMut(&mut Tokens, &str, &Span) -> Result<()>,
) -> Result<()> {
    while tokens.eat(",") {
        let span = tokens.span();
        let keyword = tokens.keyword(keywords)?;
        clause(tokens, keyword, &span)?;
    }
    Ok(())
}

pub(super) fn statement(tokens: &mut Tokens, model: &mut Model) -> Result<()> {
    let (blueprint, span) = (&mut model.blueprint, tokens.span());
    match tokens.keyword(&STATEMENTS)? {
        "param" => blueprint.params.push(ParamSpec {
            name: tokens.name("a name")?,
            value: optional_value(tokens)?,
        }),
        "place" => loop {
            blueprint.places.push(PlaceSpec::new(
                tokens.name("the name of a place")?,
                optional_value(tokens)?,
            ));
            blueprint.check_size()?;
            if !tokens.eat(",") {
                break;
            }
        },
        "reference" => once(
            &mut blueprint.reference,
            tokens.name("a transition")?,
            "reference",
            &span,
        )?,
        "measure" => blueprint.measures.push(MeasureSpec {
            name: tokens.name("a name")?,
            value: value(tokens)?,
        }),
        "cost" => blueprint.costs.push(cost(tokens)?),
        "set" => model.late_settings.push((
            tokens.name("a parameter, a place or a timed transition")?,
            value(tokens)?,
        )),
        "fault" => model.faults.push(fault(tokens)?),
        "use" => model.uses.push(use_statement(tokens)?),
        "require" => blueprint.requirements.push(formula(tokens)?),
        "shared" => return Err(error!(Syntax, "`shared` belongs inside a module").at(&span)),
        word @ ("import" | "module") => {
            return Err(error!(Syntax, "`{word}` cannot stand inside a module").at(&span));
        }
        kind => blueprint.transitions.push(transition(tokens, kind)?),
    }
    model.blueprint.check_size()
}

fn value(tokens: &mut Tokens) -> Result<Formula> {
    tokens.expect("=")?;
    formula(tokens)
}

fn optional_value(tokens: &mut Tokens) -> Result<Option<Formula>> {
    tokens.at("=").then(|| value(tokens)).transpose()
}

fn cost(tokens: &mut Tokens) -> Result<CostSpec> {
    let mut cost = CostSpec {
        node: tokens.name("a place or a transition")?,
        price: value(tokens)?,
        max: None,
        min: None,
    };
    clauses(tokens, &["max", "min"], |tokens, keyword, span| {
        once(
            if keyword == "max" {
                &mut cost.max
            } else {
                &mut cost.min
            },
            formula(tokens)?,
            keyword,
            span,
        )
    })?;
    Ok(cost)
}

fn transition(tokens: &mut Tokens, kind: &str) -> Result<TransitionSpec> {
    let mut spec = TransitionSpec::new(
        tokens.name("the name of a transition")?,
        Pace::Untimed(None),
    );
    tokens.expect(":")?;
    spec.inputs = bag(tokens)?;
    tokens.expect("->")?;
    skip_to_outputs(tokens);
    spec.outputs = bag(tokens)?;
    let keywords: &[&str] = match kind {
        "timed" => &[
            "mean",
            "rate",
            "servers",
            "inhibitor",
            "when",
            "distribution",
            "timer",
        ],
        "immediate" => &["weight", "priority", "inhibitor", "when"],
        _ => &["inhibitor", "when"],
    };
    let mut pace = None;
    clauses(tokens, keywords, |tokens, keyword, span| match keyword {
        "mean" => once(
            &mut pace,
            Pace::Mean(formula(tokens)?),
            "mean` or `rate",
            span,
        ),
        "rate" => once(
            &mut pace,
            Pace::Rate(formula(tokens)?),
            "mean` or `rate",
            span,
        ),
        "weight" => once(&mut pace, Pace::Weight(formula(tokens)?), keyword, span),
        "servers" if tokens.eat_word("unlimited") => once(
            &mut spec.servers,
            Box::new(f64::INFINITY.into()),
            keyword,
            span,
        ),
        "servers" => once(&mut spec.servers, Box::new(formula(tokens)?), keyword, span),
        "priority" => once(
            &mut spec.priority,
            Box::new(formula(tokens)?),
            keyword,
            span,
        ),
        "distribution" => once(
            &mut spec.distribution,
            Box::new(distribution(tokens)?),
            keyword,
            span,
        ),
        "timer" => once(
            &mut spec.timer,
            tokens.choice(&Timer::WORDS)?,
            keyword,
            span,
        ),
        "when" => once(&mut spec.guard, Box::new(formula(tokens)?), keyword, span),
        _ => bag(tokens).map(|arcs| spec.inhibitors.extend(arcs)),
    })?;
    spec.pace = match (pace, kind) {
        (Some(pace), _) => pace,
        (None, "immediate") => Pace::Weight(1.into()),
        (None, "timed") => {
            end_of_line(tokens)?;
            let error = error!(
                Syntax,
                "timed transition `{}` has no `mean` or `rate`", spec.name
            );
            return Err(error
                .at(&spec.name.span)
                .with_help("add one, as in `, mean 2`"));
        }
        (None, _) => Pace::Untimed(None),
    };
    Ok(spec)
}

/// A line may end in `->` because there are no outputs, or because they are on the next line.
fn skip_to_outputs(tokens: &mut Tokens) {
    if tokens.peek() == Token::Newline {
        let mut ahead = tokens.clone();
        ahead.skip_newlines();
        let starts_statement = matches!(ahead.peek_second(), Token::Word(_) | Token::Quoted(_))
            && matches!(ahead.peek(), Token::Word(_));
        if !starts_statement && !ahead.at("}") {
            *tokens = ahead;
        }
    }
}
