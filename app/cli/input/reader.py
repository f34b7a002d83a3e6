"""Reading a command's files and pipes, and handing their updates on a run at a time."""

import io
import os
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from sketch.errors import FileError
from sketch.formats.detect import read_file
from sketch.formats.options import Options
from sketch.formats.report import Report
from sketch.formats.source import Source
from sketch.formats.updates import Updates
from sketch.threads import ahead

from ..exits import visible
from ..interrupts import Interrupt
from .files import naming
from .pipes import STANDARD_INPUT, Pipe, is_pipe
from .remarks import Remarks

Take: TypeAlias = Callable[[Updates, Report], None]
Redraw: TypeAlias = Callable[[], None]


class InputReader:
    def __init__(self, options: Options, interrupt: Interrupt, *, shorten: bool = False) -> None:
        self._options, self._interrupt, self._shorten = options, interrupt, shorten
        self._first_currency: tuple[str, object] | None = None
        self.warnings: list[str] = []
        self.interrupted = False

    def read(self, names: Sequence[str], take: Take, redraw: Redraw | None = None) -> None:
        """Pass each run of updates to `take`. A file's warnings are printed even if reading it fails.

        `redraw` replaces a pipe's progress bar.
        """
        for name in names:
            remarks = Remarks("standard input" if name == STANDARD_INPUT else name, Report())
            try:
                if self.interrupted:
                    remarks.report.warn("it was not read, because of the interrupt")
                    continue
                with naming(remarks.shown):
                    if is_pipe(name):
                        self._read_pipe(name, remarks, take, redraw)
                    else:
                        self._read_file(name, remarks, take)
                remarks.layout()
            finally:
                self.warnings += remarks.warnings()

    def _read_file(self, name: str, remarks: Remarks, take: Take) -> None:
        directory = Path(name) if name != STANDARD_INPUT and os.path.isdir(name) else None
        with (
            nullcontext(sys.stdin.buffer)
            if name == STANDARD_INPUT
            else open(os.devnull if directory else name, "rb") as stream,
            _progress_bar(remarks.shown, stream) as advance,
        ):
            source = Source(stream, self._options, report=remarks.report, directory=directory)

            def until_interrupted() -> Generator[Updates, None, None]:
                for updates in self._runs(source, name, remarks):
                    yield updates
                    if self._interrupt.received:
                        self._note_interrupt(remarks.report)
                        return

            with closing(ahead(until_interrupted())) as runs:
                for updates in runs:
                    take(updates, remarks.report)
                    advance()

    def _read_pipe(self, name: str, remarks: Remarks, take: Take, redraw: Redraw | None) -> None:
        typed = name == STANDARD_INPUT and sys.stdin.isatty()  # Draw nothing over what a user types.

        def show() -> None:
            remarks.so_far()
            if redraw and not typed:
                redraw()

        pipe = Pipe(name, self._interrupt, idle=show)
        _warm_up()
        stream, report = cast(BinaryIO, pipe), remarks.report
        source = Source(
            stream, self._options, report=report, would_wait=pipe.would_wait, was_cut=pipe.was_cut
        )
        try:
            with nullcontext() if redraw or typed else _progress_bar(remarks.shown, stream):
                for updates in self._runs(source, name, remarks):
                    take(updates, report)
                    if pipe.would_wait() and not remarks.said_layout:
                        remarks.layout()
                    show()
        except FileError as error:
            if not pipe.was_cut():
                raise
            report.warn(f"the last rows before the interrupt cannot be read, and are not counted: {error}")
        if pipe.was_cut():
            self._note_interrupt(report)

    def _runs(self, source: Source, name: str, remarks: Remarks) -> Iterator[Updates]:
        for updates in read_file(source, name, shorten=self._shorten):
            self._check_currency(remarks.shown, source.detected.get("currency"))
            yield updates

    def _check_currency(self, shown: str, currency: object) -> None:
        if currency:
            other, first = self._first_currency = self._first_currency or (shown, currency)
            if currency != first:
                raise FileError(
                    f"its values are in {currency} and those of {other} in {first}; convert them to one"
                )

    def _note_interrupt(self, report: Report) -> None:
        self.interrupted = True
        report.warn("the input was interrupted, so only the rows before that are counted")


def applied(apply: Callable[[Updates], int], updates: Updates, report: Report) -> None:
    """Call `apply`, report the number of rounded values that it returns, and add the line to its errors."""
    with updates.locating():
        updates.report_rounding(apply(updates), report)


def _warm_up() -> None:
    """Load the readers while the pipe is still empty, so that its first row is not delayed."""
    list(read_file(Source(io.BytesIO(b"key,value\na,1\n"), Options()), ""))


@contextmanager
def _progress_bar(shown: str, stream: BinaryIO) -> Iterator[Redraw]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeElapsedColumn

    size = os.fstat(stream.fileno()).st_size if stream.seekable() else None
    amount = [DownloadColumn()] if size else []
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), *amount, TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(visible(shown), total=size)
        yield lambda: bar.update(task, completed=stream.tell() if size else 0)
