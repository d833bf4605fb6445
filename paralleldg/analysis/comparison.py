"""`paralleldg.compare`: how the networks of two independent groups differ.

Groups that cannot be compared are refused. Anything that could make a false difference between them
draws a warning.
"""

import os
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from paralleldg.analysis import storage
from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.output.folder import SUMMARY
from paralleldg.analysis.output.result_files import result_names
from paralleldg.analysis.posterior import Posterior, estimates_of, load
from paralleldg.analysis.sampling import sample
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.analysis.summaries.weights import TAILS, local_correlations
from paralleldg.arrays import Array, Edges
from paralleldg.errors import (
    ConvergenceWarning,
    InputError,
    counted,
    some,
    warn,
    warnings_muted,
)
from paralleldg.files import user_path
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of

_FEWEST_WITH_EDGE = 100  # draws that have an edge, below which Fisher's law stands in
_DRAWS = 2_000  # of each difference
_BLOCK = 2_000  # the pairs that are drawn at a time
_SETTINGS = "model", "prior", "power", "max_clique", "raw", "delta"  # which the groups should share


def compare(a: Any, b: Any, *, min_probability: float = 0.0) -> pd.DataFrame:
    """Compare the partial correlations of two independent groups, pair by pair.

    No allowance is made for the number of pairs. To test whether groups differ, and to control
    the false discoveries, use `compare_groups`.

    Args:
        a: The first group: a `Posterior`, a folder of results, a saved posterior, or a table. A
            table is sampled with the defaults of `sample`.
        b: The second group, in any of those forms. It must have other rows of the same variables.
        min_probability: If this is above 0, only the pairs whose edge probability exceeds it in at
            least one group are listed.

    Returns:
        A data frame with one row for each pair, the clearest difference first, and these columns.

        - `source`, `target`: The labels of the pair.
        - `a`, `b`: Its partial correlation in each group.
        - `difference`: `a` less `b`, with a 95% interval from `lower` to `upper`.
        - `sign_probability`: The probability that the difference has that sign and is not zero.
        - `settled`: Whether the edge's probability is settled in both groups.
        - `decomposability`: "forced" or "shut out", if decomposability decided the edge in either
          group. That can make a false difference.

    Raises:
        InputError: If a group has the discrete model, or the groups have different variables.

    Warns:
        InputWarning: If something could make false differences, such as unlike settings.
        ConvergenceWarning: If a group's chains fail a check.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> patients, controls = np.random.default_rng(0).normal(size=(2, 200, 4))
        >>> patients[:, 1] += 2 * patients[:, 0]  # X1 depends on X0 in this group only
        >>> a = paralleldg.sample(patients, steps=20_000, seed=1)
        >>> b = paralleldg.sample(controls, steps=20_000, seed=2)
        >>> clearest = paralleldg.compare(a, b).iloc[0]
        >>> clearest["source"], clearest["target"]
        ('X0', 'X1')
        >>> bool(clearest["lower"] > 0)
        True
    """
    return compare_with_labels(a, b, min_probability)[0]


