"""A body of updates in any format: which format its media type stands for, and the options for reading it."""

import re
from collections.abc import Collection
from email.message import Message
from typing import Any

from fastapi import Request

from sketch.errors import InputError, quoted
from sketch.formats.detect import read_body
from sketch.formats.options import OPTIONS, Options
from sketch.formats.report import Report
from sketch.formats.updates import Updates

from ..engine.limits import BodyLimits
from . import schemas
from .context import allowance_of, service_of
from .documents import JSON, media_type_of
from .openapi import takes

_ARROW = "application/vnd.apache.arrow.stream"
_NOT_JSON = re.compile(rb'\s*(\xef\xbb\xbf)?[\w"]')
_FORMATS: dict[str, str | None] = {
    JSON: "json",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
    "text/plain": "lines",
    "application/x-ndjson": "ndjson",
    "application/jsonl": "ndjson",
    _ARROW: "arrow",
    "application/vnd.apache.arrow.file": "arrow",
    "application/vnd.apache.parquet": "parquet",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx",
} | dict.fromkeys(  # Their content tells.
    f"application/{kind}" for kind in ("octet-stream", "gzip", "zstd", "zip", "x-bzip2", "x-xz", "x-lz4")
)


class Upload:
    def __init__(self, request: Request, body: bytes, own: Collection[str] = ()) -> None:
        """`own` are the route's own arguments, which are no options."""
        self._request, self._body = request, body
        query = request.query_params.multi_items() if request.scope["query_string"] else []
        self._given = [(name.replace("-", "_"), value) for name, value in query if name not in own]
        is_told = any(name in ("format", "pattern") for name, _ in self._given)
        self.labelled = None if is_told else _FORMATS[media_type_of(request, *_FORMATS)]
        self.limits = BodyLimits(service_of(request).settings, allowance_of(request))
        self.report = Report()
        """Of the latest `read`, also if that was refused."""

    def options(self) -> Options:
        options = Options.parse((name, value) for name, value in self._given if name in OPTIONS)
        label = self._request.headers.get("content-type", "")
        if options.encoding is None and "charset" in label.lower():
            (parsed := Message())["content-type"] = label
            charset = parsed.get_content_charset()
            if charset not in ("utf-8", "us-ascii"):  # Clients say so unasked.
                return options._replace(encoding=charset)
        return options

    def read(self, partitions: tuple[str, ...]) -> tuple[Updates, Report]:
        options, self.report = self.options()._replace(partitions=partitions), Report()
        try:
            updates, report = read_body(self._body, self.labelled, options, self.limits, self.report)
        except InputError as error:
            if self.labelled == "json" and type(error) is InputError and _NOT_JSON.match(self._body):
                others = "Content-Type: text/csv for a table, or text/plain for a log or one key a line"
                remedy = f"add {others}, and use curl's --data-binary"
                raise InputError(f"the body is not JSON; {remedy}") from None
            raise
        if unknown := [name for name, _ in self._given if name not in OPTIONS]:
            report.warn(f"there is no option {quoted(unknown[0])}, so it had no effect")
        return updates, report


def takes_upload() -> dict[str, Any]:
    """A route's `openapi_extra`."""
    extra = takes(
        schemas.Rows,
        schemas.Columns,
        rows={"updates": [{"key": "a", "value": 5}, {"key": "b"}, {"key": "a", "value": -2}]},
        columns={"keys": ["a", "b", "c"], "values": [5, 2, 0.25]},
    )
    texts = {
        "text/csv": "key,value\na,5\nb,2\n",
        "text/tab-separated-values": "key\tvalue\na\t5\n",
        "text/plain": "a\nb\na\n",
        "application/x-ndjson": '{"key": "a", "value": 5}\n{"key": "b"}\n',
    }
    content = extra["requestBody"]["content"]
    content |= {kind: {"schema": {"type": "string"}, "example": text} for kind, text in texts.items()}
    content[_ARROW] = {"schema": {"type": "string", "format": "binary"}}
    # FastAPI's own reading of so many options would cost more than a small update does.
    extra["parameters"] = [
        {"name": name, "in": "query", "required": False, "description": option.help, "schema": _schema(name)}
        for name, option in OPTIONS.items()
    ]
    return extra


def _schema(name: str) -> dict[str, Any]:
    text = {"type": "string"} | ({"enum": list(OPTIONS[name].choices)} if OPTIONS[name].choices else {})
    others: dict[str, dict[str, Any]] = {
        "key": {"type": "array", "items": text},
        "count": {"type": "boolean"},
        "header": {"type": "integer", "minimum": 0},
    }
    return others.get(name, text)
