use std::path::PathBuf;

use clap::Args;
use petribound::{Error, Result};

use super::sweep::{SweepOutput, read_saved};

/// Joins the shards of a sweep, or shows a saved sweep again
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound merge part-1.csv part-2.csv -o whole.csv --plot whole.svg"
)]
pub struct Merge {
    /// The files that `sweep -o` wrote
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Go on even if some points are missing
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    output: SweepOutput,
}

impl Merge {
    pub fn run(&self) -> Result<()> {
        self.output.check(&self.files)?;
        let mut table = read_saved(&self.files[0])?;
        for path in &self.files[1..] {
            let named = |error: Error| {
                Error::new(
                    error.kind(),
                    format!("cannot merge {}: {}", path.display(), error.message()),
                )
            };
            table.merge(read_saved(path)?).map_err(named)?;
        }
        if !self.partial {
            table.require_whole()?;
        }
        self.output.write(&table, &self.files)
    }
}
