"""`paralleldg.exact_posterior`, which finds a small posterior by enumerating every graph."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from paralleldg.analysis.arguments.edge_prior import listed_pairs
from paralleldg.analysis.arguments.matrices import graph_edges
from paralleldg.analysis.arguments.problem import ModelOptions, set_problem
from paralleldg.chains.preparation import require_allowed
from paralleldg.chains.workers import Workers, raise_if_signalled
from paralleldg.estimates.exact import GraphLaw, enumerate_posterior
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.graphs.enumeration import decomposable_graphs, edges_of_code
from paralleldg.graphs.pairs import as_matrix, pairs_of
from paralleldg.samplers.registry import DEFAULT_SAMPLER, learn_by_default, resolve
from paralleldg.tables.options import Reading


class ExactPosterior:
    """The exact posterior probability of every decomposable graph on a few variables.

    Get one from `exact_posterior`. Its `len` is the number of decomposable graphs, including any
    that the prior rules out.

    Args:
        labels: The names of the variables.
        law: The enumerated graphs and their probabilities.
        prior: The prior on graphs, as text.

    Attributes:
        labels: The names of the variables.
        prior: The prior on graphs, as text.
        edge_probabilities: The probability of every edge, as a symmetric data frame.
    """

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
        """Return the most probable graphs.

        Args:
            count: The most graphs to return.

        Returns:
            NetworkX graphs on the labels, the most probable first. Each graph `g` has its posterior
            probability in `g.graph["probability"]`, and its log marginal likelihood in
            `g.graph["log_likelihood"]`.
        """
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
        """Return the posterior probability of one graph.

        Args:
            graph: A decomposable NetworkX graph on labels or positions, or its adjacency matrix.

        Returns:
            The probability, which is 0 if the prior rules the graph out.

        Raises:
            InputError: If the graph is not decomposable, or is not on these variables.
        """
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
    """Compute the exact posterior for up to seven variables, by enumerating the graphs.

    The arguments and their defaults are those of `sample`, so the result is the distribution that
    its default sampler draws from. There are two limits: the data must be complete, and the model
    cannot be the copula.

    Args:
        data: A path, a data frame, an array with one row per observation, or a `Table`.
        prior: The prior on graphs: uniform or edge-penalty:A. The default is edge-penalty:1.
        max_clique: The most variables that a clique may have.
        edge_prior: Prior probabilities of some edges, with 0 to forbid and 1 to require: a file or
            a frame with the columns source, target and probability, or a matrix with NaN elsewhere.
        model: gaussian or discrete; or auto, to choose between them from the columns.
        raw: Whether to take Gaussian data as they are, with mean zero. By default the columns are
            centred and scaled to unit variance.
        delta: The Gaussian prior's degrees of freedom. The default is 3, or 1 if `raw`.
        scale: The Gaussian prior's scale: a matrix, a diagonal or a number. The default is the
            same scale that `sample` learns from the data, or 1 if `raw`.
        pseudo_obs: The discrete prior's total count. By default it is learned from the data, or is
            1 for a file with Benchpress's row of levels.
        drop_missing: Whether to drop the rows with missing or infinite values.
        **reading: Options for reading the table, such as `columns` and `exclude`.

    Returns:
        An `ExactPosterior`, with the probability of every graph and of every edge.

    Raises:
        InputError: If there are more than seven variables, a cell is missing, or the data or a
            setting cannot be used for another reason.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> table = np.random.default_rng(0).normal(size=(200, 4))
        >>> table[:, 1] += 2 * table[:, 0]  # X1 depends strongly on X0
        >>> exact = paralleldg.exact_posterior(table)
        >>> len(exact)  # the decomposable graphs on four vertices
        61
        >>> exact.top_graphs(1)[0].has_edge("X0", "X1")
        True
    """
    given = ModelOptions(model, raw, delta, scale, pseudo_obs)
    options = Reading.from_keywords("exact_posterior", reading | {"drop_missing": drop_missing})
    table, built, model_options, *_ = set_problem(data, options, given, "exact_posterior")
    decomposable_graphs(built.order)  # refuses too many variables before any work is done
    if model_options.get("learned_scale"):
        with Workers(1) as workers:
            built = learn_by_default(built, True, workers)
        raise_if_signalled(workers.status)
    listed = None if edge_prior is None else listed_pairs(edge_prior, table.labels)
    settings = resolve(
        DEFAULT_SAMPLER, built.order, prior=prior, max_clique=max_clique, edge_prior=listed
    )
    require_allowed(None, built, settings)
    law = enumerate_posterior(built, settings.prior, settings.max_clique)
    return ExactPosterior(table.labels, law, str(settings.prior))
