//! Breadth-first search under the real firing rule, with Karp and Miller's jump to infinity where it is sound.

use crate::base::{ErrorKind, Options, Result, Tokens};
use crate::net::{Net, PlaceId, Reachable, TransitionId};

/// Stands for as many tokens as one likes. No search fires enough to come near it from either side.
const OMEGA: Tokens = 900_000_000_000_000;

fn is_omega(tokens: Tokens) -> bool {
    tokens > OMEGA / 10 * 9
}

/// How far back a covered marking is looked for.
const ANCESTORS: usize = 300;

/// The work of testing one transition or ancestor, and of storing a marking beside that of its places.
const TRANSITION_WORK: u64 = 5;
const MARKING_WORK: u64 = 100;

pub(super) struct Search<'a> {
    net: &'a Net,
    reachable: Reachable<'a>,
    /// The marking before each, and the transition between them.
    parents: Vec<Option<(usize, TransitionId)>>,
    expanded: usize,
    first_dead: Option<usize>,
    pub fired: Vec<bool>,
    /// The places that only input arcs read. Only they may jump to infinity.
    may_jump: Vec<bool>,
    has_jumped: bool,
    /// The work done since it was last charged.
    work: u64,
}

impl<'a> Search<'a> {
    pub fn new(net: &'a Net, covers: bool) -> Self {
        let mut may_jump = vec![
            covers && !net.places.iter().any(|place| is_omega(place.tokens));
            net.places.len()
        ];
        for t in &net.transitions {
            let others = t
                .inhibitors
                .places()
                .chain(t.inputs.varying.iter().map(|arc| arc.0));
            others
                .chain(t.expressions().flat_map(|expr| expr.leaves().copied()))
                .for_each(|p| may_jump[p.index()] = false);
        }
        let mut reachable = Reachable::new(net);
        reachable.intern(&net.initial());
        Self {
            net,
            reachable,
            parents: vec![None],
            expanded: 0,
            first_dead: None,
            fired: vec![false; net.transitions.len()],
            may_jump,
            has_jumped: false,
            work: 0,
        }
    }

    /// The markings that `work` pays for, unless the user set a limit.
    pub fn budget(net: &Net, work: usize, options: &Options) -> usize {
        options
            .max_states
            .unwrap_or(work / (net.places.len() + net.transitions.len() + 100))
    }

    pub fn len(&self) -> usize {
        self.reachable.len()
    }

    /// Goes on until a marking is a goal, all are done, or a limit is met.
    pub fn run(
        &mut self,
        most: usize,
        is_goal: impl Fn(&[Tokens]) -> Result<bool>,
        options: &Options,
    ) -> Result<Option<usize>> {
        while self.expanded < self.len() && (self.expanded == 0 || self.len() <= most) {
            let marking = self.reachable.marking(self.expanded);
            if is_goal(&marking)? {
                return Ok(Some(self.expanded));
            }
            if options
                .charge(std::mem::take(&mut self.work), String::new)
                .is_err()
                || !options.has_memory_for(2 * self.reachable.bytes())
            {
                break;
            }
            match self.expand(&marking, most) {
                Ok(true) => self.expanded += 1,
                Err(error) if error.kind() != ErrorKind::Overflow => return Err(error),
                _ => break,
            }
        }
        Ok(None)
    }

