"""Which of a table's columns hold the keys and the values."""

from collections.abc import Sequence
from typing import NamedTuple

from sketch.errors import FileError, quoted
from sketch.formats.updates import Options

KEY_NAMES, VALUE_NAMES = ("key",), ("value", "delta")

_SHOWN, _OFFERED = 8, 200


class Heading(NamedTuple):
    name: str
    numeric: bool


class Choice(NamedTuple):
    """Positions from 0. With no value, each row counts 1."""

    key: int
    value: int | None


def matches(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where one of the wanted names stands: as it is written, or failing that in any case."""
    folded = [name.strip().casefold() for name in wanted]
    exact = [place for place, name in enumerate(names) if name in wanted]
    return exact or [place for place, name in enumerate(names) if name.strip().casefold() in folded]


def choose(headings: Sequence[Heading], options: Options, line: int | None) -> Choice:
    """Those that are named or have the usual names, and otherwise only what leaves no doubt."""
    table = _Table(headings, options, line)
    key, value = table.find("key", options.key, KEY_NAMES), table.find("value", options.value, VALUE_NAMES)
    if key is not None and key == value:
        if options.key is not None and options.value is not None:
            raise FileError(
                f"the key and the value are both read from {quoted(options.key)}; name two columns"
            )
        key, value = (key, None) if options.key is not None else (None, value)
    others = [place for place, heading in enumerate(headings) if heading.name and place not in (key, value)]
    if key is None:
        texts = [place for place in others if not headings[place].numeric]
        if len(possible := texts or others) != 1:
            raise table.doubt(
                "several columns could hold the keys" if others else "no column has keys", "key"
            )
        others.remove(key := possible[0])
    if value is None and others and options.key is None:
        if len(others) > 1 or not headings[others[0]].numeric:
            counting = f", or count rows with {options.spell('key', table.label(key))}"
            raise table.doubt("it is not clear which column holds the values", "value", counting)
        value = others[0]
    return Choice(key, value)


class _Table:
    def __init__(self, headings: Sequence[Heading], options: Options, line: int | None) -> None:
        self._names, self._options, self._line = [heading.name for heading in headings], options, line

    def find(self, option: str, given: str | None, usual: Sequence[str]) -> int | None:
        found = matches(self._names, usual if given is None else [given])
        if len(found) > 1:
            places = " and ".join(str(place + 1) for place in found[:2])
            cause = f"columns {places} are both named for the {option}s"
            raise self._options.ask(cause, self._line, option, [str(place + 1) for place in found[:_SHOWN]])
        if found or given is None:
            return found[0] if found else None
        if given in map(str, range(1, len(self._names) + 1)):
            return int(given) - 1
        raise self.doubt(f"there is no column {quoted(given)}", option)

    def label(self, place: int) -> str:
        return self._names[place] if self._names[place].isidentifier() else str(place + 1)

    def doubt(self, cause: str, option: str, more: str = "") -> FileError:
        names = [name for name in self._names if name]
        shown = ", ".join(map(quoted, names[:_SHOWN])) + (", …" if len(names) > _SHOWN else "")
        remedy = f"choose one of {shown} with {self._options.spell(option)}{more}"
        return FileError(f"{cause}; {remedy}", line=self._line, option=option, choices=names[:_OFFERED])
