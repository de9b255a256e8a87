//! The model that a command works on.

use std::path::PathBuf;

use clap::Args;
use petribound::{Model, Net, Result};

use crate::{limits, output};

#[derive(Args)]
pub struct Input {
    /// The model's file, or - for standard input
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Set a parameter, a place's tokens or a timed transition's mean (repeatable)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, f64)>,
    /// Leave the faults out
    #[arg(long)]
    no_faults: bool,
    /// The transition whose throughput is of interest
    #[arg(long, value_name = "TRANSITION")]
    reference: Option<String>,
}

impl Input {
    pub fn model(&self) -> Result<Model> {
        let mut model = if self.path.as_os_str() == "-" {
            petribound::read(std::io::stdin().lock(), "<stdin>")
        } else {
            petribound::load(&self.path)
        }?;
        output::warn(model.warnings());
        for (name, value) in &self.settings {
            model.set(name, *value)?;
        }
        if let Some(reference) = &self.reference {
            model.set_reference(reference);
        }
        Ok(if self.no_faults { model.without_faults() } else { model })
    }

    /// The files that the model is read from.
    pub fn files(&self) -> Vec<PathBuf> {
        vec![self.path.clone()]
    }

    pub fn net(&self) -> Result<Net> {
        self.model()?.net()
    }
}

/// A name, which may be in quotes, and what follows its `=`.
pub fn named(text: &str) -> std::result::Result<(String, &str), String> {
    let (name, value) = text.rsplit_once('=').ok_or("it needs a name, `=` and a value")?;
    let unquoted = name.trim().strip_prefix('"').and_then(|name| name.strip_suffix('"'));
    Ok((unquoted.unwrap_or(name.trim()).into(), value))
}

fn setting(text: &str) -> std::result::Result<(String, f64), String> {
    named(text).and_then(|(name, value)| Ok((name, limits::number(value)?)))
}
