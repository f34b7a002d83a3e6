"""The library's errors, from an executor to the driver. Spark carries only their text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.errors import PythonException

from sketch.errors import InputError, LimitError, MismatchError, StateError

_KINDS = {kind.__name__: kind for kind in (InputError, LimitError, MismatchError, StateError)}
_RAISED = re.compile(rf"^sketch\.errors\.({'|'.join(_KINDS)}): (.*)(?:\nparameter: (\w+))?", re.MULTILINE)


@contextmanager
def sent(where: str) -> Iterator[None]:
    """Prepare an executor's error for the driver. It names the columns `where`, and not a row.

    A row's place in one of Spark's batches would tell the caller nothing.
    """
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error.cause}") from None
    except MismatchError as error:
        error.add_note(f"parameter: {error.parameter}")
        raise


@contextmanager
def received() -> Iterator[None]:
    """Raise on the driver the library's error that an executor raised, in place of Spark's."""
    try:
        yield
    except PythonException as error:
        if not (raised := _RAISED.search(str(error))):
            raise
        name, message, parameter = raised.groups()
        raise (MismatchError(message, parameter) if parameter else _KINDS[name](message)) from error
