use clap::Args;
use petribound::{Error, ErrorKind, Result};
use serde_json::json;

use crate::output::{self, Style};

/// Lists the bundled models, or prints one
#[derive(Args)]
#[command(after_help = "Example:\n  petribound example router > router.pn")]
pub struct Example {
    /// The model to print
    name: Option<String>,
    #[command(flatten)]
    style: Style,
}

macro_rules! examples {
    ($($name:literal),+ $(,)?) => { &[$(($name, include_str!(concat!("../../../nets/", $name, ".pn")))),+] };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "router",
    "secure-database",
    "shop",
    "kanban",
    "duplex",
    "breakdown",
    "race",
    "deadlock",
    "hot-standby",
    "cold-standby",
    "file-server",
    "storage",
    "multiprocessor",
    "unequal-pair",
    "safe-shutdown",
    "mmmk",
    "erlang-queue",
    "gates",
    "sensors",
    "techniques",
    "web",
    "open-web",
    "runners",
    "erasure-store",
    "call-centre",
    "line",
    "training"
];

/// The models, and then the templates.
fn all() -> Vec<(String, &'static str)> {
    let templates = petribound::TEMPLATES
        .iter()
        .map(|&(name, text)| (format!("templates/{name}"), text));
    EXAMPLES
        .iter()
        .map(|&(name, text)| (name.into(), text))
        .chain(templates)
        .collect()
}

impl Example {
    pub fn run(&self) -> Result<()> {
        let Some(wanted) = &self.name else {
            return self.list();
        };
        let examples = all();
        let stem = wanted.trim_end_matches(".pn");
        let found = examples
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(stem));
        let Some((name, text)) = found else {
            let names: Vec<&str> = examples.iter().map(|(name, _)| name.as_str()).collect();
            let message = format!("there is no example `{wanted}`");
            let help = format!("the examples are {}", names.join(", "));
            return Err(Error::new(ErrorKind::Argument, message).with_help(help));
        };
        if self.style.json {
            output::print_json(
                &json!({ "name": name, "description": description(text), "model": text }),
            )
        } else {
            output::print(text)
        }
    }

    fn list(&self) -> Result<()> {
        if self.style.json {
            let entries: Vec<_> = all()
                .iter()
                .map(|(name, text)| json!({ "name": name, "description": description(text) }))
                .collect();
            let (examples, templates) = entries.split_at(EXAMPLES.len());
            return output::print_json(&json!({ "examples": examples, "templates": templates }));
        }
        output::to_stdout(|out| {
            for (name, text) in all() {
                writeln!(out, "{name:<26} {}", description(text))?;
            }
            Ok(())
        })
    }
}

/// The first sentence of the opening comment.
fn description(text: &str) -> &str {
    let line = text
        .lines()
        .next()
        .unwrap_or_default()
        .trim_start_matches(['/', ' ']);
    line.split(". ")
        .next()
        .unwrap_or(line)
        .trim_end_matches('.')
}
