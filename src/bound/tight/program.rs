//! The linear program over the levels, and why the true averages satisfy it.
//!
//! Take expected averages over a time `T`, and let `T` grow along a sequence on which they all converge. For a
//! level `k` they are the share of time `π(k)`, the marking summed over that time `M(k)`, the firings `x(t,k)`
//! of `t` from markings of the level, and the marking before them summed over those firings, `y(t,k)`.
//!
//! 1. `(π, M)` and `(x, y)` are sums of markings with weights that are not negative. So they obey each linear fact
//!    that those markings obey, scaled by `π` or `x`: the invariants, the tracked values and the ranges.
//! 2. Let `f(m)` be 1, or the tokens of a regular place, in level `k`, and 0 elsewhere. The changes that firings
//!    make to `f` add up to `f(m(T)) − f(m0)`, which is bounded, so their average is 0. These are the balances.
//!    No other place can lose more than it gets.
//! 3. An exponential transition fires at its rate `r(m)`, whatever the other delays are: `x` is the time average of
//!    `r(m)` in the level, and `y` that of `r(m)·m`. So each linear limit on `r` is a row. For any other delay,
//!    Little's law holds only over all levels together.
//! 4. The winner of an equal conflict is drawn without regard to the marking, so `x` and `y` of its members are
//!    in proportion.
//!
//! The true averages are thus a feasible point, and the greatest throughput of any such point is an upper bound.

use super::facts::Facts;
use super::levels::{Firing, Level};
use super::region::{Equation, Region, busy_servers};
use crate::linear::{RangedProblem, Terms};
use crate::net::{Transition, TransitionId};

/// More busy servers than this come from a place with no bound, and make no row worth having.
const MOST_BUSY: f64 = 1e9;

/// A weighted sum of markings: `(π, M)` or `(x, y)`.
#[derive(Clone)]
struct Moments {
    mass: Terms,
    /// Empty for a place that is not bounded.
    tokens: Vec<Terms>,
}

impl Moments {
    fn zero(places: usize) -> Self {
        Self {
            mass: Terms::default(),
            tokens: vec![Terms::default(); places],
        }
    }

    fn add(&mut self, k: f64, other: &Self) {
        self.mass.add(k, &other.mass);
        for (own, other) in self.tokens.iter_mut().zip(&other.tokens) {
            own.add(k, other);
        }
    }

    /// The sum of `m(p) − least`.
    fn excess(&self, p: usize, least: i64) -> Terms {
        self.tokens[p].clone().plus(-least as f64, &self.mass)
    }
}

/// The program, and the throughput of the reference in it.
pub(super) fn program(facts: &Facts, levels: &[Level]) -> (RangedProblem, Terms) {
    let net = facts.laws.net;
    let mut builder = Builder {
        facts,
        problem: RangedProblem::default(),
        gains: vec![Moments::zero(net.places.len()); levels.len()],
        all_time: Moments::zero(net.places.len()),
        throughputs: vec![Terms::default(); net.transitions.len()],
    };
    for (index, level) in levels.iter().enumerate() {
        builder.add_level(index, level);
    }
    builder.require_balances(levels);
    builder.require_totals();
    let reference = facts.laws.reference.index();
    (builder.problem, builder.throughputs.swap_remove(reference))
}

struct Builder<'a> {
    facts: &'a Facts<'a>,
    problem: RangedProblem,
    /// For each level, what firings bring to it less what they take.
    gains: Vec<Moments>,
    /// `(π, M)` and `x`, summed over the levels.
    all_time: Moments,
    throughputs: Vec<Terms>,
}

fn is_exponential(t: &Transition) -> bool {
    t.is_timed() && t.delay.is_none()
}

