//! Sizing against a visit to every design.

use petribound::{Design, ErrorKind, Model, Objective, Options, Proof, Question, Sizing};

use super::system::{Sold, System};
use super::text::Writing;
use super::{Case, Outcome, options, solve, unless_refused};

const ENUMERATED: &str = "optimize against enumeration";
const BUDGETED: &str = "an objective within a budget against enumeration";
const ANALYSED: &str = "the goals of an analysis against the chain";
pub const RELATIONS: &[&str] = &[ENUMERATED, BUDGETED, ANALYSED];

/// What a figure may miss its goal by, and a price its optimum: the gap of a proof with one priced time.
const TOLERANCE: f64 = 1e-6;

/// The two sides of each goal but for its limit, as measures.
fn with_sides(case: &Case) -> Writing {
    let mut writing = case.writing.clone();
    for (index, goal) in goals(case) {
        writing.more.push(format!(
            "measure $ratio{index} = {} / ({})",
            goal.measure, goal.factor
        ));
    }
    writing
}

/// Those on measures that the case has.
fn goals<'a>(case: &'a Case) -> impl Iterator<Item = (usize, &'a super::system::Goal)> {
    let is_written = |name: &str| {
        let mut measures = case.system.measures.iter();
        measures.any(|measure| {
            measure.name == name && !(measure.is_passage && case.writing.leaves_out_passages)
        })
    };
    case.system
        .goals
        .iter()
        .enumerate()
        .filter(move |(_, goal)| is_written(&goal.measure))
}

/// The model with these limits for its goals.
fn with_goals(case: &Case, limits: &[f64]) -> Result<Model, String> {
    let mut writing = case.writing.clone();
    for ((_, goal), limit) in goals(case).zip(limits) {
        let relation = if goal.is_upper { "<=" } else { ">=" };
        writing.more.push(format!(
            "goal {} {relation} {limit} * {}",
            goal.measure, goal.factor
        ));
    }
    writing
        .model(&case.system)
        .map_err(|error| error.to_string())
}

/// For each goal, the limit at which a model just meets it: NaN if it has no value. `None` if it has no chain.
fn ratios(case: &Case, model: &Model) -> Result<Option<Vec<f64>>, String> {
    let exact = solve(model)?.filter(|exact| {
        !exact
            .warnings
            .iter()
            .any(|warning| warning.contains("too large"))
    });
    let ratio = |exact: &petribound::SteadyState, index| {
        *exact
            .measures
            .get(&format!("ratio{index}"))
            .unwrap_or(&f64::NAN)
    };
    Ok(exact.map(|exact| goals(case).map(|(index, _)| ratio(&exact, index)).collect()))
}

fn meets(case: &Case, ratios: &[f64], limits: &[f64], tolerance: f64) -> bool {
    goals(case)
        .zip(ratios.iter().zip(limits))
        .all(|((_, goal), (ratio, limit))| {
            let excess = if goal.is_upper {
                ratio - limit
            } else {
                limit - ratio
            };
            excess <= tolerance * limit.abs()
        })
}

/// Every design, with its price. Units come on top of those that a parameter gives.
fn designs(system: &System, model: &Model) -> Vec<(f64, Model)> {
    let mut designs = vec![(0.0, model.clone())];
    let mut offers: Vec<_> = system.offers.iter().collect();
    offers.sort_by_key(|offer| !matches!(offer.kind, Sold::Parameter { .. }));
    for offer in offers {
        let name = Writing::default().name(&offer.name);
        for (price, model) in designs.clone() {
            for &amount in &offer.amounts[1..] {
                let value = match offer.kind {
                    Sold::Parameter { from } => from + amount,
                    Sold::Time { from } => from - amount,
                    Sold::Units { most } => {
                        match model.net().unwrap().initial_marking().unwrap()[&name] as f64 + amount
                        {
                            units if units > most => continue,
                            units => units,
                        }
                    }
                };
                let mut model = model.clone();
                model.set(&name, value).unwrap();
                designs.push((price + amount * offer.price, model));
            }
        }
    }
    designs
}

