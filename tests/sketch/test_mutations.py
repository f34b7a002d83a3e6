"""A state that is altered under a valid checksum is refused, or opens as a sketch that goes on working.

Its answers may be wrong. `MUTANTS=5000 pytest tests/sketch/test_mutations.py` runs a longer campaign.
"""

import faulthandler
import math
import os
import random
import sys
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pytest
import xxhash

from sketch import SketchError, StateError, create, from_bytes
from sketch.state import MAGIC, StateReader, write_state

MUTANTS = int(os.environ.get("MUTANTS", "40"))
PATIENCE = 600  # Seconds for one mutant, which may have to compile the kernels.
WORK = 10**6

TINY = {"measurements": 32, "tracked_keys": 4}
CC = TINY | {"kind": "cc", "recoverable_keys": 8}
MAX = TINY | {"kind": "max"}
NO_TABLES = {"tracked_keys": 0, "recoverable_keys": 0}

# The parameters, the number of keys, their prefix, and how many of them are then deleted.
SHAPES = {
    "cc": (CC, 200, "key ", 0),
    "cc empty": (CC, 0, "key ", 0),
    "cc all tracked": (CC | {"tracked_keys": 16}, 10, "key ", 0),
    "cc dense": (CC | NO_TABLES | {"density": 1, "domain": 300}, 3, None, 0),
    "cc one of each": (CC | {"measurements": 1, "tracked_keys": 1, "recoverable_keys": 1}, 20, "", 0),
    "cc no tables": (CC | NO_TABLES, 20, "key ", 0),
    "cc domain": (CC | {"domain": 300}, 200, None, 100),
    "cc long keys": (CC | {"key_bytes": 300}, 20, "é" * 150, 19),
    "cc small alpha": (CC | {"alpha": 0.02, "domain": 300, "recoverable_keys": 0}, 20, None, 12),
    "cc after deletes": (CC, 200, "key ", 194),
    "max": (MAX, 200, "key ", 0),
    "max empty": (MAX, 0, "key ", 0),
    "max all tracked": (MAX | {"tracked_keys": 16}, 10, "key ", 0),
    "max one of each": (MAX | {"measurements": 1, "tracked_keys": 1}, 20, "", 0),
    "max no table": (MAX | {"tracked_keys": 0, "domain": 300}, 20, None, 0),
    "max long keys": (MAX | {"key_bytes": 1}, 20, "é" * 150, 0),
    "max small alpha": (MAX | {"alpha": 0.01, "domain": 300}, 200, None, 0),
    "max large alpha": (MAX | {"alpha": 10}, 200, "key ", 0),
}

EDGES = [sign * (2**power + step) for sign in (1, -1) for power in (59, 60, 61, 62) for step in (-1, 0)]
INTEGERS = np.array([0, 1, -1, 6, 2**32, 2**63 - 1, -(2**63), *EDGES])
REALS = [0.0, -0.0, -1.0, 1.0, math.nan, math.inf, -math.inf]
DOUBLES = np.array([*REALS, 5e-324, sys.float_info.min, 1e300, sys.float_info.max])
SINGLES = np.array([*REALS, *EDGES, 1e-45, 3e38], np.float32)
WORDS = {b"PRIO": SINGLES, b"NLEN": np.array([0, 1, 1024, 1025, 2**16 - 1], np.uint16)} | dict.fromkeys(
    [b"WVAL", b"TVAL", b"TBAR"], DOUBLES
)
SETTINGS = [
    *REALS,
    None,
    True,
    2,
    5,
    33,
    1024,
    2**63,
    2**64,
    10**400,
    0.01,
    0.5,
    0.99,
    5e-324,
    "7",
    "",
    [],
    {},
]
TABLE_TAGS = {b"PEND", b"RECH", b"PRIO", b"MARK", b"TVAL", b"TBAR"}  # Chosen twice as often.


