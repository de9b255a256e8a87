//! Small systems in which the features of the language meet at random.
//!
//! One or two classes of jobs pass through stations, some of which share a pool or a machine that fails. A new feature
//! joins as a station, as a clause of one, or as a row of its own.
//!
//! In the statements, `$` opens each name, and every time is a multiple of the parameter `$unit`.

use super::dice::Dice;

/// The jobs that an open class may have in the twin that is solved exactly.
const ROOM: u32 = 7;

/// Stands where that guard goes.
pub const ROOM_GUARD: &str = "{room}";

/// Stands where an exponential delay can be given another distribution.
pub const TWIN: &str = "{twin}";

#[derive(Default)]
pub struct System {
    pub statements: Vec<String>,
    pub measures: Vec<Measure>,
    pub offers: Vec<Offer>,
    pub goals: Vec<Goal>,
    /// A condition that counts as failure.
    pub failure: String,
    /// A place of each replica.
    pub replicas: Vec<String>,
    /// If it is open, the guard that keeps its chain finite.
    pub room: Option<String>,
    pub has_rare_faults: bool,
    uses_pool: bool,
    uses_machine: bool,
    has_twin: bool,
}

pub struct Measure {
    pub name: String,
    pub value: String,
    /// The power of the unit of time in it.
    pub dimension: i32,
    /// Whether it needs the distribution of a journey's time.
    pub is_passage: bool,
}

/// Something for sale: each of `amounts` is added to what the model has, at `price` for each unit of the way.
pub struct Offer {
    pub name: String,
    pub kind: Sold,
    pub amounts: Vec<f64>,
    pub price: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sold {
    Parameter {
        from: f64,
    },
    /// Up to so many in all.
    Units {
        most: f64,
    },
    /// The amounts are only some of those for sale.
    Time {
        from: f64,
    },
}

/// Its limit is left open, to be set where some designs meet it and others do not.
pub struct Goal {
    pub measure: String,
    pub is_upper: bool,
    /// What the limit is multiplied by.
    pub factor: String,
}

/// The transitions and places that a class's journey names.
#[derive(Default)]
struct Way {
    places: Vec<String>,
    lost: Vec<String>,
    random: Vec<String>,
    ignored: Vec<String>,
}

impl System {
    pub fn new(bytes: &[u8]) -> Self {
        let row = |index| Dice::row(bytes, index);
        let mut system = Self::default();
        system.say("param $unit = 1");
        system.class("a", [1, 2, 3].map(row));
        let mut dice = row(0);
        if dice.one_in(3) {
            system.class("b", [4, 5, 6].map(row));
        }
        system.resources(row(7));
        system.goals(row(8));
        if dice.one_in(8) {
            system.say("place $boot = 1\ntimed $booted: $boot ->, mean $unit");
        }
        system.say("reference $a_end");
        system
    }

    fn say(&mut self, statement: impl Into<String>) {
        self.statements.push(statement.into());
    }

    fn measure(&mut self, name: impl Into<String>, value: impl Into<String>, dimension: i32) {
        let value = value.into();
        self.measures.push(Measure {
            name: name.into(),
            is_passage: value.contains("percentile") || value.contains("within"),
            value,
            dimension,
        });
    }

