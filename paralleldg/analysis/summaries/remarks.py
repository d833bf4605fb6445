"""Remarks on decisions that the reader of a table made, which change what the graph means.

They stand beside the verdict. Unlike warnings, they give no reason to doubt the answer.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from paralleldg.analysis.summaries.covariate_links import Link
from paralleldg.errors import some
from paralleldg.spelling import as_flag, spelt

Column = Mapping[str, Any]  # as in `Table.columns`
_MOST_ORDERS = 3  # that are written out
_MOST_LEVELS = 12  # of an order that is written out
_AS_ASKED = "excluded", "not chosen", "row names", "a share of the counts"


def remarks(columns: Sequence[Column], links: Sequence[Link]) -> list[str]:
    """Return the remarks on a table's columns: those that left the graph, and guessed orders."""
    said = *_covariates(columns), *_linked(links), *_left_out(columns), *_guessed(columns)
    return list(map(spelt, said))


def _labels(columns: Sequence[Column]) -> list[str]:
    return [column["label"] for column in columns]


def _covariates(columns: Sequence[Column]) -> Iterator[str]:
    """Name the nominal columns that became covariates, and the options that bring them back."""
    moved = [column for column in columns if column.get("became_covariate")]
    if not moved:
        return
    listed = (column["levels"] for column in moved if len(column["levels"]) <= _MOST_LEVELS)
    orders = list(dict.fromkeys(map(",".join, listed)))[:_MOST_ORDERS]
    example = f": rearrange {as_flag('--level-order', orders)}" if orders else ""
    are_categories = all(column["role"] != "continuous" for column in columns)
    is_asked = any(c.get("adjusted_for") and not c.get("became_covariate") for c in columns)
    discrete = " Or give --model discrete." if are_categories and not is_asked else ""
    yield (
        f"Not in the graph, but adjusted for: {some(_labels(moved), 12)}. This model takes only "
        "levels that have an order. If a column's levels have one, bring it back by listing them "
        f"from low to high{example or ' in --level-order'}.{discrete}"
    )


def _linked(links: Sequence[Link]) -> Iterator[str]:
    """Name the variables that each covariate is linked to, the strongest first."""
    linked: dict[str, list[str]] = {link.covariate: [] for link in links}
    for link in sorted(links, key=lambda each: -each.share):
        linked[link.covariate] += [link.variable] * link.linked
    if linked:
        untested = {link.covariate for link in links if math.isnan(link.p_value)}
        none = dict.fromkeys(linked, "none found") | dict.fromkeys(
            untested, "cannot be told from the other covariates"
        )
        parts = [f"{label} ({some(own, 4) or none[label]})" for label, own in linked.items()]
        yield f"The variables that each covariate is linked to: {some(parts, 4)}."


def _left_out(columns: Sequence[Column]) -> Iterator[str]:
    """Name the columns that were left out, unless the user asked for that."""
    unasked = [c for c in columns if c.get("reason") and c["reason"] not in _AS_ASKED]
    if unasked:
        guessed = any(c["reason"] in ("an id", "dates or times", "free text") for c in unasked)
        named = some([f"{column['label']} ({column['reason']})" for column in unasked])
        remedy = (
            " An id, a date or text is kept if --columns spells out its label." if guessed else ""
        )
        yield f"Left out: {named}.{remedy}"


def _guessed(columns: Sequence[Column]) -> Iterator[str]:
    """Say which orders came from the data, whose direction is unknown."""
    batteries: dict[str, list[Column]] = {}
    for column in columns:
        if column.get("battery"):
            batteries.setdefault(column["battery"], []).append(column)
    if not batteries:
        return
    orders = [
        f"{some(_labels(members), 3)} ({' < '.join(max((c['levels'] for c in members), key=len))})"
        for members in batteries.values()
    ]
    yield (
        f"The order of levels was taken from the data for {some(orders, _MOST_ORDERS)}. It may run "
        "the other way, so an edge has a sign only between columns that share the order. Confirm "
        "or correct it with --level-order. If the levels have no order, give --adjust-for."
    )
