"""A private server: the service in a child process, on a free port of the loopback interface."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

ANNOUNCEMENT = "Serving on "
"""A server prints this and its address on standard output once it is ready."""

OWN_COMMAND = (sys.executable, "-P", "-m", "app")  # -P: an `app` in the working directory is not ours.

_GRACE_SECONDS = 10


class StartError(Exception):
    """A server could not start."""


class PrivateServer(NamedTuple):
    url: str
    process: "subprocess.Popen[str]"


@contextmanager
def private_server(command: Sequence[str] = OWN_COMMAND) -> Iterator[PrivateServer]:
    """Start a server, wait until it is ready, and end it afterwards whatever happens."""
    arguments = [*command, "serve", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield PrivateServer(_announced_url(process), process)
        finally:
            process.terminate()
            try:
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _announced_url(process: "subprocess.Popen[str]") -> str:
    for line in process.stdout or ():
        if line.startswith(ANNOUNCEMENT):
            return line.removeprefix(ANNOUNCEMENT).split()[0]
    raise StartError(f"the server ended with status {process.wait()} before it was ready")
