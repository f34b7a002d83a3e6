"""A table that is redrawn on the terminal while a pipe is read."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.text import Text

from sketch import Groups, Norm

from .answers import Answer
from .counting import RowCounter
from .printing import summary, table

_FRAME_SECONDS = 0.2
_REST_RATIO = 10  # Wait this many times as long as an answer took, so that reading is not slowed.


@contextmanager
def live_table(counter: RowCounter) -> Iterator[Callable[[], None] | None]:
    """Yield a function that redraws the table and may be called at any rate, or None with no terminal."""
    console = Console()
    if not (sys.stdout.isatty() and console.is_interactive):
        yield None
        return
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stderr=sys.stderr.isatty())
    due, drawn = time.monotonic() + _FRAME_SECONDS, None

    def redraw() -> None:
        nonlocal due, drawn
        start = time.monotonic()
        if (
            start >= due
            and (state := (counter.rows, console.size, counter.moves_with_time and int(start))) != drawn
        ):
            frame = _Frame(counter.answer(), counter.rows)
            live.start()
            live.update(frame, refresh=True)
            due, drawn = start + max(_FRAME_SECONDS, _REST_RATIO * (time.monotonic() - start)), state

    try:
        yield redraw
    finally:
        live.stop()


class _Frame:
    """It fits the terminal, as lines that have scrolled off cannot be redrawn. `Text` is never markup."""

    def __init__(self, answer: Answer, rows: int) -> None:
        self._answer, self._rows = answer, rows

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> RenderResult:
        width, height = options.size
        result, sentences = self._answer.result, [*summary(self._answer), *self._answer.warnings]
        assert not isinstance(result, Norm)
        rows = (
            sum(len(it.items) or 1 for it in result.items)
            if isinstance(result, Groups)
            else len(result.items)
        )
        most = max(height - 4 - len(sentences), 1)
        note = f"… and {rows - most:,} more" if rows > most else ""
        status = f"{self._rows:,} rows so far. Ctrl-C ends."
        for line in (*table(result, width, most), note, *sentences, status):
            yield Text(line, no_wrap=True, overflow="ellipsis")
