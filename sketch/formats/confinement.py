"""Running a decoder that cannot be told a limit as a process of its own, where the system enforces one.

Such a program reads a line with the file's length, then the file, and later lines of JSON. If it fails, the
end of its standard error says why.
"""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, BinaryIO, cast

from sketch.errors import FileError, LimitError
from sketch.formats.containers.streams import parts_of
from sketch.formats.source import Source

_PROGRAM_BYTES = 2**28  # For the interpreter and its libraries.
_TIMES_THE_LIMIT = 6
_SECONDS_FOR_A_BODY = 60
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|memory allocation|alloc of size|capacity overflow|Cell limit|[Oo]ut of memory"
)
_FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system", "RUST_BACKTRACE": "0"}


class Decoder:
    def __init__(
        self, source: Source, process: "subprocess.Popen[bytes]", refusal: Callable[[str], FileError]
    ):
        self._source, self._process, self._refusal = source, process, refusal
        self._memory = _limit(process.pid, source.guard.most_bytes)

    def write(self, *parts: bytes) -> None:
        stdin = cast(IO[bytes], self._process.stdin)
        with suppress(BrokenPipeError):  # Its output will say why.
            stdin.writelines(parts)
            stdin.flush()

    def tell(self, message: object) -> None:
        self.write(json.dumps(message).encode(), b"\n")

    def output(self) -> Iterator[bytes]:
        """It counts as unpacked, and ends only if the program has succeeded."""
        yield from self._source.metered(parts_of(cast(BinaryIO, self._process.stdout)))
        fault = cast(IO[bytes], self._process.stderr).read().decode(errors="replace").strip()
        if not (status := self._process.wait()):
            return
        if _NO_MEMORY.search(fault) or (sys.platform == "linux" and status == -signal.SIGKILL):
            most = f"{self._memory:,} bytes of memory" if self._memory else "the available memory"
            time = "" if self._source.block else f" or {_SECONDS_FOR_A_BODY} seconds"
            raise LimitError(f"unpacking this takes more than {most}{time}; split it, or save it as CSV")
        last = fault.rpartition("\n")[2]
        raise self._refusal(re.sub(r"^[\w.]+: ", "", last) or "its decoder stopped")


@contextmanager
def confined(source: Source, program: str, refusal: Callable[[str], FileError]) -> Iterator[Decoder]:
    """The program, once it has been given the source's stream. `refusal` words what it fails with."""
    data, pipe = source.stream.read(), subprocess.PIPE
    command = [sys.executable, "-P", "-W", "ignore", program]
    process = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | _FRUGAL, start_new_session=True
    )
    with suppress(BrokenPipeError), process:
        try:
            decoder = Decoder(source, process, refusal)
            decoder.write(b"%d\n" % len(data), data)
            yield decoder
        finally:
            process.kill()


def _limit(pid: int, most_bytes: int | None) -> int | None:
    """Returns the memory that the process may have: for a file, half of the machine's."""
    if sys.platform != "linux":
        return None
    import resource

    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    limits = {resource.RLIMIT_CORE: 0}
    if most_bytes is not None:
        memory = _PROGRAM_BYTES + _TIMES_THE_LIMIT * most_bytes
        limits[resource.RLIMIT_CPU] = _SECONDS_FOR_A_BODY
    for kind, most in (limits | {resource.RLIMIT_DATA: memory}).items():
        if not 0 <= resource.getrlimit(kind)[0] < most:
            resource.prlimit(pid, kind, (most, most))
    return memory