    fn class(&mut self, c: &str, [mut dice, first, second]: [Dice; 3]) {
        let mut way = Way::default();
        let arrivals = dice.pick(&["users", "users", "users", "guard", "room", "open"]);
        let arrivals = if c == "a" || arrivals != "open" {
            arrivals
        } else {
            "users"
        };
        let home = match arrivals {
            "users" | "room" => format!("${c}_idle"),
            _ => String::new(),
        };
        let mut at = self.station(&format!("${c}1"), &home, &mut way, first);
        if dice.one_in(3) && c == "a" {
            let last = self.station(&format!("${c}2"), &home, &mut way, second);
            self.say(format!("immediate ${c}_on: {at} -> ${c}2_in"));
            at = last;
        }
        self.say(format!("immediate ${c}_end: {at} -> {home}"));
        if dice.one_in(6) {
            self.say(format!(
                "immediate ${c}_again: {at} -> ${c}1_in, weight 0.25"
            ));
        }

        let jobs = 1 + dice.below(if c == "a" { 4 } else { 2 });
        let present = format!("#{}", way.places.join(" + #"));
        let mut clauses = match arrivals {
            "users" | "room" => {
                self.say(format!("place {home} = {jobs}"));
                self.say(format!("workload {home}"));
                if arrivals == "room" {
                    ", servers 1"
                } else {
                    ""
                }
                .to_owned()
            }
            _ => String::new(),
        };
        let mut conditions = Vec::new();
        if arrivals == "guard" {
            conditions.push(format!("{present} < {jobs}"));
        } else if arrivals == "open" {
            self.measure("$full", format!("P({present} >= {ROOM})"), 0);
            self.room = Some(format!(", when {present} < {ROOM}"));
            clauses += ROOM_GUARD;
        }
        if dice.one_in(5) && arrivals != "open" {
            self.uses_machine = true;
            conditions.push("#$up > 0".into());
        }
        if !conditions.is_empty() {
            clauses += &format!(", when {}", conditions.join(" && "));
        }
        let mean = if arrivals == "open" {
            12.0
        } else {
            dice.pick(&[1.0, 2.0, 0.5])
        };
        self.say(format!(
            "timed ${c}_start: {home} -> ${c}1_in, mean {mean} * $unit{clauses}"
        ));

        let mut journey = format!("journey ${c} from ${c}_start to ${c}_end");
        for (word, names) in [
            ("lost", &way.lost),
            ("random", &way.random),
            ("ignore", &way.ignored),
        ] {
            if !names.is_empty() {
                journey += &format!(", {word} {}", names.join(", "));
            }
        }
        self.say(journey);
        self.measure(format!("${c}_flow"), format!("X(${c}_end)"), -1);
        self.measure(format!("${c}_crowd"), format!("P(#${c}1_in >= 3)"), 0);
        self.measure(format!("${c}_jobs"), format!("E({present})"), 0);
        self.measure(format!("${c}_time"), format!("mean(${c})"), 1);
        if let Some(lost) = way.lost.first() {
            self.measure(
                format!("${c}_loss"),
                format!("X({lost}) / X(${c}_start)"),
                0,
            );
        }
        if dice.one_in(2) {
            self.measure(
                format!("${c}_soon"),
                format!("within(${c}, 1.1 * $unit)"),
                0,
            );
            let percent = dice.pick(&[50, 90]);
            self.measure(
                format!("${c}_tail"),
                format!("percentile(${c}, {percent})"),
                1,
            );
        }
        if c == "a" {
            self.failure = dice
                .pick(&["#$a1_in >= 1", "#$a1_out >= 1", "#$a1_in + #$a1_out >= 2"])
                .into();
        }
    }

