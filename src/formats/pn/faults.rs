//! The `fault` block of the `.pn` language.

use super::formulas::{formula, quoted};
use super::read::{clauses, end_of_line, once};
use crate::base::{Result, Span, error};
use crate::fault::{Detection, Fault, Handling, Recovery};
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
pub(super) fn block(tokens: &mut Tokens, mut line: impl FnMut(&mut Tokens) -> Result<()>) -> Result<()> {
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
    match tokens.keyword(&["detection", "error", "handling", "compensation", "recovery"])? {
        "detection" => {
            let detection = tokens.choice(&Detection::WORDS)?;
            once(&mut fault.detection, (detection, mean(tokens, true)?), "detection", span)
        }
        "error" => once(&mut fault.error, formula(tokens)?, "error", span),
        "handling" => {
            once(&mut fault.handling, tokens.choice(&Handling::WORDS)?, "handling", span)?;
            clauses(tokens, &["to"], |tokens, to, span| {
                once(&mut fault.to, tokens.name("a place")?, to, span)
            })
        }
        "compensation" => once(&mut fault.compensation, mean(tokens, false)?, "compensation", span),
        _ => recovery(tokens, fault, span),
    }
}

fn mean(tokens: &mut Tokens, after_comma: bool) -> Result<Formula> {
    if !tokens.eat(",") && after_comma {
        return Err(tokens.unexpected("`, mean`"));
    }
    tokens.keyword(&["mean"])?;
    formula(tokens)
}

fn recovery(tokens: &mut Tokens, fault: &mut Fault, span: &Span) -> Result<()> {
    let (recovery, mut mean) = (tokens.choice(&Recovery::WORDS)?, None);
    clauses(tokens, &["mean", "solid", "resource", "safe"], |tokens, keyword, span| match keyword {
        "mean" => once(&mut mean, formula(tokens)?, keyword, span),
        "solid" => once(&mut fault.solid, formula(tokens)?, keyword, span),
        "resource" => once(&mut fault.resource, tokens.name("a place")?, keyword, span),
        _ => once(&mut fault.safe, tokens.name("a place")?, keyword, span),
    })?;
    once(
        &mut fault.recovery,
        (recovery, mean.ok_or_else(|| tokens.unexpected("`, mean`"))?),
        "recovery",
        span,
    )
}

pub(super) fn fault_text(fault: &Fault) -> String {
    fn word<T: PartialEq>(words: &[(&'static str, T)], value: &T) -> &'static str {
        words.iter().find(|word| word.1 == *value).map_or("", |word| word.0)
    }
    let place = |keyword: &str, name: &Option<crate::base::Name>| {
        name.as_ref().map_or(String::new(), |name| format!(", {keyword} {}", quoted(name)))
    };
    let solid = fault.solid.as_ref().map_or(String::new(), |solid| format!(", solid {solid}"));
    let retreat = place("resource", &fault.resource) + &place("safe", &fault.safe);
    let lines = [
        fault
            .detection
            .as_ref()
            .map(|(kind, mean)| format!("detection {}, mean {mean}", word(&Detection::WORDS, kind))),
        fault.error.as_ref().map(|error| format!("error {error}")),
        fault.handling.map(|handling| {
            format!("handling {}{}", word(&Handling::WORDS, &handling), place("to", &fault.to))
        }),
        fault.compensation.as_ref().map(|mean| format!("compensation mean {mean}")),
        fault.recovery.as_ref().map(|(kind, mean)| {
            format!("recovery {}, mean {mean}{solid}{retreat}", word(&Recovery::WORDS, kind))
        }),
    ];
    let body: String = lines.into_iter().flatten().map(|line| format!("  {line}\n")).collect();
    format!("fault {} on {} {{\n{body}}}", quoted(&fault.name), quoted(&fault.on))
}
