"""Autocorrelation by FFT, in blocks, so that memory stays near the size of the series."""

from typing import NamedTuple

import numpy as np
from scipy.signal import correlate

from paralleldg.arrays import Array


class Autocorrelation(NamedTuple):
    """Two estimates of a series' autocorrelation at lags 1, 2, ...

    They are NaN where the series does not vary.
    """

    pearson: Array  # the correlation of the series with its shift, as Benchpress tabulates
    sample: Array  # the ordinary sample autocorrelation


def autocorrelation(series: Array, lags: int) -> Autocorrelation:
    """Return the autocorrelation of a series at each lag from 1 to `lags`.

    The lags stop at the series' length less 2, so that every correlation has two or more points.
    """
    size = len(series)
    lags = min(lags, size - 2)
    if lags < 1:
        return Autocorrelation(np.empty(0), np.empty(0))
    centred = series - series.mean() if np.ptp(series) > 1e-6 else np.zeros(size)
    products = np.zeros(lags + 1)
    block = max(1 << 18, 4 * lags)
    for start in range(0, size, block):
        head = centred[start : start + block]
        ahead = centred[start : start + block + lags]
        padded = np.pad(ahead, (0, len(head) + lags - len(ahead)))
        products += correlate(padded, head, mode="valid", method="fft")
    counts = size - np.arange(1, lags + 1)
    squares = float(centred @ centred)
    ends = centred[:lags], centred[: -lags - 1 : -1]  # what each shift leaves out
    sums = [-np.cumsum(end) for end in ends]
    spreads = [
        squares - np.cumsum(end**2) - total**2 / counts
        for end, total in zip(ends, sums, strict=True)
    ]
    varies = np.minimum(*spreads) > 1e-9 * squares
    with np.errstate(all="ignore"):
        pearson = (products[1:] - sums[0] * sums[1] / counts) / np.sqrt(spreads[0] * spreads[1])
        return Autocorrelation(np.where(varies, pearson, np.nan), products[1:] / squares)