/// A limit between the values of two designs, or beyond them all.
fn limit_among(mut values: Vec<f64>, seed: usize) -> f64 {
    values.retain(|value| value.is_finite());
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| *a - *b <= 1e-3 * a.abs());
    let (Some(&least), Some(&most)) = (values.first(), values.last()) else {
        return 1.0;
    };
    let mut limits: Vec<f64> = values
        .windows(2)
        .map(|pair| pair[0].midpoint(pair[1]))
        .collect();
    limits.extend([0.9 * least - 0.001, 1.1 * most + 0.001]);
    limits[seed % limits.len()]
}

pub fn against_enumeration(case: &Case) -> Outcome {
    if case.exact.is_none() || goals(case).count() == 0 || case.system.offers.is_empty() {
        return super::simulated::against_exact(case);
    }
    let measured = with_sides(case)
        .model(&case.system)
        .map_err(|error| error.to_string())?;
    let mut visited = Vec::new();
    for (price, model) in designs(&case.system, &measured) {
        let Some(ratios) = ratios(case, &model)? else {
            return Ok(());
        };
        visited.push((price, ratios));
    }
    if case.seed % 4 == 3 {
        return best_within_budget(case, &measured, &visited);
    }
    let limit = |goal: usize| {
        limit_among(
            visited.iter().map(|design| design.1[goal]).collect(),
            case.seed as usize >> goal,
        )
    };
    let limits: Vec<f64> = (0..goals(case).count()).map(limit).collect();
    let meeting = visited
        .iter()
        .filter(|(_, ratios)| meets(case, ratios, &limits, 0.0));
    let cheapest = meeting.map(|design| design.0).fold(f64::INFINITY, f64::min);
    let asked = with_goals(case, &limits)?;
    let context = |what: String| {
        format!("{what}, where the optimum costs {cheapest} for the limits {limits:?} in\n{asked}")
    };

    case.tally.count(ENUMERATED);
    let design = match petribound::size(&asked, &Question::new(Sizing::Truth), &limited()) {
        Ok(design) => design,
        Err(error)
            if cheapest.is_infinite()
                && error.kind() != ErrorKind::NoConvergence
                && !error.kind().is_bad_input() =>
        {
            return Ok(());
        }
        Err(error) => return Err(context(error.to_string())),
    };
    let truth = ratios(case, &bought(&measured, &design))?;
    if design.holds != Some(true)
        || truth
            .as_ref()
            .is_some_and(|truth| !meets(case, truth, &limits, TOLERANCE))
    {
        return Err(context(format!("the design has {truth:?}:\n{design}")));
    }
    let cost = design.cost.unwrap();
    let has_time = case
        .system
        .offers
        .iter()
        .any(|offer| matches!(offer.kind, Sold::Time { .. }));
    let is_too_cheap = !has_time && cost < cheapest * (1.0 - TOLERANCE);
    let is_too_dear = design.proof == Some(Proof::Optimal) && cost > cheapest * (1.0 + TOLERANCE);
    if is_too_cheap || is_too_dear || design.lower_limit > Some(cheapest * (1.0 + TOLERANCE)) {
        return Err(context(format!("the search gives:\n{design}")));
    }
    Ok(())
}

