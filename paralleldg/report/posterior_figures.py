"""A posterior's figures. They belong to pyplot, so notebooks and `plt.show` display them."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from paralleldg.arrays import Array
from paralleldg.report.drawing import draw_graph, draw_matrix
from paralleldg.report.style import theme


def _picture(matrix: Array, labels: Sequence[str], draw: Callable[..., None], title: str) -> Figure:
    with theme():
        figure, axes = plt.subplots(figsize=(6.4, 5.6), layout="constrained")
        draw(axes, matrix, labels)
        axes.set_title(title)
    return figure


def graph(matrix: Array, labels: Sequence[str]) -> Figure:
    return _picture(matrix, labels, draw_graph, "Edges, darker where more probable")


def heatmap(matrix: Array, labels: Sequence[str]) -> Figure:
    return _picture(matrix, labels, draw_matrix, "Posterior edge probabilities")


def traces(steps: Array, scores: Array, sizes: Array) -> Figure:
    """Each array has one row per chain."""
    with theme():
        figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
        for chain in range(len(steps)):
            upper.plot(steps[chain], scores[chain], lw=0.7, label=f"chain {chain}")
            lower.plot(steps[chain], sizes[chain], lw=0.7)
        upper.set(title="Traces after burn-in", ylabel="Log posterior score")
        lower.set(xlabel="Step", ylabel="Number of edges")
        figure.legend(loc="outside right center")
    return figure
