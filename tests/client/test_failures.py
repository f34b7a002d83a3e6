import socket
import time
import traceback
from email.utils import formatdate

import httpx
import pytest

from sketch import CCSketch, InputError, Receipt
from sketch.client import Client, ServiceError


def answering(response, url="http://localhost", **options):
    return Client(url, transport=httpx.MockTransport(lambda request: response), **options)


def test_every_write_applies_once_though_its_replies_are_lost(client, network):
    one = CCSketch()
    one.add("a")
    for write, total in [
        (lambda: client.upload("one", one) and client.create("s"), 0),
        (lambda: client.update("s", ["a"]), 1),
        (lambda: client.add("s", "a"), 2),
        (lambda: client.merge("s", "one"), 3),
        (lambda: client.merge("s", one), 4),
        (lambda: client.merge_all("s", ["one", "s"]), 9),
        (lambda: client.delete("one"), 9),
    ]:
        network.faults = ["lost", "lost"]
        write()
        assert not network.faults
        assert client.describe("s").total == total


def test_a_write_in_doubt_can_be_repeated_with_the_errors_key(client, network):
    client.create("s")
    network.faults = ["lost", "down", "down"]
    with pytest.raises(ServiceError) as failed:
        client.update("s", ["a"])
    assert failed.value.status is None
    assert client.update("s", ["a"], idempotency_key=failed.value.idempotency_key) == Receipt(1, 0)
    assert client.describe("s").total == 1


def test_a_producers_retry_gets_the_first_receipt_and_its_repeat_an_empty_one(client, network):
    client.create("s")
    network.faults = ["lost"]
    receipts = [client.update("s", ["a"], producer="p", sequence=0).accepted for _ in range(2)]
    assert (receipts, client.describe("s").total) == ([1, 0], 1)


@pytest.mark.parametrize(
    "marks", [{"producer": "p"}, {"sequence": 1}, {"idempotency_key": "é"}, {"idempotency_key": ""}]
)
def test_bad_marks_are_refused_before_sending(client, network, marks):
    with pytest.raises(InputError):
        client.add("s", "a", **marks)
    assert not network.writes


def test_a_misspelt_mark_is_not_passed_over(client):
    with pytest.raises(TypeError, match="idempotence_key"):
        client.add("s", "a", idempotence_key="k")


@pytest.mark.parametrize("status", [408, 429, 502, 503, 504])
def test_a_passing_failure_is_retried_with_growing_pauses(pauses, status):
    with pytest.raises(ServiceError) as failed:
        answering(httpx.Response(status, text="<html>")).describe("s")
    assert failed.value.status == status
    assert len(pauses) == 4
    assert pauses == sorted(pauses)


def test_retry_after_is_honoured_as_seconds_or_a_date(client, network, pauses):
    asked = ["7", formatdate(time.time() + 30, usegmt=True)]
    network.faults = [httpx.Response(503, headers={"Retry-After": after}) for after in asked]
    client.create("s")
    assert pauses == [7, pytest.approx(30, abs=5)]


@pytest.mark.parametrize(
    "response",
    [
        httpx.Response(200, text="<html>"),
        httpx.Response(200, json=[]),
        httpx.Response(302, headers={"Location": "/login"}),
        httpx.Response(422, json={"detail": []}),
        httpx.Response(409, json={"status": 409, "detail": "the sketch 's' is damaged (a checksum)"}),
        httpx.Response(500),
        httpx.Response(503, headers={"Retry-After": "86400"}),
    ],
)
def test_other_replies_are_service_errors_at_once(pauses, response):
    with pytest.raises(ServiceError) as failed:
        answering(response).norm("s")
    assert (failed.value.status, pauses) == (response.status_code, [])


def test_unknown_fields_are_passed_over_and_a_proxys_path_is_kept():
    def reply(request):
        assert request.url.path == "/behind/v1/sketches/s/updates"
        return httpx.Response(200, json={"accepted": 1, "rounded": 0, "news": {}})

    client = Client("http://localhost/behind/", transport=httpx.MockTransport(reply))
    assert client.update("s", ["a"]) == Receipt(1, 0)


def test_a_port_that_refuses_or_is_silent_has_no_status():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        with Client(f"http://127.0.0.1:{port.getsockname()[1]}", retries=0, timeout=0.2) as client:
            with pytest.raises(ServiceError, match="stablesketch serve") as refused:
                client.sketches()
            port.listen()
            with pytest.raises(ServiceError, match="longer timeout") as silent:
                client.sketches()
    assert refused.value.status is silent.value.status is None
    with pytest.raises(ServiceError, match="closed"):
        client.sketches()


def test_a_token_is_never_shown(service):
    secret = "hunter2" * 4
    echo = httpx.Response(401, json={"status": 401, "detail": f"{secret} is wrong"})
    for attempt, kind in [
        (lambda: Client(service.url, token=secret).sketches(), ServiceError),
        (lambda: answering(echo, token=secret).sketches(), ServiceError),
        (lambda: Client(service.url, token=f"{secret}\nx"), InputError),
        (lambda: Client(f"http://me:{secret}@localhost"), InputError),
        (lambda: Client(f"http://localhost?token={secret}"), InputError),
    ]:
        with pytest.raises(kind) as failed:
            attempt()
        assert secret not in "".join(traceback.format_exception(failed.value))
    assert secret not in repr(Client(service.url, token=secret))


@pytest.mark.parametrize("url", ["localhost:8000", "", "ftp://localhost", "http://localhost:x", None])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(InputError, match="http://localhost:8000"):
        Client(url)
