import os
from contextlib import ExitStack, contextmanager

import pytest

from tests.container.containers import Container, unique_name
from tests.container.engines import Unavailable, find_engine


@pytest.fixture(scope="session")
def engine():
    try:
        return find_engine()
    except Unavailable as reason:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(str(reason))


@pytest.fixture(scope="session")
def image(engine):
    if given := os.environ.get("CONTAINER_IMAGE"):
        yield given
        return
    tag = unique_name()
    engine.build(tag)
    yield tag
    engine("rmi", tag)


@pytest.fixture
def start(engine, image):
    with on_one_volume(engine, image) as start:
        yield start


@pytest.fixture(scope="module")
def service(engine, image):
    """One open container for a whole file of tests."""
    with on_one_volume(engine, image) as start:
        yield start(SKETCH_ALLOW_ANONYMOUS="1")


@contextmanager
def on_one_volume(engine, image):
    """Starts containers that share one new volume, and removes them and it afterwards."""
    volume = unique_name()
    engine("volume", "create", volume)
    with ExitStack() as cleanup:
        cleanup.callback(engine, "volume", "rm", volume)

        def start(*, wait=True, isolated=False, **environment):
            container = Container(engine)
            cleanup.callback(container.remove)
            container.launch(image, volume, environment, isolated=isolated)
            if wait:
                container.wait_for(container.announced)
            return container

        yield start
