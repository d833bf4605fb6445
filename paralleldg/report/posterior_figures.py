"""A posterior's Matplotlib figures: its network, heat map, dot plots and traces.

A new figure belongs to pyplot, so notebooks and `plt.show` display it. A function that takes `axes`
draws there instead, if it is given any.
"""

from collections.abc import Sequence
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import offset_copy

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.report.drawing import shade_matrix
from paralleldg.report.network import MOST_LABELLED, SIGN_COLOURS, SIGN_NAMES, Network
from paralleldg.report.ranges import Ranges
from paralleldg.report.style import key_below, theme

_POINTS = 0.6  # typographic points in one unit of the network's coordinates
_ABOVE, _LEGEND_ROW = 26, 26  # points, for the title and for each row of the legend
_LEGEND_COLUMNS = 5
_DOT_ROW = 0.2  # inches


def graph(network: Network, remark: str, axes: Axes | None) -> Figure:
    """Draw the network of likely edges, with a legend. `remark` is added to the title."""
    left, top, width, height = network.box
    handles, is_new = _legend_entries(network), axes is None
    with theme([*network.labels, *(network.groups or ())]):
        if axes is not None:
            _require_axes(axes)
        else:
            below = _LEGEND_ROW * (2 + (len(handles) - 1) // _LEGEND_COLUMNS)
            tall = height * _POINTS + _ABOVE + below
            figure = plt.figure(figsize=(width * _POINTS / 72, tall / 72), layout="none")
            axes = figure.add_axes((0, below / tall, 1, height * _POINTS / tall))
        points = 72 / axes.figure.dpi * min(axes.bbox.width / width, axes.bbox.height / height)
        size = float(np.clip(10.5 * points / _POINTS, 7, 10.5))
        axes.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
        axes.set_title(f"Edges with a probability above {network.threshold:g}{remark}", size=size)
        axes.set_axis_off()
        _draw_edges(axes, network, points)
        _draw_vertices(axes, network, points)
        axes.legend(
            handles=handles,
            title=_legend_title(network),
            loc="upper center",
            bbox_to_anchor=(0.5, 0.02),
            ncols=_LEGEND_COLUMNS if points > 0.4 else 3,
            fontsize=0.9 * size,
            title_fontsize=0.9 * size,
            frameon=False,
        )
        if len(network.labels) <= MOST_LABELLED:
            key_below(axes, network.short.key(network.labels), may_grow=is_new)
    return _figure_of(axes)


def _legend_title(network: Network) -> str:
    """Return the sentences that explain the edges' widths, and the fills if they are clusters."""
    has_clusters = network.groups is None and len(network.clusters[0]) > 1
    fills = "\nFills mark clusters." if has_clusters else ""
    return f"Width shows the size of the weight, up to {network.strongest:.2g}.{fills}"


def _axes_or_new(axes: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the caller's axes, or else those of a new figure with this size in inches."""
    if axes is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    _require_axes(axes)
    return axes


def _require_axes(axes: object) -> None:
    """Refuse anything but one panel, such as the array that `plt.subplots` returns."""
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be one Matplotlib axes, and not a {type(axes).__name__}.")


def _figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.get_figure(root=True))


def _draw_edges(axes: Axes, network: Network, points: float) -> None:
    """Draw the likely edges, with the widest on top. One unit of the network is `points` long."""
    colours, widths, opacities, dashes = network.pens()
    shown = network.shown
    if len(shown):
        bends = network.bends()
        along = np.linspace(0, 1, 21 if bends[shown].any() else 2)
        shares = np.column_stack([(1 - along) ** 2, 2 * along * (1 - along), along**2])
        lines = LineCollection(
            list(shares @ network.curves(bends)[shown]),
            colors=to_rgba_array(colours, opacities)[shown],
            linewidths=widths[shown] * points,
            linestyles=[
                (0, [d / widths[k] for d in dashes[k]]) if dashes[k] else "-" for k in shown
            ],
            zorder=1,
        )
        axes.add_collection(lines)


def _draw_vertices(axes: Axes, network: Network, points: float) -> None:
    """Draw the vertices' circles, and their labels if there are few enough."""
    size = 2 * network.radius
    circles = EllipseCollection(size, size, 0, units="x", offsets=network.points, zorder=2)
    circles.set(offset_transform=axes.transData, facecolor=network.fills, edgecolor=".2", lw=0.6)
    axes.add_collection(circles)
    halo = (
        [] if network.has_labels_inside else [withStroke(linewidth=5 * points, foreground="white")]
    )
    style = {"ha": "center", "va": "center", "fontsize": network.font_size * points}
    texts = network.texts if len(network.labels) <= MOST_LABELLED else []
    for text, (x, y), offset in zip(texts, network.points, network.label_offsets(), strict=False):
        axes.text(x, y + offset, text, style, path_effects=halo)


def _legend_entries(network: Network) -> list[Line2D]:
    """Return the legend's entries: the signs that occur, the dashes' meanings, and any groups."""
    strokes = network.strokes
    shown = network.shown
    entries = [
        Line2D([], [], color=SIGN_COLOURS[sign], lw=3, label=name)
        for sign, name in SIGN_NAMES.items()
        if sign in strokes.sign[shown]
    ]
    entries.append(Line2D([], [], color=".3", ls="--", label="undecided"))
    if not strokes.is_settled[shown].all():
        entries.append(Line2D([], [], color=".3", ls=":", label="not settled"))
    fills = network.fills
    for name, members in (network.groups or {}).items():
        entries.append(
            Line2D([], [], ls="", marker="o", ms=8, mfc=fills[members[0]], mec=".2", label=name)
        )
    return entries


def heatmap(
    matrix: Array, labels: Sequence[str], sequence: list[int] | None, remark: str, axes: Axes | None
) -> Figure:
    """Draw a matrix of edge probabilities as a heat map.

    `sequence` orders the variables, and `remark` is added to the title.
    """
    is_new = axes is None
    with theme(labels):
        axes = _axes_or_new(axes, (6.4, 5.6))
        key_below(axes, shade_matrix(axes, matrix, labels, sequence), may_grow=is_new)
        axes.set_title(f"Posterior edge probabilities{remark}")
    return _figure_of(axes)


def dots(plot: Ranges, remark: str, axes: Axes | None) -> Figure:
    """Draw estimates and their intervals, one to a row. `remark` is added to the title."""
    rows, is_new = np.arange(len(plot.labels)), axes is None
    with theme([*plot.labels, *plot.key]):
        height = 1.6 + _DOT_ROW * max(len(rows), 3)
        axes = _axes_or_new(axes, (6.4, height))
        for guide in plot.guides:
            axes.axvline(guide, color=".7", lw=0.8, zorder=1)
        if len(rows):
            fills = np.where(plot.is_hollow, "white", plot.colours)
            axes.hlines(rows, plot.lower, plot.upper, list(plot.colours))
            axes.scatter(plot.estimates, rows, 24, fills, edgecolors=plot.colours, zorder=3)
        axes.set_yticks(rows, plot.labels, parse_math=False, fontfamily=plt.rcParams["font.family"])
        axes.set(title=plot.title + remark, xlabel=plot.axis, ylim=(len(rows) - 0.4, -0.6))
        row_height = 72 * axes.bbox.height / axes.figure.dpi / max(len(rows), 1)  # in points
        axes.tick_params("y", labelsize=min(0.85 * row_height, 9))
        _explain_dots(axes, plot)
        key_below(axes, plot.key, may_grow=is_new)
    return _figure_of(axes)


def _explain_dots(axes: Axes, plot: Ranges) -> None:
    """Add a legend below a dot plot of edges, for the signs' colours and the hollow dots."""
    dot: dict[str, Any] = {"ls": "", "marker": "o", "ms": 5}
    entries = [
        Line2D([], [], color=SIGN_COLOURS[sign], label=name, **dot)
        for sign, name in SIGN_NAMES.items()
        if SIGN_COLOURS[sign] in plot.colours
    ]
    if any(plot.is_hollow):
        entries.append(Line2D([], [], color=".3", mfc="white", label="undecided or absent", **dot))
    if entries:
        below = offset_copy(axes.transAxes, _figure_of(axes), y=-32, units="points")
        place: dict[str, Any] = {"bbox_to_anchor": (1, 0), "bbox_transform": below}
        spacing: dict[str, Any] = {"columnspacing": 0.5, "handletextpad": 0, "fontsize": 8}
        axes.legend(handles=entries, loc="upper right", ncols=4, frameon=False, **place, **spacing)


def traces(steps: Array, scores: Array, sizes: Array) -> Figure:
    """Plot each chain's score (`scores`) and number of edges (`sizes`) against the step.

    Each array has one row per chain.
    """
    with theme():
        figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
        for chain in range(len(steps)):
            upper.plot(steps[chain], scores[chain], lw=0.7, label=f"chain {chain}")
            lower.plot(steps[chain], sizes[chain], lw=0.7)
        upper.set(title="Traces after burn-in", ylabel="Score of the graph")
        lower.set(xlabel="Step", ylabel="Number of edges")
        figure.legend(loc="outside right center")
    return figure
