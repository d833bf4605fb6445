"""What the data alone say against an edge, whatever the prior on graphs.

No data can show that a weight is exactly zero. They can show that it is *negligible*: below a size
that the user sets. A pair is *ruled out* if a test at the level 0.05 shows that.
"""

import numpy as np
from scipy.special import ndtri

from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.estimates.residuals import Regressions, fisher_z
from paralleldg.graphs.pairs import edges_at, neighbourhoods, shared_neighbours
from paralleldg.models.gaussian.model import gaussian_part

_LEVEL = 0.05
_MARGIN = -float(ndtri(_LEVEL))  # in standard errors
_COMPLETIONS = 4  # about so many independent draws of the unobserved cells were averaged
_DRAWS = 100  # of a discrete pair's strength


def are_ruled_out(estimates: Estimates, pairs: Array, size: float) -> Array:
    """Tell, for each pair, whether the data rule out a weight of this size or more."""
    model = estimates.contents.model
    if not len(pairs) or np.arctanh(size) * np.sqrt(model.observations) < _MARGIN:
        return np.zeros(len(pairs), bool)
    return (_largest_correlations if model.has_precision else _largest_strengths)(
        estimates, pairs
    ) < size


def _largest_correlations(estimates: Estimates, pairs: Array) -> Array:
    """Return an upper confidence bound on the size of each pair's partial correlation.

    Unobserved cells were filled in to suit the posterior, so they only dilute a departure from it.
    """
    model, order = estimates.contents.model, len(estimates.labels)
    weights, ends = estimates.parameters.weights, edges_at(pairs, order)
    neighbours = neighbourhoods(estimates.edges_above(0.5), order)
    regressions, fixed = Regressions(neighbours), gaussian_part(model)
    scale = fixed.posterior_scale - (fixed.prior_scale if fixed.prior_scale.size else 0.0)
    scale[np.diag_indices(order)] -= not fixed.prior_scale.size  # which leaves the data's part
    noise = (1 / model.observed_shares - 1) * scale.diagonal()
    seen = 1 / regressions.noise_factors(scale, noise)[ends].prod(axis=1)  # of the information
    fitted = fisher_z(weights.at(pairs)[0])
    z = fitted + (regressions.partial_z(scale, ends) - fitted) / seen
    rows = (model.observations - np.array(list(map(len, neighbours)))[ends].sum(axis=1)).clip(1)
    variance = (1 + (1 / seen - 1) / _COMPLETIONS) / (rows * seen)
    return np.asarray(np.tanh(abs(z) + _MARGIN * np.sqrt(variance)))


def _largest_strengths(estimates: Estimates, pairs: Array) -> Array:
    """Return an upper bound on each pair's strength, from its own table of counts."""
    model, order = estimates.contents.model, len(estimates.labels)
    ends, rng = edges_at(pairs, order), np.random.default_rng(0)
    given = shared_neighbours(ends, estimates.edges_above(0.5), order)
    draws = [
        model.fixed.draw_strengths(*each, _DRAWS, rng) for each in zip(ends, given, strict=True)
    ]
    seen = model.observed_shares[ends].prod(axis=1)
    return np.asarray(np.quantile(draws, 1 - _LEVEL, axis=1) / seen)
