use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, Style};

/// What the faults cost, and what wins it back
#[derive(Args)]
#[command(after_help = "Example:\n  petribound analyze nets/router.pn --set re=0.1")]
pub struct Analyze {
    #[command(flatten)]
    input: Input,
    /// The throughput to reach [default: that without the faults]
    #[arg(long, value_name = "X", value_parser = crate::limits::number, allow_negative_numbers = true)]
    target: Option<f64>,
    #[command(flatten)]
    style: Style,
}

impl Analyze {
    pub fn run(&self, options: &Options) -> Result<()> {
        let analysis = petribound::analyze(&self.input.model()?, self.target, options)?;
        output::warn(&analysis.warnings);
        self.style.print(&analysis)
    }
}
