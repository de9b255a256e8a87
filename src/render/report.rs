//! The report: one HTML page that needs nothing else.

use super::analysis::Proposal;
use super::table::Table;
use super::{draw, percent, short};
use crate::base::Options;
use crate::base::text::{list, markup, printable, significant};
use crate::sizing::{Change, Changed, Design, Proof};
use crate::study::{Analysis, Reading, Report};

/// The most rows of a ranking that are shown, and the most bytes of the model.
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
        self.0 += &table.to_html().replace('`', "");
        self
    }

    fn changes(&mut self, design: &Design) -> &mut Self {
        self.table(&design.changes_table(
            short,
            Table::with_header(&["change", "of", "from and to", "price"]),
        ))
    }

    fn proposal(&mut self, (title, design): Proposal) -> &mut Self {
        match design {
            Ok(design) => {
                self.element("h3", &format!("{title}: {}", design.headline()))
                    .changes(design);
                for goal in &design.goals {
                    let value = goal
                        .simulated
                        .map_or(Reading::Exact(goal.value), Reading::Simulated);
                    self.element("p", &format!("Goal {}: {value}.", goal.goal));
                }
                let standing = design.standing().unwrap_or_default();
                self.say("p", &format!("{} {standing}", design.verdict()))
            }
            Err(why) => self
                .element("h3", &format!("{title}: none"))
                .say("p", &format!("There is none, since {why}.")),
        }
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
        let analysis = &self.analysis;
        let heading = if analysis.faults.is_empty() {
            format!("How {title} performs")
        } else {
            format!("What faults cost in {title}")
        };
        page.element("h1", &heading)
            .say("p class=\"answer\"", &self.answer());
        for warning in &analysis.warnings {
            page.say("p class=\"warning\"", &format!("Warning: {warning}."));
        }
        self.write_figures(&mut page);
        self.write_advice(&mut page);
        self.write_causes(&mut page);
        self.write_sweeps(&mut page);
        self.write_designs_for_bound(&mut page);
        page.element("h2", "The net")
            .element("p", NOTATION)
            .picture(draw(&self.model, &Options::default()).and_then(|drawing| drawing.to_svg()));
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

    /// The whole answer in a few sentences.
    fn answer(&self) -> String {
        let mut sentences = Vec::from_iter(self.analysis.load());
        sentences.push(format!("{}.", self.loss()));
        sentences.extend(self.delay());
        sentences.extend(self.goals());
        sentences.extend(self.remedy());
        sentences.join(" ")
    }

    /// What the faults do to the first journey, or else to the response time.
    fn delay(&self) -> Option<String> {
        let Analysis {
            baseline,
            faulty,
            faults,
            ..
        } = &self.analysis;
        let (what, before, after) = match faulty.journeys.iter().next() {
            Some((name, &after)) => (
                format!("mean time of {name}"),
                *baseline.journeys.get(name)?,
                after,
            ),
            None => (
                "response time".into(),
                baseline.response_time?,
                faulty.response_time?,
            ),
        };
        let [before, after] = [before, after].map(|time| match time {
            Reading::Exact(time) => format!("{} (exact)", significant(time, 4)),
            Reading::Simulated(time) => format!("{time} (simulated)"),
        });
        Some(if faults.is_empty() {
            format!("The {what} is {after}.")
        } else {
            format!("The {what} goes from {before} to {after}.")
        })
    }

    fn goals(&self) -> Option<String> {
        let goals = &self.analysis.faulty.goals;
        let missed: Vec<&str> = goals
            .iter()
            .filter(|goal| goal.holds == Some(false))
            .map(|goal| &*goal.goal)
            .collect();
        (!missed.is_empty()).then(|| format!("Today it misses {}.", list(missed)))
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
        } else if let Some((before, after)) = analysis
            .baseline
            .most_arrivals()
            .zip(analysis.faulty.most_arrivals())
        {
            format!(
                "The faults lower the upper bound on its capacity by {}",
                percent(1.0 - after / before)
            )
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
    fn remedy(&self) -> Option<String> {
        let analysis = &self.analysis;
        let goal = match analysis.target {
            _ if analysis.has_goals => "meet the goals".into(),
            Some(target) => format!("reach a throughput of {}", short(target)),
            None if analysis.faulty.is_overloaded() => "carry the arrivals".into(),
            None => "win the throughput back".into(),
        };
        let (_, recommended) = analysis.recommendation()?;
        Some(match (recommended, &analysis.for_capacity) {
            (Ok(design), _) if design.changes.is_empty() => {
                format!("Nothing needs to change to {goal}.")
            }
            (Ok(design), _) if design.proof == Some(Proof::Optimal) => {
                format!("The cheapest way to {goal}{}.", purchase(design))
            }
            (Ok(design), _) => format!("The cheapest way found to {goal}{}.", purchase(design)),
            (Err(_), _) if analysis.partial.is_some() => {
                format!(
                    "No design was found to {goal} in full; what each sum of money wins is shown below."
                )
            }
            (Err(_), Some(design)) => format!("The way to restore that bound{}.", purchase(design)),
            (Err(why), None) => format!("No design is recommended, since {why}."),
        })
    }

    fn write_figures(&self, page: &mut Page) {
        let analysis = &self.analysis;
        let heading = if analysis.faults.is_empty() {
            "The figures"
        } else {
            "Without and with the faults"
        };
        let text = "Times are in the model's unit, and a throughput is in firings for each such unit. A figure marked as at most or at least is a bound from the net's structure, and the true value can be far from it.";
        page.element("h2", heading)
            .table(&analysis.table())
            .element("p class=\"note\"", text);
        if let Some(why) = analysis.no_exact() {
            page.say("p class=\"note\"", &why);
        }
        if analysis.has_goals {
            let table = analysis.goals_table(Table::with_header(&["goal", "today", "value"]));
            page.element("h2", "The goals").table(&table);
        }
    }

    fn write_advice(&self, page: &mut Page) {
        let analysis = &self.analysis;
        if let Some(proposal) = analysis.recommendation() {
            page.element("h2", "What to buy").proposal(proposal);
        }
        if let Some(frontier) = &analysis.partial {
            page.element("h3", "What each sum of money wins, by a brief search")
                .table(&analysis.budgets_table(frontier))
                .picture(Ok(frontier.to_svg()));
        }
        if let Some(design) = &analysis.for_capacity {
            page.element("h3", "To restore the bound on the capacity")
                .changes(design);
        }
    }

    fn write_causes(&self, page: &mut Page) {
        let analysis = &self.analysis;
        if !analysis.faulty.utilisation.is_empty() {
            let mut table = Table::with_header(&["resource", "share of its units"]);
            for (name, share) in analysis.busiest().into_iter().take(MOST_ROWS) {
                table.row([name, &share.to_string()]);
            }
            page.element("h2", "How busy the resources are")
                .element(
                    "p",
                    "A unit counts as busy while it is at work, waiting or under repair.",
                )
                .table(&table);
        }
        let Some(ranking) = analysis
            .sensitivity
            .as_ref()
            .filter(|ranking| ranking.has_influences())
        else {
            return;
        };
        let header = Table::with_header(&["number", "moved", "effect", "in proportion"]);
        page.element("h2", "What matters most")
            .say(
                "p",
                &format!(
                    "How far {} moves when one number does, the strongest first.",
                    ranking.subject()
                ),
            )
            .table(&ranking.strongest(MOST_ROWS, header));
        if !ranking.untried.is_empty() {
            page.say(
                "p class=\"note\"",
                &format!("Not tried, to save time: {}.", list(&ranking.untried)),
            );
        }
    }

    fn write_designs_for_bound(&self, page: &mut Page) {
        let designs = self.analysis.designs_for_bound();
        if !designs.is_empty() {
            page.element("h2", "Designs for the bound alone")
                .element("p", "These need no state space, but restoring the bound need not restore the throughput.");
        }
        for proposal in designs {
            page.proposal(proposal);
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
                "The upper bound comes from {method}. It assumes that the net never deadlocks; one that does has throughput 0."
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

/// Completes "the cheapest way".
fn purchase(design: &Design) -> String {
    let steps = design.changes.iter().map(|change| {
        let Change { name, from, to, .. } = change;
        let verb = match change.kind {
            Changed::Mean => "cut the mean of",
            _ if to > from => "raise",
            _ => "lower",
        };
        format!("{verb} {name} from {} to {}", short(*from), short(*to))
    });
    let price = design.cost.map(|cost| format!(", for {},", short(cost)));
    format!("{} is to {}", price.unwrap_or_default(), list(steps))
}
