//! Simulation against the chain. A limit of one state turns off its own check against small chains.

use petribound::{Estimate, Formula, Options, Simulation};

use super::exact::agrees;
use super::system::TWIN;
use super::text::Writing;
use super::{Case, Outcome, options, unless_refused};

const WHOLE: &str = "exact against simulated";
const DECOMPOSED: &str = "decomposed against the whole chain";
const OPEN: &str = "an open net against a limit that is never reached";
const TIMERS_SOLVED: &str = "timers against an exponential delay, solved";
const TIMERS_SIMULATED: &str = "timers against an exponential delay, simulated";
const OVER_TIME: &str = "exact against simulated, over time";
pub const RELATIONS: &[&str] = &[
    WHOLE,
    DECOMPOSED,
    TIMERS_SOLVED,
    TIMERS_SIMULATED,
    OVER_TIME,
];

/// Six standard errors, which chance alone does not reach in a million figures.
const FAR: f64 = 3.0;

/// A limit that is reached for less than this share of the time moves no figure by as much as a simulation sees.
const NEVER: f64 = 1e-5;

fn unchecked(case: &Case) -> Options {
    let mut options = Options::default();
    options.max_states = Some(1);
    options.seed = case.seed;
    options.precision = 0.1;
    // Each slow state needs runs of its own.
    options.max_firings = Some(if case.system.has_rare_faults {
        3_000_000
    } else {
        600_000
    });
    options
}

fn is_near(case: &Case, found: Estimate, exact: f64) -> bool {
    let rounding = 1e-8 * exact.abs();
    let is_covered = found.low - rounding <= exact && exact <= found.high + rounding;
    case.tally.count(if is_covered {
        "intervals that cover"
    } else {
        "intervals that do not cover"
    });
    let half_width = (found.high - found.mean).max(found.mean - found.low);
    (found.mean - exact).abs() <= FAR * half_width + rounding
}

/// The simulation, if it says that its intervals can be trusted.
fn simulate(case: &Case, writing: &Writing) -> Result<Option<Simulation>, String> {
    let net = writing.model(&case.system).and_then(|model| model.net());
    let Some(found) =
        unless_refused(net.and_then(|net| petribound::simulate(&net, &unchecked(case))))?
    else {
        return Ok(None);
    };
    case.accounts_for(
        "simulate",
        writing,
        |name| found.measures.get(name).is_some(),
        &found.warnings,
    )?;
    let is_only_wide =
        |reason: &String| reason.starts_with("the precision") || reason.contains("however long");
    let is_doubted = found
        .warnings
        .iter()
        .any(|warning| warning.contains("too narrow"));
    Ok((found.reason.as_ref().is_none_or(is_only_wide) && !is_doubted).then_some(found))
}

fn compare(
    case: &Case,
    relation: &'static str,
    found: &Simulation,
    with_passages: bool,
) -> Outcome {
    let Some(exact) = &case.exact else {
        return Ok(());
    };
    case.tally.count(relation);
    for measure in case
        .system
        .measures
        .iter()
        .filter(|measure| with_passages || !measure.is_passage)
    {
        let name = case.writing.name(&measure.name);
        if let Some((&found, &exact)) = found.measures.get(&name).zip(exact.measures.get(&name))
            && !is_near(case, found, exact)
        {
            return Err(format!(
                "{relation}: `{name}` is {found}, and not {exact}, with the seed {}",
                case.seed
            ));
        }
    }
    Ok(())
}

pub fn against_exact(case: &Case) -> Outcome {
    let full = case
        .exact
        .as_ref()
        .and_then(|exact| exact.measures.get("full"));
    let writing = Writing {
        is_unlimited: full.is_some_and(|&share| share < NEVER) && !case.system.has_rare_faults,
        leaves_out_passages: false,
        ..case.writing.clone()
    };
    let Some(found) = simulate(case, &writing)? else {
        return Ok(());
    };
    let relation = match (&found.decomposition, writing.is_unlimited) {
        (Some(_), _) => DECOMPOSED,
        (None, true) => OPEN,
        (None, false) => WHOLE,
    };
    compare(case, relation, &found, true)
}

pub fn timers_against_exponential(case: &Case) -> Outcome {
    let has_twin = case
        .system
        .statements
        .iter()
        .any(|statement| statement.contains(TWIN));
    let Some(exact) = case.exact.as_ref().filter(|_| has_twin) else {
        return against_exact(case);
    };
    let mut twin = Writing {
        has_twin: true,
        leaves_out_passages: true,
        ..case.writing.clone()
    };
    let model = twin
        .model(&case.system)
        .map_err(|error| error.to_string())?;
    agrees(case, TIMERS_SOLVED, exact, &model, &twin, 1.0)?;

    twin.leaves_out_passages = case.writing.leaves_out_passages;
    let Some(found) = simulate(case, &twin)? else {
        return Ok(());
    };
    // The order in which timers are lost is then the order of the queue, which an exponential delay does not have.
    let has_order = found
        .warnings
        .iter()
        .any(|warning| warning.contains("one of several timers"));
    compare(case, TIMERS_SIMULATED, &found, !has_order)
}

pub fn over_time(case: &Case) -> Outcome {
    let until: Formula = case.writing.name(&case.system.failure).parse().unwrap();
    let (mut exactly, mut roughly) = (options(), unchecked(case));
    exactly.instants = case.seed.is_multiple_of(2);
    roughly.instants = exactly.instants;
    roughly.max_firings = Some(300_000);
    let exact = unless_refused(petribound::transient(
        &case.model,
        &[3.0],
        Some(&until),
        &exactly,
    ))?;
    let found = unless_refused(petribound::simulate_transient(
        &case.model,
        &[3.0],
        Some(&until),
        &roughly,
    ))?;
    if let Some(exact) = &exact {
        let has = |name: &str| {
            exact.points[0].tokens.is_empty() || exact.points[0].measures.get(name).is_some()
        };
        case.accounts_for("transient", &case.writing, has, &exact.warnings)?;
    }
    let Some(found) = found else {
        return Ok(());
    };
    let point = &found.points[0];
    case.accounts_for(
        "simulate --at",
        &case.writing,
        |name| point.measures.get(name).is_some(),
        &found.warnings,
    )?;
    let Some(exact) = exact else {
        return Ok(());
    };
    case.tally.count(OVER_TIME);
    let mut pairs = vec![
        (
            "the reliability",
            point.reliability.zip(exact.points[0].reliability),
        ),
        (
            "the mean time to failure",
            found.mttf.zip(exact.mttf).filter(|_| found.converged),
        ),
    ];
    for (name, &average) in point.averages.iter() {
        let value = exact.points[0]
            .averages
            .get(name)
            .filter(|value| value.is_finite());
        pairs.push((name, value.map(|&value| (average, value))));
    }
    for (name, pair) in pairs {
        if let Some((found, exact)) = pair.filter(|&(found, exact)| !is_near(case, found, exact)) {
            return Err(format!(
                "{OVER_TIME}: {name} is {found}, and not {exact}, until {until}"
            ));
        }
    }
    let warns = |warnings: &[String]| {
        warnings
            .iter()
            .any(|warning| warning.contains("--instants"))
    };
    if warns(&found.warnings) && !warns(&exact.warnings) {
        return Err(format!(
            "only the simulation sees `{until}` hold in passing"
        ));
    }
    Ok(())
}
