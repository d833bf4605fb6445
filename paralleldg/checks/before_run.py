"""The checks of a table before a run. To add one, write its function and give it a line below.

A check takes the `Table` and the `Cast` that it was made from. The cast has what a table does not
keep: each column's values before they were coded, the covariates' too, and the rows' places in the
source.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from paralleldg.checks.dependence import dependent_columns, duplicates, shared_totals
from paralleldg.checks.rows import (
    decisive_rows,
    sampling_weights,
    serial_dependence,
    sparse_cells,
    thin_evidence,
)
from paralleldg.checks.values import skew, suspect_codes
from paralleldg.tables.cast import Cast
from paralleldg.tables.model_input import Table

_Finder = Callable[[Table, Cast], Iterator[str]]


class Check(NamedTuple):
    """A function that yields warnings, and the tables that it applies to."""

    find: _Finder
    models: Sequence[str] = ()  # the kinds of model that the fault misleads, if not all
    takes_counts: bool = True  # whether it applies to a frequency table
    # It is skipped if one of these earlier checks has warned, since that fault could cause this one
    # and has the better remedy.
    unless: Sequence[_Finder] = ()


CHECKS = (  # in the order of their warnings
    Check(suspect_codes),
    Check(sampling_weights),
    Check(thin_evidence),
    Check(duplicates),
    Check(dependent_columns, takes_counts=False),
    Check(shared_totals, takes_counts=False, unless=[dependent_columns]),
    Check(serial_dependence, takes_counts=False),
    Check(decisive_rows, ["gaussian"], takes_counts=False),
    Check(skew, ["gaussian"], takes_counts=False),
    Check(sparse_cells, ["discrete"]),
)


def warnings_before_run(table: Table, cast: Cast) -> list[str]:
    """Run the checks that apply to a table of rows, and return their warnings."""
    found: dict[_Finder, list[str]] = {}
    for check in CHECKS:
        is_for_model = not check.models or table.kind in check.models
        is_for_rows = check.takes_counts or table.weights is None
        if is_for_model and is_for_rows and not any(map(found.get, check.unless)):
            found[check.find] = list(check.find(table, cast))
    return [warning for warnings in found.values() for warning in warnings]
