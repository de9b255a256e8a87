//! What all the runs so far say of any design, and the design that is best by that.
//!
//! Each criterion's margin is fitted by [`Kriging`]. The best design on the fit is found by a random local search,
//! whose moves give up a part of one purchase, or shift money between purchases.

use std::rc::Rc;

use fastrand::Rng;

use super::kriging::{Kriging, Noisy, Shape};
use super::merit::Merit;
use super::trial::{Outcome, Trial};
use crate::evaluate::Figure;
use crate::sizing::market::Amounts;
use crate::sizing::offer::{Item, Rounding};
use crate::sizing::{Market, Problem, Sense};

/// Only so many runs are fitted, since the work grows with the cube of their number: the latest, which answer what the
/// fit last asked however far away they lie, and the nearest of the rest.
const MOST_RUNS: usize = 70;
const LATEST_RUNS: usize = 35;

/// A run is taken to be off by this share of its margin, so that a cliff far from the boundary does not bend the fit.
const MISFIT: f64 = 0.05;

/// A design that is not stable, or does not settle, counts as missing each criterion by this much more than the worst
/// that has figures, and no less than by this much.
const UNKNOWN_SHORTFALL: f64 = 0.1;

/// No margin counts as larger than this. That of a figure of 0 would be endless.
const LARGEST_MARGIN: f64 = 20.0;

/// Designs whose coordinates all differ by less than this are taken to fare alike.
const NEAR: f64 = 0.03;

/// The noise at a design is read from the longest of so many runs around it.
const NEIGHBOURS: usize = 8;

/// The local search makes this many moves for each offer, and at most so many.
const MOVES_PER_OFFER: usize = 100;
const MOST_MOVES: usize = 3000;

/// The steps of a move are spread evenly in their logarithm, from an offer's whole reach to this share of it.
const LEAST_STEP: f64 = 2e-3;

/// Prices within this share of each other differ only by the rounding of amounts.
const SAME_PRICE: f64 = 1e-7;

/// A simulated firing takes as long as this many multiplications.
const PRODUCTS_PER_FIRING: usize = 40;

/// How a prediction is read.
#[derive(Clone, Copy)]
pub(super) struct Stance {
    /// This many of the prediction's half-widths are added to each margin.
    pub optimism: f64,
    /// A goal must be met by this many half-widths of the run that is to confirm it.
    pub clearance: f64,
}

/// A design as the metamodel sees it.
#[derive(Clone)]
pub(super) struct Candidate {
    pub amounts: Amounts,
    /// Its objective is a margin over the metamodel's level.
    pub merit: Merit,
    /// The least margin of a goal.
    slack: f64,
}

impl Candidate {
    /// Of two designs at one price, the one with more to spare is the better start for a saving.
    fn beats(&self, other: &Self) -> bool {
        let (own, rival) = (self.merit, other.merit);
        let ties = (own.overspent, own.shortfall, own.objective)
            == (rival.overspent, rival.shortfall, rival.objective)
            && (own.price - rival.price).abs() <= SAME_PRICE * rival.price;
        if ties {
            self.slack > other.slack
        } else {
            own.beats(&rival)
        }
    }
}

pub(super) struct Metamodel<'a> {
    market: &'a Market<'a>,
    problem: &'a Problem,
    /// The amount of each offer that has the coordinate 1.
    reach: Amounts,
    /// What each criterion's margin is measured from.
    levels: Vec<(Sense, f64)>,
    fits: Vec<Kriging>,
    /// The runs of the fit, the nearest to its centre first.
    runs: Vec<Rc<Trial>>,
    /// The coordinates of the designs that have no figures.
    failures: Vec<Vec<f64>>,
    has_requirements: bool,
    /// For each criterion, the half-width that a confirming run will have.
    pub confirming_widths: Vec<f64>,
    random: Rng,
}

