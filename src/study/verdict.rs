//! The verdict on a design, by other code than the search's.
//!
//! A search changes nets in place, folds the sides of goals into limits, and remembers figures. A slip in any of that
//! would become a false promise. So a design is shown only after its settings have gone into the model as the user
//! wrote it, and its price, its bound and both sides of each goal have been worked out again from there.

use rustc_hash::FxHashMap;

use crate::base::text::{list, readable};
use crate::base::{Error, Options, Result, Warning, error};
use crate::evaluate::{CLEAR, Effort, Engine, Evaluator, Figure, Request, Run};
use crate::model::Model;
use crate::net::{Formula, Net, Operator, Quantity, Symbol};
use crate::simulation::Estimate;
use crate::sizing::{Changed, Design};

/// Two findings of one figure disagree if they are this many times their joint error apart. For simulations that is
/// six standard errors, and the error of an exact figure is only an estimate.
const APART: f64 = 3.0;

/// Prices and bounds that are the same may differ by this share, since they are sums in another order.
const ROUNDING: f64 = 1e-9;

/// A second simulation has checked the first once its intervals are at most this many times as wide, which takes a
/// quarter of the firings.
const WIDER: f64 = 2.0;

/// It may take so many times the firings of the first, or a second's worth, since runs settle sooner or later by luck.
const LONGER: u64 = 4;
const LEAST_FIRINGS: u64 = 10_000_000;

/// What a design was sized for, as the user wrote it.
pub(super) struct Judge<'a> {
    /// Its own goals play no part.
    pub model: &'a Model,
    pub goals: Vec<Formula>,
    pub objective: Option<Formula>,
    pub options: &'a Options,
}

/// One figure that the search has given for a design.
struct Finding {
    /// For messages.
    name: String,
    value: Formula,
    found: Estimate,
    /// Whether it is the slack of a goal, and so must not be negative.
    is_slack: bool,
}

impl<'a> Judge<'a> {
    pub fn without_goals(model: &'a Model, options: &'a Options) -> Self {
        Self {
            model,
            goals: Vec::new(),
            objective: None,
            options,
        }
    }

    /// The net that a design's settings give. Fails unless that has the design's price and bound.
    pub fn net(&self, design: &Design) -> Result<Net> {
        let net = self.net_with(design, |_| true)?;
        if !net.is_allowed() && !design.notes.contains(&Warning::BreaksRequirement) {
            return Err(failure(design, "it breaks a `require`"));
        }
        let price = self.price(design, &net)?;
        if !are_alike(design.cost, price) {
            return Err(disagreement(design, "its price", design.cost, price));
        }
        if let Some((budget, price)) = design.budget.zip(price)
            && price > budget * (1.0 + ROUNDING)
        {
            return Err(failure(design, "it costs more than the budget"));
        }
        let evaluator = Evaluator::new(Effort::Brief, self.options);
        let bound = evaluator.steady_bound(&net)?.finite();
        if !are_alike(design.bound, bound) {
            return Err(disagreement(design, "its bound", design.bound, bound));
        }
        Ok(net)
    }

    /// Says whether a design that was sized by its true figures holds. Fails if those are not what the search found.
    pub fn rule_on(&self, design: &mut Design) -> Result<()> {
        let findings = self.findings(design, &self.net(design)?)?;
        let is_simulated = design.simulated.is_some();
        if design.notes.contains(&Warning::Unconfirmed)
            || is_simulated && self.options.is_interrupted()
        {
            design.warn(Warning::Unconfirmed);
            return Ok(());
        }
        let figures = match self.figures(design, &findings)? {
            Ok(figures) => figures,
            Err(cause) => {
                design.warn(Warning::NotChecked(cause.message().into()));
                return Ok(());
            }
        };
        let mut are_all_met = true;
        for (finding, figure) in findings.iter().zip(&figures) {
            if finding.is_refuted_by(figure) {
                let found = Some(finding.found.mean);
                return Err(disagreement(design, &finding.name, found, figure.finite()));
            }
            if figure.finite().is_none() {
                design.warn(Warning::NotChecked(format!(
                    "it gave no value for {}",
                    finding.name
                )));
                are_all_met = false;
            }
            // Of two simulations that agree, the closer one decides.
            let is_shown = !is_simulated || finding.found.low.max(figure.doubt().low) >= 0.0;
            are_all_met &= is_shown || !finding.is_slack;
        }
        design.holds = are_all_met.then_some(true);
        Ok(())
    }

