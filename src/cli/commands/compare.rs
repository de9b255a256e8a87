use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// The bound beside the true throughput, with utilisations and the response time
#[derive(Args)]
#[command(after_help = "Example:\n  petribound compare nets/router.pn --set re=0.1")]
pub struct Compare {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    style: TableStyle,
}

impl Compare {
    pub fn run(&self, options: &Options) -> Result<()> {
        let comparison = petribound::compare(&self.input.net()?, options)?;
        output::warn(&comparison.warnings);
        self.style.print(&comparison)
    }
}
