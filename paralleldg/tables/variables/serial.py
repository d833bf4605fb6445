"""The warning about rows that depend on the row before, as those of a time series do."""

from collections.abc import Iterator

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.models.gaussian.design import design_basis
from paralleldg.spelling import as_flag
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import Variable, standardised

_LEAST_SERIAL = 0.25  # the lag-one correlation below which there is no warning
_SERIAL_ERRORS = 5.0  # the standard errors that it must also exceed, up to a correlation of 0.85
_MOST_CHECKED = 20_000  # rows
_ROWS_PER_GROUP = 5  # on average, for an order within groups not to be chance


def serial_dependence(cast: Cast, design: Array | None) -> Iterator[str]:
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
    known = [np.empty((rows, 0)) if design is None else design[:rows]]
    for key in keys[:3]:
        ranks = np.unique(key.values[:rows], return_inverse=True)[1]
        classes = (
            np.eye(ranks.max() + 1)[ranks]
            if key.role != "continuous" and ranks.max() < 50
            else None
        )
        known.append(
            np.column_stack([standardised(key.values[:rows]), ranks])
            if classes is None
            else classes
        )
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
        groups = as_flag("--adjust-for", cast.grouping_ids[:1] or ["COLUMN"])
        yield (
            f"Rows depend on the row before in {some(list(serial))} (correlation up to "
            f"{max(serial.values()):.2f}), which makes false edges. For series in time give "
            f"--differences; for groups of rows, {groups}."
        )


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
            return False
        cells = len(np.unique(within + 1j * values))
        return bool(np.count_nonzero(steps) + len(np.unique(within)) <= cells)

    return is_in_order(min(200, len(groups))) and is_in_order(len(groups))
