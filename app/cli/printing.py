"""Answers as aligned tables or as JSON. A key is printed as text, and can do nothing to the terminal."""

import dataclasses
import json
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import islice

import msgspec
from rich.cells import cell_len, set_cell_size

from sketch import Groups, HeavyHitters, Item, LikelyItem, Norm, Points, Recovery
from sketch.errors import quoted

from ..encoding import encode
from .answers import Answer
from .exits import say, visible

_CONTROLS = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")  # A terminal acts on these; JSON keeps them.
_WIDEST_KEY = 60  # One long key does not push the other rows' counts off the screen.
_NARROWEST_KEY = 8
_GROUPS_NAMED = 5
_FIGURES = ("estimate", "lower", "upper")
_LIKELY = ("likely_lower", "likely_upper")


def print_json(document: object, warnings: Sequence[str] = ()) -> None:
    if warnings:
        document = msgspec.to_builtins(document, builtin_types=[Decimal]) | {"warnings": warnings}
    text = _CONTROLS.sub(
        lambda found: json.dumps(found[0])[1:-1].replace("\x7f", r"\u007f"), encode(document).decode()
    )
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def print_answer(answer: Answer, as_json: bool, warnings: Sequence[str] = ()) -> None:
    """`warnings` have been printed already, so they only go into the JSON. The answer's own are printed."""
    for warning in answer.warnings:
        say(f"warning: {warning}")
    if as_json:
        print_json(_document(answer), [*warnings, *answer.warnings])
        return
    if isinstance(result := answer.result, Norm):
        print_facts({field.name: getattr(result, field.name) for field in dataclasses.fields(Norm)})
    else:
        print(*table(result), sep="\n")
    if sentences := summary(answer):
        print("", *sentences, sep="\n")
    sys.stdout.flush()


def print_facts(facts: Mapping[str, object]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:{width}}  {visible(_figure(value))}")


def table(
    result: HeavyHitters | Points | Recovery | Groups, width: int | None = None, most: int | None = None
) -> Iterator[str]:
    """A heading and up to `most` rows. Text is cut only to fit a `width`.

    Rich's tables would wrap or cut a long key, which a program that reads the output needs whole.
    """
    rows = [*islice(_rows(result), None if most is None else 1 + most)]
    texts = [at for at, heading in enumerate(rows[0]) if heading in ("group", "key")]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for at in texts:
        others = sum(each + 2 for place, each in enumerate(widths) if place != at and place not in texts)
        room = _WIDEST_KEY if width is None else max((width - others + 2) // len(texts) - 2, _NARROWEST_KEY)
        widths[at] = min(widths[at], room)
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        yield "  ".join(
            _left(cell, room, width) if at in texts else cell.rjust(room) for at, (cell, room) in cells
        )


def _rows(result: HeavyHitters | Points | Recovery | Groups) -> Iterator[tuple[str, ...]]:
    if not isinstance(result, Groups):
        is_likely = bool(result.items) and isinstance(result.items[0], LikelyItem)
        yield "key", *_FIGURES, *(name.replace("_", " ") for name in _LIKELY * is_likely)
        yield from map(_cells, result.items)
        return
    yield "group", "total", "key", *_FIGURES
    for group in result.items:
        for cells in [*map(_cells, group.items)] or [("", "-", "-", "-")]:
            yield visible(group.group) or '""', _figure(group.total), *cells


def _cells(item: Item) -> tuple[str, ...]:
    names = _FIGURES + _LIKELY * isinstance(item, LikelyItem)
    return visible(item.key) or '""', *(_figure(getattr(item, name)) for name in names)


def _left(text: str, room: int, width: int | None) -> str:
    shown = text if width is None or cell_len(text) <= room else set_cell_size(text, room - 1) + "…"
    return shown + " " * (room - cell_len(shown))


def summary(answer: Answer) -> list[str]:
    return [*filter(None, [_guarantee(answer.result), _likelihood(answer), _span(answer)])]


def iso_time(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def _document(answer: Answer) -> object:
    if answer.span is None:
        return answer.result
    fields = msgspec.to_builtins(answer.result, builtin_types=[Decimal])
    own = {name: value for name, value in fields.items() if name not in ("start", "end")}
    return own | dict(zip(("from", "to"), answer.span, strict=True))


def _likelihood(answer: Answer) -> str:
    if answer.confidence is None:
        return ""
    return f"The bounds are certain. Each likely interval holds with {100 * answer.confidence:g}% confidence."


def _span(answer: Answer) -> str:
    start, end = answer.span or (None, None)
    if not (start and end):
        return ""
    change = ", less the equally long span before" if answer.is_change else ""
    return f"From {iso_time(start)} to {iso_time(end)}{change}."


def _guarantee_of_groups(groups: Groups) -> str:
    count = f"{len(groups.items):,} group{'s' * (len(groups.items) != 1)}."
    if not (unsure := [it.group for it in groups.items if not it.guaranteed]):
        return f"{count} Each list is guaranteed." if groups.items else count
    names = ", ".join(map(quoted, unsure[:_GROUPS_NAMED])) + ", …" * (len(unsure) > _GROUPS_NAMED)
    return visible(f"{count} The list is not guaranteed for {len(unsure):,} of them: {names}.")


def _guarantee(answer: HeavyHitters | Points | Recovery | Norm | Groups) -> str:
    if isinstance(answer, Points | Norm):
        return ""
    if isinstance(answer, Groups):
        return _guarantee_of_groups(answer)
    if isinstance(answer, Recovery):
        return "These are all the keys, exactly." if answer.complete else "There may be other keys."
    total = "" if answer.total is None else f"Total {_figure(answer.total)}. "
    magnitude = " in magnitude" if answer.signed else ""
    others = f"No other key exceeds {_figure(answer.unlisted_upper)}{magnitude}"
    if answer.unlisted_upper is None:
        return f"{total}No bound on the other keys is known."
    certainty = "guaranteed" if answer.guaranteed else "not guaranteed"
    proved = 0 if answer.guaranteed else answer.guaranteed_top
    top = "" if not proved else " Its first key is." if proved == 1 else f" Its top {proved:,} are."
    return f"{total}{others}, so the list is {certainty}.{top}"


def _figure(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,}".removesuffix(".0")
    if isinstance(value, int | Decimal):
        return f"{value:,}"
    return "-" if value is None else str(value)
