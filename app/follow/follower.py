"""The follower: it finds out how far the sketch has come, loads the table if need be, and then follows."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol

from sketch.client import Client, ServiceError
from sketch.errors import InputError, ParameterError
from sketch.formats.options import Options
from sketch.formats.report import Report
from sketch.formats.updates import Updates
from sketch.kinds import KINDS

from ..remote import PARTITION_FLAGS, PARTITION_PARAMETERS, partitions_of
from .connection import Address, Session, connected, one_row
from .errors import FollowError, LostTrackError, UnavailableError
from .pgoutput import Decoder
from .replication import Stream
from .rows import RowReader
from .slot import Slot
from .snapshot import create_slot, read_snapshot
from .table import Table
from .target import Target

_WRITE_SECONDS = 0.1  # Transactions that commit within this time share a write.
_IDLE_SECONDS = 2  # The position moves on this often, even if only other tables change.
_WRITE_ROWS, _WRITE_BYTES = 10_000, 2**23  # A transaction of twice this size is buffered in a sketch.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 8
_OUTAGE_SECONDS = 60  # An outage is reported this often. With `once`, one this long ends the run.
_CHANGES = {
    "options": "the sketch was loaded with other options",
    "table": "the table, its partitions or a followed column have changed since the sketch was loaded",
    "publication": "the publication has been dropped or altered since the sketch was loaded",
}


class Lag(NamedTuple):
    nbytes: int
    """How much of the log, of all tables, is still to be read."""
    seconds: float
    """The time from the latest commit until the service had it, or 0 if there was no new commit."""


class Observer(Protocol):
    def say(self, message: str) -> None: ...

    def loading(self, rows: int, expected: int) -> None:
        """`expected` is PostgreSQL's estimate, and 0 if it has none."""

    def following(self, changes: int, lag: Lag) -> None: ...


