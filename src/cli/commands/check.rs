use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::Style;

/// The net's classes and structural properties
#[derive(Args)]
#[command(after_help = "Example:\n  petribound check nets/router.pn --no-faults")]
pub struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    style: Style,
}

impl Check {
    pub fn run(&self, options: &Options) -> Result<()> {
        self.style.print(&petribound::check(&self.input.net()?, options)?)
    }
}
