//! A design: tokens for the resources, and values for the priced means and parameters.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::basket::Basket;
use super::{Goal, Market, Sense};
use crate::base::{Named, Options, Result, Warning, error};
use crate::bound::SureBound;
use crate::evaluate::{Engine, Evaluator, Figure, Request};
use crate::net::{Net, PlaceId, TransitionId};
use crate::simulation::Estimate;

/// The resources and times with which a net meets a target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Design {
    /// The throughput that the design was sized for. It is 0 if only other goals were asked of it.
    pub target: f64,
    /// The price of the changes. `None` if one of them has no price.
    pub cost: Option<f64>,
    /// The tokens of every resource.
    pub marking: Named<u64>,
    /// The mean of every transition that has a price.
    pub means: Named<f64>,
    /// The value of every parameter that has a price.
    pub parameters: Named<f64>,
    /// What differs from the model.
    pub changes: Vec<Change>,
    /// The same as `--set` and [`Model::set`](crate::Model::set) take it.
    pub settings: Named<f64>,
    /// The upper bound on the design's throughput. `None` if nothing bounds it.
    pub bound: Option<f64>,
    /// Its true throughput, if the chain was solved.
    pub exact: Option<f64>,
    /// Its true throughput as simulated, if the chain was not solved.
    pub simulated: Option<Estimate>,
    /// The true throughput that it should have: the target if one was given, and otherwise that of the
    /// net without faults.
    pub required: Option<f64>,
    /// Whether it meets its goals and that throughput: for certain if it is [`exact`](Self::exact), and
    /// otherwise because the whole simulated interval lies on one side. `None` if that is not known.
    pub holds: Option<bool>,
    /// Each goal that it was sized for, with what it reaches.
    pub goals: Vec<Attainment>,
    /// The value of what was to be as low or as high as possible, if that was not just the throughput.
    pub objective: Option<f64>,
    /// Its 95% interval, if it was simulated.
    pub simulated_objective: Option<Estimate>,
    /// What that was, and which way it is better.
    #[serde(skip)]
    pub(crate) aim: Option<(String, Sense)>,
    /// The most that it was allowed to cost, if it was sized for a budget.
    pub budget: Option<f64>,
    /// What is proven of it, if it was sized for its true throughput or if a limit ended the search.
    pub proof: Option<Proof>,
    /// Every cheaper design misses the target. It is given where there is a [`proof`](Self::proof) and no budget.
    pub lower_limit: Option<f64>,
    /// A higher limit that rests on a further assumption, where the design is not proven optimal.
    pub likely_limit: Option<LikelyLimit>,
    /// What to keep in mind before buying it.
    pub warnings: Vec<String>,
    /// The same as values.
    #[serde(skip)]
    pub(crate) notes: Vec<Warning>,
    /// What the search found of each goal. They are checked before the design is said to hold.
    #[serde(skip)]
    pub(crate) claims: Vec<Claim>,
    /// What finding its true figures took, in simulated firings.
    #[serde(skip)]
    pub(crate) work: u64,
}

/// That a design meets a goal.
#[derive(Clone, Debug)]
pub(crate) struct Claim {
    /// As it was written. `None` stands for the [`required`](Design::required) throughput.
    pub goal: Option<String>,
    /// The side that must be the higher less the other, with all that is in doubt of it.
    pub slack: Estimate,
}

/// What a search for the best design has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// Every better design was ruled out. Where times or parameters have prices, that assumes that each moves each
    /// goal in one direction only, as it did in all the designs that were solved. With several of them it holds to
    /// within 0.01% of the price.
    Optimal,
    /// It is the best that was found.
    BestFound,
}

/// A price below which no design meets the goals, if an assumption holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LikelyLimit {
    /// The price.
    pub price: f64,
    /// What is assumed, such as "more never hurts".
    pub assumption: String,
    /// The confidence, if the limit rests on simulation.
    pub confidence: Option<f64>,
}

