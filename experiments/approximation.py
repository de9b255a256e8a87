"""The errors of `approximate` on seeded random process nets and on the secure database, and LINE beside it."""

import json
import random
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import NETS, header, petribound, row
from nets import small_pools

JOBS = [4, 10, 30, 100, 300, 1000]
MOST_STATES = 20_000
PRECISION = 0.005
MOST_FIRINGS = 10_000_000

# A simulation that is less sure than this is no truth to measure against.
WIDEST = 0.03

DATABASE = NETS / "secure-database.pn"
SIZES = dict(users=100, requesters=60, issuers=5, policies=40, coordinators=30, applications=12, databases=4)
WITH_FAULTS: list[dict[str, int]] = [
    {},
    {"applications": 19, "databases": 10, "failover.recover": 600},
    {"applications": 30, "databases": 16, "issuers": 4, "failover.recover": 600},
    {"users": 30, "databases": 6, "failover.recover": 100},
]
WITHOUT_FAULTS: list[dict[str, int]] = [
    {},
    {"users": 30},
    {"users": 60},
    {"databases": 8},
    {"databases": 6, "issuers": 4, "policies": 20},
]


class Process:
    """A random process net: steps, choices, loops, limited servers, and faults of every built-in kind.

    Pools are taken in ascending order, so no net can deadlock, and any of them may be used at several depths. Each is
    about as large as its load, where queueing matters most.
    """

    def __init__(self, seed: int, jobs: int) -> None:
        self.random = random.Random(seed)
        self.lines: list[str] = []
        self.nodes = 0
        self.faults = 0
        self.holding = [0.0] * self.random.randint(2, 4)
        self.demand = 0.0
        self.servers: list[tuple[str, float]] = []
        start = self.place()
        end = self.block(self.borrow(start, [], 1, 3), [], 1, 2)
        think = self.demand * self.random.uniform(0.2, 2)
        flow = jobs / (think + self.demand)
        for pool, time in enumerate(self.holding):
            if time:
                self.lines.append(f"place r{pool} = {self.size(flow * time)}")
        for name, time in self.servers:
            self.lines.append(f"param {name} = {self.size(flow * time)}")
        self.lines += [
            f"place idle = {jobs}, crew = {1 + jobs // 100}",
            f"param rarity = {min(1, 10 / jobs)}",
            f"timed start: idle -> {start}, mean {think}",
            f"immediate finish: {end} -> idle",
            "reference start",
            "journey response from start to finish",
        ]

    def size(self, load: float) -> int:
        return max(1, round(load * self.random.uniform(0.7, 1.6)))

    def name(self, prefix: str) -> str:
        self.nodes += 1
        return f"{prefix}{self.nodes}"

    def place(self) -> str:
        name = self.name("p")
        self.lines.append(f"place {name}")
        return name

    def move(self, source: str, also: str = "", weight: float = 1, to: str | None = None) -> str:
        to = to or self.place()
        self.lines.append(f"immediate {self.name('t')}: {source} -> {to}{also}, weight {weight}")
        return to

    def borrow(self, source: str, held: list[int], visits: float, depth: int) -> str:
        free = range(held[-1] + 1 if held else 0, len(self.holding))
        if not free:
            return self.activity(source, held, visits)
        pool = self.random.choice(free[:2])
        inside = self.move(f"{self.move(source)} + r{pool}")
        return self.move(self.block(inside, [*held, pool], visits, depth), f" + r{pool}")

    def block(self, source: str, held: list[int], visits: float, depth: int) -> str:
        kinds = ["activity", "sequence", "sequence", "choice", "loop", "borrow", "borrow"]
        kind = self.random.choice(kinds) if depth else "activity"
        chance = self.random.randint(1, 9) / 10
        if kind == "sequence":
            return self.block(self.block(source, held, visits, depth - 1), held, visits, depth - 1)
        if kind == "choice":
            left = self.block(self.move(source, weight=chance), held, visits * chance, depth - 1)
            right = self.block(self.move(source, weight=1 - chance), held, visits * (1 - chance), depth - 1)
            return self.move(right, to=self.move(left))
        if kind == "loop":
            start = self.move(source)
            end = self.block(start, held, visits / (1 - chance / 2), depth - 1)
            self.move(end, weight=chance / 2, to=start)
            return self.move(end, weight=1 - chance / 2)
        if kind == "borrow":
            return self.borrow(self.activity(source, held, visits), held, visits, depth - 1)
        return self.activity(source, held, visits)

    def activity(self, source: str, held: list[int], visits: float) -> str:
        name, to, mean = self.name("t"), self.place(), self.random.randint(2, 40) / 10
        line = f"timed {name}: {self.move(source)} -> {to}, mean {mean}"
        draw = self.random.random()
        if draw < 0.15:
            self.servers.append((f"{name}_servers", visits * mean))
            line += f", servers {name}_servers"
        elif draw < 0.5 and held and self.faults < 2:
            self.lines.append(self.fault(name, mean, held[-1]))
            mean *= 1.5
        self.lines.append(line)
        self.demand += visits * mean
        for pool in held:
            self.holding[pool] += visits * mean
        return to

    def fault(self, activity: str, mean: float, pool: int) -> str:
        self.faults += 1
        check = mean * self.random.uniform(0.2, 1.2)
        detection = self.random.choice(
            [
                f"detection concurrent, mean {check}",
                f"detection concurrent, mean {check}",
                f"detection preemptive, mean {check}",
                f"technique use retry, attempts = 2, test_mean = {check}",
                f"technique use recovery_blocks, alternate_mean = {mean}, test_mean = {check}",
                f"technique use n_version, versions = 3, vote_mean = {check}",
            ]
        )
        repair = f"recovery isolation, mean {mean * self.random.choice([2, 10, 50])}, solid 0.2 * rarity"
        restart = f"recovery reinitialisation, mean {mean * self.random.uniform(1, 5)}"
        recovery = self.random.choice([restart, repair, f"{repair}\nmaintenance use crew"])
        error = self.random.uniform(0.02, 0.2)
        return f"fault {self.name('f')} on {activity} {{\n{detection}\nerror {error}\nhandling rollback\n{recovery}\n}}"


