"""The structural analyses beside HiGHS and 4ti2, whole process: structure.py [FOLDER]

FOLDER holds contest.tar.xz, with nets of the Model Checking Contest, and contest-counts.tsv.
"""

import csv
import random
import shutil
import statistics
import sys
import tarfile
import tempfile
from pathlib import Path

import nets
from measure import Run, fastest, header, petribound, row, script

SECONDS = 20


def save(net: nets.Net, folder: Path) -> tuple[Path, Path]:
    """The model for us, and its composed net for HiGHS."""
    (folder / "net.pn").write_text(net.text())
    petribound("compose", folder / "net.pn", "-o", folder / "composed.pn")
    return folder / "net.pn", folder / "composed.pn"


def compare(ours: Run, key: str, theirs: Run) -> list[str]:
    if ours.status != 0 or theirs.status != 0:
        return [f"{each.seconds:.3g}" if each.status == 0 else "failed" for each in (ours, theirs)] + ["", ""]
    value, other = ours.json[key], float(theirs.stdout)
    agree = value is None and other == float("inf") or value is not None and abs(value - other) <= 1e-6 * other + 1e-9
    return [f"{ours.seconds:.3g}", f"{theirs.seconds:.3g}", f"{theirs.seconds / ours.seconds:.1f}", str(agree)]


def bounds(folder: Path) -> None:
    header("Net", "MB", "Seconds", "HiGHS s", "Ratio", "Agree")
    cases = [(f"process, {size:,} places", nets.process(size)) for size in (1000, 10_000, 100_000)]
    cases += [(f"marked graph, {3 * size:,} places", nets.marked_graph(size)) for size in (1000, 10_000, 33_000)]
    for name, net in cases:
        model, composed = save(net, folder)
        ours = petribound("bound", model, "--json", repeats=3)
        row(name, ours.megabytes, *compare(ours, "bound", script("highs.py", composed, timeout=2 * SECONDS)))
    net, rng = nets.process(600), random.Random(1)
    net.statements += [f"cost p{pool} = {rng.randint(100, 900)}" for pool in range(1, 26)]
    net.statements += [f"cost f{i}.recover = {rng.randint(1, 20) / 10}, min 200" for i in range(40)]
    net.statements += [f"cost f{i}.detect = {rng.randint(100, 900)}, min 0.05" for i in range(40)]
    model, composed = save(net, folder)
    ours = petribound("optimize", model, "--json", repeats=3)
    theirs = script("highs.py", composed, ours.json["target"])
    row("optimize, 40 techniques and 25 pools", ours.megabytes, *compare(ours, "cost", theirs))


def by_4ti2(net: nets.Net, folder: Path) -> str:
    if not shutil.which("4ti2-rays"):
        return "install 4ti2"
    lines = [[t.outputs.get(p, 0) - t.inputs.get(p, 0) for p in net.tokens] for t in net.transitions.values()]
    matrix = [[len(lines), len(net.tokens)], *lines]
    (folder / "net.mat").write_text("".join(" ".join(map(str, line)) + "\n" for line in matrix))
    return f"{fastest(['4ti2-rays', '-q', '-p', '64', folder / 'net'], 3).seconds:.3g}"


def semiflows(folder: Path) -> None:
    header("Net", "Semiflows", "Seconds", "MB", "4ti2 s")
    for name, net, options in [
        ("10,000 philosophers, P", nets.philosophers(10_000), []),
        ("10,000 philosophers, T", nets.philosophers(10_000), ["--transitions"]),
        ("18 diamonds, P", nets.diamonds(18), []),
    ]:
        ours = petribound("semiflows", save(net, folder)[0], *options, repeats=3)
        peer = by_4ti2(net, folder) if len(net.tokens) < 1000 else "too large for its dense input"
        row(name, ours.stdout.split("\n", 1)[0].split()[-1], f"{ours.seconds:.3g}", ours.megabytes, peer)


def contest(source: Path, folder: Path) -> None:
    with tarfile.open(source / "contest.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    header("Net", "P-semiflows", "s", "T-semiflows", "s", "check s", "Deadlock", "bound s", "HiGHS s", "Ratio", "Agree")
    known, unknown, ratios = [], [], []
    for entry in csv.DictReader((source / "contest-counts.tsv").read_text().splitlines(), delimiter="\t"):
        path, cells = folder / f"{entry['net']}.pnml", []
        for key, options in [("p_semiflows", []), ("t_semiflows", ["--transitions"])]:
            ours = petribound("semiflows", path, "--count", "--time-limit=2", *options)
            count = ours.stdout.strip() or "-"
            known += [(count == entry[key], ours.seconds)] if entry[key] != "-" else []
            unknown += [ours.status == 0] if entry[key] == "-" else []
            cells += [count if entry[key] in ("-", count) else f"{count}, NOT {entry[key]}", f"{ours.seconds:.2f}"]
        check = petribound("check", path, "--json", timeout=SECONDS)
        model, composed = save(nets.with_means(path), folder)
        bound = compare(
            petribound("bound", model, "--json", timeout=SECONDS),
            "bound",
            script("highs.py", composed, timeout=SECONDS),
        )
        ratios += [float(bound[2])] if bound[2] else []
        row(
            entry["net"],
            *cells,
            f"{check.seconds:.1f}",
            check.json["deadlock"] if check.status == 0 else "failed",
            *bound,
        )
    right, slowest = sum(right for right, _ in known), max(seconds for _, seconds in known)
    print(f"\n{right} of {len(known)} counts are right; the slowest took {slowest:.2f} s.")
    print(f"{sum(unknown)} of the {len(unknown)} unknown counts were found within 2 s.")
    spread = f"{min(ratios)} to {max(ratios)} times as fast as HiGHS; median {statistics.median(ratios)}"
    print(f"On {len(ratios)} nets, `bound` is {spread}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        bounds(Path(scratch))
        semiflows(Path(scratch))
        if len(sys.argv) > 1:
            contest(Path(sys.argv[1]), Path(scratch))
