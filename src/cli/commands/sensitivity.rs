use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// How far the throughput moves for 1% of each parameter, ranked
#[derive(Args)]
#[command(after_help = "Example:\n  petribound sensitivity nets/router.pn")]
pub struct Sensitivity {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    style: TableStyle,
}

impl Sensitivity {
    pub fn run(&self, options: &Options) -> Result<()> {
        let sensitivity = petribound::sensitivity(&self.input.model()?, options)?;
        output::warn(&sensitivity.warnings);
        self.style.print(&sensitivity)
    }
}
