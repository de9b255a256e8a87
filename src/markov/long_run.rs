//! Where a chain spends its time in the long run, whether or not it is irreducible.

use super::classes::closed_classes;
use super::generator::{Generator, State};
use super::solver::{Stationary, stationary};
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
    /// Every state must be reachable from the `initial` ones. `guess` may speed up an iteration.
    pub fn new(
        chain: &Generator,
        initial: &[(State, f64)],
        guess: Option<&[f64]>,
        options: &Options,
    ) -> Result<Self> {
        let returns = initial.len() == 1 && !chain.reaches(initial[0].0 as usize, |_| true).contains(&false);
        let classes = if returns { Vec::new() } else { closed_classes(chain) };
        if classes.first().is_none_or(|class| class.len() == chain.len()) {
            // A lone marking is listed as a class, since it may be a deadlock.
            let classes =
                (chain.len() == 1).then(|| Class { states: vec![0], probability: 1.0 }).into_iter().collect();
            return Ok(Self { solution: stationary(chain, guess, options)?, classes, settling_time: 0.0 });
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
        let classes =
            classes.into_iter().zip(chances).map(|(states, probability)| Class { states, probability });
        Ok(Self { solution, classes: classes.collect(), settling_time })
    }
}

/// The chance of ending in each class, and the mean time until then.
///
/// The chain is made irreducible by a state 0 that it enters in place of any class, and that starts
/// it again. What flows into each class for one such start is its chance. Nothing is subtracted.
fn absorption(
    chain: &Generator,
    initial: &[(State, f64)],
    classes: &[Vec<State>],
    options: &Options,
) -> Result<(Vec<f64>, f64, Stationary)> {
    let (mut renumbered, mut count) = (vec![1; chain.len()], 1);
    classes.iter().flatten().for_each(|&state| renumbered[state as usize] = 0);
    for number in renumbered.iter_mut().filter(|number| **number != 0) {
        (*number, count) = (count, count + 1);
    }
    let arcs = chain.arcs().map(|(source, target, rate)| (renumbered[source], renumbered[target], rate));
    let restart_rate = chain.exits.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let restarts =
        initial.iter().map(|&(state, chance)| (0, renumbered[state as usize], chance * restart_rate));
    options.check_memory(8 * chain.bytes(), || "while finding where the chain ends".into())?;
    let solution = stationary(&Generator::from_arcs(count as usize, arcs.chain(restarts)), None, options)?;
    let starts = solution.probabilities[0] * restart_rate;
    if starts < f64::MIN_POSITIVE {
        return Err(super::solver::out_of_range());
    }
    let time_in = |state: usize| {
        if renumbered[state] == 0 { 0.0 } else { solution.probabilities[renumbered[state] as usize] / starts }
    };
    let mut entries = vec![0.0; chain.len()];
    initial.iter().for_each(|&(state, chance)| entries[state as usize] += chance);
    let entering = |&state: &State| {
        entries[state as usize]
            + chain.incoming(state as usize).map(|(source, rate)| time_in(source) * rate).sum::<f64>()
    };
    let chances: Vec<f64> = classes.iter().map(|class| class.iter().map(entering).sum()).collect();
    let total: f64 = chances.iter().sum();
    Ok((chances.iter().map(|chance| chance / total).collect(), (0..chain.len()).map(time_in).sum(), solution))
}

/// The chain within one closed class. `positions` is scratch space, left as it was found.
pub(super) fn restricted(chain: &Generator, states: &[State], positions: &mut [State]) -> Generator {
    (0..).zip(states).for_each(|(position, &state)| positions[state as usize] = position);
    let arcs = states.iter().flat_map(|&target| {
        chain.incoming(target as usize).map(move |(source, rate)| (source, target, rate))
    });
    let arcs = arcs.map(|(source, target, rate)| (positions[source], positions[target as usize], rate));
    let class = Generator::from_arcs(states.len(), arcs.filter(|arc| arc.0 != State::MAX));
    states.iter().for_each(|&state| positions[state as usize] = State::MAX);
    class
}