    /// The model with those of a design's settings that are of a `wanted` kind.
    fn model_with(&self, design: &Design, wanted: impl Fn(Changed) -> bool) -> Result<Model> {
        let settings = design.settings.iter().zip(&design.changes);
        let settings = settings.filter(|(_, change)| wanted(change.kind));
        let mut model = self
            .model
            .with_settings(settings.map(|(setting, _)| setting))?;
        model.blueprint.goals.clear();
        Ok(model)
    }

    fn net_with(&self, design: &Design, wanted: impl Fn(Changed) -> bool) -> Result<Net> {
        let net = self.model_with(design, wanted)?.net_if_allowed()?;
        net.ok_or_else(|| failure(design, "its parameters break a `require`"))
    }

    /// The price of the differences between a design's `net` and the model's. `None` if one has no price.
    fn price(&self, design: &Design, net: &Net) -> Result<Option<f64>> {
        let today = self.net_with(design, |_| false)?;
        // Units and cuts come on top of what the parameters give.
        let moved = match today.parameters[..] {
            [] => None,
            _ => Some(self.net_with(design, |kind| kind == Changed::Parameter)?),
        };
        let base = moved.as_ref().unwrap_or(&today);

        let starts: FxHashMap<&str, f64> = today
            .parameters
            .iter()
            .map(|p| (&*p.name, p.value))
            .collect();
        let mut purchases = Vec::new();
        for parameter in &net.parameters {
            let start = starts.get(&*parameter.name).unwrap_or(&parameter.value);
            purchases.push(((parameter.value - start).abs(), Some(parameter.price)));
        }
        for (before, after) in base.places.iter().zip(&net.places) {
            let added = after.tokens as f64 - before.tokens as f64;
            purchases.push((added, before.price.map(|unit| unit.price)));
        }
        for (before, after) in base.transitions.iter().zip(&net.transitions) {
            let cut = before.mean().unwrap_or(0.0) - after.mean().unwrap_or(0.0);
            purchases.push((cut, before.price.map(|time| time.price)));
        }
        purchases.retain(|&(amount, _)| amount != 0.0);
        let mut prices = purchases
            .into_iter()
            .map(|(amount, price)| Some(amount * price?));
        Ok(prices.try_fold(0.0, |sum, price| Some(sum + price?)))
    }

    /// All that a design says of its true figures. `net` is its own.
    fn findings(&self, design: &Design, net: &Net) -> Result<Vec<Finding>> {
        let throughput = Formula::of(Symbol::Throughput(
            net[net.reference_id()?].name.as_ref().into(),
        ));
        let claims = design
            .claims
            .iter()
            .map(|claim| (claim.goal.as_deref(), claim.slack));
        let claims: FxHashMap<Option<&str>, Estimate> = claims.collect();
        let mut findings = Vec::new();
        for goal in &self.goals {
            let text = goal.text();
            let [lower, higher] = goal.as_goal()?;
            let name = format!("the room left in `{text}`");
            let Some(&found) = claims.get(&Some(&*text)) else {
                return Err(failure(
                    design,
                    &format!("the search left out the goal `{text}`"),
                ));
            };
            findings.push(Finding {
                name,
                value: higher.with(Operator::Sub, lower),
                found,
                is_slack: true,
            });
        }
        if let Some((&found, required)) = claims.get(&None).zip(design.required) {
            findings.push(Finding {
                name: "its throughput beyond the target".into(),
                value: throughput.clone().with(Operator::Sub, required),
                found,
                is_slack: true,
            });
        }
        let exact = |value: f64| Estimate::around(value, self.options.tolerance * value.abs());
        let others = [
            (
                "its objective",
                self.objective.clone(),
                design.simulated_objective.or(design.objective.map(exact)),
            ),
            (
                "its throughput",
                Some(throughput),
                design.simulated.or(design.exact.map(exact)),
            ),
        ];
        for (name, value, found) in others {
            findings.extend(value.zip(found).map(|(value, found)| Finding {
                name: name.into(),
                value,
                found,
                is_slack: false,
            }));
        }
        Ok(findings)
    }

