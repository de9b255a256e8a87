//! Whether an open net can keep up, as text.

use std::fmt::{Display, Formatter, Result};

use super::table::Table;
use super::{percent, short};
use crate::base::text::{grouped, names, printable};
use crate::bound::Capacity;

/// The text shows no more than so many loads.
const MOST_LOADS: usize = 8;

impl Capacity {
    /// Whether it keeps up, in sentences. `subject` is the net.
    pub(super) fn verdict(&self, subject: &str) -> String {
        let arrivals = short(self.arrival_rate);
        let Some(most) = self.most else {
            let rest = if self.may_hide_limit {
                ". How many it can take is not known:\na guard, an inhibitor, a formula or an interrupted delay may set a limit."
            } else {
                ", and no resource limits how many it can take."
            };
            return format!("{subject} has {arrivals} arrivals in a unit of time{rest}");
        };
        let verdict = match self.keeps_up {
            Some(true) => "keeps up",
            Some(false) => "CANNOT KEEP UP",
            None => "may keep up",
        };
        let limit = match &self.bottleneck[..] {
            [] => "it".into(),
            bottleneck => printable(&names(bottleneck)),
        };
        let load = if most > 0.0 {
            format!("its load is at least {}", percent(self.arrival_rate / most))
        } else {
            "jobs pile up however slowly they come".into()
        };
        format!(
            "{subject} {verdict}: {load}.\n\
             In a unit of time {arrivals} arrive, and {limit} can take at most {}.",
            short(most)
        )
    }
}

impl Display for Capacity {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "{}", self.verdict("The net"))?;
        if self.loads.is_empty() {
            return Ok(());
        }
        let mut table = Table::with_header(&["", "load, at least", "units needed, at least"]);
        for load in self.loads.iter().take(MOST_LOADS) {
            let units = load.fewest_units.map_or("-".into(), grouped);
            table.row([&load.name, &percent(load.utilisation), &units]);
        }
        write!(f, "\n{table}")
    }
}
