"""Readers of updates as people send them. Each turns bytes into the columns that `Sketch.prepare` takes."""

from sketch.formats.json import read_json
from sketch.formats.updates import Fields, Reader, Updates

__all__ = ["Fields", "Reader", "Updates", "read_json"]
