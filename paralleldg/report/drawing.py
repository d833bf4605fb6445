"""Drawing graphs and matrices on Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from paralleldg.arrays import Array, edges_of
from paralleldg.report.labels import short_labels
from paralleldg.report.layout import layout
from paralleldg.report.style import key_below

_LABELLED = 60  # vertices, beyond which labels would overlap
# In the order of their codes, 1 to 3, in `truth + 2 * estimate`.
_OUTCOMES = {"missed": "#0173b2", "false": "#d55e00", "found": "#222222"}


def _draw_vertices(axes: Axes, points: Array, labels: Sequence[str]) -> None:
    """Draw the vertices, with labels if there are few enough, and hide the axes."""
    named = len(labels) <= _LABELLED
    axes.scatter(
        points[:, 0],
        points[:, 1],
        s=60 if named else 6,
        linewidths=0.5,
        color="#dcebf7",
        edgecolors="#47708f",
        zorder=2,
    )
    for point, label in zip(points, labels if named else (), strict=False):
        axes.annotate(label, tuple(point), ha="center", va="center", fontsize=4.5)
    axes.set_axis_off()
    axes.margins(0.06)


def draw_graph(axes: Axes, weights: Array, labels: Sequence[str]) -> None:
    """Draw a graph from a matrix of weights, such as edge probabilities.

    Each edge's opacity equals its weight, and edges below 0.05 are left out. The edges of weight
    0.5 or more place the vertices. An edge that has a weight one way alone is an arrow.
    """
    arrows = np.argwhere((weights >= 0.5) & (weights.T == 0))
    weights = np.maximum(weights, weights.T)
    points = layout(edges_of(weights >= 0.5), len(labels))
    edges = edges_of(weights >= 0.05)
    colours = [(0.15, 0.15, 0.15, float(weights[first, second])) for first, second in edges]
    axes.add_collection(
        LineCollection(list(points[edges]), colors=colours, linewidths=0.5, zorder=1)
    )
    head = {"arrowstyle": "-|>", "color": "0.15", "lw": 0, "shrinkB": 4, "mutation_scale": 7}
    for start, end in points[arrows] if len(labels) <= _LABELLED else ():
        axes.annotate("", tuple(end), tuple(start), arrowprops=head)
    _draw_vertices(axes, points, labels)


def _legend(axes: Axes) -> None:
    """Add the legend for missed, false and found edges, below the axes."""
    handles = [Line2D([], [], color=colour, label=name, lw=3) for name, colour in _OUTCOMES.items()]
    axes.figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)


def draw_comparison(axes: Axes, truth: Array, estimate: Array, labels: Sequence[str]) -> None:
    """Draw an estimated graph on the true graph's layout, with edges missed, false or found.

    `truth` and `estimate` are adjacency matrices.
    """
    points = layout(edges_of(truth), len(labels))
    outcome = truth + 2 * estimate
    for code, colour in enumerate(_OUTCOMES.values(), start=1):
        lines = list(points[edges_of(outcome == code)])
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, zorder=1))
    _draw_vertices(axes, points, labels)
    _legend(axes)


def _show(
    axes: Axes,
    matrix: Array,
    labels: Sequence[str],
    colours: Any,
    top: float,
    sequence: Sequence[int] | None = None,
) -> list[str]:
    """Draw a matrix as an image with labelled axes, and return the key to its cut labels.

    The colour map `colours` spans the values from 0 to `top`. `sequence` orders the variables.
    """
    short = short_labels(labels)
    if sequence is not None:
        matrix, labels = matrix[np.ix_(sequence, sequence)], [labels[k] for k in sequence]
    axes.imshow(matrix, cmap=colours, vmin=0, vmax=top, interpolation="none")
    ticks = list(range(len(labels)))
    if len(labels) > 7 * axes.bbox.height / axes.figure.dpi:
        spaced = MaxNLocator(10, integer=True).tick_values(0, len(labels) - 1)
        ticks = [int(tick) for tick in spaced if 0 <= tick < len(labels)]
    names = [short.texts[labels[tick]] for tick in ticks]
    font = {"fontfamily": rcParams["font.family"], "parse_math": False}  # also on a caller's axes
    axes.set_xticks(ticks, names, rotation=90 if max(map(len, names)) > 3 else 0, **font)
    axes.set_yticks(ticks, names, **font)
    axes.set(xlabel="Variable", ylabel="Variable")
    axes.grid(False)
    if key := short.key(labels[tick] for tick in ticks):
        axes.set_aspect(
            "auto"
        )  # around a square, Matplotlib leaves too little room for long labels
    return key


def draw_matrix(axes: Axes, matrix: Array, labels: Sequence[str]) -> None:
    """Draw an adjacency matrix or edge probabilities. The figure grows to hold any key."""
    key_below(axes, shade_matrix(axes, matrix, labels), may_grow=True)


def shade_matrix(
    axes: Axes, matrix: Array, labels: Sequence[str], sequence: Sequence[int] | None = None
) -> list[str]:
    """Draw an adjacency matrix or, with a colour bar, edge probabilities.

    `sequence` orders the variables. Return the key to the cut labels, for the caller to draw.
    """
    key = _show(axes, matrix, labels, "Blues", 1, sequence)
    if matrix.dtype != bool:
        axes.figure.colorbar(axes.images[-1], ax=axes, label="Edge probability", shrink=0.8)
    return key


def draw_difference(axes: Axes, truth: Array, estimate: Array, labels: Sequence[str]) -> None:
    """Draw a matrix that colours each edge as missed, false or found by the estimate."""
    colours = ListedColormap(["white", *_OUTCOMES.values()])
    key = _show(axes, truth + 2 * estimate, labels, colours, 3)
    _legend(axes)
    key_below(axes, key, may_grow=True)
