"""Turning each screened column into a variable, with a warning if its levels look mistaken."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import FROM_CODES, FROM_TYPE, FROM_USER, TICK_BOX, Cast, Variable
from paralleldg.tables.numbers import USUAL_CODE, are_whole, is_number, numeral
from paralleldg.tables.roles.selection import Selection, codes_of
from paralleldg.tables.roles.words import codes_in, ranks_of
from paralleldg.tables.sheet import Column, levels_of

_COMMON = 10  # the cells that make a level common
_FEWEST_GROUPS = 8
_MOST_GROUPINGS = 100  # the left-out columns that are examined


def cast_of(selection: Selection) -> Cast:
    """Give every column a role.

    Columns of numbers are all marked continuous here. `rows.with_final_rows` decides later which of
    them are ordinal or binary.
    """
    sheet = selection.sheet
    used = {column.label: _variable(column, selection) for column in selection.columns}

    def variable(label: str) -> Variable:
        if reason := selection.left_out.get(label):
            return Variable(label, "left out", np.empty(0), reason=reason)
        return used.get(label) or Variable(label, "weight", np.empty(0))

    return Cast(
        list(map(variable, selection.labels)),
        selection.adjusted,
        selection.weights,
        selection.declared_levels,
        sheet.places,
        sheet.notes,
        sheet.warnings,
        selection.units,
        selection.grouping_ids,
        groupings=_groupings(selection),
    )


def _groupings(selection: Selection) -> dict[str, Array]:
    """Return the left-out columns that may name groups of rows, with their words as numbers.

    Such a column's values recur. If the user left it out, they must be too many for a rating.
    """
    sheet, found = selection.sheet, {}
    columns = dict(zip(selection.labels[::-1], [*sheet.columns[::-1], sheet.names], strict=False))
    for label in list(selection.left_out)[:_MOST_GROUPINGS]:
        if (column := columns[label]) and (column.word_counts() or are_whole(column.numbers)):
            codes = codes_of(column) * 1.0 if column.word_counts() else column.numbers
            is_asked = selection.left_out[label] in ("excluded", "not chosen")
            if (_FEWEST_GROUPS if is_asked else 3) <= len(np.unique(codes)) < len(codes):
                found[label] = codes
    return found


def _variable(column: Column, selection: Selection) -> Variable:
    """Turn a column into a variable, and warn of categories that look like mistakes."""
    if column.label in selection.numeric:
        return Variable(column.label, "continuous", column.numbers)
    if column.label in selection.nominal:
        variable = _categories(column)
        role = variable.role.replace("ordinal", "nominal")
        return variable._replace(role=role, is_known_scale=False, order_from="")
    if column.label in selection.ranks:
        return _categories(column, selection.ranks[column.label])
    if (days := days_of(column)) is not None:
        return Variable(column.label, "continuous", days)
    words = list(column.word_counts())
    if len(words) == 1 and column.label.endswith(f" {words[0]}") and column.word_at is not None:
        return Variable(column.label, "binary", (column.word_at >= 0) * 1.0, TICK_BOX)
    variable = _categories(column)
    warnings = selection.sheet.warnings
    warnings += [each for each in _detached_levels(variable, column.codes) if each not in warnings]
    if alike := _alike_levels(variable):
        warnings.append(
            f"In column '{column.label}', {' and '.join(map(repr, alike[:4]))} are separate "
            f"categories. If one is a slip, give {as_flag('--missing-values', alike[:1])}."
        )
    return variable


def days_of(column: Column) -> Array | None:
    """Return a column of ISO dates as days since 1970, or None for any other column.

    Only dates whose year comes first are read, because they leave no doubt about day and month.
    """
    words = column.word_counts()
    try:
        days = {
            word: datetime.fromisoformat(word).replace(tzinfo=UTC).timestamp() / 86_400
            for word in words
        }
    except ValueError:
        return None
    return column.with_numbers(days).numbers if days and not column.declared else None


def _categories(column: Column, given: Mapping[str, int] | None = None) -> Variable:
    """Turn a column into a binary, ordinal or nominal variable, whose values index its levels.

    `given` has the user's rank for each level, if there is one. Levels without any order follow
    the alphabet.
    """
    cells = levels_of(column)
    names = _one_spelling(cells)
    ranks, source = ([given[c] for c in cells], FROM_USER) if given else _own_ranks(column, names)
    _, first, places = np.unique(np.array(ranks or names), return_index=True, return_inverse=True)
    words = list(column.word_counts())
    values = column.with_numbers(dict(zip(words, places.tolist(), strict=False))).numbers.copy()
    numeric = ~np.isnan(column.numbers)
    numbers = np.unique(column.numbers[numeric])
    values[numeric] = places[len(words) + np.searchsorted(numbers, column.numbers[numeric])]
    return Variable(
        column.label,
        "binary" if len(first) == 2 else "ordinal" if source else "nominal",
        values,
        [names[index] for index in first],
        is_known_scale=source not in ("", FROM_USER, FROM_TYPE),
        order_from=source,
        is_declared=column.declared == "nominal",
        coded_levels=list(dict.fromkeys(names)) if column.declared == "coded" else (),
    )


def _own_ranks(column: Column, names: list[str]) -> tuple[Sequence[float] | None, str]:
    """Return the ranks that a column's type or labels give its levels, and the order's source.

    Numbers that are declared nominal are ranked, but have no order. Where a file's codes rise or
    fall along a known scale, they decide its direction, as they would for a column of numbers.
    """
    if column.declared == "ordinal":
        return range(len(names)), FROM_TYPE
    ranks, source = ranks_of(names)
    if column.declared == "nominal" and all(map(is_number, names)):
        return ranks, ""
    if ranks and column.codes and list(ranks) in (sorted(ranks), sorted(ranks)[::-1]):
        return range(len(names)), FROM_CODES
    return ranks, source


def _one_spelling(words: list[str]) -> list[str]:
    """Respell the words so that those which differ only in ordinary capitalisation are equal.

    Yes, yes and YES become one word. The genotypes AA, Aa and aa do not.
    """
    usual: dict[str, str] = {}

    def spelling(word: str) -> str:
        is_plain = word in (word.lower(), word.upper(), word.capitalize(), word.title())
        is_word = len(word) > 2 or word.lower() == "no"
        return usual.setdefault(word.lower(), word) if is_plain and is_word else word

    spelt = {word: spelling(word) for word in sorted(words)}
    return [spelt[word] for word in words]


def _detached_levels(variable: Variable, file_codes: Mapping[str, float] | None) -> Iterator[str]:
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
        if code not in scale and code != 0 and USUAL_CODE.fullmatch(numeral(code))
    ]
    if apart and len(scale) > 2 and len(scale) + len(apart) == len(codes):
        yield (
            f"The code of {some(list(map(repr, apart)))} stands apart from the others of its "
            f"scale. If it means no answer, give {as_flag('--missing-values', apart)}."
        )


def _alike_levels(variable: Variable) -> list[str]:
    """Return the levels that look like different spellings of one category.

    They differ only in spaces, case or final punctuation. If there are none, the result is that of
    `_lone_variant`.
    """
    skeletons = [level.casefold().rstrip(".,;:!").replace(" ", "") for level in variable.levels]
    counts = Counter(skeletons)
    pairs = zip(variable.levels, skeletons, strict=True)
    alike = [level for level, skeleton in pairs if counts[skeleton] > 1]
    is_genotype = set(map(len, alike)) == {2} and len(alike) == 3
    return ([] if is_genotype else alike) or _lone_variant(variable)


def _lone_variant(variable: Variable) -> list[str]:
    """Find a level that occurs once and contains a common level, as <b>low</b> contains low.

    Returns:
        The lone level and the common one, or an empty list.
    """
    if variable.role != "nominal":
        return []
    counts = np.bincount(variable.observed.astype(int), minlength=len(variable.levels))
    common = [variable.levels[place] for place in np.flatnonzero(counts >= _COMMON).tolist()]
    for lone in (variable.levels[place] for place in np.flatnonzero(counts == 1).tolist()):
        for level in common:
            if len(level) > 2 and level in lone and not is_number(level):
                return [lone, level]
    return []
