"""The general LP and the cost ILP, unreduced, by HiGHS: highs.py COMPOSED.pn [TARGET]

Prints the bound of the first timed transition; or with a target, the least cost.
"""

import re
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from nets import Net, parse

Column = tuple[str, str]
Row = tuple[dict[Column, float], float, float]


def balance_rows(net: Net) -> list[Row]:
    """The state equation over the columns `m` and `s`, and flow balance and routing over `x`."""
    changes: dict[str, dict[str, float]] = {place: {} for place in net.tokens}
    rivals: dict[object, str] = {}
    rows: list[Row] = []
    for name, t in net.transitions.items():
        for place in {*t.inputs, *t.outputs}:
            changes[place][name] = t.outputs.get(place, 0) - t.inputs.get(place, 0)
        first = rivals.setdefault((frozenset(t.inputs.items()), t.mean > 0), name)
        speed, other = (1 / each.mean if each.mean else each.weight for each in (t, net.transitions[first]))
        rows += [({("x", name): other, ("x", first): -speed}, 0, 0)] if first != name else []
    for place, change in changes.items():
        rows.append(({("x", name): k for name, k in change.items()}, 0, 0))
        state = {("m", place): 1.0, ("a", place): -1.0} | {("s", name): -k for name, k in change.items()}
        rows.append((state, net.tokens[place], net.tokens[place]))
    return rows


def little_rows(net: Net, cuts: dict[str, float]) -> list[Row]:
    """`cuts` has the throughput of each transition whose mean can be cut by the column `b`."""
    rows: list[Row] = []
    for name, t in ((name, t) for name, t in net.transitions.items() if t.mean):
        rows += [] if t.inputs else [({("x", name): t.mean}, 0, 1)]
        for place, weight in t.inputs.items():
            cut = {("b", name): weight * cuts[name]} if name in cuts else {}
            rows.append(({("m", place): 1, ("x", name): -weight * t.mean} | cut, 0, np.inf))
    return rows


def minimise(costs: dict[Column, float], rows: list[Row], upper: dict[Column, float]) -> dict[Column, float] | None:
    """Only the `a` columns with an upper limit can be bought, and in whole numbers."""
    index = {column: at for at, column in enumerate(dict.fromkeys([*costs, *(c for row in rows for c in row[0])]))}
    at_row, at_column, values = zip(
        *((r, index[c], k) for r, row in enumerate(rows) for c, k in row[0].items()), strict=True
    )
    matrix = coo_array((values, (at_row, at_column)), shape=(len(rows), len(index)), dtype=float)
    result = milp(
        [costs.get(column, 0) for column in index],
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        bounds=Bounds(0, [upper.get(column, 0 if column[0] == "a" else np.inf) for column in index]),
        integrality=[column[0] == "a" and column in upper for column in index],
        options={"mip_rel_gap": 0},
    )
    return dict(zip(index, result.x, strict=True)) if result.success else None


def main(text: str, target: float | None) -> float:
    net = parse(text)
    reference = ("x", next(name for name, t in net.transitions.items() if t.mean))
    best = minimise({reference: -1}, balance_rows(net) + little_rows(net, {}), {})
    if best is None or target is None:
        return best[reference] if best else float("inf")
    costs, upper = {}, {}
    cuts: dict[str, float] = {}
    for name, price, least in re.findall(r"^cost (\S+) = ([\d.]+)(?:, min (.*))?", text, re.MULTILINE):
        column = ("a" if name in net.tokens else "b", name)
        costs[column], upper[column] = float(price), net.transitions[name].mean - float(least) if least else np.inf
        cuts |= {name: best["x", name] * target / best[reference]} if least else {}
    design = minimise(costs, [*balance_rows(net), *little_rows(net, cuts), ({reference: 1}, target, target)], upper)
    return sum(price * design[column] for column, price in costs.items()) if design else float("inf")


if __name__ == "__main__":
    print(main(Path(sys.argv[1]).read_text(), float(sys.argv[2]) if len(sys.argv) > 2 else None))
