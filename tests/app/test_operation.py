import asyncio
import json
import re
import threading
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from app import logs, metrics
from app.main import create_app
from app.service import Service
from app.settings import Settings, variable
from tests.app.calls import create, metric, refused

MANUAL = (Path(__file__).parents[2] / "docs" / "operations" / "service.md").read_text("utf-8")


def test_the_metrics_count_what_happened(http):
    counted = (
        "updates_total",
        'refusals_total{status="404"}',
        'request_seconds_count{operation="post_updates"}',
    )
    before = [metric(http, name) for name in counted]
    create(http, "a", {"x": 1, "y": 2})
    refused(http.get("/v1/sketches/b"), 404)
    assert [metric(http, name) - earlier for name, earlier in zip(counted, before, strict=True)] == [2, 1, 1]
    assert 0 < metric(http, "journal_bytes") < min(metric(http, "sketch_bytes"), metric(http, "disk_bytes"))


def test_no_request_can_add_a_series(http):
    def series_after(name):
        create(http, name, {name: 1})
        http.get(f"/{name}")
        http.request({"a": "COPY", "b": "MOVE"}[name], f"/v1/sketches/{name}")
        return sum(
            len(family.samples) for family in text_string_to_metric_families(http.get("/metrics").text)
        )

    series_after("a")
    http.delete("/v1/sketches/a")
    assert series_after("a") == series_after("b")


def test_until_it_is_ready_the_service_is_alive_and_requests_wait(monkeypatch):
    warm = threading.Event()
    monkeypatch.setattr("app.service.warm_up", lambda: warm.wait(30))

    async def scenario():
        app = create_app(Service(Settings(in_memory=True, log_level="error")))
        client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
        async with app.router.lifespan_context(app), client as http:
            listing = asyncio.create_task(http.get("/v1/sketches"))
            await asyncio.sleep(0.1)
            refused(await http.get("/readyz"), 503, "loading")
            assert (await http.get("/healthz")).is_success
            assert not listing.done()
            warm.set()
            assert (await listing).is_success
            assert (await http.get("/readyz")).is_success

    asyncio.run(scenario())


def test_users_text_stays_on_its_line_of_the_log(capsys):
    logs.configure("info")
    logs.info("refused", sketch="a\n\x1b[2J\x9b")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert json.loads(line)["sketch"] == "a\n\x1b[2J\x9b"


def test_the_manual_has_every_setting_and_every_metric():
    assert set(re.findall(r"SKETCH_\w+", MANUAL)) == set(map(variable, Settings.model_fields))
    for family in metrics.REGISTRY.collect():
        assert family.name.startswith("process_") or family.name.removeprefix("stablesketch_") in MANUAL
