//! The distribution of a journey's time.
//!
//! In each [regime](super::waits), a job goes from place to place as the flows of the route say, and its waits and
//! delays are taken to be independent. The transform of their sum comes from taking the places out of that graph one
//! by one, as for a signal-flow graph (Mason, 1953). The regimes are mixed by their shares of the jobs.

use std::collections::BTreeMap;

use nalgebra::Complex;

use super::inversion::{quantile, survival};
use super::network::Network;
use super::outages::Solution;
use super::waits::{Regime, exponential, regimes};
use crate::base::{Options, Result};
use crate::net::{End, Journey, Passage};

/// A percentile or a share of a journey. NaN if its jobs are not those of the route, or are served in random order.
pub(super) fn find(
    jobs: &Network,
    solution: &Solution,
    journey: &Journey,
    passage: Passage,
    options: &Options,
) -> Result<f64> {
    let Some(way) = Way::new(jobs, journey) else {
        return Ok(f64::NAN);
    };
    let regimes = regimes(jobs, &solution.phases, &way.gates);
    let waits = regimes.iter().flat_map(|regime| &regime.waits);
    let terms = waits.map(|wait| wait.terms()).sum::<usize>() + regimes.len() * way.terms();
    let transform = |s| {
        jobs.count(terms);
        options.charge(terms as u64, || "in the approximation".into())?;
        Ok(way.transform(&regimes, s))
    };
    match passage {
        Passage::Within(limit) => Ok(1.0 - survival(&transform, limit)?),
        Passage::Quantile(share) => {
            let pass = solution.jobs.tokens.iter().sum::<f64>() / solution.jobs.throughput;
            quantile(&transform, share, pass)
        }
    }
}

/// One stage of the route, as a way to spend the time in its place.
struct Stay {
    place: usize,
    /// Its share of the visits to the place.
    share: f64,
    /// An index into [`Way::gates`].
    gate: Option<usize>,
    delay: f64,
}

/// An edge of the graph. Its value is its chance times the transform of the time in the place that it leaves.
struct Edge {
    from: usize,
    chance: f64,
}

/// Taking one place out of the graph.
struct Bypass {
    /// The edge from the place to itself.
    repeat: Option<usize>,
    /// An edge into it, one out of it, and the one that takes over their product.
    detours: Vec<[usize; 3]>,
}

/// The graph of a journey. Its nodes are the journey's places, then the start, and then the arrival.
struct Way {
    nodes: usize,
    stays: Vec<Stay>,
    /// The nodes of the network for which its jobs wait.
    gates: Vec<usize>,
    /// The first leads from the start to the arrival.
    edges: Vec<Edge>,
    bypasses: Vec<Bypass>,
}

impl Way {
    fn new(jobs: &Network, journey: &Journey) -> Option<Self> {
        if journey.moves.values().any(|step| step.takes_any) {
            return None;
        }
        let node = |place| journey.places.binary_search(&place).ok();
        let start = journey.places.len();
        let arrival = start + 1;
        let mut flows = BTreeMap::from([((start, arrival), 0.0)]);
        let mut outflows = vec![0.0; start + 1];
        for (step, flow) in jobs.route.flows().filter(|flow| flow.1 > 0.0) {
            let step = journey.step(step.transition);
            let next = step.to.and_then(node);
            let onward = match step.end {
                Some(End::Arrived) => Some(arrival),
                Some(End::Lost) => None,
                None => next,
            };
            for (from, to) in [
                (step.from.and_then(node), onward),
                (step.starts.then_some(start), next),
            ] {
                let Some(from) = from else { continue };
                outflows[from] += flow;
                if let Some(to) = to {
                    *flows.entry((from, to)).or_default() += flow;
                }
            }
        }
        let is_dead_end = |&(_, to): &(usize, usize)| to != arrival && outflows[to] == 0.0;
        if outflows[start] == 0.0 || flows.keys().any(is_dead_end) {
            return None;
        }

        let mut way = Self {
            nodes: arrival + 1,
            stays: Vec::new(),
            gates: Vec::new(),
            edges: Vec::new(),
            bypasses: Vec::new(),
        };
        let mut visits = vec![0.0; start];
        for (stage, gate) in jobs.route.stages.iter().zip(&jobs.gates) {
            if let Some(place) = stage.place.and_then(node).filter(|_| stage.visits > 0.0) {
                visits[place] += stage.visits;
                let gate = gate.map(|node| way.gate(node));
                way.stays.push(Stay {
                    place,
                    share: stage.visits,
                    gate,
                    delay: stage.mean,
                });
            }
        }
        for stay in &mut way.stays {
            stay.share /= visits[stay.place];
        }
        way.reduce(
            flows
                .iter()
                .map(|(&(from, to), flow)| (from, to, flow / outflows[from])),
        );
        Some(way)
    }

