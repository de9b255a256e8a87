//! The slow part of the marking: groups of places, such as the units under repair, whose tokens come seldom and
//! stay long. It is the split that a decomposition by time scales needs (Courtois, 1977).
//!
//! It is read off rough flows, which ignore guards and queueing. They choose what to treat apart, and no figure
//! may rest on them.

use petgraph::unionfind::UnionFind;

use crate::base::Tokens;
use crate::net::{Net, PlaceId, Speed, Timing, Transition, TransitionId};

/// A transition is rare if it has less than this share of the greatest flow.
const RARE: f64 = 0.15;

/// A delay is long if it is more than this many times the fast ones.
const LONG: f64 = 2.0;

/// A queue takes several of its delays to settle, so a stay must be this many to outlast that well.
const WELL_APART: f64 = 20.0;

/// The slow groups of a net, and the scale of all the rest.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// The one with the longest stay comes first. No place is in two.
    pub groups: Vec<SlowGroup>,
    /// The longest mean delay among the frequent steps of a job.
    pub fast_time: f64,
    /// Roughly, the firings of the most frequent transition in a unit of time.
    pub fast_flow: f64,
}

/// Places that start empty, and the sum of whose tokens changes slowly.
#[derive(Clone, Debug)]
pub(crate) struct SlowGroup {
    /// In ascending order: the stages of a repair, and the places in which it waits for a crew.
    pub places: Vec<PlaceId>,
    /// The transitions that raise the sum.
    pub entries: Vec<TransitionId>,
    /// Those that lower it.
    pub exits: Vec<TransitionId>,
    /// The mean time that a token stays, if it need not wait.
    pub stay: f64,
    /// Roughly, the tokens that enter in a unit of time.
    pub flow: f64,
}

impl SlowGroup {
    /// What a firing adds to the sum of its places.
    pub fn change(&self, t: &Transition) -> i64 {
        let changes = t.effect.iter().filter(|(p, _)| self.places.contains(p));
        changes.fold(0, |sum, &(_, change)| sum.saturating_add(change))
    }
}

impl Split {
    /// The net must have its marking and its timing.
    pub fn of(net: &Net) -> Self {
        let rough = Rough::new(net);
        let fast_time = rough.fast_time();
        let mut groups = rough.groups(fast_time);
        groups.sort_by(|a, b| b.stay.total_cmp(&a.stay));
        Self {
            groups,
            fast_time,
            fast_flow: rough.greatest_flow,
        }
    }

    /// The groups whose stays are long enough for the rest of the net to settle.
    pub fn into_well_apart(mut self) -> Vec<SlowGroup> {
        self.groups
            .retain(|group| group.stay > WELL_APART * self.fast_time);
        self.groups
    }
}

/// The net with a rough speed and flow for each transition.
struct Rough<'a> {
    net: &'a Net,
    /// For each place, the transitions that can fire and take from it, and those that give to it.
    takers: Vec<Vec<TransitionId>>,
    givers: Vec<Vec<TransitionId>>,
    speeds: Vec<f64>,
    flows: Vec<f64>,
    greatest_flow: f64,
}

impl<'a> Rough<'a> {
    fn new(net: &'a Net) -> Self {
        let mut takers = net.neighbours(|t| &t.inputs);
        let mut givers = net.neighbours(|t| &t.outputs);
        for list in takers.iter_mut().chain(&mut givers) {
            list.retain(|&t| !net[t].is_switched_off());
        }
        let all_marked: Vec<Tokens> = net.places.iter().map(|p| p.tokens.max(1)).collect();
        let speed = |t: &Transition| match &t.speed {
            _ if t.is_switched_off() => 0.0,
            Speed::Constant { rate, .. } => *rate,
            Speed::Varying(speed) => speed.at(&all_marked).max(0.0),
        };
        let mut rough = Self {
            net,
            takers,
            givers,
            speeds: net.transitions.iter().map(speed).collect(),
            flows: vec![0.0; net.transitions.len()],
            greatest_flow: 0.0,
        };
        rough.spread_flows();
        rough.greatest_flow = rough.flows.iter().copied().fold(0.0, f64::max);
        rough
    }

    fn starts_empty(&self, p: PlaceId) -> bool {
        self.net[p].tokens == 0
    }

