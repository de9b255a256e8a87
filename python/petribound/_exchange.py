"""Pictures, other formats, and the Markov chain for other programs."""

from __future__ import annotations

import functools
from typing import Any, Literal, overload

from . import _core, results
from ._calls import ask, extension, reserve
from ._model import FilePath, Model, prepared
from ._options import Options, pairs, running
from ._record import Record, optional
from ._types import Entries, Unpack, csr_array
from .errors import _refusal, _warn


class Generator(Record):
    """The generator matrix of the Markov chain. `generator` lists its entries as [row, column, rate], from 0."""

    states: int
    generator: list[list[float]]

    def __init__(self, entries: Entries) -> None:
        self.states = entries["states"]
        self._entries = entries
        self._value_type = None
        self._wrapped = {}

    def _lists(self) -> tuple[memoryview[int], memoryview[int], memoryview[float]]:
        rows, columns, rates = self._entries["rows"], self._entries["columns"], self._entries["rates"]
        return memoryview(rows).cast("i"), memoryview(columns).cast("i"), memoryview(rates).cast("d")

    # A large chain is of use only as a matrix, so the list is made when it is first asked for.
    @functools.cached_property
    def _data(self) -> dict[str, Any]:  # type: ignore[override]
        return {"states": self.states, "generator": [list(entry) for entry in zip(*self._lists(), strict=True)]}

    def to_scipy(self) -> csr_array:
        """The matrix, whose rows add up to 0. It needs SciPy."""
        rows, columns, rates = map(optional("numpy").asarray, self._lists())
        return optional("scipy.sparse").csr_array((rates, (rows, columns)), shape=(self.states, self.states))

    def __repr__(self) -> str:
        return f"<The generator of {self.states:,} states, with {len(self._lists()[2]):,} entries>"


def draw(
    model: Model | FilePath, *, to: str | None = None, output: FilePath | None = None, **options: Unpack[Options]
) -> results.Drawing:
    """The net as a picture. `to` is "svg" or "dot": by default, the extension of the file `output`, or else "svg"."""
    to = (to or extension(output) or "svg").lower()
    if to not in ("svg", "dot", "gv"):
        raise _refusal(f"a drawing is `svg` or `dot`, not `{to}`; only the command writes PNG")
    return ask(results.Drawing, _core.draw, model, options, to != "svg", output=output)


def compose(model: Model | FilePath, *, output: FilePath | None = None, **options: Unpack[Options]) -> results.Composed:
    """The net with its modules and faults written out, as `.pn` text. `output` is a file for it."""
    return ask(results.Composed, _core.compose, model, options, output=output)


def convert(
    model: Model | FilePath, *, to: str | None = None, output: FilePath | None = None, **options: Unpack[Options]
) -> results.Converted:
    """The model in another format.

    `to` is "pn", "pnml", "pnpro" or "prism": by default, the extension of the file `output`, or else "pn".
    """
    return ask(
        results.Converted, _core.convert, model, options, (to or extension(output) or "pn").lower(), output=output
    )


@overload
def export(
    model: Model | FilePath, what: Literal["generator"], *, output: FilePath | None = ..., **options: Unpack[Options]
) -> Generator: ...
@overload
def export(
    model: Model | FilePath,
    what: Literal["probabilities"],
    *,
    output: FilePath | None = ...,
    **options: Unpack[Options],
) -> results.Probabilities: ...
@overload
def export(
    model: Model | FilePath,
    what: Literal["extended", "reduced"],
    *,
    output: FilePath | None = ...,
    **options: Unpack[Options],
) -> results.Graph: ...
@overload
def export(
    model: Model | FilePath, what: str, *, output: FilePath | None = ..., **options: Unpack[Options]
) -> Generator | results.Probabilities | results.Graph: ...
def export(
    model: Model | FilePath, what: str, *, output: FilePath | None = None, **options: Unpack[Options]
) -> Generator | results.Probabilities | results.Graph:
    """The Markov chain or the reachability graph, for other programs.

    Args:
        what: "generator" is the matrix, and "probabilities" each state's marking and long-run probability.
            "extended" is the reachability graph with its vanishing markings, and "reduced" without them.
        output: A file for it: Matrix Market, CSV or DOT.
    """
    if what in ("extended", "reduced"):
        return ask(results.Graph, _core.graph, model, options, what == "extended", output=output)
    if what == "probabilities":
        return ask(results.Probabilities, _core.probabilities, model, options, output=output)
    if what != "generator":
        raise _refusal(f"cannot export `{what}`: choose generator, probabilities, extended or reduced")
    model = prepared(model, options)
    reserve(model._files, output)
    with running(options) as limits:
        return Generator(_core.generator(model._core, limits, output))


def sharpe(file: FilePath, **options: Unpack[Options]) -> results.Answers:
    """Runs the queries of a SHARPE input file. `set` replaces values that the file binds."""
    for name in sorted(options.keys() & {"no_faults", "reference", "net"}):
        raise TypeError(f"unexpected keyword argument '{name}'")
    with running(options) as limits:
        answers = results.Answers(_core.sharpe(file, limits, pairs(options.get("set"))))
    _warn(answers.warnings)
    return answers
