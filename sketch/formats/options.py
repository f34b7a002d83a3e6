"""The options for reading a file, declared once for the command line, HTTP and the page."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import tzinfo
from itertools import combinations
from typing import Any, NamedTuple, Self
from urllib.parse import quote

from sketch.errors import FileError, InputError, quoted
from sketch.formats.times import settings

TABLES = ("csv", "tsv")
LOGS = ("access", "w3c", "zeek", "logfmt")
TEXT_FORMATS = (*TABLES, "json", "ndjson", "lines", *LOGS, "debezium")
FORMATS = (*TEXT_FORMATS, "arrow", "parquet", "xlsx")

ROLES: dict[str, tuple[str, ...]] = {
    "key": ("key",),
    "value": ("value", "delta"),
    "time": ("time",),
    "group": ("group",),
    "op": (),
    "less": (),
}
"""What a column can be read for. Each is an option, and most have names that need no option."""
AMOUNT_ROLES = ("value", "less", "op")
"""Those that make up what a row adds. No column can serve two of them."""
PARTITIONS = {"time": ("time", "time_format", "timezone"), "group": ("group",)}
"""The roles that only a partitioned sketch has, and the options of each."""
_REPEATED = ("key", "time", "group")


class Option(NamedTuple):
    help: str
    metavar: str = ""
    """What stands for its value. An option with neither this nor `choices` is a flag."""
    choices: tuple[str, ...] = ()
    formats: tuple[str, ...] | None = None
    """The formats that it applies to, if not all."""
    parse: Callable[[str], Any] = str
    """Raises `ValueError` with the rule that was broken."""


def _line(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise ValueError("it must be the number of a line, or 0 for none")
    return int(text)


def _prefixes(text: str) -> tuple[int, int | None]:
    found = re.fullmatch("/?([0-9]{1,2})(?:, ?/?([0-9]{1,3}))?", text)
    if not found or int(found[1]) > 32 or int(found[2] or 0) > 128:
        raise ValueError("it must be a prefix length for IPv4, such as 24, or also for IPv6, as in 24,48")
    return int(found[1]), int(found[2]) if found[2] else None


def _flag(text: str) -> bool:
    if text.lower() not in ("", "true", "1", "yes", "on", "false", "0", "no", "off"):
        raise ValueError("it must be true or false")
    return text.lower() in ("", "true", "1", "yes", "on")


_GRIDS = (*TABLES, "xlsx")
OPTIONS = {
    "key": Option(
        "The column of keys: a name, a.nested.field or a number. Repeat it to join columns.", "COLUMN"
    ),
    "value": Option("The column to add up. Without one, rows are counted.", "COLUMN"),
    "count": Option("Count rows, even if a column is named value.", parse=_flag),
    "op": Option(
        "The column that says insert or delete, such as I and D, -U and +U, or 1 and -1.",
        "COLUMN",
        formats=(*(form for form in FORMATS if form != "debezium"), "pattern"),
    ),
    "less": Option("A column to subtract from the value. An empty cell in either is 0.", "COLUMN"),
    "time": Option("The column of times, for a window. Repeat it to join a date and a time.", "COLUMN"),
    "group": Option("The column of groups. Repeat it to join columns.", "COLUMN"),
    "time_format": Option(
        "How times are written: day-first, month-first, year-first, unix, excel, or a format for strptime.",
        "FORMAT",
        parse=settings.time_format,
    ),
    "timezone": Option(
        "The zone of times that have no offset, such as Europe/Paris or +01:00. UTC by default.",
        "ZONE",
        parse=settings.zone,
    ),
    "format": Option("The format, if it is not detected.", choices=FORMATS),
    "pattern": Option(
        "A regular expression for each line, whose named groups are the columns.",
        "REGEX",
        formats=("pattern",),
    ),
    "ip_prefix": Option("Count addresses by network: 24, or 24,48 for IPv6 too.", "BITS", parse=_prefixes),
    "bad_rows": Option(
        "What to do with rows that cannot be read. By default they are skipped only in logs.",
        choices=("skip", "refuse"),
    ),
    "long_keys": Option(
        "What to do with keys over 1,024 bytes. By default they are shortened by top and in logs.",
        choices=("shorten", "skip", "refuse"),
    ),
    "empty": Option(
        "What to do with rows whose key or value is empty. With keep, an empty value counts as 1.",
        choices=("skip", "keep"),
    ),
    "member": Option("The files to read in a zip archive or a directory, such as '*.csv'.", "PATTERN"),
    "sheet": Option("The sheet of a workbook: its name or its number.", "SHEET", formats=("xlsx",)),
    "table": Option(
        "The table to read among Debezium's events. A * in the name adds up several.",
        "NAME",
        formats=("debezium",),
    ),
    "replica_identity": Option(
        "Trust that Debezium's old rows have every column, even if they look like a primary key alone.",
        choices=("full",),
        formats=("debezium",),
    ),
    "delimiter": Option(
        "What separates the cells: one character, or comma, semicolon, tab, pipe or space.",
        "CHARACTER",
        formats=TABLES,
    ),
    "decimal": Option("The decimal mark.", choices=("point", "comma")),
    "encoding": Option(
        "The text's encoding, such as windows-1251.", "NAME", formats=(*TEXT_FORMATS, "pattern")
    ),
    "header": Option(
        "The number of the header's line, or 0 if there is none.", "LINE", formats=_GRIDS, parse=_line
    ),
    "totals": Option(
        "What to do with a last row that is labelled Total.", choices=("skip", "keep"), formats=_GRIDS
    ),
    "quotes": Option(
        "With literal, a quote is an ordinary character. With csv, quotes enclose cells.",
        choices=("literal", "csv"),
        formats=TABLES,
    ),
}


class Options(NamedTuple):
    """What the caller says of a file. A reader detects the rest, or names the option that it needs."""

    key: tuple[str, ...] = ()
    value: str | None = None
    count: bool = False  # type: ignore[assignment]
    format: str | None = None
    pattern: str | None = None
    ip_prefix: tuple[int, int | None] | None = None
    bad_rows: str | None = None
    long_keys: str | None = None
    empty: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    totals: str | None = None
    quotes: str | None = None
    member: str | None = None
    sheet: str | None = None
    time: tuple[str, ...] = ()
    group: tuple[str, ...] = ()
    time_format: str | None = None
    timezone: tzinfo | None = None
    op: str | None = None
    less: str | None = None
    table: str | None = None
    replica_identity: str | None = None
    partitions: tuple[str, ...] = ()
    """Which of "time" and "group" the receiving sketch has. Only those roles are read."""
    as_flags: bool = False
    """Whether the caller's user writes options as on the command line, or as in an address."""

    @classmethod
    def parse(cls, given: Iterable[tuple[str, str]], *, as_flags: bool = False) -> Self:
        """From names and their text, in the order written. Raises `InputError`."""
        found: dict[str, Any] = dict.fromkeys(_REPEATED, ())
        for name, text in given:
            option, shown = OPTIONS[name], cls(as_flags=as_flags).spell(name) if as_flags else name
            try:
                if option.choices and text not in option.choices:
                    raise ValueError(f"it must be {' or '.join(option.choices)}")
                value = option.parse(text)
            except ValueError as rule:
                raise InputError(f"{shown} cannot be {quoted(text)}; {rule}") from None
            if name in _REPEATED:
                found[name] += () if value in found[name] else (value,)
            elif found.setdefault(name, value) != value:
                raise InputError(f"{shown} is given twice, with different values; keep one")
        options = cls(**found, as_flags=as_flags)
        for name in "value", "less":
            if options.count and name in found:
                both = f"{options.spell('count')} and {options.spell(name)}"
                raise InputError(f"{both} cannot be used together; keep one")
        if options.less is not None and options.value is None:
            options = options._replace(value=ROLES["value"][0])
        options.require_apart({role: options.columns(role) for role in AMOUNT_ROLES})
        return options

    def require_apart(self, columns: Mapping[str, Sequence[object]]) -> None:
        """Given each role's columns, by name or by place."""
        for one, other in combinations(AMOUNT_ROLES, 2):
            if columns[one] and columns[one] == columns[other]:
                raise InputError(f"{self.spell(one)} and {self.spell(other)} name the same column; keep one")

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """Those of `ROLES` that are read."""
        return {
            role: usual
            for role, usual in ROLES.items()
            if (role in self.partitions if role in PARTITIONS else usual or self.columns(role))
        }

    def columns(self, role: str) -> tuple[str, ...]:
        """The columns that were named for a role."""
        given = getattr(self, role)
        return () if given is None else (given,) if isinstance(given, str) else given

    @property
    def all_columns(self) -> list[str]:
        return [name for role in ROLES for name in self.columns(role)]

    @property
    def named(self) -> bool:
        """Whether the caller chose fields. If so, others are ignored. If not, they may be mistakes."""
        return bool(self.all_columns)

    def spell(self, option: str, value: object = "") -> str:
        if self.as_flags:
            return f"--{option.replace('_', '-')} {value}".strip()
        text = quote(str(value), "/:") if option == "time_format" else value  # It may hold a %.
        return f"?{option}={'true' if option == 'count' else text}"

    def ask(self, cause: str, line: int | None, option: str, choices: Sequence[str]) -> FileError:
        """The error for an ambiguity that one of a few values of an option would settle."""
        remedy = " or ".join(self.spell(option, choice) for choice in choices)
        return FileError(f"{cause}; say {remedy}", line=line, option=option, choices=choices)
