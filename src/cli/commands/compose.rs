use clap::Args;
use petribound::Result;

use crate::input::Input;
use crate::output::{self, Destination, Style};

/// The net with its faults written out, as .pn
#[derive(Args)]
#[command(after_help = "Example:\n  petribound compose nets/router.pn -o watched.pn")]
pub struct Compose {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    style: Style,
}

impl Compose {
    pub fn run(&self) -> Result<()> {
        let composed = self.input.model()?.compose()?;
        let net = composed.net()?;
        let text = composed.to_string();
        let json = serde_json::json!({
            "places": net.place_names().len(),
            "transitions": net.transition_names().len(),
            "model": text,
        });
        self.destination.write(self.input.files(), |out| {
            if self.style.json {
                output::json(out, &json)
            } else {
                out.write_all(text.as_bytes())
            }
        })
    }
}
