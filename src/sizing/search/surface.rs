//! A local model of the figures, and the best design on it.
//!
//! The model is separable: each criterion's margin is that at the centre, plus one curve for each offer. Finding
//! its best design is a multiple-choice knapsack problem, which is solved by merging lists of undominated partial
//! designs (Nemhauser and Ullmann, 1969). Several criteria are joined into one by several sets of weights.

use super::merit::Merit;
use super::trial::Trial;
use crate::evaluate::Figure;
use crate::sizing::market::Amounts;
use crate::sizing::{Market, Problem};

/// The amounts of an offer that are considered on each side of the centre.
const CHOICES: usize = 8;

/// A longer list of partial designs is thinned evenly.
const LONGEST_LIST: usize = 400;

/// On each side of the best design in a list, so many have a time fitted to them exactly.
const NEIGHBOURS: usize = 12;

/// A fit narrows a time's range to a quarter this many times, to less than a millionth of it.
const ZOOMS: usize = 12;

/// With several criteria, each in turn weighs this many times as much as the others.
const EMPHASES: [f64; 3] = [4.0, 30.0, 1e6];

/// Only so many get their turn, those nearest to being missed. Each turn is work over all criteria, and a design lies on
/// the edge of few goals.
const MOST_EMPHASISED: usize = 6;

/// While the goals are out of reach, a proposal may forgo this share of the progress to be cheaper. Otherwise it
/// would buy everything that helps at all.
const FORGONE_PROGRESS: f64 = 0.1;

/// A margin that the surface overrated is lowered by this many times the difference, to land on the safe side.
const CORRECTION: f64 = 1.5;

pub(super) struct Surface {
    centre: Amounts,
    /// Each criterion's figure at the centre.
    figures: Vec<Figure>,
    /// Each goal's margin at the centre. The objective's is measured from its value there, and so is 0.
    margins: Vec<f64>,
    /// For each offer, the probes that gave figures: at most one on each side, the lower first.
    probes: Vec<Vec<Probe>>,
}

struct Probe {
    step: f64,
    /// For each criterion, the change in its margin divided by the step.
    slopes: Vec<f64>,
}

/// A design with the margins that the surface predicts for it.
#[derive(Clone)]
pub(super) struct Proposal {
    pub amounts: Amounts,
    margins: Vec<f64>,
    /// The time that was fitted last, to the goals or to the budget.
    pub fitted: Option<usize>,
}

impl Surface {
    pub fn new(centre: &Trial, problem: &Problem, offers: usize) -> Self {
        let figures = centre.figures().unwrap_or_default().to_vec();
        let mut margins = vec![0.0; problem.criteria().count()];
        for ((margin, goal), figure) in margins.iter_mut().zip(&problem.goals).zip(&figures) {
            *margin = goal.margin(figure);
        }
        Self {
            centre: centre.amounts.clone(),
            figures,
            margins,
            probes: std::iter::repeat_with(Vec::new).take(offers).collect(),
        }
    }

    /// Adds a design that differs from the centre in one offer.
    pub fn add_probe(&mut self, offer: usize, trial: &Trial, problem: &Problem) {
        let step = trial.amounts[offer] - self.centre[offer];
        let Some(figures) = trial.figures() else {
            return;
        };
        let mut slopes = Vec::new();
        for (criterion, (there, here)) in figures
            .iter()
            .zip(&self.figures)
            .take(self.margins.len())
            .enumerate()
        {
            let is_tie = (there.value - here.value).abs() <= there.error() + here.error();
            let change = self.margin(criterion, there.value, problem)
                - self.margin(criterion, here.value, problem);
            slopes.push(if is_tie { 0.0 } else { change / step });
        }
        if slopes.len() == self.margins.len() && slopes.iter().all(|slope| slope.is_finite()) {
            self.probes[offer].push(Probe { step, slopes });
        }
    }

    fn margin(&self, criterion: usize, value: f64, problem: &Problem) -> f64 {
        match (problem.goals.get(criterion), &problem.objective) {
            (Some(goal), _) => goal.sense.margin(value, goal.limit),
            (None, Some(objective)) => objective.sense.margin(value, self.figures[criterion].value),
            (None, None) => 0.0,
        }
    }

