"""Real processes for a test, each ended by its own id. A server takes a free loopback port."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx

from app.process import _GRACE_SECONDS, _announced_url, private_environment, private_server
from tests import forks

_WITHOUT_QUICK_PATH = """
import re, app.http.quick as quick
assert quick._PATH
quick._PATH = re.compile("no path")
"""
PATHS = {"quick": "", "routes": _WITHOUT_QUICK_PATH}
"""Preludes for a server as it is, and for one whose every request goes to its route."""


class Server(httpx.Client):
    """A client of the server, which also knows its `url`, its `process` and its `settings`."""

    def __init__(self, url, process, settings):
        # It gives up an idle connection well before the server does, or a request could cross the closing.
        idle = min(5, settings.get("stall_seconds", 10) / 2)
        limits = httpx.Limits(max_connections=100, max_keepalive_connections=20, keepalive_expiry=idle)
        super().__init__(base_url=url, timeout=60, limits=limits, trust_env=False)
        self.url, self.process, self.settings = url, process, settings

    def delete_sketches(self):
        for item in self.get("/v1/sketches", params={"limit": 1000}).json()["items"]:
            self.delete(f"/v1/sketches/{item['name']}").raise_for_status()


@contextmanager
def running_server(command=None, prelude="", **settings):
    """With no command it is a fork, which starts quickly. `OWN_COMMAND` starts it as a user does."""
    if command is None and forks.AVAILABLE:
        starting = _forked_server(prelude, **settings)
    else:
        program = f"{prelude}\nfrom app.cli import main; main()"
        starting = private_server(command or (sys.executable, "-P", "-c", program), **settings)
    with starting as started, Server(*started, settings) as server:
        yield server


@contextmanager
def _forked_server(prelude, log=None, **settings):
    """What `private_server` does, with a fork for its process."""
    environment = private_environment(**settings)
    reading, writing = os.pipe()
    with open(os.devnull, "r+") as nothing, open(writing, "w") as printed:
        said = 2 if log is None else (nothing if log == subprocess.DEVNULL else log).fileno()
        process = forks.Fork(["serve"], [nothing.fileno(), printed.fileno(), said], environment, prelude)
    with open(reading) as process.stdout, process:
        try:
            yield _announced_url(process), process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)


def shell(command):
    return subprocess.run(command, shell=True, capture_output=True, text=True, timeout=120)


@contextmanager
def child(command, **options):
    """A `Popen` that is killed at the end of the block, where a plain one would wait with no limit."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()
