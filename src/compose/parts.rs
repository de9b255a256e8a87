//! Which module plays each phase of a fault, and the values that it gets.

use super::expand::Instance;
use super::{Fault, Handling, Library, Module, Phase, Recovery, Use};
use crate::base::text::names;
use crate::base::{Error, ErrorKind, Result, error};
use crate::net::{Formula, Scope};

impl Phase {
    /// The labels that a module for it must share, and those that it may.
    fn labels(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Technique => [&["inputs", "outputs", "ready", "done"], &["failed"]],
            Self::Detection => [&["sed", "ned"], &["eed"]],
            Self::Compensation => [&["compensating", "recovering"], &[]],
            Self::Recovery => [&["recovering"], &["rtn", "safe", "ir", "maintenance"]],
            Self::Maintenance => [&["maintenance", "ir"], &[]],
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

impl<'a> Choice<'a, '_> {
    pub fn parts(&self) -> Result<Vec<Part<'a>>> {
        let fault = self.fault;
        let (mean, has_module) = (
            |phase: Phase| ("mean", fault.means[phase as usize].as_ref()),
            |phase: Phase| fault.modules[phase as usize].is_some(),
        );
        let (error, solid) = (
            ("error", fault.error.as_ref()),
            ("solid", fault.solid.as_ref()),
        );
        let mut parts = match (has_module(Phase::Technique), fault.detection) {
            (true, None) => vec![self.part(Phase::Technique, "", &[error])?],
            (true, Some(_)) => {
                return Err(invalid(fault, "a whole `technique` does its own detection")
                    .with_help("leave out `detection`"));
            }
            (false, None) => return Err(lacks(fault, "detection", "detection concurrent, mean 1")),
            (false, Some(_)) => vec![
                self.part(Phase::Technique, "rule", &[])?,
                self.part(
                    Phase::Detection,
                    "detection",
                    &[mean(Phase::Detection), error],
                )?,
            ],
        };
        let can_fail = parts[0].labels.contains(&"failed");
        if mean(Phase::Compensation).1.is_some() || has_module(Phase::Compensation) {
            parts.push(self.part(
                Phase::Compensation,
                "compensation",
                &[mean(Phase::Compensation)],
            )?);
        }
        self.check_recovery()?;
        match fault.recovery {
            Some(recovery) if recovery.removes_resource() => {
                parts.push(self.part(Phase::Recovery, "isolation", &[solid])?)
            }
            Some(_) => {
                parts.push(self.part(Phase::Recovery, "diagnosis", &[mean(Phase::Recovery)])?)
            }
            None if has_module(Phase::Recovery) => {
                parts.push(self.part(Phase::Recovery, "", &[solid])?)
            }
            None if has_module(Phase::Technique) => {}
            None => return Err(lacks(fault, "recovery", "recovery diagnosis, mean 1")),
        }
        if parts
            .iter()
            .any(|part| part.labels.contains(&"maintenance"))
        {
            parts.push(self.part(Phase::Maintenance, "repair", &[mean(Phase::Recovery)])?);
        } else if has_module(Phase::Maintenance)
            || has_module(Phase::Recovery) && mean(Phase::Recovery).1.is_some()
        {
            return Err(invalid(fault, "its recovery sends nothing for maintenance").with_help("use `recovery isolation`, or a module that shares `maintenance`; a module's own mean is `mean = …`"));
        }
        if !can_fail && parts.len() > 1 {
            return Err(invalid(
                fault,
                "its technique never fails, so there is nothing to recover from",
            )
            .with_help("let the module share `failed`"));
        }
        Ok(parts)
    }

    fn check_recovery(&self) -> Result<()> {
        let fault = self.fault;
        let twin = match fault.recovery {
            Some(Recovery::Reinitialisation) => Some(("reinitialisation", "diagnosis")),
            Some(Recovery::Reconfiguration) => Some(("reconfiguration", "isolation")),
            _ => None,
        };
        if let (Some(Handling::Rollforward), Some((recovery, twin))) = (fault.handling, twin) {
            return Err(
                invalid(fault, &format!("rollforward does not go with {recovery}")).with_help(
                    format!(
                        "use `recovery {twin}`, which has the same net, or `handling rollback`"
                    ),
                ),
            );
        }
        let keeps_resource = fault
            .recovery
            .is_some_and(|recovery| !recovery.removes_resource());
        if keeps_resource && fault.solid.is_some() {
            Err(takes_no_resource(fault))
        } else {
            Ok(())
        }
    }

    /// The user's module for a phase, or else the built-in one, with the values that the fault has for it.
    fn part(
        &self,
        phase: Phase,
        built_in: &str,
        values: &[(&'static str, Option<&Formula>)],
    ) -> Result<Part<'a>> {
        let fault = self.fault;
        let default = || Use {
            is_built_in: true,
            ..Use::new(built_in.into(), fault.name.clone())
        };
        let used = fault.modules[phase as usize]
            .as_deref()
            .map_or_else(default, |used| Use {
                name: fault.name.clone(),
                ..used.clone()
            });
        let (module, [needed, optional]) = (self.library.find(&used)?, phase.labels());
        let of_rule: &[&str] = if used.is_built_in && phase == Phase::Technique {
            &["started", "ned", "eed"]
        } else {
            &[]
        };
        let labels: Vec<&str> = [needed, optional, of_rule]
            .concat()
            .into_iter()
            .filter(|label| module.shares(label))
            .collect();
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
        if !used.is_built_in && !needed.iter().all(|label| labels.contains(label)) {
            return Err(misfit(format!("it must share {}", names(needed))));
        }
        if let Some(label) = labels.iter().find(|label| used.binds(label)) {
            return Err(misfit(format!("`{label}` is the fault's to bind")));
        }
        let mut given = Vec::new();
        for &(name, value) in values {
            let is_open = module
                .blueprint
                .params
                .iter()
                .any(|param| &*param.name == name && param.value.is_none())
                && !used.binds(name);
            match value {
                Some(_) if !module.has_param(name) => {
                    return Err(misfit(format!(
                        "it has no parameter `{name}` for the fault's `{name}`"
                    )));
                }
                Some(_) if used.binds(name) => {
                    return Err(misfit(format!("`{name}` is given twice")));
                }
                Some(value) => given.push((
                    name,
                    if name == "mean" {
                        value.clone()
                    } else {
                        probability(value, name, fault, self.scope)?
                    },
                )),
                None if is_open => {
                    return Err(lacks(
                        fault,
                        name,
                        match name {
                            "error" => "error 0.01",
                            "solid" => ", solid 0.05` to `recovery",
                            _ => ", mean 1",
                        },
                    ));
                }
                None => {}
            }
        }
        Ok(Part {
            phase,
            module,
            labels,
            instance: Instance {
                used,
                keeps_params: phase == Phase::Technique,
                given,
            },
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

fn probability(formula: &Formula, kind: &str, fault: &Fault, scope: &Scope) -> Result<Formula> {
    let what = format_args!("the `{kind}` probability of fault `{}`", fault.name);
    match scope.checked(formula, &what, "between 0 and 1", |p| {
        (0.0..=1.0).contains(&p)
    }) {
        // Where it reads the marking, a value out of range shows as a negative weight.
        Err(error) if error.kind() != ErrorKind::Missing && !formula.reads_marking() => Err(error),
        _ => Ok(formula.clone()),
    }
}
