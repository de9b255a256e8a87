//! Seeded random process models.

use fastrand::Rng;
use petribound::Model;

pub fn close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() <= tolerance * a.abs().max(b.abs())
}

/// Jobs that pass through steps, choices, loops and forks, borrow the nested pools `r0`, `r1` and
/// `r2` by ones and twos, and meet up to three faults. Every mean is a multiple of the parameter `unit`.
pub fn random_process(seed: u64) -> Model {
    let mut process = Process {
        rng: Rng::with_seed(seed),
        lines: Vec::new(),
        nodes: 0,
        faults: 0,
    };
    let [jobs, r0, r1, r2] = [1..4, 2..4, 2..4, 2..4].map(|range| process.rng.u32(range));
    process.lines.push(format!(
        "param unit = 1\nplace idle = {jobs}, r0 = {r0}, r1 = {r1}, r2 = {r2}"
    ));
    let start = process.step("timed", "idle", "", ", mean 2 * unit");
    let end = process.borrow(&start, 0, 3);
    process
        .lines
        .push(format!("immediate finish: {end} -> idle"));
    petribound::parse(&process.lines.join("\n")).unwrap()
}

struct Process {
    rng: Rng,
    lines: Vec<String>,
    nodes: usize,
    faults: usize,
}

impl Process {
    fn place(&mut self) -> String {
        self.nodes += 1;
        self.lines.push(format!("place p{}", self.nodes));
        format!("p{}", self.nodes)
    }

    fn link(&mut self, kind: &str, from: &str, to: &str, clauses: &str) {
        self.nodes += 1;
        self.lines
            .push(format!("{kind} t{}: {from} -> {to}{clauses}", self.nodes));
    }

    fn step(&mut self, kind: &str, from: &str, also: &str, clauses: &str) -> String {
        let to = self.place();
        self.link(kind, from, &format!("{to}{also}"), clauses);
        to
    }

    fn mean(&mut self) -> String {
        format!("mean {} * unit", f64::from(self.rng.u32(1..40)) / 10.0)
    }

    /// `pool` is the next that may be borrowed, and `holds` says whether the job can give the last one up.
    fn block(&mut self, from: &str, pool: usize, holds: bool, depth: usize) -> String {
        let weight = format!(", weight {}", f64::from(self.rng.u32(1..10)) / 10.0);
        match if depth == 0 { 0 } else { self.rng.u32(0..7) } {
            1 => {
                let middle = self.block(from, pool, holds, depth - 1);
                self.block(&middle, pool, holds, depth - 1)
            }
            2 => {
                let left = self.step("immediate", from, "", &weight);
                let right = self.step("immediate", from, "", "");
                let left = self.block(&left, pool, holds, depth - 1);
                let right = self.block(&right, pool, holds, depth - 1);
                self.link("immediate", &left, &right, "");
                self.step("immediate", &right, "", "")
            }
            3 => {
                let start = self.step("immediate", from, "", "");
                let end = self.block(&start, pool, holds, depth - 1);
                self.link("immediate", &end, &start, &weight);
                self.step("immediate", &end, "", "")
            }
            4 => {
                let right = self.place();
                let left = self.step("immediate", from, &format!(" + {right}"), "");
                let left = self.block(&left, pool, false, depth - 1);
                let right = self.activity(&right, false);
                self.step("immediate", &format!("{left} + {right}"), "", "")
            }
            5 | 6 if pool < 3 => self.borrow(from, pool, depth - 1),
            _ => self.activity(from, holds),
        }
    }

    fn borrow(&mut self, from: &str, pool: usize, depth: usize) -> String {
        let units = format!(" + {}*r{pool}", 1 + self.rng.u32(0..4) / 3);
        let start = self.step("immediate", &format!("{from}{units}"), "", "");
        let end = self.block(&start, pool + 1, true, depth);
        self.step("immediate", &end, &units, "")
    }

    fn activity(&mut self, from: &str, holds: bool) -> String {
        let mean = self.mean();
        let to = self.step("timed", from, "", &format!(", {mean}"));
        if self.faults < 3 && self.rng.bool() {
            self.fault(holds);
        }
        to
    }

    fn fault(&mut self, holds: bool) {
        self.faults += 1;
        let [detection, compensation, recovery] = [(); 3].map(|()| self.mean());
        let lines = [
            format!("fault f{} on t{} {{", self.faults, self.nodes),
            format!(
                "detection {}, {detection}",
                ["concurrent", "preemptive"][self.rng.usize(0..2)]
            ),
            format!("error {}", f64::from(self.rng.u32(0..6)) / 10.0),
            format!(
                "handling {}",
                ["rollback", "rollforward"][self.rng.usize(0..2)]
            ),
            if self.rng.bool() {
                format!("compensation {compensation}")
            } else {
                String::new()
            },
            if holds && self.rng.bool() {
                format!("recovery isolation, {recovery} * 9, solid 0.3")
            } else {
                format!("recovery diagnosis, {recovery}")
            },
            "}".into(),
        ];
        self.lines.extend(lines);
    }
}
