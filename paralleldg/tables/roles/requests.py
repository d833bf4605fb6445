"""What a user says of a column's cells: codes for missing ones, and the order of the levels.

An order from --level-order applies to every column whose levels it all lists, unless it is limited
to some columns. Each order is obeyed, or else refused.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from paralleldg.errors import InputError, some
from paralleldg.tables.numbers import count_distinct, is_no_answer, numeral, parse_number
from paralleldg.tables.options import choose, items
from paralleldg.tables.sheet import Column, clean_word, levels_of

_BETWEEN_ITEMS = "\0"
_SEPARATOR = rf"[,;|{_BETWEEN_ITEMS}]| < "
_MOST_LEVELS = 200  # a column with more distinct cells is not compared with the orders


def missing_codes(
    option: Any, labels: Sequence[str], must_match: bool = True
) -> dict[str, list[str]]:
    """Parse the --missing-values option into each label's codes for a missing cell.

    A bare code applies to every column. COLUMNS=CODES, or a mapping, limits codes to some columns.
    With `must_match`, a name that matches no column is an error.
    """
    if isinstance(option, Mapping):
        pairs = [(columns, code) for columns, codes in option.items() for code in items(codes)]
    else:
        pairs = []
        for item in items(option):
            scope = None  # the columns before an =, which apply until the next =
            for part in [*item.split(","), *([] if "=" in item else [item])]:
                matched = re.fullmatch(r"([^<>=]+)=(.*)", part.strip())
                scope = matched[1] if matched else scope
                pairs.append((scope, matched[2] if matched else part.strip()))
    codes: dict[str, list[str]] = {label: [] for label in labels}
    for columns, code in pairs:
        chosen = choose(columns, labels, "--missing-values", must_match).matched
        for label in labels if columns is None else chosen:
            codes[label].append(code)
    return codes


def without_codes(column: Column, codes: Sequence[str]) -> tuple[Column, int]:
    """Return the column with the cells that hold these codes made missing, and how many did."""
    if not codes:
        return column, 0
    values = [value for code in codes if (value := parse_number(code, ".")) is not None]
    coded = np.isin(column.numbers, values)
    folded = {clean_word(c).casefold() for c in codes}
    folded |= {word.casefold() for word, code in (column.codes or {}).items() if code in values}
    words = {w: n for w, n in column.word_counts().items() if w.casefold() in folded}
    column = column._replace(numbers=np.where(coded, np.nan, column.numbers))
    return column.with_numbers(dict.fromkeys(words, math.nan)), coded.sum() + sum(words.values())


class Order(NamedTuple):
    """One order as the user wrote it, with its levels from low to high."""

    text: str  # the levels, and the separators between them
    columns: frozenset[str] | None = None  # the labels that it is limited to

    def places(self, levels: Sequence[str], exactly: bool = False) -> dict[str, int]:
        """Map each of these levels that the order lists to its place in the text.

        The text is searched for the levels, and not split, since a level may hold a comma. Case is
        ignored, unless `exactly`, or the level is listed in its own.
        """
        text = self.text
        found: dict[str, int] = {}
        for flags in (re.NOFLAG,) if exactly else (re.NOFLAG, re.IGNORECASE):
            for level in sorted(set(levels) - found.keys(), key=lambda each: (-len(each), each)):
                pattern = rf'(?:^|{_SEPARATOR}) *"?({re.escape(level)})"? *(?=$|{_SEPARATOR})'
                if listed := re.search(pattern, text, flags):
                    found[level] = listed.start(1)
                    text = text[: listed.start(1)] + "\1" * len(listed[1]) + text[listed.end(1) :]
        same_word = {level.casefold(): place for level, place in found.items()}
        spelt_otherwise = (level for level in levels if level.casefold() in same_word)
        return {level: same_word[level.casefold()] for level in spelt_otherwise} | found

    def repeated(self, places: Mapping[str, int]) -> list[str]:
        """Return the levels that the order lists again, apart from at these places."""
        letters = list(self.text)
        for level, place in places.items():
            letters[place : place + len(level)] = "\1" * len(level)
        return list(self._replace(text="".join(letters)).places(list(places), exactly=True))


def given_ranks(
    option: Any, columns: Sequence[Column], codes: Mapping[str, list[str]]
) -> tuple[dict[str, dict[str, int]], list[str]]:
    """Match the --level-order option to a table's columns, and refuse an order that fits none.

    Cells that hold a label's `codes` are missing, and so are no levels. Numbers that an order lists
    as they rise are left as numbers, and get no ranks.

    Returns:
        For each label that an order applies to, the rank of each level. A level without a rank
        means no answer. Second, a warning for each column that an order only just fails to fit.
    """
    if not items(option):
        return {}, []
    columns = [without_codes(column, codes[column.label])[0] for column in columns]
    labels = [column.label for column in columns]
    levels = {
        column.label: levels_of(column)
        for column in columns
        if len(column.words) + count_distinct(column.numbers, _MOST_LEVELS) <= _MOST_LEVELS
    }
    ranks: dict[str, dict[str, int]] = {}
    limited: set[str] = set()  # the columns that have an order of their own
    near_misses: dict[str, list[str]] = {}
    for order in sorted(_orders(option, labels, levels), key=lambda each: each.columns is None):
        fitted, lacking = _compared(order, levels)
        unfitted = set(order.columns or ()) - fitted.keys()
        if unfitted or not fitted:
            raise InputError(_refusal(order, lacking, sorted(unfitted)))
        for label in fitted.keys() & ranks.keys() - limited:
            if _rising(fitted[label]) != _rising(ranks[label]):
                raise InputError(
                    f"--level-order gives '{label}' two orders. Limit one to its own columns, by "
                    "writing their labels and = before it."
                )
        limited |= order.columns or set()
        ranks = fitted | ranks
        near_misses |= {k: each for k, each in lacking.items() if len(each) < len(levels[k]) / 3}
    worded = {column.label for column in columns if column.word_counts()}
    for label in ranks.keys() - worded:
        listed = [ranks[label][level] for level in levels[label]]
        if listed == sorted(listed):
            del ranks[label]
    return ranks, [
        f"--level-order does not apply to '{label}', which also has {some(list(map(repr, rest)))}. "
        "Add that to the order, or to --missing-values."
        for label, rest in near_misses.items()
        if label in worded and label not in ranks
    ]


def _rising(ranks: Mapping[str, int]) -> list[str]:
    return sorted(ranks, key=lambda level: (ranks[level], level))


def _compared(
    order: Order, levels: Mapping[str, list[str]]
) -> tuple[dict[str, dict[str, int]], dict[str, list[str]]]:
    """Return the ranks for each column that an order fits, and the levels it lacks of others."""
    fitted = {}
    lacking = {}
    for label in levels if order.columns is None else order.columns & levels.keys():
        places = order.places(levels[label])
        rest = [level for level in levels[label] if level not in places and not is_no_answer(level)]
        if places and not rest:
            if twice := order.repeated(places):
                raise InputError(f"--level-order lists '{twice[0]}' twice. List each level once.")
            fitted[label] = places
        elif places or order.columns:
            lacking[label] = rest
    return fitted, lacking


def _refusal(order: Order, lacking: Mapping[str, list[str]], unfitted: list[str]) -> str:
    """Return the message for an order that fits no column, or not those that it is limited to."""
    shown = order.text.replace(_BETWEEN_ITEMS, ",")
    candidates = [label for label in unfitted or sorted(lacking) if label in lacking]
    if order.columns is None and "=" in shown:
        named = shown.partition("=")[0]
        return f"--level-order gives '{shown}', which fits no column, and none is '{named}'."
    if not candidates:
        return (
            f"--level-order gives '{shown}', but no column has those levels. Check their spelling."
        )
    nearest = min(candidates, key=lambda label: len(lacking[label]))
    return (
        f"--level-order gives '{shown}', which does not fit: the column '{nearest}' also has "
        f"{some(list(map(repr, lacking[nearest])))}. List every level from low to high, or name "
        "those that mean no answer in --missing-values."
    )


def _orders(option: Any, labels: list[str], levels: Mapping[str, list[str]]) -> list[Order]:
    """Parse the option into orders.

    One order is a text, with an optional "COLUMNS=" before it, or a list of levels. Several are a
    list of those, or a mapping from columns to them. A list of texts is one order if each text is
    a level, or if none has a comma.
    """
    if isinstance(option, Mapping):
        return [
            Order(_text_of(order), choose(columns, labels, "--level-order").matched)
            for columns, order in option.items()
        ]
    if isinstance(option, set | frozenset):
        raise InputError("--level-order needs a list, since a set has no order.")
    given: list[Any] = list(option) if isinstance(option, list | tuple) else items(option)
    if not any(isinstance(each, list | tuple) for each in given):
        known = {level for each in levels.values() for level in each}
        texts = [clean_word(str(each)) for each in given]
        unknown = [text for text in texts if text not in known]
        are_levels = not any(re.search(_SEPARATOR, text) for text in unknown)
        given = [given] if are_levels or len(unknown) < len(texts) - 1 else given
    return [_order_of(_text_of(each), labels) for each in given]


def _text_of(order: Any) -> str:
    """Return an order as one text, in which 2.0 is spelt 2, as a level that is a number is."""
    text = _BETWEEN_ITEMS.join(map(clean_word, items(order)))
    if re.fullmatch(rf"([^=]*=)?([-\d. ]|{_SEPARATOR})+", text):
        return re.sub(r"\d+\.\d*0(?![\d.=])", lambda number: numeral(float(number[0])), text)
    return text


def _order_of(text: str, labels: list[str]) -> Order:
    """Make an order from a text, which is limited to some columns if it begins by naming them."""
    for equals in re.finditer("=", text):
        named = text[: equals.start()]
        if columns := choose(named, labels, "--level-order", must_match=False).matched:
            return Order(text[equals.end() :], columns)
    return Order(text)