impl Builder<'_> {
    fn add_level(&mut self, index: usize, level: &Level) {
        let facts = self.facts;
        let net = facts.laws.net;
        let mut time = Moments::zero(net.places.len());
        if let Some(tangible) = &level.tangible {
            let share = self.problem.unknown(1.0);
            time = self.moments(share, 1.0, tangible, &level.equations);
        }
        self.all_time.add(1.0, &time);

        for firing in &level.firings {
            let choice = &facts.choices[firing.choice];
            let before = self.firings(index, level, firing, &time);
            for (&(t, share), &target) in choice.members.iter().zip(&firing.targets) {
                self.throughputs[t.index()].add(share, &before.mass);
                if target != index {
                    self.gains[index].add(-share, &before);
                    self.gains[target].add(share, &before);
                }
                for &(p, change) in &net[t].effect {
                    self.gains[target].tokens[p.index()].add(share * change as f64, &before.mass);
                }
            }
        }
    }

    /// A sum of markings of `region` whose weights add up to `mass`, which is at most `most_mass` (fact 1).
    fn moments(
        &mut self,
        mass: Terms,
        most_mass: f64,
        region: &Region,
        equations: &[Equation],
    ) -> Moments {
        // The unknowns are the tokens above the low end of each range.
        let width = |p: usize| region.high[p] - region.low[p];
        let mut tokens = vec![Terms::default(); region.low.len()];
        for (p, tokens) in tokens.iter_mut().enumerate() {
            if self.facts.is_bounded(p) && width(p) > 0 {
                *tokens = self.problem.unknown(width(p) as f64 * most_mass);
            }
        }
        let mut is_capped = vec![false; tokens.len()];
        for Equation { weights, total } in equations {
            let least: i64 = weights.iter().map(|&(p, k)| k * region.low[p]).sum();
            let is_semiflow = weights.iter().all(|&(p, k)| k > 0 || width(p) == 0);
            let mut row = Terms::default();
            for &(p, weight) in weights {
                row.add(weight as f64, &tokens[p]);
                is_capped[p] |= is_semiflow && total - least <= weight * width(p);
            }
            row.add((least - total) as f64, &mass);
            self.problem.require_equal(row, 0.0);
        }
        for (p, tokens) in tokens.iter_mut().enumerate() {
            if !tokens.is_empty() && !is_capped[p] {
                let room = mass.times(width(p) as f64).plus(-1.0, tokens);
                self.problem.require_non_negative(room);
            }
            if self.facts.is_bounded(p) {
                tokens.add(region.low[p] as f64, &mass);
            }
        }
        Moments { mass, tokens }
    }

    /// `(x, y)` for the leader of a choice. `y` is left out if no balance needs it.
    fn firings(&mut self, index: usize, level: &Level, firing: &Firing, time: &Moments) -> Moments {
        let id = self.facts.choices[firing.choice].leader;
        let t = &self.facts.laws.net[id];
        let tangible = level.tangible.as_ref().filter(|_| is_exponential(t));
        let mut before = Moments::zero(time.tokens.len());
        if let Some(rate) = tangible.and_then(|region| constant_rate(t, region)) {
            before.add(rate, time);
            return before;
        }

        let busy = busy_servers(t, &firing.region.high, None);
        let speed = firing
            .region
            .speed(t)
            .filter(|_| is_exponential(t) && busy < MOST_BUSY);
        let most_rate = speed.map_or(f64::INFINITY, |speed| speed * busy);
        let most_flow = self.facts.most_flow[id.index()].min(most_rate);
        before.mass = match tangible {
            Some(region) => self.exponential_flow(id, region, time, most_rate, most_flow),
            None => self.problem.unknown(most_flow),
        };
        if firing.targets.iter().all(|&target| target == index) {
            return before;
        }
        let before = self.moments(before.mass, most_flow, &firing.region, &level.equations);
        if let Some(region) = tangible.filter(|_| most_rate.is_finite()) {
            // The average of `(most_rate − r(m))·(m(p) − low)` is not negative (fact 3).
            for p in 0..region.low.len() {
                if self.facts.is_bounded(p) && !region.is_fixed(p) {
                    let spare = time.excess(p, region.low[p]).times(most_rate);
                    let used = before.excess(p, region.low[p]);
                    self.problem.require_non_negative(spare.plus(-1.0, &used));
                }
            }
        }
        before
    }

    /// `x` for an exponential transition whose rate varies within the level (fact 3).
    fn exponential_flow(
        &mut self,
        id: TransitionId,
        region: &Region,
        time: &Moments,
        most_rate: f64,
        most_flow: f64,
    ) -> Terms {
        let t = &self.facts.laws.net[id];
        let mut floors = Vec::new();
        if let Some(speed) = region.open_speed(t) {
            for &(place, weight) in &t.inputs.fixed {
                let p = place.index();
                let servers = busy_servers(t, &region.low, Some(place));
                if weight != 1 || servers == 0.0 || !self.facts.is_bounded(p) {
                    continue;
                }
                if region.high[p] as f64 <= servers {
                    // Each token of this place is served.
                    return time.tokens[p].times(speed);
                }
                // The rate is at least `speed·min(m(p), servers)`, which is concave and so above its chord.
                let least = servers.min(region.low[p] as f64);
                let slope = (servers - least) / (region.high[p] - region.low[p]).max(1) as f64;
                let floor = time.mass.times(speed * least);
                floors.push(floor.plus(speed * slope, &time.excess(p, region.low[p])));
            }
        }
        let flow = self.problem.unknown(most_flow);
        for floor in floors {
            let above = flow.clone().plus(-1.0, &floor);
            self.problem.require_non_negative(above);
        }
        if most_rate.is_finite() {
            let spare = time.mass.times(most_rate).plus(-1.0, &flow);
            self.problem.require_non_negative(spare);
        }
        self.require_laws(id, &flow, time);
        flow
    }

    /// The rows of the plain bound for one transition, as far as they read only bounded places.
    fn require_laws(&mut self, t: TransitionId, flow: &Terms, time: &Moments) {
        let facts = self.facts;
        for need in facts.laws.needs.iter().filter(|need| need.transition == t) {
            if facts.is_bounded(need.place.index()) {
                let tokens = time.tokens[need.place.index()].clone();
                let spare = tokens.plus(-need.time, flow);
                self.problem.require_non_negative(spare);
            }
        }
        for cap in facts.laws.caps.iter().filter(|cap| cap.transition == t) {
            if cap.slopes.iter().all(|(p, _)| facts.is_bounded(p.index())) {
                let mut spare = time.mass.times(cap.constant).plus(-1.0, flow);
                for &(p, slope) in &cap.slopes {
                    spare.add(slope, &time.tokens[p.index()]);
                }
                self.problem.require_non_negative(spare);
            }
        }
    }

    /// Fact 2, without the rows that follow from the others.
    fn require_balances(&mut self, levels: &[Level]) {
        let facts = self.facts;
        let gains = std::mem::take(&mut self.gains);
        for (index, (gain, level)) in gains.into_iter().zip(levels).enumerate() {
            if index > 0 {
                self.problem.require_equal(gain.mass, 0.0);
            }
            for (p, tokens) in gain.tokens.into_iter().enumerate() {
                if facts.is_regular[p] && !facts.is_dependent[p] && !level.region.is_fixed(p) {
                    self.problem.require_equal(tokens, 0.0);
                }
            }
        }
    }

    /// The rows over all levels together.
    fn require_totals(&mut self) {
        let facts = self.facts;
        let net = facts.laws.net;
        let time = self.all_time.clone();
        for t in net.transition_ids().filter(|&t| net[t].delay.is_some()) {
            let flow = self.throughputs[t.index()].clone();
            self.require_laws(t, &flow, &time);
        }
        for (changes, &is_regular) in facts.changes.iter().zip(&facts.is_regular) {
            let mut gain = Terms::default();
            for &(t, change) in changes.iter().flatten().filter(|_| !is_regular) {
                gain.add(change as f64, &self.throughputs[t.index()]);
            }
            self.problem.require_non_negative(gain);
        }
        self.problem.require_equal(time.mass, 1.0);
    }
}

/// The whole rate of a timed transition, if it is the same in all of the region.
fn constant_rate(t: &Transition, region: &Region) -> Option<f64> {
    let speed = region.open_speed(t)?;
    let busy = busy_servers(t, &region.low, None);
    (busy == busy_servers(t, &region.high, None)).then_some(speed * busy)
}