    /// Takes jobs from the place `{s}_in` to the one that it returns. One that gives up goes `home`.
    fn station(&mut self, s: &str, home: &str, way: &mut Way, mut dice: Dice) -> String {
        let (queue, out, work) = (format!("{s}_in"), format!("{s}_out"), format!("{s}_work"));
        self.say(format!("place {queue}, {out}"));
        way.places.push(queue.clone());
        let kind = dice.pick(&[
            "delay", "servers", "pool", "pool", "rate", "machine", "machine", "replicas", "array",
            "fork", "guard",
        ]);
        let mean = dice.pick(&[1.0, 0.5, 0.25]);
        let timing = format!("mean {mean} * $unit{}", self.distribution(&mut dice, mean));
        let count = 1 + dice.below(2);
        let is_priced = dice.one_in(2);
        let mut can_fail = true;
        let mut inner = |system: &mut Self, name: &str| {
            system.say(format!("place {s}_{name}"));
            way.places.push(format!("{s}_{name}"));
        };
        match kind {
            "delay" => self.say(format!("timed {work}: {queue} -> {out}, {timing}")),
            "servers" => {
                self.count(&format!("{s}_n"), count, is_priced);
                self.say(format!(
                    "timed {work}: {queue} -> {out}, {timing}, servers {s}_n"
                ));
            }
            "pool" => {
                self.uses_pool = true;
                inner(self, "busy");
                let priority = dice.pick(&[1, 1, 2]);
                self.say(format!(
                    "immediate {s}_take: {queue} + $pool -> {s}_busy, priority {priority}"
                ));
                self.say(format!("timed {work}: {s}_busy -> {out} + $pool, {timing}"));
            }
            "rate" => {
                self.count(&format!("{s}_n"), count, is_priced);
                self.say(format!(
                    "timed {work}: {queue} -> {out}, rate min(#{queue}, {s}_n) / ({mean} * $unit)"
                ));
            }
            "machine" => {
                self.uses_machine = true;
                self.say(format!(
                    "timed {work}: {queue} -> {out}, {timing}, servers 1, when #$up > 0"
                ));
            }
            "replicas" => {
                can_fail = false;
                self.count(&format!("{s}_n"), 2 + count / 2, is_priced);
                let fault = dice.pick(&["", "fault $wear on $free {\nlifetime mean 9 * $unit\nrecovery reconfiguration, mean $unit\n}"]);
                self.say(format!(
                    "module {s}_kind {{\nshared {queue}, {out}\nplace $free = 1, $busy\n\
                     immediate $take: {queue} + $free -> $busy\ntimed $work: $busy -> {out} + $free, {timing}\n{fault}\n}}"
                ));
                self.say(format!("use {s}_kind as {s}[{s}_n]"));
                way.places.push(format!("{s}.$busy"));
                self.replicas
                    .extend((1..=2 + count / 2).map(|index| format!("{s}[{index}].$free")));
            }
            "array" => {
                can_fail = false;
                self.say(format!("place {s}_slot[2], {s}_turn = 1"));
                self.say(format!("immediate {s}_deal: {queue} + {s}_turn -> {s}_turn + {s}_slot[1], when #{s}_slot[1] <= #{s}_slot[2]"));
                self.say(format!(
                    "immediate {s}_spill: {queue} -> {s}_slot[2], when #{s}_slot[1] > #{s}_slot[2]"
                ));
                self.say(format!(
                    "timed {work}: {s}_slot[1] -> {out}, {timing}, servers 1"
                ));
                self.say(format!(
                    "timed {s}_aid: {s}_slot[2] -> {out}, rate (1 + #{s}_slot[#{s}_turn]) / $unit"
                ));
                way.places.push(format!("{s}_slot"));
            }
            "fork" => {
                inner(self, "left");
                inner(self, "ready");
                self.say(format!("place {s}_right, {s}_done"));
                self.say(format!(
                    "immediate {s}_fork: {queue} -> {s}_left + {s}_right"
                ));
                self.say(format!("timed {work}: {s}_left -> {s}_ready, {timing}"));
                self.say(format!(
                    "timed {s}_aid: {s}_right -> {s}_done, mean 0.5 * $unit"
                ));
                self.say(format!("immediate {s}_join: {s}_ready + {s}_done -> {out}"));
                way.ignored.push(format!("{s}_right"));
            }
            _ => {
                self.uses_machine = true;
                inner(self, "busy");
                self.say(format!(
                    "immediate {s}_take: {queue} -> {s}_busy, when #{s}_busy < #$up"
                ));
                self.say(format!("timed {work}: {s}_busy -> {out}, {timing}"));
            }
        }
        let works_on_queue = matches!(kind, "delay" | "servers" | "rate" | "machine");
        let quit = dice.pick(&["", "", "", "", "", "timeout", "timeout", "drop"]);
        if quit == "timeout" {
            let distribution = self.distribution(&mut dice, 2.0);
            self.say(format!(
                "timed {s}_quit: {queue} -> {home}, mean 2 * $unit{distribution}"
            ));
        } else if quit == "drop" {
            self.uses_machine = true;
            self.say(format!(
                "immediate {s}_quit: {queue} -> {home}, when #$up == 0"
            ));
        }
        if !quit.is_empty() {
            way.lost.push(format!("{s}_quit"));
            can_fail &= !works_on_queue;
        }
        if dice.one_in(4) && can_fail {
            self.fault(s, kind == "pool", &mut dice);
        } else if works_on_queue && dice.one_in(4) {
            way.random.push(work.clone());
        }
        let has_time = self
            .offers
            .iter()
            .any(|offer| matches!(offer.kind, Sold::Time { .. }));
        if dice.one_in(6) && !has_time && !matches!(kind, "rate" | "replicas") {
            self.say(format!("cost {work} = 40 / $unit, min {mean} / 2 * $unit"));
            self.offers.push(Offer {
                name: work,
                kind: Sold::Time { from: mean },
                amounts: vec![0.0, mean / 4.0, mean / 2.0],
                price: 40.0,
            });
        }
        out
    }

    /// The clauses for a delay with this mean. The first that is exponential gets the mark for a twin.
    fn distribution(&mut self, dice: &mut Dice, mean: f64) -> String {
        let uniform = format!("uniform({mean} / 3 * $unit)");
        let shape = dice.pick(&[
            "erlang(2)",
            "erlang(2)",
            "fixed",
            &uniform,
            "weibull(2)",
            "lognormal(0.5)",
        ]);
        let timer = dice.pick(&["", "", ", timer continue"]);
        let order = dice.pick(&["", ", order fifo", ", order lifo"]);
        if dice.one_in(4) {
            format!(", distribution {shape}{timer}{order}")
        } else if std::mem::replace(&mut self.has_twin, true) {
            String::new()
        } else {
            format!("{TWIN}{timer}")
        }
    }

    /// A parameter that counts something, of which two more may be for sale.
    fn count(&mut self, name: &str, value: usize, is_priced: bool) {
        self.say(format!("param {name} = {value}"));
        if is_priced && self.offers.len() < 2 {
            let price = 3.0 + 4.0 * self.offers.len() as f64;
            self.say(format!("cost {name} = {price}, to {}, step 1", value + 2));
            self.offers.push(Offer {
                name: name.into(),
                kind: Sold::Parameter { from: value as f64 },
                amounts: vec![0.0, 1.0, 2.0],
                price,
            });
        }
    }

