"""Models, and where they come from."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

from . import _core
from ._options import Options, checked, pairs
from ._record import Record
from ._types import Values
from .errors import Error, _refusal, _warn

FilePath = str | os.PathLike[str]


class Model:
    """A stochastic Petri net with its parameters, faults, prices and goals. It never changes.

    `load`, `parse` and `example` make one. `print` shows its text, and a notebook shows its drawing.
    """

    def __init__(
        self, core: _core.Model, name: str = "the model", text: str | None = None, files: Sequence[str] = ()
    ) -> None:
        self._core = core
        self._name = name
        self._text = text
        # No output may replace these, also after the working directory has changed.
        self._files = files or [str(path.absolute()) for path in core.files()]

    def with_values(self, values: Values | None = None, /, **more: float) -> "Model":
        """A copy with new values for parameters, the tokens of places or the means of timed transitions.

        `model.with_values(design.settings)` is the system that a design describes.
        """
        return self._changed([*pairs(values), *more.items()])

    def _changed(
        self, settings: list[tuple[str, float]], reference: str | None = None, no_faults: bool = False
    ) -> "Model":
        return Model(self._core.changed(settings, reference, no_faults), self._name, files=self._files)

    def __str__(self) -> str:
        return self._text or self._core.text()

    def __repr__(self) -> str:
        return f"<petribound.Model: {self._name}>"

    def __copy__(self) -> "Model":
        return self

    def __deepcopy__(self, memo: object) -> "Model":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._core.text(), self._name, self._text, self._files, self._core.positions())

    def _repr_svg_(self) -> str | None:
        try:
            return _core.draw(self._core, checked({}), False)["svg"]
        except Error as error:
            _warn([f"there is no drawing: {error.message}"])
            return None


class _Template(Model):
    """The modules of a technique. They are text for a model to use, and no net."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._text = text

    def _changed(
        self, settings: list[tuple[str, float]], reference: str | None = None, no_faults: bool = False
    ) -> Model:
        raise _refusal(f"{self._name} has only modules, which a model can `use`; `print` shows them", "Model")

    def __repr__(self) -> str:
        return str(self).rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Template, (self._name, self._text)

    def _repr_svg_(self) -> None:
        return None


def _unpickled(
    text: str,
    name: str,
    shown: str | None = None,
    files: Sequence[str] = (),
    positions: Sequence[tuple[str, Sequence[float]]] = (),
) -> Model:
    """Pickles name this function, and older ones give it only the first two arguments."""
    # The text was written anew, so an error must not pass its lines off as those of the file.
    core = _core.Model.parse(text.encode(), f"<copy of {name}>", None)
    return Model(core.with_positions(positions), name, shown, files)


def load(path: FilePath, *, net: str | None = None) -> Model:
    """Reads a model from a file in any supported format. `net` picks one net of a file that holds several."""
    core = _core.Model.load(path, net)
    _warn(core.warnings())
    return Model(core, Path(path).name)


def parse(text: str | bytes, *, net: str | None = None) -> Model:
    """Reads a model from text in any supported format. Its imports are relative to the working directory."""
    core = _core.Model.parse(text.encode() if isinstance(text, str) else text, "<text>", net)
    _warn(core.warnings())
    return Model(core)


class Example(Record):
    """A model that is built in."""

    name: str
    description: str


class Examples(Record):
    """The models and the templates that are built in."""

    examples: list[Example]
    templates: list[Example]

    def __repr__(self) -> str:
        return "\n".join(f"{entry.name:26} {entry.description}" for entry in self.examples + self.templates)


@overload
def example(name: str) -> Model: ...
@overload
def example(name: None = ...) -> Examples: ...
def example(name: str | None = None) -> Model | Examples:
    """The built-in model of this name, such as "router". Without a name, the list of them.

    A template, such as "templates/retry", can be printed. It has no net to analyse.
    """
    if name is None:
        models, templates = ([{"name": n, "description": d} for n, d in entries] for entries in _core.examples())
        return Examples({"examples": models, "templates": templates})
    name, text = _core.example(name)
    if name.startswith("templates/"):
        return _Template(name, text)
    return Model(_core.Model.parse(text.encode(), name, None), name, text)


def prepared(model: Model | FilePath, options: Options) -> Model:
    """The model, read if it is a path, with the changes that the options ask for."""
    if isinstance(model, str) and "\n" in model:
        raise _refusal("a string is taken for the path of a model; `petribound.parse` reads a model's text")
    if not isinstance(model, Model):
        model = load(model, net=options.get("net"))
    elif options.get("net") is not None:
        raise _refusal("this model has been read already, so give `net` to `load` or `parse`")
    return model._changed(pairs(options.get("set")), options.get("reference"), options.get("no_faults", False))
