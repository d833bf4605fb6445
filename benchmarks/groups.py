"""How often the statements on groups, clusters and absent edges are false, with a known truth."""

import itertools
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import linear_sum_assignment

import paralleldg
from benchmarks.problems import Cases, Rows
from paralleldg.analysis.summaries.weights import partial_correlations
from paralleldg.estimates.differences import LEVEL, Differences, differences, discoveries
from paralleldg.models.kinds import ModelData

RATE, SHUFFLES = 0.05, 199
QUICK: dict[str, Any] = {"sampler": "spike-slab", "steps": 3000, "chains": 2, "slab": 0.25}
CUTS = {"ratings": [-1.2, -0.5, 0.1, 0.9], "binary": [0.5]}
# The kind of data, the variables, the groups' rows, and the shift between their means.
ALIKE = (
    ("normal", 15, (150, 150), 0),
    ("normal", 30, (300, 25), 0),
    ("normal", 15, (200, 60, 30), 0.7),
    ("heavy tails", 15, (300, 40), 0),
    ("gaps", 15, (300, 40), 0.7),
    ("ratings", 15, (150, 150), 0),
    ("ratings", 15, (500, 60), 0.7),
    ("binary", 12, (500, 100), 0),
    ("binary", 12, (500, 300), 0.7),
)
# The kind of data, the variables, and the groups' rows.
UNLIKE = (
    ("normal", 15, (400, 400)),
    ("normal", 15, (600, 120)),
    ("normal", 30, (150, 150)),
    ("normal", 60, (200, 200)),
    ("ratings", 15, (400, 400)),
    ("binary", 12, (1000, 1000)),
)
# The chances of an edge inside and between clusters, and the rows.
CLUSTERED = tuple(itertools.product(((0.8, 0.03), (0.19, 0.19)), (100, 200, 600)))
NEGLIGIBLE = ("normal", 600), ("gaps", 1000), ("ratings", 1000), ("binary", 4000)


def precision_on(graph: nx.Graph, rng: np.random.Generator, size: float = 0.25) -> np.ndarray:
    """Return a precision with a unit diagonal, whose edges have about this size and any sign."""
    upper = np.triu(nx.to_numpy_array(graph, range(len(graph)), weight=None))
    upper *= size * rng.uniform(0.6, 1.2, upper.shape) * rng.choice([-1, 1], upper.shape)
    return np.eye(len(graph)) + (upper + upper.T) * min(
        1, -0.85 / np.linalg.eigvalsh(upper + upper.T)[0]
    )


def drawn(precision: np.ndarray, rows: int, kind: str, rng: np.random.Generator, shift: Any = 0):
    """Draw rows of some kind of data, from latent normals with this precision and mean."""
    covariance = np.linalg.inv(precision)
    values = rng.standard_normal((rows, len(precision))) @ np.linalg.cholesky(covariance).T
    values = values / np.sqrt(covariance.diagonal()) + shift
    if kind in CUTS:
        return np.searchsorted(CUTS[kind], values) * 1.0
    if kind == "heavy tails":
        return values / np.sqrt(rng.chisquare(5, (rows, 1)) / 5)
    return np.where((kind == "gaps") & (rng.random(values.shape) < 0.15), np.nan, values)


def common_edges(groups: list[np.ndarray], kind: str) -> np.ndarray:
    table = pd.DataFrame(np.vstack(groups)).assign(
        g=np.repeat([*"abcd"][: len(groups)], [*map(len, groups)])
    )
    model = "copula" if kind in CUTS else "gaussian"
    found = paralleldg.sample(table, model=model, adjust_for="g", **QUICK).edge_probabilities
    return np.argwhere(np.triu(found > 0.5))


def tested(groups: list[np.ndarray], kind: str, edges: np.ndarray, seed: int) -> Differences:
    is_ordinal = np.full(groups[0].shape[1], kind in CUTS)
    data = [ModelData(each, None, is_ordinal, None, None, None, False) for each in groups]
    return differences(data, kind in CUTS, edges, RATE, seed, SHUFFLES)


def false_differences(folder: Path, cases: Cases = ALIKE, tables: int = 200) -> Rows:
    """The groups have one network. Where they are `shifted`, their means differ too."""
    for kind, order, sizes, shift in cases:
        rng = np.random.default_rng(order)
        precision, found = precision_on(nx.gnm_random_graph(order, 2 * order, order), rng), []
        for seed in range(tables):
            groups = [drawn(precision, n, kind, rng, -shift * (k > 0)) for k, n in enumerate(sizes)]
            if seed % 20 == 0:  # the common network takes far longer than the test
                edges = common_edges(groups, kind)
            found.append(tested(groups, kind, edges, seed).p_value <= LEVEL)
        case = {"data": kind, "p": order, "rows": "+".join(map(str, sizes)), "shifted": shift > 0}
        yield case | {"tables": tables, "said_to_differ": np.mean(found)}