    /// The figures of the findings afresh, or why there are none.
    fn figures(&self, design: &Design, findings: &[Finding]) -> Result<Result<Vec<Figure>>> {
        let mut model = self.model_with(design, |_| true)?;
        let values = findings.iter().map(|finding| finding.value.clone());
        let measures = model.blueprint.measure_each(values).into_iter();
        let quantities: Vec<Quantity> = measures.map(Quantity::Measure).collect();
        let is_enough = |figures: &[Figure]| {
            let mut pairs = findings.iter().zip(figures);
            pairs.all(|(finding, figure)| finding.is_checked_by(figure))
        };
        let engine = if design.simulated.is_some() {
            Engine::Simulation
        } else {
            Engine::Chain
        };
        let request = Request {
            is_enough: Some(&is_enough),
            run: Some(Run {
                seed: !self.options.seed,
                closeness: 1.0,
                firings: design.work.saturating_mul(LONGER).max(LEAST_FIRINGS),
                patience: None,
            }),
            ..Request::new(std::slice::from_ref(&engine), &quantities)
        };
        // The search has done this much within the time limit, and its design must not be lost for the check.
        let options = self.options.without_deadline().shared_among(1);
        let evaluation =
            Evaluator::for_series(Effort::Thorough, &options).evaluate(&model.net()?, request)?;
        Ok(evaluation.into_figures())
    }
}

impl Finding {
    fn is_refuted_by(&self, figure: &Figure) -> bool {
        if figure.finite().is_none() {
            // A simulation may only have been too short.
            return figure.is_exact() && !figure.warnings.iter().any(Warning::calls_for_simulation);
        }
        let own_error = figure.interval().half_width() + figure.error();
        let rounding = f64::EPSILON * figure.value.abs();
        let allowed = APART * (own_error.hypot(self.found.half_width()) + rounding);
        let highest = if figure.is_exact() {
            figure.value + allowed
        } else {
            figure.doubt().high
        };
        (figure.value - self.found.mean).abs() > allowed || self.is_slack && highest < 0.0
    }

    /// Whether a simulation has gone far enough to bear it out.
    fn is_checked_by(&self, figure: &Figure) -> bool {
        let half_width = figure.interval().half_width();
        let is_close = !self.is_slack || half_width <= WIDER * self.found.half_width();
        let is_clear = figure.value >= CLEAR * half_width;
        figure.finite().is_some() && !self.is_refuted_by(figure) && (is_close || is_clear)
    }
}

fn are_alike(a: Option<f64>, b: Option<f64>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => (a - b).abs() <= ROUNDING * a.abs().max(b.abs()),
        _ => a == b,
    }
}

fn disagreement(design: &Design, what: &str, found: Option<f64>, afresh: Option<f64>) -> Error {
    let [found, afresh] =
        [found, afresh].map(|value| value.map_or("no value".into(), |value| readable(value, 9)));
    failure(
        design,
        &format!(
            "the search gave {found} for {what}, but the model with those settings gives {afresh}"
        ),
    )
}

fn failure(design: &Design, why: &str) -> Error {
    let settings = match design.settings.len() {
        0 => "no change".into(),
        _ => list(design.settings.assignments()),
    };
    error!(
        NoConvergence,
        "the design with {settings} failed its final check: {why}"
    )
    .with_help(if design.simulated.is_some() {
        "the figure may rest on rare events; try a finer --precision, or raise --max-states for an exact one"
    } else {
        "this is a fault in petribound; `solve` with --set for each of those values gives the design's true figures"
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::{Question, Sizing, size};

    /// Two servers give 2 users a throughput of exactly 1, and cost 10.
    const MODEL: &str = "param need = 0.9
        place users = 2, servers = 1, queue, busy
        timed ask: users -> queue, mean 1
        immediate start: queue + servers -> busy
        timed serve: busy -> users + servers, mean 1
        cost servers = 10
        goal X(serve) >= need";

    /// The verdict on the design for [`MODEL`], by a model with one word changed.
    fn verdict(from: &str, to: &str, max_states: Option<usize>) -> Result<Option<bool>> {
        let options = Options {
            max_states,
            ..Options::default()
        };
        let mut design = size(
            &crate::parse(MODEL)?,
            &Question::new(Sizing::Truth),
            &options,
        )?;
        let model = crate::parse(&MODEL.replace(from, to))?;
        let judge = Judge {
            goals: model.blueprint.goals.clone(),
            ..Judge::without_goals(&model, &options)
        };
        design.holds = None;
        judge.rule_on(&mut design).map(|()| design.holds)
    }

    #[test]
    fn a_design_for_another_model_is_an_error() {
        for max_states in [None, Some(1)] {
            assert_eq!(verdict("need", "need", max_states).unwrap(), Some(true));
            for (from, to, what) in [
                (
                    "need = 0.9",
                    "need = 1.1",
                    "the room left in `X(serve) >= need`",
                ),
                ("need = 0.9", "need = 0.5", "the room left"),
                ("servers = 10", "servers = 11", "its price"),
                ("queue, mean 1", "queue, mean 2", "its bound"),
            ] {
                let error = verdict(from, to, max_states).unwrap_err();
                assert!(error.message().contains(what), "{error}");
            }
        }
    }
}
