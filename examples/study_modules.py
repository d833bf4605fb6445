"""A graph generator, a baseline and an evaluation, each as small as one can be.

To make one a part of the package, move it to a module of its own in `paralleldg/study/`, and list
it in a registry, as `docs/development.md` describes.
"""

import numpy as np
import pandas as pd

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.chains.record import Record
from paralleldg.graphs.pairs import edges_at
from paralleldg.report.style import new_figure
from paralleldg.study.config.keys import AlgorithmKeys, Count, Dimension, Named
from paralleldg.study.evaluation.contract import Evaluation, ListOfIds
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.scoring.chain import probabilities_of
from paralleldg.study.evaluation.tables import about_run, write_table
from paralleldg.study.jobs.requests import Request
from paralleldg.study.modules.contract import Baseline, GraphGenerator


class StarKeys(Named):
    """A star: the first of `dim` vertices is joined to every other."""

    dim: Dimension


def star(seed: int, dim: int) -> Edges:
    return edge_array((0, vertex) for vertex in range(1, dim))


STAR = GraphGenerator(
    name="star", keys=StarKeys, draw=star, size_key="dim", is_decomposable=lambda keys: True
)


class StrongestKeys(AlgorithmKeys):
    """The graph of the most correlated pairs, of which there are `edges`."""

    edges: Count


def strongest_pairs(values: Array, edges: int) -> Array:
    strength = np.triu(np.abs(np.corrcoef(values, rowvar=False)), 1)
    return np.asarray(strength >= np.sort(strength, axis=None)[-edges])


STRONGEST = Baseline(name="strongest_pairs", keys=StrongestKeys, estimate=strongest_pairs)


def degrees(request: Request, gallery: Gallery) -> None:
    """Tabulate and draw the degree of each vertex in each run's median graph."""
    rows = []
    for run in request.runs:
        record = Record(run.chain_path)
        likely = np.flatnonzero(probabilities_of(record, run.burn_in) > 0.5)
        counts = np.bincount(edges_at(likely, record.order).ravel(), minlength=record.order)
        rows += [about_run(run, record) | {"degree": degree} for degree in counts]
    table = pd.DataFrame(rows)
    write_table(request.path("degrees.csv"), table)
    figure, (axes,) = new_figure()
    axes.hist(table["degree"])
    gallery.add(figure, "degrees.png", "The degrees of all runs' vertices.", featured=True)


DEGREES = Evaluation(name="degrees", title="Degrees", form=ListOfIds(), evaluate=degrees)