    fn gate(&mut self, node: usize) -> usize {
        let known = self.gates.iter().position(|&gate| gate == node);
        known.unwrap_or_else(|| {
            self.gates.push(node);
            self.gates.len() - 1
        })
    }

    /// Lists the steps that leave only the edge from the start to the arrival. They serve for every regime and point.
    fn reduce(&mut self, chances: impl Iterator<Item = (usize, usize, f64)>) {
        let start = self.nodes - 2;
        let edges = &mut self.edges;
        let mut new_edge = |from| {
            edges.push(Edge { from, chance: 0.0 });
            edges.len() - 1
        };
        // For each node, its edges by their ends.
        let mut leaving: Vec<BTreeMap<usize, usize>> = vec![BTreeMap::new(); start + 1];
        leaving[start].insert(start + 1, new_edge(start));
        let mut given = Vec::new();
        for (from, to, chance) in chances {
            given.push((
                *leaving[from].entry(to).or_insert_with(|| new_edge(from)),
                chance,
            ));
        }
        for place in 0..start {
            let mut onward = std::mem::take(&mut leaving[place]);
            let repeat = onward.remove(&place);
            let mut detours = Vec::new();
            for (from, ends) in leaving.iter_mut().enumerate() {
                if let Some(into) = ends.remove(&place) {
                    for (&to, &out) in &onward {
                        detours.push([
                            into,
                            out,
                            *ends.entry(to).or_insert_with(|| new_edge(from)),
                        ]);
                    }
                }
            }
            self.bypasses.push(Bypass { repeat, detours });
        }
        for (edge, chance) in given {
            self.edges[edge].chance = chance;
        }
    }

    /// The terms of its transform in one regime, without those of the waits.
    fn terms(&self) -> usize {
        let detours = self.bypasses.iter().map(|bypass| bypass.detours.len());
        self.stays.len() + self.edges.len() + detours.sum::<usize>()
    }

    fn transform(&self, regimes: &[Regime], s: Complex<f64>) -> Complex<f64> {
        let delay = |stay: &Stay| exponential(stay.delay, s) * stay.share;
        let delays: Vec<_> = self.stays.iter().map(delay).collect();
        let mut waits = Vec::new();
        let mut times = vec![Complex::ZERO; self.nodes];
        let mut values = Vec::new();
        let mut mixture = Complex::ZERO;
        for regime in regimes {
            waits.clear();
            waits.extend(regime.waits.iter().map(|wait| wait.transform(s)));
            times.fill(Complex::ZERO);
            times[self.nodes - 2] = Complex::ONE;
            for (stay, &delay) in self.stays.iter().zip(&delays) {
                times[stay.place] += stay.gate.map_or(delay, |gate| delay * waits[gate]);
            }
            values.clear();
            values.extend(self.edges.iter().map(|edge| times[edge.from] * edge.chance));
            for bypass in &self.bypasses {
                let repeats = bypass
                    .repeat
                    .map_or(Complex::ONE, |edge| (-values[edge] + 1.0).inv());
                for &[into, out, direct] in &bypass.detours {
                    let detour = values[into] * repeats * values[out];
                    values[direct] += detour;
                }
            }
            mixture += values[0] * regime.share;
        }
        mixture
    }
}
