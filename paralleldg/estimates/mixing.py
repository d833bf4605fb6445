"""Rank-normalised split R-hat and bulk effective sample size, for draws of shape (chains, draws).

Both follow Vehtari and others (2021), doi:10.1214/20-BA1221. ArviZ has both, and the tests compare
with it, but importing ArviZ takes as long as a whole small run.
"""

from statistics import NormalDist

import numpy as np

from paralleldg.arrays import Array

_FEWEST_DRAWS = 8
_SCORE_DIGITS = 6  # a running score drifts by rounding, which must not count as movement
_STUCK_R_HAT = 1e6  # stands for infinity: chains that are constant, at different values


def _halves(draws: Array) -> Array | None:
    """Split every chain into two rows, or return None if the draws are too few or never vary."""
    half = draws.shape[1] // 2
    if 2 * half < _FEWEST_DRAWS:
        return None
    halves = np.round(np.vstack([draws[:, :half], draws[:, -half:]]) - draws[0, 0], _SCORE_DIGITS)
    return halves if np.ptp(halves) > 0 else None


def _normal_scores(draws: Array) -> Array:
    """Replace each draw by the normal quantile of its rank among all draws. Ties share a rank."""
    _, level, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    quantiles = ((ranks - 3 / 8) / (draws.size + 1 / 4)).tolist()
    return np.array(list(map(NormalDist().inv_cdf, quantiles)))[level].reshape(draws.shape)


def _variances(draws: Array) -> tuple[float, float]:
    """Return the mean variance within chains, and the pooled estimate of the variance."""
    within = draws.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(ddof=1)


def r_hat(draws: Array) -> float | None:
    """Return the larger of the split R-hats of the draws and of their distances from the median.

    Return None if the draws are too few or never vary.
    """
    halves = _halves(draws)
    if halves is None:
        return None
    ratios = []
    for values in (halves, np.abs(halves - np.median(halves))):
        if np.ptp(values) > 0:
            within, pooled = _variances(_normal_scores(values))
            ratios.append(pooled / max(within, pooled / _STUCK_R_HAT**2))
    return float(np.sqrt(max(ratios)))


def effective_size(draws: Array) -> float | None:
    """Return the bulk effective sample size, or None if the draws are too few or never vary.

    Autocorrelations are summed by Geyer's initial monotone sequence. The result is at most the
    number of draws.
    """
    halves = _halves(draws)
    if halves is None:
        return None
    scores = _normal_scores(halves)
    length = halves.shape[1]
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, pooled = _variances(scores)
    correlations = np.append(1.0, 1 - (within - covariances[1:]) / pooled)
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(scores.size / max(time, 1.0))