/// How a design stands to one goal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Attainment {
    /// The goal, as it was written.
    pub goal: String,
    /// Whether it is met. `None` if a simulation leaves that open.
    pub holds: Option<bool>,
    /// The value of the side that is measured. If both are, it is the one that must be lower less the other.
    pub value: f64,
    /// Its 95% interval, if it was simulated and is not exact.
    pub simulated: Option<Estimate>,
}

impl Goal {
    /// `None` for a throughput target, which a design reports apart.
    pub(crate) fn attainment(&self, figure: &Figure) -> Option<Attainment> {
        Some(Attainment {
            goal: self.text.clone()?,
            holds: self.verdict(figure),
            value: figure.value,
            simulated: figure.simulated(),
        })
    }
}

/// The kind of number that a [`Change`] is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Changed {
    /// The tokens of a place.
    Units,
    /// The mean of a transition.
    Mean,
    /// The value of a parameter.
    Parameter,
}

/// One thing that a design changes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The place, transition or parameter.
    pub name: String,
    /// Which of those it is.
    pub kind: Changed,
    /// Its tokens, its mean or its value in the model. Tokens and means are those that the design's parameters give.
    pub from: f64,
    /// The same in the design.
    pub to: f64,
    /// The price of the change, if it has one.
    pub cost: Option<f64>,
}

impl Market<'_> {
    /// The design that these amounts buy, with its bound worked out afresh.
    pub(super) fn design(
        &self,
        amounts: &[f64],
        target: f64,
        evaluator: &Evaluator,
    ) -> Result<Design> {
        let forbidden = || {
            error!(
                Model,
                "the parameters of the design do not meet a requirement"
            )
        };
        let Basket {
            net: sized,
            changes,
            settings,
            ..
        } = self.buy(amounts)?.ok_or_else(forbidden)?;
        let bound = evaluator.steady_bound(&sized)?;
        let mut means: Named<f64> = sized
            .transitions
            .iter()
            .filter_map(|t| Some((&t.name, t.price.and(t.mean())?)))
            .collect();
        // A transition whose mean is cut to 0 is immediate, and no longer has one.
        for change in changes.iter().filter(|change| change.kind == Changed::Mean) {
            means.set(&change.name, change.to);
        }
        let mut design = Design {
            target,
            cost: changes
                .iter()
                .try_fold(0.0, |sum, change| Some(sum + change.cost?)),
            marking: sized
                .resources()
                .map(|p| (&sized[p].name, sized[p].tokens))
                .collect(),
            means,
            parameters: sized
                .parameters
                .iter()
                .map(|parameter| (&parameter.name, parameter.value))
                .collect(),
            changes,
            settings,
            bound: bound.finite(),
            exact: None,
            simulated: None,
            required: None,
            holds: None,
            goals: Vec::new(),
            objective: None,
            simulated_objective: None,
            aim: None,
            budget: None,
            proof: None,
            lower_limit: None,
            likely_limit: None,
            warnings: Vec::new(),
            notes: Vec::new(),
            claims: Vec::new(),
            work: 0,
        };
        let units = design
            .changes
            .iter()
            .filter(|change| change.kind == Changed::Units);
        let added: FxHashSet<String> = units.map(|change| change.name.clone()).collect();
        for p in sized
            .resources()
            .filter(|&p| added.contains(&*sized[p].name))
        {
            let place = &sized[p];
            let max = place.price.and_then(|price| price.max);
            if max.is_some_and(|max| place.tokens > max) {
                design.warn(Warning::AboveMax(place.name.to_string()));
            }
            if sized.looks_like_workload(p) {
                design.warn(Warning::AddsToLoad(place.name.to_string()));
            }
        }
        if !sized.is_allowed() {
            design.warn(Warning::BreaksRequirement);
        }
        // More resources can let more jobs in, and so bring a deadlock that the model did not have.
        design.adopt_warnings(&bound);
        Ok(design)
    }
}

