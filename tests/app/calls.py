"""The calls that the service's tests make again and again."""

import json
import socket
import time
from decimal import Decimal

JSON = {"Content-Type": "application/json"}


def ok(reply, status=200):
    """A successful reply's document, with no number passed through a float."""
    assert reply.status_code == status, reply.text
    return json.loads(reply.text, parse_float=Decimal)


def refused(reply, status, *words):
    """A problem document whose detail has these words."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert problem.keys() >= {"type", "title", "status", "detail"}
    assert problem["status"] == status
    assert len(problem["detail"]) < 500
    for word in words:
        assert word in problem["detail"]
    return problem


def create(http, name, counts=None, **parameters):
    ok(http.put(f"/v1/sketches/{name}", json=parameters), 201)
    if counts:
        update(http, name, counts)


def update(http, name, counts):
    columns = {"keys": list(counts), "values": list(counts.values())}
    return ok(http.post(f"/v1/sketches/{name}/updates", json=columns))


def describe(http, name):
    return ok(http.get(f"/v1/sketches/{name}"))


def top(http, name, **query):
    answer = ok(http.get(f"/v1/sketches/{name}/heavy-hitters", params=query))
    return {item["key"]: item["estimate"] for item in answer["items"]}


def merge(http, name, sources, weights=None):
    return http.post(f"/v1/sketches/{name}/merge", json={"sources": sources, "weights": weights})


def metric(http, name):
    """The value of one series, given as it is printed."""
    lines = (line.rpartition(" ") for line in http.get("/metrics").text.splitlines())
    return next((float(value) for series, _, value in lines if series == f"stablesketch_{name}"), 0)


def connect(http):
    """A bare connection, for what no client library would send."""
    return socket.create_connection((http.base_url.host, http.base_url.port), timeout=30)


def start_upload(http, name, length):
    """A connection whose update has been admitted, and whose body is still to be sent."""
    connection = connect(http)
    head = f"POST /v1/sketches/{name}/updates HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n"
    connection.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
    assert connection.recv(100).startswith(b"HTTP/1.1 100")
    return connection


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
