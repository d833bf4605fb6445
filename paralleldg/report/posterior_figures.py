"""A posterior's Matplotlib figures: its network, its heat map and its traces.

The figures belong to pyplot, so notebooks and `plt.show` display them.
"""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from paralleldg.arrays import Array
from paralleldg.report.drawing import draw_matrix
from paralleldg.report.network import LIKELY, MOST_LABELLED, SIGN_COLOURS, Network
from paralleldg.report.style import theme

_POINTS = 0.6  # typographic points in one unit of the network's coordinates
_ABOVE, _BELOW = 26, 30  # points, for the title and the legend


def graph(network: Network, remark: str) -> Figure:
    """Draw the network of likely edges, with a legend. `remark` is added to the title."""
    left, top, width, height = network.box
    tall = height * _POINTS + _ABOVE + _BELOW
    with theme(network.labels):
        figure = plt.figure(figsize=(width * _POINTS / 72, tall / 72))
        axes = figure.add_axes((0, _BELOW / tall, 1, height * _POINTS / tall))
        axes.set(xlim=(left, left + width), ylim=(top + height, top))
        axes.set_title(f"Edges with a probability above {LIKELY}; wider where stronger{remark}")
        axes.set_axis_off()
        _draw_edges(axes, network)
        _draw_vertices(axes, network)
        figure.legend(handles=_key(network), loc="lower center", ncols=5, frameon=False)
    return figure


def _draw_edges(axes: Axes, network: Network) -> None:
    """Draw the likely edges, with the widest on top."""
    colours, widths, opacities, dashes = network.pens()
    shown = np.flatnonzero(network.strokes.probability > LIKELY)
    shown = shown[np.argsort(widths[shown], kind="stable")]
    if len(shown):
        lines = LineCollection(
            list(network.points[network.strokes.ends[shown]]),
            colors=to_rgba_array(colours, opacities)[shown],
            linewidths=widths[shown] * _POINTS,
            linestyles=[
                (0, [d / widths[k] for d in dashes[k]]) if dashes[k] else "-" for k in shown
            ],
            zorder=1,
        )
        axes.add_collection(lines)


def _draw_vertices(axes: Axes, network: Network) -> None:
    """Draw the vertices' circles, and their labels if there are few enough."""
    size = 2 * network.radius
    circles = EllipseCollection(size, size, 0, units="x", offsets=network.points, zorder=2)
    circles.set(offset_transform=axes.transData, facecolor=network.fills, edgecolor=".2", lw=0.6)
    axes.add_collection(circles)
    halo = [] if network.has_labels_inside else [withStroke(linewidth=3, foreground="white")]
    style = {"ha": "center", "va": "center", "fontsize": network.font_size * _POINTS}
    texts = network.texts if len(network.labels) <= MOST_LABELLED else []
    for text, (x, y), offset in zip(texts, network.points, network.label_offsets(), strict=False):
        axes.text(x, y + offset, text, style, path_effects=halo)


def _key(network: Network) -> list[Line2D]:
    """Return the legend's entries: the signs that occur, and the meanings of the dashes."""
    strokes = network.strokes
    shown = strokes.probability > LIKELY
    names = {1: "positive", -1: "negative", 0: "no sign"}
    key = [
        Line2D([], [], color=SIGN_COLOURS[sign], lw=3, label=name)
        for sign, name in names.items()
        if sign in strokes.sign[shown]
    ]
    key.append(Line2D([], [], color=".3", ls="--", label="undecided"))
    if not strokes.is_settled[shown].all():
        key.append(Line2D([], [], color=".3", ls=":", label="not settled"))
    return key


def heatmap(matrix: Array, labels: Sequence[str], remark: str) -> Figure:
    """Draw a matrix of edge probabilities as a heat map. `remark` is added to the title."""
    with theme(labels):
        figure, axes = plt.subplots(figsize=(6.4, 5.6), layout="constrained")
        draw_matrix(axes, matrix, labels)
        axes.set_title(f"Posterior edge probabilities{remark}")
    return figure


def traces(steps: Array, scores: Array, sizes: Array) -> Figure:
    """Plot each chain's log posterior (`scores`) and number of edges (`sizes`) against the step.

    Each array has one row per chain.
    """
    with theme():
        figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
        for chain in range(len(steps)):
            upper.plot(steps[chain], scores[chain], lw=0.7, label=f"chain {chain}")
            lower.plot(steps[chain], sizes[chain], lw=0.7)
        upper.set(title="Traces after burn-in", ylabel="Log posterior score")
        lower.set(xlabel="Step", ylabel="Number of edges")
        figure.legend(loc="outside right center")
    return figure
