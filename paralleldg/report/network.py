"""The picture of a weighted network: its positions, sizes, colours and labels.

The HTML report and the Matplotlib figure both draw from one `Network`, so that they look alike.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from rich.cells import cell_len

from paralleldg.arrays import Array, Edges
from paralleldg.report.labels import ShortLabels, short_labels
from paralleldg.report.layout import bends, weighted_layout

SIDE = 800  # of the square that the vertices lie in. Sizes are in the same units
LIKELY = 0.5  # the probability above which an edge is drawn at first
MOST_LABELLED = 120
SIGN_NAMES = {1: "positive", -1: "negative", 0: "no sign"}
SIGN_COLOURS = {1: "#0072b2", -1: "#d55e00", 0: "#555555"}  # of Okabe and Ito's palette
FILLS = "#ffd966", "#8fd6bd", "#e3b5d3", "#a9d6f5", "#f5b48f", "#c5c0ee", "#d3e28c", "#d9c3a5"
_COHESION = 1.6  # the factor on the weights of edges inside a cluster, so that they pull harder
_ALONE = "#ffffff"
_MOST_BENT = 60  # vertices, beyond which every edge is straight
_INSIDE = 3  # the widest label inside a circle, in letters


class Strokes(NamedTuple):
    """The edges that a picture may show, as arrays with one entry for each edge."""

    ends: Edges  # the two vertices
    probability: Array
    strength: Array  # the size of the association, such as an absolute partial correlation
    sign: Array  # 1, -1, or 0 for no sign
    is_present: Array  # whether the evidence for the edge is classed as present
    is_settled: Array  # whether the chains have settled on the edge's probability


class Network(NamedTuple):
    """A network that is laid out and ready to draw. `arranged` makes one."""

    labels: Sequence[str]
    short: ShortLabels
    strokes: Strokes
    points: Array  # each vertex's position, across and down from the top left
    clusters: list[list[int]]  # the largest first, each with neighbours side by side
    threshold: float = LIKELY  # the probability above which an edge is drawn
    groups: Mapping[str, list[int]] | None = None  # the user's own, by name, to colour instead
    max_strength: float | None = None  # the user's own, for the widest line

    @property
    def shown(self) -> Array:
        """The indices of the edges that are drawn, with the weakest first."""
        shown = np.flatnonzero(self.strokes.probability > self.threshold)
        return shown[np.argsort(self.strokes.strength[shown], kind="stable")]

    @property
    def sequence(self) -> list[int]:
        """The vertices, listed cluster by cluster."""
        return [vertex for cluster in self.clusters for vertex in cluster]

    @property
    def fills(self) -> list[str]:
        """Each vertex's colour: its group's, or else its cluster's. It is white without either."""
        clusters = [cluster for cluster in self.clusters if len(cluster) > 1]
        coloured = clusters if self.groups is None else self.groups.values()
        fills = {
            vertex: FILLS[index % len(FILLS)]
            for index, members in enumerate(coloured)
            for vertex in members
        }
        return [fills.get(vertex, _ALONE) for vertex in range(len(self.labels))]

    def placed_at(self, positions: Array) -> "Network":
        """Return the network with its vertices at these positions, whose y runs upwards.

        They are moved and scaled to fit, which keeps their shape.
        """
        points = positions * [1, -1]
        points -= points.min(axis=0)
        return self._replace(points=points * SIDE / (points.max() or 1))

    @property
    def texts(self) -> list[str]:
        """The labels as they are drawn, with long ones cut and numbered."""
        return list(self.short.texts.values())

    @property
    def has_labels_inside(self) -> bool:
        """Whether the labels are few and short enough to be written inside the circles."""
        return len(self.labels) <= 60 and max(map(cell_len, self.labels)) <= _INSIDE

    @property
    def font_size(self) -> float:
        return float(np.clip(100 / np.sqrt(len(self.labels)), 11, 20).round())

    @property
    def radius(self) -> float:
        """The radius of each vertex's circle, which is larger if it holds the label."""
        plain = float(np.clip(55 / np.sqrt(len(self.labels)), 3, 12).round(1))
        return 1.1 * self.font_size if self.has_labels_inside else plain

    @property
    def box(self) -> list[float]:
        """The left, top, width and height of a box around all that is drawn."""
        label = max(map(cell_len, self.texts)) * 0.4 * self.font_size
        margins = np.array([max(label * (len(self.labels) <= MOST_LABELLED), 30) + 14, 50])
        size = np.maximum(self.points.max(axis=0) + 2 * margins, [SIDE, SIDE / 3])
        return [*((self.points.max(axis=0) - size) / 2).round().tolist(), *size.round().tolist()]

    @property
    def strongest(self) -> float:
        """The strength of the widest line. By default at least 0.3, so weak edges stay thin."""
        return self.max_strength or float(self.strokes.strength.max(initial=0.3))

    def bends(self) -> Array:
        """Return each edge's bend, which takes it round a vertex that lies in its way."""
        if len(self.labels) > _MOST_BENT:
            return np.zeros(len(self.strokes.ends))
        return bends(self.points, self.strokes.ends, self.radius + 3).round(3)

    def curves(self, edge_bends: Array) -> Array:
        """Return the start, the control point and the end of each edge, as a quadratic curve.

        `edge_bends` is the result of `bends`.
        """
        starts, ends = self.points[self.strokes.ends.T]
        sideways = (ends - starts)[:, ::-1] * [-1, 1]
        controls = (starts + ends) / 2 + 2 * edge_bends[:, None] * sideways
        return np.stack([starts, controls, ends], axis=1)

    def pens(self) -> tuple[list[str], Array, Array, list[tuple[int, ...]]]:
        """Return the edges' colours, widths, opacities and dash patterns.

        Colour shows the sign, and width and opacity the strength. Among many edges, weak ones fade
        more. An edge is solid if it is present, dashed if it is settled but not present, and
        otherwise dotted.
        """
        share = np.minimum(self.strokes.strength / self.strongest, 1)
        order = len(self.labels)
        widths = np.clip(60 / np.sqrt(order), 2.5, 12) * (0.12 + share)
        faintest = 0.45 * min(1, order / max(len(self.shown), 1))
        opacities = np.minimum(faintest + 1.5 * share**1.3, 0.95)
        dashes: list[tuple[int, ...]] = [
            () if is_present else (7, 5) if is_settled else (2, 4)
            for is_present, is_settled in zip(*self.strokes[-2:], strict=True)
        ]
        colours = [SIGN_COLOURS[sign] for sign in self.strokes.sign.tolist()]
        return colours, widths.round(1), opacities.round(2), dashes

    def label_offsets(self) -> Array:
        """Return how far below its vertex the middle of each label is.

        A label goes above its vertex, at a negative offset, unless there is more room below, or
        room on both sides and fewer edges below. A label inside its circle has an offset of zero.
        """
        step = self.radius + 0.7 * self.font_size
        offsets = np.zeros(len(self.labels))
        if self.has_labels_inside or len(self.labels) > MOST_LABELLED:
            return offsets - step * (not self.has_labels_inside)
        halves = np.array(list(map(cell_len, self.texts))) * 0.3 * self.font_size
        across, down = self.points.T
        rising, falling = self._steep_edges()
        for vertex in np.argsort(down):
            beside = np.abs(across - across[vertex]) - halves[vertex]
            taken = np.append(
                (down + offsets)[(beside < halves) & (offsets != 0)], down[beside < self.radius]
            )
            room = [np.abs(taken - down[vertex] - shift).min() for shift in (-step, step)]
            if min(room) >= self.font_size:
                offsets[vertex] = -step if rising[vertex] <= falling[vertex] else step
            else:
                offsets[vertex] = -step if room[0] >= room[1] else step
        return offsets

    def _steep_edges(self) -> tuple[Array, Array]:
        """Count the drawn edges that leave each vertex upwards, and those that leave downwards."""
        ends = self.strokes.ends[self.shown]
        own, other = np.vstack([ends, ends[:, ::-1]]).T
        across, down = (self.points[other] - self.points[own]).T
        least = np.abs(across) / 3
        order = len(self.labels)
        return np.bincount(own, down < -least, order), np.bincount(own, down > least, order)


def arranged(labels: Sequence[str], strokes: Strokes, cluster: Array) -> Network:
    """Lay the vertices out, ready to draw. `cluster` numbers each one's from 1, with 0 for none.

    Only the edges with a probability above `LIKELY` count, each weighted by its strength.
    """
    graph = nx.empty_graph(len(labels))
    likely = strokes.probability > LIKELY
    weights = strokes.strength[likely].clip(0.01).round(3)
    graph.add_weighted_edges_from(
        sorted(zip(*strokes.ends[likely].T.tolist(), weights.tolist(), strict=True))
    )
    rest, *groups = (np.flatnonzero(cluster == k).tolist() for k in range(cluster.max() + 1))

    def side_by_side(group: list[int]) -> list[int]:
        return list(nx.dfs_preorder_nodes(nx.maximum_spanning_tree(graph.subgraph(group))))

    clusters = [*map(side_by_side, groups), *([vertex] for vertex in side_by_side(rest))]
    for group in groups:
        for *_, edge in graph.subgraph(group).edges(data=True):
            edge["weight"] *= _COHESION
    return Network(labels, short_labels(labels), strokes, weighted_layout(graph) * SIDE, clusters)
