import re

import pytest

from tests.app.calls import create, describe, ok, refused, top
from tests.sketch.formats.test_files import ARROW

UPDATES = "/v1/sketches/a/updates"


def post(http, body, media_type, **options):
    return http.post(UPDATES, content=body, headers={"Content-Type": media_type}, params=options)


@pytest.mark.parametrize(
    ("media_type", "body"),
    [
        ("text/csv", "Key;Value\r\né;1\r\n007;2,0\r\n".encode("cp1252")),
        ("text/csv; charset=UTF-8", "é,1\n007,2".encode("utf-8-sig")),
        ("text/tab-separated-values; charset=macintosh", "key\tvalue\né\t1\n007\t2".encode("mac-roman")),
        ("text/plain", "007\r\né\r\n\r\n007".encode("utf-16")),
        ("application/x-ndjson", '{"key": "é"}\n{"key": "007", "delta": 2}\n'.encode()),
        ("application/json", '{"keys": ["é", "007"], "values": [1, 2]}'.encode("utf-16")),
    ],
)
def test_every_text_format_gives_the_same_counts(http, media_type, body):
    create(http, "a")
    reply = ok(post(http, body, media_type))
    assert top(http, "a") == {"007": 2, "é": 1}
    assert ("detected" in reply) == (media_type != "application/json")


def test_arrow_is_taken(http):
    create(http, "a")
    assert ok(post(http, ARROW["stream"], "application/vnd.apache.arrow.stream"))["accepted"] == 60
    assert top(http, "a", k=1, signed=True) == {"NA": 20 * 2**40}


def test_a_doubt_comes_with_its_line_its_option_and_the_choices(http):
    create(http, "a")
    body = "Flights\norigin,dest,km\nJFK,SFO,5\n"
    problem = refused(post(http, body, "text/csv"), 422, "?key=")
    assert (problem["line"], problem["option"], problem["choices"]) == (2, "key", ["origin", "dest", "km"])
    assert ok(post(http, body, "text/csv", key="dest", value="km"))["detected"]["header"] == 2
    assert top(http, "a") == {"SFO": 5}


@pytest.mark.parametrize(
    ("body", "media_type", "options", "words"),
    [
        ("key,value\na,1\n\nb,-1", "text/csv", {}, "line 4: the value -1 is negative"),
        ("key,value\na,1", "application/x-www-form-urlencoded", {}, "Content-Type: text/csv"),
        ("time,key\n1,a", "application/x-www-form-urlencoded", {}, "Content-Type: text/csv"),
        ('{"keys": ["a"]}', "text/plain;charset=UTF-8", {}, "Content-Type: application/json"),
        ("key,value\na,1", "text/csv", {"key": "key", "format": "lines"}, "CSV"),
        ("a,b\n1,2", "text/csv", {"value": ["a", "b"]}, "twice"),
        ("a,b\n1,2", "text/csv", {"value": "a", "count": "true"}, "cannot be used together"),
        ("key\na", "text/csv", {"ip_prefix": "33"}, "24,48"),
        ("key\na", "text/csv", {"decimal": "dot"}, "point or comma"),
        ("key\na", "text/csv", {"header": "-1"}, "header"),
        ("key\na", "text/csv", {"delimiter": "ab"}, "delimiter"),
        ("key\na", "text/csv; charset=klingon", {}, "encoding"),
    ],
)
def test_a_body_that_would_be_misread_is_refused(http, body, media_type, options, words):
    create(http, "a", kind="max")
    refused(post(http, body, media_type, **options), 422, words)
    assert describe(http, "a")["updates"] == 0


def test_the_options_work_over_http_and_the_reply_says_what_was_done(http):
    create(http, "a")
    body = "src,dst,n\na,b,5\na,b,x\na,,1\n" + "c" * 2000 + ",d,0.0000001\n"
    options = {
        "key": ["src", "dst"],
        "value": "n",
        "bad_rows": "skip",
        "long-keys": "shorten",
        "colour": "red",
    }
    reply = ok(post(http, body, "image/png", format="csv", **options))
    assert (reply["accepted"], reply["detected"]["skipped"], reply["detected"]["shortened"]) == (2, 2, 1)
    assert [re.sub("[:;,].*", "", warning) for warning in reply["warnings"]] == [
        "there is no option 'colour'",
        "1 row was skipped (line 4)",
        "1 row was shortened (line 5)",
        "1 row was skipped (line 3)",
        "1 value was rounded to six decimals",
    ]
    assert top(http, "a") == {"a,b": 5}
