"""Making a `Table` from a covariance or correlation matrix."""

from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.tables.model_input import Table
from paralleldg.tables.options import Reading
from paralleldg.tables.reading.columns import Sheet
from paralleldg.tables.variables import covariance
from paralleldg.tables.variables.selection import choose


def table_of_matrix(
    sheet: Sheet, every: list[str], matrix: Array | None, allowed: Sequence[str], reading: Reading
) -> Table:
    """Make the Gaussian model's `Table` from the chosen columns of a covariance matrix.

    Columns in `reading.adjust_for` are conditioned on, and each costs one observation.

    Args:
        sheet: The cells that the matrix was read from.
        every: The labels of all the matrix's columns, before any are chosen.
        matrix: The matrix, or None if the sheet is not one, which is refused.
        allowed: The names of the allowed models, which must include "gaussian".
        reading: The options, with `observations` set.
    """
    if matrix is None:
        raise InputError(
            f"--observations is for a symmetric covariance or correlation matrix, and this table "
            f"of {len(sheet.places.names):,} rows and {len(sheet.columns):,} columns is none. "
            "Leave it out."
        )
    for_rows = reading.given().keys() & {"weights", "differences", "level_order", "log_ratio"}
    if "gaussian" not in allowed or for_rows:
        raise InputError(
            "A covariance matrix has no rows, so it takes only the Gaussian model, without "
            "--weights, --differences, --level-order or --log-ratio. Leave out the other options."
        )
    adjusted = choose(reading.adjust_for, every, "--adjust-for").matched
    wanted = choose(reading.columns, every, "--columns").matched or set(every)
    wanted -= (
        choose(reading.exclude, every + [c.label for c in sheet.columns], "--exclude").matched
        | adjusted
    )
    labels = [label for label in every if label in wanted]
    if len(labels) < 2:
        raise InputError(f"The options leave {counted(len(labels), 'column')}. Choose two or more.")
    matrix = covariance.given_others(matrix, np.isin(every, labels), np.isin(every, list(adjusted)))
    rows = int(reading.observations or 0)
    if rows - len(adjusted) < 3:
        raise InputError(f"{rows} observations are too few to adjust for {len(adjusted)} columns.")
    notes = [*sheet.notes, f"continuous: {some(labels, 4)}"]
    if adjusted:
        notes.append(f"adjusted for, and so not in the graph: {some(sorted(adjusted))}")
    notes += [f"{rows:,} rows, {len(labels):,} variables", "gaussian model: a covariance matrix"]
    roles = [{"label": label, "role": "continuous"} for label in labels]
    return Table(
        labels,
        matrix,
        None,
        notes,
        columns=roles,
        observations=rows - len(adjusted),
        options=reading.given(),
    )