@dataclass
class Follower:
    address: Address
    client: Client
    name: str
    table: str
    options: Options
    parameters: dict[str, Any]
    """The sketch is created with these, or must already have them."""
    observer: Observer
    report: Report
    """It counts the rows that are skipped, shortened, rounded or too old."""
    start_over: bool = False
    once: bool = False
    """End once the sketch has all that was committed at the start."""
    changes: int = 0
    """How many inserts, updates and deletes of rows it has sent to the service."""
    has_slot: bool = False
    _has_connected: bool = False
    _pause: float = 0

    def run(self) -> None:
        """Follow the table. After a first connection to PostgreSQL and the service, retry if either fails."""
        failed_at = said_at = 0.0
        while True:
            try:
                with _translating(), connected(self.address) as session:
                    return self._attempt(session)
            except UnavailableError as error:
                now = time.monotonic()
                if not self._pause:
                    failed_at, said_at = now, -math.inf
                if not self._has_connected or (self.once and now - failed_at > _OUTAGE_SECONDS):
                    raise
                if now - said_at > _OUTAGE_SECONDS:
                    self.observer.say(f"{error}. Trying again.")
                    said_at = now
            self._pause = min(2 * self._pause or _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
            time.sleep(self._pause)

    def _attempt(self, session: Session) -> None:
        slot = Slot(session, self.name)
        self.has_slot = slot.state() is not None
        target = Target(self.client, self.name, self.report)
        try:
            table = Table(session, self.table, self.options)
        except FollowError as error:
            if target.position and not self.start_over:
                error.args += ("if the table has changed, load it again with --start-over",)
            raise
        options = self._options_for(target.parameters_with(self.parameters))
        reader = RowReader(table, options, self.report)
        with connected(self.address, replication=True) as replication:
            self._has_connected, end = True, _end_of_log(session)[0]
            if self.start_over or not target.position:
                self._load(replication, table, slot, target, reader)
            else:
                target.create(self.parameters)
            facts = self._facts(table, slot)
            for subject, fact in facts.items():
                if not target.remembers(subject, fact):
                    raise LostTrackError(_CHANGES[subject])
            assert target.position
            _require_log_from(target.position, slot, session)
            stream = Stream(replication, slot.name, target.position)
            _require_log_from(target.position, slot, session)  # Now nobody else can move the slot.
            self.observer.say(f"Following {table.name} through the slot {slot.name}.")
            decoder = Decoder(table.columns, [member.oid for member in table.members], target.position)
            for updates in _transactions(stream, decoder, reader, target, end if self.once else None):
                for subject, fact in self._facts(table, slot).items():
                    if fact != facts[subject]:
                        raise LostTrackError(_CHANGES[subject])
                self._write(updates, decoder, target, session)
                stream.confirm(decoder.position)

    def _options_for(self, parameters: dict[str, Any]) -> Options:
        """Check that the options suit a sketch with these parameters, and add its partitions to them."""
        if "kind" in parameters and not KINDS[parameters["kind"]].additive:
            raise FollowError(f"{self.name} is a {parameters['kind']} sketch, which takes no deletes")
        for role, parameter in PARTITION_PARAMETERS.items():
            if self.options.columns(role) and not parameters.get(parameter):
                raise FollowError(f"--{role} needs a sketch that was created with {PARTITION_FLAGS[role]}")
            if parameters.get(parameter) and not self.options.columns(role):
                raise FollowError(f"a sketch with --{parameter} needs each row's {role}; give --{role}")
        return self.options._replace(partitions=partitions_of(parameters))

    def _facts(self, table: Table, slot: Slot) -> dict[str, object]:
        """What the sketch's counts depend on, beside the table's rows."""
        given = self.options._replace(as_flags=False)._asdict().items()
        options = sorted((name, str(it)) for name, it in given if it != Options._field_defaults[name])
        return {"options": options, "table": table.definition(), "publication": slot.definition()}

    def _load(
        self, replication: Session, table: Table, slot: Slot, target: Target, reader: RowReader
    ) -> None:
        """Read the whole table into the sketch.

        The sketch gets a position before the slot is created. So if there is a slot and no position, the
        sketch has been lost.
        """
        if target.position is None and not self.start_over:
            if self.has_slot:
                cause = "was deleted, cleared or replaced, or is on another service"
                raise LostTrackError(f"the sketch that this table was followed into {cause}")
            if target.description and target.description.updates:
                remedy = "choose another name, or replace them with --start-over"
                raise FollowError(f"{self.name} already holds counts that are not this table's; {remedy}")
        if target.position and target.position > _end_of_log(replication)[0]:
            target.forget()
        (target.prepare_reload if self.start_over else target.create)(self.parameters)
        slot.publish(table)
        slot.drop()
        facts = self._facts(table, slot)
        self.observer.say(f"Loading {table.name}, as soon as the writes in progress have ended.")
        position, self.has_slot = create_slot(replication, slot.name), True
        for subject, fact in facts.items():  # Only now that the old slot is gone, so no run can resume it.
            target.remember(subject, fact)
        target.clear()
        loaded, expected = 0, int(sum(member.rows for member in table.members))
        for rows in read_snapshot(replication, table):
            target.buffer(reader.updates(rows))
            self.observer.loading(loaded := loaded + len(rows.signs), expected)
        if self._facts(table, slot) != facts:
            raise UnavailableError(f"{table.name} was altered while it was read")
        target.write(Updates([]), position)
        self.observer.say(f"Loaded {loaded:,} rows into {self.name}.")
        self.start_over = False

    def _write(self, updates: Updates, decoder: Decoder, target: Target, session: Session) -> None:
        if decoder.position != target.position:
            target.write(updates, decoder.position)
        elif target.was_changed():
            raise UnavailableError(f"{self.name} has changed since this follower last wrote to it")
        end, now = _end_of_log(session)
        lag = Lag(
            max(end - decoder.position, 0), max(now - decoder.committed_at, 0) if decoder.changes else 0
        )
        self.changes, decoder.changes, self._pause = self.changes + decoder.changes, 0, 0
        self.observer.following(self.changes, lag)


def drop(address: Address, name: str) -> list[str]:
    """Remove what PostgreSQL keeps for a sketch, and return a phrase for each thing removed."""
    with connected(address) as session:
        slot = Slot(session, name)
        dropped = {"slot": slot.drop(), "publication": slot.unpublish()}
    return [f"the {thing} {slot.name}" for thing, was_there in dropped.items() if was_there]


def _transactions(
    stream: Stream, decoder: Decoder, reader: RowReader, target: Target, end: int | None
) -> Iterator[Updates]:
    """Yield updates whenever a write is due. With the buffered ones, they are whole transactions."""

    def take_updates() -> Updates:
        if (rows := decoder.take()).after_truncate:
            target.clear()
        return reader.updates(rows)

    written = time.monotonic() - _IDLE_SECONDS
    for message in stream:
        if message:
            decoder.read(message)
        if decoder.in_transaction:
            if len(decoder.signs) >= 2 * _WRITE_ROWS or decoder.nbytes >= 2 * _WRITE_BYTES:
                target.buffer(take_updates())
                stream.confirm(target.position or 0)  # So that PostgreSQL does not end a silent session.
            continue
        is_done = end is not None and decoder.position >= end
        is_full = len(decoder.signs) >= _WRITE_ROWS or decoder.nbytes >= _WRITE_BYTES
        is_wanted = decoder.changes or decoder.wants_reply
        if (
            is_done
            or is_full
            or time.monotonic() - written >= (_WRITE_SECONDS if is_wanted else _IDLE_SECONDS)
        ):
            yield take_updates()
            written, decoder.wants_reply = time.monotonic(), False
        if is_done:
            return


def _end_of_log(session: Session) -> tuple[int, float]:
    """The position of the end of the log, and the database's Unix time."""
    end, now = one_row(session, "SELECT pg_current_wal_flush_lsn() - '0/0' AS lsn, extract(epoch FROM now())")
    return int(end), float(now)


def _require_log_from(position: int, slot: Slot, session: Session) -> None:
    """If asked for changes that it no longer has, PostgreSQL would silently start at a later position."""
    if (state := slot.state()) is None:
        raise LostTrackError(f"the slot {slot.name} is gone, and with it the changes since the last run")
    if state.is_lost:
        raise LostTrackError(f"PostgreSQL has removed log that the slot {slot.name} had not yet read")
    if state.confirmed > position:
        raise LostTrackError("the sketch is older than the slot, as when it is restored from a backup")
    if position > _end_of_log(session)[0]:
        raise LostTrackError("the sketch is newer than the database, as when that is restored from a backup")


@contextmanager
def _translating() -> Iterator[None]:
    """Turn the service's errors into the follower's, which say whether to try again."""
    try:
        yield
    except ServiceError as error:
        is_out_of_turn = error.status == HTTPStatus.CONFLICT and str(error).startswith("the producer")
        is_gone = error.status == HTTPStatus.NOT_FOUND and str(error).startswith("there is no sketch")
        if is_out_of_turn or is_gone:  # The next attempt finds out why.
            raise UnavailableError("the sketch has changed since this follower last wrote to it") from None
        if error.status is None or error.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise UnavailableError(str(error)) from None
        raise
    except InputError as error:
        if isinstance(error, ParameterError):
            raise
        remedy = "if you change rows or options to mend that, run this command once with --start-over"
        raise FollowError(f"the sketch refuses the table's rows: {error.cause}", remedy) from None
