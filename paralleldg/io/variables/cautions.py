"""Cautions: warnings that the data may give a wrong answer, however well the chains sample.

Each check yields messages that name the columns concerned and a remedy. No check changes the data.
"""

import re
from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import as_flag, some
from paralleldg.io.reading.columns import Sheet, numeral
from paralleldg.io.variables.casting import Cast
from paralleldg.io.variables.dependence import dependent_columns, duplicates
from paralleldg.io.variables.roles import Variable
from paralleldg.models.gaussian.design import design_basis

_CODE = re.compile(r"-?(9+[6-9]|8{2,}|7{2,}|6{2,}|9|8|9{2,}\.9+)|-[1-9]|0")
_FEATURE = re.compile(
    r"(?i)#?(gene|probe|otu|asv|taxon|taxa|feature|protein|metabolite|transcript|variable|ensg|ensmusg)"
)
_SAMPLE = re.compile(r"(?i)(sample|gsm|srr|subject|patient|tcga|rep)[ _.-]?\d")
_FAR = 5.0  # standard deviations from the mean, beyond which a cell is an outlier
_CERTAIN, _DOUBTFUL = 4.0, 2.0  # a correlation's standard errors, with an outlier and without it
_LEAST_SERIAL = 0.25  # the lag-one correlation below which there is no warning
_SERIAL_ERRORS = 5.0  # the standard errors that it must also exceed, up to a correlation of 0.85
_FEWEST_SEEN = 10  # observed cells that a column needs
_MOST_CHECKED = 20_000  # rows checked for serial dependence, or for outliers without a shortcut


def cautions(cast: Cast, model: str, values: Array, design: Array | None) -> Iterator[str]:
    """Yield every caution that applies to a table under the chosen model.

    Args:
        cast: The table's columns, with their roles.
        model: "gaussian", "copula" or "discrete".
        values: The data, with a column for each of `cast.variables`.
        design: The covariates' design matrix, or None without covariates.
    """
    yield from _missing_codes(cast)
    yield from _thin_evidence(cast, values)
    yield from duplicates(cast.variables)
    if cast.weights is None:
        yield from dependent_columns(cast.variables, values)
        yield from _serial_dependence(cast, design)
    if model == "gaussian" and cast.weights is None:
        yield from _decisive_rows(cast, values)
    if model == "discrete":
        yield from _sparse_cells(cast)


def sideways(sheet: Sheet) -> Iterator[str]:
    """Warn that the table may need transposing.

    The signs are row names that look like variables, such as genes, or labels that look like
    observations, such as "sample 1".
    """
    if not (sheet.names and sheet.names.words and sheet.columns):
        return
    labels = [column.label for column in sheet.columns]
    first = sheet.names.cell(0)
    are_samples = sum(bool(_SAMPLE.match(label)) for label in labels) > len(labels) / 2
    if are_samples or _FEATURE.match(sheet.names.label) or _FEATURE.match(first):
        yield (
            f"The variables are the columns {some(labels, 3)}. If they are meant to be the rows "
            f"({first}, ...), give --transpose."
        )


def _missing_codes(cast: Cast) -> Iterator[str]:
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


def _thin_evidence(cast: Cast, values: Array) -> Iterator[str]:
    """Warn of variables with very few observed cells, and of pairs never observed together."""
    gapped = [k for k, v in enumerate(cast.variables) if len(v.observed) < len(values)]
    seen = ~np.isnan(values[:, gapped])
    labels = np.array([cast.variables[k].label for k in gapped])
    is_thin = seen.sum(axis=0) < min(_FEWEST_SEEN, len(values) / 3)
    if is_thin.any():
        thin = labels[is_thin].tolist()
        yield (
            f"Fewer than {_FEWEST_SEEN} cells are observed in {some(thin)}, so their edges are "
            f"guesses. Give {as_flag('--exclude', thin)}."
        )
    flags = seen[:, ~is_thin].astype(np.float32)
    apart = labels[~is_thin][np.argwhere(np.triu(flags.T @ flags == 0))].tolist()
    if apart:
        yield (
            f"No row has both {some([' and '.join(pair) for pair in apart], 3)}, so an edge "
            "between them rests on the model alone. Ignore those edges, or leave one of each "
            "pair out with --exclude."
        )


def _standardised(values: Array) -> Array:
    """Centre a column and scale it to unit variance. Missing cells become the mean, zero."""
    centred = np.nan_to_num(values - np.nanmean(values))
    centred /= np.abs(centred).max() or 1
    return np.asarray(centred / (centred.std() or 1))


