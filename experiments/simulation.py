"""The simulator's speed, and how often its intervals cover the exact value: simulation.py [SEEDS]"""

import math
import sys
import tempfile
from pathlib import Path

from measure import NETS, header, petribound, row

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


def coverage(seeds: int) -> None:
    header("Model", "Precision", "Intervals that cover the exact value", "Mean firings", "Mean seconds")
    for name, model, precision in CASES:
        steady = petribound("solve", *model, "--json").json
        reference, covered, firings, seconds = steady["reference"], 0, 0, 0.0
        for seed in range(1, seeds + 1):
            run = petribound("simulate", *model, "--json", "--seed", seed, "--precision", precision)
            found = run.json["throughput"][reference]
            covered += found["low"] <= steady["throughput"][reference] <= found["high"]
            firings, seconds = firings + run.json["firings"], seconds + run.seconds
        share = covered / seeds
        error = 1.96 * math.sqrt(share * (1 - share) / seeds)
        counted = f"{covered} of {seeds}: {share:.1%} ± {error:.1%}"
        row(name, precision, counted, f"{firings / seeds:.2g}", f"{seconds / seeds:.2g}")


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
    coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
