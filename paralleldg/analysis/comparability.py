"""Checks on the two groups that `compare` is given.

Groups that cannot be compared are refused. Anything that could make a false difference between them
draws a warning.
"""

import os
import warnings
from typing import Any

from paralleldg.analysis.output.folder import NAMES, SUMMARY
from paralleldg.analysis.posterior import Posterior, estimates_of, load
from paralleldg.analysis.sampling import sample
from paralleldg.analysis.stored import storage
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import ConvergenceWarning, InputError, InputWarning, some, warn
from paralleldg.files import user_path

_SETTINGS = "model", "prior", "power", "max_clique", "raw", "delta"


def comparable(a: Any, b: Any) -> tuple[Estimates, Estimates]:
    """Return the estimates of two groups, after checking that they can be compared.

    `a` and `b` are as `compare` takes them. A discrete model, or unlike sets of variables, raise
    `InputError`. Failed checks of convergence and other doubts draw warnings.
    """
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
        elif path.name in NAMES and (path.parent / SUMMARY).exists():
            raise InputError(f"{path} is one of a run's results. Give its folder.")
    if not isinstance(given, Posterior):
        with warnings.catch_warnings():  # `comparable` gives them, with the group's name
            warnings.simplefilter("ignore", InputWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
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
        "log_ratio": {column["label"] for column in group.columns if column.get("log_ratio")},
        "adjust_for": {column["label"] for column in group.columns if column.get("adjusted_for")},
    }


def _recoded(first: Estimates, second: Estimates) -> list[str]:
    """Describe the variables whose levels differ between the groups, in name or in order.

    A variable is not counted if one group merely lacks some of the other's levels.
    """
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
