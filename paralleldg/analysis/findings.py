"""What the chains of one run show, as arrays and plain values. Each is computed once."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis import associations, storage
from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import pooled_rate
from paralleldg.errors import InputError
from paralleldg.estimates import pooling, replay
from paralleldg.estimates.diagnostics import Diagnostics, diagnose
from paralleldg.models.gaussian import GaussianModel

_DIAGNOSTIC_DRAWS = 2_000


class Edge(NamedTuple):
    source: str
    target: str
    probability: float
    mc_error: float | None
    sign: int | None
    partial_correlation: float | None
    disagreement: float


class Findings:
    def __init__(self, contents: storage.Contents) -> None:
        self.contents, self.records, self.labels = contents, contents.records, contents.labels
        self.settings: dict[str, Any] = contents.about["settings"]
        self.burn_in: float = self.settings["burn_in"]

    @cached_property
    def pairs(self) -> pooling.PairSummary:
        return pooling.summarise_pairs(self.records, self.burn_in)

    def edges_above(self, probability: float) -> Edges:
        return replay.edges_at(
            np.flatnonzero(self.pairs.probability > probability), len(self.labels)
        )

    def edge_rows(self, least: float, most: int | None = None) -> list[Edge]:
        pairs = np.flatnonzero(self.pairs.probability >= least)
        pairs = pairs[np.argsort(-self.pairs.probability[pairs].round(9), kind="stable")][:most]
        ends, model = replay.edges_at(pairs, len(self.labels)), self.contents.model
        averaged = self._partial_correlations if isinstance(model, GaussianModel) else None
        signs = associations.signs(model, ends, averaged, self.edges_above(0.5))
        probability, error, disagreement = (column[pairs].tolist() for column in self.pairs)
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

    def gaussian(self) -> GaussianModel:
        if not isinstance(self.contents.model, GaussianModel):
            raise InputError(
                "Only the Gaussian model has a precision matrix; this one is discrete."
            )
        return self.contents.model

    def precision(self, draws: int | None) -> Array:
        model = self.gaussian()
        count = max(40, min(1000, 10_000 // model.order)) if draws is None else draws
        if count < 1:
            raise InputError(f"draws must be at least 1, not {count}.")
        return model.mean_precision(pooling.spaced_graphs(self.records, self.burn_in, count))

    @cached_property
    def _partial_correlations(self) -> Array:
        return associations.partial_correlations(self.precision(None))

    def traces(self, draws: int, include_burn_in: bool = False) -> replay.Trace:
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        return pooling.traces(self.records, 0.0 if include_burn_in else self.burn_in, draws)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.records, self.labels, self.pairs, self.traces(_DIAGNOSTIC_DRAWS))

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        about, records, diagnostics = self.contents.about, self.records, self.diagnostics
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
            "mean_edges": float(self.pairs.probability.sum()),
            "diagnostics": {
                "converged": diagnostics.converged,
                "r_hat": diagnostics.r_hat,
                "ess": diagnostics.ess,
                "largest_disagreement": float(self.pairs.disagreement.max()),
                "edges_in_disagreement": len(diagnostics.disagreements),
                "messages": diagnostics.problems + diagnostics.notes,
            },
            **{key: about[key] for key in ("input", "settings", "versions")},
        }
