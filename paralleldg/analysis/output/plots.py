"""What the plots of a posterior show, as the plain data that `paralleldg/report/` draws."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from paralleldg.analysis.summaries.centrality import MEASURES
from paralleldg.analysis.summaries.edge_list import PRESENT, Edge, ends_of
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.errors import InputError, did_you_mean, some, suggest, warn
from paralleldg.report.labels import short_labels
from paralleldg.report.network import FILLS, SIGN_COLOURS, Network, Strokes, arranged
from paralleldg.report.ranges import Ranges

MOST_ROWS = 30  # of a plot, by default
_NEUTRAL = "#333333"
_ERRORS = 2  # Monte Carlo errors on each side of a probability
_WORTH_WEIGHING = 0.1  # the probability above which an edge's weight is plotted


def network_of(estimates: Estimates, edges: list[Edge]) -> Network:
    """Lay out the network of these edges for drawing."""
    return arranged(estimates.labels, strokes_of(estimates, edges), estimates.clusters.cluster)


def strokes_of(estimates: Estimates, edges: list[Edge]) -> Strokes:
    """Return these edges as the arrays from which they are drawn."""
    columns = [
        (edge.probability, edge.strength, edge.sign or 0, edge.evidence == PRESENT, edge.settled)
        for edge in edges
    ]
    return Strokes(ends_of(estimates, edges), *np.reshape(columns, (-1, 5)).T)


def customised(network: Network, groups: Any, layout: Any) -> Network:
    """Return a network with the groups and the layout that `Posterior.plot_graph` takes."""
    labels = list(network.labels)
    if layout is not None:
        given = _by_label(layout, "layout must map each label to its x and y, as layout() does.")
        if absent := [label for label in labels if label not in given]:
            raise InputError(f"layout has no position for {some(absent)}. Give every variable one.")
        network = network.placed_at(np.array([given[label] for label in labels], float))
    if groups is None:
        return network
    wanted = "groups must map each group to a list of labels, or each label to its group."
    return network._replace(groups=_members(_by_label(groups, wanted), labels))


def _by_label(mapping: Any, refusal: str) -> dict[str, Any]:
    """Return a dictionary or a series with its keys as text, and refuse anything else."""
    if not hasattr(mapping, "items"):
        raise InputError(refusal)
    return {str(key): value for key, value in mapping.items()}


def _members(groups: Mapping[str, Any], labels: list[str]) -> dict[str, list[int]]:
    """Return each group's vertices, from groups' lists of labels or from labels' groups."""
    members: dict[str, list[int]] = {}
    for key, value in groups.items():
        is_list = np.iterable(value) and not isinstance(value, str)
        for label in map(str, value if is_list else [key]):
            if label not in labels:
                hint = did_you_mean(label, labels)
                if not is_list and str(value) in labels:
                    hint = f" If it is a group, put its labels in a list: [{value!r}]."
                raise InputError(f"groups names '{label}', which is not a variable.{hint}")
            members.setdefault(str(key if is_list else value), []).append(labels.index(label))
    counts = Counter(vertex for vertices in members.values() for vertex in set(vertices))
    if shared := [labels[vertex] for vertex, count in counts.items() if count > 1]:
        raise InputError(f"groups has {some(shared)} in several groups. Give each variable one.")
    if len(members) > len(FILLS):
        warn(f"There are {len(members)} groups and {len(FILLS)} colours, so some colours recur.")
    return members


def _of_edges(title: str, axis: str, labels: list[str], edges: list[Edge], numbers: Any) -> Ranges:
    """Make a plot with a row for each edge. `numbers` has its estimate and its interval's ends."""
    estimates, lower, upper = np.reshape(numbers, (-1, 3)).T
    short = short_labels(labels)
    return Ranges(
        title,
        axis,
        [f"{short.texts[edge.source]} \N{EN DASH} {short.texts[edge.target]}" for edge in edges],
        estimates,
        lower,
        upper,
        colours=[SIGN_COLOURS[edge.sign or 0] for edge in edges],
        is_hollow=[edge.evidence != PRESENT for edge in edges],
        key=short.key(label for edge in edges for label in (edge.source, edge.target)),
    )


def evidence(labels: list[str], edges: list[Edge], most: int = MOST_ROWS) -> Ranges:
    """Return the plot of edges' probabilities, from an edge list.

    Of too many edges it keeps those nearest to 0.5, since the sure ones all look alike.
    """
    nearest = sorted(range(len(edges)), key=lambda k: abs(edges[k].probability - 0.5))
    likely = [k for k in nearest if edges[k].probability > _WORTH_WEIGHING]
    chosen = [edges[k] for k in sorted(list(dict.fromkeys(likely + nearest))[:most])]
    margins = np.array([0, -_ERRORS, _ERRORS])
    numbers = [(edge.probability + margins * (edge.mc_error or 0)).clip(0, 1) for edge in chosen]
    title = "Evidence for each edge" if len(likely) <= most else "The least certain edges"
    plot = _of_edges(title, "Posterior probability", labels, chosen, numbers)
    return plot._replace(guides=(0.0, 0.1, 0.9, 1.0))


def weights(labels: list[str], edges: list[Edge], most: int = MOST_ROWS) -> Ranges:
    """Return the plot of the strongest edges' weights and intervals, from an edge list."""
    likely = [edge for edge in edges if edge.probability > _WORTH_WEIGHING]
    chosen = sorted(sorted(likely, key=lambda e: -e.strength)[:most], key=lambda e: -e.estimate)
    kinds = {edge.partial_correlation is None for edge in chosen}
    axis = "Size of the weight" if kinds == {True} else "Weight (partial correlation)"
    axis += ", or its size if grey" if len(kinds) > 1 else ""
    title = "Weights" if len(likely) <= most else f"The {most} largest weights"
    return _of_edges(title, axis, labels, chosen, [(e.estimate, e.lower, e.upper) for e in chosen])


def centrality(
    labels: list[str], central: dict[str, Array], measure: str, most: int = MOST_ROWS
) -> Ranges:
    """Return the plot of one measure of centrality, from the result of `centralities`."""
    if measure not in MEASURES:
        raise InputError(f"Unknown measure '{measure}'. {suggest(measure, MEASURES)}")
    known = np.flatnonzero(~np.isnan(central[measure]))
    chosen = known[np.argsort(-central[measure][known], kind="stable")][:most]
    short, shown = short_labels(labels), [labels[vertex] for vertex in chosen]
    name = measure.replace("_", " ")
    return Ranges(
        name.capitalize() if len(known) <= most else f"The {most} highest in {name}",
        name.capitalize(),
        [short.texts[label] for label in shown],
        central[measure][chosen],
        central[f"{measure}_lower"][chosen],
        central[f"{measure}_upper"][chosen],
        [_NEUTRAL] * len(chosen),
        [False] * len(chosen),
        short.key(shown),
    )
