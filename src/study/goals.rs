//! From the goals and the objective that a user wrote to the problem that a search solves.

use super::{Objective, Question};
use crate::base::{Name, Result, error};
use crate::model::Model;
use crate::net::{
    End, Formula, JourneyFunction, MeasureSpec, Net, Operator, Quantity, Statistic, Symbol, Term,
    Timing, Transition, TransitionId,
};
use crate::sizing::{self, Goal, Law, LeastFlow, Problem, Sense};

/// A model that has a measure for each thing that is asked of it.
pub(super) struct Asked {
    pub model: Model,
    pub net: Net,
    /// It has the goals and the objective that were written, and no throughput target yet.
    pub problem: Problem,
}

/// The measures of one goal: each of its sides, and the one that must be lower less the other.
struct Sides {
    text: String,
    /// The journey whose mean is the lower side, if it is that.
    journey: Option<Name>,
    lower: usize,
    higher: usize,
    difference: usize,
}

impl Asked {
    pub fn new(model: &Model, question: &Question) -> Result<Self> {
        let mut model = model.clone();
        let mut written = std::mem::take(&mut model.blueprint.goals);
        written.extend(question.goals.iter().cloned());
        let measures = model.blueprint.measures.clone();
        let mut formulas = Vec::new();
        for goal in &written {
            let [lower, higher] = goal.as_goal()?;
            let difference = lower.clone().with(Operator::Sub, higher.clone());
            formulas.extend([lower, higher, difference]);
        }
        let indices = model.blueprint.measure_each(formulas);
        let mut goals = Vec::new();
        for (goal, indices) in written.iter().zip(indices.chunks(3)) {
            goals.push(Sides {
                text: goal.text(),
                journey: mean_of_journey(&goal.as_goal()?[0], &measures),
                lower: indices[0],
                higher: indices[1],
                difference: indices[2],
            });
        }
        let objective = question.objective.as_ref().map(|objective| {
            let (formula, sense) = match objective {
                Objective::Minimize(formula) => (formula, Sense::Lower),
                Objective::Maximize(formula) => (formula, Sense::Higher),
            };
            (
                formula.text(),
                model.blueprint.measure(formula.clone()),
                sense,
            )
        });

        let net = model.net()?;
        net.require_values()?;
        let mut asked = Self {
            model,
            net,
            problem: Problem::default(),
        };
        let constants = asked.constants()?;
        for sides in goals {
            asked.add_goal(sides, &constants)?;
        }
        if let Some((text, measure, sense)) = objective {
            if constants[measure].is_some() {
                return Err(
                    error!(Model, "the objective `{text}` is the same for every design")
                        .with_help(NAME_A_MEASURE),
                );
            }
            let quantity = asked.quantity(measure);
            asked.problem.objective = Some(sizing::Objective {
                text: Some(text),
                quantity,
                sense,
            });
        }
        asked.problem.budget = question.budget;
        Ok(asked)
    }

    /// Whether a goal is judged by this measure. Each goal also adds some that it turns out not to need.
    pub fn has_goal_on(&self, measure: &str) -> bool {
        let mut goals = self.problem.goals.iter();
        let definitions = &self.net.measures.definitions;
        goals.any(|goal| matches!(goal.quantity, Quantity::Measure(index) if *definitions[index].0 == *measure))
    }

    /// For each measure, its value if no purchase can change that.
    fn constants(&self) -> Result<Vec<Option<f64>>> {
        let mut constants = self.net.measures.constants();
        if !self.net.parameters.is_empty() {
            let moved = self.model.moved_by_parameters()?;
            for (constant, name) in constants.iter_mut().zip(self.net.measures.names()) {
                constant.take_if(|_| moved.contains(name));
            }
        }
        Ok(constants)
    }

    fn add_goal(&mut self, sides: Sides, constants: &[Option<f64>]) -> Result<()> {
        let text = sides.text;
        let (measure, sense, limit) = match (constants[sides.lower], constants[sides.higher]) {
            (None, Some(limit)) => (sides.lower, Sense::Lower, limit),
            (Some(limit), None) => (sides.higher, Sense::Higher, limit),
            (None, None) => (sides.difference, Sense::Lower, 0.0),
            (Some(_), Some(_)) => {
                return Err(error!(
                    Model,
                    "the goal `{text}` names nothing that a design changes"
                )
                .with_help(NAME_A_MEASURE));
            }
        };
        let goal = Goal {
            text: Some(text),
            quantity: self.quantity(measure),
            sense,
            limit,
            limit_error: 0.0,
        };
        if let Some(rival) = self
            .problem
            .goals
            .iter()
            .find(|earlier| contradict(earlier, &goal))
        {
            let [first, second] =
                [rival, &goal].map(|goal| goal.text.as_deref().unwrap_or_default());
            return Err(error!(
                Infeasible,
                "the goals `{first}` and `{second}` contradict each other"
            )
            .with_help("no value meets both, so drop or relax one"));
        }
        let implied = match sense {
            Sense::Higher => {
                let multiple = self.multiple_of_throughput(measure);
                multiple.map(|(factor, t)| (t, Law::Multiple(factor)))
            }
            Sense::Lower => {
                let journey = sides
                    .journey
                    .filter(|_| measure == sides.lower && limit >= 0.0);
                journey.and_then(|journey| response_time_law(&self.net, &journey))
            }
        };
        self.problem
            .least_flows
            .extend(implied.map(|(transition, law)| LeastFlow {
                goal: self.problem.goals.len(),
                transition,
                law,
            }));
        self.problem.goals.push(goal);
        Ok(())
    }

