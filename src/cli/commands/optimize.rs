use clap::Args;
use petribound::{Options, Result};

use crate::input::{Input, Target};
use crate::output::{self, TableStyle};

/// The cheapest resources and time cuts that restore the bound
#[derive(Args)]
#[command(after_help = "Example:\n  petribound optimize nets/router.pn --target 0.6")]
pub struct Optimize {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    style: TableStyle,
}

impl Optimize {
    pub fn run(&self, options: &Options) -> Result<()> {
        let design = petribound::optimize(&self.input.model()?, self.target.throughput, options)?;
        output::warn(&design.warnings);
        self.style.print(&design)
    }
}
