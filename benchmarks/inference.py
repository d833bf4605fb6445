"""Whether intervals, predictions and comparisons mean what they say, where the truth is known."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import paralleldg
from benchmarks.problems import Cases, Rows
from paralleldg.analysis.summaries.weights import partial_correlations
from paralleldg.arrays import adjacency_of
from paralleldg.simulation import gaussian, graphs
from paralleldg.simulation.families import graph_family

ORDER, NEW_ROWS = 15, 200
# The graphs' family, each group's rows, the share of gaps, the options, and how many tables.
CASES: Cases = (
    ("ar", (100, 100), 0.0, {}, 15),
    ("cta", (100, 100), 0.0, {}, 15),
    ("ar", (500, 500), 0.0, {}, 15),
    ("cta", (1000, 100), 0.0, {}, 15),
    ("ar", (500, 500), 0.1, {}, 8),
    ("ar", (1000, 100), 0.0, {"sampler": "mpl"}, 15),
    ("ar", (100, 100), 0.0, {"sampler": "spike-slab"}, 15),
    ("random", (100, 100), 0.0, {"sampler": "spike-slab"}, 15),
    ("random", (500, 500), 0.0, {"sampler": "spike-slab"}, 15),
    ("random", (500, 500), 0.1, {"sampler": "spike-slab"}, 8),
)


class Truth(NamedTuple):
    is_edge: np.ndarray
    covariance: np.ndarray

    def draw(self, rows: int, gaps: float, rng: np.random.Generator) -> tuple[Any, Any]:
        """Return rows, and the same with gaps."""
        values = gaussian.draw_gaussian(self.covariance, rows, rng)
        return values, np.where(rng.random(values.shape) < gaps, np.nan, values)

    def filled(self, row: np.ndarray) -> np.ndarray:
        known = ~np.isnan(row)
        inner = self.covariance[np.ix_(known, known)]
        return self.covariance[:, known] @ np.linalg.solve(inner, row[known])


def _ends(table: pd.DataFrame) -> tuple[Any, ...]:
    return tuple(table[end].str[1:].astype(int) for end in ("source", "target"))


def _one_table(truth: Truth, first: Any, second: Any, rng: np.random.Generator) -> dict[str, Any]:
    precision, edges = np.linalg.inv(truth.covariance), first.edges(0)
    true = partial_correlations(precision)[_ends(edges)]
    is_covered = ((edges["lower"] <= true) & (true <= edges["upper"]))[truth.is_edge[_ends(edges)]]
    central, explained = (
        first.centrality(),
        1 - 1 / precision.diagonal() / truth.covariance.diagonal(),
    )
    bounds = central["predictability_lower"] - 1e-9, central["predictability_upper"] + 1e-9
    values, hidden = truth.draw(NEW_ROWS, 0.2, rng)
    cells, gaps = first.predict_intervals(hidden), np.isnan(hidden)
    spreads = np.sqrt(truth.covariance.diagonal())[np.nonzero(gaps)[1]]
    best, compared = np.array(list(map(truth.filled, hidden))), paralleldg.compare(first, second)
    differs = (compared["lower"] > 0) | (compared["upper"] < 0)
    return {
        "edges_covered": is_covered,
        "predictability_covered": (bounds[0] <= explained) & (explained <= bounds[1]),
        "cells_covered": (cells["lower"] <= values[gaps]) & (values[gaps] <= cells["upper"]),
        "squared_error": ((cells["estimate"] - values[gaps]) / spreads) ** 2,
        "true_squared_error": ((best - values)[gaps] / spreads) ** 2,
        "pairs_that_differ": differs,
        "edges_that_differ": differs[truth.is_edge[_ends(compared)]],
    }


def _truth(family: str, seed: int, rng: np.random.Generator) -> Truth:
    if family == "random":
        edges = graph_family(seed, ORDER, family, 0.2, 2 * ORDER, None)
        return Truth(adjacency_of(edges, ORDER), gaussian.g_wishart(edges, ORDER, rng, 3, 1e-8))
    edges = (
        graphs.random_band(seed, ORDER, 3)
        if family == "ar"
        else graphs.christmas_tree(seed, ORDER, 0.5, 0.5)
    )
    return Truth(adjacency_of(edges, ORDER), gaussian.hyper_inverse_wishart(edges, ORDER, rng, 5))


def inference(folder: Path, cases: Cases = CASES) -> Rows:
    """Two groups are drawn from each truth, so every difference between them is false."""
    for family, sizes, gaps, options, tables in cases:
        found = []
        for seed in range(tables):
            rng = np.random.default_rng(seed)
            truth = _truth(family, seed, rng)
            groups = [paralleldg.sample(truth.draw(n, gaps, rng)[1], **options) for n in sizes]
            found.append(_one_table(truth, *groups, rng))
        means = {key: np.concatenate([each[key] for each in found]).mean() for key in found[0]}
        ratio = means.pop("squared_error") / means.pop("true_squared_error")
        case = {
            "data": f"{family}{ORDER}",
            "rows": sizes[0],
            "other_rows": sizes[1],
            "gaps": gaps,
            "tables": tables,
        }
        yield (
            case | {"sampler": options.get("sampler", "tempered")} | means | {"error_ratio": ratio}
        )