def filled(shape):
    """The sketch, and keys that it takes."""
    parameters, count, prefix, deleted = SHAPES[shape]
    keys = [key if prefix is None else f"{prefix}{key}" for key in range(300)]
    sketch, values = create(**parameters), [1 + 1000 // (1 + key * 7 % 31) for key in range(count)]
    sketch.update(keys[:count], values)
    sketch.update(keys[:deleted], [-value for value in values[:deleted]])
    return sketch, keys


def alter_bytes(rng, _parameters, _tag, section):
    for _ in range(rng.choice([1, 1, 3, len(section)]) if section else 0):
        section[rng.randrange(len(section))] ^= rng.choice([1, 0x80, rng.randrange(256)])


def alter_words(rng, _parameters, tag, section):
    """One word, a run, or every other word, which is one end of each interval."""
    extremes = WORDS.get(tag, INTEGERS) if rng.random() < 0.9 else DOUBLES
    words = np.frombuffer(section, extremes.dtype, len(section) // extremes.itemsize)
    at, value = rng.randrange(len(words) or 1), rng.choice(list(extremes))
    words[rng.choice([slice(at, at + 1), slice(at, at + 2), slice(at % 2, None, 2), slice(None)])] = value


def alter_length(rng, _parameters, _tag, section):
    step = rng.choice([1, 2, 8, len(section) or 1])
    section[:] = rng.choice([section[:-step], section + bytes(step), section[step:] + section[:step]])


def alter_parameter(rng, parameters, _tag, _section):
    name = rng.choice([*parameters, "self"])
    if rng.random() < 0.1:
        parameters.pop(name, None)
    else:
        parameters[name] = rng.choice(["cc", "max", None] if name == "kind" else SETTINGS)


def alter_framing(rng, data):
    """A byte of the header or the parameters, or of a section's tag or length."""
    body = bytearray(data[:-8])
    starts = [data.find(tag) for tag in StateReader(data)._sections]
    at = rng.choice([rng.randrange(len(MAGIC), starts[0]), rng.choice(starts) + rng.randrange(12)])
    body[at] = rng.choice([0, 0xFF, body[at] ^ 1, rng.randrange(256)])
    return bytes(body) + xxhash.xxh64_intdigest(body).to_bytes(8, "little")


def mutant_of(rng, data):
    if rng.random() < 0.1:
        return alter_framing(rng, data)
    reader = StateReader(data)
    sections = {tag: bytearray(section) for tag, section in reader._sections.items()}
    for _ in range(rng.choice([1, 1, 2, 3, 4])):
        tag = rng.choice([*sections, *(tag for tag in sections if tag in TABLE_TAGS)])
        (alter,) = rng.choices([alter_bytes, alter_words, alter_length, alter_parameter], [3, 8, 1, 2])
        alter(rng, reader.parameters, tag, sections[tag])
    return write_state(reader.parameters, {tag: np.frombuffer(s, np.uint8) for tag, s in sections.items()})


def assert_reopens(sketch):
    """A service that could not open its own snapshot would lose the sketch."""
    assert from_bytes(sketch.to_bytes()).digest == sketch.digest


def ask_everything(rng, sketch, keys):
    signed, method = rng.random() < 0.3, rng.choice(["scan", "peel", "directory"])
    for query in (
        lambda: sketch.points(keys[::10], signed=signed),
        lambda: sketch.heavy_hitters(3, signed=signed, work_limit=WORK),
        lambda: sketch.recover(signed=signed, work_limit=WORK),
        lambda: sketch.recover(method, candidates=keys, bias_correction=rng.random() < 0.2, work_limit=WORK),
        sketch.norm,
    ):
        with suppress(SketchError):
            query()


def use(rng, sketch, sound, keys):
    if sketch.kind == "cc":
        values, weights = [1, 900, -1, -900, Decimal("0.5"), 2**52, -(2**52)], [1, 1, -1, 3, 2**40]
    else:
        values, weights = [0, 1, 900, 1e6, 5e-324, 1e300], [1, 1, 0.3, 3, 1e300]
    receiver = sound.copy()
    changes = [
        lambda: sketch.update(keys[:8], rng.choices(values, k=8)),
        lambda: sketch.update(keys[100:], [rng.choice(values)] * len(keys[100:])),
        lambda: sketch.merge(sound, rng.choice(weights)),
        lambda: sketch.merge(sketch, rng.choice(weights)),
        lambda: receiver.merge(sketch, rng.choice(weights)),
    ]
    ask_everything(rng, sketch, keys)
    assert_reopens(sketch)
    for change in rng.sample(changes, len(changes)):
        with suppress(SketchError):
            change()
        assert_reopens(sketch)
    assert_reopens(receiver)
    ask_everything(rng, rng.choice([sketch, receiver]), keys)


@pytest.fixture
def watchdog():
    """A kernel that hangs cannot be interrupted, so this ends the process with a traceback."""
    yield lambda: faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("shape", SHAPES)
def test_a_mutant_is_refused_or_goes_on_working(shape, watchdog):
    sound, keys = filled(shape)
    data, opened = sound.to_bytes(), 0
    for number in range(MUTANTS):
        rng = random.Random(f"{shape} {number}")
        watchdog()
        try:
            mutant = mutant_of(rng, data)
            try:
                sketch = from_bytes(mutant)
            except StateError:
                continue
            opened += 1
            use(rng, sketch, sound, keys)
        except Exception as error:
            error.add_note(f"mutant {number} of {shape!r}")
            raise
    assert 0 < opened < MUTANTS


def test_a_guess_at_its_limit_reopens_after_a_write_back():
    sound, _ = filled("cc")
    reader = StateReader(sound.to_bytes())
    sections = {tag: np.frombuffer(section, np.uint8) for tag, section in reader._sections.items()}
    sections[b"PEND"], sections[b"RECH"] = np.full(4, 2**60), np.full(8, 2**61)
    sections[b"PRIO"] = np.full(4, 2**62, np.float32)
    assert_reopens(from_bytes(write_state(reader.parameters, sections)))
