"""The manual's job and alert rule, in a real Prometheus."""

import os
import re
import shutil
import socket
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.app.calls import create, until, update
from tests.server import child, running_server

pytestmark = pytest.mark.prometheus

PAGE = Path(__file__).parents[2] / "docs" / "guides" / "alerts.md"
QUICKLY = "global: {scrape_interval: 500ms, evaluation_interval: 500ms}\n"
WRITE, READ = "a-token-that-may-write", "a-token-that-may-only-read"
AWKWARD = ['"} 1\nforged{a="b', "back\\slash\\n", "# HELP", "tab\tand\rreturn", "é🙂", "nul\0inside", " "]


@pytest.fixture
def service():
    with running_server(token=WRITE, read_token=READ) as http:
        http.headers["Authorization"] = f"Bearer {WRITE}"
        create(http, "orders", window="1h")
        yield http


@pytest.fixture
def ask(service, tmp_path):
    """Gives the value of each series that a query finds, by its key."""
    if not shutil.which("prometheus"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Prometheus is not on PATH")
    job, rules = re.findall(r"```yaml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    job = job.replace("localhost:8000", service.url.removeprefix("http://"))
    for name, text in {"prometheus.yml": QUICKLY + job, "alerts.yml": rules, "read-token": READ}.items():
        (tmp_path / name).write_text(text)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

    def ask(query):
        with suppress(httpx.TransportError):
            reply = httpx.get(f"http://{address}/api/v1/query", params={"query": query}, trust_env=False)
            if reply.status_code != 503:
                return {
                    it["metric"].get("key"): float(it["value"][1]) for it in reply.json()["data"]["result"]
                }
        return None

    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
    with child(["prometheus", *options], cwd=tmp_path):
        until(lambda: ask("up") == {None: 1})
        yield ask


def test_the_alert_fires_when_a_key_passes_the_threshold_and_clears_after_its_deletes(service, ask):
    firing = 'ALERTS{alertname="HeavyCustomer", alertstate="firing"}'
    long_ago = service.get("/v1/sketches/orders").json()["from"]
    old = {"keys": ["gone"], "values": [5000], "times": [long_ago.replace("00Z", "59Z")]}
    service.post("/v1/sketches/orders/updates", json=old).raise_for_status()
    update(service, "orders", {"ada": 1000, "bo": 7})
    until(lambda: ask("stablesketch_key_estimate") == {"ada": 1000, "bo": 7})
    assert ask(firing) == {}
    update(service, "orders", {"ada": 1})
    until(lambda: ask(firing) == {"ada": 1})
    update(service, "orders", {"ada": -1001})
    until(lambda: ask(firing) == {})
    assert ask("stablesketch_key_estimate") == {"bo": 7}


def test_any_key_stays_a_labels_text(service, ask):
    counts = {key: count for count, key in enumerate(AWKWARD, 1)}
    update(service, "orders", counts | {"": 50})
    until(lambda: ask("stablesketch_key_upper") == counts | {None: 50})
    assert ask("forged") == {}
