//! The chain of the slow states, solved by the elimination of Grassmann, Taksar and Heyman (1985).

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::fast_net::{Effect, FastNet};
use crate::base::{Result, Tokens};
use crate::net::TransitionId;

/// The chain is dense, and is solved for each replication in each round.
const MOST_STATES: usize = 256;

/// The most immediate steps of repairs that one slow firing may set off, over all their orders.
const MOST_STEPS: usize = 1000;

/// The state in which nothing is under repair.
pub(super) const INTACT: usize = 0;

pub(super) struct SlowChain {
    /// For each state, the initial marking of the fast net.
    pub markings: IndexSet<Vec<Tokens>, FxBuildHasher>,
    pub moves: Vec<Move>,
}

pub(super) struct Move {
    pub from: usize,
    pub to: usize,
    /// An entry or the end of a stage, and then the immediate steps that follow, such as a crew's start.
    pub firings: Vec<TransitionId>,
    /// The probability of those steps.
    pub chance: f64,
}

impl Move {
    pub fn cause(&self) -> TransitionId {
        self.firings[0]
    }
}

impl SlowChain {
    /// `None` if it is too large, or if an entry takes a unit that its pool does not start with.
    pub fn of(fast: &FastNet) -> Result<Option<Self>> {
        let net = fast.whole;
        let mut chain = Self {
            markings: IndexSet::from_iter([net.initial()]),
            moves: Vec::new(),
        };
        let mut from = INTACT;
        while let Some(marking) = chain.markings.get_index(from).cloned() {
            let mut next = Vec::new();
            for (t, effect) in &fast.entries {
                if fast.has_exact_rate(*t) && net.intensity(*t, &marking)? == 0.0 {
                    continue;
                }
                match changed(&marking, effect) {
                    Some(after) => next.push((*t, after)),
                    None if from == INTACT || fast.has_exact_rate(*t) => return Ok(None),
                    None => {}
                }
            }
            for &t in fast.repairs.iter().filter(|&&t| net[t].is_timed()) {
                if net.intensity(t, &marking)? > 0.0 {
                    let mut after = marking.clone();
                    net.fire(t, &mut after)?;
                    next.push((t, after));
                }
            }
            for (t, after) in next {
                if !chain.add_moves(fast, from, t, after)? {
                    return Ok(None);
                }
            }
            from += 1;
        }
        Ok(Some(chain))
    }

    /// Follows the immediate steps from the `marking` after `cause`. Returns whether all stayed within the limits.
    fn add_moves(
        &mut self,
        fast: &FastNet,
        from: usize,
        cause: TransitionId,
        marking: Vec<Tokens>,
    ) -> Result<bool> {
        let net = fast.whole;
        let mut pending = vec![(marking, vec![cause], 1.0)];
        for _ in 0..MOST_STEPS {
            let Some((marking, firings, chance)) = pending.pop() else {
                return Ok(self.markings.len() <= MOST_STATES);
            };
            let immediates = fast.repairs.iter().copied().filter(|&t| !net[t].is_timed());
            let mut enabled = Vec::new();
            let top = net.enabled_immediates(immediates, &marking, &mut enabled)?;
            enabled.retain(|&(t, _)| net[t].timing == top);
            let total: f64 = enabled.iter().map(|&(_, weight)| weight).sum();
            for &(t, weight) in &enabled {
                let mut after = marking.clone();
                net.fire(t, &mut after)?;
                pending.push((
                    after,
                    [&firings[..], &[t]].concat(),
                    chance * weight / total,
                ));
            }
            if enabled.is_empty() {
                let (to, _) = self.markings.insert_full(marking);
                self.moves.push(Move {
                    from,
                    to,
                    firings,
                    chance,
                });
            }
        }
        Ok(false)
    }

    /// The probability of each state, given the rate of each move. They are NaN unless all lead back to [`INTACT`].
    pub fn stationary(&self, rates: &[f64]) -> Vec<f64> {
        let size = self.markings.len();
        let mut matrix = vec![vec![0.0; size]; size];
        for (step, rate) in self.moves.iter().zip(rates) {
            matrix[step.from][step.to] += rate;
        }
        for last in (1..size).rev() {
            let (earlier, rest) = matrix.split_at_mut(last);
            let exits = &rest[0][..last];
            let total: f64 = exits.iter().sum();
            for row in earlier.iter_mut().filter(|row| row[last] > 0.0) {
                row[last] /= total;
                let share = row[last];
                for (rate, exit) in row.iter_mut().zip(exits) {
                    *rate += share * exit;
                }
            }
        }
        let mut weights = vec![1.0];
        for state in 1..size {
            let inflows = weights
                .iter()
                .zip(&matrix)
                .map(|(weight, row)| weight * row[state]);
            weights.push(inflows.sum::<f64>());
        }
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}

/// `None` if a place has too few tokens.
fn changed(marking: &[Tokens], effect: &Effect) -> Option<Vec<Tokens>> {
    let mut after = marking.to_vec();
    for (p, &change) in effect {
        after[p.index()] = after[p.index()].checked_add_signed(change)?;
    }
    Some(after)
}
