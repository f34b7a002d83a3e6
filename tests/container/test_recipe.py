"""What can be checked with no engine: the entrypoint's copying, and the compose file."""

import errno
import os
import runpy

import pytest
import yaml

from tests.container.engines import ROOT

seed = runpy.run_path(str(ROOT / "docker" / "entrypoint.py"))["seed"]


@pytest.fixture
def build(tmp_path):
    folder = tmp_path / "image" / "build-new"
    (folder / "cc").mkdir(parents=True)
    (folder / "cc" / "fold.nbc").write_text("code")
    return folder


def test_kernels_compiled_on_the_volume_are_kept(build, tmp_path):
    cache = seed(build, tmp_path / "kernels")
    (cache / "cc" / "fold.nbc").write_text("code for this CPU")
    assert seed(build, tmp_path / "kernels") == cache
    assert (cache / "cc" / "fold.nbc").read_text() == "code for this CPU"


def test_only_older_builds_and_interrupted_copies_are_dropped(build, tmp_path):
    caches = tmp_path / "kernels"
    for name in ("build-old", "build-new.partial", "notes"):
        (caches / name).mkdir(parents=True)
        (caches / name / "torn.nbc").touch()
    cache = seed(build, caches)
    assert {path.name for path in caches.iterdir()} == {"build-new", "lock", "notes"}
    assert [path.name for path in cache.rglob("*.nbc")] == ["fold.nbc"]


def test_a_full_volume_leaves_no_half_of_a_cache(build, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        seed(build, tmp_path / "kernels")
    assert list((tmp_path / "kernels").glob("build-*")) == []


def test_compose_is_read_only_and_closed_unless_told_otherwise():
    compose = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text("utf-8"))
    service = compose["services"]["stablesketch"]
    assert service["ports"] == ["127.0.0.1:8000:8000"]
    assert service["read_only"] is True
    assert service["volumes"] == [f"{name}:/data" for name in compose["volumes"]]
    for name in ("SKETCH_TOKEN", "SKETCH_READ_TOKEN", "SKETCH_ALLOW_ANONYMOUS"):
        assert service["environment"][name] == f"${{{name}:-}}"
