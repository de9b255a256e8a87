//! What a search is asked: goals to meet, and perhaps something to make as good as a budget allows.

use crate::base::text::number;
use crate::base::{Result, error};
use crate::evaluate::Figure;
use crate::net::{Quantity, TransitionId};
use crate::simulation::Estimate;

/// An exact figure whose error passes this share of its limit has too few digits left to be forgiven a miss.
const MOST_FORGIVEN: f64 = 0.01;

/// Without an objective, the answer is the cheapest design that meets the goals.
#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    pub goals: Vec<Goal>,
    pub objective: Option<Objective>,
    pub budget: Option<f64>,
    /// Throughputs that the goals imply, with which the bound can rule designs out.
    pub least_flows: Vec<LeastFlow>,
}

/// A throughput that a goal implies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LeastFlow {
    /// By its index.
    pub goal: usize,
    pub transition: TransitionId,
    pub law: Law,
}

/// How a goal's measure follows from a throughput.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Law {
    Multiple(f64),
    /// The response time law (Denning and Buzen, 1978). If N customers think for a mean Z and are otherwise on a
    /// journey with a mean R, they set out at the rate N / (Z + R).
    ResponseTime {
        customers: f64,
        think: f64,
    },
}

impl Law {
    pub fn flow_for(self, value: f64) -> f64 {
        match self {
            Self::Multiple(factor) => value / factor,
            Self::ResponseTime { customers, think } => customers / (think + value),
        }
    }

    pub fn value_at(self, flow: f64) -> f64 {
        match self {
            Self::Multiple(factor) => factor * flow,
            Self::ResponseTime { customers, think } => customers / flow - think,
        }
    }
}

/// Which way a quantity is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Higher,
    Lower,
}

/// A quantity must be at least as good as a limit.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    /// As the user wrote it. A throughput target has none.
    pub text: Option<String>,
    pub quantity: Quantity,
    pub sense: Sense,
    pub limit: f64,
    /// The numerical error of a limit that was itself computed.
    pub limit_error: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Objective {
    /// As the user wrote it. The reference throughput has none.
    pub text: Option<String>,
    pub quantity: Quantity,
    pub sense: Sense,
}

impl Problem {
    /// What each design is evaluated for, and which way that is better: the goals, and then the objective.
    pub fn criteria(&self) -> impl Iterator<Item = (&Quantity, Sense)> {
        let goals = self.goals.iter().map(|goal| (&goal.quantity, goal.sense));
        let objective = self.objective.iter();
        goals.chain(objective.map(|objective| (&objective.quantity, objective.sense)))
    }

    /// The least reference throughput that the goals allow.
    pub fn target(&self) -> Option<f64> {
        let targets = self
            .goals
            .iter()
            .filter(|goal| is_throughput(&goal.quantity, goal.sense));
        targets
            .map(|goal| goal.limit - goal.limit_error)
            .reduce(f64::max)
    }

    pub fn maximises_throughput(&self) -> bool {
        let objective = self.objective.as_ref();
        objective.is_some_and(|objective| is_throughput(&objective.quantity, objective.sense))
    }

    /// The most that a design may cost. A sum of prices that equals the budget may pass it by rounding.
    pub fn spending_limit(&self) -> f64 {
        self.budget.map_or(f64::INFINITY, spending_limit)
    }
}

fn is_throughput(quantity: &Quantity, sense: Sense) -> bool {
    matches!((quantity, sense), (Quantity::Throughput, Sense::Higher))
}

pub(super) fn spending_limit(budget: f64) -> f64 {
    budget * (1.0 + 1e-12)
}

impl Sense {
    pub fn sign(self) -> f64 {
        match self {
            Self::Higher => 1.0,
            Self::Lower => -1.0,
        }
    }

    /// The worse end of a figure's interval: what it is known to reach.
    pub fn assured(self, figure: &Figure) -> f64 {
        let interval = figure.interval();
        match self {
            Self::Higher => interval.low,
            Self::Lower => interval.high,
        }
    }

