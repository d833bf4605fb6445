"""What the chains of one run show, as arrays and plain values. Each is computed once."""

from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis import associations, storage
from paralleldg.analysis.assumption import FORCED, SHUT_OUT, Strain, strain_of
from paralleldg.analysis.rare_edges import with_rare_edges
from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.record import pooled_rate
from paralleldg.errors import InputError
from paralleldg.estimates import pooling, replay
from paralleldg.estimates.diagnostics import LISTED, Diagnostics, Evidence, Judge
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.drawn import Draw, mean_precision, unpack_draws
from paralleldg.models.gaussian import GaussianModel
from paralleldg.models.pseudo import nodewise_precision
from paralleldg.samplers.occupancy import PairSummary
from paralleldg.samplers.registry import sampler_named, settings_of

_DIAGNOSTIC_DRAWS = 2_000


class Edge(NamedTuple):
    source: str
    target: str
    probability: float
    mc_error: float | None
    sign: int | None
    partial_correlation: float | None
    disagreement: float
    settled: bool
    sign_levels: str | None  # the upper levels of worded variables, which a positive sign joins
    decomposability: str | None  # "forced" or "shut out", if the edge's probability is due to it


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
        model, settings = self.contents.model, settings_of(self.settings, len(self.labels))
        return with_rare_edges(self.pairs, model, settings, self.records, self.burn_in)

    def edges_above(self, probability: float) -> Edges:
        every = self.pairs.pairs[self.pairs.probability > probability]
        pairs = np.arange(pair_count(len(self.labels))) if probability < 0 else every
        return edges_at(pairs, len(self.labels))

    def is_settled(self, pairs: Array) -> Array:
        return ~np.isin(pairs, self._judge.unsettled_pairs)

    def edge_rows(self, least: float, most: int | None = None) -> list[Edge]:
        """The usual list also has any edge that the scouts found and the chains missed."""
        order, pairs = len(self.labels), self.pairs.pairs[self.pairs.probability >= least]
        if least <= LISTED:
            pairs = np.union1d(
                pairs, np.append(self._judge.contradicted_pairs, self.strain.shut_out)
            )
        chosen = self.pairs.at(pairs if least > 0 else np.arange(pair_count(order)))
        ranked = np.argsort(-chosen.probability.round(9), kind="stable")[:most]
        pairs, probability, error, disagreement = (column[ranked] for column in chosen)
        ends = edges_at(pairs, order)
        signs, correlations = self._directions(ends)
        columns = (
            *([self.labels[vertex] for vertex in column] for column in ends.T.tolist()),
            probability.tolist(),
            [None if np.isnan(value) else value for value in error.tolist()],
            [int(sign) or None for sign in signs],
            correlations,
            disagreement.tolist(),
            self.is_settled(pairs).tolist(),
            [
                self._upper_levels(edge) if sign else None
                for edge, sign in zip(ends, signs, strict=True)
            ],
        )
        return list(map(Edge._make, zip(*columns, self.strain_marks(pairs), strict=True)))

    @property
    def is_decomposable(self) -> bool:
        return sampler_named(self.settings["sampler"]).space != "all graphs"

    @cached_property
    def strain(self) -> Strain:
        none, order = np.empty(0, np.intp), len(self.labels)
        if not self.is_decomposable or self.settings["max_clique"] <= 2:
            return Strain(none, none, 0)
        fixed = [pair for *pair, chance in self.settings.get("edge_prior", ()) if chance in (0, 1)]
        model = fixed_part(self.contents.model)
        return strain_of(model, self.edges_above(0.5), pairs_of(edge_array(fixed), order))

    def strain_marks(self, pairs: Array) -> list[str | None]:
        marks = dict.fromkeys(self.strain.forced.tolist(), FORCED)
        marks |= dict.fromkeys(self.strain.shut_out.tolist(), SHUT_OUT)
        return list(map(marks.get, pairs.tolist()))

    @property
    def recommends_mpl(self) -> bool:
        has_ended = all(record.footer.status == "complete" for record in self.records)
        gave_up = (
            self.settings.get("until_settled") and has_ended and not self.diagnostics.converged
        )
        return self.is_decomposable and bool(self.strain.is_common or gave_up)

    def strain_notes(self) -> list[str]:
        """Say what the assumption of a decomposable graph does to this answer."""
        if not self.is_decomposable:
            return ["These probabilities approximate the posterior, by pseudo-likelihood."]
        forced, shut_out, likely = self.strain

        def named(pairs: Array) -> str:
            ends = edges_at(pairs[:3], len(self.labels)).tolist()
            return ", ".join(
                f"{self.labels[first]} - {self.labels[second]}" for first, second in ends
            )

        notes = [
            f"{len(forced):,} of the {likely:,} likely edges seem to be there only to keep the "
            f"graph decomposable, such as {named(forced)}.",
            f"{len(shut_out):,} strong dependence(s) are shut out, such as {named(shut_out)}.",
            "Compare with --sampler mpl, which allows any graph.",
        ]
        return list(compress(notes, (len(forced), len(shut_out), self.recommends_mpl)))

    def _upper_levels(self, ends: Array) -> str | None:
        labels = [self.labels[vertex] for vertex in ends]
        named = [f"{label}={self._levels[label][-1]}" for label in labels if label in self._levels]
        return ", ".join(named) or None

    @cached_property
    def _levels(self) -> dict[str, list[str]]:
        return {column["label"]: column["levels"] for column in self.columns if "levels" in column}

    def _directions(self, ends: Edges) -> tuple[Array, list[Any]]:
        """Return the edges' signs and partial correlations."""
        model = fixed_part(self.contents.model)
        if isinstance(model, DiscreteModel):
            return associations.discrete_signs(model, ends), [None] * len(ends)
        averaged = associations.partial_correlations_of(self._usual_precision, ends)
        strong = self.edges_above(0.5)
        return associations.gaussian_signs(
            self.gaussian(), ends, averaged, strong
        ), averaged.tolist()

    def gaussian(self) -> GaussianModel:
        model = fixed_part(self.contents.model)
        if not isinstance(model, GaussianModel):
            raise InputError("The discrete model has no precision matrix, and no scale.")
        return model

    def precision(self, draws: int | None) -> Any:
        """Return the posterior mean, as a sparse matrix in the model's units."""
        model = self.gaussian()
        count = max(40, min(1000, 10_000 // model.order)) if draws is None else draws
        if count < 1:
            raise InputError(f"draws must be at least 1, not {count}.")
        if drawn := self._kept_draws():
            return mean_precision(drawn if draws is None else drawn[:: -(-len(drawn) // count)])
        graphs = pooling.spaced_graphs(self.records, self.burn_in, count)
        if self.is_decomposable:
            return model.sparse_mean_precision(graphs)
        rows = nodewise_precision(model, graphs)
        return (rows + rows.T) / 2

    def _kept_draws(self) -> list[Draw]:
        """Return those that chains with unobserved cells made, after the burn-in."""
        chains = zip(self.contents.packed, self.contents.records, strict=False)
        return [
            draw
            for packed, record in chains
            for draw in unpack_draws(packed)
            if draw.step > self.burn_in * record.steps
        ]

    @cached_property
    def _usual_precision(self) -> Any:
        return self.precision(None)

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
            about.get("cut_short", False),
            about.get("steps_per_sweep"),
            about.get("hurried", False),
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
