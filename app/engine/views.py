"""What one request reads: a whole sketch, or a selection of a partitioned one."""

import math
from typing import Any

from sketch import InputError, PartitionedSketch, Sketch
from sketch.partitioned.reads import Selected
from sketch.partitioned.selection import EVERYTHING, Selection
from sketch.results import Description

from ..storage.journal import Stored


class View:
    """Create it under the sketch's lock. A view of a partitioned sketch can then be read without the lock."""

    def __init__(self, stored: Stored, selection: Selection = EVERYTHING) -> None:
        self.stored, self.is_whole = stored, selection == EVERYTHING
        self.selected: Selected | None = None
        if isinstance(stored, PartitionedSketch):
            self.selected = stored._selected(selection)
        elif not self.is_whole:
            selection.require_of(stored._partitions)
        self.span = self.selected.span if self.selected else None
        self.valid_until = self.selected.valid_until if self.selected else math.inf

    def sketch(self) -> Sketch[Any]:
        """An ordinary sketch, which the caller must not change. Adding up its parts may take a while."""
        return self.stored if isinstance(self.stored, Sketch) else self.parts().sketch()

    def parts(self) -> Selected:
        if self.selected is None:
            raise InputError("this sketch has no window and no groups; create one with them")
        return self.selected

    def description(self, name: str) -> Description:
        stored, selected = self.stored, self.selected
        if selected is None:
            return Description._of(name, self.sketch())
        facts = selected.updates, selected.total, selected.digest
        return Description(name, stored.kind, stored.parameters, stored.nbytes, *facts)

    @property
    def nbytes(self) -> int:
        """The most memory that the result of `sketch` takes."""
        return self.stored.nbytes if isinstance(self.stored, Sketch) else self.stored._model.nbytes
