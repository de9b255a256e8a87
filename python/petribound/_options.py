"""The keywords that all analyses share, and showing progress."""

import math
import numbers
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

from . import _core
from ._types import Values
from .errors import _refusal

_PROGRESS_DELAY = 0.3
"""Work that ends within so many seconds shows no progress, which would only flicker."""

_MOST_THREADS = 1024
_LARGEST_COUNT = 2**64 - 1


class Progress(NamedTuple):
    """How far a long analysis has come."""

    unit: str
    """What is being counted, such as "markings"."""
    done: int
    total: int | None
    best_cost: float | None
    """In a search, the cost of the best design so far that meets the goals."""

    def __str__(self) -> str:
        total = "" if self.total is None else f" of {self.total:,}"
        best = "" if self.best_cost is None else f", the best so far costs {self.best_cost:,.6g}"
        return f"{self.done:,}{total} {self.unit}{best}"


class Options(TypedDict, total=False):
    """The keywords that every analysis takes beside its own. Each is the command's flag of the same name."""

    set: Values | None
    """New values for parameters, the tokens of places or the means of timed transitions."""
    no_faults: bool
    """Leave the faults out."""
    reference: str | None
    """The transition whose throughput is of interest."""
    net: str | None
    """Which net to read, where the model is the path of a file that holds several."""
    threads: int | None
    """By default, one for each core."""
    max_states: float | None
    """Stop past this many markings."""
    max_memory: float | str | None
    """Stop past this many bytes, or a size such as "4G". The default is half of the machine's memory."""
    time_limit: float | None
    """Stop after this many seconds."""
    tolerance: float | None
    """The relative error allowed in exact figures. The default is 1e-9."""
    precision: float | None
    """The half-width of simulated 95% intervals, as a share of the estimate. The default is 0.01."""
    seed: int | None
    """Where a simulation's random numbers start. The default is 1."""
    max_firings: float | None
    """Stop a simulation past this many firings."""
    progress: bool | Callable[[Progress], object] | None
    """Whether to show progress, or a function that gets it. By default it shows in a terminal or a notebook."""


@dataclass
class Limits:
    """The options in the form that the compiled part reads."""

    threads: int | None
    max_states: int | None
    max_memory: int | None
    time_limit: float | None
    tolerance: float | None
    precision: float | None
    seed: int | None
    max_firings: int | None
    progress: Callable[[str, int, int | None, float | None], object] | None = None


def _number(options: Mapping[str, Any], name: str, is_valid: Callable[[float], bool], rule: str) -> Any:
    value = options.get(name)
    if value is None:
        return None
    if not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be a number, not {type(value).__name__}")
    if not is_valid(value):  # type: ignore[arg-type]
        raise _refusal(f"`{name}` is {value}, but it must be {rule}")
    return value


def _count(options: Mapping[str, Any], name: str, least: int = 0, most: int = _LARGEST_COUNT) -> int | None:
    rule = f"a whole number from {least} to {most:.4g}"
    count = _number(options, name, lambda value: least <= value <= most and value == int(value), rule)
    return None if count is None else int(count)


def pairs(values: Values | None) -> list[tuple[str, float]]:
    """Each name with its value. A pandas Series is neither true nor false, so its items are looked for first."""
    if values is not None and hasattr(values, "items"):
        return list(values.items())
    if values:
        raise TypeError(f"values go in a dictionary by their names, not in a {type(values).__name__}")
    return []


def checked(options: Options) -> Limits:
    """Refuses an unknown keyword, and a value out of its range."""
    for name in sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument '{name}'; a value of the model goes in set={{'{name}': ...}}")
    memory = options.get("max_memory")
    return Limits(
        threads=_count(options, "threads", 1, _MOST_THREADS),
        max_states=_count(options, "max_states"),
        max_memory=_core.parse_size(memory) if isinstance(memory, str) else _count(options, "max_memory", 1),
        time_limit=_number(options, "time_limit", lambda value: 0 < value <= math.inf, "positive"),
        tolerance=_number(options, "tolerance", lambda value: 0 < value < 1, "between 0 and 1"),
        precision=_number(options, "precision", lambda value: 0 < value < 1, "between 0 and 1"),
        seed=_count(options, "seed"),
        max_firings=_count(options, "max_firings"),
    )


@contextmanager
def running(options: Options) -> Iterator[Limits]:
    """The limits for one call. Its progress shows until the block ends."""
    limits = checked(options)
    wanted = options.get("progress")
    line = _ProgressLine()
    if wanted is None:
        wanted = line.is_in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if wanted:
        listener = wanted if callable(wanted) else line.show
        limits.progress = lambda unit, done, total, cost: listener(Progress(unit, done, total, cost))
    try:
        yield limits
    finally:
        line.clear()


class _ProgressLine:
    """One line that is written over, in a notebook's output or on standard error."""

    def __init__(self) -> None:
        # Only a notebook's shell has a kernel, and a notebook has imported IPython already.
        self._ipython: Any = sys.modules.get("IPython")
        self.is_in_notebook = self._ipython is not None and hasattr(self._ipython.get_ipython(), "kernel")
        self._start = time.monotonic()
        self._display: Any = None
        self._width = 0

    def show(self, progress: Progress) -> None:
        seconds = time.monotonic() - self._start
        if seconds < _PROGRESS_DELAY:
            return
        text = f"{seconds:.0f}s {progress}"
        if self._display is not None:
            self._display.update({"text/plain": text}, raw=True)
        elif self.is_in_notebook:
            self._display = self._ipython.display.display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._width = max(self._width, len(text))
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._display is not None:
            self._display.update({"text/plain": ""}, raw=True)
        elif self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
