//! The model that a command works on.

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Args;
use petribound::{Formula, Model, Net, Options, ReadOptions, Result};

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
    /// Which net of a file that holds several: its name or its number
    #[arg(long, value_name = "NAME")]
    net: Option<String>,
    #[arg(skip)]
    files: OnceLock<Vec<PathBuf>>,
}

impl Input {
    pub fn model(&self) -> Result<Model> {
        let mut options = ReadOptions::default();
        options.net = self.net.clone();
        let mut model = if self.path.as_os_str() == "-" {
            options.read(std::io::stdin().lock(), "<stdin>")
        } else {
            options.load(&self.path)
        }?;
        self.files.get_or_init(|| model.files().to_vec());
        output::warn(model.warnings());
        for (name, value) in &self.settings {
            model.set(name, *value)?;
        }
        if let Some(reference) = &self.reference {
            model.set_reference(reference);
        }
        if self.no_faults {
            model = model.without_faults();
        }
        Ok(model)
    }

    /// The files that the model is read from.
    pub fn files(&self) -> &[PathBuf] {
        self.files.get().map_or(&[], Vec::as_slice)
    }

    pub fn net(&self) -> Result<Net> {
        self.model()?.net()
    }
}

/// When to look at a net, and what counts as its failure.
#[derive(Args)]
pub struct Mission {
    /// The times
    #[arg(long, value_name = "T,...", value_delimiter = ',', value_parser = limits::number, allow_negative_numbers = true)]
    pub at: Vec<f64>,
    /// The condition that counts as failure, such as '#up == 0' or deadlock
    #[arg(long, value_name = "COND")]
    until: Option<String>,
    /// Also test that condition in markings that last no time
    #[arg(long, requires = "until")]
    instants: bool,
}

impl Mission {
    pub fn options(&self, shared: &Options) -> Options {
        let mut options = shared.clone();
        options.instants = self.instants;
        options
    }

    pub fn until(&self) -> Result<Option<Formula>> {
        self.until.as_deref().map(str::parse).transpose()
    }
}

/// The throughput to size for.
#[derive(Args)]
pub struct Target {
    /// The throughput to reach [default: that without the faults]
    #[arg(long = "target", id = "target", value_name = "X", value_parser = limits::number, allow_negative_numbers = true)]
    pub throughput: Option<f64>,
}

/// A name, which may be in quotes, and what follows its `=`.
pub fn named(text: &str) -> std::result::Result<(String, &str), String> {
    let (name, value) = text
        .rsplit_once('=')
        .ok_or("it needs a name, `=` and a value")?;
    let unquoted = name
        .trim()
        .strip_prefix('"')
        .and_then(|name| name.strip_suffix('"'));
    Ok((unquoted.unwrap_or(name.trim()).into(), value))
}

pub fn setting(text: &str) -> std::result::Result<(String, f64), String> {
    let (name, value) = named(text)?;
    Ok((name, limits::number(value)?))
}
