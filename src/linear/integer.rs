//! Integer programs, by branch and bound (Land and Doig, 1960; with the two-way branching of Dakin, 1965).
//!
//! This is kept true: every whole point that beats the best one so far lies in an open node, and is
//! worth at most that node's bound. A node is dropped only on a bound, or a proof that it is empty,
//! which [`super::relaxation`] has checked. A point becomes the best one only when its counts are
//! exactly whole and the rows have been checked there.
//!
//! The search takes the open node with the highest bound, and dives from it until it is cut off.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::cone::lost_precision;
use super::lp::Optimum;
use super::relaxation::{GAP, Range, Relaxation, Relaxed, Vertex};
use super::{Form, Outcome, Problem};
use crate::base::{Error, ErrorKind, Options, Result, SECOND};

/// The work that the search may do after the root and its rounding.
const MOST_WORK: u64 = 5 * SECOND;

/// The work of making, storing and choosing a node, for each variable.
const NODE_WORK: u64 = 50;

/// Prices are searched for a common divisor down to this many decimals.
const MOST_DECIMALS: i32 = 6;

pub(super) fn maximise(problem: &Problem, objective: &Form, options: &Options) -> Result<Outcome> {
    let mut search = Search::new(problem, objective, options);
    let ranges = Range::of_variables(problem);
    let root = match search.relaxation.solve(&ranges, options)? {
        Relaxed::Optimal(root) => root,
        Relaxed::Infeasible => return Ok(Outcome::Infeasible),
        // With rational data, the whole points then go on without end too, if there is one.
        Relaxed::Unbounded => {
            return Ok(match maximise(problem, &Form::default(), options)? {
                Outcome::Infeasible => Outcome::Infeasible,
                _ => Outcome::Unbounded,
            });
        }
    };
    search.open.push(Node {
        bound: root.bound,
        ranges,
    });
    let result = search
        .round(&root, options)
        .and_then(|()| search.run(&options.with_work(MOST_WORK)));
    search.outcome(result.err())
}

struct Node {
    /// Proven for every point within the ranges.
    bound: f64,
    ranges: Vec<Range>,
}

