"""The package as a user gets it: in an environment of its own, run from outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.app.calls import create, top
from tests.server import running_server

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.installed


def built_wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT], check=True)
    return next((folder / "dist").glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_serve_and_demo_run_once_installed(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("NUMBA_", "SKETCH_", "PYTHONPATH"))]:
        monkeypatch.delenv(name)
    scripts = tmp_path / "env" / "bin"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", scripts.parent], check=True)
    pip = [sys.executable, "-m", "pip", "--python", scripts / "python"]
    subprocess.run([*pip, "install", "-q", "-c", ROOT / "constraints.txt", source(tmp_path)], check=True)
    (tmp_path / "app.py").write_text("raise SystemExit('the working directory shadowed the package')")

    with running_server([scripts / "stablesketch"]) as server:
        create(server, "a", {"x": 3})
        assert top(server, "a") == {"x": 3}
        assert server.get("/docs").is_success

    demo = subprocess.run([scripts / "stablesketch", "demo"], stdout=subprocess.PIPE, text=True, check=True)
    assert demo.stdout.count("are all listed: yes") == demo.stdout.count("Every bound holds: yes") == 2
