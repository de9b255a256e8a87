//! The exact figures of one system do not depend on how it is written, and never pass its bound.

use petribound::{Model, SteadyState};

use super::text::Writing;
use super::{Case, Outcome, options, solve, unless_refused};

const COMPOSED: &str = "a model against its composed text";
const LUMPED: &str = "lumped against not";
const SCALED: &str = "all times scaled";
const REWRITTEN: &str = "statements reordered and renamed";
const BOUNDED: &str = "the bound against the truth";
pub const RELATIONS: &[&str] = &[COMPOSED, LUMPED, SCALED, REWRITTEN, BOUNDED];

/// A hundred times the default tolerance, since a percentile or a ratio gathers the errors of several figures.
const TOLERANCE: f64 = 1e-7;

pub fn relations(case: &Case) -> Outcome {
    let Case {
        system,
        writing,
        model,
        ..
    } = case;
    let Some(exact) = &case.exact else {
        return Ok(());
    };
    case.accounts_for(
        "solve",
        writing,
        |name| exact.measures.get(name).is_some(),
        &exact.warnings,
    )?;
    let text = |error: petribound::Error| error.to_string();

    let composed = petribound::parse(&model.compose().map_err(text)?.to_string()).map_err(text)?;
    agrees(case, COMPOSED, exact, &composed, writing, 1.0)?;

    let mut scaled = model.clone();
    let unit = [1e-4, 3600.0][case.seed as usize % 2];
    scaled.set("unit", unit).map_err(text)?;
    agrees(case, SCALED, exact, &scaled, writing, unit)?;

    let rewritten = Writing {
        prefix: "é_",
        shuffle: Some(case.seed),
        ..writing.clone()
    };
    agrees(
        case,
        REWRITTEN,
        exact,
        &rewritten.model(system).map_err(text)?,
        &rewritten,
        1.0,
    )?;

    if exact.lumped_states < exact.states {
        let mut apart = writing.clone();
        let term = |(index, place)| format!("{index} * #{place}");
        let terms: Vec<String> = (1..).zip(&system.replicas).map(term).collect();
        apart
            .more
            .push(format!("measure $apart = P({} == 2)", terms.join(" + ")));
        agrees(
            case,
            LUMPED,
            exact,
            &apart.model(system).map_err(text)?,
            &apart,
            1.0,
        )?;
    }

    let net = model.net().map_err(text)?;
    if let Some(bound) =
        unless_refused(petribound::bound(&net, &options()))?.and_then(|bound| bound.bound)
    {
        case.tally.count(BOUNDED);
        let truth = exact.throughput["a_end"];
        if truth > bound * (1.0 + TOLERANCE) {
            return Err(format!("the throughput {truth} passes the bound {bound}"));
        }
    }
    if let Some(found) = unless_refused(petribound::approximate(&net, &options()))? {
        case.accounts_for(
            "approximate",
            writing,
            |name| found.measures.get(name).is_some(),
            &found.warnings,
        )?;
    }
    Ok(())
}

/// Whether `other`, which has this `writing` and `unit` of time, has the `exact` measures.
pub fn agrees(
    case: &Case,
    relation: &'static str,
    exact: &SteadyState,
    other: &Model,
    writing: &Writing,
    unit: f64,
) -> Outcome {
    let Some(found) = solve(other)? else {
        return Ok(());
    };
    if relation == LUMPED && found.lumped_states != found.states {
        return Err("replicas that measures tell apart were lumped".into());
    }
    case.tally.count(relation);
    let is_too_large = |steady: &SteadyState| {
        steady
            .warnings
            .iter()
            .any(|warning| warning.contains("too large"))
    };
    for measure in &case.system.measures {
        let expected = exact.measures.get(&case.writing.name(&measure.name));
        let expected = expected.map(|value| value * unit.powi(measure.dimension));
        let value = found.measures.get(&writing.name(&measure.name)).copied();
        let is_same = match expected.zip(value) {
            Some((a, b)) => (a - b).abs() <= TOLERANCE * a.abs().max(b.abs()),
            None if measure.is_passage
                && (writing.leaves_out_passages || is_too_large(exact) || is_too_large(&found)) =>
            {
                true
            }
            None => expected == value,
        };
        if !is_same {
            return Err(format!(
                "{relation}: `{}` is {value:?}, and not {expected:?}",
                measure.name
            ));
        }
    }
    Ok(())
}
