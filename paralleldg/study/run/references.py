"""Finds references: the edge probabilities that `posterior_error` compares chains with.

A reference is enumerated, or comes from a long run that has converged.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.analysis.enumerated import ExactPosterior, exact_posterior
from paralleldg.analysis.posterior import Posterior, estimates_of
from paralleldg.analysis.sampling import sample
from paralleldg.arrays import Array
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.errors import ConvergenceWarning, InputWarning
from paralleldg.formats.data import read_data
from paralleldg.graphs.enumeration import MAX_ENUMERATED
from paralleldg.samplers.registry import DEFAULT_SAMPLER
from paralleldg.study.jobs.chains import PosteriorSpec
from paralleldg.study.jobs.probabilities import Reference
from paralleldg.study.model import for_zero_mean
from paralleldg.tables.model_input import Table

_SEED = 2**31 - 1  # far from the seeds that people give their chains


def find_reference(target: PosteriorSpec, data: Path, tolerance: float) -> Reference:
    """Enumerate a target if it is small and decomposable, or else sample it at length."""
    table = for_zero_mean(read_data(data, target.datatype), target.mean)
    options: dict[str, Any] = {"prior": target.prior, "max_clique": target.max_clique}
    if table.kind == "gaussian":
        options |= {"raw": target.raw, "delta": target.delta}
    else:
        options["pseudo_obs"] = target.pseudo_obs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they speak of the command's options
        warnings.simplefilter("ignore", ConvergenceWarning)
        if len(table.labels) <= MAX_ENUMERATED and target.sampler == DEFAULT_SAMPLER:
            return Reference("enumeration", _of_pairs(exact_posterior(table, **options)))
        return _long_run(table, options | {"sampler": target.sampler, **target.options}, tolerance)


def _of_pairs(posterior: Posterior | ExactPosterior) -> Array:
    """Return a posterior's edge probabilities as a vector, with one entry for each pair."""
    matrix = posterior.edge_probabilities.to_numpy()
    return np.asarray(matrix[np.triu_indices(len(matrix), 1)])


def _long_run(table: Table, options: dict[str, Any], tolerance: float) -> Reference:
    """Find a reference by sampling, with the target's own sampler and the default stopping rule.

    That run must pass its convergence check, or the reference is "unsettled". The run is then
    continued until its largest standard error is within `tolerance`, or until its cap. A run that
    ends at its cap still counts as settled if it meets the default tolerance and has no other
    problem.
    """
    posterior = sample(table, seed=_SEED, threads=1, progress=False, **options)
    raise_if_signalled(estimates_of(posterior).status)
    is_settled = posterior.diagnostics.converged
    if is_settled and (posterior.diagnostics.largest_error or 0.0) > tolerance:
        posterior = posterior.resume(tolerance=tolerance, threads=1, progress=False)
        raise_if_signalled(estimates_of(posterior).status)
        verdict = posterior.diagnostics
        is_capped = tolerance < (verdict.largest_error or 0.0) <= DEFAULT_TOLERANCE
        is_settled = verdict.converged or (is_capped and len(verdict.problems) == 1)
    print(posterior.diagnostics)
    probabilities = _of_pairs(posterior)
    errors = estimates_of(posterior).pairs.error
    return Reference(
        "long run" if is_settled else "unsettled",
        probabilities,
        float(np.nanmax(errors, initial=0.0)),
        float(np.nansum(errors) / len(probabilities)),
    )
