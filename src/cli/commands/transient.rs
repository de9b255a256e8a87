use clap::Args;
use petribound::{Options, Result};

use crate::input::{Input, Mission};
use crate::output::{self, TableStyle};

/// Exact measures over time; reliability and the mean time to failure
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound transient nets/duplex.pn --at 100,1000,10000 --until '#up == 0'"
)]
#[command(group = clap::ArgGroup::new("when").args(["at", "until"]).multiple(true).required(true))]
pub struct Transient {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    mission: Mission,
    #[command(flatten)]
    style: TableStyle,
}

impl Transient {
    pub fn run(&self, options: &Options) -> Result<()> {
        let until = self.mission.until()?;
        let transient = petribound::transient(
            &self.input.model()?,
            &self.mission.at,
            until.as_ref(),
            &self.mission.options(options),
        )?;
        output::warn(&transient.warnings);
        self.style.print(&transient)
    }
}
