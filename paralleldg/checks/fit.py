"""The check of fit after a run: does any column explain what the graph leaves of a variable?

A variable's *residual* is what remains of it after a regression on its neighbours and on the
covariates. If the model fits, no other column says more about that. So the rows are grouped by each
column in turn, and an F test asks whether the residual differs between the groups. The column may
be a variable, a covariate, or one that is left out. A measurement is cut into fifths.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri

from paralleldg.arrays import Array, Edges
from paralleldg.checks.rows import as_groups
from paralleldg.errors import some
from paralleldg.estimates.residuals import completed, span, without
from paralleldg.graphs.pairs import neighbourhoods
from paralleldg.models.augmented.margins import Intervals, normal_intervals
from paralleldg.models.row_transform import design_basis
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import MOST_LEVELS
from paralleldg.tables.model_input import Table, model_data
from paralleldg.tables.numbers import are_whole

LEVEL = 0.005  # the chance of any warning for a table that the model fits
_LEAST_SHARE = 0.04  # of a residual's variance: real tables all depart from the model by less
_MOST_CELLS, _FEWEST_ROWS = 200_000, 2_000  # a larger table is judged by a sample of its rows
_MOST_PAIRS = 1_000_000  # beyond these, only some variables group the rows, those with levels first
_MOST_TESTED, _WORTH_TESTING = 300, 0.1  # the pairs that get the full test, and their quick p-value
_SPARE_ROWS = 10


class _Misfit(NamedTuple):
    """A variable whose residual differs between the groups of a column."""

    column: str
    variable: str
    share: float


class FitCheck:
    """The check of one table against one run's graph.

    Args:
        table: A table of rows.
        likely: The edges whose probability is above 0.5.
        possible: The pairs that the run does not call absent, or None for all.
    """

    def __init__(self, table: Table, likely: Edges, possible: Edges | None) -> None:
        order, data = len(table.labels), model_data(table)
        self._rng = np.random.default_rng(0)
        rows = data.drawn_rows(max(_MOST_CELLS // order, _FEWEST_ROWS), self._rng)
        self._table, self._data = table, data.at(rows)
        self._basis = design_basis(self._data.design, len(rows))
        self._freedom = len(rows) - self._basis.shape[1]
        self._neighbours = [each[: self._freedom // 3] for each in neighbourhoods(likely, order)]
        self._possible = None if possible is None else neighbourhoods(possible, order)
        self._places = {label: place for place, label in enumerate(table.labels)}
        self._columns = {label: values[rows] for label, values in table.other_columns.items()}
        for place in np.argsort(~data.is_ordinal, kind="stable")[: _MOST_PAIRS // order]:
            self._columns[table.labels[place]] = self._data.values[:, place] * 1.0
        self._can_test = self._freedom >= 2 * _SPARE_ROWS and all(
            np.nanmin(column, initial=np.inf) < np.nanmax(column, initial=-np.inf)
            for column in self._data.values.T * 1.0
        )

    def warnings(self) -> Iterator[str]:
        """Warn of the column that fits worst, and of others like it.

        One fault can make other columns misfit too, so only one kind is reported at a time.
        """
        if not self._can_test:
            return
        kind = self._table.kind
        misfits = self._misfits(None if kind == "discrete" else self._normals(kind == "copula"))
        left_out = [each for each in self._columns if self._table.roles.get(each) == "left out"]
        if kind != "gaussian" and left_out and not any(m.column in left_out for m in misfits):
            # Drawn cells suit even false edges, and so hide much of a group's effect.
            scores = normal_intervals(self._data.values * 1.0, self._data.is_ordinal, self._basis)
            found = self._misfits(without(self._basis, scores.guess))
            misfits += [each for each in found if each.column in left_out]
        if not misfits:
            return
        if kind == "gaussian" and not self._misfits(self._normals(uses_ranks=True)):
            pairs = some(list(dict.fromkeys(f"{m.variable} on {m.column}" for m in misfits)), 3)
            yield (
                f"The dependence of {pairs} is not linear, which can hide edges or make false "
                "ones. The ranks do fit: give --model copula."
            )
            return
        by_column: dict[str, list[_Misfit]] = {}
        for misfit in sorted(misfits, key=lambda each: -each.share):
            by_column.setdefault(misfit.column, []).append(misfit)
        ranked = sorted(by_column.values(), key=lambda own: -sum(each.share for each in own))
        others = [own[0].column for own in ranked[1:]]
        named = {each.variable for each in ranked[0]}
        yield self._warning(ranked[0], [label for label in others if label not in named])

    def _warning(self, misfits: list[_Misfit], others: list[str]) -> str:
        """Say what one column explains, and how to allow for it."""
        label, variables = misfits[0].column, some([each.variable for each in misfits], 4)
        effect = f"up to {misfits[0].share:.0%} of what the graph leaves unexplained in {variables}"
        role, adjust = self._table.roles.get(label), as_flag("--adjust-for", [label])
        if role == "left out":
            return (
                f"The rows come in groups, by '{label}', which explains {effect}. That can make "
                f"false edges. Keep one row of each group. Or give {as_groups(label)}, which takes "
                "out any variable that is constant within the groups. Each group needs its own id."
            )
        if self._table.kind == "discrete":
            return (
                f"'{label}' explains {effect}, but the discrete model finds no edge there: its "
                "tables have too many cells for the rows. If the levels have an order, give "
                "--model copula. Otherwise join some levels, or give --sampler mpl."
            )
        curve = f"{adjust} --model copula" if role == "continuous" else adjust
        remedy = f"To take it out of the graph and allow for its effect, give {curve}"
        if label not in self._places and self._table.is_copula:  # it is a curved covariate already
            remedy = "Cut it into a few classes, and adjust for those"
        if len(_groupings(self._columns[label])) > 1 or role == "ordinal":
            otherwise = f". If not: {remedy[0].lower()}{remedy[1:]}" if role == "continuous" else ""
            nominal = as_flag("--nominal", [label])
            remedy = f"If its values are codes for categories, give {nominal}{otherwise}"
        how = (
            "by a jump between its two values" if role == "binary" else "by no steady rise or fall"
        )
        also = f" Other columns with such effects: {some(others, 3)}." if others else ""
        return (
            f"'{label}' acts {how}, and so explains {effect}. The model cannot see that, so edges "
            f"may be missing or false. {remedy}.{also}"
        )

    def _normals(self, uses_ranks: bool) -> Array:
        """Return the variables as normal values, with the covariates regressed out.

        Latent cells are drawn given the graph, so that they cannot make a misfit.
        """
        values, basis = self._data.values * 1.0, self._basis
        if uses_ranks:
            cells = normal_intervals(values, self._data.is_ordinal, basis)
        else:
            cells = Intervals.of_gaps(values, basis, standardise=True)
        return without(basis, completed(cells, basis, self._neighbours, self._rng))

    def _residual(self, vertex: int, normals: Array | None) -> Array:
        """Return the normal scores of a variable's residual, which outliers cannot dominate.

        Without `normals`, as for the discrete model, they are its ranks among the rows in which its
        neighbours have the same levels. Ties are broken at random.
        """
        near, rows = self._neighbours[vertex], len(self._basis)
        if normals is not None:
            contexts = np.zeros(rows, int)
            values = without(span(normals[:, near]), normals[:, vertex])
        else:
            values = self._data.values[:, vertex]
            keys = np.nan_to_num(np.c_[self._data.values[:, near], np.isnan(values)], nan=-1)
            contexts = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        ranks = np.empty(rows)
        ranks[np.lexsort((self._rng.random(rows), values, contexts))] = np.arange(rows)
        sizes = np.bincount(contexts)
        ranks -= (np.cumsum(sizes) - sizes)[contexts]
        return np.asarray(ndtri((ranks + self._rng.uniform(0.01, 0.99, rows)) / sizes[contexts]))

    def _misfits(self, normals: Array | None) -> list[_Misfit]:
        """Test every variable's residual against every column, and return the clear misfits.

        A left-out column matters only if it acts on two variables, which it would falsely join.
        """
        labels = self._table.labels
        residuals = np.column_stack([self._residual(k, normals) for k in range(len(labels))])
        residuals = without(self._basis, residuals)
        groupings = [
            (c, each) for c in self._columns for each in _groupings(self._filled(c, normals))
        ]
        chances = np.array([_quick_test(residuals, groups) for _, groups in groupings])
        for row, (label, groups) in zip(chances, groupings, strict=True):
            if normals is not None and (label not in self._places or groups.max() > MOST_LEVELS):
                # Where a group shifts many variables alike, their neighbours absorb most of that.
                np.minimum(row, _quick_test(normals, groups), out=row)
            if (place := self._places.get(label)) is not None:
                row[place] = 1
                if normals is None:  # the discrete model sees any shape, but can miss an edge
                    row[self._possible[place] if self._possible else slice(None)] = 1
        found: dict[tuple[str, str], float] = {}
        for index in np.argsort(chances, axis=None)[:_MOST_TESTED]:
            (label, groups), vertex = groupings[index // len(labels)], index % len(labels)
            if chances.flat[index] > _WORTH_TESTING:
                break
            known, further = (
                self._seen_by_model(vertex, label, normals),
                np.eye(groups.max() + 1)[groups],
            )
            share, chance = _f_test(residuals[:, vertex], self._basis, known, further)
            if share > _LEAST_SHARE and chance * chances.size < LEVEL:
                if (seen := ~np.isnan(self._columns[label])).sum() < len(seen):
                    # Filled gaps fit the model, and so dilute the share that ranks the columns.
                    terms = span(self._basis[seen]), known[seen], further[seen]
                    share = max(share, _f_test(residuals[seen, vertex], *terms)[0])
                found[label, labels[vertex]] = max(share, found.get((label, labels[vertex]), 0))
        columns = [label for label, _ in found]
        return [
            _Misfit(*pair, share)
            for pair, share in found.items()
            if self._table.roles.get(pair[0]) != "left out" or columns.count(pair[0]) > 1
        ]

    def _filled(self, label: str, normals: Array | None) -> Array:
        """Return a column. If it is a variable, each gap gets the value of another row.

        Gaps may depend on other variables. As a group of their own, they would then explain those
        variables although the model fits. The other row has the next higher normal value, or is
        random without `normals`.
        """
        values, place = self._columns[label], self._places.get(label)
        gaps = np.isnan(values)
        if place is None or not gaps.any():
            return values
        drawn = self._rng.random(len(values)) if normals is None else normals[:, place]
        donors = np.flatnonzero(~gaps)[np.argsort(drawn[~gaps])]
        next_above = donors[np.searchsorted(drawn[donors], drawn).clip(max=len(donors) - 1)]
        return np.where(gaps, values[next_above], values)

    def _seen_by_model(self, vertex: int, label: str, normals: Array | None) -> Array:
        """Return the terms that a test allows for: the neighbours, and the column's own trend."""
        if normals is None:
            return self._basis[:, :0]
        place = self._places.get(label)
        own = np.nan_to_num(self._columns[label]) if place is None else normals[:, place]
        return np.column_stack([own, normals[:, self._neighbours[vertex]]])


