use std::path::PathBuf;

use clap::Args;
use petribound::{Model, Options, Question, Result, Sizing};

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
        let mut question = Question::new(if self.exact {
            Sizing::Truth
        } else {
            Sizing::Bound
        });
        question.target = self.target.throughput;
        question.budget = self.budget;
        if self.frontier {
            return self.trace(&model, &question, options);
        }
        let design = petribound::size(&model, &question, options)?;
        output::warn(&design.warnings);
        self.style.print(&design)
    }

    fn trace(&self, model: &Model, question: &Question, options: &Options) -> Result<()> {
        if let Some(path) = &self.plot {
            files::target(path, self.input.files())?;
        }
        let frontier = petribound::trace(model, question, options)?;
        output::warn(&frontier.warnings);
        self.style.print(&frontier)?;
        if let Some(path) = &self.plot {
            picture::save(path, &frontier.to_svg(), self.input.files())?;
        }
        Ok(())
    }
}
