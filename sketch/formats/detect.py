"""Detecting a file's format, and reading the file with that format's reader."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pkgutil import resolve_name

from sketch.errors import InputError, quoted
from sketch.formats.containers.members import Member, is_container, members
from sketch.formats.converter import Converter
from sketch.formats.encoding import evident_encoding
from sketch.formats.logs.recognition import recognise
from sketch.formats.ops import warn_of_missing_old_rows
from sketch.formats.options import OPTIONS, PARTITIONS, ROLES, TABLES, TEXT_FORMATS, Options
from sketch.formats.report import Report, in_member, shown
from sketch.formats.source import Columns, Guard, Source
from sketch.formats.updates import Updates, concatenated

_READERS = {  # Each is loaded when it is first needed.
    "csv": "csv.reader:read_csv",
    "tsv": "csv.reader:read_tsv",
    "json": "json.files:read_json",
    "ndjson": "json.files:read_ndjson",
    "debezium": "debezium.reader:read_debezium",
    "lines": "lines:read_lines",
    "access": "logs.access:read_access",
    "w3c": "logs.w3c:read_w3c",
    "zeek": "logs.zeek:read_zeek",
    "logfmt": "logs.logfmt:read_logfmt",
    "pattern": "logs.pattern:read_pattern",
    "arrow": "arrow.ipc:read_arrow",
    "parquet": "arrow.parquet:read_parquet",
    "xlsx": "workbook.reader:read_workbook",
}
_MAGIC = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\xd0\xcf\x11\xe0": "xlsx",
}
_SUFFIXES = {".csv": "csv", ".tsv": "tsv", ".tab": "tsv", ".parquet": "parquet", ".arrow": "arrow"}
_BINARY = re.compile(rb"[\0-\x08\x0e-\x1f]")
_JSON_LINES = (".jsonl", ".ndjson")
_DOCUMENT = re.compile(
    r"\s*(\[\s*(null\s*,\s*)*+[{\]]"  # An array of objects, of which Debezium's tombstones may come first.
    # The API's own object, one that may wrap rows, or a pretty-printed one.
    r'|\{\s*("(updates|keys|values|deltas)"\s*:\s*\[|"[^"]*"\s*:\s*\[\s*\{|[\r\n]))'
)
_OBJECT = re.compile(r'\s*\{\s*"')
_TOMBSTONE = re.compile(r"\s*(null|NULL)[\r\n]")
_EVENT_FIELD = re.compile(r'"(op|ts_ms|event_count|ddl)"\s*:')
_HEADER = re.compile(r'sep=.[\r\n]|\s*([^\r\n]*[,;|\t] *)?"?key"? *(?(1)[,;|\t\r\n]|[,;|\t])', re.IGNORECASE)


def is_plain_text(body: bytes) -> bool:
    """Any other body may be compressed, so its length says nothing of the work of reading it."""
    return not (_BINARY.search(body, 0, 64) or is_container(body))


def read_body(
    body: bytes, labelled: str | None, options: Options, guard: Guard, report: Report | None = None
) -> tuple[Updates, Report]:
    """All of a body as one batch. `labelled` is the format that its media type stands for."""
    source = Source(io.BytesIO(body), options, None, guard, report or Report())
    return concatenated(list(read_file(source, "", labelled))), source.report


def read_file(
    source: Source, name: str, labelled: str | None = None, *, shorten: bool = False
) -> Iterator[Updates]:
    """A file of any size, in runs. With `shorten`, long keys are shortened by default."""
    ways: dict[str, str] = {}
    rows = 0
    source.options = _without_unused_partitions(source)
    try:
        for member in members(source, name):
            for updates in _read_member(source.anew(), member, labelled, shorten):
                source.guard.check_size(rows := rows + updates.size, 0)
                yield updates
            ways.setdefault(_how_read(source), source.report.member)
    except InputError as error:
        raise in_member(error, source.report.member) from None
    warn_of_missing_old_rows(source)
    if len(ways) > 1:
        examples = " and ".join(f"{shown(path)} as {how}" for how, path in islice(ways.items(), 2))
        choosing = f"to read only some, name them with {source.options.spell('member')}"
        source.report.warn(f"the files were not all read in the same way: {examples}; {choosing}")
    if source.options.member and not any(ways.values()):
        source.report.warn(f"{source.options.spell('member')} had no effect, as this is a single file")


def _read_member(source: Source, member: Member, labelled: str | None, shorten: bool) -> Iterator[Updates]:
    labelled = member.format or (None if source.report.member else labelled)
    form = source.detected["format"] = format_of(source, member.head, member.suffix, labelled)
    _warn_of_unused_options(source, form)
    converter = Converter(source, shorten=shorten)
    yield from map(converter.convert, reader_of(form)(source))
    converter.finish()


def reader_of(form: str) -> Callable[[Source], Iterator[Columns]]:
    reader: Callable[[Source], Iterator[Columns]] = resolve_name(f"sketch.formats.{_READERS[form]}")
    return reader


def _how_read(source: Source) -> str:
    columns = [f"{fact} {quoted(name)}" for fact in ("table", *ROLES) if (name := source.detected.get(fact))]
    return ", ".join([str(source.detected["format"]), *columns])


def format_of(source: Source, head: bytes, suffix: str, labelled: str | None) -> str:
    options = source.options
    if options.format is None and (magic := next(filter(head.startswith, _MAGIC), None)):
        return _MAGIC[magic]
    if options.pattern is not None and options.format in (None, "lines"):
        return "pattern"
    if options.format:
        return options.format
    if labelled == "lines" and (options.named or options.delimiter):  # Any text may be sent as text/plain.
        labelled = None
    encoding, mark = evident_encoding(head)
    text = head[mark:].decode(encoding or "utf-8", "replace")
    told = labelled or _SUFFIXES.get(suffix)
    form = told or _text_format(text, suffix, options)
    is_json = form in ("json", "ndjson") or (not told and _TOMBSTONE.match(text))
    if is_json and _EVENT_FIELD.search(text):
        from sketch.formats.debezium.recognition import is_debezium

        if is_debezium(text.encode(), source):
            return "debezium"
    if form not in TEXT_FORMATS or _DOCUMENT.match(text) or _OBJECT.match(text):
        return form
    log = recognise(text, options, tabular=form in TABLES and bool(told or not options.named))
    if log and form == "lines":
        source.report.warn(log.hint(options))
    return log.format if log and (options.named or form in TABLES) else form


def _text_format(text: str, suffix: str, options: Options) -> str:
    if _DOCUMENT.match(text):
        return "json"
    if _OBJECT.match(text) or suffix in (".json", *_JSON_LINES):
        return "ndjson" if suffix in _JSON_LINES else "json"
    tabular = options.named or options.delimiter or options.header is not None or _HEADER.match(text)
    return "csv" if tabular else "lines"


def _without_unused_partitions(source: Source) -> Options:
    options = source.options
    for role, names in PARTITIONS.items():
        for name in names:
            if role not in options.partitions and getattr(options, name):
                lacking = "window" if role == "time" else "groups"
                source.report.warn(
                    f"{options.spell(name)} does not apply to a sketch with no {lacking}, and had no effect"
                )
                options = options._replace(**{name: Options._field_defaults[name]})
    return options


def _warn_of_unused_options(source: Source, form: str) -> None:
    for name, option in OPTIONS.items():
        if option.formats and form not in option.formats and getattr(source.options, name) is not None:
            source.report.warn(
                f"{source.options.spell(name)} does not apply to the format {form}, and had no effect"
            )
