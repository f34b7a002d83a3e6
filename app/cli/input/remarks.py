"""Telling the user how a file was read. A pipe may never end, so it is also reported on the way."""

import time
from collections.abc import Callable
from typing import Any

from sketch.errors import InputError
from sketch.formats.report import Detected, Report

from ..exits import say

_FIRST_SECONDS = 1  # A pipe that ends sooner is reported once, like a file.
_REPEAT_SECONDS, _LONGEST_SECONDS = 10, 3600


class Remarks:
    def __init__(self, shown: str, report: Report) -> None:
        self.shown, self.report = shown, report
        self._start, self.said_layout = time.monotonic(), ""
        self._said: dict[str, tuple[str, float]] = {}

    def so_far(self) -> None:
        """Print a new warning at once, and repeat it at growing intervals while its count rises."""
        if (age := time.monotonic() - self._start) < _FIRST_SECONDS:
            return
        for cause, warning in self.report.warnings_by_cause.items():
            before, then = self._said.get(cause, ("", 0))
            rest = min(max(then, _REPEAT_SECONDS), _LONGEST_SECONDS)
            if not before or (warning != before and age > then + rest):
                self._said[cause] = warning, age
                say(f"{self.shown}: warning so far: {warning}")

    def layout(self) -> None:
        if (words := _in_words(self.report.detected)) != self.said_layout:
            self.said_layout = words
            say(f"{self.shown}: {words}")

    def warnings(self) -> list[str]:
        """Print every warning, and return them with the file's name in front."""
        for warning in self.report.warnings:
            say(f"{self.shown}: warning: {warning}")
        return [f"{self.shown}: {warning}" for warning in self.report.warnings]


def no_time(row: int, *, may_stamp: bool = False) -> InputError:
    other = ", or time the rows as they arrive with --clock wall" * may_stamp
    return InputError(f"the row has no time; name the column of times with --time{other}", row)


def no_group() -> InputError:
    return InputError("the row has no group; name the column of groups with --group", 0)


def _in_words(detected: Detected) -> str:
    phrases: dict[str, Callable[[Any], str]] = {
        "format": lambda form: "one key a line" if form == "lines" else form,
        "sheet": "sheet {!r}".format,
        "encoding": str,
        "table": "table {!r}".format,
        "delimiter": "split at {!r}".format,
        "header": lambda line: f"header on line {line}" if line else "no header",
        "key": "keys from {!r}".format,
        "value": lambda name: "counting rows" if name is None else f"values from {name!r}",
        "less": "less {!r}".format,
        "op": "inserts and deletes from {!r}".format,
        "time": lambda name: "no times" if name is None else f"times from {name!r}",
        "time_format": "dates {}".format,
        "group": lambda name: "no groups" if name is None else f"groups from {name!r}",
        "decimal": "decimal {}".format,
        "currency": "in {}".format,
    }
    return ", ".join(phrase(detected[fact]) for fact, phrase in phrases.items() if fact in detected)
