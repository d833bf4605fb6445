"""Reading one table as groups of rows, with the same variables and the same model in all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.estimates.differences import MOST_VALUES
from paralleldg.graphs.pairs import pair_count
from paralleldg.models.kinds import ModelData, written_out
from paralleldg.reading import cast_for, checked_table
from paralleldg.spelling import as_flag
from paralleldg.tables.assembly import assembled
from paralleldg.tables.cast import Cast
from paralleldg.tables.cells.sources import file_name, read_sheet
from paralleldg.tables.model_input import Table, finished, model_data
from paralleldg.tables.numbers import count_distinct
from paralleldg.tables.options import Reading, choose, items
from paralleldg.tables.shapes import table_of_matrix

_MOST_GROUPS, _FEWEST_ROWS = 12, 10
_NEARLY_ALL, _SOME = 0.95, 0.1  # shares of rows: with an id of their own, and with a shared one


class Split(NamedTuple):
    """A table and its groups."""

    by: str  # the label of the column that names the groups
    whole: Table  # all the rows, with that column as a covariate
    groups: dict[str, Table]
    codes: Array  # the group of each row of `whole`

    def data(self) -> list[ModelData]:
        """Return each group's numbers, coded as in the whole table, with a row for each count."""
        values, found = model_data(self.whole).values, []
        for code, table in enumerate(self.groups.values()):
            own = model_data(table)._replace(values=values[self.codes == code])
            found.append(
                own.at(written_out(np.arange(len(own.values))[:, None], own.weights).ravel())
            )
        return found


def split_table(source: Any, by: Any, allowed: Sequence[str], reading: Reading) -> Split:
    """Read a table once, and split it by a column. The model is chosen from all the rows."""
    if isinstance(source, Table):
        raise InputError(
            "Give the file or the data frame itself, and not the result of read_table."
        )
    if np.ndim(by):
        raise InputError("`by` takes the label of one column. Put the groups in the table itself.")
    sheet = read_sheet(source, reading)
    if table_of_matrix(sheet, allowed, reading) is not None:
        raise InputError("A covariance matrix has no rows to put in groups. Give the rows.")
    labels = [column.label for column in (sheet.names, *sheet.columns) if column and column.label]
    if len(matched := choose([by], labels, "--by").matched) != 1:
        raise InputError(f"--by takes the label of one column, not {len(matched)}.")
    label = min(matched)
    adjusted, nominal = ([*items(each), label] for each in (reading.adjust_for, reading.nominal))
    reading_all = replace(reading, adjust_for=adjusted, nominal=nominal)
    cast = _with_known_group(cast_for(sheet, allowed, reading_all), label)
    column = next(each for each in cast.columns if each.label == label)
    cast.warnings.extend(_shared_ids(cast, column.values))
    cast.warnings.extend(_unlike_gaps(cast, column.values))
    file, options = file_name(source), reading.given()
    whole = finished(checked_table(cast, allowed, options), file)
    if len(column.levels) * pair_count(len(whole.labels)) > MOST_VALUES:
        raise InputError(
            f"{len(column.levels)} groups of {len(whole.labels):,} variables have over "
            f"{MOST_VALUES:,} partial correlations, too many to compare. Choose with --columns."
        )
    cast = assembled(cast, [whole.kind], options)[1]  # it knows all the covariates
    cast = cast.changed(lambda each: each.left_out("the groups") if each.label == label else each)
    groups = {}
    for code, name in enumerate(column.levels):
        own = cast.rows(column.values == code)._replace(warnings=[])
        own = own.noting(f"the rows where {label} is {name}")
        _require_variation(own, f"{label} is {name}")
        groups[name] = finished(checked_table(own, [whole.kind], options), file)
        if lost := [each for each in whole.labels if each not in groups[name].labels]:
            raise InputError(
                f"Where {label} is {name}, the covariates fix {some(lost)}. "
                f"Give {as_flag('--exclude', lost)}."
            )
    return Split(label, whole, groups, column.values)


def _with_known_group(cast: Cast, label: str) -> Cast:
    """Drop the rows that are in no group, and refuse too few or too many groups, or tiny ones."""
    column = next(each for each in cast.columns if each.label == label)
    if column.reason:
        raise InputError(
            f"'{label}' is {column.reason}, so it names no groups. NA counts as missing."
        )
    if not 2 <= len(column.levels) <= _MOST_GROUPS:
        raise InputError(
            f"--by needs from 2 to {_MOST_GROUPS} groups, but '{label}' has {len(column.levels):,} "
            "values. Add a column that puts those into a few groups."
        )
    is_known = ~np.isnan(column.values)
    weights = None if cast.weights is None else cast.weights[is_known]
    sizes = zip(column.levels, np.bincount(column.observed.astype(int), weights), strict=True)
    if tiny := {name: int(size) for name, size in sizes if size < _FEWEST_ROWS}:
        listed = some([f"{name} ({counted(size, 'row')})" for name, size in tiny.items()])
        remedy = as_flag("--missing-values", [f"{label}={','.join(tiny)}"])
        raise InputError(
            f"A group needs {_FEWEST_ROWS} rows, and '{label}' has too few for {listed}. Join such "
            f"groups with others, or leave their rows out with {remedy}."
        )
    if is_known.all():
        return cast
    return cast.rows(is_known).noting(
        f"{counted((~is_known).sum(), 'row')} without {label} dropped"
    )


def _require_variation(cast: Cast, where: str) -> None:
    """Refuse a group in which some variable has one value, or none."""
    if flat := [v.label for v in cast.variables if count_distinct(v.observed, 1) < 2]:
        raise InputError(
            f"Where {where}, there is no variation in {some(flat)}, so those edges cannot be "
            f"compared. Give {as_flag('--exclude', flat)}."
        )


def _unlike_gaps(cast: Cast, groups: Array) -> Iterator[str]:
    """Warn of variables that some group lacks clearly more often than another does."""
    codes = groups.astype(int)
    sizes, unlike = np.bincount(codes, cast.weights), []
    for variable in cast.variables:
        gaps = np.isnan(variable.values) * (1 if cast.weights is None else cast.weights)
        shares, overall = np.bincount(codes, gaps) / sizes, gaps.sum() / sizes.sum()
        error = np.sqrt(overall * (1 - overall) * 2 / sizes.min())
        if np.ptp(shares) > max(_SOME, 4 * error):
            unlike.append(variable.label)
    if unlike:
        yield (
            f"The groups differ in how often they lack {some(unlike)}. If those gaps depend on the "
            f"other answers, that can make false differences. Check with "
            f"{as_flag('--exclude', unlike)}."
        )


def _shared_ids(cast: Cast, groups: Array) -> Iterator[str]:
    """Warn of a column that is left out, and whose ids occur in several groups.

    A column holds ids if the reader took it for that, or if no value recurs within a group.
    """
    reasons = {column.label: column.reason for column in cast.columns}
    for label, codes in cast.groupings.items():
        known = ~np.isnan(codes)
        cells = np.unique(np.column_stack([codes, groups])[known], axis=0)
        shared = int(np.sum(np.unique(cells[:, 0], return_counts=True)[1] > 1))
        is_unique = len(cells) >= _NEARLY_ALL * known.sum()
        is_common = shared >= max(2, _SOME * np.bincount(groups.astype(int)).min())
        if (is_unique and is_common) or (shared and reasons[label] == "an id"):
            yield (
                f"The groups are not independent, if '{label}' names people or other units: "
                f"{shared:,} of its values occur in several groups. The tests assume independent "
                "groups, so their p-values may be wrong."
            )
            return
