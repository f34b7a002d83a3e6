"""A container of the service, locked down as the compose file does it, and a client of it."""

import time
import uuid

import httpx

from app.process import ANNOUNCEMENT
from tests.container.engines import free_port

LOCKED_DOWN = ("--read-only", "--cap-drop", "all", "--security-opt", "no-new-privileges")


def unique_name():
    return f"stablesketch-test-{uuid.uuid4().hex[:12]}"


class Container(httpx.Client):
    def __init__(self, engine):
        self.engine, self.name, self.port = engine, unique_name(), free_port()
        super().__init__(base_url=f"http://127.0.0.1:{self.port}", timeout=60, trust_env=False)

    def launch(self, image, volume, environment, *, isolated):
        """An isolated container has no network, and so can keep the image's own address and port."""
        self.engine(
            *("run", "--detach", "--name", self.name, *LOCKED_DOWN, "--volume", f"{volume}:/data"),
            *self.engine.run_options,
            *(("--network", "none") if isolated else self.engine.on_loopback(self.port)),
            *(f"--env={name}={value}" for name, value in environment.items()),
            image,
        )

    def wait_for(self, condition, seconds=300):
        deadline = time.monotonic() + seconds
        while not condition():
            assert self.state("Running") == "true", f"the container ended:\n{self.log()}"
            assert time.monotonic() < deadline, f"waited {seconds} s in vain:\n{self.log()}"
            time.sleep(0.25)

    def announced(self):
        return ANNOUNCEMENT in self.log()

    def healthy(self):
        return self.engine.healthy(self.name)

    def state(self, field):
        return self.engine("inspect", "--format", f"{{{{.State.{field}}}}}", self.name)

    def log(self):
        done = self.engine.attempt("logs", self.name)
        return done.stdout + done.stderr

    def execute(self, *command):
        return self.engine("exec", self.name, *command)

    def stop(self):
        """Send SIGTERM, and give the exit status."""
        self.engine("stop", "--time", "30", self.name)
        return int(self.state("ExitCode"))

    def remove(self):
        self.close()
        self.engine.attempt("kill", self.name)
        self.engine.attempt("rm", "--force", self.name)
