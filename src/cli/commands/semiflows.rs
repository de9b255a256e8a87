use std::collections::BTreeMap;

use clap::Args;
use petribound::{Net, Nodes, Options, Result};

use crate::input::Input;
use crate::output::{self, TableStyle};

/// All minimal P-semiflows or T-semiflows
#[derive(Args)]
#[command(after_help = "Example:\n  petribound semiflows nets/router.pn --transitions")]
pub struct Semiflows {
    #[command(flatten)]
    input: Input,
    /// T-semiflows, not P-semiflows
    #[arg(long)]
    transitions: bool,
    /// Print only how many there are
    #[arg(long, conflicts_with = "csv")]
    count: bool,
    /// A basis of the signed flows, which is always small
    #[arg(long)]
    basis: bool,
    #[command(flatten)]
    style: TableStyle,
}

impl Semiflows {
    pub fn run(&self, options: &Options) -> Result<()> {
        let net = self.input.net()?;
        let nodes = if self.transitions {
            Nodes::Transitions
        } else {
            Nodes::Places
        };
        if self.count {
            self.print_count(&net, nodes, options)
        } else {
            self.print_flows(&net, nodes, options)
        }
    }

    fn print_count(&self, net: &Net, nodes: Nodes, options: &Options) -> Result<()> {
        let count = if self.basis {
            petribound::flow_basis(net, nodes, options)?.len() as u128
        } else {
            petribound::count_semiflows(net, nodes, options)?
        };
        if self.style.style.json {
            output::print_json(&BTreeMap::from([("count", count)]))
        } else {
            output::print(format_args!("{count}\n"))
        }
    }

    fn print_flows(&self, net: &Net, nodes: Nodes, options: &Options) -> Result<()> {
        let flows = if self.basis {
            petribound::flow_basis(net, nodes, options)?
        } else {
            petribound::semiflows(net, nodes, options)?
        };
        if !self.style.csv && !self.style.style.json {
            let kind = if self.transitions { "T" } else { "P" };
            let what = if self.basis {
                format!("{kind}-flows in a basis")
            } else {
                format!("Minimal {kind}-semiflows")
            };
            output::print(format_args!("{what}: {}\n", flows.len()))?;
        }
        self.style.print(&flows)
    }
}