    /// Lowers the margins of the goals that a proposal turned out to miss. Returns whether there were any.
    pub fn correct(&mut self, proposal: &Proposal, trial: &Trial, problem: &Problem) -> bool {
        let mut has_changed = false;
        for (index, (goal, figure)) in problem
            .goals
            .iter()
            .zip(trial.figures().unwrap_or_default())
            .enumerate()
        {
            let found = goal.margin(figure);
            if found.is_finite() && found < proposal.margins[index].min(0.0) {
                self.margins[index] -= CORRECTION * (proposal.margins[index] - found);
                has_changed = true;
            }
        }
        has_changed
    }

    /// How far the probes reach below and above the centre.
    fn reach(&self, offer: usize) -> (f64, f64) {
        let steps = self.probes[offer].iter().map(|probe| probe.step);
        (steps.clone().fold(0.0, f64::min), steps.fold(0.0, f64::max))
    }

    /// What moving an offer by `step` adds to a criterion's margin.
    fn change(&self, offer: usize, criterion: usize, step: f64) -> f64 {
        match &self.probes[offer][..] {
            [less, more] => {
                let share = (step - less.step) / (more.step - less.step);
                let (first, second) = (less.slopes[criterion], more.slopes[criterion]);
                if first.signum() == second.signum() && first != 0.0 && second != 0.0 {
                    // The hyperbola through the three points. Unlike a parabola it saturates, and never turns back.
                    step / ((1.0 - share) / first + share / second)
                } else if first == 0.0 || second == 0.0 {
                    step * if step < 0.0 { first } else { second }
                } else {
                    step * ((1.0 - share) * first + share * second)
                }
            }
            [only] => step * only.slopes[criterion],
            _ => 0.0,
        }
    }

    /// The proposal with one offer at another amount.
    fn moved(&self, proposal: &Proposal, offer: usize, amount: f64) -> Proposal {
        let mut moved = proposal.clone();
        moved.amounts[offer] = amount;
        let before = proposal.amounts[offer] - self.centre[offer];
        for (criterion, margin) in moved.margins.iter_mut().enumerate() {
            *margin += self.change(offer, criterion, amount - self.centre[offer])
                - self.change(offer, criterion, before);
        }
        moved
    }

    fn merit(&self, proposal: &Proposal, problem: &Problem, market: &Market) -> Merit {
        let mut merit = Merit::of_amounts(&proposal.amounts, problem, market);
        let (goals, objective) = proposal.margins.split_at(problem.goals.len());
        merit.shortfall = goals
            .iter()
            .fold(0.0, |sum, margin| sum + (-margin).max(0.0));
        if let Some((objective, &margin)) = problem.objective.as_ref().zip(objective.first()) {
            let level = objective.sense.assured(&self.figures[goals.len()]);
            merit.objective = objective.sense.sign() * objective.sense.value_at(margin, level);
        }
        merit
    }

    /// The best design on the surface, if it promises to beat `rival`.
    pub fn propose(&self, problem: &Problem, market: &Market, rival: &Merit) -> Option<Proposal> {
        let merit = |proposal: &Proposal| self.merit(proposal, problem, market);
        let mut proposals = Vec::new();
        for weights in self.weightings() {
            let list = self.undominated(&weights, market);
            let best = index_of_best(list.iter().map(merit));
            for proposal in list
                .iter()
                .take(best + NEIGHBOURS + 1)
                .skip(best.saturating_sub(NEIGHBOURS))
            {
                for time in market
                    .continuous()
                    .filter(|&time| !self.probes[time].is_empty())
                {
                    proposals.push(self.fit(proposal, time, &merit));
                }
            }
            proposals.extend(list);
        }
        let mut merits: Vec<Merit> = proposals.iter().map(merit).collect();
        let least = merits.get(index_of_best(merits.iter().copied()))?.shortfall;
        if least > 0.0 && least < rival.shortfall {
            let good_enough = least + FORGONE_PROGRESS * (rival.shortfall - least);
            for merit in &mut merits {
                merit.shortfall = merit.shortfall.max(good_enough);
                merit.objective = 0.0;
            }
        }
        let best = index_of_best(merits.iter().copied());
        merits[best]
            .beats(rival)
            .then(|| proposals.swap_remove(best))
    }