impl<'a> Metamodel<'a> {
    /// Its coordinates span what `money` buys of each offer, or else about twice the units of `start`.
    pub fn new(market: &'a Market<'a>, problem: &'a Problem, start: &[f64], money: f64) -> Self {
        let mut reach = Vec::new();
        for (offer, &amount) in market.offers.iter().zip(start) {
            let affordable = if offer.rate() > 0.0 {
                money / offer.rate()
            } else {
                f64::INFINITY
            };
            let most = affordable.min(amount + 2.0 * offer.scale(amount) + 1.0);
            reach.push(offer.rounded(most, Rounding::Less));
        }
        Self {
            market,
            problem,
            reach,
            levels: Vec::new(),
            fits: Vec::new(),
            runs: Vec::new(),
            failures: Vec::new(),
            has_requirements: false,
            confirming_widths: Vec::new(),
            random: Rng::with_seed(0),
        }
    }

    pub fn reach(&self) -> &[f64] {
        &self.reach
    }

    /// Fits the runs around `centre`. An objective is measured from its value in `best`. A confirming run will have
    /// `firings`. Returns whether there is a fit.
    pub fn fit(&mut self, runs: &[Rc<Trial>], centre: &[f64], best: &Trial, firings: u64) -> bool {
        let goals = self.problem.goals.iter();
        self.levels = goals.map(|goal| (goal.sense, goal.limit)).collect();
        if let Some(objective) = &self.problem.objective {
            let figure = best.figures().map(|figures| &figures[self.levels.len()]);
            let level = figure.and_then(Figure::finite).unwrap_or(0.0);
            self.levels.push((objective.sense, level));
        }
        let failed = runs.iter().filter(|run| run.figures().is_none());
        self.failures = failed.map(|run| self.point(&run.amounts)).collect();
        self.has_requirements = runs
            .iter()
            .any(|run| matches!(run.outcome, Outcome::Forbidden));

        let centre = self.point(centre);
        let mut nearest: Vec<(f64, &Rc<Trial>)> = runs
            .iter()
            .filter(|run| matches!(run.outcome, Outcome::Figures(_) | Outcome::Unknown(_)))
            .map(|run| (distance(&centre, &self.point(&run.amounts)), run))
            .collect();
        let older = nearest.len().saturating_sub(LATEST_RUNS);
        nearest[..older].sort_by(|a, b| a.0.total_cmp(&b.0));
        nearest.drain(older.min(MOST_RUNS - LATEST_RUNS)..older);
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.runs = nearest.into_iter().map(|entry| entry.1.clone()).collect();

        let points: Vec<_> = self
            .runs
            .iter()
            .map(|run| self.point(&run.amounts))
            .collect();
        let fit = |criterion: usize| {
            let shape = match self.fits.get(criterion) {
                Some(fit) => fit.shape().clone(),
                None => Shape::usual(self.reach.len()),
            };
            Kriging::tuned(&points, &self.values(criterion), shape)
        };
        let Some(fits) = (0..self.levels.len()).map(fit).collect() else {
            return false;
        };
        self.fits = fits;
        self.confirming_widths = self.widths_after(firings);
        true
    }

    /// The work of one fit and two searches on it, in simulated firings.
    pub fn work(&self) -> u64 {
        let (runs, offers) = (self.runs.len(), self.reach.len());
        let tuning = (offers + 1) * runs * runs * (runs / 3 + offers);
        let searching = 2 * self.moves() * runs * (runs / 2 + offers);
        (self.fits.len() * (tuning + searching) / PRODUCTS_PER_FIRING) as u64
    }

    /// A figure's margin, on a scale that is linear near 0 and compresses what is far from it.
    pub fn margin(&self, criterion: usize, figure: &Figure) -> Noisy {
        let (sense, level) = self.levels[criterion];
        let scaled = |value: f64| {
            let margin = sense.margin(value, level);
            margin.clamp(-LARGEST_MARGIN, LARGEST_MARGIN).asinh()
        };
        let assured = scaled(sense.assured(figure));
        // A rare event that no run saw has an endless margin, of which only the assured part is known.
        let width = (scaled(figure.value) - assured).clamp(0.0, 1.0);
        Noisy {
            value: assured + width,
            width,
        }
    }

