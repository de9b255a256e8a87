//! Random bounded nets with every feature, and a second solver for them that shares no code with the first.

use std::collections::HashMap;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

pub type Marking = Vec<u32>;

pub struct Gspn {
    pub initial: Marking,
    pub transitions: Vec<Move>,
}

/// Moves tokens one for one from `from` to `to`, so that their total stays the same.
pub struct Move {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    /// 0 for a timed transition.
    pub priority: u32,
    pub speed: f64,
    pub servers: Option<u32>,
    pub inhibitor: Option<(usize, u32)>,
    /// `#a <= #b`
    pub guard: Option<(usize, usize)>,
    /// One of the ways for the speed to read a place.
    pub reads: Option<(usize, usize)>,
    /// It also moves all that is in the first place to the second.
    pub flush: Option<(usize, usize)>,
}

type Reading = fn(f64) -> f64;

const READINGS: [(&str, Reading); 5] = [
    ("#P", |n| n),
    ("min(#P, 2)", |n| n.min(2.0)),
    ("(1 + #P)", |n| 1.0 + n),
    ("1 / (1 + #P)", |n| 1.0 / (1.0 + n)),
    (
        "if(#P > 1, #P^2, 0.5)",
        |n| if n > 1.0 { n * n } else { 0.5 },
    ),
];

impl Gspn {
    /// Speeds span `decades` orders of magnitude. A ring of timed transitions keeps most nets alive.
    pub fn random(seed: u64, decades: f64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let places = rng.usize(3..6);
        let mut initial = vec![0; places];
        for _ in 0..rng.u32(1..5) {
            initial[rng.usize(0..2)] += 1;
        }
        let transitions = (0..places + rng.usize(0..5))
            .map(|index| Move::random(rng, index, places, decades))
            .collect();
        Self {
            initial,
            transitions,
        }
    }

    pub fn text(&self) -> String {
        let places = self
            .initial
            .iter()
            .enumerate()
            .map(|(p, tokens)| format!("place p{p} = {tokens}\n"));
        places
            .chain(
                self.transitions
                    .iter()
                    .enumerate()
                    .map(|(t, transition)| transition.text(t)),
            )
            .collect()
    }

    /// The transitions that can fire, each with its rate or weight and the marking that it gives.
    pub fn successors(&self, marking: &Marking) -> Vec<(usize, f64, Marking)> {
        let fire = |(t, transition): (usize, &Move)| {
            transition
                .fire(marking)
                .map(|(speed, next)| (t, speed, next))
        };
        let mut all: Vec<_> = self
            .transitions
            .iter()
            .enumerate()
            .filter_map(fire)
            .collect();
        let top = all.iter().map(|arc| self.transitions[arc.0].priority).max();
        all.retain(|arc| Some(self.transitions[arc.0].priority) == top);
        all
    }

    /// Every reachable marking, vanishing ones too, in breadth-first order.
    pub fn reachable(&self) -> Vec<Marking> {
        let mut markings = vec![self.initial.clone()];
        let mut next = 0;
        while next < markings.len() {
            for (_, _, marking) in self.successors(&markings[next]) {
                if !markings.contains(&marking) {
                    markings.push(marking);
                }
            }
            next += 1;
        }
        markings
    }

    /// The tangible markings, throughputs and mean tokens, from high powers of the jump chain over all markings.
    pub fn solve(&self) -> (usize, Vec<f64>, Vec<f64>) {
        let markings = self.reachable();
        let size = markings.len();
        let index: HashMap<_, _> = markings.iter().zip(0..).collect();
        let mut jumps = DMatrix::identity(size, size);
        let mut stays = DVector::zeros(size);
        let mut chances = DMatrix::zeros(size, self.transitions.len());
        for (from, marking) in markings.iter().enumerate() {
            let arcs = self.successors(marking);
            let total: f64 = arcs.iter().map(|arc| arc.1).sum();
            stays[from] = arcs.first().map_or(1.0, |arc| {
                if self.transitions[arc.0].priority == 0 {
                    1.0 / total
                } else {
                    0.0
                }
            });
            for (t, speed, next) in arcs {
                jumps[(from, index[&next])] += speed / total;
                chances[(from, t)] += speed / total;
            }
        }
        for _ in 0..100 {
            for mut row in jumps.row_iter_mut() {
                row /= row.sum();
            }
            jumps = &jumps * &jumps;
        }
        // Each closed class has a clock of its own, so visits become rates class by class.
        let times: DVector<f64> = &jumps * &stays;
        let per_time = DVector::from_fn(size, |state, _| {
            if jumps[(0, state)] > 0.0 {
                jumps[(0, state)] / times[state]
            } else {
                0.0
            }
        });
        let tokens = (0..self.initial.len()).map(|p| {
            (0..size)
                .map(|state| per_time[state] * stays[state] * f64::from(markings[state][p]))
                .sum()
        });
        (
            stays.iter().filter(|&&stay| stay > 0.0).count(),
            chances.tr_mul(&per_time).as_slice().to_vec(),
            tokens.collect(),
        )
    }
}

