"""Ordering levels by the data: when one order explains a column's dependence on the others.

A *battery* is a set of columns with the same levels, as the items of a questionnaire are. They
share one order, and their evidence is pooled. A lone column is a battery of one. The data cannot
tell which end of an order is the high one. `evidence.py` explains the statistics.
"""

import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import (
    FROM_CODES,
    FROM_DATA,
    FROM_DATA_AND_NUMBERS,
    MOST_LEVELS,
    Cast,
    Variable,
)
from paralleldg.tables.numbers import NO_ANSWER, is_number
from paralleldg.tables.roles import evidence
from paralleldg.tables.roles.evidence import Fit, Link

_MOST_ROWS, _MOST_JUDGED, _MOST_PARTNERS = 3000, 100, 100  # of the sample that is examined
_AS_LISTED = np.arange(MOST_LEVELS)
_PASSES = 3  # of finding each battery's order, given the others'
# A nominal column's effects can line up by chance, unless they have this many ways not to.
_LEAST_FREEDOM = 6
# Twice the log odds for an order, after paying for the search: over independence, and over a
# dependence without order.
_LEAST_EVIDENCE, _LEAST_ODDS = 8.0, 6.0
_ODDS_PER_NOMINAL, _MOST_ODDS = 4.0, 18.0  # a column that proves nominal makes more likely
_RARE = 30  # cells of a level, in all of a battery's columns
_NOISE = 2.5  # standard deviations by which the misfit may exceed its mean
# Real ratings are not quite normal. So the misfit may also be up to this share of what the order
# explains. Half that share is allowed at so many degrees of freedom, and less below.
_MOST_SHARE, _HALF_SHARE_FREEDOM = 0.8, 150

_Fits = dict[frozenset[int], Fit]  # of some links, by their pair of columns


@dataclass(eq=False)
class _Battery:
    """Some columns that share their levels, and the order that is being tried for those."""

    levels: list[str]
    members: list[Variable]
    is_coded: bool  # whether the levels stand in the order of a file's codes, which is not searched
    order: Array  # places in `levels` from low to high, among unused ones

    @property
    def search_price(self) -> float:
        """Twice the logarithm of the number of orders that are tried, up to their direction."""
        return 0.0 if self.is_coded else 2 * math.log(math.factorial(len(self.levels)) / 2)


def with_orders_from_data(cast: Cast) -> Cast:
    """Make ordinal each nominal column whose dependence on others one order explains.

    A column that is declared nominal stays so. One with a file's codes can take only their order.
    """
    batteries = _batteries(cast.variables)
    partners = [v for v in cast.variables if v.role != "nominal"]
    if not batteries or len(cast.variables) < 2:
        return cast
    ordered = {
        member.label: _in_order(member, battery)
        for battery in _Search(cast, batteries, partners).accepted()
        for member in battery.members
    }
    levels = {level for v in cast.variables if v.label in ordered for level in v.levels}
    absent = set(filter(NO_ANSWER.fullmatch, levels))
    if absent:
        cast = cast.noting(f"taken as missing: {some(sorted(absent))}")
    return cast.changed(lambda variable: ordered.get(variable.label, variable))


def _batteries(variables: Sequence[Variable]) -> list[_Battery]:
    """Group the columns that could be ordered. A column may lack some of its battery's levels."""
    batteries: list[_Battery] = []
    for variable in sorted(variables, key=lambda each: -len(each.levels)):
        answers = {level for level in variable.levels if not NO_ANSWER.fullmatch(level)}
        levels = [level for level in variable.coded_levels or variable.levels if level in answers]
        if variable.role != "nominal" or variable.is_declared or not 2 < len(levels) <= MOST_LEVELS:
            continue
        is_coded = bool(variable.coded_levels)
        for battery in batteries:
            shared = [level for level in battery.levels if level in levels]
            if shared == levels and battery.is_coded == is_coded:
                battery.members.append(variable)
                break
        else:
            if len(batteries) < _MOST_JUDGED:
                batteries.append(_Battery(levels, [variable], is_coded, _AS_LISTED))
    return batteries


def _places(variable: Variable, levels: Sequence[str]) -> Array:
    """Return each cell's place among these levels, or NaN if it is missing or none of them."""
    places = [levels.index(level) if level in levels else np.nan for level in variable.levels]
    return np.take([*places, np.nan], np.nan_to_num(variable.values, nan=-1).astype(int))


