"""Sweeps beside solving their points one by one, a killed sweep resumed, and shards under GNU parallel."""

import shlex
import shutil
import tempfile
from pathlib import Path

from measure import BINARY, NETS, header, petribound, row, run

ROUTER = [NETS / "router.pn", "--vary", "re=0:1:0.01", "--exact"]
CASES: list[tuple[str, list[object], str]] = [
    ("router", [NETS / "router.pn"], "re=0:1:0.01"),
    ("shop", [NETS / "shop.pn", "--set", "N=14"], "failure=0.01:0.21:0.01"),
    ("shop", [NETS / "shop.pn", "--set", "N=14"], "repair_time=1:11:0.25"),
]


def reuse() -> None:
    header("Sweep", "Markings", "Points", "Seconds", "One by one", "Ratio", "Largest relative difference")
    for name, model, vary in CASES:
        sweep = petribound("sweep", *model, "--vary", vary, "--exact", "--json", repeats=2)
        seconds, difference, states = 0.0, 0.0, 0
        for point in sweep.json["points"]:
            [(parameter, value)] = point["parameters"].items()
            single = petribound("solve", *model, "--set", f"{parameter}={value}", "--json", repeats=2)
            exact = single.json["throughput"][single.json["reference"]]
            difference = max(difference, abs(point["exact"] - exact) / (exact or 1))
            seconds, states = seconds + single.seconds, max(states, single.json["states"])
        times = [f"{sweep.seconds:.3g}", f"{seconds:.3g}", f"{seconds / sweep.seconds:.1f}"]
        row(f"{name}, `{vary}`", f"{states:,}", len(sweep.json["points"]), *times, f"{difference:.1g}")


def files(folder: Path) -> None:
    header("Way", "Equals a single run")
    long = [*ROUTER, "--vary", "nS=1:8:1"]
    whole, saved = petribound("sweep", *long, "--csv"), folder / "saved.csv"
    petribound("sweep", *long, "-o", saved, timeout=whole.seconds / 2)
    rows = len(saved.read_text().splitlines()) - 1
    petribound("sweep", *long, "-o", saved, "--resume")
    row(f"killed after {rows} of 808 rows, and resumed", saved.read_text() == whole.stdout)
    if not shutil.which("parallel"):
        return row("shards", "install GNU parallel")
    job = shlex.join(map(str, [BINARY, "sweep", *long, "--threads", 1])) + f" --shard {{}}/5 -o {folder}/part-{{}}.csv"
    run(["parallel", job, ":::", *range(1, 6)])
    merged = petribound("merge", *folder.glob("part-*.csv"), "--csv")
    row("5 shards under GNU parallel, merged", merged.stdout == whole.stdout)


if __name__ == "__main__":
    reuse()
    with tempfile.TemporaryDirectory() as scratch:
        files(Path(scratch))