impl Move {
    fn random(rng: &mut Rng, index: usize, places: usize, decades: f64) -> Self {
        let is_ring = index < places;
        let width = if is_ring { 1 } else { rng.usize(1..3) };
        let [from, to] = [0, 1].map(|step| {
            (0..width)
                .map(|_| {
                    if is_ring {
                        (index + step) % places
                    } else {
                        rng.usize(0..places)
                    }
                })
                .collect::<Vec<_>>()
        });
        let priority = if index > 0 && rng.u32(0..if is_ring { 6 } else { 2 }) == 0 {
            rng.u32(1..3)
        } else {
            0
        };
        let mut rarely = |odds: u32| {
            (rng.u32(0..odds) == 0).then(|| (rng.usize(0..places), rng.usize(0..places)))
        };
        let inhibitor = rarely(8);
        let guard = rarely(10);
        let reads = rarely(6);
        let flush = rarely(15);
        Self {
            flush: flush.filter(|(source, _)| !from.contains(source)),
            inhibitor: inhibitor.map(|(place, _)| (place, rng.u32(1..4))),
            reads: reads.map(|(place, _)| (place, rng.usize(0..READINGS.len()))),
            servers: (priority == 0 && rng.u32(0..3) == 0).then(|| rng.u32(1..3)),
            speed: 10f64.powf(decades * (rng.f64() - 0.5)),
            from,
            to,
            priority,
            guard,
        }
    }

    fn text(&self, t: usize) -> String {
        let bag = |places: &[usize], flushed: Option<usize>| {
            let flushed = self
                .flush
                .zip(flushed)
                .map(|((source, _), p)| format!("(#p{source})*p{p}"));
            places
                .iter()
                .map(|p| format!("p{p}"))
                .chain(flushed)
                .collect::<Vec<_>>()
                .join(" + ")
        };
        let (kind, pace) = if self.priority == 0 {
            ("timed", "rate".into())
        } else {
            ("immediate", format!("priority {}, weight", self.priority))
        };
        let clauses = [
            self.reads.map(|(p, reading)| {
                format!(" * {}", READINGS[reading].0.replace('P', &format!("p{p}")))
            }),
            self.servers.map(|servers| format!(", servers {servers}")),
            self.inhibitor
                .map(|(p, weight)| format!(", inhibitor {weight}*p{p}")),
            self.guard.map(|(a, b)| format!(", when #p{a} <= #p{b}")),
        ];
        let from = bag(&self.from, self.flush.map(|flush| flush.0));
        let to = bag(&self.to, self.flush.map(|flush| flush.1));
        format!(
            "{kind} t{t}: {from} -> {to}, {pace} {:e}{}\n",
            self.speed,
            clauses.into_iter().flatten().collect::<String>()
        )
    }

    fn fire(&self, marking: &Marking) -> Option<(f64, Marking)> {
        let mut from = self.from.clone();
        let mut to = self.to.clone();
        if let Some((source, target)) = self.flush {
            from.extend(vec![source; marking[source] as usize]);
            to.extend(vec![target; marking[source] as usize]);
        }
        let degree = from
            .iter()
            .map(|&p| marking[p] / from.iter().filter(|&&same| same == p).count() as u32)
            .min()?;
        let blocked = self
            .inhibitor
            .is_some_and(|(p, weight)| marking[p] >= weight)
            || self.guard.is_some_and(|(a, b)| marking[a] > marking[b]);
        let servers = if self.priority > 0 {
            1
        } else {
            self.servers
                .unwrap_or(if self.reads.is_some() { 1 } else { u32::MAX })
        };
        let speed = self.speed
            * self
                .reads
                .map_or(1.0, |(p, reading)| READINGS[reading].1(marking[p].into()))
            * f64::from(degree.min(servers));
        (speed > 0.0 && !blocked).then(|| {
            let mut next = marking.clone();
            for &p in from.iter() {
                next[p] -= 1;
            }
            for &p in to.iter() {
                next[p] += 1;
            }
            (speed, next)
        })
    }
}