    /// One for each run.
    fn values(&self, criterion: usize) -> Vec<Noisy> {
        let margin = |run: &Rc<Trial>| {
            let figure = &run.figures()?[criterion];
            figure.finite().map(|_| self.margin(criterion, figure))
        };
        let known = self.runs.iter().filter_map(margin);
        let worst = known.map(|margin| margin.value).fold(0.0, f64::min);
        let unknown = Noisy {
            value: worst - UNKNOWN_SHORTFALL,
            width: (UNKNOWN_SHORTFALL - worst) / 2.0,
        };
        let with_misfit = |margin: Noisy| Noisy {
            width: margin.width.hypot(MISFIT * margin.value),
            ..margin
        };
        let values = self.runs.iter().map(margin);
        values
            .map(|margin| margin.map_or(unknown, with_misfit))
            .collect()
    }

    /// The half-width of each margin near the centre after so many firings, or as many as it takes to settle.
    pub fn widths_after(&self, firings: u64) -> Vec<f64> {
        let simulated = self.runs.iter().filter(|run| run.is_simulated());
        let shortest = simulated.clone().map(|run| run.work).min().unwrap_or(1);
        let longest = simulated.take(NEIGHBOURS).max_by_key(|run| run.work);
        let width = |criterion: usize| {
            let run = longest?;
            let width = self.margin(criterion, &run.figures()?[criterion]).width;
            Some(width * (run.work as f64 / firings.max(shortest) as f64).sqrt())
        };
        (0..self.levels.len())
            .map(|criterion| width(criterion).unwrap_or(0.0))
            .collect()
    }

    /// How far apart the objective's margins lie among the runs.
    pub fn objective_range(&self) -> f64 {
        let values = self.values(self.levels.len() - 1);
        let values = values.iter().map(|margin| margin.value);
        values.clone().fold(0.0, f64::max) - values.fold(0.0, f64::min)
    }

    /// Units and means act by their ratios, so a coordinate is the logarithm of the value, or nearly so where that
    /// comes close to 0.
    fn point(&self, amounts: &[f64]) -> Vec<f64> {
        let mut point = Vec::with_capacity(amounts.len());
        for ((offer, &amount), &reach) in self.market.offers.iter().zip(amounts).zip(&self.reach) {
            let step = offer.step.unwrap_or(1.0) * (offer.to - offer.from).signum();
            let span = step * if reach > 0.0 { reach } else { offer.scale(0.0) };
            let least = offer.from.min(offer.to);
            let offset = least.abs() + span.abs() / 4.0;
            let log = |change: f64| (offer.from + change - least + offset).ln();
            point.push((log(step * amount) - log(0.0)) / (log(span) - log(0.0)));
        }
        point
    }

    /// Each criterion's margin.
    pub fn predict(&self, amounts: &[f64]) -> Vec<Noisy> {
        let point = self.point(amounts);
        self.fits.iter().map(|fit| fit.predict(&point)).collect()
    }

    pub fn are_alike(&self, a: &[f64], b: &[f64]) -> bool {
        is_near(&self.point(a), &self.point(b))
    }

    fn candidate(&self, amounts: Amounts, stance: Stance) -> Candidate {
        let mut merit = Merit::of_amounts(&amounts, self.problem, self.market);
        let mut slack = f64::INFINITY;
        for (criterion, margin) in self.predict(&amounts).into_iter().enumerate() {
            let margin = margin.value + stance.optimism * margin.width;
            if criterion < self.problem.goals.len() {
                let spare = margin - stance.clearance * self.confirming_widths[criterion];
                merit.shortfall += (-spare).max(0.0);
                slack = slack.min(spare);
            } else {
                merit.objective = margin;
            }
        }
        Candidate {
            amounts,
            merit,
            slack,
        }
    }

    fn moves(&self) -> usize {
        (MOVES_PER_OFFER * self.reach.len()).min(MOST_MOVES)
    }

