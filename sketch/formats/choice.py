"""Which of a file's columns to read, and for which role."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from sketch.errors import FileError, quoted
from sketch.formats.options import PARTITIONS, ROLES, Options
from sketch.formats.report import listed
from sketch.formats.source import Cells, Source

_SHOWN, _OFFERED, _LONGEST_NAME = 8, 200, 60
_LIKE_A_TIME = re.compile(
    r"(.*[\W_])?(ts|date)|[\W_]time|time.?(local|iso8601|utc|generated)|.*(time.?stamp|(date|event|log|start).?time).*|.*(ed_at|edAt)|t|dt|epoch|when|start",
    re.IGNORECASE,
)
_LIKE_AN_OP = re.compile(
    r"(payload\.|_{0,2})op|_?sign|_change_type|_?row_?kind|(?P<flattened>__deleted)", re.IGNORECASE
)
_Place = TypeVar("_Place")

Choice: TypeAlias = dict[str, list[int]]
"""The positions of each role's columns, from 0. With no value, each row counts 1."""


class Heading(NamedTuple):
    name: str
    numeric: bool = False


def matches(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where one of the wanted names stands: as it is written, or failing that in any case."""
    folded = [name.strip().casefold() for name in wanted]
    exact = [place for place, name in enumerate(names) if name in wanted]
    return exact or [place for place, name in enumerate(names) if name.strip().casefold() in folded]


def pick(choice: dict[str, list[_Place]], column: Callable[[_Place], Cells]) -> dict[str, list[Cells]]:
    """What `Columns` holds, given the way to get one column."""
    return {role: [*map(column, places)] for role, places in choice.items()}


def note_choice(source: Source, choice: dict[str, list[_Place]], name: Callable[[_Place], str]) -> None:
    for role in source.options.roles:
        source.detected[role] = ",".join(map(name, choice[role])) if role in choice else None


def note_unread(source: Source, names: Iterable[str]) -> None:
    """After `note_choice`. Warn of columns that are not read, but may change what the rows mean."""
    note_unread_time(source, names := [*names])
    if source.options.op is not None:
        return
    chosen, spell = {source.detected.get(role) for role in ROLES}, source.options.spell
    for name in names:
        if name not in chosen and (found := _LIKE_AN_OP.fullmatch(name.strip())):
            remedy = f"say {spell('op', name)}"
            if found["flattened"]:
                remedy = f"read Debezium's whole events with {spell('format', 'debezium')}"
            source.report.warn(f"every row was added; if {quoted(name)} marks some as deletes, {remedy}")


def note_unread_time(source: Source, names: Iterable[str]) -> None:
    """After `note_choice`. Rows whose time is not read would be given the present time."""
    if "time" in source.options.partitions and not (source.detected.get("time") or source.options.time):
        likely = [name for name in names if _is_like_a_time(name) and name != source.detected.get("value")]
        if likely:
            remedy = " or ".join(source.options.spell("time", name) for name in likely[:3])
            source.report.warn(
                f"no column is named 'time', so the rows have no times; to read them, say {remedy}"
            )


def choose(
    headings: Sequence[Heading], options: Options, line: int | None, own_time: Sequence[Sequence[str]] = ()
) -> Choice:
    """The columns that are named or have the usual names, and otherwise only an unambiguous choice.

    `own_time` has the ways in which a log names its time, each as the columns that hold its parts.
    """
    header = _Header(headings, options, line)
    choice = {role: [header.find(role, name) for name in options.columns(role)] for role in ROLES}
    if options.value is not None and choice["key"] == choice["value"]:
        raise FileError(f"the key and the value are both read from {quoted(options.value)}; name two columns")
    options.require_apart(choice)
    for role in options.roles:
        if not choice[role] and not (role == "value" and options.count):
            usual = (role == "time" and header.first_of(own_time)) or header.usual(role)
            # A key may also be its row's time or group, but a value named `time` is a duration.
            taken = choice["value"] if role in PARTITIONS else _taken(choice)
            choice[role] = [place for place in usual if place not in taken]
    others = [place for place, heading in enumerate(headings) if heading.name and place not in _taken(choice)]
    if "time" in options.partitions and not choice["time"]:
        others = [place for place in others if not _is_like_a_time(headings[place].name)]
    if not choice["key"]:
        choice["key"] = [place for place in others if not headings[place].numeric] or others[:]
        if len(choice["key"]) != 1:
            raise header.offer_columns(
                "several columns could hold the keys" if others else "no column is left for the keys", "key"
            )
        others.remove(choice["key"][0])
    if others and not (choice["value"] or options.key or options.count):
        if len(others) > 1 or not headings[others[0]].numeric:
            counting = f", or count rows with {options.spell('count')}"
            raise header.offer_columns("it is not clear which column holds the values", "value", counting)
        choice["value"] = others
    return {role: places for role, places in choice.items() if places}


def offer(
    cause: str, names: Sequence[str], options: Options, option: str, line: int | None = None, more: str = ""
) -> FileError:
    """The error for an ambiguity that naming one of these columns would settle."""
    names = [name for name in names if name]
    most = _SHOWN if sum(map(len, names)) > 25 * _SHOWN else 3 * _SHOWN
    remedy = f"choose one of {listed(names, most)} with {options.spell(option)}{more}"
    return FileError(f"{cause}; {remedy}", line=line, option=option, choices=names[:_OFFERED])


def _is_like_a_time(name: str) -> bool:
    return len(name) < _LONGEST_NAME and bool(_LIKE_A_TIME.fullmatch(name.strip()))


def _taken(choice: Choice) -> set[int]:
    return {place for places in choice.values() for place in places}


class _Header:
    def __init__(self, headings: Sequence[Heading], options: Options, line: int | None) -> None:
        self._names, self._options, self._line = [heading.name for heading in headings], options, line

    def usual(self, role: str) -> list[int]:
        return self._one_at_most(role, ROLES[role])

    def first_of(self, ways: Sequence[Sequence[str]]) -> list[int]:
        found = ([matches(self._names, [name]) for name in way] for way in ways)
        return next(([places[0] for places in way] for way in found if all(way)), [])

    def find(self, role: str, given: str) -> int:
        if found := self._one_at_most(role, [given]):
            return found[0]
        if given in map(str, range(1, len(self._names) + 1)):
            return int(given) - 1
        raise self.offer_columns(f"there is no column {quoted(given)}", role)

    def offer_columns(self, cause: str, option: str, more: str = "") -> FileError:
        return offer(cause, self._names, self._options, option, self._line, more)

    def _one_at_most(self, role: str, wanted: Sequence[str]) -> list[int]:
        if len(found := matches(self._names, wanted)) > 1:
            places = " and ".join(str(place + 1) for place in found[:2])
            cause = f"columns {places} have names that could both mean the {role}s"
            raise self._options.ask(cause, self._line, role, [str(place + 1) for place in found[:_SHOWN]])
        return found
