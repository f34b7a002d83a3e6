from types import SimpleNamespace

import pytest

from sketch.client import Client, connection
from tests.client.network import Network
from tests.server import running_server

TOKEN = "a-token-that-must-stay-secret"


@pytest.fixture(scope="session")
def service():
    with running_server(token=TOKEN, max_body_bytes=2_000_000) as server:
        yield server


@pytest.fixture
def network():
    return Network()


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that the client would have slept."""
    slept = []
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def client(service, network, pauses):
    """A client of a service that holds no sketch."""
    with Client(service.url, token=TOKEN, retries=2, transport=network) as client:
        yield client
    with Client(service.url, token=TOKEN) as sweeper:
        for sketch in sweeper.sketches():
            sweeper.delete(sketch.name)
