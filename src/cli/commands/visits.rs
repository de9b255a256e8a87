use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::TableStyle;

/// Visit ratios and service demands
#[derive(Args)]
#[command(after_help = "Example:\n  petribound visits nets/router.pn --reference filter")]
pub struct Visits {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    style: TableStyle,
}

impl Visits {
    pub fn run(&self, options: &Options) -> Result<()> {
        self.style
            .print(&petribound::visits(&self.input.net()?, options)?)
    }
}
