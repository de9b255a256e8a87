//! Which module plays each phase of a fault, and the values that it gets.

use super::expand::Instance;
use super::{Fault, Handling, Library, Module, Phase, Recovery, Use};
use crate::base::text::names;
use crate::base::{Error, ErrorKind, Result, error};
use crate::net::{Formula, Scope};

/// The labels that the built-in transformation rule shares, beside those of any technique.
const RULE_LABELS: [&str; 3] = ["started", "ned", "eed"];

impl Phase {
    /// The labels that a module for it must share.
    fn required_labels(self) -> &'static [&'static str] {
        match self {
            Self::Technique => &["inputs", "outputs", "ready", "done"],
            Self::Detection => &["sed", "ned"],
            Self::Compensation => &["compensating", "recovering"],
            Self::Recovery => &["recovering"],
            Self::Maintenance => &["maintenance", "ir"],
        }
    }

    /// The labels that a module for it may share.
    fn optional_labels(self) -> &'static [&'static str] {
        match self {
            Self::Technique => &["failed"],
            Self::Detection => &["eed"],
            Self::Recovery => &["rtn", "safe", "ir", "maintenance"],
            Self::Compensation | Self::Maintenance => &[],
        }
    }
}

/// A value that a fault hands to the module of a phase, as the parameter of that name.
#[derive(Clone, Copy)]
enum Value {
    /// The mean that is written on the line of this phase.
    Mean(Phase),
    Error,
    Solid,
}

impl Value {
    fn name(self) -> &'static str {
        match self {
            Self::Mean(_) => "mean",
            Self::Error => "error",
            Self::Solid => "solid",
        }
    }

    fn of(self, fault: &Fault) -> Option<&Formula> {
        match self {
            Self::Mean(phase) => fault.mean(phase),
            Self::Error => fault.error.as_ref(),
            Self::Solid => fault.solid.as_ref(),
        }
    }

    /// What to add to a fault that lacks it.
    fn example(self) -> &'static str {
        match self {
            Self::Mean(_) => ", mean 1",
            Self::Error => "error 0.01",
            Self::Solid => ", solid 0.05` to `recovery",
        }
    }
}

/// The module for one phase.
pub(super) struct Part<'a> {
    pub phase: Phase,
    pub module: &'a Module,
    pub instance: Instance,
    /// The labels that the fault gives a meaning.
    pub labels: Vec<&'static str>,
}

/// Chooses the modules for a fault, if they make a valid technique.
pub(super) struct Choice<'a, 'b> {
    pub fault: &'b Fault,
    pub library: &'b Library<'a>,
    pub scope: &'b Scope<'b>,
}

impl Part<'_> {
    pub fn shares(&self, label: &str) -> bool {
        self.labels.contains(&label)
    }
}

