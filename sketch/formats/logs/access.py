"""Access logs as Apache and nginx write them: common, combined, and those with more before or after."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from sketch.formats.choice import Heading, choose, note_choice, pick
from sketch.formats.csv.cells import text_column
from sketch.formats.logs.access_spans import ABSENT, BYTES, CLIENT, COMMON, CUT, FOREIGN, LONGER, find_spans
from sketch.formats.logs.escapes import AS_IN_C, unescaped
from sketch.formats.logs.lines import Lines, log_lines
from sketch.formats.logs.recognition import ACCESS_COLUMNS
from sketch.formats.report import Places
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Ints, Mask


def read_access(source: Source) -> Iterator[Columns]:
    choice = choose([*map(Heading, ACCESS_COLUMNS)], source.options, None)
    note_choice(source, choice, ACCESS_COLUMNS.__getitem__)
    wanted, endings = [column for columns in choice.values() for column in columns], _Endings()
    pattern = source.options.spell("pattern")
    remedy = f"describe the lines with {pattern}"
    for lines in log_lines(source):
        spans, shapes, several = find_spans(lines)
        cut = endings.cut_in_bytes(lines, shapes)
        spans[cut, BYTES], shapes[cut] = ABSENT, CUT
        kept = shapes != FOREIGN
        source.bad(Places(lines.numbers[~kept]), "the line is not in an access log's format", remedy=remedy)
        for column in wanted:
            lacking = kept & (spans[:, column, 0] == ABSENT)
            reason = f"the line's {ACCESS_COLUMNS[column]} is missing or cut short"
            source.bad(Places(lines.numbers[lacking]), reason, remedy=f"choose another column, {remedy}")
            kept &= ~lacking
        source.report.count("ragged", "the line is cut short", Places(lines.numbers[kept & (shapes == CUT)]))
        if several and CLIENT in wanted:
            source.report.warn(
                "some lines start with several addresses; the client is the one before the first dash, "
                f"or the first of a list there; to take another, use {pattern}"
            )
        yield Columns(pick(choice, partial(_cells, lines, spans, kept)), lines.numbers[kept])


def _cells(lines: Lines, spans: Ints, kept: Mask, column: int) -> pa.Array:
    starts, stops = spans[kept, column].T
    cells = text_column(lines.data, starts, stops - starts)
    return unescaped(cells, AS_IN_C) if column != CLIENT and b"\\" in lines.text else cells


class _Endings:
    """A line that ends at the column `bytes` is whole in a common log, but cut short among longer lines."""

    def __init__(self) -> None:
        self._longer_less_common, self._last_was_common = 0, False

    def cut_in_bytes(self, lines: Lines, shapes: Ints) -> Mask:
        common: Mask = shapes == COMMON
        self._longer_less_common += int(np.count_nonzero(shapes == LONGER) - np.count_nonzero(common))
        padded = np.concatenate([[self._last_was_common], common, [False]])
        self._last_was_common, unended = bool(common[-1]), int(lines.stops[-1]) == len(lines.text)
        cut: Mask = common & ~padded[:-2] & ~padded[2:] & (self._longer_less_common + unended > 0)
        return cut