    /// How much better `value` is than `level`, as the logarithm of their ratio where they have one. Queues and
    /// outages answer to a purchase by factors, so on this scale they are nearly linear.
    pub fn margin(self, value: f64, level: f64) -> f64 {
        /// It stands for the logarithm of 0, and is beyond that of any float.
        const NOTHING: f64 = -750.0;
        let difference = (value - level) / if level == 0.0 { 1.0 } else { level.abs() };
        let margin = if value.is_nan() {
            return f64::NEG_INFINITY;
        } else if level <= 0.0 {
            difference
        } else if value <= 0.0 {
            NOTHING + difference
        } else if difference.abs() < 0.5 {
            difference.ln_1p()
        } else {
            value.ln() - level.ln()
        };
        self.sign() * margin
    }

    /// The value that has this [`margin`](Self::margin) over `level`.
    pub fn value_at(self, margin: f64, level: f64) -> f64 {
        let change = self.sign() * margin;
        if level > 0.0 {
            level + level * change.exp_m1()
        } else {
            level + change * if level == 0.0 { 1.0 } else { -level }
        }
    }
}

impl Goal {
    pub fn throughput(target: f64) -> Self {
        Self {
            text: None,
            quantity: Quantity::Throughput,
            sense: Sense::Higher,
            limit: target,
            limit_error: 0.0,
        }
    }

    /// The goal of reaching another net's throughput again, as far as that is known.
    pub fn to_restore(baseline: &Figure) -> Self {
        Self {
            limit_error: baseline.error(),
            ..Self::throughput(baseline.interval().low)
        }
    }

    /// The worst value that a figure leaves in [doubt](Figure::doubt).
    fn assured(&self, figure: &Figure) -> f64 {
        match self.sense {
            Sense::Higher => figure.doubt().low,
            Sense::Lower => figure.doubt().high,
        }
    }

    /// How far what a figure is known to reach lies beyond the limit. It is negative if it falls short.
    pub fn margin(&self, figure: &Figure) -> f64 {
        self.sense.margin(self.assured(figure), self.limit)
    }

    /// By how much a figure is better than the limit, with all that is in doubt of either.
    pub fn slack(&self, figure: &Figure) -> Estimate {
        let doubt = figure.doubt();
        let beyond = |value: f64| self.sense.sign() * (value - self.limit);
        let ends = [doubt.low, doubt.high].map(beyond);
        let error = figure.error() + self.limit_error;
        Estimate {
            mean: beyond(doubt.mean),
            low: ends[0].min(ends[1]) - error,
            high: ends[0].max(ends[1]) + error,
        }
    }

    /// Whether the figure meets the goal, or misses it by no more than the numerical error. So rounding buys
    /// nothing, and yet no fixed tolerance swallows a small complement such as 1 − availability.
    pub fn is_met_by(&self, figure: &Figure) -> bool {
        let excess = self.sense.sign() * (self.assured(figure) - self.limit);
        let error = figure.error();
        // A limit of 0 has no size to judge an error by.
        let has_digits =
            error <= MOST_FORGIVEN * self.limit.abs() || self.limit == 0.0 && error.is_finite();
        excess + self.limit_error + if has_digits { error } else { -error } >= 0.0
    }

    /// Whether the goal holds. `None` if the figure leaves that in doubt.
    pub fn verdict(&self, figure: &Figure) -> Option<bool> {
        let is_met = self.is_met_by(figure);
        (is_met || self.slack(figure).high < 0.0).then_some(is_met)
    }
}

pub(crate) fn check_target(target: f64) -> Result<()> {
    if target.is_finite() && target >= 0.0 {
        return Ok(());
    }
    Err(error!(
        Argument,
        "the target is {}, but a throughput is 0 or more",
        number(target)
    ))
}

pub(crate) fn check_budget(budget: f64) -> Result<()> {
    if budget.is_finite() && budget >= 0.0 {
        return Ok(());
    }
    Err(error!(
        Argument,
        "the budget is {}, but it must be 0 or more",
        number(budget)
    ))
}
