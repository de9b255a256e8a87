//! The report: one HTML page that needs nothing else.

use super::table::Table;
use super::{draw, percent, short};
use crate::base::Options;
use crate::base::text::{list, markup, printable, significant};
use crate::sizing::{Change, Design, Proof};
use crate::study::Report;

/// The most sensitivities that are shown, and the most bytes of the model.
const MOST_ROWS: usize = 20;
const LONGEST_MODEL: usize = 100_000;

const NOTATION: &str = "Circles are places, which hold jobs or units of a resource. White boxes are \
     activities that take time, and black bars are choices and steps that take none.";

/// The page's body. All text goes in through [`element`](Self::element), which escapes it.
#[derive(Default)]
struct Page(String);

impl Page {
    /// `opening` is a tag's name, and any attributes.
    fn element(&mut self, opening: &str, text: &str) -> &mut Self {
        let tag = opening.split(' ').next().unwrap_or(opening);
        let lines: Vec<String> = text.lines().map(printable).collect();
        self.0 += &format!("<{opening}>{}</{tag}>\n", markup(&lines.join("\n")));
        self
    }

    /// Messages put names in backquotes, which a page does without.
    fn say(&mut self, opening: &str, text: &str) -> &mut Self {
        self.element(opening, &text.replace('`', ""))
    }

    fn table(&mut self, table: &Table) -> &mut Self {
        self.0 += &table.to_html();
        self
    }

    fn picture(&mut self, svg: crate::Result<String>) -> &mut Self {
        match svg {
            Ok(svg) => {
                // Within HTML the namespace is implied, and without it the page names no address at all.
                let svg = svg.replacen(r#" xmlns="http://www.w3.org/2000/svg""#, "", 1);
                self.0 += &format!("<div class=\"wide\">{svg}</div>\n");
                self
            }
            Err(error) => self.say("p", &format!("There is no picture: {}.", error.message())),
        }
    }
}

impl Report {
    /// The report as a page that needs no network and runs no script. `title` names the model.
    pub fn to_html(&self, title: &str) -> String {
        let mut page = Page::default();
        page.element("h1", &format!("What faults cost in {title}"))
            .element("p class=\"answer\"", &self.answer());
        for warning in &self.analysis.warnings {
            page.say("p class=\"warning\"", &format!("Warning: {warning}."));
        }
        page.element("h2", "The net")
            .element("p", NOTATION)
            .picture(draw(&self.model, &Options::default()).and_then(|drawing| drawing.to_svg()));
        self.write_throughput(&mut page);
        self.write_designs(&mut page);
        self.write_sweeps(&mut page);
        self.write_sensitivity(&mut page);
        self.write_assumptions(&mut page);
        page.element(
            "footer",
            concat!("Made by petribound ", env!("CARGO_PKG_VERSION"), "."),
        );
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n{}</body>\n</html>\n",
            markup(&printable(title)),
            include_str!("report.css"),
            page.0
        )
    }

    /// One sentence.
    fn answer(&self) -> String {
        if self.analysis.designs().is_empty() {
            format!("{}.", self.loss())
        } else {
            format!("{}; {}.", self.loss(), self.remedy())
        }
    }

    /// What the faults cost, by the truest figure that there is.
    fn loss(&self) -> String {
        let analysis = &self.analysis;
        let throughput = format!("the throughput of {}", analysis.reference);
        if analysis.faults.is_empty() {
            let figure = match (analysis.faulty.exact, analysis.faulty.simulated) {
                (Some(exact), _) => format!("{} (exact)", short(exact)),
                (None, Some(estimate)) => format!("{estimate} (simulated)"),
                (None, None) => return "The model has no faults".into(),
            };
            format!("The model has no faults, and {throughput} is {figure}")
        } else if let Some(loss) = analysis.exact_degradation {
            format!("The faults cost {} of {throughput} (exact)", percent(loss))
        } else if let Some(loss) = analysis.simulated_degradation {
            let loss = 100.0 * loss.mean;
            format!("The faults cost about {loss:.0}% of {throughput} (simulated)")
        } else if let Some(loss) = analysis.degradation {
            let loss = percent(loss);
            format!("The faults lower the upper bound on {throughput} by {loss}")
        } else {
            format!("What the faults cost in {throughput} is not known")
        }
    }