@dataclass
class Trial:
    seed: int
    jobs: int
    is_exact: bool
    error: float
    response_error: float


def truth(path: Path, jobs: int) -> tuple[bool, float, float] | None:
    """Whether it is exact, the throughput and the mean response."""
    if jobs <= 10:
        exact = petribound("solve", path, "--max-states", MOST_STATES, "--threads", 1, "--json")
        if exact.status == 0:
            return True, exact.json["throughput"]["start"], exact.json["journeys"]["response"]["mean"]
    limits = ["--precision", PRECISION, "--max-firings", MOST_FIRINGS, "--threads", 1]
    result = petribound("simulate", path, *limits, "--json")
    if not result.stdout:
        return None
    estimates = json.loads(result.stdout)  # A run that misses its precision still prints them.
    flow = estimates["throughput"]["start"]
    if flow["high"] - flow["mean"] > WIDEST * flow["mean"]:
        return None
    if flow["low"] > (1 + WIDEST) * petribound("bound", path, "--json").json["bound"]:
        return None  # The run ended before a slow queue for repairs had built up.
    return False, flow["mean"], (jobs - estimates["tokens"]["idle"]["mean"]) / flow["mean"]


def summary(name: str, trials: list[Trial]) -> None:
    def spread(errors: list[float]) -> list[str]:
        errors = sorted(map(abs, errors))
        return [f"{error:.2%}" for error in (statistics.median(errors), errors[int(0.95 * len(errors))], errors[-1])]

    if trials:
        counts = [len(trials), sum(trial.is_exact for trial in trials)]
        row(name, *counts, *spread([t.error for t in trials]), *spread([t.response_error for t in trials]))


def balanced(seed: int) -> tuple[int, str]:
    jobs = JOBS[seed % len(JOBS)]
    return jobs, "\n".join(Process(seed, jobs).lines)


def random_nets(family: Callable[[int], tuple[int, str]], seeds: range, folder: Path) -> None:
    """`family` gives the number of jobs and the text of the net with each seed."""
    trials, refused, unknown = [], 0, 0
    for seed in seeds:
        jobs, text = family(seed)
        path = folder / f"process-{seed}.pn"
        path.write_text(text)
        result = petribound("approximate", path, "--json")
        if result.status != 0:
            print(f"seed {seed}: {result.stderr.splitlines()[0]}")
            refused += 1
        elif known := truth(path, jobs):
            is_exact, flow, response = known
            errors = result.json["approximate"] / flow - 1, result.json["journeys"]["response"] / response - 1
            trials.append(Trial(seed, jobs, is_exact, *errors))
        else:
            unknown += 1
    header("Jobs", "Nets", "Exact", "Throughput: median", "95%", "Worst", "Response: median", "95%", "Worst")
    for jobs in JOBS:
        summary(f"{jobs:,}", [trial for trial in trials if trial.jobs == jobs])
    summary("All", trials)
    worst = max(trials, key=lambda trial: abs(trial.error))
    print(f"\nThe worst is seed {worst.seed}, at {worst.error:+.2%}. Refused: {refused}. No truth found: {unknown}.")


def settings(design: dict[str, int]) -> list[str]:
    return [word for name, value in design.items() for word in ("--set", f"{name}={value}")]


def simulated(*model: object) -> tuple[float, str]:
    flow = petribound("simulate", *model, "--precision", PRECISION, "--json").json["throughput"]["request"]
    return flow["mean"], f"{flow['mean']:.4g} ± {flow['high'] - flow['mean']:.1g}"


def describe(design: dict[str, int]) -> str:
    return ", ".join(f"`{name}={value}`" for name, value in design.items()) or "As written"


def with_faults() -> None:
    header("Secure database", "Simulated", "Error", "Seconds")
    for design in WITH_FAULTS:
        model = [DATABASE, *settings(design)]
        flow, shown = simulated(*model)
        result = petribound("approximate", *model, "--json", repeats=3)
        row(describe(design), shown, f"{result.json['approximate'] / flow - 1:+.1%}", f"{result.seconds:.3g}")


def beside_line() -> None:
    import layered  # Only this needs LINE, and other experiments borrow the random nets.

    header("Without faults", "Simulated", "Error", "Seconds", "LINE, error", "LINE, seconds")
    for design in WITHOUT_FAULTS:
        model = [DATABASE, "--no-faults", *settings(SIZES | design)]
        flow, shown = simulated(*model)
        result = petribound("approximate", *model, "--json", repeats=3)
        ours = f"{result.json['approximate'] / flow - 1:+.1%}", f"{result.seconds:.3g}"
        theirs, seconds = layered.solve(SIZES | design)
        row(describe(design), shown, *ours, f"{theirs / flow - 1:+.1%}", f"{seconds:.3g}")


if __name__ == "__main__":
    with_faults()
    beside_line()
    with tempfile.TemporaryDirectory() as scratch:
        count = int(sys.argv[1]) if sys.argv[1:] else 180
        random_nets(balanced, range(count), Path(scratch))
        random_nets(lambda seed: (30, small_pools(seed)), range(count // len(JOBS)), Path(scratch))
