"""`paralleldg.exact_posterior`."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from paralleldg.analysis.arguments.edge_prior import listed_pairs
from paralleldg.analysis.arguments.matrices import graph_edges
from paralleldg.analysis.arguments.problem import ModelOptions, set_problem
from paralleldg.analysis.run.learned_scale import prepared
from paralleldg.chains.starts import require_allowed
from paralleldg.chains.workers import Workers, raise_if_signalled
from paralleldg.estimates.exact import GraphLaw, enumerate_posterior
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.graphs.enumeration import decomposable_graphs, edges_of_code
from paralleldg.graphs.pairs import as_matrix, pairs_of
from paralleldg.io.options import Reading
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve


class ExactPosterior:
    """The probability of every decomposable graph."""

    def __init__(self, labels: list[str], law: GraphLaw, prior: str) -> None:
        self.labels = labels
        self.prior = prior
        self._law = law
        self.edge_probabilities = pd.DataFrame(
            as_matrix(law.pair_probabilities, len(labels)), labels, labels
        )

    def __len__(self) -> int:
        return len(self._law.codes)

    def top_graphs(self, count: int = 10) -> list[nx.Graph]:
        """Return the most probable graphs, with "probability" and "log_likelihood" in `graph`."""
        graphs = []
        for index in np.argsort(-self._law.probabilities, kind="stable")[:count]:
            graph = edges_to_networkx(
                edges_of_code(self._law.codes[index], len(self.labels)), self.labels
            )
            graph.graph["probability"] = float(self._law.probabilities[index])
            graph.graph["log_likelihood"] = float(self._law.log_likelihoods[index])
            graphs.append(graph)
        return graphs

    def probability(self, graph: Any) -> float:
        """Return the probability of a decomposable NetworkX graph or adjacency matrix."""
        edges = graph_edges(graph, self.labels)
        code = (1 << pairs_of(edges, len(self.labels))).sum()
        return float(self._law.probabilities[np.searchsorted(self._law.codes, code)])

    def __repr__(self) -> str:
        heading = (
            f"Exact posterior over {len(self):,} graphs, prior {self.prior}. Edge probabilities:"
        )
        return f"{heading}\n{self.edge_probabilities.round(3)}"


def exact_posterior(
    data: Any,
    *,
    prior: str | None = None,
    max_clique: int | None = None,
    edge_prior: Any = None,
    model: str = "auto",
    raw: bool = False,
    delta: float | None = None,
    scale: Any = None,
    pseudo_obs: float | None = None,
    drop_missing: bool = False,
    **reading: Any,
) -> ExactPosterior:
    """Enumerate the posterior for up to seven variables.

    The arguments and their defaults are those of `sample`, so the prior is edge-penalty:1
    and the scale is the same learned one. `reading` takes `columns` and the like. The data must be
    complete, and the automatic choice is never the copula.
    """
    given = ModelOptions(model, raw, delta, scale, pseudo_obs)
    options = Reading.from_keywords("exact_posterior", reading | {"drop_missing": drop_missing})
    table, built, model_options, _ = set_problem(data, options, given, "exact_posterior")
    decomposable_graphs(built.order)  # refuses too many variables before any work is done
    if model_options.get("learned_scale"):
        with Workers(1) as workers:
            built = prepared(built, True, workers)
        raise_if_signalled(workers.status)
    listed = None if edge_prior is None else listed_pairs(edge_prior, table.labels)
    settings = resolve(
        DEFAULT_SAMPLER, built.order, prior=prior, max_clique=max_clique, edge_prior=listed
    )
    require_allowed(None, built.order, settings)
    law = enumerate_posterior(built, settings.prior, settings.max_clique)
    return ExactPosterior(table.labels, law, str(settings.prior))
