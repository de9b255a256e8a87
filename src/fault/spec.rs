//! What a model says about one fault.

use crate::base::{Name, Result, error};
use crate::net::Formula;

/// An activity that can fail, and the technique that deals with it.
///
/// ```
/// use petribound::{Detection, Fault, Handling, Recovery};
///
/// let watchdog = Fault::new("watchdog", "filter")
///     .detection(Detection::Concurrent, 0.5)
///     .error(0.2)
///     .handling(Handling::Rollback)
///     .recovery(Recovery::Reconfiguration, 2000)
///     .solid(0.05);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Fault {
    pub(crate) name: Name,
    pub(crate) on: Name,
    pub(crate) detection: Option<(Detection, Formula)>,
    pub(crate) error: Option<Formula>,
    pub(crate) handling: Option<Handling>,
    pub(crate) to: Option<Name>,
    pub(crate) compensation: Option<Formula>,
    pub(crate) recovery: Option<(Recovery, Formula)>,
    pub(crate) solid: Option<Formula>,
    pub(crate) resource: Option<Name>,
    pub(crate) safe: Option<Name>,
}

/// When errors are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// While the activity runs.
    Concurrent,
    /// After it has ended.
    Preemptive,
}

/// Where a job goes on after an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Handling {
    /// Before the activity, which it does again.
    Rollback,
    /// After the activity.
    Rollforward,
}

/// What is done about the fault behind an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// The job waits while the cause is recorded.
    Diagnosis,
    /// The job waits while the service restarts. The net is that of diagnosis.
    Reinitialisation,
    /// After a solid fault the resource goes for repair, and the job asks for another.
    Isolation,
    /// The job is switched to a spare. The net is that of isolation.
    Reconfiguration,
}

impl Detection {
    pub(crate) const WORDS: [(&str, Self); 2] =
        [("concurrent", Self::Concurrent), ("preemptive", Self::Preemptive)];
}

impl Handling {
    pub(crate) const WORDS: [(&str, Self); 2] =
        [("rollback", Self::Rollback), ("rollforward", Self::Rollforward)];
}

impl Recovery {
    pub(crate) const WORDS: [(&str, Self); 5] = [
        ("diagnosis", Self::Diagnosis),
        ("reinitialisation", Self::Reinitialisation),
        ("reinitialization", Self::Reinitialisation),
        ("isolation", Self::Isolation),
        ("reconfiguration", Self::Reconfiguration),
    ];

    pub(crate) fn removes_resource(self) -> bool {
        matches!(self, Self::Isolation | Self::Reconfiguration)
    }
}

impl Fault {
    /// A fault on a timed transition. Its nodes are named `name.detect`, `name.recover` and so on.
    /// It needs its [`detection`](Self::detection), [`error`](Self::error),
    /// [`handling`](Self::handling) and [`recovery`](Self::recovery).
    pub fn new(name: &str, transition: &str) -> Self {
        Self::named(name.into(), transition.into())
    }

    pub(crate) fn named(name: Name, on: Name) -> Self {
        let (detection, error, handling, to, compensation, recovery, solid, resource, safe) =
            Default::default();
        Self { name, on, detection, error, handling, to, compensation, recovery, solid, resource, safe }
    }

    /// How errors are detected, and the mean time that it takes.
    pub fn detection(self, detection: Detection, mean: impl Into<Formula>) -> Self {
        Self { detection: Some((detection, mean.into())), ..self }
    }

    /// The probability that one run of the activity is in error.
    pub fn error(self, probability: impl Into<Formula>) -> Self {
        Self { error: Some(probability.into()), ..self }
    }

    /// Where the job goes on.
    pub fn handling(self, handling: Handling) -> Self {
        Self { handling: Some(handling), ..self }
    }

    /// Another place for the job to go on from, in which it holds the same resources.
    pub fn to(self, place: &str) -> Self {
        Self { to: Some(place.into()), ..self }
    }

    /// Adds a compensation phase with this mean.
    pub fn compensation(self, mean: impl Into<Formula>) -> Self {
        Self { compensation: Some(mean.into()), ..self }
    }

    /// The recovery, and its mean. For isolation and reconfiguration that is the mean time to repair.
    pub fn recovery(self, recovery: Recovery, mean: impl Into<Formula>) -> Self {
        Self { recovery: Some((recovery, mean.into())), ..self }
    }

    /// The share of errors that are solid faults. Isolation and reconfiguration need it.
    pub fn solid(self, probability: impl Into<Formula>) -> Self {
        Self { solid: Some(probability.into()), ..self }
    }

    /// The resource that fails. By default it is the one acquired last.
    pub fn resource(self, place: &str) -> Self {
        Self { resource: Some(place.into()), ..self }
    }

    /// Where the job waits after a solid fault. By default, where it waited for the resource.
    pub fn safe(self, place: &str) -> Self {
        Self { safe: Some(place.into()), ..self }
    }

    /// The phases, if they make a valid technique.
    pub(super) fn technique(&self) -> Result<Technique<'_>> {
        let name = &self.name;
        let lacks = |part: &str, example: &str| {
            error!(Model, "fault `{name}` has no `{part}`").with_help(format!("add `{example}`"))
        };
        let (detection, detection_mean) =
            self.detection.as_ref().ok_or_else(|| lacks("detection", "detection concurrent, mean 1"))?;
        let error = self.error.as_ref().ok_or_else(|| lacks("error", "error 0.01"))?;
        let handling = self.handling.ok_or_else(|| lacks("handling", "handling rollback"))?;
        let (recovery, recovery_mean) =
            self.recovery.as_ref().ok_or_else(|| lacks("recovery", "recovery diagnosis, mean 1"))?;
        let twin = match recovery {
            Recovery::Reinitialisation => Some(("reinitialisation", "diagnosis")),
            Recovery::Reconfiguration => Some(("reconfiguration", "isolation")),
            _ => None,
        };
        if let (Handling::Rollforward, Some((recovery, twin))) = (handling, twin) {
            return Err(error!(
                Model,
                "invalid technique in fault `{name}`: rollforward does not go with {recovery}"
            )
            .with_help(format!("use `recovery {twin}`, which has the same net, or `handling rollback`")));
        }
        if recovery.removes_resource() && self.solid.is_none() {
            return Err(lacks("solid", ", solid 0.05` to `recovery"));
        }
        if !recovery.removes_resource()
            && (self.solid.is_some() || self.resource.is_some() || self.safe.is_some())
        {
            return Err(error!(
                Model,
                "invalid technique in fault `{name}`: its recovery takes no `solid`, `resource` or `safe`"
            )
            .with_help("those belong to `recovery isolation` and `recovery reconfiguration`"));
        }
        Ok(Technique { detection: *detection, detection_mean, error, handling, recovery_mean })
    }
}

/// The parts that every fault has.
pub(super) struct Technique<'a> {
    pub detection: Detection,
    pub detection_mean: &'a Formula,
    pub error: &'a Formula,
    pub handling: Handling,
    pub recovery_mean: &'a Formula,
}
