use std::io::{self, Write};

use clap::{Args, CommandFactory};
use petribound::Result;

use crate::{Cli, output};

/// Prints the man page
#[derive(Args)]
#[command(after_help = "Example:\n  petribound man > ~/.local/share/man/man1/petribound.1")]
pub struct Man;

impl Man {
    pub fn run(&self) -> Result<()> {
        output::to_stdout(write_page)
    }
}

/// One page, with a section for each command.
fn write_page(out: &mut dyn Write) -> io::Result<()> {
    let page = clap_mangen::Man::new(Cli::command());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    write!(
        out,
        "{}",
        subsections(&page, &[clap_mangen::Man::render_extra_section])?
    )?;
    for command in Cli::command().get_subcommands() {
        let page = clap_mangen::Man::new(
            command
                .clone()
                .bin_name(format!("petribound {}", command.get_name())),
        );
        let sections = [
            clap_mangen::Man::render_synopsis_section,
            clap_mangen::Man::render_description_section,
            clap_mangen::Man::render_options_section,
            clap_mangen::Man::render_extra_section,
        ];
        write!(
            out,
            ".SH {}\n{}",
            command.get_name().to_uppercase(),
            subsections(&page, &sections)?
        )?;
    }
    Ok(())
}

type Section = fn(&clap_mangen::Man, &mut dyn Write) -> io::Result<()>;

/// The sections as paragraphs, without their headings.
fn subsections(page: &clap_mangen::Man, sections: &[Section]) -> io::Result<String> {
    let mut roff = Vec::new();
    for section in sections {
        section(page, &mut roff)?;
    }
    let mut text = String::new();
    for line in String::from_utf8_lossy(&roff).lines() {
        text += if line.starts_with(".SH") { ".PP" } else { line };
        text.push('\n');
    }
    Ok(text)
}
