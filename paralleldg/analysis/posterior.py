"""The class `Posterior`, which `paralleldg.sample` returns, and `load`, which opens a saved one.

`Posterior` only presents results, as data frames, graphs and figures. `summaries/` computes them.
"""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.arguments.checks import doubt_percentage, require_sense, require_valid
from paralleldg.analysis.arguments.matrices import scale_of
from paralleldg.analysis.output import report_page, result_files, terminal
from paralleldg.analysis.output.folder import saved_run
from paralleldg.analysis.plotting import Plotting
from paralleldg.analysis.run import starting
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.covariate_links import Link
from paralleldg.analysis.summaries.edge_list import (
    Edge,
    edge_rows,
    visited_edge_rows,
    with_evidence,
)
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import partial_correlations
from paralleldg.arrays import Array, Edges
from paralleldg.chains.workers import exit_on_termination, signals_held
from paralleldg.errors import ConvergenceWarning, warn
from paralleldg.estimates import pooling
from paralleldg.estimates.diagnostics import Diagnostics
from paralleldg.files import PathLike, naming_full_disk, user_path
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.graphs.pairs import pairs_of

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import xarray as xr

    from paralleldg.analysis.new_rows import NewRows

_WEIGHTS = "strength", "partial_correlation", "sign"


class Posterior(Plotting):
    """A posterior over graphs, held as the chains of one run.

    Get one from `sample` or `load`. Every estimate is computed on demand from the chains' records.
    Printing a posterior shows the verdict on convergence and the most probable edges.

    Graphs are returned as NetworkX graphs whose nodes are the `labels`. Each edge has its posterior
    `probability`, and says whether it is `settled`: whether its Monte Carlo error is within the
    tolerance, and no pilot chains contradict it.

    A graph's *score* is its log marginal likelihood less the prior's edge penalty. Under the
    samplers `mpl` and `spike-slab`, a pseudo-likelihood takes the place of the marginal likelihood.

    Args:
        contents: The run's model, chains and metadata, as `sample` and `load` supply them.

    Attributes:
        labels: The names of the variables, which are always strings.
        settings: The run's settings, with their defaults filled in.
        exact: Whether the chains sample `target` exactly, apart from Monte Carlo error.
        target: The distribution that was sampled, in words.
        warnings: The reasons that the data give to doubt the answer.
        roles: The role of each column of the table, such as "continuous", by its label.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> table = np.random.default_rng(0).normal(size=(200, 4))
        >>> table[:, 1] += 2 * table[:, 0]  # X1 depends strongly on X0
        >>> posterior = paralleldg.sample(table, steps=20_000, seed=1)
        >>> posterior.edge_probabilities.shape
        (4, 4)
        >>> posterior.median_graph().has_edge("X0", "X1")
        True
        >>> first = posterior.edges().iloc[0]
        >>> first["source"], first["target"]
        ('X0', 'X1')
    """

    def __init__(self, contents: storage.StoredRun) -> None:
        self._contents = contents
        self._estimates = Estimates(contents)
        self.labels = contents.labels
        self.settings: dict[str, Any] = dict(contents.metadata.settings)
        self.exact: bool = contents.metadata.exact
        self.target: str = contents.metadata.target
        self.warnings = self._estimates.warnings
        self.roles = {column["label"]: column["role"] for column in self._estimates.columns}

    def with_burn_in(self, burn_in: float) -> Posterior:
        """Return the same chains with another burn-in.

        Args:
            burn_in: The fraction to drop from the start of each chain, from 0 to below 1.

        Returns:
            A new posterior. This one is unchanged.
        """
        require_valid("burn_in", burn_in)
        metadata = self._contents.metadata.with_settings(burn_in=burn_in)
        return Posterior(self._contents._replace(metadata=metadata))

    def resume(
        self,
        *,
        steps: int | None = None,
        tolerance: float | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """Continue every chain, for a number of steps or until the edges settle.

        A run whose burn-in was interrupted starts afresh instead.

        Args:
            steps: The steps to add to each chain. By default the chains run until their edges
                settle, or until a cap on the work is reached.
            tolerance: The largest Monte Carlo error of a settled edge. By default the run keeps
                the tolerance that it has.
            threads: The most threads to use; by default one per core.
            time_limit: Seconds after which to stop and keep what was sampled, as Ctrl-C does.
            progress: Whether to show a progress bar. By default it shows in a terminal or a
                notebook.

        Returns:
            A new posterior with the longer chains. This one is unchanged.

        Raises:
            InputError: If an argument is invalid, or the sampler's state is a latent tree, which
                is not saved.

        Warns:
            ConvergenceWarning: If the chains fail a check, or Ctrl-C stopped them.
        """
        limits = starting.Limits(steps, threads, time_limit, progress)
        return with_warnings(Posterior(starting.continue_run(self._contents, tolerance, limits)))

    def _frame(self, matrix: Array) -> pd.DataFrame:
        """Label a square matrix's rows and columns with the variables."""
        import pandas as pd

        return pd.DataFrame(matrix, self.labels, self.labels, copy=False)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        """The posterior probability of every edge.

        Returns:
            A symmetric data frame with a row and a column for each variable, and a zero diagonal.
        """
        return self._frame(self._estimates.probability_matrix())

    @property
    def scale(self) -> pd.Series | pd.DataFrame:
        """The Gaussian prior's scale, whether it was given or learned.

        Pass it as `scale` to `sample` or `exact_posterior` to use the same prior there.

        Returns:
            A series with the diagonal if the scale is diagonal, or else the whole labelled matrix.

        Raises:
            InputError: If the model is discrete.
        """
        return scale_of(self._estimates.parameters.gaussian, self.labels)

    def edges(
        self, min_probability: float = 0.01, *, negligible: float | None = None
    ) -> pd.DataFrame:
        """List the edges with their weights and intervals, most probable and then strongest first.

        Args:
            min_probability: The least probability of a listed edge; 0 lists every pair. At 0.01 or
                below, the list also has the rarer pairs that the pilot chains contradict, or that
                decomposability shuts out.
            negligible: The size below which a weight counts as negligible. The default is the
                run's own, which is 0.1 unless it was given.

        Returns:
            A data frame with one row for each edge, and these columns.

            - `source`, `target`: The labels of the edge's ends.
            - `probability`, `mc_error`: Its probability, and the Monte Carlo error of that.
            - `sign`: The direction of the dependence, 1 or -1, where it has one.
            - `partial_correlation`: That of the posterior mean precision. There is none for
              discrete data, or if the data gave an order of levels whose direction is unknown.
            - `disagreement`: The range of the probability over the chains.
            - `settled`: Whether the edge is settled.
            - `sign_levels`: The upper levels of worded variables, which a positive sign joins.
            - `decomposability`: "forced" or "shut out", if decomposability decides the edge.
            - `lower`, `upper`: A 95% interval for the partial correlation, or without one for the
              strength.
            - `strength`: The size of the partial correlation. For discrete data it is a similar
              measure, from the mutual information.
            - `evidence`: "present", "undecided" or "absent".
            - `prior_probability`, `bayes_factor`: The edge's probability before the data, and its
              posterior odds over its prior odds. Only samplers on all graphs give them.
            - `negligible`: The probability that the weight is below the negligible size.
            - `ruled_out`: Whether the data alone show that, whatever the prior on graphs.
        """
        import pandas as pd

        doubt_percentage("min_probability", min_probability)
        require_sense(negligible=negligible)
        rows = edge_rows(self._estimates, min_probability)
        rows = with_evidence(self._estimates, rows, negligible)
        return pd.DataFrame(rows, columns=list(Edge._fields))

    def _graph(self, edges: Edges, **attributes: float) -> nx.Graph:
        """Build a NetworkX graph whose edges have `probability` and `settled`.

        The `attributes` go to the graph as a whole.
        """
        graph = edges_to_networkx(edges, self.labels)
        graph.graph.update(attributes)
        pairs = pairs_of(edges, len(self.labels))
        columns = self._estimates.pairs.at(pairs).probability, self._estimates.is_settled(pairs)
        for (first, second), probability, settled in zip(edges, *columns, strict=True):
            edge = graph.edges[self.labels[first], self.labels[second]]
            edge.update(probability=float(probability), settled=bool(settled))
        return graph

    def median_graph(self, threshold: float = 0.5) -> nx.Graph:
        """Return the graph of the edges whose probability is above a threshold.

        Args:
            threshold: The probability that an edge must exceed.

        Returns:
            A NetworkX graph, which need not be decomposable. Each edge also has its weights:
            `strength` and, where they are known, `partial_correlation` and `sign`. None is called
            `weight`, since NetworkX would then use it unasked. Pass `weight="strength"` for that.
        """
        doubt_percentage("threshold", threshold)
        graph = self._graph(self._estimates.edges_above(threshold))
        for edge in visited_edge_rows(self._estimates, threshold):
            if graph.has_edge(edge.source, edge.target):
                weights = {name: getattr(edge, name) for name in _WEIGHTS}
                known = {name: value for name, value in weights.items() if value is not None}
                graph.edges[edge.source, edge.target].update(known)
        return graph

    def best_graph(self) -> nx.Graph:
        """Return the recorded graph with the highest score.

        The search covers the whole of every record, including the fraction that `burn_in` drops.

        Returns:
            A NetworkX graph `g`, with its score in `g.graph["score"]`.
        """
        edges, score = pooling.best_graph(self._estimates.records)
        return self._graph(edges, score=score)

    def most_frequent_graph(self) -> nx.Graph:
        """Return the graph in which the chains spent the most steps after the burn-in.

        With many variables no graph recurs, and the result means little.

        Returns:
            A NetworkX graph `g`, with its share of the kept steps in `g.graph["frequency"]`.
        """
        edges, share = pooling.most_frequent_graph(self._estimates.records, self._estimates.burn_in)
        return self._graph(edges, frequency=share)

    def draws(self, count: int = 100) -> list[nx.Graph]:
        """Return graphs from the posterior, spaced evenly along every chain after its burn-in.

        Args:
            count: The number of graphs, from all the chains together.

        Returns:
            A list of NetworkX graphs, chain by chain.
        """
        graphs = pooling.spaced_graphs(self._estimates.records, self._estimates.burn_in, count)
        return [self._graph(edges) for edges in graphs]

    def precision(self, draws: int | None = None) -> pd.DataFrame:
        """Return the posterior mean of the precision matrix, averaged over graphs.

        Args:
            draws: The number of graphs to average over. The default is from 200 to 2,000, and
                fewer for larger graphs. Chains of `spike-slab`, and those with unobserved cells,
                keep their own draws of the precision. At most this many of those are then used.

        Returns:
            A labelled matrix in the data's units. Under the copula it is the precision of the
            latent normal variables.

        Raises:
            InputError: If the model is discrete, or `draws` is below 1.
        """
        parameters = self._estimates.parameters
        units = parameters.gaussian.units
        return self._frame(parameters.mean_precision(draws).toarray() / units / units[:, None])

    def partial_correlations(self, draws: int | None = None) -> pd.DataFrame:
        """Return the partial correlations of the posterior mean precision.

        If the data gave a column's order of levels, the signs hold for that order as the output
        prints it. The true order may run the other way, which would reverse them.

        Args:
            draws: The number of graphs to average the precision over, as in `precision`.

        Returns:
            A labelled matrix with ones on its diagonal.

        Raises:
            InputError: If the model is discrete, or `draws` is below 1.
        """
        precision = self._estimates.parameters.mean_precision(draws).toarray()
        return self._frame(partial_correlations(precision))

    def weight_draws(self, count: int = 1000) -> Array:
        """Return draws of the matrix of partial correlations, over both graphs and parameters.

        Compute any quantity on each draw, and the quantiles of the results are its interval.

        Args:
            count: The number of draws. They are spaced evenly along the chains, one chain after
                another. If the run kept fewer, some recur, with a warning.

        Returns:
            An array of shape (count, variables, variables), in the order of `labels`. The diagonal
            is zero, as is any pair that is no edge in a draw. For discrete data, the entries are
            strengths, with any sign that they have.
        """
        require_valid("count", count)
        return self._estimates.parameters.weight_matrices(int(count))

    def clusters(self) -> pd.DataFrame:
        """Return the cluster of each variable: the variables to which it is most strongly joined.

        Returns:
            A data frame with one row for each variable. `cluster` counts from 1, and is 0 for a
            variable in no cluster. `probability` is the probability of that, and `doubtful` marks
            one below 0.9. If the network has no clusters, every variable has 0 and no probability.
        """
        return self._by_variable(self._estimates.clusters.columns())

    def cluster_counts(self) -> pd.Series:
        """Return the probability of each number of clusters.

        Returns:
            A series whose index is the number. A network with no clusters has only the number 0.
        """
        import pandas as pd

        return pd.Series(self._estimates.clusters.counts, name="probability").rename_axis(
            "clusters"
        )

    def _by_variable(self, columns: dict[str, Array]) -> pd.DataFrame:
        """Make a data frame with a row for each variable."""
        import pandas as pd

        return pd.DataFrame(columns, pd.Index(self.labels, name="variable"))

    def centrality(self) -> pd.DataFrame:
        """Return each variable's strength, expected influence, predictability and bridge strength.

        Returns:
            A data frame with one row for each variable. `strength` is the sum of the strengths of
            its edges, and `expected_influence` their sum with signs. `predictability` is the share
            of its variance, or for discrete data its entropy, that the others explain.
            `bridge_strength` is the part of its strength that leads to other clusters. Each
            measure has a 95% interval, in the columns that end in `_lower` and `_upper`.
        """
        return self._by_variable(centralities(self._estimates))

    def covariate_links(self) -> pd.DataFrame:
        """Test which variables each covariate is linked to, since covariates are not in the graph.

        Returns:
            A data frame with a row for each `covariate` and `variable`, which is empty without
            covariates. `share` is the part of the variable's variance, given all the other
            columns, that the covariate explains. `p_value` is that of a Wald test, adjusted
            for the number of rows here, and `linked` says whether it is below 0.05.
        """
        import pandas as pd

        return pd.DataFrame(self._estimates.links, columns=list(Link._fields))

    def _new_rows(self, table: Any) -> NewRows:
        """Read new rows in the way that the run's own table was read."""
        from paralleldg.analysis.new_rows import NewRows

        return NewRows(self._estimates, table)

    def predict(self, table: Any) -> pd.DataFrame:
        """Fill in the missing cells of new rows, by averaging over graphs and parameters.

        A measurement gets its predictive mean. A variable with levels gets its median level, or
        under the discrete model its most probable level.

        Args:
            table: A path, a data frame or an array, with a column for every variable and
                covariate. Leave the cells to predict empty.

        Returns:
            The rows with their missing cells filled in. Of a file, only the model's columns are
            returned.

        Raises:
            InputError: If the rows do not fit the run's table, or the run cannot predict, as when
                its data were a covariance matrix.
        """
        return self._new_rows(table).filled()

    def predict_intervals(self, table: Any, level: float = 0.95) -> pd.DataFrame:
        """List each missing cell of new rows, with its estimate and its predictive interval.

        Args:
            table: The new rows, as in `predict`.
            level: The probability that an interval holds, from 0.01 to 0.99.

        Returns:
            A data frame with one row for each missing cell. `row` and `variable` say which cell it
            is. `estimate` is its prediction, and `lower` and `upper` bound its central interval,
            unless its levels have no order. If the estimate is a level, `probability` is that
            level's.
        """
        return self._new_rows(table).intervals(level)

    def log_score(self, table: Any) -> pd.Series:
        """Return the log predictive density of each held-out row. Higher is better.

        To choose between priors or models, hold rows out and take the highest mean.

        Args:
            table: The held-out rows, as in `predict`.

        Returns:
            A series with the log density of each row's observed cells, in the data's units.
        """
        return self._new_rows(table).log_scores()

    def traces(self, draws: int = 1000, *, include_burn_in: bool = False) -> pd.DataFrame:
        """Return the score and the number of edges at evenly spaced steps of each chain.

        Args:
            draws: The number of steps to take from each chain; fewer if a chain is shorter.
            include_burn_in: Whether to cover the fraction that `burn_in` drops too.

        Returns:
            A data frame with the columns `chain`, `step`, `score` and `size`, which is the number
            of edges.
        """
        import pandas as pd

        trace = self._estimates.traces(draws, include_burn_in)
        chain = np.repeat(np.arange(len(trace.step)), trace.step.shape[1])
        return pd.DataFrame({"chain": chain} | {k: v.ravel() for k, v in trace._asdict().items()})

    @property
    def diagnostics(self) -> Diagnostics:
        """The results of the checks of convergence.

        Returns:
            A record that prints as the verdict. `converged` is true if no check failed, and
            `problems` describes those that did. It also has `largest_error`, `unsettled`,
            `disagreements`, `r_hat` and `ess`.
        """
        return self._estimates.diagnostics

    def to_arviz(self, draws: int = 1000, *, weights: bool = False) -> xr.Dataset:
        """Return the traces of the score and of the number of edges, in a form for ArviZ.

        Args:
            draws: The number of evenly spaced steps to take from each chain after its burn-in;
                fewer if a chain is shorter.
            weights: Whether to add the draws of `weight_draws`. The draws are then at most as many
                as the run kept of those. A chain's weights and traces need not share their steps.

        Returns:
            An xarray dataset with the variables `score` and `size`, by `chain` and `draw`. With
            `weights` it also has `weight`, by `chain`, `draw`, `source` and `target`.
        """
        import xarray as xr

        parameters, chains = self._estimates.parameters, len(self._estimates.records)
        if weights:
            draws = min(draws, max(1, parameters.weights.draws.shape[0] // chains))
        trace = self._estimates.traces(draws)
        axes = ("chain", "draw")
        coordinates = dict(zip(axes, map(np.arange, trace.step.shape), strict=True))
        found = xr.Dataset({"score": (axes, trace.score), "size": (axes, trace.size)}, coordinates)
        if not weights:
            return found
        matrices = parameters.weight_matrices(trace.step.size)
        weight = (
            (*axes, "source", "target"),
            matrices.reshape(*trace.step.shape, *matrices.shape[1:]),
        )
        return found.assign(weight=weight).assign_coords(source=self.labels, target=self.labels)

    def summary(self) -> dict[str, Any]:
        """Summarise the run: its settings, acceptance rates, diagnostics and warnings.

        Returns:
            The dictionary that `summary.json` holds.
        """
        return self._estimates.summary()

    def save(self, path: PathLike) -> None:
        """Save the posterior, chains included, as one file that `paralleldg.load` opens.

        The file can hold the data themselves, so share it as you would share them.

        Args:
            path: The file to write, which is a zip archive. An existing file is replaced.
        """
        with signals_held(), naming_full_disk(user_path(path).parent):
            storage.save(path, self._contents)

    def write(self, folder: PathLike, *, chains: bool = True, trajectories: bool = False) -> None:
        """Write the result files of the command `paralleldg sample` into a folder.

        They include the edge list, the matrix of probabilities, `report.html` and `summary.json`.
        The files of an earlier run in the folder are replaced or removed. Any other file that has
        one of their names is renamed, with a warning. Ctrl-C waits until the files are written.

        Args:
            folder: The folder, which is created if need be.
            chains: Whether to write `posterior.zip`, the file that `paralleldg.load` opens.
            trajectories: Whether to write each chain's changes as `trajectory_<chain>.csv`.
        """
        result_files.write_outputs(self._estimates, folder, chains, trajectories)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the chains' contents, since their temporary files end with this process."""
        archive = io.BytesIO()
        storage.write_archive(archive, self._contents)
        return _unpickle, (archive.getvalue(),)

    def __repr__(self) -> str:
        return terminal.describe(self._estimates)

    def _repr_html_(self) -> str:
        return report_page.summary(self._estimates)


def estimates_of(posterior: Posterior) -> Estimates:
    """Return the `Estimates` behind a posterior, for other modules of the package."""
    return posterior._estimates


def with_warnings(posterior: Posterior) -> Posterior:
    """Warn if a run was interrupted or fails its checks, and return its posterior.

    The warnings tell a Python caller what the command would print. If SIGTERM stopped the run, the
    process exits instead.
    """
    status = estimates_of(posterior).status
    if status == "terminated":
        exit_on_termination()
    if status == "interrupted":
        message = "Interrupted: the posterior holds what was sampled, and resume() continues it."
        warn(message, ConvergenceWarning)
    if not posterior.diagnostics.converged:
        warn(str(posterior.diagnostics), ConvergenceWarning)
    return posterior


def _unpickle(archive: bytes) -> Posterior:
    """Rebuild a posterior from the archive that `Posterior.__reduce__` made."""
    return Posterior(storage.load(io.BytesIO(archive)))


def load(path: PathLike) -> Posterior:
    """Open a posterior that `Posterior.save` or the command `paralleldg sample` wrote.

    Args:
        path: The saved file, or a folder of results that holds it as `posterior.zip`.

    Returns:
        The `Posterior`, with its chains.

    Raises:
        InputError: If the file cannot be read, is damaged, or has the format of a later release.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> table = np.random.default_rng(0).normal(size=(200, 4))
        >>> table[:, 1] += 2 * table[:, 0]  # X1 depends strongly on X0
        >>> paralleldg.sample(table, steps=20_000, seed=1).save("posterior.zip")
        >>> posterior = paralleldg.load("posterior.zip")
        >>> posterior.labels
        ['X0', 'X1', 'X2', 'X3']
        >>> posterior.median_graph().has_edge("X0", "X1")
        True
    """
    is_path = isinstance(path, str | os.PathLike)
    return Posterior(storage.load(saved_run(user_path(path)) if is_path else path))