struct Search<'a> {
    problem: &'a Problem,
    objective: &'a Form,
    relaxation: Relaxation<'a>,
    integers: Vec<usize>,
    /// The values of any two whole points differ by a multiple of this. It is 0 if there is no such step.
    step: f64,
    best: Option<Optimum>,
    open: BinaryHeap<Node>,
    /// The highest bound of a node that could not be solved.
    unsolved: f64,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, objective: &'a Form, options: &Options) -> Self {
        Self {
            problem,
            objective,
            relaxation: Relaxation::new(problem, objective, options),
            integers: (0..problem.variables.len())
                .filter(|&var| problem.variables[var].integer)
                .collect(),
            step: objective_step(problem, objective),
            best: None,
            open: BinaryHeap::new(),
            unsolved: f64::NEG_INFINITY,
        }
    }

    /// Looks for a first whole point near the root. Where more tokens never hurt, rounding up gives one.
    fn round(&mut self, root: &Vertex, options: &Options) -> Result<()> {
        if self.keep_if_whole(root) {
            return Ok(());
        }
        for rounded in [f64::ceil, f64::round, f64::floor] {
            let mut ranges = Range::of_variables(self.problem);
            for &var in &self.integers {
                ranges[var] = Range::only(rounded(root.point[var]));
            }
            match self.relaxation.solve(&ranges, options) {
                Ok(Relaxed::Optimal(vertex)) if self.keep_if_whole(&vertex) => break,
                Err(error) if error.kind() != ErrorKind::NoConvergence => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    fn run(&mut self, options: &Options) -> Result<()> {
        let mut next = None;
        while let Some(node) = next.take().or_else(|| self.open.pop()) {
            if !self.can_improve(node.bound) {
                continue;
            }
            match self.expand(&node, options) {
                Ok(child) => next = child,
                Err(error) => {
                    self.unsolved = self.unsolved.max(node.bound);
                    if error.kind() != ErrorKind::NoConvergence {
                        return Err(error);
                    }
                }
            }
        }
        Ok(())
    }

    /// Solves a node. If it must be split, one half is left open and the other is returned.
    fn expand(&mut self, node: &Node, options: &Options) -> Result<Option<Node>> {
        let doing = || "while solving an integer program".to_owned();
        // The heap may hold twice the room that it uses.
        let node_bytes = 2 * size_of::<Node>() + size_of_val(&node.ranges[..]);
        options.check_memory(self.relaxation.bytes + self.open.len() * node_bytes, doing)?;
        options.charge(NODE_WORK * node.ranges.len() as u64, doing)?;

        let vertex = match self.relaxation.solve(&node.ranges, options)? {
            Relaxed::Optimal(vertex) => vertex,
            Relaxed::Infeasible => return Ok(None),
            // The root had a bound, so only rounding can say this.
            Relaxed::Unbounded => return Err(lost_precision()),
        };
        if !self.can_improve(vertex.bound) {
            return Ok(None);
        }
        let Some((var, prefers_up)) = self.branching_variable(&vertex) else {
            self.keep_if_whole(&vertex);
            return Ok(None);
        };
        let ranges = self.narrowed(&node.ranges, &vertex);
        let mut down = Node {
            bound: vertex.bound,
            ranges: ranges.clone(),
        };
        let mut up = Node {
            bound: vertex.bound,
            ranges,
        };
        down.ranges[var].high = vertex.point[var].floor();
        up.ranges[var].low = vertex.point[var].ceil();
        let (first, later) = if prefers_up { (up, down) } else { (down, up) };
        self.open.push(later);
        Ok(Some(first))
    }

    /// The fractional variable for which both halves lose the most, and whether the upper half loses
    /// less. However near a value is to a whole number, it is fractional.
    fn branching_variable(&self, vertex: &Vertex) -> Option<(usize, bool)> {
        // A half that seems to lose nothing must not hide what the other one loses.
        let least_loss = (1e-9 * vertex.bound.abs()).max(1e-100);
        let mut best = None;
        let mut best_score = f64::NEG_INFINITY;
        for &var in &self.integers {
            let fraction = vertex.point[var].fract();
            if fraction == 0.0 {
                continue;
            }
            let [down, up] = self.relaxation.penalties(var);
            let down = down * fraction + least_loss;
            let up = up * (1.0 - fraction) + least_loss;
            if best.is_none() || down * up > best_score {
                best = Some((var, up <= down));
                best_score = down * up;
            }
        }
        best
    }

    /// Reduced-cost fixing: the ranges without the counts that would take the bound below the best value.
    fn narrowed(&self, ranges: &[Range], vertex: &Vertex) -> Vec<Range> {
        let mut ranges = ranges.to_vec();
        let Some(best) = &self.best else {
            return ranges;
        };
        let room = vertex.bound - best.value + self.tolerance(best);
        for &var in &self.integers {
            let cost = vertex.reduced_costs[var];
            let units = (room / cost.abs()).floor();
            let range = &mut ranges[var];
            // The vertex stays inside, so that neither half of a branch is an empty range.
            if cost < 0.0 {
                range.high = range.clamp((range.low + units).max(vertex.point[var].ceil()));
            } else if cost > 0.0 {
                range.low = range.clamp((range.high - units).min(vertex.point[var].floor()));
            }
        }
        ranges
    }

    /// Returns whether the vertex is whole.
    fn keep_if_whole(&mut self, vertex: &Vertex) -> bool {
        let point = &vertex.point;
        let is_whole = self.integers.iter().all(|&var| point[var].fract() == 0.0);
        let value = self.objective.at(point);
        if is_whole && self.best.as_ref().is_none_or(|best| value > best.value) {
            self.best = Some(Optimum {
                value,
                point: point.clone(),
                duals: Vec::new(),
            });
        }
        is_whole
    }

    /// How far rounding may have moved a bound that is near the best value.
    fn tolerance(&self, best: &Optimum) -> f64 {
        GAP * self.objective.size_at(&best.point)
    }

    /// Whether a node with this bound may hold a better point than the best one.
    fn can_improve(&self, bound: f64) -> bool {
        let Some(best) = &self.best else {
            return true;
        };
        let tolerance = self.tolerance(best);
        let least_gain = if self.step > 0.0 {
            (self.step - tolerance).max(self.step / 2.0)
        } else {
            tolerance
        };
        bound - best.value > least_gain
    }

    /// `stop` is the error that ended the search early, if one did.
    fn outcome(self, stop: Option<Error>) -> Result<Outcome> {
        let highest_open = self.open.peek().map(|node| node.bound);
        let bound = highest_open.map_or(self.unsolved, |open| open.max(self.unsolved));
        let is_complete = bound == f64::NEG_INFINITY || !self.can_improve(bound);
        match self.best {
            Some(best) if is_complete => Ok(Outcome::Optimal(best)),
            Some(best) => Ok(Outcome::Stopped { best, bound }),
            None if is_complete => Ok(Outcome::Infeasible),
            None => Err(stop.unwrap_or_else(lost_precision)),
        }
    }
}

/// The greatest common divisor of the objective's coefficients, if all are short decimals and belong to
/// whole variables. Otherwise 0.
fn objective_step(problem: &Problem, objective: &Form) -> f64 {
    let terms = || objective.terms.iter().filter(|(_, k)| **k != 0.0);
    if terms().any(|(&var, _)| !problem.variables[var as usize].integer) {
        return 0.0;
    }
    for decimals in 0..=MOST_DECIMALS {
        let scale = 10f64.powi(decimals);
        let scaled = |k: f64| (k.abs() * scale).round();
        if terms().all(|(_, &k)| scaled(k) / scale == k.abs()) {
            return terms().map(|(_, &k)| scaled(k)).fold(0.0, gcd) / scale;
        }
    }
    0.0
}

/// Euclid's algorithm. The remainder of two floats is exact.
fn gcd(a: f64, b: f64) -> f64 {
    if b == 0.0 { a } else { gcd(b, a % b) }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

#[cfg(test)]
mod tests;
