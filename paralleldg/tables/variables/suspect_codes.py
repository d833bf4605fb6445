"""Warnings about cells that may be codes for a missing value, such as -99, 0 or "DK"."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.reading.columns import numeral
from paralleldg.tables.reading.numbers import is_number
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import FROM_USER, Variable
from paralleldg.tables.variables.words.label_numbers import codes_in

_CODE = re.compile(r"-?(9+[6-9]|8{2,}|7{2,}|6{2,}|9|8|9{2,}\.9+)|-[1-9]|0")
# Zero is apart from measurements if so many distinct values lie within twice the smallest, and the
# smallest is this share of their range.
_CROWDED, _LEAST_GAP = 5, 0.005


def words_among_numbers(cast: Cast) -> Iterator[str]:
    """Warn of a few words that turn a column of ratings into categories."""
    for column in cast.used:
        words = [level for level in column.levels if not is_number(level)]
        if column.role == "nominal" and 0 < len(words) < len(column.levels) / 2:
            yield (
                f"Column '{column.label}' has '{words[0]}' among numbers, so they are taken as "
                f"categories. If it means no answer, give {as_flag('--missing-values', words)}."
            )


def detached_levels(variable: Variable, file_codes: Mapping[str, float] | None) -> Iterator[str]:
    """Warn of levels whose codes stand apart from a scale's, as "8 - no idea" does from 1 to 5.

    The codes are those of the file's value labels, or else those inside the labels.
    """
    if variable.role != "ordinal" or variable.order_from == FROM_USER:
        return
    known = file_codes or {}
    codes = [known[level] for level in variable.levels if level in known]
    codes = codes if len(codes) == len(variable.levels) else codes_in(variable.levels) or []
    scale = max(np.split(codes, np.flatnonzero(np.diff(codes) > 1) + 1), key=len)
    apart = [
        level
        for level, code in zip(variable.levels, codes, strict=False)
        if code not in scale and code != 0 and _CODE.fullmatch(numeral(code))
    ]
    if apart and len(scale) > 2 and len(scale) + len(apart) == len(codes):
        yield (
            f"The code of {some(list(map(repr, apart)))} stands apart from the others of its "
            f"scale. If it means no answer, give {as_flag('--missing-values', apart)}."
        )


def missing_codes(cast: Cast) -> Iterator[str]:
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
    if not any(_CODE.fullmatch(numeral(end)) for end in (observed.min(), observed.max())):
        return
    distinct, counts = np.unique(observed, return_counts=True)
    is_code = [bool(_CODE.fullmatch(numeral(value))) for value in (*distinct[:4], *distinct[-4:])]
    low = next((k for k in range(min(4, len(distinct))) if not is_code[k] or distinct[k] >= 0), 0)
    for step in (-1, 1):
        ends, times = distinct[::step], counts[::step]
        for taken in range(min(4, len(ends) - 2), 0, -1):
            codes = ends[:taken]
            rest = ends[taken : len(ends) - low * (step < 0)]
            if len(rest) < 2 or not all(_CODE.fullmatch(numeral(code)) for code in codes):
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
    if code == 0 < rest[0] and times > 2 and np.count_nonzero(rest <= 2 * gap) >= _CROWDED:
        return bool(gap > _LEAST_GAP * spread)
    if times > counts.sum() or (code == 0 and gap <= 1):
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
