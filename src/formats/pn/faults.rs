//! The `fault` block of the `.pn` language.

use super::formulas::{formula, quoted};
use super::modules::{bindings, bindings_text};
use super::read::{clauses, end_of_line, once};
use crate::base::{Name, Result, Span, error};
use crate::compose::{Detection, Fault, Handling, Phase, Recovery, Use};
use crate::formats::syntax::{Token, Tokens};
use crate::net::Formula;

pub(super) fn fault(tokens: &mut Tokens) -> Result<Fault> {
    let name = tokens.name("the name of the fault")?;
    tokens.keyword(&["on"])?;
    let mut fault = Fault::named(name, tokens.name("a timed transition")?);
    block(tokens, |tokens| phase(tokens, &mut fault))?;
    Ok(fault)
}

/// Reads each line between braces with `line`.
pub(super) fn block(
    tokens: &mut Tokens,
    mut line: impl FnMut(&mut Tokens) -> Result<()>,
) -> Result<()> {
    tokens.skip_newlines();
    let opening = tokens.span();
    tokens.expect("{")?;
    tokens.skip_newlines();
    while !tokens.eat("}") {
        if tokens.peek() == Token::End {
            return Err(error!(Syntax, "this `{{` is never closed")
                .at(&opening)
                .with_help("end the block with `}`"));
        }
        line(tokens)?;
        end_of_line(tokens)?;
    }
    Ok(())
}

fn phase(tokens: &mut Tokens, fault: &mut Fault) -> Result<()> {
    let span = &tokens.span();
    let word = tokens.keyword(&[
        "detection",
        "error",
        "handling",
        "compensation",
        "recovery",
        "maintenance",
        "technique",
    ])?;
    let Some(&(_, phase)) = Phase::WORDS.iter().find(|phase| phase.0 == word) else {
        if word == "error" {
            return once(&mut fault.error, formula(tokens)?, word, span);
        }
        once(
            &mut fault.handling,
            tokens.choice(&Handling::WORDS)?,
            word,
            span,
        )?;
        return clauses(tokens, &["to"], |tokens, to, span| {
            once(&mut fault.to, tokens.name("a place")?, to, span)
        });
    };
    let is_taken = fault.means[phase as usize].is_some()
        || fault.modules[phase as usize].is_some()
        || phase == Phase::Recovery && fault.recovery.is_some();
    once(&mut is_taken.then_some(()), (), word, span)?;
    match phase {
        Phase::Detection => {
            fault.detection = Some(tokens.choice(&Detection::WORDS)?);
            if !tokens.eat(",") {
                return Err(tokens.unexpected("`, mean`"));
            }
            mean_or_module(tokens, fault, phase)
        }
        Phase::Compensation => (tokens.eat(","), mean_or_module(tokens, fault, phase)).1,
        Phase::Recovery if !tokens.at_word("use") => {
            fault.recovery = Some(tokens.choice(&Recovery::WORDS)?);
            clauses(tokens, &RECOVERY_CLAUSES, |tokens, keyword, span| {
                recovery_clause(tokens, fault, keyword, span)
            })
        }
        _ => tokens
            .keyword(&["use"])
            .and_then(|_| module(tokens, fault, phase)),
    }
}

fn mean_or_module(tokens: &mut Tokens, fault: &mut Fault, phase: Phase) -> Result<()> {
    match tokens.keyword(&["mean", "use"])? {
        "mean" => formula(tokens).map(|mean| fault.means[phase as usize] = Some(mean)),
        _ => module(tokens, fault, phase),
    }
}

fn module(tokens: &mut Tokens, fault: &mut Fault, phase: Phase) -> Result<()> {
    let mut used = Use::new(tokens.name("the name of a module")?, fault.name.clone());
    let keywords: &[&str] = if phase == Phase::Recovery {
        &RECOVERY_CLAUSES
    } else {
        &[]
    };
    bindings(tokens, &mut used, keywords, |tokens, keyword, span| {
        recovery_clause(tokens, fault, keyword, span)
    })?;
    fault.modules[phase as usize] = Some(Box::new(used));
    Ok(())
}

const RECOVERY_CLAUSES: [&str; 4] = ["mean", "solid", "resource", "safe"];

fn recovery_clause(
    tokens: &mut Tokens,
    fault: &mut Fault,
    keyword: &str,
    span: &Span,
) -> Result<()> {
    match keyword {
        "mean" => once(
            &mut fault.means[Phase::Recovery as usize],
            formula(tokens)?,
            keyword,
            span,
        ),
        "solid" => once(&mut fault.solid, formula(tokens)?, keyword, span),
        "resource" => once(&mut fault.resource, tokens.name("a place")?, keyword, span),
        _ => once(&mut fault.safe, tokens.name("a place")?, keyword, span),
    }
}

pub(super) fn fault_text(fault: &Fault) -> String {
    fn word<T: PartialEq>(words: &[(&'static str, T)], value: Option<T>) -> Option<String> {
        words
            .iter()
            .find(|word| Some(&word.1) == value.as_ref())
            .map(|word| word.0.into())
    }
    let place = |keyword: &str, name: &Option<Name>| {
        name.as_ref()
            .map(|name| format!("{keyword} {}", quoted(name)))
    };
    let value = |keyword: &str, value: &Option<Formula>| {
        value.as_ref().map(|value| format!("{keyword} {value}"))
    };
    let line = |keyword: &str, parts: &[Option<String>]| {
        let parts: Vec<&str> = parts.iter().flatten().map(String::as_str).collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!("  {keyword} {}\n", parts.join(", "))
        }
    };
    let phase = |phase: Phase, kind: Option<String>, more: &[Option<String>]| {
        let module = fault.modules[phase as usize]
            .as_ref()
            .map(|used| format!("use {}{}", quoted(&used.module), bindings_text(used)));
        line(
            phase.word(),
            &[
                &[kind, module, value("mean", &fault.means[phase as usize])],
                more,
            ]
            .concat(),
        )
    };
    let retreat = [
        value("solid", &fault.solid),
        place("resource", &fault.resource),
        place("safe", &fault.safe),
    ];
    let lines = [
        phase(Phase::Technique, None, &[]),
        phase(
            Phase::Detection,
            word(&Detection::WORDS, fault.detection),
            &[],
        ),
        line("error", &[fault.error.as_ref().map(Formula::to_string)]),
        line(
            "handling",
            &[
                word(&Handling::WORDS, fault.handling),
                place("to", &fault.to),
            ],
        ),
        phase(Phase::Compensation, None, &[]),
        phase(
            Phase::Recovery,
            word(&Recovery::WORDS, fault.recovery),
            &retreat,
        ),
        phase(Phase::Maintenance, None, &[]),
    ];
    format!(
        "fault {} on {} {{\n{}}}",
        quoted(&fault.name),
        quoted(&fault.on),
        lines.concat()
    )
}
