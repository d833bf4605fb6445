"""Warnings about columns that other columns determine: copies, totals and shares of a whole."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.variables import compositions
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import Variable

# An eigenvalue of the correlation matrix counts as zero below _EXACT, and never above _SUSPECT.
_SUSPECT, _EXACT = 1e-3, 1e-11
_SPARE_ROWS, _MOST_ROWS, _MOST_COLUMNS = 10, 5_000, 2_000


def duplicates(variables: Sequence[Variable]) -> Iterator[str]:
    """Warn of variables that are exact copies of another."""
    twins = _twins(variables)
    if twins:
        twin, original = next(iter(twins.items()))
        more = f", as are {len(twins) - 1} more" if len(twins) > 1 else ""
        yield (
            f"Columns '{original}' and '{twin}' are duplicates{more}: they will share their edges. "
            f"Give {as_flag('--exclude', list(twins))}."
        )


def _twins(variables: Sequence[Variable]) -> dict[str, str]:
    """Map the label of each copied column to the label of its original.

    Columns of categories are compared only if there are 30 rows or more, because few rows of few
    values can be the same by chance.
    """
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


def dependent_columns(cast: Cast, values: Array) -> Iterator[str]:
    """Warn of linear relations that hold exactly, or as nearly as the cells' rounding allows.

    The remedy names one column to leave out for each relation, unless they are shares of a whole.
    Exact copies are left to `duplicates`. Log-ratios always sum to zero, and the model allows for
    that. `values` has a column for each of the cast's variables.
    """
    variables = cast.variables
    numeric = [variable for variable in variables if not variable.levels]
    if compositions.are_shares(numeric):
        yield compositions.shares_warning(cast, [variable.label for variable in numeric])
        return
    skipped = {*_twins(variables), *cast.log_ratios[:1]}
    chosen = [k for k, v in enumerate(variables) if v.role != "nominal" and v.label not in skipped]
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
    if varies.sum() < 2:
        return
    directions, is_null = _directions(sample[:, varies])
    null = directions[:, is_null]
    left_out = list[int]()
    involved = np.flatnonzero(np.abs(null).max(axis=1, initial=0) > 0.02)
    candidates = [variables[k] for k in np.array(chosen)[varies]]
    parts = [candidates[k] for k in _summed(sample[:, varies], directions[:, 0])]
    if compositions.are_shares(parts):
        yield compositions.shares_warning(cast, [part.label for part in parts])
        return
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


def _summed(sample: Array, direction: Array) -> list[int]:
    """Return the columns that have about equal weights, in their own units, in this direction."""
    spread = np.abs(sample).max(axis=0)
    weights = direction / (sample / spread).std(axis=0) / spread
    return np.flatnonzero(np.abs(weights / weights[np.abs(direction).argmax()] - 1) < 0.5).tolist()


def _directions(sample: Array) -> tuple[Array, Array]:
    """Return the eigenvectors of the correlation matrix, from that of least variance upwards.

    Also flag those in which the sample hardly varies: their eigenvalues are tiny, and small enough
    for the cells' rounding to explain.
    """
    steps = np.array(list(map(_rounding_step, sample[:200].T)))
    sample = sample - sample[0]
    spread = np.abs(sample).max(axis=0)
    sample /= spread
    deviations = sample.std(axis=0)
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(sample, rowvar=False)))
    by_rounding = (steps / spread / deviations) ** 2 / 12 @ directions**2
    sizes *= len(sample) / (len(sample) - len(sizes))
    return directions, sizes < np.minimum(_SUSPECT, _EXACT + 3 * by_rounding)


def _rounding_step(values: Array) -> float:
    """Return the step to which the values were rounded, such as 0.01, or zero if none is found.

    Whole numbers are taken as exact, so their step is zero.
    """
    for digits in range(9):
        if (np.abs(values.round(digits) - values) <= 1e-14 * np.abs(values)).all():
            return 10.0**-digits * (digits > 0)
    return 0.0