    fn fault(&mut self, s: &str, holds_unit: bool, dice: &mut Dice) {
        let detection = dice.pick(&["preemptive", "concurrent"]);
        let mut lines = vec![
            format!("fault {s}_bug on {s}_work {{"),
            format!("detection {detection}, mean 0.2 * $unit"),
            format!("handling {}", dice.pick(&["rollback", "rollforward"])),
        ];
        let recovery = dice.pick(&["diagnosis", "retry", "isolation", "rare"]);
        let error = if recovery == "rare" && holds_unit {
            1e-6
        } else {
            dice.pick(&[0.2, 0.0])
        };
        lines.push(format!("error {error}"));
        if recovery == "retry" {
            lines[1] =
                "technique use retry, attempts = 2, test_mean = 0.2 * $unit, duration = $unit"
                    .into();
        }
        lines.push(match recovery {
            "isolation" if holds_unit => "recovery isolation, mean 3 * $unit, solid 0.3".into(),
            "rare" if holds_unit => "recovery isolation, mean 1e4 * $unit, solid 0.5".into(),
            _ => "recovery diagnosis, mean 0.5 * $unit".into(),
        });
        self.has_rare_faults |= recovery == "rare" && holds_unit;
        self.say(lines.join("\n") + "\n}");
    }

    /// The pool and the machine, if any station needs them, with their prices and their lifetimes.
    fn resources(&mut self, mut dice: Dice) {
        let has_crew = dice.one_in(4);
        if has_crew {
            self.say("place $crew = 1");
        }
        for (place, is_used) in [("$pool", self.uses_pool), ("$up", self.uses_machine)] {
            let units = 1 + dice.below(2);
            let sale = dice.pick(&["", "units", "parameter", "both"]);
            let life = dice.pick(&[
                "often", "often", "ageing", "rare", "rare", "seldom", "fatal", "never",
            ]);
            if !is_used {
                continue;
            }
            self.count(
                &format!("{place}_n"),
                units,
                matches!(sale, "parameter" | "both"),
            );
            self.say(format!("place {place} = {place}_n"));
            if matches!(sale, "units" | "both") && self.offers.len() < 3 {
                let most = units + 2;
                self.say(format!("cost {place} = 5, max {most}"));
                self.offers.push(Offer {
                    name: place.into(),
                    kind: Sold::Units { most: most as f64 },
                    amounts: vec![0.0, 1.0, 2.0],
                    price: 5.0,
                });
            }
            self.measure(format!("{place}_none"), format!("P(#{place} == 0)"), 0);
            let (lifetime, repair) = match life {
                "often" => ("8 * $unit", 1.0),
                "ageing" => ("8 * $unit, distribution erlang(2)", 1.0),
                "rare" => ("4e5 * $unit", dice.pick(&[300.0, 4e4])),
                // A short repair is never set apart from the jobs, however seldom it comes.
                "seldom" => ("3e4 * $unit", 5.0),
                "fatal" => {
                    // The first firing settles for good whether a unit is lost: two closed classes.
                    self.say(format!("place {place}_fate = 1"));
                    self.say(format!("immediate {place}_kept: {place}_fate ->"));
                    self.say(format!(
                        "immediate {place}_gone: {place}_fate + {place} ->, weight 0.5"
                    ));
                    continue;
                }
                _ => continue,
            };
            self.has_rare_faults |= life == "rare";
            let crew = if has_crew {
                "maintenance use crew, crew = $crew"
            } else {
                ""
            };
            self.say(format!(
                "fault {place}_crash on {place} {{\nlifetime mean {lifetime}\nrecovery reconfiguration, mean {repair} * $unit\n{crew}\n}}"
            ));
            if dice.one_in(2) {
                self.failure = format!("#{place} == 0");
            }
        }
    }

    fn goals(&mut self, mut dice: Dice) {
        let counts = self
            .offers
            .iter()
            .filter(|offer| matches!(offer.kind, Sold::Parameter { .. }));
        let counts: Vec<&str> = counts.map(|offer| &*offer.name).collect();
        let moving = match counts[..] {
            [a, b] => format!("min({a}, {b})"),
            [a] => format!("max({a}, 2)"),
            _ => "1".into(),
        };
        for _ in 0..1 + dice.below(2) {
            let measure = &self.measures[dice.below(self.measures.len())].name;
            let is_better_high = measure.ends_with("flow") || measure.ends_with("soon");
            self.goals.push(Goal {
                measure: measure.clone(),
                is_upper: is_better_high == dice.one_in(6),
                factor: dice.pick(&["1", "1", &moving, "$a_flow"]).into(),
            });
        }
    }
}
