//! Units that leave their pool for a while: how often they do, and how fast they come back.

use super::network::Network;
use super::outside;
use super::roles::Roles;
use super::route::{Route, Stage, Supply};
use crate::base::{Result, Tokens};
use crate::net::{PlaceId, Timing};

/// How far two ways to work out one rate may differ.
const ROUNDING: f64 = 1e-9;

/// The way of the units that are sent to one place.
pub(super) struct Repair {
    pub entry: PlaceId,
    pub pool: PlaceId,
    /// The units that one token stands for.
    pub units: Tokens,
    pub network: Network,
    /// The share of the tokens that meet a delay. The others are back at once, and do not count as away.
    pub delayed: f64,
    /// The rate at which each unit that is not away fails, free or busy.
    pub wear: f64,
    /// The tokens that jobs send on one pass, beyond what `wear` accounts for.
    pub per_pass: f64,
}

impl Repair {
    pub fn new(roles: &Roles, entry: PlaceId) -> Result<Self> {
        let net = roles.net;
        let name = &net[entry].name;
        let route = Route::follow(roles, Some(entry), &|_| None)?;
        let mut returns = route.flows().map(|(step, _)| &step.surplus);
        let mut ends = route
            .flows()
            .filter(|(step, _)| roles.stages(&net[step.transition].outputs).is_empty());
        let (pool, units) = match returns.find(|surplus| !surplus.is_empty()).map(|s| &s[..]) {
            Some(&[origin]) if ends.all(|(step, _)| step.surplus == [origin]) => origin,
            _ => {
                return Err(outside(format!(
                    "the tokens in `{name}`, which neither join their job nor go back to one pool"
                )));
            }
        };
        drop((returns, ends));
        let mut wear = 0.0;
        for t in roles.wear.iter().map(|&t| &net[t]) {
            if t.outputs.weight(entry).is_none() {
                continue;
            }
            let is_limited =
                matches!(t.timing, Timing::Timed { servers } if servers < net[pool].tokens);
            if t.inputs.fixed != [(pool, units)] || is_limited {
                return Err(outside(format!(
                    "`{}`, which is not the lifetime of each unit of `{}`",
                    t.name, net[pool].name
                )));
            }
            wear += t.speed.constant().unwrap_or(0.0);
        }
        let delayed = route.chance_of_delay(roles)?;
        let network = Network::whole(net, route)?;
        if network.needs_fixed_point() {
            return Err(outside(format!(
                "the repair that starts in `{name}`, whose crews are not nested"
            )));
        }
        Ok(Self {
            entry,
            pool,
            units,
            network,
            delayed,
            wear,
            per_pass: 0.0,
        })
    }

    /// Finds what the jobs send here.
    pub fn meet(&mut self, roles: &Roles, jobs: &Route) -> Result<()> {
        let flows = jobs
            .flows()
            .filter(|(step, _)| step.sends.contains(&self.entry));
        let sent: f64 = flows.map(|(_, flow)| flow).sum();
        let mut holding_time = 0.0;
        for stage in &jobs.stages {
            let held = stage.held().filter(|held| held.0 == self.pool);
            let held: f64 = held.map(|held| held.1).sum();
            if held > 0.0 && !self.wears_in_fork(roles, stage, held)? {
                holding_time += stage.visits * stage.mean * held;
            }
            for t in stage.failures_in_wait.iter().map(|&t| &roles.net[t]) {
                if self.wear == 0.0 && t.outputs.weight(self.entry).is_some() {
                    return Err(outside(format!(
                        "`{}`, which breaks a unit while its job waits, though no free one breaks",
                        t.name
                    )));
                }
            }
        }
        self.per_pass = sent - self.wear * holding_time;
        Ok(())
    }

    /// Whether the `held` units of a stage fail by transitions that the route leaves out. For a single job, those must
    /// have the rate that `wear` gives them.
    fn wears_in_fork(&self, roles: &Roles, stage: &Stage, held: f64) -> Result<bool> {
        let mut found = false;
        for t in roles.wear_in_forks.iter().map(|&t| &roles.net[t]) {
            let takes_stage = stage.place.is_some_and(|p| t.inputs.weight(p).is_some());
            if let Some(rate) = t.speed.varying()
                && takes_stage
                && t.outputs.weight(self.entry).is_some()
            {
                let rate = rate.eval(|&p| t.inputs.weight(p).unwrap_or(0) as f64);
                if (rate / (self.wear * held) - 1.0).abs() > ROUNDING {
                    return Err(outside(format!(
                        "the marking-dependent rate of `{}`",
                        t.name
                    )));
                }
                found = true;
            }
        }
        Ok(found)
    }

    /// The rate at which tokens come to stay, with so many units left and this throughput of jobs.
    pub fn failures(&self, units: Tokens, throughput: f64) -> f64 {
        self.delayed * (self.wear * units as f64 + self.per_pass * throughput).max(0.0)
    }

    pub fn crews(&self) -> impl Iterator<Item = Supply> {
        self.network.supplies()
    }

    pub fn shares_a_crew_with(&self, other: &Self) -> bool {
        self.crews()
            .any(|crew| other.crews().any(|theirs| theirs == crew))
    }

    pub fn can_fail(&self) -> bool {
        self.delayed > 0.0 && (self.wear > 0.0 || self.per_pass > 0.0)
    }
}
