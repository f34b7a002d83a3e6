"""How a command ends: a user's mistake is one line and an exit code, never a traceback."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

import typer

from ..errors import StartError

REFUSED, MISUSED, UNAVAILABLE, INTERRUPTED = 1, 2, 3, 130


def visible(text: object) -> str:
    """The text, with an escape for each character that a terminal would act on or hide."""
    return "".join(
        each if each.isprintable() else each.encode("unicode_escape").decode() for each in str(text)
    )


def say(message: str) -> None:
    print(visible(message), file=sys.stderr, flush=True)


def fail(message: str, code: int = REFUSED) -> NoReturn:
    say(f"stablesketch: {message}")
    raise typer.Exit(code)


def reporting(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None
        except (BrokenPipeError, typer.Exit):  # Typer ends quietly on both.
            raise
        except StartError as error:
            fail(str(error))
        except OSError as error:
            fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except Exception as error:
            _fail_if_library_error(error)
            raise

    return run


def _fail_if_library_error(error: Exception) -> None:
    from sketch import SketchError
    from sketch.client import ServiceError

    if isinstance(error, ServiceError) and (error.status is None or error.status >= 500):
        fail(str(error), UNAVAILABLE)
    if isinstance(error, SketchError):
        fail(": ".join([*getattr(error, "__notes__", []), str(error)]))
