"""Tries every file of a corpus against its SOURCES.tsv: formats.py FOLDER

The columns `file`, `places`, `transitions`, `arcs`, `features` and `published_result` are read. Several
nets in a file have their counts joined by `+`, and a file that must be refused has REFUSE in its features.
"""

import csv
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import header, petribound, row

Entry = dict[str, str]
Check = tuple[str, bool]


def nets_of(path: Path) -> list[list[str]]:
    """The options that choose each net that the counts are for."""
    if path.suffix != ".sharpe":
        return [["--net", str(number)] for number in range(1, path.read_bytes().count(b"<gspn ") + 1)] or [[]]
    return [["--net", name] for name in re.findall(r"^\s*(?:gspn|srn)\s+(\w+)", path.read_text(), re.MULTILINE)]


def counts(path: Path, entry: Entry) -> Iterator[Check]:
    may_refuse, refusals = "REFUSE" in entry["features"], []
    expected = zip(*(entry[key].split("+") for key in ("places", "transitions", "arcs")), strict=True)
    for options, sizes in zip(nets_of(path), expected, strict=False):
        result = petribound("check", path, *options, "--json")
        if result.status == 0:
            found = tuple(str(result.json[key]) for key in ("places", "transitions", "arcs"))
            yield "/".join(found), found == sizes
            result = petribound("solve", path, *options, "--max-states", 1000) if may_refuse else result
        elif not may_refuse and set(sizes) != {"0"}:
            yield result.stderr.splitlines()[0], False
        refusals += [result.stderr.splitlines()[0]] if result.status == 2 and may_refuse else []
    if may_refuse:
        yield (refusals or ["not refused"])[0], bool(refusals)


def near(label: str, found: float, printed: str, units: float = 0.51) -> Check:
    """Compares with a published value, to its last digit."""
    mantissa, _, exponent = printed.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return f"{label} {found:.10g}", abs(found - float(printed)) <= units * unit


def answers(path: Path, *queries: str) -> list[float]:
    """The values of a SHARPE file's own queries, and then of these."""
    body = re.sub(r"end\s*\Z", "", path.read_text())
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(body + "".join(f"\nexpr {query}" for query in queries) + "\nend\n")
        file.flush()
        return [result["value"] for result in petribound("sharpe", file.name, "--json").json["results"]]


def reliability_table(path: Path) -> Check:
    lines = [line.split() for line in path.with_suffix(".expected.txt").read_text().splitlines() if line.strip()]
    table = {float(time): printed for time, printed in lines}
    pairs = zip(answers(path), table.values(), strict=True)
    # The tables were made from a rounded probability of failure, so their last digit may be off by one.
    return f"{len(table)} reliabilities", all(near("", 1 - failed, printed, 1)[1] for failed, printed in pairs)


def published(path: Path) -> Iterator[Check]:
    """The published results of the files that are Markov chains, by the file's name."""
    if path.stem == "philosophers-4":
        steady = petribound("solve", path, "--json").json
        yield f"{steady['states']} states", steady["states"] == 34
        yield near("P(deadlock)", sum(end["probability"] for end in steady["classes"] if end["deadlock"]), "1.0000000")
        yield near("time to deadlock", steady["settling_time"], f"{550 / 101:.9f}")
    elif path.stem == "brake-central-unit":
        yield reliability_table(path)
        yield near("MTTF", answers(path, "mean(CU_duplex)/24/365")[-1], "21.3")
    elif path.stem == "brake-full-system":
        yield reliability_table(path)
        queries = [
            "1-value(17520; FS_cent)",
            "mean(FS_cent)/24/365",
            "1-value(17520; CU_triplex)",
            "mean(CU_triplex)/8760",
        ]
        found = answers(path, *queries)[-4:]
        yield from map(near, queries, found, ["0.8316", "5.23", "0.9951988", "20.8"])
    elif path.stem == "srn-node-1":
        yield near("availability", answers(path)[0], "0.99621419")
    elif path.stem == "node-1":
        steady = petribound("solve", path, "--json").json
        yield f"{steady['states']} states", steady["states"] == 8
        yield near("availability", next(iter(steady["measures"].values())), "0.99621419")


def main(folder: Path) -> int:
    header("File", "Found", "As listed")
    failures = 0
    with (folder / "SOURCES.tsv").open(encoding="utf-8") as table:
        for entry in csv.DictReader(table, delimiter="\t"):
            path = folder / entry["file"]
            checks = [*(counts(path, entry) if entry["places"] != "-" else []), *published(path)]
            failures += not all(passed for _, passed in checks)
            row(entry["file"], "; ".join(text for text, _ in checks), all(passed for _, passed in checks))
    print(f"\n{failures} files differ")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
