"""What an experiment hands back: tables and figures, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return f"\n## {self.title}\n\n" + "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    is_theory: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    curves: Sequence[Curve]


@dataclass(frozen=True)
class Figure:
    """A grid of panels on shared axes, saved as `name`.png. With a `floor`, y is logarithmic down to it."""

    name: str
    x_label: str
    y_label: str
    panels: Sequence[Sequence[Panel]]
    floor: float | None = None
    log_x: bool = False


Report: TypeAlias = Iterator[Table | Figure]


def _cell(value: str | float) -> str:
    if isinstance(value, float):
        return f"{value:#.2g}" if value else "0"
    return value if isinstance(value, str) else f"{value:,}"
