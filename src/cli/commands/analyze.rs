use clap::Args;
use petribound::{Options, Result};

use crate::input::{Input, Target};
use crate::output::{self, Style};

/// What the faults cost, and what wins it back
#[derive(Args)]
#[command(after_help = "Example:\n  petribound analyze nets/router.pn --set re=0.1")]
pub struct Analyze {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    style: Style,
}

impl Analyze {
    pub fn run(&self, options: &Options) -> Result<()> {
        let analysis = petribound::analyze(&self.input.model()?, self.target.throughput, options)?;
        output::warn(&analysis.warnings);
        self.style.print(&analysis)
    }
}
