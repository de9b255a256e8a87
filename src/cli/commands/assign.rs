use clap::Args;
use petribound::{Options, Result};

use crate::input::{Input, Target};
use crate::output::{self, TableStyle};

/// The fewest resources that restore the bound (algorithm 1)
#[derive(Args)]
#[command(after_help = "Example:\n  petribound assign nets/router.pn --target 0.6")]
pub struct Assign {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    style: TableStyle,
}

impl Assign {
    pub fn run(&self, options: &Options) -> Result<()> {
        let design = petribound::assign(&self.input.model()?, self.target.throughput, options)?;
        output::warn(&design.warnings);
        self.style.print(&design)
    }
}
