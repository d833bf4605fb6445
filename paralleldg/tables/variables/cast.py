"""`Cast`, a table in which every column has its role. `casting.py` makes one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from paralleldg.arrays import Array
from paralleldg.tables.reading.columns import Places
from paralleldg.tables.variables.roles import Variable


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
        cast = self._replace(weights=weights, places=self.places.rows(keep))
        return cast.changed(lambda column: column.rows(keep))
