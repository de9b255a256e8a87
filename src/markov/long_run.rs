//! Where a chain spends its time in the long run, whether or not it is irreducible.

use super::classes::closed_classes;
use super::generator::{Generator, State};
use super::solver::{Hint, Stationary, out_of_range, stationary};
use crate::base::{Options, Result};

pub(super) struct LongRun {
    pub solution: Stationary,
    /// Empty if the chain is irreducible.
    pub classes: Vec<Class>,
    /// The mean time before a closed class is entered.
    pub settling_time: f64,
}

/// A closed class, and the chance of ending in it.
pub(super) struct Class {
    pub states: Vec<State>,
    pub probability: f64,
}

impl LongRun {
    /// Every state must be reachable from the `initial` ones. A hint may speed up an iteration.
    pub fn new(
        chain: &Generator,
        initial: &[(State, f64)],
        hint: Option<Hint>,
        options: &Options,
    ) -> Result<Self> {
        let returns = initial.len() == 1
            && !chain
                .reaches(initial[0].0 as usize, |_| true)
                .contains(&false);
        let classes = if returns {
            Vec::new()
        } else {
            closed_classes(chain)
        };
        if classes
            .first()
            .is_none_or(|class| class.len() == chain.len())
        {
            // A lone marking is listed as a class, since it may be a deadlock.
            let classes = (chain.len() == 1)
                .then(|| Class {
                    states: vec![0],
                    probability: 1.0,
                })
                .into_iter()
                .collect();
            return Ok(Self {
                solution: stationary(chain, hint, options)?,
                classes,
                settling_time: 0.0,
            });
        }
        let options = &options.tightened(3.0);
        let (chances, settling_time, mut solution) = absorption(chain, initial, &classes, options)?;
        let (entering_error, mut positions) = (2.0 * solution.error, vec![State::MAX; chain.len()]);
        (solution.probabilities, solution.error) = (vec![0.0; chain.len()], entering_error);
        for (states, chance) in classes.iter().zip(&chances) {
            let within = stationary(&restricted(chain, states, &mut positions), None, options)?;
            states
                .iter()
                .zip(&within.probabilities)
                .for_each(|(&state, p)| solution.probabilities[state as usize] = chance * p);
            solution.error = solution.error.max(entering_error + within.error);
            solution.solver = solution.solver.max(within.solver);
            solution.iterations += within.iterations;
        }
        let classes = classes
            .into_iter()
            .zip(chances)
            .map(|(states, probability)| Class {
                states,
                probability,
            });
        Ok(Self {
            solution,
            classes: classes.collect(),
            settling_time,
        })
    }
}

/// The chance of ending in each class, and the mean time until then.
fn absorption(
    chain: &Generator,
    initial: &[(State, f64)],
    classes: &[Vec<State>],
    options: &Options,
) -> Result<(Vec<f64>, f64, Stationary)> {
    let restarted = Restarted::new(chain, initial, classes, options)?;
    let solution = stationary(&restarted.chain, None, options)?;
    let flow = |class: &Vec<State>| {
        restarted
            .entries(class)
            .map(|(state, rate)| solution.probabilities[state] * rate)
            .sum()
    };
    let flows: Vec<f64> = classes.iter().map(flow).collect();
    let total: f64 = flows.iter().sum();
    if total < f64::MIN_POSITIVE {
        return Err(out_of_range());
    }
    let time = solution.probabilities[1..]
        .iter()
        .fold(0.0, |sum, p| sum + p)
        / total;
    Ok((
        flows.iter().map(|flow| flow / total).collect(),
        time,
        solution,
    ))
}

/// The transient states, made irreducible by a state 0 that is entered in place of any closed class
/// and starts the chain again. Where the chain ends, and when, are then ratios of stationary flows, and
/// need no subtraction.
pub(super) struct Restarted<'a> {
    pub chain: Generator,
    original: &'a Generator,
    renumbered: Vec<State>,
    /// The rate from state 0 to each of the original states.
    restarts: Vec<f64>,
}

impl<'a> Restarted<'a> {
    pub fn new(
        original: &'a Generator,
        initial: &[(State, f64)],
        classes: &[impl AsRef<[State]>],
        options: &Options,
    ) -> Result<Self> {
        options.check_memory(6 * original.bytes(), || {
            "while finding where the chain ends".into()
        })?;
        let (mut renumbered, mut count) = (vec![1; original.len()], 1);
        classes
            .iter()
            .flat_map(AsRef::as_ref)
            .for_each(|&state| renumbered[state as usize] = 0);
        for number in renumbered.iter_mut().filter(|number| **number != 0) {
            (*number, count) = (count, count + 1);
        }
        let (mut restarts, rate) = (
            vec![0.0; original.len()],
            original.exits.iter().copied().fold(1e-100, f64::max),
        );
        initial
            .iter()
            .for_each(|&(state, chance)| restarts[state as usize] += chance * rate);
        let arcs = original
            .arcs()
            .map(|(source, target, rate)| (renumbered[source], renumbered[target], rate));
        let chain = Generator::from_arcs(
            count as usize,
            arcs.chain(
                renumbered
                    .iter()
                    .zip(&restarts)
                    .map(|(&state, &rate)| (0, state, rate)),
            ),
        );
        Ok(Self {
            chain,
            original,
            renumbered,
            restarts,
        })
    }

    /// The arcs that stand for entering a class: each one's source in the restarted chain, and its rate.
    pub fn entries(&self, class: &[State]) -> impl Iterator<Item = (usize, f64)> {
        class.iter().flat_map(|&state| {
            let arcs = self
                .original
                .incoming(state as usize)
                .map(|(source, rate)| (self.renumbered[source] as usize, rate));
            arcs.filter(|arc| arc.0 != 0)
                .chain([(0, self.restarts[state as usize])])
        })
    }
}

/// The chain within one closed class. `positions` is scratch space, left as it was found.
pub(super) fn restricted(
    chain: &Generator,
    states: &[State],
    positions: &mut [State],
) -> Generator {
    (0..)
        .zip(states)
        .for_each(|(position, &state)| positions[state as usize] = position);
    let arcs = states.iter().flat_map(|&target| {
        chain
            .incoming(target as usize)
            .map(move |(source, rate)| (source, target, rate))
    });
    let arcs =
        arcs.map(|(source, target, rate)| (positions[source], positions[target as usize], rate));
    let class = Generator::from_arcs(states.len(), arcs.filter(|arc| arc.0 != State::MAX));
    states
        .iter()
        .for_each(|&state| positions[state as usize] = State::MAX);
    class
}