def _groupings(values: Array) -> list[Array]:
    """Return the ways to group the rows by a column: by its values, by its fifths, or both.

    The groups are numbered from 0. Any gaps are one more.
    """
    known = values[~np.isnan(values)]
    distinct = len(np.unique(known))
    ways = []
    if distinct <= MOST_LEVELS or (are_whole(known) and distinct <= 0.75 * len(values)):
        ways.append(values)
    if distinct > MOST_LEVELS:
        fifths = np.searchsorted(np.quantile(known, [0.2, 0.4, 0.6, 0.8]), values)
        ways.append(np.where(np.isnan(values), np.nan, fifths))
    return [np.unique(way, return_inverse=True)[1] for way in ways]


def _quick_test(residuals: Array, groups: Array) -> Array:
    """Return the p-value of a one-way analysis of variance for each centred column."""
    from scipy.sparse import csr_array

    sizes, rows = np.bincount(groups), len(groups)
    sums = csr_array((np.ones(rows), (groups, np.arange(rows)))) @ residuals
    between = (sums**2 / sizes[:, None]).sum(axis=0)
    within = (np.einsum("ij,ij->j", residuals, residuals) - between).clip(1e-12)
    used, left = max(len(sizes) - 1, 1), max(rows - len(sizes), 1)
    return np.asarray(fdtrc(used, left, between / used / (within / left)))


def _f_test(values: Array, basis: Array, known: Array, further: Array) -> tuple[float, float]:
    """Test whether the `further` columns improve a regression on an orthonormal basis and `known`.

    Return the share of the residual variance that they explain beyond chance, and the p-value.
    """
    values, before = without(basis, values), span(known, basis)
    after = span(np.hstack([known, further]), basis)
    added, left = after.shape[1] - before.shape[1], len(values) - after.shape[1] - basis.shape[1]
    total, rest = (float(np.sum(without(each, values) ** 2)) for each in (before, after))
    if added < 1 or left < _SPARE_ROWS or total <= 0:
        return 0.0, 1.0
    share = max(1 - rest / left / (total / (left + added)), 0.0)
    return share, float(fdtrc(added, left, max(total - rest, 0) / added / max(rest / left, 1e-300)))
