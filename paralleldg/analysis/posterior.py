"""The posterior that `paralleldg.sample` returns."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from paralleldg.analysis.arguments.checks import require_valid
from paralleldg.analysis.arguments.matrices import scale_of
from paralleldg.analysis.output import report_page, result_files, terminal
from paralleldg.analysis.run import starting
from paralleldg.analysis.stored import storage
from paralleldg.analysis.summaries import associations
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.edge_list import Edge, edge_rows
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array, Edges
from paralleldg.chains.workers import exit_on_termination
from paralleldg.errors import ConvergenceWarning, warn
from paralleldg.estimates import pooling
from paralleldg.estimates.diagnostics import Diagnostics
from paralleldg.files import PathLike
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.graphs.pairs import edges_at, pairs_of

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from paralleldg.analysis.prediction.new_rows import NewRows


class Posterior:
    """Chains over graphs. All estimates are computed on demand from their records."""

    def __init__(self, contents: storage.StoredRun) -> None:
        self._contents = contents
        self._found = Estimates(contents)
        self.labels = contents.labels
        self.settings: dict[str, Any] = dict(contents.metadata.settings)
        self.exact: bool = contents.metadata.exact
        self.target: str = contents.metadata.target
        self.warnings = self._found.warnings
        self.roles = {column["label"]: column["role"] for column in self._found.columns}

    def with_burn_in(self, burn_in: float) -> Posterior:
        """Return the same chains with another fraction dropped."""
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
        """Return this run continued: by `steps` more in each chain, or until it settles.

        The other arguments are those of `sample`. The tolerance stays unless one is given.
        """
        limits = starting.Limits(steps, threads, time_limit, progress)
        return with_warnings(Posterior(starting.continue_run(self._contents, tolerance, limits)))

    def _frame(self, matrix: Array) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(matrix, self.labels, self.labels, copy=False)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        (pairs, values) = self._found.probabilities
        matrix = np.zeros((len(self.labels),) * 2)
        first, second = edges_at(pairs, len(self.labels)).T
        matrix[first, second] = matrix[second, first] = values
        return self._frame(matrix)

    @property
    def scale(self) -> pd.Series | pd.DataFrame:
        """The Gaussian prior's scale, or its diagonal if that is all. Pass it on as `scale`."""
        return scale_of(self._found.parameters.gaussian, self.labels)

    def edges(self, min_probability: float = 0.01) -> pd.DataFrame:
        """List the edges, most probable and then strongest first, with weights and intervals."""
        import pandas as pd

        return pd.DataFrame(edge_rows(self._found, min_probability), columns=list(Edge._fields))

    def _graph(self, edges: Edges, **attributes: float) -> nx.Graph:
        graph = edges_to_networkx(edges, self.labels)
        graph.graph.update(attributes)
        pairs = pairs_of(edges, len(self.labels))
        columns = self._found.pairs.at(pairs).probability, self._found.is_settled(pairs)
        for (first, second), probability, settled in zip(edges, *columns, strict=True):
            edge = graph.edges[self.labels[first], self.labels[second]]
            edge.update(probability=float(probability), settled=bool(settled))
        return graph

    def median_graph(self, threshold: float = 0.5) -> nx.Graph:
        """Return the edges with a probability above `threshold`; it may not be decomposable."""
        return self._graph(self._found.edges_above(threshold))

    def best_graph(self) -> nx.Graph:
        """Return the recorded graph with the highest score, which is in `graph["score"]`."""
        edges, score = pooling.best_graph(self._found.records)
        return self._graph(edges, score=score)

    def most_frequent_graph(self) -> nx.Graph:
        """Return the graph visited longest; its share of steps is in `graph["frequency"]`."""
        edges, share = pooling.most_frequent_graph(self._found.records, self._found.burn_in)
        return self._graph(edges, frequency=share)

    def draws(self, count: int = 100) -> list[nx.Graph]:
        """Return graphs spaced evenly along the kept part of every chain."""
        return list(
            map(self._graph, pooling.spaced_graphs(self._found.records, self._found.burn_in, count))
        )

    def precision(self, draws: int | None = None) -> pd.DataFrame:
        """Return the posterior mean precision in the data's units, from `draws` graphs."""
        parameters = self._found.parameters
        units = parameters.gaussian.units
        return self._frame(parameters.mean_precision(draws).toarray() / units / units[:, None])

    def partial_correlations(self, draws: int | None = None) -> pd.DataFrame:
        """Return the partial correlations of the model-averaged precision."""
        precision = self._found.parameters.mean_precision(draws).toarray()
        return self._frame(associations.partial_correlations(precision))

    def centrality(self) -> pd.DataFrame:
        """Return each variable's strength, expected influence and predictability.

        Each has a 95% interval, in the columns that end in `_lower` and `_upper`.
        """
        import pandas as pd

        return pd.DataFrame(centralities(self._found), pd.Index(self.labels, name="variable"))

    def _new_rows(self, table: Any) -> NewRows:
        from paralleldg.analysis.prediction.new_rows import NewRows

        return NewRows(self._found, table)

    def predict(self, table: Any) -> pd.DataFrame:
        """Return new rows with their missing cells filled in, by model averaging.

        `table` is a path, a data frame or an array, with a column for every variable and covariate.
        """
        return self._new_rows(table).filled()

    def predict_intervals(self, table: Any, level: float = 0.95) -> pd.DataFrame:
        """List each missing cell of new rows, with its estimate and its predictive interval."""
        return self._new_rows(table).intervals(level)

    def log_score(self, table: Any) -> pd.Series:
        """Return the log predictive density of each held-out row. Higher is better."""
        return self._new_rows(table).log_scores()

    def traces(self, draws: int = 1000, *, include_burn_in: bool = False) -> pd.DataFrame:
        """Return the score and the number of edges at `draws` steps of each chain."""
        import pandas as pd

        trace = self._found.traces(draws, include_burn_in)
        chain = np.repeat(np.arange(len(trace.step)), trace.step.shape[1])
        return pd.DataFrame({"chain": chain} | {k: v.ravel() for k, v in trace._asdict().items()})

    @property
    def diagnostics(self) -> Diagnostics:
        return self._found.diagnostics

    def to_arviz(self, draws: int = 1000) -> xr.Dataset:
        """Return the score and the size by chain and draw, as ArviZ's functions take them."""
        import xarray as xr

        trace = self._found.traces(draws)
        axes = ("chain", "draw")
        coordinates = dict(zip(axes, map(np.arange, trace.step.shape), strict=True))
        return xr.Dataset({"score": (axes, trace.score), "size": (axes, trace.size)}, coordinates)

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        return self._found.summary()

    @property
    def _remark(self) -> str:
        return " (approximate)" * (not self.exact) + " (not settled)" * (
            not self.diagnostics.converged
        )

    def plot_graph(self) -> Figure:
        """Draw the report's network: width shows strength, and colour the sign."""
        from paralleldg.report import posterior_figures

        network = report_page.network_of(self._found, edge_rows(self._found))
        return posterior_figures.graph(network, self._remark)

    def plot_heatmap(self, *, clustered: bool = False) -> Figure:
        """Draw the edge probabilities, in the table's order or in the report's."""
        from paralleldg.report import posterior_figures

        matrix = self.edge_probabilities
        if clustered:
            sequence = report_page.network_of(self._found, edge_rows(self._found)).sequence
            matrix = matrix.iloc[sequence, sequence]
        return posterior_figures.heatmap(matrix.to_numpy(), list(matrix), self._remark)

    def plot_traces(self) -> Figure:
        from paralleldg.report import posterior_figures

        return posterior_figures.traces(*self._found.traces(1000))

    def save(self, path: PathLike) -> None:
        """Write one file, chains included, that `paralleldg.load` opens."""
        storage.save(path, self._contents)

    def write(self, folder: PathLike, *, chains: bool = True, trajectories: bool = False) -> None:
        """Write the files of `paralleldg sample` into `folder`."""
        result_files.write_outputs(self._found, folder, chains, trajectories)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the chains themselves: their temporary files go with this process."""
        archive = io.BytesIO()
        storage.write_archive(archive, self._contents)
        return _unpickle, (archive.getvalue(),)

    def __repr__(self) -> str:
        return terminal.describe(self._found)

    def _repr_html_(self) -> str:
        return report_page.summary(self._found)


def estimates_of(posterior: Posterior) -> Estimates:
    return posterior._found


def with_warnings(posterior: Posterior) -> Posterior:
    """Tell a Python caller what a command would print, or exit as SIGTERM asked."""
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
    return Posterior(storage.load(io.BytesIO(archive)))


def load(path: PathLike) -> Posterior:
    """Open a file that `Posterior.save` or `paralleldg sample` wrote."""
    return Posterior(storage.load(path))