    /// What to buy.
    fn remedy(&self) -> String {
        let goal = match self.target {
            Some(target) => format!("reach {}", short(target)),
            None => "win it back".into(),
        };
        match (&self.analysis.recommended, &self.analysis.optimum) {
            (Some(design), _) if design.changes.is_empty() => {
                format!("nothing needs to change to {goal}")
            }
            (Some(design), _) if design.proof == Some(Proof::Optimal) => {
                format!("the cheapest way to {goal}, {}", purchase(design))
            }
            (Some(design), _) => format!("the cheapest way found to {goal}, {}", purchase(design)),
            (None, Some(design)) if !design.changes.is_empty() => format!(
                "no design is known to {goal}, and the cheapest way to restore just the bound, {}",
                purchase(design)
            ),
            _ => format!("no design with a price is known to {goal}"),
        }
    }

    fn write_throughput(&self, page: &mut Page) {
        let text = "The throughput is in firings for each unit of the model's time. The upper bound \
             follows from the net's structure, and the true value can lie well below it.";
        page.element("h2", "Bound against truth")
            .element("p", text)
            .table(&self.analysis.table());
        for why in self.analysis.no_exact().iter() {
            page.say("p", why);
        }
    }

    fn write_designs(&self, page: &mut Page) {
        let designs = self.analysis.designs();
        if !designs.is_empty() {
            page.element("h2", "Designs and their prices");
        }
        for (title, design) in designs.into_iter().rev() {
            match design {
                Ok(design) => {
                    let standing = design.standing().unwrap_or_default();
                    page.element("h3", &format!("{title}: {}", design.figures(short)))
                        .element("p", &format!("{} {standing}", design.verdict()));
                    page.table(&design.changes_table(
                        short,
                        Table::with_header(&["change", "of", "from and to", "price"]),
                    ))
                }
                Err(why) => page
                    .element("h3", &format!("{title}: none"))
                    .say("p", &format!("There is none, since {why}.")),
            };
        }
    }

    fn write_sweeps(&self, page: &mut Page) {
        if !self.sweeps.is_empty() {
            page.element("h2", "If the error probabilities are wrong");
        }
        for (name, value, table) in &self.sweeps {
            page.element(
                "p",
                &format!(
                    "The {name} is {} in the model. All else stays as it is.",
                    significant(*value, 6)
                ),
            )
            .picture(table.to_svg(None));
        }
    }

    fn write_sensitivity(&self, page: &mut Page) {
        page.element("h2", "What matters most");
        let Some(mut sensitivity) = self.sensitivity.clone() else {
            page.element("p", "A limit was reached before this was worked out.");
            return;
        };
        sensitivity.parameters.truncate(MOST_ROWS);
        page.element(
            "p",
            "How far the throughput with the faults moves for each 1% more of a number, the strongest first.",
        )
        .table(&sensitivity.table());
    }

    fn write_assumptions(&self, page: &mut Page) {
        let method = match &self.bound.reason {
            Some(why) => format!("Little's law for each arc, since {why}"),
            None => "the slowest semiflow".into(),
        };
        let assumptions = [
            "Every figure is a long-run average of the model below, \
             and is no better than the model's numbers."
                .into(),
            "Delays are exponential unless the model gives a distribution, \
             and errors strike independently of each other."
                .into(),
            format!(
                "The upper bound comes from {method}. It takes the net to be live: \
                 one that stops has throughput 0."
            ),
            "An exact figure comes from the Markov chain. \
             A simulated one has a 95% confidence interval."
                .into(),
            "Each further unit, and each unit of time cut from a mean, costs the same as the first. \
             Only what has a price is changed in the priced designs."
                .into(),
        ];
        page.element("h2", "Assumptions");
        page.0 += "<ul>\n";
        for assumption in &assumptions {
            page.say("li", assumption);
        }
        page.0 += "</ul>\n";
        let model = self.model.to_string();
        page.element("h3", "The model").element(
            "pre",
            if model.len() <= LONGEST_MODEL {
                &model
            } else {
                "It is too long to show."
            },
        );
    }
}

/// Completes "the cheapest way, …".
fn purchase(design: &Design) -> String {
    let steps = design.changes.iter().map(|change| {
        let Change { name, from, to, .. } = change;
        if to > from {
            format!("raise {name} from {from} to {to}")
        } else {
            format!(
                "cut the mean of {name} from {} to {}",
                short(*from),
                short(*to)
            )
        }
    });
    let cost = short(design.cost.unwrap_or(0.0));
    format!("for {cost}, is to {}", list(steps))
}
