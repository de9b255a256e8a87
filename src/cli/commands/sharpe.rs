use std::path::PathBuf;

use clap::Args;
use petribound::{Options, Result};

use crate::input::setting;
use crate::output::{self, TableStyle};

/// Runs a SHARPE input file's own queries
#[derive(Args)]
#[command(after_help = "Example:\n  petribound sharpe duplex.sharpe --set lambda=1e-4")]
pub struct Sharpe {
    /// The SHARPE file, or - for standard input
    file: PathBuf,
    /// Give a name a value, in place of what the file binds to it (repeatable)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, f64)>,
    #[command(flatten)]
    style: TableStyle,
}

impl Sharpe {
    pub fn run(&self, options: &Options) -> Result<()> {
        let mut file = if self.file.as_os_str() == "-" {
            petribound::Sharpe::read(std::io::stdin().lock(), "<stdin>")
        } else {
            petribound::Sharpe::load(&self.file)
        }?;
        for (name, value) in &self.settings {
            file.set(name, *value);
        }
        let answers = file.run(options)?;
        output::warn(&answers.warnings);
        self.style.print(&answers)
    }
}
