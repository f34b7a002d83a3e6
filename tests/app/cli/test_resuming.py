import json
import re
import secrets
import signal
import subprocess
from pathlib import Path

import pytest

from app.cli.sender import Sender
from app.process import OWN_COMMAND
from sketch import CCSketch
from sketch.client import Client
from sketch.formats.updates import Updates
from tests.app.calls import create, describe, top, until
from tests.app.cli.running import run
from tests.server import child

pytestmark = pytest.mark.usefixtures("workplace")


@pytest.fixture
def identity():
    """The service remembers an ID after its sketch is gone."""
    return secrets.token_hex(6)


def test_a_push_that_meets_a_bad_line_resumes_once_it_is_corrected(http):
    create(http, "a", kind="max")
    rows = [f"k{number % 7},{number}" for number in range(1, 120_001)]
    Path("a.csv").write_text("\n".join([*rows[:-1], "k,-1"]))
    stopped = run("push a a.csv", 1).stderr
    assert "line 120000: the value -1" in stopped
    resume = re.search(r"Stopped with 100,000 rows in a. To go on, add (--resume \w+)", stopped)[1]
    Path("a.csv").write_text("\n".join(["changed,1", *rows[1:]]))
    assert "not those that this push sent" in run(f"push a a.csv {resume}", 1).stderr
    Path("a.csv").write_text("\n".join(rows))
    assert "120,000 rows" in run(f"push a a.csv {resume}").stdout
    assert (describe(http, "a")["updates"], top(http, "a", k=1)) == (120_000, {"k6": 120_000})


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_push_resumes_without_counting_twice(http, ending):
    create(http, "a")
    keys = [f"{number % 5000:030}" for number in range(400_000)]
    text, command = "\n".join(keys).encode(), [*OWN_COMMAND, "push", "a", "-"]
    with child(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as push:
        push.stdin.write(text[:-100])
        push.stdin.flush()
        until(lambda: describe(http, "a")["updates"])
        push.send_signal(ending)
        push.wait(30)
        said = push.stderr.read().decode()
    assert "Traceback" not in said
    assert ending == signal.SIGKILL or (push.returncode, "add --resume" in said) == (130, True)
    assert describe(http, "a")["updates"] < len(keys)
    subprocess.run([*command, "--resume", re.search(r"push is (\w+)", said)[1]], input=text, check=True)
    expected = CCSketch()
    expected.update(keys)
    assert describe(http, "a")["digest"] == expected.digest


def test_a_push_does_not_claim_rows_that_went_with_a_deleted_sketch(http):
    run("push a flights.csv --key dest --resume march")
    http.delete("/v1/sketches/a")
    assert "take a new ID" in run("push a flights.csv --key dest --resume march", 1).stderr


def test_a_file_that_has_grown_is_sent_from_where_it_ended(http):
    Path("a.csv").write_text("key,value\na,1\nb,0.1234567\n")
    run("push a a.csv --resume a/b")
    Path("a.csv").write_text("key,value\na,1\nb,0.1234567\na,4\n")
    for _ in range(2):
        assert json.loads(run("push a a.csv --resume a/b --json").stdout).items() >= {
            ("accepted", 3),
            ("rounded", 1),
        }
    assert (describe(http, "a")["updates"], top(http, "a", k=1)) == (3, {"a": 5})


@pytest.mark.parametrize("rows", ["ab,1\nc,3\nd,1", "a,1\nbc,2\nd,1", "c,2\nab,1\nd,1", "ab,1", ""])
def test_other_rows_or_fewer_are_refused(http, identity, rows):
    run(f"push a - --resume {identity}", input="key,value\nab,1\nc,2\n")
    assert "take a new ID" in run(f"push a - --resume {identity}", 1, input=f"key,value\n{rows}\n").stderr
    assert top(http, "a") == {"ab": 1, "c": 2}


def test_rows_are_recognised_however_they_were_cut_or_typed(http, identity):
    with Client(http.url) as client:
        first = Sender(client, "a", {}, identity, resumes=False)
        for updates in (Updates(["a"]), Updates([7, 8], [2, 3]), Updates(["b"], [0.5])):
            first.send(updates)
        Sender(client, "a", {}, identity, resumes=True).send(Updates([*"a78bc"], [1, 2, 3, 0.5, 9]))
    assert top(http, "a") == {"a": 1, "7": 2, "8": 3, "b": 0.5, "c": 9}


@pytest.mark.parametrize("late", ["b", "bc", "bcd"])
def test_a_killed_push_whose_request_lands_late_does_not_overlap_the_resumed_one(http, identity, late):
    with Client(http.url) as client:
        killed, resumed = (Sender(client, "a", {}, identity, resumes=True) for _ in range(2))
        for sender, keys in ((killed, "a"), (resumed, "a"), (killed, late), (resumed, "bc"), (resumed, "de")):
            sender.send(Updates([*keys]))
        resumed.finish()
    assert top(http, "a") == dict.fromkeys("abcde", 1)


def test_a_push_that_release_0_1_began_is_refused(http):
    create(http, "a")
    with Client(http.url) as client:
        client.update("a", ["x"], producer="push-old", sequence=1)
    assert "release 0.1 began this push" in run("push a - --resume old", 1, input="x\ny\n").stderr
    assert top(http, "a") == {"x": 1}
