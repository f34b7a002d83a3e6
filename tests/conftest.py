import hashlib
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.server import running_server

ROOT = Path(__file__).parent.parent


def kernel_cache():
    """Numba's cache misses edits to the files a kernel calls into, so any such edit starts a new one."""
    sources = [path.read_bytes() for path in sorted((ROOT / "sketch").rglob("*.py"))]
    compiled = [
        source for source in sources if b"@kernel" in source or b"@inline" in source or b"numba" in source
    ]
    fingerprint = hashlib.sha256(b"".join(compiled) + os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    return ROOT / ".cache" / "numba" / fingerprint.hexdigest()[:16]


os.environ.setdefault("NUMBA_CACHE_DIR", str(kernel_cache()))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once for all the workers, which would otherwise each do it, and race to write the cache."""
    if session.config.pluginmanager.has_plugin("dsession"):
        import sketch

        sketch.warm_up()


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with running_server(data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture
def http(shared_server):
    """A server that holds no sketch."""
    yield shared_server
    shared_server.delete_sketches()


@pytest.fixture(scope="session")
def spark():
    """One cluster for all tests, as it is slow to start."""
    if shutil.which("java") is None and "JAVA_HOME" not in os.environ:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Spark needs Java 17 or later")
    from benchmarks.cluster import local_cluster

    with local_cluster() as session:
        yield session
