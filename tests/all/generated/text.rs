//! The ways to write one system as a model.

use petribound::Model;

use super::system::{ROOM_GUARD, System, TWIN};

#[derive(Clone, Default)]
pub struct Writing {
    /// Before every name.
    pub prefix: &'static str,
    /// The seed with which the statements are shuffled.
    pub shuffle: Option<u64>,
    /// Whether one exponential delay gets timers.
    pub has_twin: bool,
    /// Whether an open system has no limit on its jobs.
    pub is_unlimited: bool,
    pub leaves_out_passages: bool,
    pub more: Vec<String>,
}

impl Writing {
    pub fn text(&self, system: &System) -> String {
        let mut statements = system.statements.clone();
        for measure in &system.measures {
            if !(measure.is_passage && self.leaves_out_passages) {
                statements.push(format!("measure {} = {}", measure.name, measure.value));
            }
        }
        statements.extend(self.more.iter().cloned());
        if let Some(seed) = self.shuffle {
            fastrand::Rng::with_seed(seed).shuffle(&mut statements);
        }
        // A shape of exactly 1 is read as the exponential distribution.
        let twin = if self.has_twin {
            ", distribution weibull(1.000000001)"
        } else {
            ""
        };
        let room = system.room.as_deref().filter(|_| !self.is_unlimited);
        let text = statements.join("\n").replace(TWIN, twin);
        self.name(&text.replace(ROOM_GUARD, room.unwrap_or_default()))
    }

    pub fn model(&self, system: &System) -> petribound::Result<Model> {
        petribound::parse(&self.text(system))
    }

    pub fn name(&self, marked: &str) -> String {
        marked.replace('$', self.prefix)
    }
}