    /// Returns whether there was room for all the successors.
    fn expand(&mut self, marking: &[Tokens], most: usize) -> Result<bool> {
        let (firable, covers) = (self.net.firable(marking)?, self.may_jump.contains(&true));
        if firable.is_empty() && !(self.has_jumped && marking.iter().copied().any(is_omega)) {
            self.first_dead.get_or_insert(self.expanded);
        }
        self.work += TRANSITION_WORK * self.net.transitions.len() as u64;
        for (t, _) in firable {
            self.work += MARKING_WORK + marking.len() as u64;
            let mut next = marking.to_vec();
            self.net.fire(t, &mut next)?;
            self.fired[t.index()] = true;
            if covers {
                self.jump(&mut next, t)?;
            }
            if self.reachable.intern(&next) == self.parents.len() {
                self.parents.push(Some((self.expanded, t)));
            }
            if self.len() > 2 * most {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// If `next` covers an ancestor, and the firings since then are still allowed with endless tokens where
    /// it has more, they are allowed with any number in between. So those places grow without end.
    fn jump(&mut self, next: &mut [Tokens], last: TransitionId) -> Result<()> {
        next.iter_mut()
            .zip(&self.may_jump)
            .filter(|(tokens, may)| **may && is_omega(**tokens))
            .for_each(|(tokens, _)| *tokens = OMEGA);
        let (mut since, mut ancestor) = (vec![last], Some(self.expanded));
        while let Some(index) = ancestor.filter(|_| since.len() <= ANCESTORS) {
            self.work += TRANSITION_WORK;
            if self
                .reachable
                .marked(index)
                .iter()
                .all(|&(p, tokens)| tokens <= next[p.index()])
            {
                self.work += (next.len() + since.len()) as u64;
                let mut endless = self.reachable.marking(index);
                let grown: Vec<usize> = (0..next.len()).filter(|&p| endless[p] < next[p]).collect();
                grown.iter().for_each(|&p| endless[p] = OMEGA);
                if grown.iter().all(|&p| self.may_jump[p])
                    && grown.iter().any(|&p| next[p] != OMEGA)
                    && self.allows(endless, since.iter().rev())?
                {
                    grown.iter().for_each(|&p| next[p] = OMEGA);
                    self.has_jumped = true;
                    return Ok(());
                }
            }
            ancestor = self.parents[index].map(|(parent, t)| (since.push(t), parent).1);
        }
        Ok(())
    }

    fn allows<'t>(
        &mut self,
        mut marking: Vec<Tokens>,
        sequence: impl Iterator<Item = &'t TransitionId>,
    ) -> Result<bool> {
        for &t in sequence {
            self.work += TRANSITION_WORK * self.net.transitions.len() as u64;
            if !self
                .net
                .firable(&marking)?
                .iter()
                .any(|firable| firable.0 == t)
            {
                return Ok(false);
            }
            self.net.fire(t, &mut marking)?;
        }
        Ok(true)
    }

    /// Whether every reachable marking has been seen as it is.
    pub fn is_exhaustive(&self) -> bool {
        self.expanded == self.len() && !self.has_jumped
    }

    /// Whether every reachable marking is at most one that has been seen. With priorities more tokens
    /// can allow less, so a jump may have hidden some.
    pub fn covers_all(&self) -> bool {
        let has_one_priority = self.net.transitions.windows(2).all(|pair| {
            pair[0].is_timed() && pair[1].is_timed() || pair[0].timing == pair[1].timing
        });
        self.is_exhaustive() || self.expanded == self.len() && has_one_priority
    }

    /// The most tokens seen in each place, or `None` where there is no most.
    pub fn most_tokens(&self) -> Vec<Option<Tokens>> {
        let mut most = vec![0; self.net.places.len()];
        (0..self.len())
            .flat_map(|index| self.reachable.marked(index))
            .for_each(|&(p, tokens)| most[p.index()] = tokens.max(most[p.index()]));
        most.into_iter()
            .map(|most| Some(most).filter(|&most| !(self.has_jumped && is_omega(most))))
            .collect()
    }

    pub fn growing(&self) -> Vec<PlaceId> {
        self.net
            .place_ids()
            .zip(self.most_tokens())
            .filter(|place| place.1.is_none())
            .map(|place| place.0)
            .collect()
    }

    pub fn deadlock(&self) -> Option<Vec<TransitionId>> {
        self.first_dead.map(|index| self.sequence_to(index))
    }

    pub fn sequence_to(&self, index: usize) -> Vec<TransitionId> {
        let mut sequence: Vec<_> =
            std::iter::successors(self.parents[index], |step| self.parents[step.0])
                .map(|step| step.1)
                .collect();
        sequence.reverse();
        sequence
    }
}
