use std::path::PathBuf;

use clap::Args;
use petribound::Result;

use crate::input::Input;
use crate::output::{self, Style};

/// The net with its faults written out, as .pn
#[derive(Args)]
#[command(after_help = "Example:\n  petribound compose nets/router.pn -o watched.pn")]
pub struct Compose {
    #[command(flatten)]
    input: Input,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    style: Style,
}

impl Compose {
    pub fn run(&self) -> Result<()> {
        let composed = self.input.model()?.compose()?;
        let (net, text) = (composed.net()?, composed.to_string());
        let (places, transitions) = (net.place_names().len(), net.transition_names().len());
        if let Some(path) = &self.output {
            output::write_file(path, std::slice::from_ref(&self.input.path), text.as_bytes())?;
        }
        match (self.style.json, &self.output) {
            (true, _) => output::print_json(
                &serde_json::json!({ "places": places, "transitions": transitions, "model": text }),
            ),
            (false, None) => output::print(text),
            (false, Some(_)) => Ok(()),
        }
    }
}
