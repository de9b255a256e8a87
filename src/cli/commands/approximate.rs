use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// An approximate steady state of a process net, with no state space and no guarantee
#[derive(Args)]
#[command(
    after_help = "Example:\n  petribound approximate nets/secure-database.pn --set databases=8"
)]
pub struct Approximate {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    style: TableStyle,
}

impl Approximate {
    pub fn run(&self, options: &Options) -> Result<()> {
        let approximation = petribound::approximate(&self.input.net()?, options)?;
        output::warn(&approximation.warnings);
        self.style.print(&approximation)
    }
}