def by_fishers_z(groups: list[np.ndarray]) -> np.ndarray:
    """Flag the pairs that differ by Fisher's z, from each group's inverse correlation matrix."""
    order = groups[0].shape[1]
    if min(map(len, groups)) <= order + 1:
        return np.zeros(order * (order - 1) // 2, bool)
    inverses = (np.linalg.inv(np.corrcoef(each.T)) for each in groups)
    ours, theirs = (
        np.arctanh(partial_correlations(k)[np.triu_indices(order, 1)]) for k in inverses
    )
    error = np.sqrt(sum(1 / (len(each) - order - 1) for each in groups))
    return discoveries(2 * stats.norm.sf(abs(ours - theirs) / error), RATE)


def true_differences(folder: Path, cases: Cases = UNLIKE, tables: int = 40) -> Rows:
    """Six pairs differ: two lose their edge, two gain one, and two change their sign."""
    for kind, order, sizes in cases:
        scores = []
        for seed in range(tables):
            rng = np.random.default_rng(seed)
            first = precision_on(nx.gnm_random_graph(order, order + 5, seed), rng, 0.3)
            upper, second = np.triu_indices(order, 1), -np.eye(order)
            while np.linalg.eigvalsh(second)[0] < 0.05:
                entries = first[upper]
                entries[rng.choice(np.flatnonzero(entries), 4, False)] *= [0, 0, -1, -1]
                entries[rng.choice(np.flatnonzero(first[upper] == 0), 2, False)] = 0.3, -0.3
                second = np.eye(order)
                second[upper] = second.T[upper] = entries
            groups = [drawn(k, n, kind, rng) for k, n in zip((first, second), sizes, strict=True)]
            is_true = (first != second)[upper]
            ours = tested(groups, kind, common_edges(groups, kind), seed).pairs.differs
            scores.append(
                [
                    score
                    for flags in (ours, by_fishers_z(groups))
                    for score in (
                        flags[is_true].mean(),
                        flags[~is_true].sum() / max(flags.sum(), 1),
                    )
                ]
            )
        names = "power", "false_discoveries", "fisher_power", "fisher_false_discoveries"
        case = {"data": kind, "p": order, "rows": "+".join(map(str, sizes)), "tables": tables}
        yield case | dict(zip(names, np.mean(scores, axis=0), strict=True))


def clusters(folder: Path, cases: Cases = CLUSTERED, tables: int = 20) -> Rows:
    """Four planted clusters of six variables, or a random graph with as many edges."""
    for (inside, between), rows in cases:
        said, stated, is_right = [], [], []
        for seed in range(tables):
            rng, truth = np.random.default_rng(seed), np.arange(24) // 6
            graph = nx.planted_partition_graph(4, 6, inside, between, seed)
            table = drawn(precision_on(graph, rng), rows, "normal", rng)
            found = paralleldg.sample(table, sampler="spike-slab", steps=6000).clusters()
            said.append(found["cluster"].any())
            if said[-1] and inside > between:
                shared = pd.crosstab(truth, found["cluster"]).drop(columns=0, errors="ignore")
                planted, ours = linear_sum_assignment(-shared.to_numpy())
                matched = found["cluster"].map(
                    dict(zip(shared.columns[ours], planted, strict=True))
                )
                stated += found["probability"][found["cluster"] > 0].tolist()
                is_right += (matched == truth)[found["cluster"] > 0].tolist()
        row = {
            "planted": inside > between,
            "rows": rows,
            "tables": len(said),
            "said": np.mean(said),
        }
        stated, is_right = np.array(stated), np.array(is_right)
        for name, chosen in ("sure", stated >= 0.9), ("doubtful", stated < 0.9):
            if chosen.any():
                row |= {name: chosen.sum(), f"{name}_stated": stated[chosen].mean()}
                row[f"{name}_right"] = is_right[chosen].mean()
        yield row


def absence(folder: Path, cases: Cases = NEGLIGIBLE, tables: int = 40) -> Rows:
    """Every second edge is just as large as the negligible size, and must not be ruled out."""
    for kind, rows in cases:
        wrongly, rightly, false, expected = [], [], 0, 0.0
        for seed in range(tables):
            rng = np.random.default_rng(seed)
            precision = precision_on(nx.gnm_random_graph(14, 28, seed), rng)
            ends = np.argwhere(np.triu(precision, 1))[::2].T
            precision[*ends] = precision[*ends[::-1]] = 0.1 * np.sign(precision[*ends])
            model = "copula" if kind in CUTS else "gaussian"
            table = drawn(precision, rows, kind, rng)
            edges = paralleldg.sample(table, model=model, sampler="spike-slab", steps=8000).edges(0)
            true = abs(precision[*(edges[end].str[1:].astype(int) for end in ("source", "target"))])
            wrongly += edges["ruled_out"][true == 0.1].tolist()
            rightly += edges["ruled_out"][true == 0].tolist()
            present = edges["evidence"] == "present"
            false += np.sum(true[present] == 0)
            expected += np.sum(1 - edges["probability"][present])
        yield {
            "data": kind,
            "rows": rows,
            "ruled_out_at_the_size": np.mean(wrongly),
            "ruled_out_at_zero": np.mean(rightly),
            "false_edges": false,
            "expected_false_edges": expected,
        }