def _may_be_far(observed: Array) -> bool:
    """Tell cheaply whether a long column's range is wide enough to be searched for an outlier."""
    sample = observed[:: len(observed) // 2000 + 1]
    return bool(np.ptp(observed) > 2 * _FAR * sample.std())


def _decisive_rows(cast: Cast, values: Array) -> Iterator[str]:
    """Warn of a row that is an outlier in two columns, whose correlation rests on it alone."""
    rows = len(values)
    far = dict[int, list[int]]()
    for index, variable in enumerate(cast.variables if rows > 10 else ()):
        if rows > _MOST_CHECKED and not _may_be_far(variable.observed):
            continue
        squares = _standardised(variable.values) ** 2
        row = int(squares.argmax())
        if len(variable.observed) > 10 and squares[row] > _FAR**2 * (1 - squares[row] / (rows - 1)):
            far.setdefault(row, []).append(index)
    for row, columns in far.items():
        whole, without = (
            np.abs(scaled @ scaled.T) / np.sqrt(scaled.shape[1])
            for part in (values[:, columns], np.delete(values[:, columns], row, axis=0))
            for scaled in [np.array(list(map(_standardised, part.T)))]
        )
        np.fill_diagonal(whole, 0)
        made = np.flatnonzero(((whole > _CERTAIN) & (without < _DOUBTFUL)).any(axis=0))
        if len(made):
            skip = ""
            if cast.places.noun == "line":
                skip = f", or leave it out with --skip-lines={cast.places.names[row]}"
            yield (
                f"One row, {cast.places(row)}, makes an edge between "
                f"{some([cast.variables[columns[k]].label for k in made])}. Give --model copula, "
                f"which uses ranks{skip}."
            )


def _serial_dependence(cast: Cast, design: Array | None) -> Iterator[str]:
    """Warn of variables that are correlated from one row to the next, as a time series is.

    Rows that are merely sorted, by a variable or a covariate, do not count. So the covariates and
    up to three sorted variables are regressed out before the lag-one correlation is measured.
    """
    keys = [variable for variable in cast.variables if _is_sorted(variable)]
    checked = [
        v for v in cast.variables if v.role == "continuous" or (v.role == "ordinal" and not keys)
    ]
    checked = [variable for variable in checked if not any(variable is key for key in keys)]
    rows = min(len(cast.places.names), _MOST_CHECKED)
    if rows < 20 or not checked:
        return
    known = [np.empty((rows, 0)) if design is None else design[:rows]]
    for key in keys[:3]:
        ranks = np.unique(key.values[:rows], return_inverse=True)[1]
        classes = (
            np.eye(ranks.max() + 1)[ranks]
            if key.role != "continuous" and ranks.max() < 50
            else None
        )
        known.append(
            np.column_stack([_standardised(key.values[:rows]), ranks])
            if classes is None
            else classes
        )
    basis = design_basis(np.hstack(known), rows)
    serial = {}
    for variable in checked:
        if np.isnan(variable.values[:rows]).all():
            continue
        scaled = _standardised(variable.values[:rows]).clip(-3, 3)
        residual = scaled - basis @ (basis.T @ scaled)
        correlation = residual[1:] @ residual[:-1] / max(residual @ residual, 1e-6 * rows)
        if correlation > max(_LEAST_SERIAL, min(_SERIAL_ERRORS / np.sqrt(rows), 0.85)):
            serial[variable.label] = correlation
    if serial:
        ids = [c.label for c in cast.columns if c.reason == "an id"]
        yield (
            f"Rows depend on the row before in {some(list(serial))} (correlation up to "
            f"{max(serial.values()):.2f}), which makes false edges. For series in time give "
            f"--differences; for groups of rows, {as_flag('--adjust-for', ids[:1] or ['COLUMN'])}."
        )


def _is_sorted(variable: Variable) -> bool:
    """Tell whether the rows are sorted by this variable, or grouped by its categories."""

    def is_in_order(values: Array) -> bool:
        steps = np.diff(values)
        in_blocks = variable.role != "continuous" and np.count_nonzero(steps) < len(
            np.unique(values)
        )
        return bool(in_blocks or (steps >= 0).all() or (steps <= 0).all())

    return is_in_order(variable.values[:200][~np.isnan(variable.values[:200])]) and is_in_order(
        variable.observed
    )


def _sparse_cells(cast: Cast) -> Iterator[str]:
    """Warn if the discrete model's contingency table has far more cells than there are rows."""
    levels = {v.label: len(np.unique(v.observed)) for v in cast.variables}
    ordered = sum(variable.role == "ordinal" for variable in cast.variables) > len(levels) / 2
    typical = int(np.median(list(levels.values())))
    cells = np.log(list(levels.values())).sum()
    per_cell = 10 if ordered and typical > 4 else 1
    if cast.size < per_cell * typical**2 and cells > np.log(20 * cast.size):
        most = sorted(levels, key=lambda label: -levels[label])
        remedy = "Give --model copula" if ordered else "If levels have an order, give --level-order"
        yield (
            f"The discrete model's cells far outnumber the {cast.size:,} rows: two such variables "
            f"as {some(most, 2)} already have {typical**2} or more. It will miss edges. {remedy}."
        )
