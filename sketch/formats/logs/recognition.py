"""Telling a log from its first lines, of which there may be only one, and some may be junk."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sketch.formats.choice import matches
from sketch.formats.options import Options
from sketch.formats.report import listed

ACCESS_COLUMNS = ("client", "user", "time", "method", "url", "path", "status", "bytes", "referer", "agent")

_MOST_LINES, _LONGEST_LINE, _SHOWN = 200, 2**12, 40
_ACCESS = re.compile(
    r'(?:"[^"\t]*" +|[^\s"]+ +){3,20}\[[0-9]{1,4}[/-][^\]]{8,40}\] +"(?:(?!"\w).*?" +[0-9-]|[A-Z]+ )'
)
_W3C_FIELDS = re.compile(r"#Fields:(.*)", re.IGNORECASE)
_W3C_OPENING = re.compile(r"#(Software|Version|Date|Start-Date|Remark|Log-type):", re.IGNORECASE)
_ZEEK_OPENING = re.compile(r"#separator \S|#fields\t")
_LOGFMT_WORD = re.compile(r'(?=\S)(?:([^\s="]++)=)?(?:"(?:[^"\\\n]|\\.)*+)?\S*')
_PAIRS = re.compile(r'\s*(?:[\w.@/#-]++=(?:"(?:[^"\\]|\\.)*+"|[^\s"]*+)(?:\s++|$)(?:[\w.-]++(?:\s++|$))?){2}')
_CELL_BREAK = re.compile("[,;|\t]")


class Log(NamedTuple):
    format: str
    columns: tuple[str, ...]

    def hint(self, options: Options) -> str:
        shown = listed(self.columns, _SHOWN)
        return (
            f"this looks like a log in the format {self.format}, and each whole line was counted as a key; "
            f"to count by a column, name it with {options.spell('key')}{': ' * bool(shown)}{shown}"
        )


def w3c_fields(line: str) -> tuple[str, ...]:
    found = _W3C_FIELDS.match(line)
    return tuple(found[1].replace(",", " ").split()) if found else ()


def logfmt_fields(text: str) -> list[str]:
    return [*dict.fromkeys(filter(None, _LOGFMT_WORD.findall(text)))]


def recognise(head: str, options: Options, *, tabular: bool) -> Log | None:
    """`tabular` says that a suffix or an option speaks for a table, whose cells a number then counts."""
    if not any(sign in head for sign in "#[="):  # Most lists of keys are told at a glance.
        return None
    lines = [line for line in re.split("[\r\n]+", head.lstrip("\0")) if line.strip()]
    declared = _declared([line.lstrip() for line in lines])
    lines = [line.lstrip()[:_LONGEST_LINE] for line in lines[:_MOST_LINES]]
    names = [name for name in options.all_columns if not name.isdecimal()]
    has_header = any(
        _has_all(_CELL_BREAK.split(line.replace('"', "")), names) for line in lines if line[0] != "#"
    )
    if declared and (_has_all(declared.columns, names) or not has_header):
        return declared
    if has_header or (tabular and not names):  # A table may hold a log's lines in one of its columns.
        return None
    return _access(lines, names, options) or _logfmt(lines, names, options)


def _declared(lines: list[str]) -> Log | None:
    directives = [line for line in lines if line.startswith("#")]
    if any(map(_ZEEK_OPENING.match, directives)):
        fields = next((line for line in directives if line.startswith("#fields")), "")
        return Log("zeek", tuple(fields.split()[1:]))
    names = next(filter(None, map(w3c_fields, directives)), ())
    only_begun = bool(lines) and all(map(_W3C_OPENING.match, lines))
    return Log("w3c", names) if names or only_begun else None


def _has_all(columns: Sequence[str], names: list[str]) -> bool:
    return bool(names) and all(matches(columns, [name]) for name in names)


def _access(lines: list[str], names: list[str], options: Options) -> Log | None:
    fitting = sum(1 for line in lines if _ACCESS.match(line))
    asked_for = _has_all(ACCESS_COLUMNS, names)
    evident = 3 * fitting >= len(lines) and options.delimiter is None and options.header is None
    return Log("access", ACCESS_COLUMNS) if fitting and (asked_for or evident) else None


def _logfmt(lines: list[str], names: list[str], options: Options) -> Log | None:
    """Lines that start with pairs, or that have a named field after some other words, as syslog adds them."""
    if options.named and not names:
        return None
    fields = [logfmt_fields(line) if "=" in line else [] for line in lines]
    fitting = sum(
        bool(_PAIRS.match(line) or (names and matches(found, names)))
        for line, found in zip(lines, fields, strict=True)
    )
    columns = tuple(dict.fromkeys(name for found in fields for name in found))
    asked_for = _has_all(columns, names) and not _has_all(lines[0].split(), names)
    evident = 2 * fitting >= len(lines) and options.delimiter is None and options.header is None
    return Log("logfmt", columns) if fitting and (asked_for or evident) else None
