//! A fault that never happens changes nothing but the time that its detection takes.

use fastrand::Rng;

use crate::support::*;

/// Techniques of a user's own. `staged` forks before the activity, and `split` checks a job in three parts.
const MODULES: &str = "module staged {; shared inputs, outputs, ready, done; param time; place ticket, staging, checked
        immediate enter: inputs -> ticket + staging, priority 0; timed stage: staging -> ready, mean time
        timed check: done -> checked, mean time; immediate leave: checked + ticket -> outputs, priority 1e9; }
    module split {; shared inputs, outputs, ready, done; param time; place parts, checked
        immediate enter: inputs -> ready; immediate fork: done -> 3*parts
        timed check: parts -> checked, mean time; immediate leave: 3*checked -> outputs; }";

const TECHNIQUES: [&str; 9] = [
    "detection preemptive, mean time; error e; handling rollback; recovery diagnosis, mean 1",
    "detection concurrent, mean time; error e; handling rollback; recovery diagnosis, mean 1",
    "detection preemptive, mean time; error e; handling rollforward; compensation mean 1; recovery diagnosis, mean 1",
    "detection concurrent, mean time; error e; handling rollforward; recovery diagnosis, mean 1",
    "technique use retry, attempts = 2, test_mean = time, duration = 1; error e; handling rollback",
    "technique use recovery_blocks, alternate_mean = 1, test_mean = time; error e; handling rollforward",
    "technique use n_version, vote_mean = time, duration = time; error e; handling rollback",
    "technique use staged, time = time",
    "technique use split, time = time",
];

