"""Checks of each column's values: codes for missing cells, and skew."""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import Cast, Variable
from paralleldg.tables.model_input import Table
from paralleldg.tables.numbers import USUAL_CODE, numeral

# Zero is apart from measurements if so many distinct values lie within twice the smallest, and the
# smallest is this share of their range.
_CROWDED, _LEAST_GAP = 5, 0.005
_STRONG_SKEW = 2.0  # that of the exponential distribution
_MOST_CHECKED = 20_000  # rows, for skew


def suspect_codes(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of values such as -99 or 999, which may be codes for a missing cell.

    If other columns have the same value without suspicion, the remedy names only the suspect
    columns.
    """
    labels_by_code: dict[str, list[str]] = {}
    for column in () if cast.declared_levels else cast.used:
        for code in () if column.levels else _codes_in(column.observed):
            labels_by_code.setdefault(code, []).append(column.label)
    for code, labels in labels_by_code.items():
        elsewhere = any(
            float(code) in c.values for c in cast.used if c.label not in labels and not c.levels
        )
        scoped = [f"{label}={code}" for label in labels] if elsewhere else [code]
        yield (
            f"The value {code} stands far from the others in {some(labels)}, and may be a code "
            f"for a missing cell. If so, give {as_flag('--missing-values', scoped)}."
        )


def _codes_in(observed: Array) -> Iterator[str]:
    """Yield a column's lowest or highest values, if they look like codes and lie beyond a gap."""
    if not any(USUAL_CODE.fullmatch(numeral(end)) for end in (observed.min(), observed.max())):
        return
    distinct, counts = np.unique(observed, return_counts=True)
    is_code = [
        bool(USUAL_CODE.fullmatch(numeral(value))) for value in (*distinct[:4], *distinct[-4:])
    ]
    low = next((k for k in range(min(4, len(distinct))) if not is_code[k] or distinct[k] >= 0), 0)
    for step in (-1, 1):
        ends, times = distinct[::step], counts[::step]
        for taken in range(min(4, len(ends) - 2), 0, -1):
            codes = ends[:taken]
            rest = ends[taken : len(ends) - low * (step < 0)]
            if len(rest) < 2 or not all(USUAL_CODE.fullmatch(numeral(code)) for code in codes):
                continue
            if _stands_apart(codes[-1], times[:taken].sum(), rest, times[taken:]):
                yield from map(numeral, codes)
                break


def _stands_apart(code: float, times: int, rest: Array, counts: Array) -> bool:
    """Tell whether a suspected code is too far from a column's other values to be one of them.

    Args:
        code: The suspected code that is nearest to the other values.
        times: The number of cells that hold a suspected code.
        rest: The other distinct values, beginning with the one nearest to the code.
        counts: How often each value beyond the suspected codes occurs, in the same order.
    """
    gap = abs(code - rest[0])
    spread = abs(rest[0] - rest[-1])
    if times > counts.sum():
        return False
    if code == 0 < rest[0] and times > 2 and np.count_nonzero(rest <= 2 * gap) >= _CROWDED:
        return bool(gap > _LEAST_GAP * spread)
    if code == 0 and gap <= 1:
        return False
    if abs(code) >= 66:
        return bool(
            gap > spread * (1 if times > 1 else 3) or (times > 2 and code < 0 <= rest.min())
        )
    steps = np.abs(np.diff(rest[:10]))
    is_rating = len(rest) <= 10 and counts[0] >= 5 and np.ptp(steps) == 0
    is_off_scale = gap >= 3 or (gap == 2 and rest.min() == 1 and code in (-1, 9))
    is_lone_negative = code < 0 <= rest.min() and gap > 4 * steps.mean()
    return bool(
        times > 2 and ((is_rating and is_off_scale) or is_lone_negative or gap > max(spread, 2))
    )


def skew(table: Table, cast: Cast) -> Iterator[str]:
    """Warn if two or more variables are strongly skewed, even without their most extreme 1%."""

    def skewness(variable: Variable) -> float:
        scaled = standardised(variable.observed[:_MOST_CHECKED])
        scaled = standardised(scaled[np.argsort(np.abs(scaled))[: len(scaled) * 99 // 100]])
        return abs(float(scaled**2 @ scaled)) / len(scaled)

    measured = (v for v in cast.variables if v.role == "continuous" and len(v.observed) > 10)
    skewed = [variable.label for variable in measured if skewness(variable) > _STRONG_SKEW]
    if len(skewed) > 1:
        yield (
            f"The columns {some(skewed)} are strongly skewed. Under the Gaussian model a few large "
            "values then make false edges. Give --model copula, which uses ranks."
        )


def standardised(values: Array) -> Array:
    """Centre a column and scale it to unit variance. Missing cells become the mean, zero."""
    centred = np.nan_to_num(values - np.nanmean(values))
    centred /= np.abs(centred).max() or 1
    return np.asarray(centred / (centred.std() or 1))
