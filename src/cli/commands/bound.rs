use clap::Args;
use petribound::{Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// An upper bound on the throughput, its bottleneck and each resource's own limit
#[derive(Args)]
#[command(after_help = "Example:\n  petribound bound nets/router.pn --set filters=4")]
pub struct Bound {
    #[command(flatten)]
    input: Input,
    /// Tighten the bound by tracking a few places, such as the units under repair
    #[arg(long)]
    tight: bool,
    #[command(flatten)]
    style: TableStyle,
}

impl Bound {
    pub fn run(&self, options: &Options) -> Result<()> {
        let net = self.input.net()?;
        let bound = if self.tight {
            petribound::tight_bound(&net, options)?
        } else {
            petribound::bound(&net, options)?
        };
        output::warn(&bound.warnings);
        self.style.print(&bound)
    }
}
