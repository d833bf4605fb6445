"""The posterior that `paralleldg.sample` returns."""

from __future__ import annotations

import io
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from paralleldg.analysis import associations, storage
from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.files import PathLike
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.models.gaussian import GaussianModel
from paralleldg.posterior import pooling, replay
from paralleldg.posterior.diagnostics import Diagnostics, diagnose
from paralleldg.posterior.record import pooled_rate

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

_DIAGNOSTIC_DRAWS = 2_000


class Edge(NamedTuple):
    source: str
    target: str
    probability: float
    mc_error: float | None
    sign: int | None
    partial_correlation: float | None
    disagreement: float


class Posterior:
    """Chains over decomposable graphs. All estimates are computed on demand from their records."""

    def __init__(self, contents: storage.Contents) -> None:
        self._contents, self._records = contents, contents.records
        self.labels = contents.labels
        self.settings: dict[str, Any] = contents.about["settings"]
        self.exact: bool = contents.about["exact"]
        self.target: str = contents.about["target"]
        self._burn_in: float = self.settings["burn_in"]

    def with_burn_in(self, burn_in: float) -> Posterior:
        """Return the same chains with another fraction dropped."""
        if not 0 <= burn_in < 1:
            raise InputError(f"burn-in must be a fraction from 0 to below 1, not {burn_in}.")
        about = self._contents.about | {"settings": self.settings | {"burn_in": burn_in}}
        return Posterior(self._contents._replace(about=about))

    @cached_property
    def _pairs(self) -> pooling.PairSummary:
        return pooling.summarise_pairs(self._records, self._burn_in)

    def _frame(self, matrix: Array) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(matrix, self.labels, self.labels)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        return self._frame(replay.as_matrix(self._pairs.probability, len(self.labels)))

    def _edges_above(self, probability: float) -> Edges:
        return replay.edges_at(
            np.flatnonzero(self._pairs.probability > probability), len(self.labels)
        )

    def _edge_rows(self, least: float, most: int | None = None) -> list[Edge]:
        pairs = np.flatnonzero(self._pairs.probability >= least)
        pairs = pairs[np.argsort(-self._pairs.probability[pairs].round(9), kind="stable")][:most]
        ends, model = replay.edges_at(pairs, len(self.labels)), self._contents.model
        averaged = self._partial_correlations if isinstance(model, GaussianModel) else None
        signs = associations.signs(model, ends, averaged, self._edges_above(0.5))
        probability, error, disagreement = (column[pairs].tolist() for column in self._pairs)
        return [
            Edge(
                self.labels[first],
                self.labels[second],
                probability[row],
                None if np.isnan(error[row]) else error[row],
                signs[row],
                None if averaged is None else float(averaged[first, second]),
                disagreement[row],
            )
            for row, (first, second) in enumerate(ends)
        ]

    def edges(self, min_probability: float = 0.01) -> pd.DataFrame:
        """List the edges, most probable first, with Monte Carlo error, sign and disagreement."""
        import pandas as pd

        return pd.DataFrame(self._edge_rows(min_probability), columns=list(Edge._fields))

    def _graph(self, edges: Edges, **attributes: float) -> nx.Graph:
        graph = edges_to_networkx(edges, self.labels)
        graph.graph.update(attributes)
        pairs = replay.pair_index(edges[:, 0], edges[:, 1], len(self.labels))
        for (first, second), probability in zip(edges, self._pairs.probability[pairs], strict=True):
            graph.edges[self.labels[first], self.labels[second]]["probability"] = float(probability)
        return graph

    def median_graph(self, threshold: float = 0.5) -> nx.Graph:
        """Return the edges with a probability above `threshold`; it may not be decomposable."""
        return self._graph(self._edges_above(threshold))

    def best_graph(self) -> nx.Graph:
        """Return the visited graph with the highest score, which is in `graph["score"]`."""
        edges, score = pooling.best_graph(self._records)
        return self._graph(edges, score=score)

    def most_frequent_graph(self) -> nx.Graph:
        """Return the graph visited longest; its share of steps is in `graph["frequency"]`."""
        edges, share = pooling.most_frequent_graph(self._records, self._burn_in)
        return self._graph(edges, frequency=share)

    def draws(self, count: int = 100) -> list[nx.Graph]:
        """Return graphs spaced evenly along the kept part of every chain."""
        return list(map(self._graph, pooling.spaced_graphs(self._records, self._burn_in, count)))

    def _gaussian(self) -> GaussianModel:
        if not isinstance(self._contents.model, GaussianModel):
            raise InputError(
                "Only the Gaussian model has a precision matrix; this one is discrete."
            )
        return self._contents.model

    def _precision(self, draws: int | None) -> Array:
        model = self._gaussian()
        count = max(40, min(1000, 10_000 // model.order)) if draws is None else draws
        if count < 1:
            raise InputError(f"draws must be at least 1, not {count}.")
        return model.mean_precision(pooling.spaced_graphs(self._records, self._burn_in, count))

    @cached_property
    def _partial_correlations(self) -> Array:
        return associations.partial_correlations(self._precision(None))

    def precision(self, draws: int | None = None) -> pd.DataFrame:
        """Return the posterior mean precision in the data's units, from `draws` graphs."""
        units = self._gaussian().units
        return self._frame(self._precision(draws) / units / units[:, None])

    def partial_correlations(self, draws: int | None = None) -> pd.DataFrame:
        """Return the partial correlations of the model-averaged precision."""
        return self._frame(associations.partial_correlations(self._precision(draws)))

    def _traces(self, draws: int, include_burn_in: bool = False) -> replay.Trace:
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        return pooling.traces(self._records, 0.0 if include_burn_in else self._burn_in, draws)

    def traces(self, draws: int = 1000, *, include_burn_in: bool = False) -> pd.DataFrame:
        """Return the score and the number of edges at `draws` steps of each chain."""
        import pandas as pd

        trace = self._traces(draws, include_burn_in)
        chain = np.repeat(np.arange(len(trace.step)), trace.step.shape[1])
        return pd.DataFrame({"chain": chain} | {k: v.ravel() for k, v in trace._asdict().items()})

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self._records, self.labels, self._pairs, self._traces(_DIAGNOSTIC_DRAWS))

    def to_arviz(self, draws: int = 1000) -> xr.Dataset:
        """Return the score and the size by chain and draw, as ArviZ's functions take them."""
        import xarray as xr

        trace, axes = self._traces(draws), ("chain", "draw")
        coordinates = dict(zip(axes, map(np.arange, trace.step.shape), strict=True))
        return xr.Dataset({"score": (axes, trace.score), "size": (axes, trace.size)}, coordinates)

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        about, records, diagnostics = self._contents.about, self._records, self.diagnostics
        statuses = {record.footer.status for record in records} - {"complete"}
        return {
            "format": 1,
            **{key: self.settings[key] for key in ("sampler", "steps", "chains", "seed", "model")},
            **{key: about[key] for key in ("exact", "target", "sampling_seconds")},
            "status": min(statuses, default="complete"),
            "steps_taken": [record.steps for record in records],
            "acceptance_rate": pooled_rate(records, "accepted", "proposals"),
            "graph_acceptance_rate": pooled_rate(records, "graph_accepted", "graph_proposals"),
            "graph_change_rate": pooled_rate(records, "changes", "steps"),
            "mean_edges": float(self._pairs.probability.sum()),
            "diagnostics": {
                "converged": diagnostics.converged,
                "r_hat": diagnostics.r_hat,
                "ess": diagnostics.ess,
                "largest_disagreement": float(self._pairs.disagreement.max()),
                "edges_in_disagreement": len(diagnostics.disagreements),
                "messages": diagnostics.problems + diagnostics.notes,
            },
            **{key: about[key] for key in ("input", "settings", "versions")},
        }

    def plot_graph(self) -> Figure:
        """Draw the network; the more probable an edge, the darker."""
        from paralleldg.analysis import plots

        return plots.graph(self)

    def plot_heatmap(self) -> Figure:
        from paralleldg.analysis import plots

        return plots.heatmap(self)

    def plot_traces(self) -> Figure:
        from paralleldg.analysis import plots

        return plots.traces(self)

    def save(self, path: PathLike) -> None:
        """Write one file, whole chains included, that `paralleldg.load` opens."""
        storage.save(path, self._contents)

    def write(self, folder: PathLike, *, chains: bool = True, trajectories: bool = False) -> None:
        """Write the files of `paralleldg sample` into `folder`."""
        from paralleldg.analysis.outputs import write_outputs

        write_outputs(self, folder, chains, trajectories)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the chains themselves: their temporary files go with this process."""
        archive = io.BytesIO()
        storage.write_archive(archive, self._contents)
        return _unpickle, (archive.getvalue(),)

    def __repr__(self) -> str:
        from paralleldg.analysis.presentation import describe

        return describe(self)

    def _repr_html_(self) -> str:
        from paralleldg.analysis.presentation import page

        return page(self, whole=False)


def _unpickle(archive: bytes) -> Posterior:
    return Posterior(storage.load(io.BytesIO(archive)))


def load(path: PathLike) -> Posterior:
    """Open a file that `Posterior.save` or `paralleldg sample` wrote."""
    return Posterior(storage.load(path))
