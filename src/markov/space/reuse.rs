//! The chain of a net that differs from an explored one only in its rates.

use rayon::prelude::*;

use super::{Cascade, Rules, Space, Stepper};
use crate::base::Result;
use crate::markov::generator::{Generator, Outgoing, State};
use crate::markov::rates::{Codebook, Rates};

/// The markings that one thread goes over at a time.
const CHUNK: usize = 4096;

impl Space {
    /// This space with the rates of another net, if that net has the very same graph. Each arc is compared,
    /// so a weight of 0 or a changed guard cannot go unnoticed.
    pub fn rerated(mut self, mut arcs: Outgoing, rules: &Rules) -> Result<Option<(Self, Outgoing)>> {
        rules.net.require_markovian()?;
        let endings = Cascade::initial(rules)?.endings(rules)?;
        let starts = self.initial.iter().map(|start| self.markings.marking(start.0));
        if !starts.eq(endings.iter().map(|ending| ending.0.to_vec())) {
            return Ok(None);
        }
        let firsts = (0..arcs.len()).into_par_iter().step_by(CHUNK);
        let chunks: Vec<_> = firsts.map(|first| self.rates_from(first, &arcs, rules)).collect();
        let (mut rates, mut book) = (Rates::default(), Codebook::default());
        for chunk in chunks {
            let Some(chunk) = chunk? else { return Ok(None) };
            rates.append(&chunk, &mut book);
        }
        arcs.rates = rates;
        self.initial.iter_mut().zip(endings).for_each(|(start, ending)| start.1 = ending.1);
        self.generator = Generator::from_outgoing(&arcs);
        Ok(Some((self, arcs)))
    }

    /// The rates out of one chunk of markings, if their arcs lead where they did.
    fn rates_from(&self, first: usize, arcs: &Outgoing, rules: &Rules) -> Result<Option<Rates>> {
        let (markings, mut stepper) = (&self.markings, Stepper::new(rules, &self.markings.layout));
        for state in first..arcs.len().min(first + CHUNK) {
            stepper.keys.clear();
            stepper.expand(markings.key(state as State))?;
            let targets = arcs.targets[arcs.arcs_from(state)].iter().flat_map(|&target| markings.key(target));
            if !stepper.misfits.is_empty() || !targets.eq(&stepper.keys) {
                return Ok(None);
            }
        }
        let mut rates = Rates::default();
        rates.extend(&stepper.rates, &mut Codebook::default());
        Ok(Some(rates))
    }
}
