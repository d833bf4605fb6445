"""What the chains of one run show, as arrays and plain values. Each is computed once."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from paralleldg.analysis.stored import storage
from paralleldg.analysis.summaries.decomposability import (
    DecomposabilityCheck,
    check_decomposability,
)
from paralleldg.analysis.summaries.weights import ParameterDraws
from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.chains.record import pooled_rate
from paralleldg.errors import InputError
from paralleldg.estimates import pooling, replay
from paralleldg.estimates.convergence import ConvergenceCheck
from paralleldg.estimates.diagnostics import Diagnostics, Evidence
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.models.augmented.base import fixed_part
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.registry import settings_of
from paralleldg.samplers.targets import Target

_DIAGNOSTIC_DRAWS = 2_000


class Estimates:
    """Everything that is estimated from one run. A `Posterior` presents it to users."""

    def __init__(self, contents: storage.StoredRun) -> None:
        self.contents = contents
        self.labels = contents.labels
        self.metadata = contents.metadata
        self.records = pooling.with_steps(contents.records)
        self.settings = self.metadata.settings
        self.burn_in = self.settings["burn_in"]
        self.warnings = self.metadata.warnings
        self.columns = self.metadata.columns

    @cached_property
    def chain_settings(self) -> Settings:
        """The sampler and its settings, rebuilt from the stored ones."""
        return settings_of(self.settings, len(self.labels))

    @property
    def target(self) -> Target:
        return self.chain_settings.target

    @cached_property
    def pairs(self) -> PairSummary:
        return pooling.summarise_pairs(self.records, self.burn_in)

    @cached_property
    def probabilities(self) -> tuple[Array, Array]:
        """The pairs for the matrix of all edges, and their probabilities."""
        model = fixed_part(self.contents.model)
        prior = self.chain_settings.prior
        return self.target.edge_probabilities(self.pairs, model, prior, self.parameters.graphs)

    def edges_above(self, probability: float) -> Edges:
        every = self.pairs.pairs[self.pairs.probability > probability]
        pairs = np.arange(pair_count(len(self.labels))) if probability < 0 else every
        return edges_at(pairs, len(self.labels))

    def is_settled(self, pairs: Array) -> Array:
        return ~(np.isin(pairs, self._convergence.unsettled_pairs) | self.is_too_short)

    @property
    def is_too_short(self) -> bool:
        """Whether no pair can be judged, not even one that the chains never joined."""
        return self._convergence.is_too_short

    @property
    def is_cut_short(self) -> bool:
        """Whether it was stopped before its first kept step."""
        return self.metadata.cut_short

    @property
    def contradicted_pairs(self) -> Array:
        """Those on which the pilots differ from the chains."""
        return self._convergence.contradicted_pairs

    @cached_property
    def parameters(self) -> ParameterDraws:
        return ParameterDraws(self.contents, self.pairs, self.target)

    @cached_property
    def required(self) -> set[tuple[str, str]]:
        """The edges that the prior demands."""
        listed = self.settings.get("edge_prior", ())
        return {(self.labels[a], self.labels[b]) for a, b, chance in listed if chance == 1}

    @property
    def is_discrete(self) -> bool:
        return bool(self.settings["model"] == "discrete")

    @property
    def status(self) -> str:
        statuses = {record.footer.status for record in self.contents.records} - {"complete"}
        return min(statuses, default="complete")

    @cached_property
    def decomposability(self) -> DecomposabilityCheck:
        none = np.empty(0, np.intp)
        order = len(self.labels)
        if not self.target.is_decomposable or self.settings["max_clique"] <= 2:
            return DecomposabilityCheck(none, none, 0, 0.0)
        fixed = [pair for *pair, chance in self.settings.get("edge_prior", ()) if chance in (0, 1)]
        model = fixed_part(self.contents.model)
        return check_decomposability(model, self.pairs, pairs_of(edge_array(fixed), order))

    @property
    def recommends_mpl(self) -> bool:
        has_ended = self.status == "complete"
        gave_up = (
            self.settings.get("until_settled") and has_ended and not self.diagnostics.converged
        )
        return self.target.is_decomposable and bool(self.decomposability.is_common or gave_up)

    def model_notes(self) -> list[str]:
        """Say what the assumption of a decomposable graph does to this answer."""
        notes = [self.target.caveat] if self.target.caveat else []
        notes += self.decomposability.notes(self.labels)
        if self.recommends_mpl:
            notes.append("Compare with --sampler mpl, which allows any graph.")
        return notes

    def traces(self, draws: int, include_burn_in: bool = False) -> replay.Trace:
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        return pooling.traces(self.records, 0.0 if include_burn_in else self.burn_in, draws)

    @cached_property
    def _convergence(self) -> ConvergenceCheck:
        evidence = Evidence(
            tolerance=self.metadata.tolerance,
            pilot_estimates=self.contents.pilot_estimates,
            search=self.metadata.search,
            comparable=self.metadata.comparable,
            cut_short=self.metadata.cut_short,
            steps_per_sweep=self.metadata.steps_per_sweep,
            hurried=self.metadata.hurried,
            is_decomposable=self.target.is_decomposable,
        )
        return ConvergenceCheck(
            self.records, self.labels, self.pairs, self.traces(_DIAGNOSTIC_DRAWS), evidence
        )

    @property
    def headline(self) -> str:
        """The verdict on sampling never stands alone over doubtful data."""
        verdict = self.diagnostics
        if verdict.converged and self.warnings:
            return f"{verdict.headline[:-1]}, but the data give reason to doubt the answer."
        if verdict.converged and self.decomposability.is_common:
            return f"{verdict.headline[:-1]}, but a decomposable graph fits these data badly."
        return verdict.headline

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self._convergence.diagnostics()

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        metadata = self.metadata
        records = self.contents.records
        diagnostics = self.diagnostics
        settings: Mapping[str, Any] = self.settings
        return {
            "format": 1,
            **{key: settings[key] for key in ("sampler", "steps", "chains", "seed", "model")},
            "exact": metadata.exact,
            "target": metadata.target,
            "sampling_seconds": metadata.sampling_seconds,
            "status": self.status,
            "steps_taken": [record.steps for record in records],
            "acceptance_rate": pooled_rate(records, "accepted", "proposals"),
            "graph_acceptance_rate": pooled_rate(records, "graph_accepted", "graph_proposals"),
            "graph_change_rate": pooled_rate(records, "changes", "steps"),
            "mean_edges": float(self.pairs.probability.sum()),
            "diagnostics": {
                "converged": diagnostics.converged,
                "r_hat": diagnostics.r_hat,
                "ess": diagnostics.ess,
                "largest_disagreement": float(self.pairs.disagreement.max(initial=0.0)),
                "edges_in_disagreement": len(diagnostics.disagreements),
                "largest_error": diagnostics.largest_error,
                "settled_edges": diagnostics.settled_edges,
                "unsettled_edges": len(diagnostics.unsettled),
                "messages": diagnostics.problems + diagnostics.notes,
            },
            "warnings": self.warnings,
            "decomposability": {
                "forced_edges": len(self.decomposability.forced),
                "shut_out_edges": len(self.decomposability.shut_out),
                "recommends_mpl": self.recommends_mpl,
                "messages": self.model_notes(),
            },
            "search": metadata.search,
            "columns": self.columns,
            "input": metadata.input,
            "settings": settings,
            "versions": metadata.versions,
        }
