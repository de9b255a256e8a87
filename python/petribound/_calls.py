"""What every analysis does around its call to the compiled part."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from . import _core
from ._model import FilePath, Model, prepared
from ._options import Options, running
from ._record import Result
from .errors import _refusal, _warn

R = TypeVar("R", bound=Result)


def ask(
    kind: type[R],
    function: Callable[..., Any],
    model: Model | FilePath,
    options: Options,
    *arguments: object,
    output: FilePath | None = None,
) -> R:
    """Runs an analysis with the shared options, passes its warnings on, and writes its text to `output`."""
    model = prepared(model, options)
    reserve(model._files, output)
    with running(options) as limits:
        result = kind(function(model._core, limits, *arguments))
    _warn(result.get("warnings", []))
    save(output, str(result))
    return result


def reserve(inputs: Iterable[FilePath], *outputs: FilePath | None) -> None:
    """Fails now, and not after the work, if an output cannot be written or would overwrite an input."""
    taken = list(inputs)
    for path in outputs:
        if path is not None:
            _core.writable(path, taken)
            taken.append(path)


def extension(path: FilePath | None) -> str:
    """In lower case and without its dot, or empty."""
    return "" if path is None else Path(path).suffix[1:].lower()


def require_svg(plot: FilePath | None) -> None:
    if plot is not None and extension(plot) != "svg":
        raise _refusal("a plot's name must end in .svg; only the command writes PNG")


def save(path: FilePath | None, text: str) -> None:
    """Writes a file that was reserved, if there is one."""
    if path is not None:
        _core.save(path, text)
