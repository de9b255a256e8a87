//! The chain of a net that differs from an explored one only in its rates.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Cascade, Rules, Space, Stepper};
use crate::base::Result;
use crate::markov::generator::{Generator, Outgoing, State};
use crate::markov::rates::{Codebook, Rates};
use crate::net::{Net, Speed, Transition};

/// The markings that one thread goes over at a time.
const CHUNK: usize = 4096;

/// A state space that is kept for the next net.
pub(in crate::markov) struct Explored {
    pub space: Space,
    arcs: Outgoing,
    net: Net,
    /// Once the rates' codes stand for kinds of arcs: for each code, a state with such an arc, and which of
    /// its arcs that is.
    examples: Option<Vec<(State, usize)>>,
}

impl Explored {
    pub fn new(rules: &Rules) -> Result<Self> {
        Space::explore_keeping_arcs(rules).map(|(space, arcs)| Self {
            space,
            arcs,
            net: rules.net.clone(),
            examples: None,
        })
    }

    /// This space with the rates of another net, if that net has the very same graph.
    pub fn rerated(mut self, rules: &Rules) -> Result<Option<Self>> {
        rules.net.require_markovian()?;
        let (endings, space) = (Cascade::initial(rules)?.endings(rules)?, &mut self.space);
        if !space
            .initial
            .iter()
            .map(|start| space.markings.marking(start.0))
            .eq(endings.iter().map(|ending| ending.0.to_vec()))
        {
            return Ok(None);
        }
        space
            .initial
            .iter_mut()
            .zip(endings)
            .for_each(|(start, ending)| start.1 = ending.1);
        let is_alike = differ_only_in_speeds(&self.net, rules.net);
        self.examples = match self.examples.take() {
            _ if !is_alike => None,
            None => self.sort_into_kinds(rules)?,
            known => known,
        };
        let is_same = if self.examples.is_some() {
            self.rerate_kinds(rules)?
        } else {
            self.rerate_each_arc(rules)?
        };
        Ok(is_same.then(|| Self {
            net: rules.net.clone(),
            ..self
        }))
    }

    /// Codes each arc by its kind, if there are few enough.
    fn sort_into_kinds(&mut self, rules: &Rules) -> Result<Option<Vec<(State, usize)>>> {
        let (markings, mut stepper) = (
            &self.space.markings,
            Stepper::new(rules, &self.space.markings.layout),
        );
        let (mut first_codes, mut examples, mut codes) = (
            FxHashMap::default(),
            Vec::new(),
            Vec::with_capacity(self.arcs.targets.len()),
        );
        for state in 0..markings.len() as State {
            stepper.load(markings, state);
            let (Some(kinds), start) = (stepper.kinds_of_arcs()?, codes.len()) else {
                return Ok(None);
            };
            for (kind, count) in kinds {
                let first = *first_codes.entry(kind).or_insert(examples.len());
                examples.extend(
                    (examples.len() - first..count).map(|arc| (state, codes.len() - start + arc)),
                );
                codes.extend((first..first + count).map(|code| code as u16));
            }
            if examples.len() > usize::from(u16::MAX)
                || codes.len() != self.arcs.arcs_from(state as usize).end
            {
                return Ok(None);
            }
        }
        self.arcs.rates = Rates::Coded {
            codes,
            palette: vec![1.0; examples.len()],
        };
        self.space.generator = Generator::from_outgoing(&self.arcs);
        Ok(Some(examples))
    }

    fn rerate_kinds(&mut self, rules: &Rules) -> Result<bool> {
        let Space {
            markings,
            generator,
            ..
        } = &mut self.space;
        let mut stepper = Stepper::new(rules, &markings.layout);
        let rate = |&(state, arc): &(State, usize)| {
            stepper.clear();
            stepper
                .expand(markings.key(state))
                .map(|()| stepper.rates.get(arc).copied())
        };
        let rates: Option<Vec<f64>> = self
            .examples
            .iter()
            .flatten()
            .map(rate)
            .collect::<Result<_>>()?;
        let (Some(rates), Rates::Coded { palette, .. }, Rates::Coded { palette: own, .. }) =
            (rates, &mut generator.rates, &mut self.arcs.rates)
        else {
            return Ok(false);
        };
        (*palette, *own) = (rates.clone(), rates);
        generator.exits = self.arcs.exits();
        Ok(true)
    }

    /// Each arc is compared, so a weight of 0 or a changed guard cannot go unnoticed.
    fn rerate_each_arc(&mut self, rules: &Rules) -> Result<bool> {
        let chunks: Vec<_> = (0..self.arcs.len())
            .into_par_iter()
            .step_by(CHUNK)
            .map(|first| self.rates_from(first, rules))
            .collect();
        let (mut rates, mut book) = (Rates::default(), Codebook::default());
        for chunk in chunks {
            let Some(chunk) = chunk? else {
                return Ok(false);
            };
            rates.append(&chunk, &mut book);
        }
        self.arcs.rates = rates;
        self.space.generator = Generator::from_outgoing(&self.arcs);
        Ok(true)
    }

    /// The rates out of one chunk of markings, if their arcs lead where they did.
    fn rates_from(&self, first: usize, rules: &Rules) -> Result<Option<Rates>> {
        let (arcs, markings) = (&self.arcs, &self.space.markings);
        let mut stepper = Stepper::new(rules, &markings.layout);
        for state in first..arcs.len().min(first + CHUNK) {
            stepper.keys.clear();
            stepper.expand(markings.key(state as State))?;
            let targets = arcs.targets[arcs.arcs_from(state)]
                .iter()
                .flat_map(|&target| markings.key(target));
            if !stepper.misfits.is_empty() || !targets.eq(&stepper.keys) {
                return Ok(None);
            }
        }
        let mut rates = Rates::default();
        rates.extend(&stepper.rates, &mut Codebook::default());
        Ok(Some(rates))
    }
}

/// Whether the transitions are the same but for constant speeds, with 0 where it was.
fn differ_only_in_speeds(a: &Net, b: &Net) -> bool {
    let is_alike = |(a, b): (&Transition, &Transition)| {
        let speeds = match (&a.speed, &b.speed) {
            (Speed::Constant { rate: a, .. }, Speed::Constant { rate: b, .. }) => {
                (*a == 0.0) == (*b == 0.0)
            }
            (a, b) => a == b,
        };
        speeds
            && (&a.inputs, &a.outputs, &a.inhibitors, &a.guard, a.timing)
                == (&b.inputs, &b.outputs, &b.inhibitors, &b.guard, b.timing)
    };
    a.transitions.len() == b.transitions.len()
        && a.transitions.iter().zip(&b.transitions).all(is_alike)
}
