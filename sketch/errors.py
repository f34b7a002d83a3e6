"""The exceptions that the library raises."""

import reprlib
from collections.abc import Sequence


class SketchError(Exception):
    """The base of all the library's exceptions.

    A call that raises one has changed nothing, except that a `ServiceError` can leave a write in doubt.
    Ctrl-C also leaves an update or a merge either whole or undone.
    """


class InputError(SketchError, ValueError):
    """A key, a value or an argument is not acceptable.

    Attributes:
        cause: The message, without the row.
        row: The row of the batch that is to blame, counting from 0, or None.
    """

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")
        self.cause = cause
        self.row = row


class FileError(InputError):
    """A file is wrong or ambiguous.

    Attributes:
        line: The line that is to blame, counting from 1, or None.
        option: The option that would settle the doubt, or None.
        choices: The values to try for that option.
    """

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
    """A number, a size or an amount of work would pass a limit, which the message states."""


class MismatchError(SketchError, ValueError):
    """Two sketches cannot be combined.

    Attributes:
        parameter: The name of the parameter in which they differ, or None.
    """

    def __init__(self, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


class QueryError(SketchError, ValueError):
    """The sketch, as it is built or as it now stands, cannot answer this question."""


class StateError(SketchError, ValueError):
    """Some bytes are not a whole and consistent saved sketch, or a sketch is spoiled.

    A sketch is spoiled when something breaks into a change, such as a `MemoryError` or an exception from your
    own signal handler. Its answers could then be false, so every call that reads or writes its counts raises
    this error, until `Sketch.clear`.
    """


def quoted(value: object) -> str:
    """Show a caller's value in a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:  # repr() refuses very long integers.
        return f"an integer of {value.bit_length():,} bits"
    return reprlib.repr(value)
