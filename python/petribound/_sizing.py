"""The analyses that say what to buy."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from typing import Any, Literal, overload

from . import _core, results
from ._calls import ask, require_svg, reserve, save
from ._model import FilePath, Model, prepared
from ._options import Options, running
from ._record import Result
from ._types import Unpack
from .errors import Error, Interrupted, _refusal, _warn


class Analysis(Result):
    """What the faults cost, whether the goals hold, and what to buy. A notebook shows its report."""

    reference: str
    faults: list[str]
    baseline: results.Performance
    faulty: results.Performance
    degradation: float | None
    exact_degradation: float | None
    simulated_degradation: results.Estimate | None
    assignment: results.Design | None
    optimum: results.Design | None
    recommended: results.Design | None
    partial: results.Designs | None
    for_capacity: results.Design | None
    sensitivity: results.Ranking | None
    reasons: Mapping[str, str]
    warnings: list[str]

    def __init__(self, model: Model, target: float | None, options: Options) -> None:
        with running(options) as limits:
            output, kept = _core.analyze(model._core, limits, target)
        super().__init__(output)
        self._model = model
        self._target = target
        self._options = options
        self._kept: _core.Analysis | None = kept
        self._page: str | None = None

    def to_html(self) -> str:
        """The report, as one page that needs no network. The first call runs a sweep over each error probability."""
        if self._page is None:
            with running(self._options) as limits:
                self._page = _core.report(self._model._core, limits, self._target, self._kept, self._model._name)
        return self._page

    def _repr_html_(self) -> str | None:
        try:
            page = html.escape(self.to_html())
        except Error as error:
            _warn([f"there is no report: {error.message}"])
            return None
        # A frame keeps the report's style apart from the notebook's.
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 45rem; border: 0"></iframe>'

    def __getstate__(self) -> dict[str, Any]:
        # A copy in another process analyses again if it is asked for its report.
        return {**self.__dict__, "_kept": None, "_options": {**self._options, "progress": None}}


def analyze(
    model: Model | FilePath, *, target: float | None = None, report: FilePath | None = None, **options: Unpack[Options]
) -> Analysis:
    """What the faults cost, whether the model's goals hold, and what to buy.

    `target` is the throughput to reach. Without it and without goals, that is the throughput without the faults.
    `report` is a file for the HTML report.
    """
    model = prepared(model, options)
    reserve(model._files, report)
    analysis = Analysis(model, target, options)
    _warn(analysis.warnings)
    if report is not None:
        save(report, analysis.to_html())
    return analysis


def assign(model: Model | FilePath, *, target: float | None = None, **options: Unpack[Options]) -> results.Sized:
    """The fewest resources that raise the bound to `target`, or else to the bound without the faults."""
    return ask(results.Sized, _core.assign, model, options, target)


@overload
def optimize(
    model: Model | FilePath,
    *,
    target: float | None = ...,
    goal: str | Iterable[str] = ...,
    minimize: str | None = ...,
    maximize: str | None = ...,
    budget: float | None = ...,
    exact: bool = ...,
    frontier: Literal[False] = ...,
    **options: Unpack[Options],
) -> results.Sized: ...
@overload
def optimize(
    model: Model | FilePath,
    *,
    target: float | None = ...,
    goal: str | Iterable[str] = ...,
    minimize: str | None = ...,
    maximize: str | None = ...,
    budget: float | None = ...,
    exact: bool = ...,
    frontier: Literal[True],
    plot: FilePath | None = ...,
    **options: Unpack[Options],
) -> results.Frontier: ...
@overload
def optimize(
    model: Model | FilePath,
    *,
    target: float | None = ...,
    goal: str | Iterable[str] = ...,
    minimize: str | None = ...,
    maximize: str | None = ...,
    budget: float | None = ...,
    exact: bool = ...,
    frontier: bool = ...,
    plot: FilePath | None = ...,
    **options: Unpack[Options],
) -> results.Sized | results.Frontier: ...
def optimize(
    model: Model | FilePath,
    *,
    target: float | None = None,
    goal: str | Iterable[str] = (),
    minimize: str | None = None,
    maximize: str | None = None,
    budget: float | None = None,
    exact: bool = False,
    frontier: bool = False,
    plot: FilePath | None = None,
    **options: Unpack[Options],
) -> results.Sized | results.Frontier:
    """The cheapest design that meets the goals or reaches a throughput, or the best one for a budget.

    Ctrl-C raises `Interrupted`, whose `result` is the best design so far.

    Args:
        target: The throughput to reach. Without it and without goals, that is the throughput without the faults.
        goal: What a design must meet beside the model's goals, such as "unavail <= 1e-5", or a list of such texts.
        minimize: A measure to make as low as the budget allows.
        maximize: A measure to make as high as the budget allows.
        budget: The most to spend. Without a measure, it buys throughput.
        exact: Size for the true throughput, and not for its bound. A goal or a measure implies it.
        frontier: Give the best design for each of several prices.
        plot: An SVG file for the frontier.
    """
    if minimize is not None and maximize is not None:
        raise _refusal("give `minimize` or `maximize`, not both")
    if plot is not None and not frontier:
        raise _refusal("only a frontier has a plot, so add frontier=True")
    require_svg(plot)
    model = prepared(model, options)
    reserve(model._files, plot)
    wanted = {
        "target": target,
        "goals": [goal] if isinstance(goal, str) else list(goal),
        "minimize": minimize,
        "maximize": maximize,
        "budget": budget,
        "exact": exact,
        "frontier": frontier,
    }
    kind = results.Frontier if frontier else results.Sized
    try:
        with running(options) as limits:
            result = kind(_core.optimize(model._core, limits, wanted))
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "partial"):
            raise
        best = kind(interrupt.partial)
        interrupted = Interrupted(f"the best so far is in this exception's `result`:\n{best!r}")
        interrupted.result = best
        raise interrupted from None
    _warn(result.warnings)
    save(plot, result._svg or "")
    return result
