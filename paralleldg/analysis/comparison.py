"""`paralleldg.compare`: how the networks of two independent groups differ."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from paralleldg.analysis import storage
from paralleldg.analysis.associations import local_correlations
from paralleldg.analysis.checks import require_sense
from paralleldg.analysis.findings import Findings
from paralleldg.analysis.outputs import NAMES, SUMMARY, saved_run
from paralleldg.analysis.result import Posterior, findings_of, load
from paralleldg.analysis.sampling import sample
from paralleldg.analysis.weights import TAILS
from paralleldg.arrays import Array, Edges
from paralleldg.errors import ConvergenceWarning, InputError, InputWarning
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.io.options import some

_SETTINGS = "model", "prior", "power", "max_clique", "raw", "delta"
_FEWEST_WITH_EDGE = 100
_DRAWS, _BLOCK = 2_000, 2_000  # of a difference; and the pairs that are drawn at a time


def compare(a: Any, b: Any, *, min_probability: float = 0.0) -> pd.DataFrame:
    """Return each pair's partial correlation in `a` less that in `b`, the clearest first.

    Args:
        a: A posterior, a folder of results, a saved posterior, or a table to sample by default.
        b: Likewise, for other rows of the same variables.
        min_probability: Leave out the pairs that are less likely an edge in both groups.

    Returns:
        `source` and `target`; the partial correlations `a` and `b`; their `difference`, with its
        95% interval from `lower` to `upper`; `sign_probability`, that the difference has that sign
        and is not zero; whether the edge is `settled` in both; and `decomposability`, if
        that forced it in or shut it out in either group, which can make a false difference.
    """
    require_sense(min_probability=min_probability)
    table = _differences(*_comparable(a, b), min_probability)
    if marked := (table["decomposability"].notna() & (table["lower"] * table["upper"] > 0)).sum():
        message = (
            f"{marked} of the clear differences may be due to decomposability alone, and are "
            "marked. Compare runs of --sampler mpl too."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def _comparable(a: Any, b: Any) -> tuple[Findings, Findings]:
    first, second = groups = _group(a), _group(b)
    if first.is_discrete or second.is_discrete:
        raise InputError(
            "compare needs partial correlations, which the discrete model lacks. Sample both "
            "groups with --model copula."
        )
    if odd := sorted(set(first.labels) ^ set(second.labels)):
        raise InputError(
            f"Only one group has {some(odd)}. A partial correlation depends on all the other "
            "variables, so sample both groups with the same --columns."
        )
    for name, group in zip("ab", groups, strict=True):
        if not group.diagnostics.converged:
            message = f"Group {name} fails the checks of convergence. Do not trust this yet."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
    for doubt in _doubts(first, second):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return groups


def _group(given: Any) -> Findings:
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        if path.is_dir() or storage.is_saved(path):
            given = load(saved_run(path))
        elif path.name in NAMES and (path.parent / SUMMARY).exists():
            raise InputError(f"{path} is one of a run's results. Give its folder.")
    if not isinstance(given, Posterior):
        with warnings.catch_warnings():  # `_comparable` gives them, with the group's name
            warnings.simplefilter("ignore", InputWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            given = sample(given)
    return findings_of(given)


def _set_up(group: Findings) -> dict[str, Any]:
    """Return all that would make differences if it were not the same in both groups."""
    settings, labels = group.settings, group.labels
    listed = settings.get("edge_prior", ())
    return {key: settings.get(key) for key in _SETTINGS} | {
        "scale": settings.get("custom_scale"),
        "edge_prior": {(frozenset((labels[a], labels[b])), chance) for a, b, chance in listed},
        "differences": settings.get("reading", {}).get("differences"),
        "adjust_for": {column["label"] for column in group.columns if column.get("adjusted_for")},
    }


def _recoded(first: Findings, second: Findings) -> list[str]:
    """Return the variables whose levels differ, beyond some that one group lacks."""
    ours, theirs = (
        {column["label"]: column.get("levels", []) for column in group.columns}
        for group in (first, second)
    )

    def match(fewer: list[str], more: list[str]) -> bool:
        return [level for level in more if level in fewer] == fewer and bool(fewer) == bool(more)

    return [
        f"{label} ({some(levels[0]) or 'numbers'} against {some(levels[1]) or 'numbers'})"
        for label in first.labels
        if not match(*sorted(levels := (ours.get(label, []), theirs.get(label, [])), key=len))
    ]


def _doubts(first: Findings, second: Findings) -> list[str]:
    ours, theirs = _set_up(first), _set_up(second)
    unlike = [key for key in ours if ours[key] != theirs[key]]
    doubts = [
        f"The runs differ in {some(unlike)}, which can itself make differences. Sample both groups "
        "with the same options."
    ] * bool(unlike)
    if recoded := _recoded(first, second):
        doubts.append(
            f"The groups have other levels, or another order, in {some(recoded)}. That may reverse "
            "signs, and make false differences. Code both groups alike."
        )
    for name, group in zip("ab", (first, second), strict=True):
        doubts += [f"Group {name}: {warning}" for warning in group.warnings]
        doubts += [
            f"A decomposable graph fits group {name} badly, which can make false differences. "
            "Sample both groups with --sampler mpl."
        ] * group.strain.is_common
    return doubts


def _pairs_in(group: Findings, ends: Edges, labels: list[str]) -> Array:
    """`ends` are places among `labels`, which the group may have in another order."""
    places = {label: place for place, label in enumerate(group.labels)}
    return pairs_of(np.sort(np.array([places[label] for label in labels])[ends]), len(labels))


class _Side:
    """One group's partial correlations, for the pairs that are compared."""

    def __init__(self, group: Findings, pairs: Array) -> None:
        self._group, self._pairs = group, pairs
        self.estimates, self._draws = group.parameters.weights.at(pairs)
        self.sizes = np.diff(self._draws.indptr)  # how many draws have each edge
        self.is_likely = self.sizes > self._draws.shape[0] / 2

    def draw(self, chosen: Array, is_needed: Array, rng: Generator) -> Array:
        """Return draws over all graphs, and draws given the edge.

        Where the second are needed and the chains hardly had the edge, Fisher's law stands in.
        """
        draws, sizes, model = (
            self._draws[:, chosen],
            self.sizes[chosen],
            self._group.parameters.gaussian,
        )
        slots = draws.indptr[:-1] + (rng.random((_DRAWS, 1)) * sizes).astype(int)
        if_edge = np.append(draws.data, 0.0)[np.where(sizes > 0, slots, -1)]
        is_rare = is_needed[chosen] & (sizes < _FEWEST_WITH_EDGE)
        ends = edges_at(self._pairs[chosen[is_rare]], model.order)
        centres = np.arctanh(local_correlations(model, ends, self._group.edges_above(0.5)))
        spread = (model.delta + model.observations) ** -0.5
        if_edge[:, is_rare] = np.tanh(rng.normal(centres, spread, (_DRAWS, len(ends))))
        return np.array([draws.toarray()[rng.permutation(_DRAWS) % draws.shape[0]], if_edge])


