"""An exception for each kind of error, and the class of the warnings."""

import os
import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any, NamedTuple


class Location(NamedTuple):
    """A place in a model's file. Lines and columns count from 1."""

    file: str
    line: int
    column: int


class Error(Exception):
    """Any error of petribound."""

    message: str = ""
    """The cause, in one sentence."""
    help: str | None = None
    """The way out, if one is known."""
    location: Location | None = None
    """Where the cause lies, if it lies in a file."""


class InputError(Error, ValueError):
    """The call or the model is at fault. The command exits with 2."""


class FileError(InputError, OSError):
    """A file could not be read or written. It has `filename` and, if the system refused, `errno` and `strerror`."""

    # `OSError` would show only those three, and would not pickle them.
    def __str__(self) -> str:
        return Exception.__str__(self)

    def __reduce__(self) -> tuple[Any, ...]:
        causes = {name: getattr(self, name) for name in ("errno", "strerror", "filename")}
        return type(self), self.args, {**vars(self), **causes}


class ParseError(InputError):
    """The text does not follow its format."""


class ModelError(InputError):
    """The model is wrong: it has an unknown name, a negative rate or the like."""


class MissingValueError(InputError):
    """The model lacks a value that this analysis needs."""


class ArgumentError(InputError):
    """The call is wrong: it has an unknown setting, a negative target or the like."""


class UnsupportedError(InputError):
    """The model uses a feature that petribound lacks, or that the format being written lacks."""


class NoAnswerError(Error):
    """The question is fair, but has no answer. The command exits with 1."""


class NotApplicableError(NoAnswerError):
    """The model breaks an assumption of this analysis."""


class NotMarkovianError(NoAnswerError):
    """The model's delays allow no exact solution."""


class InfeasibleError(NoAnswerError):
    """No design meets the goals."""


class UnboundedError(NoAnswerError):
    """A place grows without end."""


class TimelessLoopError(NoAnswerError):
    """Immediate transitions fire for ever, so time stops."""


class DeadlockError(NoAnswerError):
    """The net can stop for good, so it has no steady state to simulate."""


class NumberOverflowError(NoAnswerError):
    """A number grew past what can be held exactly."""


class LimitError(NoAnswerError):
    """A limit on size, memory or time was reached."""


class NoConvergenceError(NoAnswerError):
    """A method did not reach the accuracy that was asked for."""

    result: Any = None
    """For a simulation, its estimates so far."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `optimize` after it had found a design."""

    result: Any = None
    """The best design so far, or the frontier so far."""


class PetriboundWarning(UserWarning):
    """Something to keep in mind when reading a result."""


_KINDS: dict[str, type[Error]] = {
    "Io": FileError,
    "Syntax": ParseError,
    "Model": ModelError,
    "Missing": MissingValueError,
    "Argument": ArgumentError,
    "Unsupported": UnsupportedError,
    "NotApplicable": NotApplicableError,
    "NotMarkovian": NotMarkovianError,
    "Infeasible": InfeasibleError,
    "Unbounded": UnboundedError,
    "TimelessLoop": TimelessLoopError,
    "Deadlock": DeadlockError,
    "Overflow": NumberOverflowError,
    "Limit": LimitError,
    "NoConvergence": NoConvergenceError,
}

_FLAGS = (
    "at|basis|budget|certify|count|exact|frontier|goal|instants|max-firings|max-memory|max-states|maximize|measure"
    "|minimize|net|no-faults|partial|precision|reference|resume|seed|set|simulate|target|time-limit|tolerance|until|vary"
)
_FLAG = re.compile(rf"(?<![^\s`(])--({_FLAGS})(?=[.,:;)]?(?:[\s`]|$))")

# A message has the model's names in backticks, or in a marking such as "a + 2*b" or "a = 1".
_QUOTED = re.compile(r"(`[^`]*`|marking \S+(?: \+ \S+)*|\S+ = \d)")
# A piece of a call is in backticks too.
_CALL = re.compile(r"`(optimize |simulate |--\S+ [A-Z]+`)")


def _with_keywords(text: str) -> str:
    """The library's messages name the command's flags, which are keywords here. A name stays as it is."""
    parts = _QUOTED.split(text)
    for index, part in enumerate(parts):
        if index % 2 == 0 or _CALL.match(part):
            parts[index] = _FLAG.sub(lambda flag: flag[1].replace("-", "_") + "=", part)
    return "".join(parts)


def _of_kind(
    kind: str,
    text: str,
    message: str,
    help: str | None,
    location: tuple[str, int, int] | None,
    file: str | None = None,
    os_code: int | None = None,
) -> Error:
    # What the text has between these two is from the model's file, and the message of a file's error has its path.
    excerpt = text.removeprefix(message).removesuffix(f"\nhelp: {help}")
    message = message if kind == "Io" else _with_keywords(message)
    help = help and _with_keywords(help)
    error = _KINDS.get(kind, Error)(message + excerpt + (f"\nhelp: {help}" if help else ""))
    error.message = message
    error.help = help
    error.location = location and Location(*location)
    if isinstance(error, FileError):
        error.filename = file
        if os_code is not None:
            # On Windows the code is no errno, and `OSError` finds the one that matches its fourth argument.
            error.errno = OSError(os_code, "", None, os_code).errno
            error.strerror = os.strerror(error.errno or os_code)
    return error


def _refusal(message: str, kind: str = "Argument") -> Error:
    """An error that the package finds by itself."""
    return _of_kind(kind, message, message, None, None)


def _warn(messages: Iterable[str]) -> None:
    """Each warning points at the line that called the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(_with_keywords(message), PetriboundWarning, stacklevel=level)
