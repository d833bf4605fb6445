"""`Cast`, a table in which every column has its role, and `Variable`, one of its columns.

A measurement has the role continuous, and a rating is ordinal. Categories without an order are
nominal, and a column with two levels is binary.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.tables.numbers import are_whole
from paralleldg.tables.sheet import Places

MOST_LEVELS = 11  # the most that a rating can have, as on a scale from 0 to 10
# Where the order of a column's levels can come from. Users are shown these words.
FROM_USER = "the user"
FROM_TYPE = "the declared type"
FROM_CODES = "the file's codes"
FROM_WORDS = "a known scale"
FROM_NUMBERS = "the numbers in the labels"
FROM_DATA = "the data"
FROM_DATA_AND_NUMBERS = "the numbers, with the ends placed by the data"
TICK_BOX = ["blank", "ticked"]  # the levels of a column that holds only its own label


class Variable(NamedTuple):
    """One column of a table, with its role and its cells as numbers."""

    label: str
    role: str  # continuous, ordinal, binary, nominal, weight or "left out"
    values: Array  # numbers, or indices into `levels`; NaN where missing
    levels: Sequence[str] = ()  # the categories' names in order; empty for a column of numbers
    reason: str = ""  # why the column is left out, if it is
    is_known_scale: bool = False  # whether its levels have an order that nobody declared
    order_from: str = ""  # one of the sources above; empty for numbers, and without an order
    # If its order's direction is unknown, the first label among the columns that share the order.
    battery: str = ""
    is_declared: bool = False  # whether the source declares it nominal
    coded_levels: Sequence[str] = ()  # its levels in the order of a file's codes, if it has those

    @property
    def observed(self) -> Array:
        """The values without the missing cells."""
        has_gaps = len(self.values) and np.isnan(self.values.max())
        return self.values[~np.isnan(self.values)] if has_gaps else self.values

    def left_out(self, reason: str) -> "Variable":
        return Variable(self.label, "left out", np.empty(0), (), reason)

    def rows(self, chosen: Array) -> "Variable":
        """Return a copy with only the chosen rows, and only the levels that those rows use."""
        values = self.values[chosen]
        if not self.levels:
            return self._replace(values=values)
        used = np.unique(values[~np.isnan(values)])
        values = np.where(np.isnan(values), np.nan, np.searchsorted(used, values))
        role = "binary" if len(used) == 2 else self.role
        return self._replace(role=role, values=values, levels=[self.levels[int(k)] for k in used])


class Cast(NamedTuple):
    """A table whose columns have their roles.

    It has every column, even those left out, in the table's order. It has only the rows that are
    kept.
    """

    columns: list[Variable]
    adjusted: frozenset[str]  # the labels of the covariates
    weights: Array | None  # how often each row occurs, in a frequency table
    declared_levels: dict[str, int] | None  # each label's number of levels, from a levels row
    places: Places  # where each row stands in the source, for messages
    notes: list[str]  # for the user, on how the table was read
    warnings: list[str]
    units: dict[str, str]  # by label, the unit that was taken off a column's numbers
    grouping_ids: Sequence[str] = ()  # the labels of ids that are left out, and whose values repeat
    log_ratios: Sequence[str] = ()  # the labels of the variables that became log-ratios
    wholes: Sequence[Sequence[str]] = ()  # those labels again, by the whole that they are parts of
    groupings: Mapping[str, Array] = {}  # the left-out columns that may name groups of rows

    @property
    def used(self) -> list[Variable]:
        """The variables and the covariates: every column but the counts and those left out."""
        return [column for column in self.columns if column.role not in ("left out", "weight")]

    @property
    def variables(self) -> list[Variable]:
        """The columns that become the vertices of the graph."""
        return [column for column in self.used if column.label not in self.adjusted]

    @property
    def covariates(self) -> list[Variable]:
        return [column for column in self.used if column.label in self.adjusted]

    @property
    def size(self) -> int:
        """The number of observations, which for a frequency table is the sum of its counts."""
        return len(self.places.names) if self.weights is None else int(self.weights.sum())

    def changed(self, change: Callable[[Variable], Variable]) -> "Cast":
        """Return a copy with `change` applied to every variable and covariate."""
        used = {column.label for column in self.used}
        return self._replace(columns=[change(c) if c.label in used else c for c in self.columns])

    def noting(self, note: str) -> "Cast":
        return self._replace(notes=[*self.notes, note])

    def rows(self, keep: Array) -> "Cast":
        """Return a copy with only the rows that `keep` selects."""
        weights = None if self.weights is None else self.weights[keep]
        groupings = {label: codes[keep] for label, codes in self.groupings.items()}
        cast = self._replace(weights=weights, places=self.places.rows(keep), groupings=groupings)
        return cast.changed(lambda column: column.rows(keep))


def is_measured(variable: Variable) -> bool:
    """Tell whether a variable has too many distinct, fractional values to be categories."""
    observed = variable.observed
    return not are_whole(observed) and len(np.unique(observed)) > max(10, len(observed) / 2)
