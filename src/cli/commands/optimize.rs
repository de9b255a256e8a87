use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// The cheapest resources and time cuts that restore the bound
#[derive(Args)]
#[command(after_help = "Example:\n  petribound optimize nets/router.pn --target 0.6")]
pub struct Optimize {
    #[command(flatten)]
    input: Input,
    /// The throughput to reach [default: that without the faults]
    #[arg(long, value_name = "X", value_parser = crate::limits::number, allow_negative_numbers = true)]
    target: Option<f64>,
    #[command(flatten)]
    style: TableStyle,
}

impl Optimize {
    pub fn run(&self, options: &Options) -> Result<()> {
        let design = petribound::optimize(&self.input.model()?, self.target, options)?;
        output::warn(&design.warnings);
        self.style.print(&design)
    }
}
