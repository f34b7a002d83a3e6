"""The calls that the service's tests make again and again."""

import json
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
