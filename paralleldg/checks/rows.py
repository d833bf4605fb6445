"""Checks of the rows: too few of them, one that decides an edge, and rows that form a series."""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.checks.values import standardised
from paralleldg.errors import some
from paralleldg.models.row_transform import design_basis
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import Cast, Variable
from paralleldg.tables.model_input import Table

_FEWEST_SEEN = 10  # observed cells that a column needs
_FEWEST_RARE = 0.05  # the share of a sparse frequency table's rows that occur once or twice
_ROWS_PER_BLOCK = 25  # on average, if a measurement is sorted within blocks that no column names
_FAR = 5.0  # standard deviations from the mean, beyond which a cell is an outlier
_CERTAIN, _DOUBTFUL = 4.0, 2.0  # a correlation's standard errors, with an outlier and without it
_LEAST_SERIAL = 0.25  # the lag-one correlation below which there is no warning
_SERIAL_ERRORS = 5.0  # the standard errors that it must also exceed, up to a correlation of 0.85
_MOST_CHECKED = 20_000  # rows checked for a series, or for outliers without a shortcut
_ROWS_PER_GROUP = 5  # on average, for an order within groups not to be chance


def thin_evidence(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of variables with very few observed cells, and of pairs never observed together."""
    values = table.values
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


def sampling_weights(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of counts that no sample would give, since they leave most rows unseen but none rare.

    The share of a sample that is seen only once estimates the chance of a new row (Good 1953). So
    a frequency table that lacks most of the possible rows has many small counts. Nor does it list
    the same row again and again.
    """
    if (weights := table.weights) is None:
        return
    cells = np.column_stack([np.unique(c.values, return_inverse=True)[1] for c in cast.used])
    distinct = len(np.unique(cells, axis=0))
    is_sparse = np.log(cells.max(axis=0) + 1).sum() > np.log(10 * distinct)
    is_repeated = 2 * distinct < len(cells) and len(cast.columns) == len(cast.used) + 1
    if (is_sparse or is_repeated) and np.mean(weights <= 2) < _FEWEST_RARE:
        label = next(column.label for column in cast.columns if column.role == "weight")
        yield (
            f"The numbers in '{label}' look like sampling weights, and not like counts of equal "
            f"rows. They make {len(weights):,} rows count as {cast.size:,}, which gives false "
            f"edges. If so, give {as_flag('--exclude', [label])} in place of --weights."
        )


def sparse_cells(table: Table, cast: Cast) -> Iterator[str]:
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


def decisive_rows(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of a row that is an outlier in two columns, whose correlation rests on it alone."""
    values = table.values
    rows = len(values)
    far = dict[int, list[int]]()
    for index, variable in enumerate(cast.variables if rows > 10 else ()):
        if rows > _MOST_CHECKED and not _may_be_far(variable.observed):
            continue
        squares = standardised(variable.values) ** 2
        row = int(squares.argmax())
        if len(variable.observed) > 10 and squares[row] > _FAR**2 * (1 - squares[row] / (rows - 1)):
            far.setdefault(row, []).append(index)
    for row, columns in far.items():
        whole, without = (
            np.abs(scaled @ scaled.T) / np.sqrt(scaled.shape[1])
            for part in (values[:, columns], np.delete(values[:, columns], row, axis=0))
            for scaled in [np.array(list(map(standardised, part.T)))]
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


def _may_be_far(observed: Array) -> bool:
    """Tell cheaply whether a long column's range is wide enough to be searched for an outlier."""
    sample = observed[:: len(observed) // 2000 + 1]
    return bool(np.ptp(observed) > 2 * _FAR * sample.std())


def serial_dependence(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of variables that are correlated from one row to the next, as a time series is.

    Rows that are merely sorted, by a variable or a covariate, do not count. So the covariates and
    up to three sorted variables are regressed out before the lag-one correlation is measured.
    """
    keys = _sort_keys(cast)
    checked = [
        v for v in cast.variables if v.role == "continuous" or (v.role == "ordinal" and not keys)
    ]
    checked = [variable for variable in checked if not any(variable is key for key in keys)]
    rows = min(len(cast.places.names), _MOST_CHECKED)
    if rows < 20 or not checked:
        return
    known = [np.empty((rows, 0)) if table.covariates is None else table.covariates[:rows]]
    for key in keys[:3]:
        ranks = np.unique(key.values[:rows], return_inverse=True)[1]
        if key.role != "continuous" and ranks.max() < 50:
            known.append(np.eye(ranks.max() + 1)[ranks])
        else:
            known.append(np.column_stack([standardised(key.values[:rows]), ranks]))
    basis = design_basis(np.hstack(known), rows)
    serial = {}
    for variable in checked:
        if np.isnan(variable.values[:rows]).all():
            continue
        scaled = standardised(variable.values[:rows]).clip(-3, 3)
        residual = scaled - basis @ (basis.T @ scaled)
        correlation = residual[1:] @ residual[:-1] / max(residual @ residual, 1e-6 * rows)
        if correlation > max(_LEAST_SERIAL, min(_SERIAL_ERRORS / np.sqrt(rows), 0.85)):
            serial[variable.label] = correlation
    if serial:
        groups = as_groups([*cast.grouping_ids, "COLUMN"][0])
        yield (
            f"Rows depend on the row before in {some(list(serial))} (correlation up to "
            f"{max(serial.values()):.2f}), which makes false edges. For series in time give "
            f"--differences; for groups of rows, {groups}."
        )


def as_groups(label: str) -> str:
    """Return the flags that make a covariate of a column that names groups of rows."""
    return f"{as_flag('--adjust-for', [label])} {as_flag('--nominal', [label])}"


def _sort_keys(cast: Cast) -> list[Variable]:
    """Return the variables that the rows are sorted by, overall or within groups."""
    rows = min(len(cast.places.names), _MOST_CHECKED)
    groups = np.zeros(rows, int)  # each row's group, counted down the table
    keys: dict[str, Variable] = {}
    while groups[-1] < rows / _ROWS_PER_GROUP:
        found = [v for v in cast.used if v.label not in keys and _is_sorted(v, groups)]
        keys |= {variable.label: variable for variable in found}
        changes = [np.diff(v.values[:rows]) != 0 for v in found if v.role != "continuous"]
        if not changes:
            break
        groups[1:] = np.cumsum(np.any([np.diff(groups) > 0, *changes], axis=0))
    return [key for key in keys.values() if key.label not in cast.adjusted]


def _is_sorted(variable: Variable, groups: Array) -> bool:
    """Tell whether each group's rows are sorted by this variable, or gathered by its categories."""

    def is_in_order(rows: int) -> bool:
        known = ~np.isnan(variable.values[:rows])
        values, within = variable.values[:rows][known], groups[:rows][known]
        steps = np.diff(values)[np.diff(within) == 0]
        if (steps >= 0).all() or (steps <= 0).all():
            return True
        if variable.role == "continuous":
            against = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
            return bool(
                against * _ROWS_PER_BLOCK < len(steps) and against * 3 < np.count_nonzero(steps)
            )
        cells = len(np.unique(within + 1j * values))
        return bool(np.count_nonzero(steps) + len(np.unique(within)) <= cells)

    return is_in_order(min(200, len(groups))) and is_in_order(len(groups))
