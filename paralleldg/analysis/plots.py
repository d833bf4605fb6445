"""A posterior's figures. They belong to pyplot, so notebooks and `plt.show` display them."""

from collections.abc import Callable

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from paralleldg.analysis.result import Posterior
from paralleldg.evaluation.drawing import draw_graph, draw_matrix
from paralleldg.evaluation.style import theme


def _picture(posterior: Posterior, draw: Callable[..., None], title: str) -> Figure:
    with theme():
        figure, axes = plt.subplots(figsize=(6.4, 5.6), layout="constrained")
        draw(axes, posterior.edge_probabilities.to_numpy(), posterior.labels)
        axes.set_title(title)
    return figure


def graph(posterior: Posterior) -> Figure:
    return _picture(posterior, draw_graph, "Edges, darker where more probable")


def heatmap(posterior: Posterior) -> Figure:
    return _picture(posterior, draw_matrix, "Posterior edge probabilities")


def traces(posterior: Posterior) -> Figure:
    with theme():
        figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
        for chain, rows in posterior.traces().groupby("chain"):
            upper.plot(rows["step"], rows["score"], lw=0.7, label=f"chain {chain}")
            lower.plot(rows["step"], rows["size"], lw=0.7)
        upper.set(title="Traces after burn-in", ylabel="Log posterior score")
        lower.set(xlabel="Step", ylabel="Number of edges")
        figure.legend(loc="outside right center")
    return figure
