"""Names for annotations. They exist at run time too, since `typing.get_type_hints` looks them up."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypedDict

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

# These packages are optional, and slow to import.
if TYPE_CHECKING:
    from pandas import DataFrame
    from scipy.sparse import csr_array
else:
    DataFrame = csr_array = Any

__all__ = ["DataFrame", "Entries", "Output", "Unpack", "Values", "csr_array"]


class Values(Protocol):
    """Numbers by name: a dictionary, a design's `settings` or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, float]]: ...


class Output(TypedDict):
    """A result as the compiled part gives it."""

    json: str
    text: str
    csv: str | None
    svg: str | None


class Entries(TypedDict):
    """A sparse matrix as the compiled part gives it."""

    states: int
    rows: bytes
    columns: bytes
    rates: bytes
