//! The text of the whole analysis, and the parts of it that the report shares.

use std::fmt::{Display, Formatter, Result};

use indexmap::IndexSet;

use rustc_hash::FxHashSet;

use super::sensitivity::signed_estimate;
use super::table::Table;
use super::{long, or_dash, percent, short};
use crate::base::Named;
use crate::base::text::{list, number, printable, readable, significant, without_indices};
use crate::sizing::{Design, Proof};
use crate::study::{Analysis, Frontier, Performance, Reading};

/// The text shows no more than so many influences, and so many utilisations or loads.
const MOST_INFLUENCES: usize = 3;
const MOST_RESOURCES: usize = 6;

/// A design, or why there is none.
pub(super) type Proposal<'a> = (&'static str, std::result::Result<&'a Design, &'a str>);

impl Display for Reading {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Exact(value) => write!(f, "exact {}", short(*value)),
            Self::Simulated(estimate) => write!(f, "simulated {estimate}"),
        }
    }
}

/// How far the faults move a figure.
pub(super) fn change(before: Option<Reading>, after: Option<Reading>) -> Option<String> {
    Some(match before?.change_to(after?)? {
        Reading::Exact(share) => signed_percent(share),
        Reading::Simulated(share) => signed_estimate(share, 100.0),
    })
}

fn signed_percent(share: f64) -> String {
    /// Two exact figures that are the same may differ by this share.
    const ROUNDING: f64 = 1e-14;
    format!(
        "{}{}",
        if share >= ROUNDING { "+" } else { "" },
        percent(share)
    )
}

/// A share in a few digits. Only an exact one keeps its nines, which a simulation does not resolve.
fn rounded_share(share: Reading) -> String {
    match share {
        Reading::Exact(share) => percent(readable(share, 3).parse().unwrap_or(share)),
        Reading::Simulated(share) => format!("{:.0}%", 100.0 * share.mean),
    }
}

impl Analysis {
    /// Whether an open net keeps up.
    pub(super) fn load(&self) -> Option<String> {
        let subject = if self.faults.is_empty() {
            "The net"
        } else {
            "With its faults the net"
        };
        Some(self.faulty.capacity.as_ref()?.verdict(subject))
    }

    /// Each figure without the faults and with them.
    pub(super) fn table(&self) -> Table {
        let mut table = if self.faults.is_empty() {
            Table::with_header(&["", "as it is"])
        } else {
            Table::with_header(&["", "without faults", "with faults", "change"])
        };
        self.add_truth(
            &mut table,
            &format!("throughput of `{}`", self.reference),
            Performance::throughput,
        );
        for name in self.names(|net| &net.journeys) {
            self.add_truth(&mut table, &format!("mean time of `{name}`"), |net| {
                net.journeys.get(name).copied()
            });
        }
        if self.names(|net| &net.journeys).is_empty() {
            self.add_truth(&mut table, "response time", |net| net.response_time);
        }
        for name in self.names(|net| &net.measures) {
            self.add_truth(&mut table, name, |net| net.measures.get(name).copied());
        }
        if self.faulty.most_arrivals().is_some() {
            self.add_capacity(&mut table);
        } else {
            let bound = |net: &Performance| match (net.bound, &net.bottleneck[..]) {
                (None, _) => "none".into(),
                (Some(bound), []) => short(bound),
                (Some(bound), bottleneck) => format!("{} ({})", short(bound), list(bottleneck)),
            };
            let change = self.degradation.map(|loss| signed_percent(-loss));
            self.add_row(&mut table, "throughput, at most", bound, change);
            if [&self.baseline, &self.faulty]
                .iter()
                .any(|net| net.tight_bound < net.bound)
            {
                self.add_row(
                    &mut table,
                    "by the tight bound",
                    |net| or_dash(net.tight_bound, short),
                    None,
                );
            }
        }
        table
    }

    fn add_capacity(&self, table: &mut Table) {
        let most =
            [&self.baseline, &self.faulty].map(|net| net.most_arrivals().map(Reading::Exact));
        let cell = |net: &Performance| or_dash(net.most_arrivals(), short);
        self.add_row(table, "capacity, at most", cell, change(most[0], most[1]));
        let loads = self
            .faulty
            .capacity
            .iter()
            .flat_map(|capacity| &capacity.loads);
        for load in loads.take(MOST_RESOURCES) {
            let cell = |net: &Performance| {
                let mut own = net.capacity.iter().flat_map(|capacity| &capacity.loads);
                or_dash(
                    own.find(|own| own.name == load.name)
                        .map(|own| own.utilisation),
                    percent,
                )
            };
            self.add_row(
                table,
                &format!("load on `{}`, at least", load.name),
                cell,
                None,
            );
        }
    }

