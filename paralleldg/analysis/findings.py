"""What the chains of one run show, as arrays and plain values. Each is computed once."""

from functools import cached_property
from typing import Any

import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.assumption import Strain, strain_of
from paralleldg.analysis.rare_edges import with_rare_edges
from paralleldg.analysis.weights import Parameters
from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.record import pooled_rate
from paralleldg.errors import InputError
from paralleldg.estimates import pooling, replay
from paralleldg.estimates.diagnostics import Diagnostics, Evidence, Judge
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.models.augmented.base import fixed_part
from paralleldg.samplers.occupancy import PairSummary
from paralleldg.samplers.registry import sampler_named, settings_of

_DIAGNOSTIC_DRAWS = 2_000


class Findings:
    def __init__(self, contents: storage.Contents) -> None:
        self.contents, self.labels = contents, contents.labels
        self.records = pooling.with_steps(contents.records)
        self.settings: dict[str, Any] = contents.about["settings"]
        self.burn_in: float = self.settings["burn_in"]
        self.warnings: list[str] = contents.about.get("warnings", [])
        self.columns: list[dict[str, Any]] = contents.about.get("columns", [])

    @cached_property
    def pairs(self) -> PairSummary:
        return pooling.summarise_pairs(self.records, self.burn_in)

    @cached_property
    def probabilities(self) -> tuple[Array, Array]:
        """The pairs for the matrix of all edges, and their probabilities."""
        if self.is_decomposable:
            return self.pairs.pairs, self.pairs.probability
        model, settings = (
            fixed_part(self.contents.model),
            settings_of(self.settings, len(self.labels)),
        )
        return with_rare_edges(self.pairs, model, settings, self.records, self.burn_in)

    def edges_above(self, probability: float) -> Edges:
        every = self.pairs.pairs[self.pairs.probability > probability]
        pairs = np.arange(pair_count(len(self.labels))) if probability < 0 else every
        return edges_at(pairs, len(self.labels))

    def is_settled(self, pairs: Array) -> Array:
        return ~(np.isin(pairs, self._judge.unsettled_pairs) | self.is_too_short)

    @property
    def is_too_short(self) -> bool:
        """Whether no pair can be judged, not even one that the chains never joined."""
        return self._judge.is_too_short

    @property
    def is_cut_short(self) -> bool:
        """Whether it was stopped before its first kept step."""
        return bool(self.contents.about.get("cut_short"))

    @property
    def contradicted_pairs(self) -> Array:
        """Those on which the scouts differ from the chains."""
        return self._judge.contradicted_pairs

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.contents, self.pairs, self.is_decomposable)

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

    @property
    def is_decomposable(self) -> bool:
        return sampler_named(self.settings["sampler"]).space != "all graphs"

    @cached_property
    def strain(self) -> Strain:
        none, order = np.empty(0, np.intp), len(self.labels)
        if not self.is_decomposable or self.settings["max_clique"] <= 2:
            return Strain(none, none, 0, 0.0)
        fixed = [pair for *pair, chance in self.settings.get("edge_prior", ()) if chance in (0, 1)]
        model = fixed_part(self.contents.model)
        return strain_of(model, self.pairs, pairs_of(edge_array(fixed), order))

    @property
    def recommends_mpl(self) -> bool:
        has_ended = self.status == "complete"
        gave_up = (
            self.settings.get("until_settled") and has_ended and not self.diagnostics.converged
        )
        return self.is_decomposable and bool(self.strain.is_common or gave_up)

    def strain_notes(self) -> list[str]:
        """Say what the assumption of a decomposable graph does to this answer."""
        if not self.is_decomposable:
            return ["These probabilities approximate the posterior, by pseudo-likelihood."]
        advice = ["Compare with --sampler mpl, which allows any graph."] * self.recommends_mpl
        return self.strain.notes(self.labels) + advice

    def traces(self, draws: int, include_burn_in: bool = False) -> replay.Trace:
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        return pooling.traces(self.records, 0.0 if include_burn_in else self.burn_in, draws)

    @cached_property
    def _judge(self) -> Judge:
        about = self.contents.about
        evidence = Evidence(
            self.settings.get("tolerance", DEFAULT_TOLERANCE),
            self.contents.survey,
            about.get("search"),
            about.get("comparable", False),
            self.is_cut_short,
            about.get("steps_per_sweep"),
            about.get("hurried", False),
            self.is_decomposable,
        )
        return Judge(
            self.records, self.labels, self.pairs, self.traces(_DIAGNOSTIC_DRAWS), evidence
        )

    @property
    def headline(self) -> str:
        """The verdict on sampling never stands alone over doubtful data."""
        verdict = self.diagnostics
        if verdict.converged and self.warnings:
            return f"{verdict.headline[:-1]}, but the data give reason to doubt the answer."
        if verdict.converged and self.strain.is_common:
            return f"{verdict.headline[:-1]}, but a decomposable graph fits these data badly."
        return verdict.headline

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self._judge.diagnostics()

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        about, records, diagnostics = self.contents.about, self.contents.records, self.diagnostics
        return {
            "format": 1,
            **{key: self.settings[key] for key in ("sampler", "steps", "chains", "seed", "model")},
            **{key: about[key] for key in ("exact", "target", "sampling_seconds")},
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
                "forced_edges": len(self.strain.forced),
                "shut_out_edges": len(self.strain.shut_out),
                "recommends_mpl": self.recommends_mpl,
                "messages": self.strain_notes(),
            },
            "search": about.get("search"),
            "columns": self.columns,
            **{key: about[key] for key in ("input", "settings", "versions")},
        }
