"""Which files of an archive or a directory hold the data, and which only lie beside it."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from sketch.errors import FileError
from sketch.formats.report import shown
from sketch.formats.source import Source

_MARKERS = re.compile(r"(^|/)(_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|\.[^/]*\.crc)$")
_CLUTTER = re.compile(
    r"(^|/)(__MACOSX/|_temporary/|\.[^./]|~\$|(Thumbs\.db|desktop\.ini|(README|LICEN[CS]E)(\.(md|txt|rst))?)$)",
    re.IGNORECASE,
)
_TABLE_LOGS = {
    "a Delta": r"_delta_log/",
    "an Iceberg": r"metadata/[^/]*\.metadata\.json",
    "a Hudi": r"\.hoodie/",
    "a Spark streaming": r"_spark_metadata/",
}
_SHOWN, _OFFERED = 3, 200


def wanted(source: Source, paths: Sequence[str]) -> list[str]:
    """The paths that `member` names, or else all but the clutter. Markers such as _SUCCESS get no warning."""
    paths = [path for path in paths if not _MARKERS.search(path)]
    if (pattern := source.options.member) and (named := [path for path in paths if path == pattern]):
        return named
    paths = [path for path in paths if not pattern or _fits(path, pattern)] or _none_fits(source, paths)
    report_skipped(source, [path for path in paths if _CLUTTER.search(path)], "as they are not data")
    return [path for path in paths if not _CLUTTER.search(path)]


def report_skipped(source: Source, paths: Sequence[str], reason: str) -> None:
    if paths:
        source.report.warn(f"some files were skipped, {reason}: {_listed(paths)}")


def refuse_managed_table(paths: Iterable[str]) -> None:
    for path in paths:
        for kind, log in _TABLE_LOGS.items():
            if re.search(f"(^|/){log}", path):
                cause = f"this is {kind} table, whose files may be out of date, as only its log can tell"
                raise FileError(f"{cause}; export the table to plain Parquet, and read that")


def _fits(path: str, pattern: str) -> bool:
    return fnmatchcase(path, pattern) or fnmatchcase(PurePosixPath(path).name, pattern)


def _none_fits(source: Source, paths: Sequence[str]) -> list[str]:
    if not paths:
        return []
    cause = f"no file matches {source.options.spell('member', source.options.member)}"
    raise FileError(f"{cause}; there are {_listed(paths)}", option="member", choices=paths[:_OFFERED])


def _listed(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - _SHOWN:,} more" if len(paths) > _SHOWN else ""
    return ", ".join(map(shown, paths[:_SHOWN])) + more