def compare_with_labels(a: Any, b: Any, min_probability: float) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of `compare`, and all the labels in the order of the first group."""
    require_sense(min_probability=min_probability)
    first, second = _comparable(a, b)
    table = _differences(first, second, min_probability)
    if marked := (table["decomposability"].notna() & (table["lower"] * table["upper"] > 0)).sum():
        message = (
            f"{marked} of the clear differences may be due to decomposability alone, and are "
            "marked. Run `learn` on each table with --sampler spike-slab, and compare those too."
        )
        warn(message)
    return table, first.labels


def headline(table: pd.DataFrame, order: int) -> list[str]:
    """Say whether two runs on so many variables differ, allowing for the number of pairs.

    Each interval is read as a normal one, with Bonferroni's correction for all pairs.
    """
    from scipy.special import ndtri

    reach = np.where(table["difference"] > 0, table["lower"], table["upper"]) - table["difference"]
    factor = ndtri(TAILS[0] / pair_count(order)) / ndtri(TAILS[0])
    is_apart = table["lower"] * table["upper"] > 0
    apart, clear = (
        is_apart.sum(),
        (is_apart & (table["difference"].abs() > factor * reach.abs())).sum(),
    )
    verdict = "The groups do not clearly differ."
    if clear:
        verdict = f"The groups differ, clearly so in {counted(clear, 'pair')}."
    return [
        f"{verdict} The 95% interval excludes zero for {apart:,} of {counted(len(table), 'pair')}, "
        "and chance alone can do that for one pair in twenty.",
        "For a sharper test, put both groups in one table, and give --by.",
    ]


def _pairs_in(group: Estimates, ends: Edges, labels: list[str]) -> Array:
    """Return the indices that some pairs have in a group's own numbering.

    `ends` are positions among `labels`, which the group may have in another order.
    """
    places = {label: place for place, label in enumerate(group.labels)}
    return pairs_of(np.sort(np.array([places[label] for label in labels])[ends]), len(labels))


class _Side:
    """One group's partial correlations, for the pairs that are compared."""

    def __init__(self, group: Estimates, pairs: Array, signs: Array) -> None:
        """`signs` is -1 for each pair whose sign must turn, to follow the first group's levels."""
        self._group = group
        self._pairs = pairs
        self._signs = signs
        estimates, self._draws = group.parameters.weights.at(pairs)
        self.estimates = estimates * signs + 0.0
        self.sizes = np.diff(self._draws.indptr)  # how many draws have each edge
        self.is_likely = self.sizes > self._draws.shape[0] / 2

    def draw(self, chosen: Array, is_needed: Array, rng: Generator) -> Array:
        """Draw the partial correlations of some pairs, both over all graphs and given the edge.

        The chains may hardly have had an edge whose draws are needed. Fisher's normal law for the
        arctanh of a partial correlation then stands in for the draws given the edge.

        Args:
            chosen: Positions among the compared pairs.
            is_needed: For every compared pair, whether the draws given the edge are needed.
            rng: The source of randomness.

        Returns:
            An array of shape (2, draws, chosen pairs), with the draws over all graphs first.
        """
        draws = self._draws[:, chosen]
        sizes = self.sizes[chosen]
        model = self._group.parameters.gaussian
        slots = draws.indptr[:-1] + (rng.random((_DRAWS, 1)) * sizes).astype(int)
        if_edge = np.append(draws.data, 0.0)[np.where(sizes > 0, slots, -1)]
        is_rare = is_needed[chosen] & (sizes < _FEWEST_WITH_EDGE)
        ends = edges_at(self._pairs[chosen[is_rare]], model.order)
        centres = np.arctanh(local_correlations(model, ends, self._group.edges_above(0.5)))
        spread = (model.delta + model.observations) ** -0.5
        if_edge[:, is_rare] = np.tanh(rng.normal(centres, spread, (_DRAWS, len(ends))))
        overall = draws.toarray()[rng.permutation(_DRAWS) % draws.shape[0]]
        return np.asarray(np.array([overall, if_edge]) * self._signs[chosen])


def _difference(first: _Side, second: _Side) -> tuple[Array, Array, Array]:
    """Return the ends of each difference's 95% interval, and the probability of its estimated sign.

    A group with few rows may miss a weak edge that the other finds. So a difference must also hold
    given that both groups have the edge. The interval covers both cases, and the probability is the
    smaller of the two.
    """
    rng = np.random.default_rng(0)
    estimates = first.estimates - second.estimates
    lower, upper, agreeing = np.zeros((3, len(estimates)))
    drawn = np.flatnonzero(first.sizes + second.sizes)
    for pairs in np.split(drawn, range(_BLOCK, len(drawn), _BLOCK)):
        both = first.draw(pairs, second.is_likely, rng) - second.draw(pairs, first.is_likely, rng)
        ends = np.vstack([*np.quantile(both, TAILS, axis=1), estimates[pairs]])
        lower[pairs], upper[pairs] = ends.min(axis=0), ends.max(axis=0)
        agreeing[pairs] = (both * np.sign(estimates[pairs]) > 0).mean(axis=1).min(axis=0)
    return lower, upper, agreeing


def _differences(first: Estimates, second: Estimates, min_probability: float) -> pd.DataFrame:
    """Build the table that `compare` returns, from two groups that have passed the checks."""
    labels = first.labels
    order = len(first.labels)
    pairs = np.arange(pair_count(order))
    if min_probability > 0:
        likely = (
            _pairs_in(first, g.edges_above(min_probability), g.labels) for g in (first, second)
        )
        pairs = np.union1d(*likely)
    ends = edges_at(pairs, order)
    theirs = _pairs_in(second, ends, labels)
    signs = _directions(first, second)[ends].prod(axis=1)
    sides = (
        _Side(first, pairs, np.ones(len(pairs))),
        _Side(second, theirs, np.where(signs, signs, 1)),
    )
    a, b = (side.estimates for side in sides)
    lower, upper, agreeing = _difference(*sides)
    source, target = np.array(labels, object)[ends.T]
    columns: dict[str, Any] = {
        "source": source,
        "target": target,
        "a": a,
        "b": b,
        "difference": a - b,
    }
    columns |= {"lower": lower, "upper": upper, "sign_probability": agreeing}
    columns["settled"] = first.is_settled(pairs) & second.is_settled(theirs)
    marks = zip(
        first.decomposability.marks(pairs), second.decomposability.marks(theirs), strict=True
    )
    columns["decomposability"] = np.array([ours or other for ours, other in marks], object)
    ranked = np.lexsort((-np.abs(a - b), -agreeing))
    return pd.DataFrame({name: column[ranked] for name, column in columns.items()})


