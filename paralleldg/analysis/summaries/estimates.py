"""The estimates from one run's chains, as arrays and plain values. Each is computed once.

A pair of variables is known by its index, as `graphs/pairs.py` numbers them. *Pilot chains* start
far apart, and serve as a check on the main chains.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.summaries.clusters import Clusters, clusters_of
from paralleldg.analysis.summaries.covariate_links import Link, covariate_links
from paralleldg.analysis.summaries.decomposability import (
    DecomposabilityCheck,
    check_decomposability,
)
from paralleldg.analysis.summaries.remarks import remarks
from paralleldg.analysis.summaries.weights import ParameterDraws
from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import pooled_rate
from paralleldg.errors import InputError
from paralleldg.estimates import pooling, replay
from paralleldg.estimates.convergence import FEWEST_DISPERSED, ConvergenceCheck
from paralleldg.estimates.diagnostics import Diagnostics, RunFacts
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.targets import Sample, Target
from paralleldg.spelling import either, spelt

_DIAGNOSTIC_DRAWS = 2_000
_NEGLIGIBLE = 0.1  # by convention, the smallest correlation that counts even as small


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
        return self.contents.chain_settings()

    @property
    def target(self) -> Target:
        return self.chain_settings.target

    @cached_property
    def pairs(self) -> PairSummary:
        """The probability, Monte Carlo error and disagreement of each pair ever joined."""
        counted = pooling.summarise_pairs(self.records, self.burn_in)
        if self.burn_in:
            return counted
        return self.target.refined(
            counted, self.contents.states, pooling.batches_for(len(self.records))
        )

    @cached_property
    def probabilities(self) -> tuple[Array, Array]:
        """The pairs and the probabilities that fill the matrix of all edges.

        They are those of `pairs`, unless the target can improve on them, as `mpl` does for rare
        edges.
        """
        model = self.contents.model.fixed
        prior = self.chain_settings.prior
        sample = Sample(self.pairs, model, prior, self.parameters.graphs, self.contents.states)
        return self.target.edge_probabilities(sample)

    def probability_matrix(self) -> Array:
        """Return the symmetric matrix of all edge probabilities."""
        pairs, values = self.probabilities
        matrix = np.zeros((len(self.labels),) * 2)
        first, second = edges_at(pairs, len(self.labels)).T
        matrix[first, second] = matrix[second, first] = values
        return matrix

    @cached_property
    def prior_probabilities(self) -> Callable[[Edges], Array] | None:
        """The function that gives edges their prior probabilities, or None if there is none.

        Samplers on decomposable graphs have none: the restriction to those graphs changes the
        probabilities by far.
        """
        compute = self.chain_settings.sampler.prior_probabilities
        return compute(self.contents.model, self.chain_settings) if compute else None

    def edges_above(self, probability: float) -> Edges:
        """Return the edges whose probability exceeds this one, or all pairs if it is negative."""
        every = self.pairs.pairs[self.pairs.probability > probability]
        pairs = np.arange(pair_count(len(self.labels))) if probability < 0 else every
        return edges_at(pairs, len(self.labels))

    def is_settled(self, pairs: Array) -> Array:
        """Return whether each pair is settled.

        A pair is settled if its Monte Carlo error is within the tolerance, and the pilot chains do
        not contradict it. No pair is settled in a run that is too short to judge.
        """
        return ~(np.isin(pairs, self.convergence.unsettled_pairs) | self.is_too_short)

    @property
    def is_too_short(self) -> bool:
        """Whether the run is too short to judge any pair, even one that was never an edge."""
        return self.convergence.is_too_short

    @property
    def is_cut_short(self) -> bool:
        """Whether the run was stopped before its first kept step."""
        return self.metadata.cut_short

    @cached_property
    def parameters(self) -> ParameterDraws:
        return ParameterDraws(self.contents, self.pairs, self.target)

    @cached_property
    def clusters(self) -> Clusters:
        """The clusters of the variables, with their probabilities."""
        weights = self.parameters.weights
        return clusters_of(
            weights, self.pairs.at(weights.pairs).probability > 0.5, len(self.labels)
        )

    @property
    def negligible(self) -> float:
        """The size below which an edge's weight counts as negligible."""
        return self.settings.get("negligible", _NEGLIGIBLE)

    @cached_property
    def required(self) -> set[tuple[str, str]]:
        """The edges that the prior requires, as pairs of labels."""
        listed = self.settings.get("edge_prior", ())
        return {(self.labels[a], self.labels[b]) for a, b, chance in listed if chance == 1}

    @cached_property
    def remarks(self) -> list[str]:
        """The sentences on columns that left the graph, and on orders that the data gave."""
        return remarks(self.columns, self.links)

    @cached_property
    def links(self) -> list[Link]:
        return covariate_links(self.contents, self.parameters)

    @cached_property
    def upper_levels(self) -> dict[str, Any]:
        """The highest level of each column of words, by its label."""
        return {each["label"]: each["levels"][-1] for each in self.columns if "levels" in each}

    def has_direction(self, ends: Edges) -> Array:
        """Return whether the sign of each edge is known.

        An order that came from the data may run either way. That leaves the sign known only
        between columns that share the order, since both would turn together.
        """
        battery_of = {column["label"]: column.get("battery", "") for column in self.columns}
        names = [battery_of.get(label, "") for label in self.labels]
        batteries = np.unique(names, return_inverse=True)[1]
        return np.asarray(batteries[ends[:, 0]] == batteries[ends[:, 1]])

    @property
    def has_precision(self) -> bool:
        """Whether the model has a precision matrix, so that weights are partial correlations."""
        return self.contents.model.has_precision

    @property
    def status(self) -> str:
        """How the run ended: "complete", "timeout", "interrupted" or "terminated"."""
        statuses = {record.footer.status for record in self.contents.records} - {"complete"}
        return min(statuses, default="complete")

    @cached_property
    def decomposability(self) -> DecomposabilityCheck:
        """The edges that decomposability forces in, and the pairs that it shuts out."""
        return check_decomposability(self.contents.model.fixed, self.pairs, self.chain_settings)

    @property
    def recommends_learn(self) -> bool:
        """Whether to advise `learn`, which may choose a sampler on all graphs.

        It is advised if a decomposable graph fits badly. It is also advised if a run on
        decomposable graphs was meant to settle, and ended by itself with a failed check.
        """
        has_ended = self.status == "complete"
        gave_up = (
            self.settings.get("until_settled") and has_ended and not self.diagnostics.converged
        )
        return self.target.is_decomposable and bool(self.decomposability.is_common or gave_up)

    def model_notes(self) -> list[str]:
        """Return the target's caveat, and notes on what decomposability does to this answer."""
        notes = [self.target.caveat] if self.target.caveat else []
        notes += self.decomposability.notes(self.labels)
        if self.recommends_learn:
            notes.append(f"Compare with {self._all_graphs}, which allows any graph.")
        return notes

    @property
    def _all_graphs(self) -> str:
        """The way to try all graphs on this table. It names a sampler if `learn` has been tried."""
        if self.metadata.choice is None:
            return either("`paralleldg learn`", "`paralleldg.learn`")
        return spelt("--sampler spike-slab" if self.has_precision else "--sampler mpl")

    def _remedies(self) -> Iterator[str]:
        """Yield the changes to the user's own options that would guard better against a trap."""
        settings: Mapping[str, Any] = self.settings
        if not self.chain_settings.sampler.burn_in:
            yield "the sampler `tempered`" + (
                " and its prior" if self.target.has_latent_tree else ""
            )
        else:
            if settings.get("warm_steps") is not None:
                yield "no warm_steps"
            if not settings.get("until_settled"):
                yield "no fixed number of steps"
        if settings.get("custom_start"):
            yield "no starting graph"
        if settings.get("time_limit"):
            yield "no time limit"
        if settings["chains"] < FEWEST_DISPERSED:
            yield f"at least {FEWEST_DISPERSED} chains"

    def traces(self, draws: int, include_burn_in: bool = False) -> replay.Trace:
        """Return the score and the number of edges at up to `draws` spaced steps of each chain.

        The score is the recorded one: the log marginal likelihood less the edge penalty.
        """
        if draws < 1:
            raise InputError(f"draws must be at least 1, not {draws}.")
        return pooling.traces(self.records, 0.0 if include_burn_in else self.burn_in, draws)

    @cached_property
    def convergence(self) -> ConvergenceCheck:
        """The convergence check of the chains, given all else that is known about the run."""
        facts = RunFacts(
            tolerance=self.metadata.tolerance,
            pilot_estimates=self.contents.pilot_estimates,
            search=self.metadata.search,
            comparable=self.metadata.comparable,
            cut_short=self.metadata.cut_short,
            steps_per_sweep=self.metadata.steps_per_sweep,
            hurried=self.metadata.hurried,
            is_decomposable=self.target.is_decomposable,
            all_graphs=self._all_graphs,
            can_resume=self.chain_settings.can_resume,
            remedies=tuple(self._remedies()),
        )
        return ConvergenceCheck(
            self.records, self.labels, self.pairs, self.traces(_DIAGNOSTIC_DRAWS), facts
        )

    @property
    def headline(self) -> str:
        """The verdict on the run, in a sentence or two.

        If the checks of convergence pass, or nearly, it also mentions doubtful data or a bad fit,
        so that good sampling is not taken for a good answer.
        """
        verdict = self.diagnostics
        if not (verdict.converged or verdict.is_nearly_settled):
            return verdict.headline
        if self.warnings:
            doubt = "the data give reason to doubt the answer"
        elif self.decomposability.is_common:
            doubt = "a decomposable graph fits these data badly"
        else:
            return verdict.headline
        if verdict.converged:
            return f"{verdict.headline[:-1]}, but {doubt}."
        return f"{verdict.headline} Also, {doubt}."

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self.convergence.diagnostics()

    def summary(self) -> dict[str, Any]:
        """Return the dictionary that `summary.json` holds."""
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
            "remarks": self.remarks,
            "decomposability": {
                "forced_edges": len(self.decomposability.forced),
                "shut_out_edges": len(self.decomposability.shut_out),
                "recommends_learn": self.recommends_learn,
                "recommends_mpl": self.recommends_learn,  # the same, under its released name
                "messages": self.model_notes(),
            },
            "choice": metadata.choice,
            "search": metadata.search,
            "columns": self.columns,
            "input_file": metadata.input_file,
            "input": metadata.input,
            "settings": settings,
            "versions": metadata.versions,
        }
