"""What every reader is given, and what it gives back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias, get_args

import pyarrow as pa

from sketch.errors import FileError
from sketch.formats.options import Options
from sketch.formats.report import Detected, Effect, Places, Report
from sketch.jit.kernel import Ints

Cells: TypeAlias = pa.Array | list[Any]
"""One column of some rows. A missing or empty cell is null. A list holds only text or integers."""


class Columns(NamedTuple):
    """Some rows, as the columns that were chosen for each role. A role that is absent has no column."""

    by_role: dict[str, list[Cells]]
    lines: Ints | None = None
    """The line of each row, if the file has lines."""
    typed: bool = False
    """The format tells numbers from text, so text among its values is a plain numeral."""
    rows: Ints | None = None
    """The number of each row, from 0, if the reader may have left some out."""


class Guard:
    """A reader calls these before it spends memory. A service overrides them to enforce its limits."""

    most_bytes: int | None = None
    """What `check_size` allows, for a decoder that must be given its limit beforehand."""

    def check_json(self, text: bytes) -> None: ...

    def check_size(self, rows: int, nbytes: int) -> None: ...


@dataclass
class Unpacked:
    nbytes: int = 0


@dataclass
class UpdateRows:
    """How many old rows and how many new rows of updates a change feed has had."""

    old: int = 0
    new: int = 0


@dataclass
class Source:
    """A file being read."""

    stream: BinaryIO
    options: Options
    block: int | None = 2**22
    """How many bytes to take at a time. With None, the file is a body that is read whole."""
    guard: Guard = field(default_factory=Guard)
    report: Report = field(default_factory=Report)
    would_wait: Callable[[], bool] = bool
    """Whether a live pipe has nothing more for now. A reader yields what it has before it reads on."""
    was_cut: Callable[[], bool] = bool
    """Whether a live pipe was ended by an interrupt, and so perhaps in the middle of a line."""
    directory: Path | None = None
    """A directory to read in place of the stream."""
    unpacked: Unpacked = field(default_factory=Unpacked)
    """What unpacking has made so far, of all the files inside."""
    update_rows: UpdateRows = field(default_factory=UpdateRows)
    """Also counted over all the files inside, as an update's two rows may lie in different ones."""

    # What the reader has found.
    is_log: bool = field(default=False, init=False)
    """By default its bad rows and those with empty cells are skipped, and its long keys shortened."""
    has_strays: bool = field(default=False, init=False)
    """Some bytes are NUL or not UTF-8, so the chosen cells must be checked."""
    encoding_in_doubt: bool = field(default=False, init=False)
    """There are so many such bytes that the file may be in another encoding."""
    has_numbers_as_text: bool = field(default=False, init=False)
    """Though its columns are typed, values may also be written as people write them."""
    times_are_optional: bool = field(default=False, init=False)
    """A null time is not an empty cell: the sketch gives such a row the present time, or refuses it."""
    has_deletes: bool = field(default=False, init=False)
    """A row may come again to be taken out, so how it is read must not depend on the rows around it."""
    first_fault: FileError | None = field(default=None, init=False)

    @property
    def detected(self) -> Detected:
        return self.report.detected

    @property
    def skips_bad_rows(self) -> bool:
        return self.options.bad_rows == "skip" or (self.options.bad_rows is None and self.is_log)

    def read(self, size: int | None) -> bytes:
        """`size` bytes, or all with None. Fewer come at the end, or if a live pipe has no more for now."""
        if size is None:
            return self.stream.read()
        read_once, parts = getattr(self.stream, "read1", self.stream.read), []
        while size and (part := read_once(size)):
            parts.append(part)
            size = 0 if self.would_wait() else size - len(part)
        return b"".join(parts)

    def anew(self) -> "Source":
        """A source for the next file inside. Of what was detected, only counts and the currency stay."""
        for fact in self.detected.keys() - {*get_args(Effect), "currency"}:
            del self.detected[fact]
        return replace(self)

    def spend(self, nbytes: int) -> None:
        """Tell the guard of bytes that unpacking makes."""
        self.unpacked.nbytes += nbytes
        self.guard.check_size(0, self.unpacked.nbytes)

    def metered(self, parts: Iterable[bytes]) -> Iterator[bytes]:
        for part in parts:
            self.spend(len(part))
            yield part

    def ask(self, places: Places, cause: str, option: str, choices: Sequence[str]) -> FileError:
        """`Options.ask`, about the first of these rows."""
        return places.error(self.options.ask(cause, None, option, choices).cause, option, choices)

    def bad(
        self,
        places: Places,
        reason: str,
        detail: str | None = None,
        *,
        remedy: str = "correct it",
        option: str = "bad_rows",
        choices: tuple[str, ...] = ("skip",),
    ) -> None:
        """Refuse rows that cannot be read, or note that the caller is to skip them.

        `reason` describes them all, and `detail` the first. `option` is the one that is likeliest to help.
        """
        if not len(places.numbers):
            return
        if not self.skips_bad_rows:
            skipping = f"skip such rows with {self.options.spell('bad_rows', 'skip')}"
            raise places.error(f"{detail or reason}; {remedy}, or {skipping}", option, choices)
        self.report.count("skipped", reason, places)
        self.first_fault = self.first_fault or places.error(
            f"no row can be read: {detail or reason}; {remedy}"
        )