def _difference(first: _Side, second: _Side) -> tuple[Array, Array, Array]:
    """Return the intervals, and the probabilities of the estimates' signs.

    A group with few rows may miss a weak edge that the other finds. So a difference must also hold
    given that both have the edge.
    """
    rng, estimates = np.random.default_rng(0), first.estimates - second.estimates
    lower, upper, agreeing = np.zeros((3, len(estimates)))
    drawn = np.flatnonzero(first.sizes + second.sizes)
    for pairs in np.split(drawn, range(_BLOCK, len(drawn), _BLOCK)):
        both = first.draw(pairs, second.is_likely, rng) - second.draw(pairs, first.is_likely, rng)
        ends = np.vstack([*np.quantile(both, TAILS, axis=1), estimates[pairs]])
        lower[pairs], upper[pairs] = ends.min(axis=0), ends.max(axis=0)
        agreeing[pairs] = (both * np.sign(estimates[pairs]) > 0).mean(axis=1).min(axis=0)
    return lower, upper, agreeing


def _differences(first: Findings, second: Findings, min_probability: float) -> pd.DataFrame:
    labels, order = first.labels, len(first.labels)
    pairs = np.arange(pair_count(order))
    if min_probability > 0:
        likely = (
            _pairs_in(first, g.edges_above(min_probability), g.labels) for g in (first, second)
        )
        pairs = np.union1d(*likely)
    ends = edges_at(pairs, order)
    theirs = _pairs_in(second, ends, labels)
    sides = _Side(first, pairs), _Side(second, theirs)
    (a, b), (lower, upper, agreeing) = (side.estimates for side in sides), _difference(*sides)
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
    marks = zip(first.strain.marks(pairs), second.strain.marks(theirs), strict=True)
    columns["decomposability"] = np.array([ours or other for ours, other in marks], object)
    ranked = np.lexsort((-np.abs(a - b), -agreeing))
    return pd.DataFrame({name: column[ranked] for name, column in columns.items()})
