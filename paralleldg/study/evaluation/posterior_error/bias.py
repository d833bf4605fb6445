"""The test of a sampler: is it further from its reference than Monte Carlo error explains?

Each edge's probability is compared with the reference's by a t test. The chains' errors come from
batch means. Those understate the error of an edge that seldom changes, so every edge is allowed at
least the error that it would have if it mixed as slowly as the slowest one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates.replay import kept_span
from paralleldg.graphs.pairs import pair_count
from paralleldg.samplers.recording.occupancy import batch_bounds, pool
from paralleldg.study.evaluation.scoring.stops import probabilities_of

LEVEL = 0.005  # the chance that a study accuses one correct method, over all edges and data sets
POWER = 0.9  # with which a bias of the stated size is found
NEGLIGIBLE = 0.005  # a smaller difference is never called a bias, as rounding could explain it
FEWEST_EFFECTIVE = 100  # samples of the slowest edge, below which batch means cannot be trusted
_BATCHES, _FEWEST_BATCHES = 32, 4  # in all, and of one chain


class Estimate(NamedTuple):
    """Edge probabilities, and how precise they are. An exact reference needs only the first."""

    probabilities: Array  # of every pair
    errors: Array | float = 0.0  # Monte Carlo standard errors; NaN if they cannot be told
    freedom: float = np.inf  # the degrees of freedom of those errors
    effective: float = np.inf  # the effective sample size of the slowest edge

    def variance_near(self, probabilities: Array | float) -> Array:
        """Return the variance to allow, if the true probabilities are these."""
        slowest = probabilities * (1 - probabilities) / self.effective
        return np.asarray(np.maximum(np.square(self.errors), slowest))


class Outcome(NamedTuple):
    """The test of one method on one data set. The arrays have an entry for each pair."""

    differences: Array  # the method's probabilities, less the reference's
    errors: Array  # the standard errors of those
    p_values: Array  # adjusted for every pair and data set; NaN if there can be no test
    detectable: float = np.nan  # the bias in any one edge that would be found with `POWER`

    @property
    def biased(self) -> Array:
        """The pairs whose difference is more than chance, the largest first."""
        sizes = np.abs(self.differences)
        pairs = np.flatnonzero((self.p_values <= LEVEL) & (sizes > NEGLIGIBLE))
        return pairs[np.argsort(-sizes[pairs], kind="stable")]


def estimate_from(records: Sequence[Record], burn_in: float) -> Estimate | None:
    """Pool runs that differ only in their seeds, or return None if all of them failed.

    Runs with the very same answer count once, since a program may ignore its seed. If the runs are
    not chains, their errors come from the differences between them.
    """
    usable = [record for record in records if record.footer.status != "failed"]
    answers = [probabilities_of(record, burn_in) for record in usable]
    distinct = {
        each.tobytes(): (each, record) for each, record in zip(answers, usable, strict=True)
    }
    if not distinct:
        return None
    if chains := [record for _, record in distinct.values() if record.steps]:
        batches = max(_FEWEST_BATCHES, _BATCHES // len(chains))
        bounds = [batch_bounds(*kept_span(chain, burn_in), batches) for chain in chains]
        pooled = pool(chains, bounds).at(np.arange(pair_count(chains[0].order)))
        mean, errors, count = pooled.probability, pooled.error, sum(len(b) - 1 for b in bounds)
    else:
        stated, count = np.array([answer for answer, _ in distinct.values()]), len(distinct)
        mean = stated.mean(axis=0)
        errors = stated.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else mean * np.nan
    varies = errors > 1e-7  # and not merely by rounding
    sizes = (mean * (1 - mean))[varies] / errors[varies] ** 2
    return Estimate(mean, errors, count - 1, max(float(sizes.min()), 1.0) if len(sizes) else 1.0)


def compare(method: Estimate, reference: Estimate, data_sets: int) -> Outcome:
    """Test every pair for a bias. The level is shared among so many `data_sets`, by Bonferroni."""
    differences = method.probabilities - reference.probabilities
    errors = np.sqrt(
        method.variance_near(reference.probabilities)
        + reference.variance_near(method.probabilities)
    )
    if min(method.effective, reference.effective) < FEWEST_EFFECTIVE:
        return Outcome(differences, errors, np.full(len(differences), np.nan))
    tests, freedom = len(differences) * data_sets, min(method.freedom, reference.freedom)
    sizes = np.abs(differences) / np.maximum(errors, 1e-12)
    p_values = np.minimum(2 * tests * stdtr(freedom, -sizes), 1)
    widest = np.sqrt(np.max(method.variance_near(0.5) + reference.variance_near(0.5)))
    detectable = (ndtri(POWER) - stdtrit(freedom, LEVEL / tests / 2)) * widest
    return Outcome(differences, errors, p_values, min(max(detectable, 2 * NEGLIGIBLE), 1.0))