    /// The reference throughput is told apart, since the bound knows most about it.
    fn quantity(&self, measure: usize) -> Quantity {
        match self.multiple_of_throughput(measure) {
            Some((1.0, t))
                if self.net.parameters.is_empty()
                    && self
                        .net
                        .reference_id()
                        .is_ok_and(|reference| reference == t) =>
            {
                Quantity::Throughput
            }
            _ => Quantity::Measure(measure),
        }
    }

    /// The factor and the transition of a measure such as `60 * X(ship)`, if the factor is positive.
    fn multiple_of_throughput(&self, measure: usize) -> Option<(f64, TransitionId)> {
        let measures = &self.net.measures;
        let mut factor = 1.0;
        let mut expr = measures.definitions[measure].1.clone().simplified();
        loop {
            expr = match (expr.as_leaf(), expr.split()) {
                (Some(&Term::Statistic(index)), _) => {
                    let Statistic::Throughput(t) = measures.statistics[index] else {
                        return None;
                    };
                    return (factor > 0.0).then_some((factor, t));
                }
                (Some(&Term::Measure(index)), _) => {
                    measures.definitions[index].1.clone().simplified()
                }
                (_, Some((first, Operator::Mul, second))) => {
                    let (number, rest) = if first.as_number().is_some() {
                        (first, second)
                    } else {
                        (second, first)
                    };
                    factor *= number.as_number()?;
                    rest
                }
                (_, Some((first, Operator::Div, second))) => {
                    factor /= second.as_number()?;
                    first
                }
                _ => return None,
            };
        }
    }
}

const NAME_A_MEASURE: &str = "use a measure, P(…), E(…), X(…) or a journey's mean(…)";

/// The journey of a formula that is `mean(J)`, or a measure that is.
fn mean_of_journey(formula: &Formula, measures: &[MeasureSpec]) -> Option<Name> {
    let mut symbol = formula.expr.as_leaf()?;
    if let Symbol::Value(name) = symbol {
        symbol = measures
            .iter()
            .find(|measure| measure.name == *name)?
            .value
            .expr
            .as_leaf()?;
    }
    match symbol {
        Symbol::Journey(call) if call.function == JourneyFunction::Mean => {
            Some(call.journey.clone())
        }
        _ => None,
    }
}

/// The transition that starts a journey and the law for its throughput, if all customers think or are on the journey.
fn response_time_law(net: &Net, journey: &str) -> Option<(TransitionId, Law)> {
    let journey = net
        .journeys
        .iter()
        .find(|named| &*named.name == journey)?
        .journey
        .as_ref()
        .ok()?;
    let starts: Vec<TransitionId> = net
        .transition_ids()
        .filter(|t| journey.step(*t).starts)
        .collect();
    let [start] = starts[..] else { return None };
    let think = &net[start];
    let [(customers, 1)] = think.inputs.fixed[..] else {
        return None;
    };
    let thinks_freely = think.timing
        == Timing::Timed {
            servers: Timing::UNLIMITED,
        }
        && think.expressions().next().is_none()
        && think.inhibitors.is_empty()
        && net.neighbours(|t| &t.inputs)[customers.index()] == [start];
    let keeps_customers = |t: &Transition| {
        let changes = t
            .effect
            .iter()
            .filter(|(p, _)| *p == customers || journey.places.contains(p));
        !t.has_varying_arcs() && changes.map(|change| change.1).sum::<i64>() == 0
    };
    let loses_jobs = journey
        .moves
        .values()
        .any(|step| step.end == Some(End::Lost));
    // More customers or a shorter think would only raise the rate, so their prices do not matter.
    let law = Law::ResponseTime {
        customers: net[customers].tokens as f64,
        think: think.mean()?,
    };
    (thinks_freely && !loses_jobs && net.transitions.iter().all(keeps_customers))
        .then_some((start, law))
}

/// Whether two goals on one quantity leave no value between them.
fn contradict(a: &Goal, b: &Goal) -> bool {
    let is_same = match (&a.quantity, &b.quantity) {
        (Quantity::Throughput, Quantity::Throughput) => true,
        (Quantity::Measure(a), Quantity::Measure(b)) => a == b,
        _ => false,
    };
    is_same && a.sense != b.sense && a.sense.sign() * (a.limit - b.limit) > 0.0
}