impl Design {
    /// The net with this design's tokens and means. Fails if the design is of another net, or moves a parameter:
    /// a net has none left, so give the [`settings`](Self::settings) to its model.
    pub fn apply(&self, net: &Net) -> Result<Net> {
        if let Some(change) = self
            .changes
            .iter()
            .find(|change| change.kind == Changed::Parameter)
        {
            return Err(error!(
                Argument,
                "the design changes the parameter `{}`, so it must be applied to the model and not to its net", change.name
            )
            .with_help("give each of its `settings` to `Model::set`"));
        }
        let places: FxHashMap<&str, PlaceId> = net.place_names().zip(net.place_ids()).collect();
        let transitions: FxHashMap<&str, TransitionId> =
            net.transition_names().zip(net.transition_ids()).collect();
        let lacks = |name: &str| error!(Argument, "the design sets `{name}`, which this net lacks");
        let mut sized = net.clone();
        for (name, &tokens) in self.marking.iter() {
            sized[*places.get(name).ok_or_else(|| lacks(name))?].tokens = tokens;
        }
        for (name, &mean) in self.means.iter() {
            sized[*transitions.get(name).ok_or_else(|| lacks(name))?].set_mean(mean);
        }
        Ok(sized)
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        self.notes.push(warning);
        self.warnings = Warning::texts(&self.notes);
    }

    /// Takes over the warnings of one of its figures.
    pub(crate) fn adopt_warnings(&mut self, figure: &Figure) {
        for warning in figure.warnings.iter().cloned() {
            if self.changes.is_empty() {
                self.warn(warning);
            } else {
                self.warn(Warning::WithDesign(Box::new(warning)));
            }
        }
    }

    /// Finds and records its true throughput. If no engine applies, it warns of why. `net` is the design's.
    pub(crate) fn evaluate(
        &mut self,
        net: &Net,
        engines: &[Engine],
        evaluator: &mut Evaluator,
    ) -> Result<Option<Figure>> {
        match evaluator
            .evaluate(net, Request::throughput(engines))?
            .into_figures()
        {
            Ok(mut figures) => {
                self.record(&figures[0]);
                Ok(figures.pop())
            }
            Err(cause) => {
                self.warn(Warning::NoTrueFigure(cause.message().into()));
                Ok(None)
            }
        }
    }

    /// Sizing bounds the throughput of a steady state, which a design for the bound need not have. This raises its
    /// bound to one that holds in any case. `net` is the design's.
    pub(crate) fn allow_for_growth(&mut self, net: &Net, options: &Options) -> Result<()> {
        let sure = SureBound::of(net, &options.without_deadline())?;
        if let Some(warning) = sure.warning {
            self.bound = Some(sure.upper.value).filter(|bound| bound.is_finite());
            self.warn(warning);
        }
        Ok(())
    }

    /// Records its true throughput.
    pub(crate) fn record(&mut self, throughput: &Figure) {
        self.exact = throughput.exact();
        self.simulated = throughput.below(self.bound).simulated();
        self.adopt_warnings(throughput);
    }

    /// Records the goal for its true throughput, and whether that is met.
    pub(crate) fn judge(&mut self, goal: &Goal, throughput: Option<&Figure>) {
        self.required = Some(goal.limit);
        self.holds = throughput.and_then(|figure| goal.verdict(&figure.below(self.bound)));
    }

    /// Whether it is of an open net, and its bound is only the rate of the arrivals.
    pub(crate) fn is_bound_by_arrivals(&self) -> bool {
        self.notes
            .iter()
            .any(|warning| matches!(warning, Warning::OnlyArrivalRate(_)))
    }

    /// Whether its figures are averages over runs that end in different ways.
    pub(crate) fn has_several_fates(&self) -> bool {
        self.notes.iter().any(Warning::is_of_several_fates)
    }

    /// Whether the bound meets the target.
    pub(super) fn meets_bound(&self) -> bool {
        self.bound
            .is_none_or(|bound| super::reaches(bound, self.target))
    }
}
