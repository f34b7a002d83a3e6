"""What a user is told of how a file was read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketch.errors import FileError, InputError, quoted

Detected: TypeAlias = dict[str, str | int | None]
Effect: TypeAlias = Literal["skipped", "filled", "shortened", "ragged"]

_PLACES_SHOWN = 3
_PATH_SHOWN = 120
_IN_WORDS = {
    "skipped": "skipped",
    "filled": "filled in",
    "shortened": "shortened",
    "ragged": "read as far as possible",
}


class Places(NamedTuple):
    """Where some rows are: on lines, counting from 1, or in a file that has none, at rows from 0."""

    numbers: Sequence[int] | NDArray[np.int64]
    unit: Literal["line", "row"] = "line"

    def error(self, message: str, option: str | None = None, choices: Sequence[str] = ()) -> FileError:
        """An error about the first of these rows."""
        first = int(self.numbers[0])
        row, line = (None, first) if self.unit == "line" else (first, None)
        return FileError(message, row, line=line, option=option, choices=choices)


Locate: TypeAlias = Callable[[NDArray[np.bool_]], Places]
"""Gives the places of the rows that a mask picks."""


@dataclass
class _Occurrences:
    unit: str
    member: str
    rows: int = 0
    first: list[int] = field(default_factory=list)


class Report:
    """`detected` has the facts and the counts. `warnings` says in sentences what was not read as it stood."""

    def __init__(self, *, has_places: bool = True) -> None:
        """Without `has_places`, warnings give no row numbers, as those mean nothing in a database."""
        self._has_places = has_places
        self.detected: Detected = {}
        self.member = ""
        """The path of the file being read, if it is within an archive or a directory."""
        self._occurrences: dict[tuple[Effect, str], _Occurrences] = {}
        self._sentences: dict[str, None] = {}
        self._rounded = self._zeroed = self._late = 0

    @contextmanager
    def within(self, path: str) -> Iterator[None]:
        """After an error the member stays, so that the error can be given its name."""
        outer, self.member = self.member, f"{self.member}/{path}" if self.member else path
        yield
        self.member = outer

    def count(self, effect: Effect, reason: str, places: Places) -> None:
        """Note what was done to some rows. Equal reasons are added up, so none may quote a cell."""
        if rows := len(places.numbers):
            self.detected[effect] = int(self.detected.get(effect) or 0) + rows
            found = self._occurrences.setdefault((effect, reason), _Occurrences(places.unit, self.member))
            found.rows += rows
            if found.member == self.member:
                found.first += map(int, places.numbers[: _PLACES_SHOWN - len(found.first)])

    def count_rounded(self, values: int, to_zero: int) -> None:
        self._rounded, self._zeroed = self._rounded + values, self._zeroed + to_zero

    def count_late(self, rows: int) -> None:
        self._late += rows

    def warn(self, sentence: str) -> None:
        self._sentences[sentence] = None

    @property
    def warnings(self) -> list[str]:
        return [*self.warnings_by_cause.values()]

    @property
    def warnings_by_cause(self) -> dict[str, str]:
        """Each warning under a key that stays the same while its figures grow."""
        said = {sentence: sentence for sentence in self._sentences}
        for (effect, reason), found in self._occurrences.items():
            places = ", ".join(map(str, found.first)) + (", …" if found.rows > len(found.first) else "")
            where = f"{found.unit}{'s' * (found.rows > 1)} {places}"
            where = f"in {shown(found.member)}, {where}" if found.member else where
            where = f" ({where})" if self._has_places else ""
            said[effect + reason] = f"{_were(found.rows, 'row')} {_IN_WORDS[effect]}{where}: {reason}"
        if self._rounded:
            share = "all" if self._zeroed == self._rounded else f"{self._zeroed:,}"
            lost = f", {share} of them to 0; give the values in a smaller unit" if self._zeroed else ""
            said["rounded"] = f"{_were(self._rounded, 'value')} rounded to six decimals{lost}"
        if self._late:
            said["late"] = too_old(self._late)
        return said


def shown(path: str) -> str:
    return repr(path if len(path) <= _PATH_SHOWN else f"…{path[-_PATH_SHOWN:]}")


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, quoted, for a message."""
    return ", ".join(map(quoted, names[:most])) + (", …" if len(names) > most else "")


def too_old(rows: int) -> str:
    return f"{_were(rows, 'row')} too old for the window, and left out"


def in_member(error: InputError, path: str) -> InputError:
    if path:
        error.args = (f"in {shown(path)}, {error}",)
    return error


def _were(count: int, noun: str) -> str:
    return f"1 {noun} was" if count == 1 else f"{count:,} {noun}s were"