    /// The names that either net has figures for.
    fn names(&self, figures: fn(&Performance) -> &Named<Reading>) -> IndexSet<&str> {
        figures(&self.faulty)
            .names()
            .chain(figures(&self.baseline).names())
            .collect()
    }

    fn add_truth(
        &self,
        table: &mut Table,
        label: &str,
        figure: impl Fn(&Performance) -> Option<Reading>,
    ) {
        let before = figure(&self.baseline);
        let after = figure(&self.faulty);
        let cell = |net: &Performance| match figure(net) {
            Some(reading) => reading.to_string(),
            None if net.is_overloaded() => "no steady state".into(),
            None => "not known".into(),
        };
        if before.or(after).is_some() {
            self.add_row(table, label, cell, change(before, after));
        }
    }

    fn add_row(
        &self,
        table: &mut Table,
        label: &str,
        cell: impl Fn(&Performance) -> String,
        change: Option<String>,
    ) {
        if self.faults.is_empty() {
            table.row([label, &cell(&self.faulty)]);
        } else {
            table.row([
                label,
                &cell(&self.baseline),
                &cell(&self.faulty),
                &change.unwrap_or_default(),
            ]);
        }
    }

    pub(super) fn no_exact(&self) -> Option<String> {
        let why = self
            .faulty
            .no_exact
            .as_ref()
            .or(self.baseline.no_exact.as_ref())?;
        Some(format!("No exact figure: {why}."))
    }

    /// Whether each goal holds as the model stands.
    pub(super) fn goals_table(&self, mut table: Table) -> Table {
        for goal in &self.faulty.goals {
            let verdict = match goal.holds {
                Some(true) => "holds",
                Some(false) => "MISSED",
                None => "too close to tell",
            };
            let value = goal
                .simulated
                .map_or(Reading::Exact(goal.value), Reading::Simulated);
            table.row([&goal.goal, verdict, &value.to_string()]);
        }
        for goal in &self.faulty.unknown_goals {
            table.row([goal, "not known", ""]);
        }
        table
    }