def _comparable(a: Any, b: Any) -> tuple[Estimates, Estimates]:
    """Return the estimates of two groups, after checking that they can be compared.

    `a` and `b` are as `compare` takes them. A model without a precision, or unlike sets of
    variables, raise `InputError`. Failed checks of convergence and other doubts draw warnings.
    """
    first, second = groups = _group(a), _group(b)
    for group in groups:
        if not group.has_precision:
            raise InputError(
                f"compare needs partial correlations, which the {group.settings['model']} model "
                "lacks. Sample both groups with --model copula."
            )
    if odd := sorted(set(first.labels) ^ set(second.labels)):
        raise InputError(
            f"Only one group has {some(odd)}. A partial correlation depends on all the other "
            "variables, so sample both groups with the same --columns."
        )
    for name, group in zip("ab", groups, strict=True):
        if not group.diagnostics.converged:
            message = f"Group {name} fails the checks of convergence. Do not trust this yet."
            warn(message, ConvergenceWarning)
    for doubt in _doubts(first, second):
        warn(doubt)
    return groups


def _group(given: Any) -> Estimates:
    """Return one group's estimates: from a posterior, from a saved run, or by sampling a table."""
    if isinstance(given, str | os.PathLike):
        path = user_path(given)
        if path.is_dir() or storage.is_saved(path):
            given = load(path)
        elif path.name in result_names() and (path.parent / SUMMARY).exists():
            raise InputError(f"{path} is one of a run's results. Give its folder.")
    if not isinstance(given, Posterior):
        with warnings_muted():  # `_comparable` gives them, with the group's name
            given = sample(given)
    return estimates_of(given)


def _set_up(group: Estimates) -> dict[str, Any]:
    """Return the settings of a run that would make differences unless both groups shared them.

    Variables are named by label, since the groups may have them in different orders.
    """
    settings, labels = group.settings, group.labels
    listed = settings.get("edge_prior", ())
    scale: Any = settings.get("custom_scale")  # a whole matrix is not among the settings
    if scale and "scale" in settings:
        scale = dict(zip(labels, settings["scale"], strict=True))
    return {key: settings.get(key) for key in _SETTINGS} | {
        "scale": scale,
        "slab": None if settings.get("learned_slab") else settings.get("slab"),
        "kind of graph": group.target.is_decomposable,
        "edge_prior": {(frozenset((labels[a], labels[b])), chance) for a, b, chance in listed},
        "differences": settings.get("reading", {}).get("differences"),
        "log_ratio": {(c["label"], c.get("whole")) for c in group.columns if c.get("log_ratio")},
        "adjust_for": {column["label"] for column in group.columns if column.get("adjusted_for")},
    }


def _levels(group: Estimates, labels: list[str]) -> list[list[str]]:
    """Return the levels of each of these variables, of which a column of numbers has none."""
    levels = {column["label"]: column.get("levels", []) for column in group.columns}
    return [levels.get(label, []) for label in labels]


def _directions(first: Estimates, second: Estimates) -> Array:
    """Say how each variable's levels run in the second group: 1 as in the first, or -1 reversed.

    One group may lack some of the other's levels. Levels that differ in any other way give 0.
    """

    def direction(*both: list[str]) -> int:
        fewer, more = sorted(both, key=len)
        shared = [level for level in more if level in fewer]
        return 0 if more and not fewer else 1 if shared == fewer else -(shared == fewer[::-1])

    return np.array(list(map(direction, *(_levels(g, first.labels) for g in (first, second)))))


def _recoded(first: Estimates, second: Estimates) -> list[str]:
    """Describe the variables whose levels cannot be matched between the groups."""
    ours, theirs = (_levels(group, first.labels) for group in (first, second))
    return [
        f"{first.labels[k]} ({some(ours[k]) or 'numbers'} against {some(theirs[k]) or 'numbers'})"
        for k in np.flatnonzero(_directions(first, second) == 0)
    ]


def _doubts(first: Estimates, second: Estimates) -> list[str]:
    """Return a warning for each thing that could make false differences between the groups."""
    ours, theirs = _set_up(first), _set_up(second)
    unlike = [key for key in ours if ours[key] != theirs[key]]
    doubts = []
    if unlike:
        sampler = " `learn` chooses for each table, unless you give --sampler spike-slab."
        doubts.append(
            f"The runs differ in {some(unlike)}, which can itself make differences. Sample both "
            "groups with the same options." + (sampler if "kind of graph" in unlike else "")
        )
    if recoded := _recoded(first, second):
        doubts.append(
            f"The groups have other levels, or another order, in {some(recoded)}. That may reverse "
            "signs, and make false differences. Code both groups alike."
        )
    for name, group in zip("ab", (first, second), strict=True):
        doubts += [f"Group {name}: {warning}" for warning in group.warnings]
        if group.decomposability.is_common:
            doubts.append(
                f"A decomposable graph fits group {name} badly, which can make false differences. "
                "Run `learn` on each table with --sampler spike-slab, and compare those results."
            )
    return doubts
