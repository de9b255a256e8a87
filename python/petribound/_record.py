"""JSON objects whose keys are attributes, and results that also have the command's text and CSV."""

import copy
import csv
import functools
import importlib
import io
import json
import typing
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType, UnionType
from typing import TYPE_CHECKING, Any

from ._types import DataFrame, Output


class Record(Mapping[str, Any]):
    """A JSON object of a result. Each key is an item, and also an attribute: `design["cost"]` or `design.cost`.

    The key `from` is the attribute `from_`. What is not known is None.
    """

    def __init__(self, data: dict[str, Any], value_type: Any = None) -> None:
        self._data = data
        self._value_type = value_type
        self._wrapped: dict[str, Any] = {}

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`, as plain dictionaries and lists."""
        return copy.deepcopy(self._data)

    def __getitem__(self, key: str) -> Any:
        if key not in self._wrapped:
            self._wrapped[key] = _wrap(self._data[key], _types(type(self)).get(key, self._value_type))
        return self._wrapped[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *filter(str.isidentifier, self)})

    def __repr__(self) -> str:
        return repr(self._data)

    # A type checker that saw this method would let any misspelt key pass.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            key = "from" if name == "from_" else name
            if not name.startswith("_") and key in self._data:
                return self[key]
            if name in _types(type(self)):
                return None
            raise AttributeError(f"{type(self).__name__} has no key `{name}`", name=name, obj=self)


@functools.cache
def _types(record: type) -> dict[str, Any]:
    return typing.get_type_hints(record)


def _wrap(value: Any, hint: Any) -> Any:
    """Gives each object in a JSON value the class that its annotation names."""
    if isinstance(hint, UnionType):
        hint = typing.get_args(hint)[0]
    inner = (None, *typing.get_args(hint))[-1]
    if isinstance(value, list):
        return [_wrap(item, inner) for item in value]
    if isinstance(value, dict):
        return hint(value) if inner is None and hint is not None else Record(value, inner)
    return value


class Result(Record):
    """The answer of an analysis. It prints as the command does."""

    def __init__(self, output: Output) -> None:
        super().__init__(json.loads(output["json"]))
        self._text = output["text"]
        self._csv = output["csv"]
        self._svg = output["svg"]

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_svg_(self) -> str | None:
        return self._svg


def optional(module: str) -> ModuleType:
    """Imports a module that the package does not depend on."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        package = module.partition(".")[0]
        raise ImportError(f"this needs {package}: pip install {package}") from cause


def _untext(cell: str) -> str:
    """In CSV, an apostrophe keeps a spreadsheet from running a text."""
    return cell.removeprefix("'")


# How a cell of each type is read. Some versions of pandas would drop a last digit if they read it themselves.
_READERS: dict[type, Callable[[str], object]] = {
    float: lambda cell: float(cell or "nan"),
    int: int,
    bool: bool,
    str: lambda cell: _untext(cell) or None,
}


class Table(Result):
    """A result that is also a table."""

    def to_csv(self) -> str:
        """What the command prints with `--csv`."""
        return self._csv or ""

    def _column_type(self, index: int, heading: str) -> type:
        """A table whose headings can be the model's names, or which has other texts or counts, has its own rule."""
        return str if heading in ("kind", "name", "figure", "transition", "expression") else float

    def to_pandas(self) -> DataFrame:
        """The CSV's rows and columns, with every digit. A column's type never depends on its cells. It needs pandas."""
        pandas = optional("pandas")
        headings, *rows = csv.reader(io.StringIO(self.to_csv()))
        headings = [_untext(heading) for heading in headings]
        # Which type holds texts differs between versions of pandas.
        dtypes = {float: "float64", int: "int64", bool: "bool", str: pandas.Series([""]).dtype}
        columns = {}
        for index, heading in enumerate(headings):
            kind = self._column_type(index, heading)
            columns[index] = pandas.Series([_READERS[kind](row[index]) for row in rows], dtype=dtypes[kind])
        frame: DataFrame = pandas.DataFrame(columns)
        return frame.set_axis(headings, axis="columns")