    fn proposal<'a>(
        &'a self,
        title: &'static str,
        field: &str,
        design: &'a Option<Design>,
    ) -> Proposal<'a> {
        let why = self.reasons.get(field).map_or("", String::as_str);
        (title, design.as_ref().ok_or(why))
    }

    /// The recommended design, unless nothing is asked of the model.
    pub(super) fn recommendation(&self) -> Option<Proposal<'_>> {
        let is_asked =
            self.has_goals || self.has_throughput_to_reach() || self.faulty.is_overloaded();
        is_asked.then(|| self.proposal("Recommended", "recommended", &self.recommended))
    }

    fn has_throughput_to_reach(&self) -> bool {
        !self.faults.is_empty() || self.target.is_some()
    }

    /// The paper's designs. An open net that keeps up has none, and needs no word on that.
    pub(super) fn designs_for_bound(&self) -> Vec<Proposal<'_>> {
        let mut designs = vec![
            self.proposal("Resource assignment", "assignment", &self.assignment),
            self.proposal("Cheapest compensation", "optimum", &self.optimum),
        ];
        let is_open = self.faulty.most_arrivals().is_some();
        designs
            .retain(|(_, design)| self.has_throughput_to_reach() && (design.is_ok() || !is_open));
        designs
    }

    /// What each sum of money wins.
    pub(super) fn budgets_table(&self, frontier: &Frontier) -> Table {
        let aim = frontier
            .points
            .iter()
            .find_map(|design| design.aim.as_ref());
        let ends = self.faulty.throughput().zip(self.baseline.throughput());
        let ends =
            ends.filter(|(now, whole)| aim.is_none() && now.interval().high < whole.interval().low);
        let mut header = vec!["cost", aim.map_or("throughput", |aim| &aim.0)];
        header.extend(ends.map(|_| "of the loss"));
        header.push("design");
        let mut table = Table::with_header(&header);
        for design in frontier
            .points
            .iter()
            .filter(|design| !design.changes.is_empty())
        {
            let value = design.shown_objective(short).or(design.truth(short));
            let mut cells = vec![or_dash(design.cost, short), value.unwrap_or("-".into())];
            if let Some((now, whole)) = ends {
                let truth = design.exact.or(design.simulated.map(|found| found.mean));
                let won = truth.map(|truth| (truth - now.value()) / (whole.value() - now.value()));
                cells.push(match (won, design.exact.and(self.exact_degradation)) {
                    (Some(won), Some(_)) => percent(won),
                    (Some(won), None) => format!("about {}%", significant(100.0 * won, 2)),
                    (None, _) => "-".into(),
                });
            }
            cells.push(design.summary());
            table.row(cells);
        }
        table
    }

    /// The resources, the busiest first.
    pub(super) fn busiest(&self) -> Vec<(&str, &Reading)> {
        let mut shares: Vec<_> = self.faulty.utilisation.iter().collect();
        shares.sort_by(|a, b| b.1.value().total_cmp(&a.1.value()));
        // The busiest replica stands for the others, which would crowd out the shared resources.
        let mut kinds = FxHashSet::default();
        shares.retain(|(name, _)| kinds.insert(without_indices(name)));
        shares
    }

    fn write_advice(&self, f: &mut Formatter<'_>) -> Result {
        match self.recommendation() {
            None => writeln!(
                f,
                "\nThe model has no faults and no goals, so there is nothing to win back."
            )?,
            Some((title, Err(why))) => writeln!(f, "\n{title}: none\n  {why}")?,
            Some((title, Ok(design))) => {
                let changes = design.changes_table(short, Table::default());
                write!(
                    f,
                    "\n{title}: {}\n{changes}{}",
                    design.headline(),
                    design.goals_table(short)
                )?;
                writeln!(f, "  {}", design.verdict())?;
                if design.proof == Some(Proof::BestFound) {
                    writeln!(f, "  `optimize --exact` searches longer for a cheaper one.")?;
                } else if let Some(standing) = design.standing() {
                    writeln!(f, "  {standing}")?;
                }
            }
        }
        if let Some(frontier) = &self.partial {
            write!(
                f,
                "\nWhat each sum of money wins, by a brief search\n{}",
                self.budgets_table(frontier)
            )?;
        }
        if let Some(design) = &self.for_capacity {
            let cost = design
                .cost
                .map_or("no price".into(), |cost| format!("cost {}", short(cost)));
            let changes = design.changes_table(short, Table::default());
            write!(
                f,
                "\nTo restore the bound on the capacity: {cost}\n{changes}"
            )?;
        }
        Ok(())
    }

    fn write_causes(&self, f: &mut Formatter<'_>) -> Result {
        let busiest = self.busiest();
        let ranking = self
            .sensitivity
            .as_ref()
            .filter(|ranking| ranking.has_influences());
        if !busiest.is_empty() || ranking.is_some() {
            writeln!(f)?;
        }
        if !busiest.is_empty() {
            let kind = if self.faulty.exact.is_some() {
                "exact"
            } else {
                "simulated"
            };
            let shares = busiest
                .iter()
                .take(MOST_RESOURCES)
                .map(|(name, share)| format!("{} {}", printable(name), rounded_share(**share)));
            writeln!(f, "Utilisation, {kind}: {}", list(shares))?;
        }
        if let Some(ranking) = ranking {
            let table = ranking.strongest(MOST_INFLUENCES, Table::default());
            write!(f, "What matters most to {}\n{table}", ranking.subject())?;
            if !ranking.untried.is_empty() {
                writeln!(
                    f,
                    "  `sensitivity` also tries the other {}.",
                    ranking.untried.len()
                )?;
            }
        }
        Ok(())
    }
}

impl Design {
    /// Its price, and its throughput unless it is sized for other goals.
    pub(super) fn headline(&self) -> String {
        match self.cost {
            Some(cost) if !self.goals.is_empty() => format!("cost {}", short(cost)),
            _ => self.figures(short),
        }
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if let Some(load) = self.load() {
            writeln!(f, "{load}\n")?;
        }
        write!(f, "{}", self.table())?;
        if let Some(why) = self.no_exact() {
            writeln!(f, "\n{why}")?;
        }
        if self.has_goals {
            write!(
                f,
                "\nThe goals today\n{}",
                self.goals_table(Table::default())
            )?;
        }
        self.write_advice(f)?;
        self.write_causes(f)?;

        let designs = self.designs_for_bound();
        if !designs.is_empty() {
            writeln!(f)?;
        }
        for (title, design) in designs {
            match design {
                Ok(design) => writeln!(
                    f,
                    "{title}: {}\n  {}\n  {}",
                    design.figures(short),
                    moves(design),
                    design.verdict()
                )?,
                Err(why) => writeln!(f, "{title}: none\n  {why}")?,
            }
        }
        Ok(())
    }
}

/// A design's changes, in a line.
fn moves(design: &Design) -> String {
    if design.changes.is_empty() {
        return "no change".into();
    }
    let changes = design.changes.iter().zip(design.settings.names());
    let moves = changes.map(|(change, name)| {
        format!(
            "{} {} -> {}",
            printable(name),
            long(change.from),
            number(change.to)
        )
    });
    moves.collect::<Vec<_>>().join(", ")
}
