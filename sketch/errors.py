"""Everything the library raises. An operation that raises has changed nothing."""

import reprlib
from collections.abc import Sequence


class SketchError(Exception):
    """The root of the library's exceptions."""


class InputError(SketchError, ValueError):
    """A key, a value or an argument is not acceptable. `row` counts from 0, where one is to blame."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")
        self.cause = cause
        self.row = row


class FileError(InputError):
    """A file is wrong or ambiguous at `line`, from 1. One of `choices` for `option` may settle it."""

    def __init__(
        self,
        cause: str,
        row: int | None = None,
        *,
        line: int | None = None,
        option: str | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(cause, row)
        self.line, self.option, self.choices = line, option, list(choices)
        if line is not None:
            self.args = (f"line {line}: {cause}",)


class ParameterError(InputError):
    """No sketch can be built with these parameters."""


class LimitError(InputError):
    """A number, a size or an amount of work passes a stated limit."""


class MismatchError(SketchError, ValueError):
    """Two sketches cannot be combined, because they differ in `parameter`."""

    def __init__(self, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


class QueryError(SketchError, ValueError):
    """The sketch, as it is built or as it now stands, cannot answer this question."""


class StateError(SketchError, ValueError):
    """The bytes are not a whole, consistent sketch state, or a change left the sketch in none."""


def quoted(value: object) -> str:
    """Show a caller's value in a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:  # repr() refuses very long integers.
        return f"an integer of {value.bit_length():,} bits"
    return reprlib.repr(value)
