"""The simulator's speed, and how often its intervals cover the exact value: simulation.py [SEEDS]"""

import math
import sys
import tempfile
from pathlib import Path

from measure import NETS, header, petribound, row

# This turns off the simulation's own check against a small chain, which would hide its worst misses.
UNAIDED = ["--max-states", 1]

STIFF = ["--set", "failure=0.001", "--set", "repair_time=2000"]
CASES: list[tuple[str, list[object], float]] = [
    ("router", [NETS / "router.pn"], 0.01),
    ("router", [NETS / "router.pn"], 0.05),
    ("stiff shop", [NETS / "shop.pn", *STIFF], 0.02),
]

UNITS = """
param n = 1
module unit {
  place up = 1, down
  timed fail: up -> down, mean 9
  timed repair: down -> up, mean 1
}
use unit as unit[n]
measure working = E(#unit.up)
"""

QUEUE = """
place threads = 10, queue, busy
timed arrive: -> queue, rate 9
immediate admit: queue + threads -> busy
timed serve: busy -> threads, mean 1
journey wait from arrive to admit
"""

# Each of two users finds the other at the server half of the time, so a response takes one service or two.
CLOSED = """
place users = 2, queue
timed ask: users -> queue, mean 1
timed serve: queue -> users, mean 1, servers 1
journey response from ask to serve
"""

CRASHES = """
place users = 12, servers = 3, queue, busy
timed ask: users -> queue, mean 4
immediate admit: queue + servers -> busy
timed serve: busy -> users + servers, mean 1
fault crash on servers {
  lifetime mean 3e5
  recovery reconfiguration, mean 2e4
}
journey response from ask to serve
measure it = mean(response)
"""

# A model, a measure, its closed form, and the precision. The last solves (1 + t/2) exp(-t) = 0.01.
JOURNEYS = [
    ("M/M/10", QUEUE, "percentile(wait, 99)", 4.202797577, 0.1),
    ("M/M/10", QUEUE, "within(wait, 0.5)", 0.594393828, 0.05),
    ("two users", CLOSED, "percentile(response, 99)", 5.990244, 0.02),
]


def journey_coverage(seeds: int, folder: Path) -> None:
    header("Model", "Measure", "Precision", "Intervals that cover the closed form")
    for name, text, measure, exact, precision in JOURNEYS:
        model = folder / "journey.pn"
        model.write_text(f"{text}measure it = {measure}\n")
        covered = 0
        for seed in range(1, seeds + 1):
            run = petribound("simulate", model, "--json", *UNAIDED, "--seed", seed, "--precision", precision)
            found = run.json["measures"]["it"]
            covered += found["low"] <= exact <= found["high"]
        row(name, f"`{measure}`", precision, share_of(covered, seeds))


def share_of(covered: int, seeds: int) -> str:
    share = covered / seeds
    error = 1.96 * math.sqrt(share * (1 - share) / seeds)
    return f"{covered} of {seeds}: {share:.1%} ± {error:.1%}"


def coverage(seeds: int) -> None:
    header("Model", "Precision", "Intervals that cover the exact value", "Mean firings", "Mean seconds")
    for name, model, precision in CASES:
        steady = petribound("solve", *model, "--json").json
        reference, covered, firings, seconds = steady["reference"], 0, 0, 0.0
        for seed in range(1, seeds + 1):
            run = petribound("simulate", *model, "--json", *UNAIDED, "--seed", seed, "--precision", precision)
            found = run.json["throughput"][reference]
            covered += found["low"] <= steady["throughput"][reference] <= found["high"]
            firings, seconds = firings + run.json["firings"], seconds + run.seconds
        row(name, precision, share_of(covered, seeds), f"{firings / seeds:.2g}", f"{seconds / seeds:.2g}")


def rare_faults(seeds: int, folder: Path) -> None:
    header("Model", "Intervals that cover the exact mean response", "Mean firings")
    model = folder / "crashes.pn"
    model.write_text(CRASHES)
    exact = petribound("solve", model, "--json").json["measures"]["it"]
    covered, firings = 0, 0
    for seed in range(1, seeds + 1):
        run = petribound("simulate", model, "--json", *UNAIDED, "--seed", seed, "--precision", 0.02).json
        covered += run["measures"]["it"]["low"] <= exact <= run["measures"]["it"]["high"]
        firings += run["firings"]
    row("three servers", share_of(covered, seeds), f"{firings / seeds:.2g}")

    header("Model", "Mean response", "99th percentile", "Seconds")
    measures = "measure average = mean(response)\nmeasure tail = percentile(response, 99)\n"
    model.write_text((NETS / "web.pn").read_text().replace("measure timeouts", "// measure timeouts") + measures)
    run = petribound("simulate", model, "--json", "--precision", 0.02)
    found = [run.json["measures"][name] for name in ("average", "tail")]
    row("web", *(f"{it['mean']:.4g} ± {it['high'] - it['mean']:.2g}" for it in found), f"{run.seconds:.2g}")


def speed(folder: Path) -> None:
    header("Model", "Million firings a second on one core", "Seconds", "Seconds for `bound`")
    (folder / "units.pn").write_text(UNITS)
    cases: list[tuple[str, list[object]]] = [("router", [NETS / "router.pn", "--precision", 0.004])]
    cases += [(f"{n:,} replicas", [folder / "units.pn", "--set", f"n={n}"]) for n in (100, 300, 1000, 3000)]
    for name, arguments in cases:
        run = petribound("simulate", *arguments, "--json", "--threads", 1, repeats=3)
        bound = petribound("bound", *arguments, repeats=3)
        row(name, f"{run.json['firings'] / run.seconds / 1e6:.1f}", f"{run.seconds:.3g}", f"{bound.seconds:.2g}")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    coverage(count)
    with tempfile.TemporaryDirectory() as scratch:
        journey_coverage(count, Path(scratch))
        rare_faults(count, Path(scratch))
        speed(Path(scratch))
