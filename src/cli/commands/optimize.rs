use std::path::PathBuf;

use clap::Args;
use petribound::{Design, Model, Options, Result};

use crate::input::{Input, Target};
use crate::output::{self, TableStyle};
use crate::{files, limits, picture};

/// The cheapest design for a throughput, or the best for a budget
#[derive(Args)]
#[command(after_help = "Example:\n  petribound optimize nets/router.pn --exact --target 0.6")]
pub struct Optimize {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    target: Target,
    /// The best throughput for this much money
    #[arg(long, value_name = "B", value_parser = limits::number, allow_negative_numbers = true, conflicts_with = "target")]
    budget: Option<f64>,
    /// Size for the true throughput, not for the bound
    #[arg(long)]
    exact: bool,
    /// Cost against throughput, up to the target or the budget if there is one
    #[arg(long)]
    frontier: bool,
    /// Plot the frontier, as .svg or .png
    #[arg(long, value_name = "FILE", value_parser = picture::path, requires = "frontier")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    style: TableStyle,
}

impl Optimize {
    pub fn run(&self, options: &Options) -> Result<()> {
        let model = self.input.model()?;
        if self.frontier {
            return self.trace(&model, options);
        }
        let design = self.design(&model, options)?;
        output::warn(&design.warnings);
        self.style.print(&design)
    }

    fn design(&self, model: &Model, options: &Options) -> Result<Design> {
        match (self.budget, self.exact) {
            (None, false) => petribound::optimize(model, self.target.throughput, options),
            (None, true) => petribound::optimize_exactly(model, self.target.throughput, options),
            (Some(budget), false) => petribound::spend(model, budget, options),
            (Some(budget), true) => petribound::spend_exactly(model, budget, options),
        }
    }

    fn trace(&self, model: &Model, options: &Options) -> Result<()> {
        self.plot
            .iter()
            .try_for_each(|path| files::target(path, self.input.files()).map(drop))?;
        let affordable = self
            .budget
            .map(|_| self.design(model, options))
            .transpose()?;
        let trace = if self.exact {
            petribound::frontier_exactly
        } else {
            petribound::frontier
        };
        let frontier = trace(
            model,
            affordable
                .map(|design| design.target)
                .or(self.target.throughput),
            options,
        )?;
        output::warn(&frontier.warnings);
        self.style.print(&frontier)?;
        self.plot
            .iter()
            .try_for_each(|path| picture::save(path, &frontier.to_svg(), self.input.files()))
    }
}
