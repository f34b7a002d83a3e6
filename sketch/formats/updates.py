"""What every reader is told, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from sketch.columns import Column
from sketch.values import Numerals


class Fields(NamedTuple):
    """The fields or columns to read, where they do not have the usual names."""

    key: str | None = None
    value: str | None = None

    @property
    def named(self) -> bool:
        """Whether the caller chose. If so other fields are passed over, and if not they are mistakes."""
        return self.key is not None or self.value is not None


class Updates(NamedTuple):
    """The arguments of `Sketch.prepare`, which judges the keys and the numbers. No values means all ones."""

    keys: Column
    values: Column | Numerals | None = None


Reader: TypeAlias = Callable[[bytes, Fields], Updates]