def _sampled_rows(cast: Cast) -> tuple[slice, Array]:
    """Return evenly spaced rows to examine, and how often each of them occurs."""
    count = len(cast.places.names)
    rows = slice(None, None, -(-count // _MOST_ROWS))
    weights = (np.ones(count) if cast.weights is None else cast.weights)[rows]
    return rows, weights * min(1, _MOST_ROWS / weights.sum())


class _Search:
    """The search for the orders of some batteries, beside partners whose order is known."""

    def __init__(self, cast: Cast, batteries: list[_Battery], partners: list[Variable]) -> None:
        rows, weights = _sampled_rows(cast)
        each = max(1, _MOST_JUDGED // len(batteries))
        judged = [(battery, member) for battery in batteries for member in battery.members[:each]]
        classes = [
            *(np.nan_to_num(_places(v, battery.levels)[rows], nan=-1) for battery, v in judged),
            *(evidence.classes_of(v.values[rows]) for v in partners[:_MOST_PARTNERS]),
        ]
        is_ordered = np.arange(len(classes)) >= len(judged)
        self._batteries = batteries
        self._battery_of = {index: battery for index, (battery, _) in enumerate(judged)}
        self._links = evidence.find_links(np.array(classes), weights, len(judged), is_ordered)
        self._known: dict[int, Array] = dict.fromkeys(range(len(judged), len(classes)), _AS_LISTED)
        # What a link must explain to stand out among so many pairs of columns.
        self._price = 2 * math.log(max(len(judged) * (len(classes) - (len(judged) + 1) / 2), 1))

    def accepted(self) -> list[_Battery]:
        """Return the batteries that have an order, which is left in each of them.

        A battery that fails is nominal. Its links then cannot support its partners' orders, so the
        rest are judged again without them.
        """
        remaining = list(self._batteries)
        least_odds = _LEAST_ODDS
        while remaining:
            links = [self._links_of(battery, remaining) for battery in remaining]
            self._find_orders(remaining, links)
            fits = {b: self._fits(b, own) for b, own in zip(remaining, links, strict=True)}
            failed = _misfitting(fits)
            least_odds = min(least_odds + _ODDS_PER_NOMINAL * len(failed), _MOST_ODDS)
            failed = failed or self._unsupported(fits) or _no_better_than_nominal(fits, least_odds)
            if not failed:
                failed = [
                    b for b, own in zip(remaining, links, strict=True) if self._is_unsure(b, own)
                ]
            if not failed:
                break
            remaining = [battery for battery in remaining if battery not in failed]
        return remaining

    def _links_of(self, battery: _Battery, remaining: list[_Battery]) -> list[Link]:
        """Return a battery's links to partners that have an order, or may yet have one."""
        return [
            link
            for link in self._links
            if self._battery_of[link.column] is battery
            and (link.partner in self._known or self._battery_of[link.partner] in remaining)
        ]

    def _find_orders(self, batteries: list[_Battery], links: list[list[Link]]) -> None:
        """Set each battery's order to the best for its links. The first pass knows no others."""
        orders = dict(self._known)
        for _ in range(_PASSES):
            for battery, own in zip(batteries, links, strict=True):
                if own and not battery.is_coded:
                    battery.order = evidence.best_order(own, orders)
            orders |= {index: battery.order for index, battery in self._battery_of.items()}

    def _fits(self, battery: _Battery, links: list[Link]) -> _Fits:
        """Return the fit of a battery's order to each of its links."""
        fits = {}
        for link in links:
            counts = link.counts[battery.order]
            if (pair := frozenset((link.column, link.partner))) in fits:
                continue
            if link.partner in self._known:
                fits[pair] = evidence.fit_of_means(counts)
            else:
                fits[pair] = evidence.fit_of_table(counts[:, self._battery_of[link.partner].order])
        return fits

    def _is_unsure(self, battery: _Battery, links: list[Link]) -> bool:
        """Tell whether two rare levels, side by side in the order, fit about as well if swapped."""
        if battery.is_coded:
            return False
        places = np.concatenate([_places(member, battery.levels) for member in battery.members])
        counts = np.bincount(places[~np.isnan(places)].astype(int), minlength=MOST_LEVELS)
        used = np.flatnonzero(counts[battery.order])
        best, found = evidence.total(self._fits(battery, links).values()).explained, battery.order
        for pair in map(list, pairwise(used)):
            if counts[found[pair]].max() < _RARE:
                battery.order = found.copy()
                battery.order[pair] = found[pair[::-1]]
                swapped = evidence.total(self._fits(battery, links).values()).explained
                battery.order = found
                if best - swapped < _LEAST_ODDS:
                    return True
        return False

    def _unsupported(self, fits: dict[_Battery, _Fits]) -> list[_Battery]:
        """Return the batteries whose links are too weak or too few to show an order.

        A file's codes need less: a clear link, or other columns with the same value labels.
        """

        def is_shown(battery: _Battery) -> bool:
            gains = {fit: fit.explained - self._price for fit in fits[battery].values()}
            gain = sum(max(each, 0) for each in gains.values())
            if battery.is_coded:
                return len(battery.members) > 1 or gain > _LEAST_EVIDENCE
            freedom = sum(fit.freedom for fit, each in gains.items() if each > _LEAST_EVIDENCE / 2)
            return freedom >= _LEAST_FREEDOM and gain > battery.search_price + _LEAST_EVIDENCE

        return [battery for battery in fits if not is_shown(battery)]


def _tolerated(fit: Fit) -> float:
    """Return the misfit that is put down to ratings not being quite normal."""
    return _MOST_SHARE * fit.freedom / (fit.freedom + _HALF_SHARE_FREEDOM) * fit.explained


def _misfitting(fits: dict[_Battery, _Fits]) -> list[_Battery]:
    """Return the batteries that fit worst, if any has more misfit than chance allows."""

    def excess(fit: Fit) -> float:
        allowed = fit.freedom + _NOISE * math.sqrt(2 * fit.freedom) + _tolerated(fit)
        return (fit.misfit - allowed) / (fit.misfit + abs(fit.explained) + 1)

    excesses = {battery: excess(evidence.total(own.values())) for battery, own in fits.items()}
    worst = max(excesses.values())
    return [battery for battery, each in excesses.items() if each > max(worst / 2, 0)]


def _no_better_than_nominal(fits: dict[_Battery, _Fits], least_odds: float) -> list[_Battery]:
    """Return the batteries whose orders are no likelier than dependence without any order.

    Some order fits a weak dependence by chance, so batteries that are linked are judged together.
    """
    groups: list[tuple[list[_Battery], _Fits]] = []
    for battery, own in fits.items():
        linked = [group for group in groups if group[1].keys() & own.keys()]
        groups = [group for group in groups if group not in linked]
        members = [battery, *(each for group in linked for each in group[0])]
        groups.append((members, dict(ChainMap(own, *(group[1] for group in linked)))))
    failed = []
    for members, links in groups:
        odds = sum(map(evidence.odds_over_nominal, links.values()))
        odds += _tolerated(evidence.total(links.values()))
        if odds - sum(each.search_price for each in members) < least_odds:
            failed += [each for each in members if not each.is_coded]
    return failed


def _in_order(variable: Variable, battery: _Battery) -> Variable:
    """Return a battery's column as an ordinal variable, or unchanged if numbers speak against that.

    Bare numbers among the levels give the order its direction. They must then be in order, with a
    word at each end. Without them, the end that comes first in the alphabet is put first.
    """
    levels = [battery.levels[place] for place in battery.order if place < len(battery.levels)]
    source = FROM_CODES
    if not battery.is_coded:
        levels = levels if levels[0] < levels[-1] else levels[::-1]
        source = FROM_DATA
    if not battery.is_coded and any(map(is_number, levels)):
        inner = levels[1:-1]
        if is_number(levels[0]) or is_number(levels[-1]) or not all(map(str.isdecimal, inner)):
            return variable
        steps = {int(later) - int(earlier) for earlier, later in pairwise(inner)}
        if steps not in ({1}, {-1}, set()):
            return variable
        levels = levels[::-1] if steps == {-1} else levels
        source = FROM_DATA_AND_NUMBERS if steps else FROM_DATA
    ordinal = variable._replace(
        role="ordinal",
        values=_places(variable, levels),
        levels=levels,
        is_known_scale=True,
        order_from=source,
        battery=battery.members[0].label if source == FROM_DATA else "",
    )
    return ordinal.rows(np.arange(len(ordinal.values)))


def words_among_numbers(cast: Cast) -> Iterator[str]:
    """Warn of a column of ratings that has found no order, because of a few words among them."""
    for column in cast.used:
        words = [level for level in column.levels if not is_number(level)]
        if column.role == "nominal" and 0 < len(words) < len(column.levels) / 2:
            yield (
                f"Column '{column.label}' has '{words[0]}' among numbers, so they are taken as "
                f"categories. If it means no answer, give {as_flag('--missing-values', words)}."
            )