    /// The best design that a local search finds from `start`, or from a run that looks better.
    pub fn best(&mut self, start: &[f64], stance: Stance) -> Candidate {
        let mut best = self.candidate(start.to_vec(), stance);
        if !self.is_possible(start) {
            best.merit.overspent = f64::INFINITY;
        }
        for run in self.runs.iter().filter(|run| run.figures().is_some()) {
            let candidate = self.candidate(run.amounts.clone(), stance);
            if candidate.beats(&best) {
                best = candidate;
            }
        }
        let most = self.most_from(&best.amounts);
        for _ in 0..self.moves() {
            let amounts = self.neighbour(&best, &most);
            if amounts != best.amounts {
                let candidate = self.candidate(amounts, stance);
                if candidate.beats(&best) && self.is_possible(&candidate.amounts) {
                    best = candidate;
                }
            }
        }
        best
    }

    /// The design without the purchases that the goals do not need, and that together add less than `tolerance` to the
    /// objective. The local search keeps those that are free, and any that noise makes look useful.
    pub fn trimmed(&self, design: Candidate, stance: Stance, tolerance: f64) -> Candidate {
        let least = design.merit.objective - tolerance;
        let mut best = design;
        for (index, offer) in self.market.offers.iter().enumerate() {
            for share in [0.0, 0.25, 0.5, 0.75] {
                let mut amounts = best.amounts.clone();
                amounts[index] = offer.rounded(share * amounts[index], Rounding::Less);
                let less = self.candidate(amounts, stance);
                if less.merit.is_acceptable()
                    && less.merit.objective >= least
                    && self.is_possible(&less.amounts)
                {
                    best = less;
                    break;
                }
            }
        }
        best
    }

    /// One search may double the units of a resource, since the fit says little of more.
    fn most_from(&self, amounts: &[f64]) -> Amounts {
        let offers = self.market.offers.iter().zip(amounts);
        offers
            .map(|(offer, &amount)| match offer.item {
                Item::Units(_) => offer.most().min(amount + offer.scale(amount) + 1.0),
                Item::Mean(_) | Item::Parameter(_) => offer.most(),
            })
            .collect()
    }

    /// Moves one offer at random. Mostly the others then make up the difference in price, in a random order.
    fn neighbour(&mut self, from: &Candidate, most: &[f64]) -> Amounts {
        let offers = &self.market.offers;
        let mut order: Vec<usize> = (0..offers.len()).collect();
        self.random.shuffle(&mut order);
        let moved = order[0];
        let mut amounts = from.amounts.clone();
        let step = self.reach[moved].max(amounts[moved]) * LEAST_STEP.powf(self.random.f64());
        let (step, rounding) = if amounts[moved] > 0.0 && self.random.bool() {
            (-step, Rounding::Less)
        } else {
            (step, Rounding::More)
        };
        amounts[moved] = offers[moved].rounded((amounts[moved] + step).min(most[moved]), rounding);
        if self.random.u8(..3) == 0 {
            return amounts;
        }
        let money = match self.problem.budget {
            Some(budget) if self.problem.objective.is_some() => budget,
            _ => from.merit.price,
        };
        for &other in order[1..]
            .iter()
            .filter(|&&other| offers[other].rate() > 0.0)
        {
            let left = money - self.market.price(&amounts);
            if left.abs() <= SAME_PRICE * money {
                break;
            }
            let amount = amounts[other] + left / offers[other].rate();
            amounts[other] = offers[other].rounded(amount.min(most[other]), Rounding::Less);
        }
        amounts
    }

    /// Whether the design may have figures. Building its net is slow, so that waits until a requirement has been met with.
    fn is_possible(&self, amounts: &[f64]) -> bool {
        let point = self.point(amounts);
        let is_allowed = || {
            let basket = self.market.buy(amounts);
            basket.is_ok_and(|basket| basket.is_some_and(|basket| basket.net.is_allowed()))
        };
        !self.failures.iter().any(|failure| is_near(failure, &point))
            && (!self.has_requirements || is_allowed())
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b).powi(2));
    squares.sum::<f64>().sqrt()
}

fn is_near(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < NEAR)
}
