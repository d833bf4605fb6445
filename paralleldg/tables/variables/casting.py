"""Giving every column of a sheet its role, as the options ask.

A sheet is a table as it was read, with cells that are numbers, words or missing. A role says how a
column is used: see `roles.Variable`. A cast is all the columns, each with its role.
"""

import numpy as np

from paralleldg.errors import InputError, some
from paralleldg.spelling import as_flag
from paralleldg.tables.limits import require_width
from paralleldg.tables.options import Reading
from paralleldg.tables.reading.columns import Column, Sheet
from paralleldg.tables.reading.numbers import Decimal
from paralleldg.tables.variables import cleaning, counts, roles
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.ordering.given import given_ranks
from paralleldg.tables.variables.roles import Variable
from paralleldg.tables.variables.selection import choose
from paralleldg.tables.variables.suspect_codes import detached_levels

TICK_BOX = ["blank", "ticked"]  # the levels of a column that holds only its own label


class Caster:
    """Makes a `Cast` from a sheet and the user's reading options.

    The constructor takes off Benchpress's levels row, if there is one, and matches the options to
    the labels. `cast` does the rest. `only_discrete` says that only the discrete model is allowed,
    so that words among numbers are categories and not mistakes.
    """

    def __init__(self, sheet: Sheet, reading: Reading, only_discrete: bool) -> None:
        self._reading = reading
        self._only_discrete = only_discrete
        self._notes, self._warnings = list(sheet.notes), list(sheet.warnings)
        self._units: dict[str, str] = {}
        has_levels = reading.levels_row
        if has_levels is None:
            has_levels = counts.has_levels_row(sheet.columns)
        self._levels = counts.declared_levels(sheet.columns) if has_levels else None
        if has_levels:
            self._notes.append("the first row as Benchpress's numbers of levels")
        self._sheet = sheet.rows(slice(1, None)) if has_levels else sheet
        names = self._sheet.names
        labels = [column.label for column in sheet.columns]
        self._names = names and names._replace(label=names.label or "the first column")
        if self._names and self._names.label not in labels:
            labels.insert(0, self._names.label)
        self._labels = labels
        self._wanted = choose(reading.columns, labels, "--columns")
        self._excluded = choose(
            reading.exclude, [*labels, *sheet.observation_labels], "--exclude"
        ).matched
        self._adjusted = choose(reading.adjust_for, labels, "--adjust-for").matched - self._excluded
        self._codes = cleaning.missing_codes(reading.missing_values, labels)
        self._ranks = self._given_ranks()

    def _given_ranks(self) -> dict[str, dict[str, int]]:
        """Return, by label, the ranks that --level-order gives to a column's levels.

        Numbers that it lists in rising order are left as numbers.
        """
        if self._reading.level_order is None:
            return {}
        columns = [cleaning.without_codes(c, self._codes[c.label])[0] for c in self._sheet.columns]
        ranks, warnings = given_ranks(self._reading.level_order, columns)
        self._warnings += warnings
        for column in columns:
            if column.label in ranks and not column.word_counts():
                listed = [ranks[column.label][level] for level in roles.levels_of(column)]
                if listed == sorted(listed):
                    del ranks[column.label]
        return ranks

    def cast(self) -> Cast:
        """Choose the columns, clean their cells and give each column a role.

        Columns of numbers are all marked continuous here. `rows.with_final_rows` decides later
        which of them are ordinal or binary.
        """
        columns = {column.label: column for column in self._sheet.columns}
        if self._names:
            columns.setdefault(self._names.label, self._names)
        counted = self._count_column()
        weights = counted and counts.counts_of(columns[counted], self._sheet.places)
        reasons = {label: self._not_chosen(label) for label in self._labels if label != counted}
        reasons |= {
            label: "a share of the counts"
            for label in reasons
            if counted and counts.SHARE.fullmatch(label) and not self._is_named(label)
        }
        kept = self._cleaned([columns[label] for label, reason in reasons.items() if not reason])
        reasons |= {column.label: self._unfit(column) for column in kept}
        kept = [column for column in kept if not reasons[column.label]]
        require_width(len(kept))
        cleaning.refuse_strays(
            list(filter(self._is_numeric, kept)), self._sheet, self._reading.drop_missing
        )
        decided = {column.label: self._variable(column) for column in kept}
        rest = {label: Variable(label, "weight", np.empty(0)) for label in self._labels}
        decided |= {label: rest[label].left_out(why) for label, why in reasons.items() if why}
        return Cast(
            list((rest | decided).values()),
            self._adjusted,
            weights if counted else None,  # type: ignore[arg-type]
            self._levels,
            self._sheet.places,
            self._notes,
            self._warnings,
            self._units,
            [
                label
                for label, why in reasons.items()
                if why == "an id" and _repeats(columns[label])
            ],
        )

    def _count_column(self) -> str | None:
        """Return the label of the column that counts how often each row occurs, if there is one.

        --weights names that column. Otherwise it is detected, unless the table has a levels row or
        another option gives the column a different use.
        """
        if self._reading.weights is not None:
            chosen = choose(self._reading.weights, self._labels, "--weights").matched
            if len(chosen) != 1:
                raise InputError(f"--weights takes the label of one column, not {len(chosen)}.")
            return min(chosen)
        label, warnings = counts.find_count_column(self._sheet.columns)
        if self._levels or label in self._excluded | self._adjusted | self._wanted.named:
            return None
        if self._reading.columns is None and not self._excluded:
            self._warnings += warnings
        return label

    def _is_named(self, label: str) -> bool:
        """Tell whether the user asked for this very column, so that no guess may leave it out."""
        is_first = self._reading.row_names is False and label == self._labels[0]
        return is_first or label in self._wanted.named or label in self._adjusted

    def _not_chosen(self, label: str) -> str | None:
        """Return why a column is left out before its cells are examined, or None to keep it."""
        if label in self._excluded:
            return "excluded"
        if self._names and label == self._names.label and not self._is_named(label):
            return None if any(c.label == label for c in self._sheet.columns) else "row names"
        is_wanted = self._reading.columns is None or label in self._wanted.matched
        return None if is_wanted or label in self._adjusted else "not chosen"

    def _cleaned(self, columns: list[Column]) -> list[Column]:
        """Return the columns with missing cells marked and units removed, and note the changes."""
        codes = self._codes
        cleaned = []
        coded = {}
        non_answers = dict[str, None]()

        def without_dashes(column: Column) -> Column:
            rest = cleaning.without_dashes(column)
            non_answers.update(
                dict.fromkeys(column.word_counts().keys() - rest.word_counts().keys())
            )
            return rest

        for column in columns:
            column, coded[column.label] = cleaning.without_codes(column, codes[column.label])
            if ranks := self._ranks.get(column.label):
                absent = [word for word in column.word_counts() if word not in ranks]
                non_answers |= dict.fromkeys(absent)
                cleaned.append(column.with_numbers(dict.fromkeys(absent, np.nan)))
                continue
            column = without_dashes(column)
            if not self._only_discrete or (column.codes and not column.word_counts()):
                column, absent = roles.without_non_answers(column)
                non_answers |= dict.fromkeys(absent)
                column, unit = cleaning.without_unit(column, self._sheet.decimal or Decimal())
                if unit:
                    self._units[column.label] = unit
                    column, more = cleaning.without_codes(column, codes[column.label])
                    coded[column.label] += more
            cleaned.append(without_dashes(column))
        if self._reading.missing_values is not None:
            hit = some([f"{label} ({count:,})" for label, count in coded.items() if count])
            self._notes.append(f"--missing-values matched cells in {hit or 'no column'}")
        units = [f"{label} ({unit})" for label, unit in self._units.items()]
        if units:
            self._notes.append(f"numbers read without their unit: {some(units)}")
        if non_answers:
            self._notes.append(f"taken as missing: {some(sorted(non_answers))}")
        return cleaned

    def _unfit(self, column: Column) -> str | None:
        """Return why a column's contents rule it out, such as "empty" or "an id", or None."""
        if column.is_empty():
            return "empty"
        is_asked_for = self._is_named(column.label) or column.label in self._ranks
        if is_asked_for or self._levels or not self._sheet.has_labels:
            return None
        return roles.reason_to_leave_out(column, column.label == self._labels[0])

    def _is_numeric(self, column: Column) -> bool:
        """Tell whether a column is read as numbers, and not as categories."""
        are_levels = column.label in self._ranks or (self._only_discrete and column.word_counts())
        return roles.holds_numbers(column) and not are_levels

    def _variable(self, column: Column) -> Variable:
        """Turn a cleaned column into a variable, and warn of categories that look like mistakes.

        Numbers are marked continuous. Whether they really are measurements is settled once the rows
        are final. An id that is adjusted for names groups of rows, so it becomes categories.
        """
        is_group = (
            column.label in self._adjusted and roles.reason_to_leave_out(column, False) == "an id"
        )
        if self._is_numeric(column) and not is_group:
            return Variable(column.label, "continuous", column.numbers)
        if column.label in self._ranks:
            return roles.categories(column, self._ranks[column.label])
        if (days := roles.days_of(column)) is not None:
            return Variable(column.label, "continuous", days)
        words = list(column.word_counts())
        if len(words) == 1 and column.label.endswith(f" {words[0]}") and column.word_at is not None:
            return Variable(column.label, "binary", (column.word_at >= 0) * 1.0, TICK_BOX)
        variable = roles.categories(column)
        self._warnings += [
            each for each in detached_levels(variable, column.codes) if each not in self._warnings
        ]
        if alike := roles.alike_levels(variable):
            self._warnings.append(
                f"In column '{column.label}', {' and '.join(map(repr, alike[:4]))} are separate "
                f"categories. If one is a slip, give {as_flag('--missing-values', alike[:1])}."
            )
        return variable


def _repeats(column: Column) -> bool:
    """Tell whether a column's values occur twice each on average, or more often."""
    distinct = len(column.word_counts()) + len(np.unique(column.numbers))
    return 2 * distinct <= len(column.numbers)
