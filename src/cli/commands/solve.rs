use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// The exact steady state: throughputs, mean tokens and measures
#[derive(Args)]
#[command(after_help = "Example:\n  petribound solve nets/duplex.pn --set c=0.99")]
pub struct Solve {
    #[command(flatten)]
    input: Input,
    /// Add guaranteed intervals for the reference throughput and the measures
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    style: TableStyle,
}

impl Solve {
    pub fn run(&self, options: &Options) -> Result<()> {
        let solve = if self.certify {
            petribound::solve_certified
        } else {
            petribound::solve
        };
        let steady = solve(&self.input.net()?, options)?;
        output::warn(&steady.warnings);
        self.style.print(&steady)
    }
}
