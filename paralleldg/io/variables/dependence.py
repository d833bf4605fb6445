"""Columns that others determine: copies, totals and shares of a whole."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import as_flag, some
from paralleldg.io.variables.roles import Variable

_SUSPECT, _EXACT = 1e-3, 1e-11  # eigenvalues of the correlation matrix
_SPARE_ROWS, _MOST_ROWS, _MOST_COLUMNS = 10, 5_000, 2_000


def duplicates(variables: Sequence[Variable]) -> Iterator[str]:
    twins = _twins(variables)
    if twins:
        twin, original = next(iter(twins.items()))
        more = f", as are {len(twins) - 1} more" * (len(twins) > 1)
        yield (
            f"Columns '{original}' and '{twin}' are duplicates{more}: they will share their edges. "
            f"Give {as_flag('--exclude', list(twins))}."
        )


def _twins(variables: Sequence[Variable]) -> dict[str, str]:
    """Map each copy to its original. Few rows of few values can be the same by chance."""
    alike: dict[bytes, list[Variable]] = {}
    for variable in variables:
        if variable.role == "continuous" or len(variable.values) >= 30:
            key = hashlib.sha1(variable.values[:_MOST_ROWS].tobytes()).digest()
            alike.setdefault(key, []).append(variable)
    return {
        other.label: first.label
        for first, *others in alike.values()
        for other in others
        if np.array_equal(first.values, other.values, equal_nan=True)
    }


def dependent_columns(variables: Sequence[Variable], values: Array) -> Iterator[str]:
    """Find linear relations that hold exactly, or as nearly as the cells' rounding allows."""
    twins = _twins(variables)
    chosen = [k for k, v in enumerate(variables) if v.role != "nominal" and v.label not in twins]
    if not 1 < len(chosen) <= min(_MOST_COLUMNS, len(values) - _SPARE_ROWS):
        return
    sample = values[:: -(-len(values) // _MOST_ROWS), chosen]
    sample = sample[~np.isnan(sample).any(axis=1)]
    if len(sample) < max(
        len(chosen) + _SPARE_ROWS, 30 * all(variables[k].role != "continuous" for k in chosen)
    ):
        return
    varies = np.ptp(sample, axis=0) > 0
    labels = [variables[k].label for k in np.array(chosen)[varies]]
    null = _null_space(sample[:, varies])
    left_out = list[int]()
    involved = np.flatnonzero(np.abs(null).max(axis=1, initial=0) > 0.02)
    for _ in range(null.shape[1]):
        lengths = np.linalg.norm(null, axis=1)
        left_out.append(int(np.flatnonzero(lengths > 0.5 * lengths.max())[-1]))
        direction = null[left_out[-1]] / lengths[left_out[-1]]
        null = null - np.outer(null @ direction, direction)
    if left_out:
        yield (
            f"The columns {some([labels[k] for k in involved], 12)} are exactly dependent, as a "
            "total is on its parts, which joins them all by edges. Give "
            f"{as_flag('--exclude', [labels[k] for k in sorted(left_out)])}."
        )


def _null_space(sample: Array) -> Array:
    steps = np.array(list(map(_rounding_step, sample[:200].T)))
    sample = sample - sample[0]
    spread = np.abs(sample).max(axis=0)
    sample /= spread
    deviations = sample.std(axis=0)
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(sample, rowvar=False)))
    by_rounding = (steps / spread / deviations) ** 2 / 12 @ directions**2
    sizes *= len(sample) / (len(sample) - len(sizes))
    return np.asarray(directions[:, sizes < np.minimum(_SUSPECT, _EXACT + 3 * by_rounding)])


def _rounding_step(values: Array) -> float:
    """Whole numbers are taken as exact."""
    for digits in range(9):
        if (np.abs(values.round(digits) - values) <= 1e-14 * np.abs(values)).all():
            return 10.0**-digits * (digits > 0)
    return 0.0