    /// Gives each transition the flow of the widest path to it from the marked places. No loop can widen a path.
    fn spread_flows(&mut self) {
        let net = self.net;
        let limits = self.flow_limits();
        let shares: Vec<f64> = net.transition_ids().map(|t| self.share(t)).collect();
        let mut supply = vec![0.0; net.places.len()];
        let mut pending: Vec<TransitionId> = net.transition_ids().collect();
        while let Some(t) = pending.pop() {
            let inputs = net[t].inputs.places().filter(|&p| self.starts_empty(p));
            let supplied = inputs.map(|p| supply[p.index()] * shares[t.index()]);
            let flow = supplied.fold(limits[t.index()], f64::min);
            self.flows[t.index()] = flow;
            for p in net[t].outputs.places() {
                if self.starts_empty(p) && flow > supply[p.index()] {
                    supply[p.index()] = flow;
                    pending.extend(&self.takers[p.index()]);
                }
            }
        }
    }

    /// The flow of each transition if an empty place could hold as many tokens as the fullest one. An immediate
    /// transition that needs only marked places is taken to keep pace with one server of the fastest delay.
    fn flow_limits(&self) -> Vec<f64> {
        let net = self.net;
        let fullest = net.places.iter().fold(1, |most, p| p.tokens.max(most));
        let most = |p: PlaceId| match net[p].tokens {
            0 => fullest,
            tokens => tokens,
        };
        let timed = net.transition_ids().filter(|&t| net[t].is_timed());
        let fastest = timed.map(|t| self.speeds[t.index()]).fold(0.0, f64::max);
        let limit = |t: TransitionId| match net[t].timing {
            Timing::Timed { servers } => {
                let degree = net[t].inputs.places().map(most).min().unwrap_or(1);
                self.speeds[t.index()] * degree.min(servers) as f64
            }
            _ if net[t].inputs.places().any(|p| self.starts_empty(p)) => f64::INFINITY,
            _ => fastest * self.share(t),
        };
        net.transition_ids().map(limit).collect()
    }

    /// Its share of the tokens for which it competes with others of its kind that have the same inputs.
    fn share(&self, t: TransitionId) -> f64 {
        let net = self.net;
        let takers = net[t].inputs.places().map(|p| &self.takers[p.index()]);
        let Some(takers) = takers.min_by_key(|takers| takers.len()) else {
            return 1.0;
        };
        let is_rival = |rival: &&TransitionId| {
            net[**rival].is_timed() == net[t].is_timed() && net[**rival].inputs == net[t].inputs
        };
        let rivals = takers.iter().filter(is_rival);
        let total: f64 = rivals.map(|rival| self.speeds[rival.index()]).sum();
        if total > 0.0 {
            self.speeds[t.index()] / total
        } else {
            0.0
        }
    }

    fn is_rare(&self, t: TransitionId) -> bool {
        self.flows[t.index()] < RARE * self.greatest_flow
    }

    /// A delay that needs only marked places, as thinking does, counts only if there is no other.
    fn fast_time(&self) -> f64 {
        let net = self.net;
        let mut of_steps = 0.0f64;
        let mut of_all = 0.0f64;
        for t in net.transition_ids() {
            if net[t].is_timed() && !self.is_rare(t) {
                let mean = self.speeds[t.index()].recip();
                of_all = of_all.max(mean);
                if net[t].inputs.places().any(|p| self.starts_empty(p)) {
                    of_steps = of_steps.max(mean);
                }
            }
        }
        if of_steps > 0.0 { of_steps } else { of_all }
    }

    /// Whether it starts empty, and tokens come and go, but seldom and by fixed arcs.
    fn is_seldom_changed(&self, p: PlaceId) -> bool {
        let is_seldom = |list: &[TransitionId]| {
            let is_plain = |&t: &TransitionId| self.is_rare(t) && !self.net[t].has_varying_arcs();
            list.iter().all(is_plain) && list.iter().any(|t| self.flows[t.index()] > 0.0)
        };
        self.starts_empty(p)
            && is_seldom(&self.givers[p.index()])
            && is_seldom(&self.takers[p.index()])
    }

    /// The mean time until a delay takes a token from it. It is 0 if an immediate transition may.
    fn stay(&self, p: PlaceId) -> f64 {
        let takers = &self.takers[p.index()];
        if takers.iter().any(|&t| !self.net[t].is_timed()) {
            return 0.0;
        }
        let rate: f64 = takers.iter().map(|t| self.speeds[t.index()]).sum();
        rate.recip()
    }

