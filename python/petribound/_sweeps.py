"""Sweeps over ranges of parameters."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping

from . import _core, results
from ._calls import extension, require_svg, reserve, save
from ._model import FilePath, Model, prepared
from ._options import Options, running
from ._record import Table
from ._types import DataFrame, Output, Unpack
from .errors import Error, _refusal, _warn

Varied = Mapping[str, str | Iterable[float]] | str | Iterable[str]


class Sweep(Table):
    """The points of a sweep. A notebook shows its plot."""

    points: list[results.SweepPoint]

    def _column_type(self, index: int, heading: str) -> type:
        if heading in ("bottleneck", "error", "warning", "sweep"):
            return str
        return {"point": int, "bottleneck_changes": bool}.get(heading, float)

    def to_pandas(self) -> DataFrame:
        """A row for each point, with the columns of the CSV. It needs pandas."""
        return super().to_pandas().drop(columns="sweep")

    def plot(self, column: str | None = None) -> results.Drawing:
        """Lines for one parameter, or a heat map for two. `column` picks one figure, by its heading in the CSV."""
        svg = _core.plot_sweep(self.to_csv().encode(), column)
        return results.Drawing({"json": json.dumps({"svg": svg}), "text": svg, "csv": None, "svg": svg})

    def _repr_svg_(self) -> str | None:
        try:
            return self.plot().svg
        except Error:
            # Three parameters have no plot, and the notebook then shows the table.
            return None


def _axes(vary: Varied) -> list[str | tuple[str, list[float]]]:
    if isinstance(vary, str):
        return [vary]
    if not isinstance(vary, Mapping):
        return list(vary)
    return [f"{name}={values}" if isinstance(values, str) else (name, list(values)) for name, values in vary.items()]


def _shard(shard: tuple[int, int] | str) -> tuple[int, int]:
    parts = shard.split("/") if isinstance(shard, str) else [str(part) for part in shard]
    if len(parts) != 2 or not all(part.strip().isdecimal() for part in parts):
        raise _refusal('`shard` must be two whole numbers, such as (2, 8) or "2/8"')
    return int(parts[0]), int(parts[1])


def _finish(
    answer: tuple[Output, list[str]], output: FilePath | None, plot: FilePath | None, plot_column: str | None
) -> Sweep:
    table = Sweep(answer[0])
    if output is not None:
        save(output, answer[0]["json"] if extension(output) == "json" else table.to_csv())
    _warn(answer[1])
    if plot is not None:
        save(plot, str(table.plot(plot_column)))
    return table


def sweep(
    model: Model | FilePath,
    vary: Varied,
    *,
    tight: bool = False,
    approximate: bool = False,
    exact: bool = False,
    simulate: bool = False,
    measures: bool = False,
    assign: bool = False,
    optimize: bool = False,
    target: float | None = None,
    shard: tuple[int, int] | str = (1, 1),
    output: FilePath | None = None,
    resume: bool = False,
    plot: FilePath | None = None,
    plot_column: str | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """The bound, and any figures that are asked for, at every combination of some values.

    A point that fails has its reason in `error`, and the sweep goes on.

    Args:
        vary: The values for each name, such as `{"re": [0, 0.1, 0.2]}`. In place of a list, "0:1:0.01" is a range with
            its step and "log:1e-6:1e-2:9" one with its count. The command's form "re=0:1:0.01" works too.
        tight: Add the tight bound.
        approximate: Add the approximate throughput.
        exact: Add the exact throughput.
        simulate: Add the simulated throughput.
        measures: Add the model's measures.
        assign: Add the resources that restore the bound.
        optimize: Add the price of the cheapest design that restores the bound.
        target: The throughput that those two size for.
        shard: `(k, n)` does every nth point from the kth. `merge` joins the files of the shards.
        output: A CSV file that gets each row as it is found, or a .json file that is written at the end.
        resume: Go on from the rows that `output` has.
        plot: An SVG file for the plot.
        plot_column: The one column to plot.
    """
    axes = _axes(vary)
    journal = None if extension(output) == "json" else output
    if not axes:
        raise _refusal("`vary` needs at least one name")
    if resume and journal is None:
        raise _refusal("`resume` needs a CSV file as `output`")
    if plot is not None and len(axes) > 2:
        raise _refusal(f"a plot shows one parameter or two, and the sweep has {len(axes)}")
    require_svg(plot)
    model = prepared(model, options)
    reserve(model._files, output, plot)
    flags = {
        "tight": tight,
        "approximate": approximate,
        "exact": exact,
        "simulate": simulate,
        "measures": measures,
        "assign": assign,
        "optimize": optimize,
        "resume": resume,
    }
    for name, flag in flags.items():
        if flag not in (True, False):
            raise TypeError(f"`{name}` is True or False")
    wanted = {"vary": axes, "target": target, "shard": _shard(shard), "journal": journal, **flags}
    with running(options) as limits:
        answer = _core.sweep(model._core, limits, wanted)
    return _finish(answer, output, plot, plot_column)


def merge(
    files: FilePath | Iterable[FilePath],
    *,
    partial: bool = False,
    output: FilePath | None = None,
    plot: FilePath | None = None,
    plot_column: str | None = None,
) -> Sweep:
    """Reads a saved sweep, or joins its shards. `partial` allows points to be missing. The rest is as for `sweep`."""
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    require_svg(plot)
    reserve(paths, output, plot)
    return _finish(_core.merge(paths, partial), output, plot, plot_column)