impl<'a> Choice<'a, '_> {
    /// The modules, in the order in which a job meets them.
    pub fn parts(&self) -> Result<Vec<Part<'a>>> {
        if self.scope.find_place(&self.fault.on).is_some() && self.fault.error.is_none() {
            return Err(lacks(self.fault, "lifetime", "lifetime mean 1000"));
        }
        let mut parts = self.detection()?;
        let can_fail = parts[0].shares("failed");
        parts.extend(self.compensation()?);
        parts.extend(self.recovery()?);
        let is_sent_for_maintenance = parts.iter().any(|part| part.shares("maintenance"));
        parts.extend(self.maintenance(is_sent_for_maintenance)?);
        if !can_fail && parts.len() > 1 {
            let why = "its technique never fails, so there is nothing to recover from";
            return Err(invalid(self.fault, why).with_help("let the module share `failed`"));
        }
        Ok(parts)
    }

    /// The maintenance of a fault with a lifetime, which has no other phase.
    pub fn repair(&self) -> Result<Part<'a>> {
        let fault = self.fault;
        let has = |phase| fault.mean(phase).is_some() || self.has_module(phase);
        let strangers = [
            ("technique", has(Phase::Technique)),
            ("detection", has(Phase::Detection)),
            ("error", fault.error.is_some()),
            ("handling", fault.handling.is_some() || fault.to.is_some()),
            ("compensation", has(Phase::Compensation)),
            ("recovery use", self.has_module(Phase::Recovery)),
            ("solid", fault.solid.is_some()),
            ("resource", fault.resource.is_some()),
        ];
        if let Some((word, _)) = strangers.iter().find(|(_, is_given)| *is_given) {
            let why = format!("`{word}` does not go with `lifetime`");
            return Err(invalid(fault, &why).with_help("it belongs to a fault on a transition"));
        }
        if fault.lifetime.as_ref().is_some_and(Formula::reads_marking) {
            return Err(invalid(fault, "its lifetime reads the marking").with_help(
                "for units that fail with use, put a fault on the transition that uses them",
            ));
        }
        match fault.recovery {
            Some(recovery) if recovery.removes_resource() => {}
            Some(_) => {
                return Err(
                    invalid(fault, "a unit whose lifetime has ended must go for repair")
                        .with_help("use `recovery reconfiguration`"),
                );
            }
            None => return Err(lacks(fault, "recovery", "recovery reconfiguration, mean 1")),
        }
        self.part_or(
            Phase::Maintenance,
            "repair",
            &[Value::Mean(Phase::Recovery)],
        )
    }

    fn has_module(&self, phase: Phase) -> bool {
        self.fault.module(phase).is_some()
    }

    /// A whole technique, or else the transformation rule and a detector.
    fn detection(&self) -> Result<Vec<Part<'a>>> {
        let fault = self.fault;
        match (fault.module(Phase::Technique), fault.detection) {
            (Some(used), None) => Ok(vec![self.part(Phase::Technique, used, &[Value::Error])?]),
            (None, Some(_)) => {
                let values = [Value::Mean(Phase::Detection), Value::Error];
                Ok(vec![
                    self.part_or(Phase::Technique, "rule", &[])?,
                    self.part_or(Phase::Detection, "detection", &values)?,
                ])
            }
            (Some(_), Some(_)) => Err(invalid(fault, "a whole `technique` does its own detection")
                .with_help("leave out `detection`")),
            (None, None) => Err(lacks(fault, "detection", "detection concurrent, mean 1")),
        }
    }

    fn compensation(&self) -> Result<Option<Part<'a>>> {
        let phase = Phase::Compensation;
        if self.fault.mean(phase).is_none() && !self.has_module(phase) {
            return Ok(None);
        }
        self.part_or(phase, "compensation", &[Value::Mean(phase)])
            .map(Some)
    }

    /// Only a whole technique may go without one.
    fn recovery(&self) -> Result<Option<Part<'a>>> {
        self.check_recovery()?;
        let phase = Phase::Recovery;
        let part = match (self.fault.recovery, self.fault.module(phase)) {
            (Some(recovery), _) if recovery.removes_resource() => {
                self.part_or(phase, "isolation", &[Value::Solid])?
            }
            (Some(_), _) => self.part_or(phase, "diagnosis", &[Value::Mean(phase)])?,
            (None, Some(used)) => self.part(phase, used, &[Value::Solid])?,
            (None, None) if self.has_module(Phase::Technique) => return Ok(None),
            (None, None) => {
                return Err(lacks(self.fault, "recovery", "recovery diagnosis, mean 1"));
            }
        };
        Ok(Some(part))
    }

    fn maintenance(&self, is_needed: bool) -> Result<Option<Part<'a>>> {
        if is_needed {
            let time_to_repair = Value::Mean(Phase::Recovery);
            return self
                .part_or(Phase::Maintenance, "repair", &[time_to_repair])
                .map(Some);
        }
        let has_time_to_repair =
            self.has_module(Phase::Recovery) && self.fault.mean(Phase::Recovery).is_some();
        if has_time_to_repair || self.has_module(Phase::Maintenance) {
            let help = "use `recovery isolation`, or a module that shares `maintenance`; \
                        a module's own mean is `mean = …`";
            return Err(
                invalid(self.fault, "its recovery sends nothing for maintenance").with_help(help),
            );
        }
        Ok(None)
    }

    /// Rollforward goes with diagnosis and isolation only (the paper, section 3.2).
    fn check_recovery(&self) -> Result<()> {
        let fault = self.fault;
        let Some(recovery) = fault.recovery else {
            return Ok(());
        };
        let twins = match recovery {
            Recovery::Reinitialisation => Some(("reinitialisation", "diagnosis")),
            Recovery::Reconfiguration => Some(("reconfiguration", "isolation")),
            Recovery::Diagnosis | Recovery::Isolation => None,
        };
        if let Some((word, twin)) = twins
            && fault.handling == Some(Handling::Rollforward)
        {
            let why = format!("rollforward does not go with {word}");
            let help =
                format!("use `recovery {twin}`, which has the same net, or `handling rollback`");
            return Err(invalid(fault, &why).with_help(help));
        }
        if fault.solid.is_some() && !recovery.removes_resource() {
            return Err(takes_no_resource(fault));
        }
        Ok(())
    }

    /// The user's module for a phase, or else the built-in one with this name.
    fn part_or(&self, phase: Phase, built_in: &str, values: &[Value]) -> Result<Part<'a>> {
        let default = Use {
            is_built_in: true,
            ..Use::new(built_in.into(), self.fault.name.clone())
        };
        self.part(phase, self.fault.module(phase).unwrap_or(&default), values)
    }

    /// A module for a phase, with the values that the fault has for it. Its nodes are named after the fault.
    fn part(&self, phase: Phase, used: &Use, values: &[Value]) -> Result<Part<'a>> {
        let fault = self.fault;
        let module = self.library.find(used)?;
        let misfit = |why: String| {
            error!(
                Model,
                "module `{}` cannot be the {} of fault `{}`: {why}",
                module.name,
                phase.word(),
                fault.name
            )
            .at(&used.module.span)
        };

        let required = phase.required_labels();
        if !used.is_built_in && !required.iter().all(|label| module.shares(label)) {
            return Err(misfit(format!("it must share {}", names(required))));
        }
        let mut labels = [required, phase.optional_labels()].concat();
        if used.is_built_in && phase == Phase::Technique {
            labels.extend(RULE_LABELS);
        }
        labels.retain(|label| module.shares(label));
        if let Some(label) = labels.iter().find(|label| used.binds(label)) {
            return Err(misfit(format!("`{label}` is the fault's to bind")));
        }

        let mut given = Vec::new();
        for value in values {
            let name = value.name();
            let Some(formula) = value.of(fault) else {
                if module.has_open_param(name) && !used.binds(name) {
                    return Err(lacks(fault, name, value.example()));
                }
                continue;
            };
            if !module.has_param(name) {
                return Err(misfit(format!(
                    "it has no parameter `{name}` for the fault's `{name}`"
                )));
            }
            if used.binds(name) {
                return Err(misfit(format!("`{name}` is given twice")));
            }
            if let Value::Error | Value::Solid = value {
                check_probability(formula, name, fault, self.scope)?;
            }
            given.push((name, formula.clone()));
        }

        let instance = Instance {
            used: Use {
                name: fault.name.clone(),
                ..used.clone()
            },
            keeps_params: phase == Phase::Technique,
            given,
        };
        Ok(Part {
            phase,
            module,
            instance,
            labels,
        })
    }
}

pub(super) fn lacks(fault: &Fault, part: &str, example: &str) -> Error {
    error!(Model, "fault `{}` has no `{part}`", fault.name).with_help(format!("add `{example}`"))
}

fn invalid(fault: &Fault, why: &str) -> Error {
    error!(Model, "invalid technique in fault `{}`: {why}", fault.name)
}

pub(super) fn takes_no_resource(fault: &Fault) -> Error {
    invalid(fault, "its recovery takes no `solid`, `resource` or `safe`")
        .with_help("those belong to `recovery isolation` and `recovery reconfiguration`")
}

fn check_probability(formula: &Formula, kind: &str, fault: &Fault, scope: &Scope) -> Result<()> {
    // Where it reads the marking, a value out of range shows as a negative weight.
    if formula.reads_marking() {
        return Ok(());
    }
    let what = format_args!("the `{kind}` probability of fault `{}`", fault.name);
    let is_probability = |p| (0.0..=1.0).contains(&p);
    match scope.checked(formula, &what, "between 0 and 1", is_probability) {
        // A parameter with no value is an error only for an analysis that needs it.
        Err(error) if error.kind() != ErrorKind::Missing => Err(error),
        _ => Ok(()),
    }
}
