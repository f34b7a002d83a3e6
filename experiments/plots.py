"""Drawing a `Figure`. Nothing else here needs matplotlib."""

import io
from pathlib import Path

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from experiments.report import Curve, Figure

_PANEL_INCHES = (3.1, 2.3)
_DPI = 100
_MAX_MARKERS = 20
_COLOURS = 64  # A palette keeps the files small enough to commit.


def save(figure: Figure, directory: Path) -> None:
    rows, columns = len(figure.panels), len(figure.panels[0])
    size = (max(columns, 1.8) * _PANEL_INCHES[0] + 0.5, rows * _PANEL_INCHES[1] + 0.9)
    canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
    grid = canvas.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, (panel for row in figure.panels for panel in row), strict=True):
        for curve in panel.curves:
            _draw(axes, curve, figure.floor)
        axes.set_title(panel.title, fontsize=10)
        axes.set(xscale="log" if figure.log_x else "linear", yscale="log" if figure.floor else "linear")
        axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
        axes.label_outer()
        axes.grid(color="0.9")
    legend = grid[0, 0].get_legend_handles_labels()
    canvas.legend(*legend, loc="outside upper center", ncols=4, frameon=False, fontsize=9)

    canvas.savefig(drawn := io.BytesIO(), dpi=_DPI)
    directory.mkdir(parents=True, exist_ok=True)
    picture = Image.open(drawn).convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    picture.save(directory / f"{figure.name}.png", optimize=True)


def _draw(axes: Axes, curve: Curve, floor: float | None) -> None:
    y = np.maximum(curve.y, floor) if floor else curve.y
    if curve.is_theory:  # In the colour of the measurements that it follows.
        axes.plot(curve.x, y, "--", linewidth=1, color=axes.lines[-1].get_color(), label=curve.label)
    else:
        axes.plot(curve.x, y, marker="o" if len(y) <= _MAX_MARKERS else "", markersize=3, label=curve.label)
