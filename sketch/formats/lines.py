"""One key a line."""

import re
from collections.abc import Iterator

from sketch.errors import FileError
from sketch.formats.csv.cells import split
from sketch.formats.encoding import chunks
from sketch.formats.source import Columns, Source

_OUR_JSON = re.compile(rb'\s*\{\s*"(updates|keys)"\s*:\s*\[')


def read_lines(source: Source) -> Iterator[Columns]:
    """Padding and empty lines are dropped."""
    if source.options.named or source.options.delimiter or source.options.header:
        cause = "this is read as one key a line, which has no columns and no header"
        raise FileError(f"{cause}; if it is a table, give its format as CSV")
    for text, line in chunks(source):
        if line == 1 and _OUR_JSON.match(text):  # As fetch() sends it unless told otherwise.
            raise FileError(
                "this is JSON, and not one key a line; send it with Content-Type: application/json"
            )
        records = split(text, None, line)
        yield Columns({"key": [records.cells.to_arrow()]}, records.lines)
