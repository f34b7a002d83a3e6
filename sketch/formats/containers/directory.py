"""A directory of Parquet files as one table, as Spark, Hive and DuckDB write it."""

import os
from collections.abc import Iterator
from pathlib import Path

from sketch.errors import FileError
from sketch.formats.containers.clutter import refuse_managed_table, report_skipped, wanted
from sketch.formats.options import ROLES
from sketch.formats.source import Source

_LOGS = ("_delta_log/*", "metadata/*.metadata.json", ".hoodie/*", "_spark_metadata/*")


def holds_parquet(directory: Path) -> bool:
    return any(_is_parquet(directory / path) for path in _paths(directory))


def parquet_files(source: Source, directory: Path) -> Iterator[str]:
    """Each file's path within the directory, while it is the source's stream."""
    paths = list(_paths(directory))
    refuse_managed_table(paths)
    for above in directory.resolve().parents:  # It may be a partition of such a table, or its data.
        refuse_managed_table(_logs(above))
        if "=" not in above.name and above.name != "data":
            break
    is_data = {path: _is_parquet(directory / path) and not _is_hidden(path) for path in wanted(source, paths)}
    report_skipped(
        source, [path for path in is_data if not is_data[path]], "as they are hidden or not Parquet"
    )
    if not any(is_data.values()):
        raise FileError("none of the files to be read is Parquet; name the files themselves")
    first = None
    for path in filter(is_data.get, is_data):
        with source.report.within(path), (directory / path).open("rb") as source.stream:
            yield path
        chosen = [str(source.detected.get(role)).casefold() for role in ROLES]
        if (first := first or (path, chosen))[1] != chosen:
            spell = source.options.spell
            remedy = f"name the columns with {spell('key')} and {spell('value')}, or read each file alone"
            raise FileError(f"{path!r} has different columns from {first[0]!r}; {remedy}")


def _paths(directory: Path, above: frozenset[Path] = frozenset()) -> Iterator[str]:
    """Links are followed, unless they lead back up."""
    if (real := directory.resolve()) not in above:
        for name in sorted(os.listdir(directory)):
            if (directory / name).is_dir():
                yield from (f"{name}/{path}" for path in _paths(directory / name, above | {real}))
            else:
                yield name


def _logs(directory: Path) -> Iterator[str]:
    return (path.relative_to(directory).as_posix() for log in _LOGS for path in directory.glob(log))


def _is_hidden(path: str) -> bool:
    """Hadoop's rule, by which writers hide unfinished work."""
    return any(part.startswith("_") and "=" not in part for part in path.split("/"))


def _is_parquet(path: Path) -> bool:
    """Hive and Athena give their files no suffix."""
    if path.suffix.lower() == ".parquet":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"
