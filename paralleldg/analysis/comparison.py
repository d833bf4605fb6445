"""`paralleldg.compare`: how the networks of two independent groups differ."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paralleldg.analysis import storage
from paralleldg.analysis.checks import require_sense
from paralleldg.analysis.findings import Findings
from paralleldg.analysis.outputs import saved_run
from paralleldg.analysis.result import Posterior, findings_of, load
from paralleldg.analysis.sampling import sample
from paralleldg.analysis.weights import intervals
from paralleldg.arrays import Array, Edges
from paralleldg.errors import ConvergenceWarning, InputError, InputWarning
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of
from paralleldg.io.options import some

_SETTINGS = "model", "prior", "power", "max_clique", "raw", "delta"
_LEAST_DRAWS = 4_000  # of the difference; each group's are paired again to make them up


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
    if isinstance(given, str | os.PathLike) and (os.path.isdir(given) or storage.is_saved(given)):
        given = load(saved_run(Path(given)))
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


def _reordered(first: Findings, second: Findings) -> list[str]:
    """Return the variables whose common levels are in another order."""
    ours, theirs = (
        {column["label"]: column.get("levels", []) for column in group.columns}
        for group in (first, second)
    )
    return [
        label
        for label in first.labels
        if [level for level in ours.get(label, []) if level in theirs.get(label, [])]
        != [level for level in theirs.get(label, []) if level in ours.get(label, [])]
    ]


def _doubts(first: Findings, second: Findings) -> list[str]:
    ours, theirs = _set_up(first), _set_up(second)
    unlike = [key for key in ours if ours[key] != theirs[key]]
    unlike += [f"the order of the levels of {label}" for label in _reordered(first, second)]
    doubts = [
        f"The runs differ in {some(unlike)}, which can itself make differences. Sample both groups "
        "with the same options."
    ] * bool(unlike)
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
    a, a_draws = first.parameters.weights.at(pairs)
    b, b_draws = second.parameters.weights.at(theirs)
    count = _LEAST_DRAWS if order <= 200 else max(a_draws.shape[0], b_draws.shape[0])
    rng = np.random.default_rng(0)
    a_draws, b_draws = (
        each.tocsr()[rng.permutation(count) % each.shape[0]] for each in (a_draws, b_draws)
    )
    draws = (a_draws - b_draws).tocsc()
    lower, upper = intervals(draws, a - b)
    agreeing = np.select([a > b, a < b], [(draws > 0).sum(axis=0), (draws < 0).sum(axis=0)])
    source, target = np.array(labels, object)[ends.T]
    columns: dict[str, Any] = {
        "source": source,
        "target": target,
        "a": a,
        "b": b,
        "difference": a - b,
    }
    columns |= {"lower": lower, "upper": upper, "sign_probability": agreeing / count}
    columns["settled"] = first.is_settled(pairs) & second.is_settled(theirs)
    marks = zip(first.strain.marks(pairs), second.strain.marks(theirs), strict=True)
    columns["decomposability"] = np.array([ours or other for ours, other in marks], object)
    ranked = np.lexsort((-np.abs(a - b), -agreeing))
    return pd.DataFrame({name: column[ranked] for name, column in columns.items()})
