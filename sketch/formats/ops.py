"""The column that says whether a row of a change feed comes or goes."""

from enum import IntEnum

import numpy as np
import pyarrow as pa

from sketch.errors import quoted
from sketch.formats.report import Locate
from sketch.formats.source import Source
from sketch.jit.kernel import Bytes


class Op(IntEnum):
    UNKNOWN = 0
    INSERT = 1
    DELETE = 2
    OLD_ROW = 3
    NEW_ROW = 4
    UPDATE = 5
    """One row for a whole update, so that the old values are missing."""
    TRUNCATE = 6
    FLAG = 7
    """True or false, which does not tell an insert from an update."""


_SPELLINGS = {
    Op.INSERT: "i +i insert c create r read 1 +1 1.0 +",
    Op.DELETE: "d -d delete -1 -1.0 -",
    Op.OLD_ROW: "-u update_before update_preimage",
    Op.NEW_ROW: "+u update_after update_postimage",
    Op.UPDATE: "u update upsert",
    Op.TRUNCATE: "t truncate",
    Op.FLAG: "true false",
}
_OPS = {word: op for op, words in _SPELLINGS.items() for word in words.split()}

AFTER_TRUNCATE = "clear the sketch if it has rows of this table, and read only what follows the last truncate"
_BOTH_ROWS = "export each update as its old row with the op -U, and then its new row with +U"


def read_ops(source: Source, cells: pa.Array, locate: Locate) -> Bytes:
    """The `Op` of each cell of text. The rows whose op is unknown are to be skipped.

    An update with no old row and a truncate are refused whatever `bad_rows` says, as skipping them
    would leave other rows in the counts that the table no longer has.
    """
    coded = cells.fill_null("").cast(pa.large_binary()).dictionary_encode()
    words = [word.decode(errors="replace") for word in coded.dictionary.to_pylist()]
    places = np.asarray(coded.indices)
    ops: Bytes = np.array([_op_of(word, source.is_log) for word in words], np.uint8)[places]

    def first(op: Op) -> str:
        return quoted(words[places[(ops == op).argmax()]])

    unflattened = f"read Debezium's whole events with {source.options.spell('format', 'debezium')}"
    for op, cause in (
        (Op.TRUNCATE, f"empties the table; {AFTER_TRUNCATE}"),
        (Op.UPDATE, f"is an update without its old row; {_BOTH_ROWS}, or {unflattened}"),
        (Op.FLAG, f"does not tell an insert from an update; write the ops as I and D, or {unflattened}"),
    ):
        if (ops == op).any():
            raise locate(ops == op).error(f"the op {first(op)} {cause}")

    source.update_rows.old += int(np.count_nonzero(ops == Op.OLD_ROW))
    source.update_rows.new += int(np.count_nonzero(ops == Op.NEW_ROW))
    if source.update_rows.new and not source.update_rows.old:
        cause = f"the op {first(Op.NEW_ROW)} is an update's new row, but no old row came before it"
        cause += ", so this may be a stream of upserts"
        remedy = f"{_BOTH_ROWS}, or write this op as I if the old row is subtracted elsewhere"
        raise locate(ops == Op.NEW_ROW).error(f"{cause}; {remedy}")

    if (unknown := ops == Op.UNKNOWN).any():
        source.bad(
            locate(unknown),
            "the op is neither an insert nor a delete",
            f"the op {first(Op.UNKNOWN)} is neither an insert nor a delete",
            remedy=f"write I, D, -U, +U, 1 or -1, choose another column with {source.options.spell('op')}",
        )
    return ops


def warn_of_missing_old_rows(source: Source) -> None:
    """Call this once all is read. It only warns, since a filter in Flink rightly drops some old rows."""
    if (old := source.update_rows.old) < (new := source.update_rows.new):
        source.report.warn(
            f"the updates have more new rows ({new:,}) than old rows ({old:,}); "
            "unless the others are subtracted elsewhere, some rows are counted twice"
        )


def _op_of(word: str, in_log: bool) -> Op:
    if in_log and word == "-":  # There a dash marks an empty field.
        return Op.UNKNOWN
    return _OPS.get(word.strip().lower().replace("\N{MINUS SIGN}", "-"), Op.UNKNOWN)
