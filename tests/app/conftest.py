import pytest

from tests.server import running_server


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with running_server(data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture
def http(shared_server):
    """A server that holds no sketch."""
    yield shared_server
    shared_server.delete_sketches()