    fn groups(&self, fast_time: f64) -> Vec<SlowGroup> {
        let net = self.net;
        let seldom_changed = || net.place_ids().filter(|&p| self.is_seldom_changed(p));
        let mut is_lasting = vec![false; net.places.len()];
        for p in seldom_changed() {
            is_lasting[p.index()] = self.stay(p) > LONG * fast_time;
        }
        let starts_a_repair = |&t: &TransitionId| {
            net[t].inputs.places().any(|p| !self.starts_empty(p))
                && net[t].outputs.places().any(|p| is_lasting[p.index()])
        };
        let is_slow = |p: &PlaceId| {
            is_lasting[p.index()] || self.takers[p.index()].iter().all(starts_a_repair)
        };
        let slow: Vec<PlaceId> = seldom_changed().filter(is_slow).collect();

        let mut stages = UnionFind::new(slow.len());
        for (index, p) in slow.iter().enumerate() {
            for &t in &self.takers[p.index()] {
                for next in net[t].outputs.places() {
                    if let Ok(next) = slow.binary_search(&next) {
                        stages.union(index, next);
                    }
                }
            }
        }
        let mut members = vec![Vec::new(); slow.len()];
        for (index, &p) in slow.iter().enumerate() {
            members[stages.find(index)].push(p);
        }
        members.retain(|places| !places.is_empty());
        members
            .into_iter()
            .map(|places| self.group(places))
            .collect()
    }

    fn group(&self, places: Vec<PlaceId>) -> SlowGroup {
        let mut neighbours: Vec<TransitionId> = Vec::new();
        for p in &places {
            neighbours.extend(&self.givers[p.index()]);
            neighbours.extend(&self.takers[p.index()]);
        }
        neighbours.sort_unstable();
        neighbours.dedup();
        let mut group = SlowGroup {
            stay: places.iter().map(|&p| self.stay(p)).sum(),
            places,
            entries: Vec::new(),
            exits: Vec::new(),
            flow: 0.0,
        };
        for t in neighbours {
            let change = group.change(&self.net[t]);
            if change > 0 {
                group.entries.push(t);
                group.flow += self.flows[t.index()];
            } else if change < 0 {
                group.exits.push(t);
            }
        }
        group
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each group as `entries > places > exits: stay`, and the fast time.
    fn split(text: &str) -> (Vec<String>, f64) {
        let net = crate::parse(text).unwrap().net().unwrap();
        let split = Split::of(&net);
        let names = |list: &[TransitionId]| {
            let names: Vec<&str> = list.iter().map(|&t| &*net[t].name).collect();
            names.join(" ")
        };
        let describe = |group: &SlowGroup| {
            let places: Vec<&str> = group.places.iter().map(|&p| &*net[p].name).collect();
            let entries = names(&group.entries);
            let exits = names(&group.exits);
            format!(
                "{entries} > {} > {exits}: {:.0}",
                places.join(" "),
                group.stay
            )
        };
        (split.groups.iter().map(describe).collect(), split.fast_time)
    }

    #[test]
    fn the_units_under_repair_are_slow() {
        let shop = include_str!("../../nets/shop.pn");
        let stiff_shop = shop.replace("= 0.05", "= 0.001").replace("= 4", "= 2000");
        let cases: [(&str, &[&str], f64); 8] = [
            (shop, &[], 4.0),
            (&stiff_shop, &["fail > down > repair: 2000"], 4.0),
            (
                include_str!("../../nets/web.pn"),
                &["crash.fail > crash.maintenance > crash.recover: 600"],
                2.0,
            ),
            (
                include_str!("../../nets/router.pn"),
                &["watchdog.solid > watchdog.maintenance > watchdog.recover: 2000"],
                2.0,
            ),
            (
                include_str!("../../nets/secure-database.pn"),
                &[
                    "failover.solid > failover.maintenance > failover.recover: 1500",
                    "checkpoint.compensate > checkpoint.recovering > checkpoint.recover: 30",
                ],
                2.5,
            ),
            (
                include_str!("../../nets/open-web.pn"),
                &["dbfail.solid > dbfail.maintenance > dbfail.recover: 120"],
                0.2,
            ),
            (
                include_str!("../../nets/runners.pn"),
                &["spot.solid > spot.maintenance > spot.recover: 90"],
                12.0,
            ),
            (
                include_str!("../../nets/line.pn"),
                &[
                    "M2.fail > M2.maintenance M2.repairing > M2.recover: 60",
                    "M1.fail > M1.maintenance M1.repairing > M1.recover: 45",
                    "M3.fail > M3.maintenance M3.repairing > M3.recover: 30",
                ],
                7.0,
            ),
        ];
        for (text, groups, fast_time) in cases {
            let (found, time) = split(text);
            assert_eq!(found, groups);
            assert!((time - fast_time).abs() < 1e-9, "{found:?}: {time}");
        }
    }
}
