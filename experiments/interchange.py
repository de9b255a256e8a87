"""Has Storm read our PRISM and PNPRO output, and compares its figures with ours and with closed forms."""

import math
import sys
import tempfile
from pathlib import Path

import stormpy
import stormpy.gspn

from measure import NETS, header, petribound, row
from storm import expected

# Storm's reader of PNPRO knows no guards or marking-dependent rates, so some nets go through PRISM alone.
# For the others, the last item is the reference's rate as a function of its input place.
CASES = [
    ("router", [], ("packets", 0.2, 10)),
    ("kanban", ["N=2"], ("cards1", 1.0, 1)),
    ("shop", ["N=4"], ("idle", 1.5, 1)),
    ("race", [], ("jobs", 1.0, 1)),
    ("secure-database", ["users=2"], ("requests", 0.05, 2)),
    ("duplex", [], None),
    ("hot-standby", [], None),
    ("file-server", ["policy=2"], None),
    ("erlang-queue", ["K=20"], None),
]

# What Storm misreads unless it is written with care: a model, the time or None for the long run, and its measure `m`.
TRAPS = {
    "two timed transitions with one effect": (
        """place up = 1, failed, down
        timed hardware: up -> failed, rate 1
        timed software: up -> failed, rate 3
        immediate notice: failed -> down
        timed repair: down -> up, rate 4
        measure m = P(#up == 1)""",
        None,
        0.5,
    ),
    "a deadlock": (
        """place up = 1, down
        timed fail: up -> down, rate 1
        measure m = P(#down == 1)""",
        "1",
        1 - math.exp(-1),
    ),
    "a deadlock in an automaton": (
        """place up = 1, failed, safe, unsafe
        timed fail: up -> failed, rate 1
        immediate caught: failed -> safe, weight 3
        immediate missed: failed -> unsafe, weight 1
        measure m = P(#safe == 1)""",
        None,
        0.75,
    ),
    "a negative base": (
        """place a = 2
        timed t: a -> a, rate 1
        measure m = E((-#a)^2 + (-3)^#a)""",
        None,
        13,
    ),
}


def through_pnpro(path: Path, place: str, rate: float, servers: int) -> float:
    """The mean number of busy servers is the sum of the chances that at least 1, 2, … are."""
    net = stormpy.gspn.load_gspn_file(str(path))
    jani, _ = stormpy.gspn.build_jani_model(net)
    queries = ";".join(f"LRAmin=? [{place} >= {busy}]" for busy in range(1, servers + 1))
    properties = stormpy.parse_properties(queries, jani)
    model = stormpy.build_model(jani, properties)
    chances = (stormpy.model_checking(model, query).get_value(model.initial_states[0]) for query in properties)
    return rate * float(sum(chances))


def main(folder: Path) -> int:
    header("Model", "Format", "Ours", "Storm's", "Agree to 1e-5")
    failures = 0
    for name, settings, busy in CASES:
        model = [NETS / f"{name}.pn", *(f"--set={setting}" for setting in settings)]
        steady = petribound("solve", *model, "--json").json
        ours = steady["throughput"][steady["reference"]]
        for path in [folder / "net.prism", *([folder / "net.PNPRO"] if busy else [])]:
            petribound("convert", *model, "-o", path)
            is_prism = busy is None or path.suffix == ".prism"
            theirs = through_pnpro(path, *busy) if busy and not is_prism else expected(str(path), steady["reference"])
            agrees = abs(theirs / ours - 1) < 1e-5
            failures += not agrees
            row(name, path.suffix, f"{ours:.9g}", f"{theirs:.9g}", agrees)
    header("Trap", "Right", "Storm's", "Agree to 1e-5")
    for name, (text, time, right) in TRAPS.items():
        (folder / "trap.pn").write_text(text)
        petribound("convert", folder / "trap.pn", "-o", folder / "net.prism")
        theirs = expected(str(folder / "net.prism"), "m", time)
        agrees = abs(theirs / right - 1) < 1e-5
        failures += not agrees
        row(name, f"{right:.9g}", f"{theirs:.9g}", agrees)
    return int(failures > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
