"""Sketches on disk: for each, a snapshot and the batches applied since."""

import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeAlias

from sketch import PartitionedSketch, Sketch, SketchError, StateError, from_bytes
from sketch.batch import Batch
from sketch.parameters import Parameters
from sketch.partitioned.parameters import is_partitioned
from sketch.partitioned.parts import Place
from sketch.partitioned.state import head_sections, part_bytes
from sketch.state import StateReader, write_state

from ..errors import DamagedError
from .database import Database, Statement, with_rows

Stored: TypeAlias = Sketch[Parameters] | PartitionedSketch

_TABLES = ("sketches", "snapshots", "journal")
_PIECE_BYTES = 2**24  # SQLite takes no blob over 1 GB.
_JOURNAL_TO_SNAPSHOT_RATIO = 4  # So snapshots add a quarter to what is written.
_LEAST_BYTES = 2**20  # A smaller journal is never too large.
_ENTRY_SECONDS = 1e-4  # The least that replaying an entry takes.
_REPLAY_SECONDS = 0.25  # The longest that a replay should take, for each piece of the snapshot.


@dataclass
class Backlog:
    """What a restart would replay for one sketch, and the snapshot that it would start from."""

    snapshot_bytes: int = 0
    """How much the last snapshot wrote. It is our estimate of what the next will write."""
    serials: Mapping[Place, int] = field(default_factory=dict)
    """The serial number of each part on disk. A part gets a new one whenever it changes."""
    batches: int = 0
    nbytes: int = 0
    seconds: float = 0

    def add(self, entries: Sequence[bytes], seconds: float) -> None:
        self.batches += len(entries)
        self.nbytes += sum(map(len, entries))
        self.seconds += max(seconds, _ENTRY_SECONDS * len(entries))

    @property
    def is_long(self) -> bool:
        """Whether a snapshot is due."""
        too_large = self.nbytes > max(_JOURNAL_TO_SNAPSHOT_RATIO * self.snapshot_bytes, _LEAST_BYTES)
        return too_large or self.seconds > _REPLAY_SECONDS * (1 + self.snapshot_bytes // _PIECE_BYTES)


def erasing(name: str, tables: Sequence[str] = (*_TABLES, "parts")) -> list[Statement]:
    return [(f"DELETE FROM {table} WHERE name = ?", [name]) for table in tables]


def saving(name: str, sketch: Stored, before: Backlog) -> tuple[list[Statement], Backlog]:
    """The statements of a snapshot, and the backlog after them. Parts that are on disk already stay there."""
    states, serials = dict[Place, bytes](), dict[Place, int]()
    if isinstance(sketch, PartitionedSketch):
        head = write_state(sketch.parameters, head_sections(parts := sketch._current()))
        for place, part in parts.each():
            serials[place] = part.serial
            if before.serials.get(place) != part.serial:
                states[place] = part_bytes(place, part, sketch._model)
    else:
        head = sketch.to_bytes()
    gone = [
        (name, *_row_of(place)) for place, serial in before.serials.items() if serials.get(place) != serial
    ]
    rows = [(name, *_row_of(place), *piece) for place, state in states.items() for piece in _pieces(state)]
    statements = [
        *erasing(name, _TABLES),
        *(('DELETE FROM parts WHERE name = ? AND step = ? AND "group" = ?', row) for row in gone),
        ("INSERT INTO sketches VALUES (?, 0)", [name]),
        *(("INSERT INTO snapshots VALUES (?, ?, ?)", [name, *piece]) for piece in _pieces(head)),
        *with_rows("INSERT INTO parts {}", rows),
    ]
    return statements, Backlog(len(head) + sum(map(len, states.values())), serials)


def appending(additions: Sequence[tuple[str, Backlog, Sequence[bytes]]]) -> list[Statement]:
    """The statements that add entries to the journals of any number of sketches."""
    rows = [
        (name, *numbered)
        for name, backlog, entries in additions
        for numbered in enumerate(entries, backlog.batches)
    ]
    counts = [(name, backlog.batches + len(entries)) for name, backlog, entries in additions]
    return [*with_rows("INSERT INTO journal {}", rows), *with_rows("REPLACE INTO sketches {}", counts)]


def names_in(database: Database) -> list[str]:
    """Every name in any table, so that a sketch that has lost some of its rows is noticed."""
    everywhere = " UNION ".join(f"SELECT name FROM {table}" for table in (*_TABLES, "parts"))
    return [str(name) for (name,) in database.query(everywhere)]


def restore(database: Database, name: str) -> tuple[Stored, Backlog]:
    """The sketch as it was last acknowledged. Raises `DamagedError`."""
    place = "its snapshot"
    try:
        sketch, backlog = _snapshot(database, name)
        place = "its journal"
        entries = database.query(
            "SELECT position, CAST(batch AS BLOB) FROM journal WHERE name = ? ORDER BY position", name
        )
        counted = database.query("SELECT batches FROM sketches WHERE name = ?", name)
        if counted != [(len(entries),)] or [position for position, _ in entries] != [*range(len(entries))]:
            raise StateError("a batch is missing")
        for position, entry in entries:
            place, start = f"batch {position} of its journal", time.perf_counter()
            batch = Batch.from_bytes(entry)
            sketch._take(batch) if isinstance(sketch, Sketch) else sketch._take(batch, within_memory=False)
            backlog.add([entry], time.perf_counter() - start)
    except (SketchError, sqlite3.Error) as error:
        raise DamagedError(name, f"{place}: {str(error).partition(';')[0]}") from None
    return sketch, backlog


def _snapshot(database: Database, name: str) -> tuple[Stored, Backlog]:
    pieces = database.query("SELECT CAST(data AS BLOB) FROM snapshots WHERE name = ? ORDER BY part", name)
    if not pieces:
        raise StateError("it is missing")
    head = b"".join(piece for (piece,) in pieces)
    if not is_partitioned((reader := StateReader(head)).parameters):
        return from_bytes(head), Backlog(len(head))
    rows = database.query(
        'SELECT step, "group", CAST(data AS BLOB) FROM parts WHERE name = ? ORDER BY step, "group", piece',
        name,
    )
    states = (b"".join(row[2] for row in some) for _, some in groupby(rows, lambda row: row[:2]))
    (sketch := object.__new__(PartitionedSketch))._open(reader, states)
    serials = {place: part.serial for place, part in sketch._parts.each()}
    if {row[:2] for row in rows} != set(map(_row_of, serials)):
        raise StateError("a part is filed in the wrong place")
    return sketch, Backlog(len(head), serials)


def _row_of(place: Place) -> tuple[int, bytes]:
    return place[0], place[1].encode()


def _pieces(state: bytes) -> Iterator[tuple[int, memoryview]]:
    whole = memoryview(state)
    return enumerate(whole[start : start + _PIECE_BYTES] for start in range(0, len(state), _PIECE_BYTES))