    /// Sets of weights for the criteria, each on the scale of how far the probes moved it.
    fn weightings(&self) -> Vec<Vec<f64>> {
        let span = |criterion: usize| -> f64 {
            let probes = self.probes.iter().flatten();
            probes
                .map(|probe| (probe.step * probe.slopes[criterion]).abs())
                .sum()
        };
        let even: Vec<f64> = (0..self.margins.len())
            .map(|criterion| span(criterion).max(1e-100).recip())
            .collect();
        let mut weightings = vec![even.clone()];
        if even.len() > 1 {
            let mut tightest: Vec<usize> = (0..even.len()).collect();
            if tightest.len() > MOST_EMPHASISED {
                tightest.sort_by(|&a, &b| {
                    (self.margins[a] * even[a]).total_cmp(&(self.margins[b] * even[b]))
                });
                tightest.truncate(MOST_EMPHASISED);
            }
            for criterion in tightest {
                for emphasis in EMPHASES {
                    let mut weights = even.clone();
                    weights[criterion] *= emphasis;
                    weightings.push(weights);
                }
            }
        }
        weightings
    }

    /// The designs of which each has a higher weighted margin than all cheaper ones, the cheapest first.
    fn undominated(&self, weights: &[f64], market: &Market) -> Vec<Proposal> {
        let centre = Proposal {
            amounts: self.centre.clone(),
            margins: self.margins.clone(),
            fitted: None,
        };
        // Beside each design: its price and its weighted margin, both less those of the centre.
        let mut list = vec![(0.0, 0.0, centre)];
        for (index, offer) in market.offers.iter().enumerate() {
            let mut merged = Vec::new();
            for step in self.choices(index, offer.is_whole()) {
                let changes = weights.iter().enumerate();
                let gain: f64 = changes
                    .map(|(criterion, weight)| weight * self.change(index, criterion, step))
                    .sum();
                for (entry, (price, score, _)) in list.iter().enumerate() {
                    merged.push((price + offer.rate() * step, score + gain, entry, step));
                }
            }
            merged.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
            merged.dedup_by(|dearer, cheaper| dearer.1 <= cheaper.1);
            let stride = merged.len().div_ceil(LONGEST_LIST).max(1);
            let extended = |&(price, score, entry, step): &(f64, f64, usize, f64)| {
                (
                    price,
                    score,
                    self.moved(&list[entry].2, index, self.centre[index] + step),
                )
            };
            list = merged.iter().step_by(stride).map(extended).collect();
        }
        list.into_iter().map(|entry| entry.2).collect()
    }

    /// The steps of an offer that are considered, 0 first.
    fn choices(&self, offer: usize, is_whole: bool) -> Vec<f64> {
        let mut steps = vec![0.0];
        for probe in &self.probes[offer] {
            for choice in 1..=CHOICES {
                let step = probe.step * choice as f64 / CHOICES as f64;
                let step = if is_whole { step.round() } else { step };
                if !steps.contains(&step) {
                    steps.push(step);
                }
            }
        }
        steps
    }

    /// The proposal with the amount of one time that gives it the highest merit, by grids that zoom in on it.
    fn fit(
        &self,
        proposal: &Proposal,
        time: usize,
        merit: &impl Fn(&Proposal) -> Merit,
    ) -> Proposal {
        let (below, above) = self.reach(time);
        let (least, most) = (self.centre[time] + below, self.centre[time] + above);
        let mut best = proposal.clone();
        let mut best_merit = merit(&best);
        let mut middle = least.midpoint(most);
        let mut spacing = (most - least) / 8.0;
        for _ in 0..ZOOMS {
            for point in -4..=4 {
                let amount = (middle + f64::from(point) * spacing).clamp(least, most);
                let moved = self.moved(proposal, time, amount);
                let moved_merit = merit(&moved);
                if moved_merit.beats(&best_merit) {
                    best = moved;
                    best_merit = moved_merit;
                }
            }
            middle = best.amounts[time];
            spacing /= 4.0;
        }
        // A time at the end of its reach has not been fitted to anything.
        best.fitted = (least < middle && middle < most).then_some(time);
        best
    }
}

fn index_of_best(merits: impl Iterator<Item = Merit>) -> usize {
    let best = merits
        .enumerate()
        .reduce(|best, next| if next.1.beats(&best.1) { next } else { best });
    best.map_or(0, |best| best.0)
}