/// Makes the first goal's ratio as good as the price of one of the `visited` designs allows.
fn best_within_budget(case: &Case, measured: &Model, visited: &[(f64, Vec<f64>)]) -> Outcome {
    let Some((index, goal)) = goals(case).next() else {
        return Ok(());
    };
    let ratio = format!("ratio{index}").parse().unwrap();
    let (objective, sign) = if goal.is_upper {
        (Objective::Minimize(ratio), -1.0)
    } else {
        (Objective::Maximize(ratio), 1.0)
    };
    let budget = visited[case.seed as usize / 4 % visited.len()].0;
    let affordable = visited.iter().filter(|design| design.0 <= budget);
    let best = affordable
        .map(|design| sign * design.1[0])
        .fold(f64::NEG_INFINITY, f64::max);
    let mut question = Question::new(Sizing::Truth);
    (question.objective, question.budget) = (Some(objective), Some(budget));

    case.tally.count(BUDGETED);
    let context = |what: String| {
        format!(
            "{what}, where {budget} buys {} of ratio{index} in\n{measured}",
            sign * best
        )
    };
    let design = match petribound::size(measured, &question, &limited()) {
        Ok(design) => design,
        Err(error) if best.is_infinite() => return unless_refused::<()>(Err(error)).map(drop),
        Err(error) => return Err(context(error.to_string())),
    };
    let truth = ratios(case, &bought(measured, &design))?.map(|ratios| ratios[0]);
    let value = design.objective.unwrap_or(f64::NAN);
    let is_true = truth.is_none_or(|truth| (truth - value).abs() <= TOLERANCE * truth.abs());
    let is_beaten =
        design.proof == Some(Proof::Optimal) && sign * value < best - TOLERANCE * best.abs();
    if !is_true || is_beaten || design.cost > Some(budget * (1.0 + TOLERANCE)) {
        return Err(context(format!("the design has {truth:?}:\n{design}")));
    }
    Ok(())
}

fn bought(model: &Model, design: &Design) -> Model {
    let mut bought = model.clone();
    for (name, &value) in design.settings.iter() {
        bought.set(name, value).unwrap();
    }
    bought
}

fn limited() -> Options {
    let mut options = options();
    options.max_firings = Some(20_000_000);
    options
}

pub fn analysis(case: &Case) -> Outcome {
    let measured = with_sides(case)
        .model(&case.system)
        .map_err(|error| error.to_string())?;
    let today = ratios(case, &measured)?;
    let limit = |goal: usize| {
        limit_among(
            Vec::from_iter(today.as_ref().map(|today| today[goal])),
            case.seed as usize,
        )
    };
    let limits: Vec<f64> = (0..goals(case).count()).map(limit).collect();
    let model = with_goals(case, &limits)?;
    let mut brief = options();
    brief.max_firings = Some(100_000);
    let Some(analysis) = unless_refused(petribound::analyze(&model, None, &brief))? else {
        return Ok(());
    };
    let faulty = &analysis.faulty;
    case.accounts_for(
        "analyze",
        &case.writing,
        |name| faulty.measures.get(name).is_some(),
        &analysis.warnings,
    )?;
    if let Some(reason) = analysis
        .reasons
        .values()
        .find(|reason| reason.contains("final check"))
    {
        return Err(format!("{reason}\n{model}"));
    }
    let is_named = |goal: &str| {
        analysis
            .warnings
            .iter()
            .any(|warning| warning.contains(goal))
    };
    for (position, (_, goal)) in goals(case).enumerate() {
        let relation = if goal.is_upper { "<=" } else { ">=" };
        let text = case.writing.name(&format!(
            "{} {relation} {} * {}",
            goal.measure, limits[position], goal.factor
        ));
        let Some(found) = faulty.goals.iter().find(|found| found.goal == text) else {
            if is_named(&text) {
                continue;
            }
            return Err(format!(
                "analyze has no word of `{text}`: {:?}",
                analysis.warnings
            ));
        };
        if let Some(ratio) = today
            .as_ref()
            .map(|today| today[position])
            .filter(|ratio| ratio.is_finite())
        {
            case.tally.count(ANALYSED);
            if found.holds == Some((ratio <= limits[position]) != goal.is_upper) {
                return Err(format!(
                    "analyze says {found:?}, where the limit would be met at {ratio}"
                ));
            }
        }
    }
    Ok(())
}
