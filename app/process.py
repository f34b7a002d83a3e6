"""A private server: the service in a child process, on a free port of the loopback interface."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, NamedTuple

from .errors import StartError

ANNOUNCEMENT = "Serving on "
"""A server prints this and its address on standard output once it is ready."""

OWN_COMMAND = (sys.executable, "-P", "-m", __package__)  # -P: import nothing from the working directory.

_READY_SECONDS = 300  # A first start compiles the kernels.
_GRACE_SECONDS = 10


class PrivateServer(NamedTuple):
    url: str
    process: "subprocess.Popen[str]"


def private_environment(**settings: object) -> dict[str, str]:
    """A server gets these settings and none of this process's. With no `data_dir`, it keeps nothing."""
    settings = {"port": 0, "in_memory": "data_dir" not in settings, "log_level": "warning"} | settings
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SKETCH_")}
    return environment | {f"SKETCH_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def private_server(
    command: Sequence[str] = OWN_COMMAND, log: IO[str] | None = None, **settings: object
) -> Iterator[PrivateServer]:
    """Start a server, wait until it is ready, and end it afterwards whatever happens."""
    with subprocess.Popen(
        [*command, "serve"],
        env=private_environment(**settings),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=log,
        text=True,
    ) as process:
        try:
            yield PrivateServer(_announced_url(process), process)
        finally:
            process.terminate()
            try:
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _announced_url(process: "subprocess.Popen[str]") -> str:
    late = threading.Event()

    def give_up() -> None:
        late.set()
        process.kill()

    (timer := threading.Timer(_READY_SECONDS, give_up)).start()
    try:
        for line in process.stdout or ():
            if line.startswith(ANNOUNCEMENT):
                return line.removeprefix(ANNOUNCEMENT).split()[0]
        status = process.wait()
    finally:
        timer.cancel()
    if late.is_set():
        raise StartError(f"the server was not ready after {_READY_SECONDS} seconds")
    raise StartError(f"the server ended with status {status} before it was ready")