fn fault(name: &str, on: &str, technique: &str) -> String {
    format!("fault {name} on {on} {{; {technique}; }}")
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Three jobs go round four stations, whose steps read each other's places in every way that the language has.
struct Ring {
    rng: Rng,
}

impl Ring {
    fn place(&mut self) -> String {
        let kind = pick(&mut self.rng, &["p", "p", "p", "q", "lamp"]);
        format!("{kind}{}", self.rng.u32(0..4))
    }

    fn count(&mut self) -> String {
        match self.rng.u32(0..3) {
            0 => format!("(#{} + #{})", self.place(), self.place()),
            _ => format!("#{}", self.place()),
        }
    }

    /// `calm` comes and goes, so no guard holds a job up for ever.
    fn conditions(&mut self) -> String {
        let place = self.place();
        let relation = pick(&mut self.rng, &["< 1", "< 2", "== 1", "!= 2", ">= 1"]);
        let comparison = format!("{} {relation}", self.count());
        match self.rng.u32(0..7) {
            0 => format!(", inhibitor (1 + 9*#calm)*{place}"),
            1 => format!(", inhibitor {place} + {place} + {place}"),
            2 => format!(", when {comparison} || #calm"),
            3 => format!(", when ({comparison} || #calm) && #{place} < 2 + 9*#calm"),
            _ => String::new(),
        }
    }

    fn timing(&mut self) -> String {
        let servers = pick(&mut self.rng, &["", ", servers 1", ", servers 2"]);
        match self.rng.u32(0..5) {
            0 => format!("rate 0.5 + {}{servers}", self.count()),
            1 => format!("rate max(0, 2 - {}) + #calm{servers}", self.count()),
            2 => format!("mean 1 + {}{servers}", self.count()),
            _ => format!("mean {}{servers}", self.rng.u32(1..4)),
        }
    }

    fn station(&mut self, at: u32) -> String {
        let tool =
            pick(&mut self.rng, &["", "", " + lampI", " + 0*calm"]).replace('I', &at.to_string());
        let next = (at + 1) % 4;
        let mut text = format!(
            "place p{at} = {}, q{at}, lamp{at} = 2; timed t{at}: p{at}{tool} -> q{at}{tool}, {}{}",
            u32::from(at > 0),
            self.timing(),
            self.conditions()
        );
        if self.rng.bool() {
            // The output is the next station's input, with nothing between.
            return text.replace(&format!("-> q{at}"), &format!("-> p{next}"));
        }
        for (name, to) in [("on", next), ("off", self.rng.u32(0..4))] {
            let priority = if name == "on" {
                1
            } else {
                pick(&mut self.rng, &[0, 1, 1])
            };
            let priority = priority * [1, 2, 1_000_000_000, 0][at as usize];
            text += &format!(
                "; immediate {name}{at}: q{at} -> p{to}, weight 1 + {}, priority {priority}{}",
                self.count(),
                self.conditions()
            );
        }
        text
    }

    fn model(seed: u64) -> String {
        let mut ring = Self {
            rng: Rng::with_seed(seed),
        };
        let mut lines = vec![
            format!("{MODULES}; param time = 1e-9; param e = 0; place calm, storm = 1, note"),
            "timed ease: storm -> calm, mean 2; timed brew: calm -> storm, mean 1".into(),
        ];
        for at in 0..4 {
            lines.push(ring.station(at));
            lines.push(format!(
                "measure mean{at} = E(#p{at}); measure chance{at} = P({} == 1)",
                ring.count()
            ));
        }
        lines.push(format!(
            "timed look: (#note)*note -> min(1, {})*note, mean 1; measure noted = E(#note) + X(t0)",
            ring.count()
        ));
        for number in 0..ring.rng.u32(1..4) {
            let on = format!("t{}", ring.rng.u32(0..4));
            lines.push(fault(
                &format!("f{number}"),
                &on,
                pick(&mut ring.rng, &TECHNIQUES),
            ));
        }
        lines.join("\n")
    }
}

#[track_caller]
fn assert_harmless(text: &str) {
    let model = parse(text);
    let plain = steady(&model.without_faults());
    let faulty = steady(&model);
    for (expected, found) in [
        (&plain.throughput, &faulty.throughput),
        (&plain.measures, &faulty.measures),
    ] {
        for (name, &expected) in expected.iter() {
            let found = found[name];
            assert!(
                (found - expected).abs() < 1e-6,
                "`{name}` is {found}, not {expected}, in\n{text}"
            );
        }
    }
}

#[test]
fn a_fault_with_error_0_and_a_detection_time_near_0_changes_no_measure() {
    for seed in 0..40 {
        assert_harmless(&Ring::model(seed));
    }
}

#[test]
fn nor_does_it_in_replicas_with_batches_a_crew_and_prices() {
    assert_harmless(
        "module cell {; shared out, crew; param index; place idle = 2, tool = 1, queue, busy
            timed think: idle -> queue, mean index, inhibitor busy; immediate get: 2*queue + tool -> 2*busy, priority 0
            timed work: busy + busy -> 2*idle + tool + out, mean 1, inhibitor out + out
            fault f on work {; detection concurrent, mean 1e-9; error 0; handling rollback
                recovery isolation, mean 5, solid 0.5; maintenance use crew; }
            cost work = 1; cost tool = 2; }
        place out, crew = 1; use cell as cell[2]; timed ship: out ->, rate 1 + #cell.busy
        measure busy = E(#cell.busy); measure made = X(cell.work); measure full = P(#out == 2)",
    );
}

#[test]
fn nor_does_it_interrupt_a_timer() {
    // Two runs of 1 overlap, and each firing takes a tool and puts it back.
    for technique in TECHNIQUES {
        let model = parse(&format!(
            "{MODULES}; param time = 1e-9; param e = 0; place a = 1, b = 1, tool = 2
            timed work: a + tool -> b + tool, mean 1, distribution fixed, when #tool == 2
            timed rest: b -> a, mean 0.5; {}",
            fault("f", "work", technique)
        ));
        let simulated = petribound::simulate(&model.net().unwrap(), &options()).unwrap();
        assert_close(simulated.throughput["work"].mean, 2.0 / 1.5, 0.03);
    }
}

#[test]
fn a_one_slot_buffer_waits_for_the_verdict() {
    for limit in ["mean 1, inhibitor b", "mean 1, when #b == 0", "rate 1 - #b"] {
        let found = steady(&parse(&format!(
            "param time = 2; param e = 0; place a = 20, b; timed make: a -> b, {limit}, servers 1
            timed use: b -> a, mean 3; measure over = P(#b > 1); {}",
            fault("f", "make", TECHNIQUES[0])
        )));
        // One job at a time is made, checked and used.
        assert_close(found.throughput["use"], 1.0 / (1.0 + 2.0 + 3.0), 1e-9);
        assert_eq!(found.measures["over"], 0.0, "{limit}");
    }
}

#[test]
fn a_limit_holds_however_slow_the_detection_and_frequent_the_errors() {
    // How each of two producers is limited, where the second puts its jobs, and what must never be.
    let limits = [
        (["mean 1, inhibitor 2*b"; 2], "b", "#b > 2"),
        (["mean 1, when #b < 2 && #c < 9"; 2], "b", "#b > 2"),
        (["rate 2 - #b"; 2], "b", "#b > 2"),
        (["mean 1, when #b + #c < 2"; 2], "c", "#b + #c > 2"),
        (
            ["mean 1, inhibitor c", "mean 1, inhibitor b"],
            "c",
            "#b && #c",
        ),
    ];
    let mut rng = Rng::with_seed(1);
    for ([first, second], output, breach) in limits {
        for technique in TECHNIQUES {
            let neighbour = pick(&mut rng, &["one", "two", "drain"]);
            let text = format!(
                "{MODULES}; param time = 2; param e = 0.3; place x = 2, y = 1, b, c, spent
                timed one: x -> b, {first}; timed two: y -> {output}, {second}
                timed drain: b -> spent, mean 3; timed other: c -> spent, mean 3
                immediate to_x: spent -> x, inhibitor 2*x; immediate to_y: spent -> y, inhibitor y
                measure breach = P({breach}); {}; {}",
                fault("f", "one", technique),
                fault("g", neighbour, pick(&mut rng, &TECHNIQUES[..4]))
            );
            let found = steady(&parse(&text));
            assert_eq!(found.measures["breach"], 0.0, "{text}");
            assert!(found.throughput["one"] > 0.01, "{text}");
            let written = petribound::parse(&parse(&text).compose().unwrap().to_string());
            assert!(
                upper(&written.unwrap()) >= found.throughput["one"],
                "{text}"
            );
        }
    }
}

#[test]
fn a_limit_on_a_sum_counts_each_job_once() {
    let limited = |limit: &str, slot: &str| {
        exact(&parse(&format!(
            "param time = 2; param e = 0.3; place idle = 4, slots = 2, a, b, up = 1
            timed admit: idle{slot} -> a, mean 1, servers 1{limit}; timed work: a -> b, mean 1, when #up + #a + #b > 0
            timed ship: b -> idle{slot}, mean 1; {}",
            fault("f", "work", TECHNIQUES[2])
        )))
    };
    assert_close(
        limited(", when #a + #b < 2", ""),
        limited("", " + slots"),
        1e-9,
    );
}

#[test]
fn an_error_probability_sees_the_jobs_inside() {
    let lines = "detection preemptive, mean 1; error 0.5 * #a; handling rollforward; recovery diagnosis, mean 4";
    let model = parse(&format!(
        "place a = 1, b; timed work: a -> b, mean 1; timed rest: b -> a, mean 1; {}; {}",
        fault("f", "work", lines),
        fault("g", "work", lines)
    ));
    assert_close(exact(&model), 1.0 / (2.0 + 2.0 * (1.0 + 0.5 * 4.0)), 1e-12);
}
