"""Heavy hitters of a stream with inserts and deletes, in fixed memory, with bounds that hold."""

import importlib
from types import ModuleType

from sketch import theory
from sketch.base import Sketch
from sketch.cc.sketch import CCSketch
from sketch.errors import (
    InputError,
    LimitError,
    MismatchError,
    ParameterError,
    QueryError,
    SketchError,
    StateError,
)
from sketch.kinds import create, from_bytes
from sketch.maxstable.norms import distance, dominance_norm
from sketch.maxstable.sketch import MaxSketch
from sketch.planning import Plan, plan
from sketch.results import Distance, HeavyHitters, Item, Norm, Points, Receipt, Recovery
from sketch.sensing.design import Design
from sketch.warmup import warm_up

__all__ = [
    "CCSketch",
    "Design",
    "Distance",
    "HeavyHitters",
    "InputError",
    "Item",
    "LimitError",
    "MaxSketch",
    "MismatchError",
    "Norm",
    "ParameterError",
    "Plan",
    "Points",
    "QueryError",
    "Receipt",
    "Recovery",
    "Sketch",
    "SketchError",
    "StateError",
    "create",
    "distance",
    "dominance_norm",
    "from_bytes",
    "plan",
    "theory",
    "warm_up",
]


def __getattr__(name: str) -> ModuleType:
    """`sketch.client` and `sketch.spark` load when they are first used."""
    if name not in ("client", "spark"):
        raise AttributeError(f"module 'sketch' has no attribute {name!r}")
    return importlib.import_module(f"sketch.{name}")
