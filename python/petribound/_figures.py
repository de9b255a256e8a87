"""The analyses that give figures of a model as it stands."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, overload

from . import _core, results
from ._calls import ask
from ._model import FilePath, Model
from ._options import Options
from ._types import Unpack
from .errors import NoConvergenceError, _refusal

Times = float | Iterable[float]


def _times(at: Times | None) -> list[float]:
    if at is None:
        return []
    return list(at) if isinstance(at, Iterable) else [at]


def check(model: Model | FilePath, *, reach: str | None = None, **options: Unpack[Options]) -> results.Check:
    """The net's classes, its bounds, and whether it can deadlock.

    `reach` is a condition such as "#up == 0" or "deadlock". The result then has a shortest way to it.
    """
    return ask(results.Check, _core.check, model, options, reach)


@overload
def semiflows(
    model: Model | FilePath,
    *,
    transitions: bool = ...,
    count: Literal[False] = ...,
    basis: bool = ...,
    **options: Unpack[Options],
) -> results.Semiflows: ...
@overload
def semiflows(
    model: Model | FilePath, *, transitions: bool = ..., count: bool, basis: bool = ..., **options: Unpack[Options]
) -> results.SemiflowCount: ...
def semiflows(
    model: Model | FilePath,
    *,
    transitions: bool = False,
    count: bool = False,
    basis: bool = False,
    **options: Unpack[Options],
) -> results.SemiflowCount:
    """The minimal P-semiflows: the weighted sums of places whose tokens never change.

    `transitions` asks for T-semiflows, `basis` for a basis of the signed flows, and `count` only for their number.
    """
    kind = results.SemiflowCount if count else results.Semiflows
    return ask(kind, _core.semiflows, model, options, transitions, count, basis)


def visits(model: Model | FilePath, **options: Unpack[Options]) -> results.Visits:
    """How often each transition fires, and how long it works, for one firing of the reference transition."""
    return ask(results.Visits, _core.visits, model, options)


def bound(model: Model | FilePath, *, tight: bool = False, **options: Unpack[Options]) -> results.Bound:
    """An upper bound on the throughput, and its bottleneck. It needs no state space.

    `tight` gives a closer bound, in a second or two.
    """
    return ask(results.Bound, _core.bound, model, options, tight)


def approximate(model: Model | FilePath, **options: Unpack[Options]) -> results.Approximation:
    """The approximate steady state of jobs that share pools. It needs no state space, and has no guarantee."""
    return ask(results.Approximation, _core.approximate, model, options)


def solve(model: Model | FilePath, *, certify: bool = False, **options: Unpack[Options]) -> results.SteadyState:
    """The exact steady state: throughputs, mean tokens and measures. `certify` adds guaranteed intervals."""
    return ask(results.SteadyState, _core.solve, model, options, certify)


def transient(
    model: Model | FilePath,
    *,
    at: Times | None = None,
    until: str | None = None,
    instants: bool = False,
    **options: Unpack[Options],
) -> results.Transient:
    """The exact measures at the times `at`.

    `until` is the condition that counts as failure, such as "#up == 0" or "deadlock". It adds the reliability and the
    mean time to failure. With `instants` it is also tested in markings that last no time.
    """
    times = _times(at)
    if not times and until is None:
        raise _refusal("`transient` needs `at`, `until` or both")
    return ask(results.Transient, _core.transient, model, options, times, until, instants)


@overload
def simulate(model: Model | FilePath, **options: Unpack[Options]) -> results.Simulation: ...
@overload
def simulate(
    model: Model | FilePath,
    *,
    at: Times | None = ...,
    until: str | None = ...,
    instants: bool = ...,
    **options: Unpack[Options],
) -> results.SimulatedTransient: ...
def simulate(
    model: Model | FilePath,
    *,
    at: Times | None = None,
    until: str | None = None,
    instants: bool = False,
    **options: Unpack[Options],
) -> results.Simulated:
    """Estimates with 95% confidence intervals: of the steady state or, with `at` or `until`, as for `transient`.

    If they do not reach the precision, it raises `NoConvergenceError`, whose `result` has them.
    """
    times = _times(at)
    kind = results.SimulatedTransient if times or until is not None else results.Simulation
    simulation: results.Simulated = ask(kind, _core.simulate, model, options, times, until, instants)
    if simulation.reason is not None:
        way_out = "raise max_firings= or time_limit=, or loosen precision=; `solve` and `transient` suit rare events"
        error = NoConvergenceError(f"{simulation.reason}\nhelp: {way_out}")
        error.message = simulation.reason
        error.help = way_out
        error.result = simulation
        raise error
    return simulation


def compare(model: Model | FilePath, **options: Unpack[Options]) -> results.Comparison:
    """The bounds and the approximation beside the true throughput, with utilisations and the response time."""
    return ask(results.Comparison, _core.compare, model, options)


def sensitivity(
    model: Model | FilePath, *, measure: str | None = None, **options: Unpack[Options]
) -> results.Sensitivity:
    """The model's numbers, ranked by how far 1% of each moves the throughput, or the `measure`."""
    return ask(results.Sensitivity, _core.sensitivity, model, options, measure)
