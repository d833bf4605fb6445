"""`paralleldg.compare_groups`, and the `GroupComparison` that it returns."""

from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.arguments.problem import ModelOptions, allowed_models
from paralleldg.analysis.groups.findings import Findings
from paralleldg.analysis.groups.output import write_comparison
from paralleldg.analysis.groups.splitting import split_table
from paralleldg.analysis.posterior import Posterior, estimates_of
from paralleldg.analysis.sampling import needs_complete_data, sample
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.errors import ConvergenceWarning, InputError, warn, warnings_muted
from paralleldg.estimates.differences import differences
from paralleldg.files import PathLike
from paralleldg.models.registry import MODELS
from paralleldg.samplers.registry import AUTO
from paralleldg.tables.model_input import Table
from paralleldg.tables.options import Reading

DEFAULT_RATE = 0.05
_ALIKE = 0.95  # the likeness from which a group's warning only repeats one about the whole table


class GroupComparison:
    """How the networks of some groups differ. `compare_groups` makes one.

    Its three tables share these columns. `first` and `second` name the two groups that differ most
    clearly in a quantity, and `in_first` and `in_second` are its estimates there. `difference` is
    the first less the second, with a 95% interval from `lower` to `upper`. That interval and
    `p_value` make no allowance for the table's other rows, but `differs` does.

    Args:
        findings: The results, as `compare_groups` supplies them.
        posteriors: Each group's posterior.

    Attributes:
        differs: Whether the networks differ at all, at the level 0.05. If not, no row differs.
        p_value: The p-value of that test.
        pairs: A data frame with a row for each pair's partial correlation, the clearest difference
            first. `source` and `target` name the pair.
        strengths: A data frame with a row for the strength of each `variable`.
        overall: A series for the overall strength, which is the sum of the sizes of all edges.
        posteriors: Each group's own `Posterior`, by the group's name.
        warnings: The reasons to doubt the answer.
    """

    def __init__(self, findings: Findings, posteriors: dict[str, Posterior]) -> None:
        self._findings = findings
        self.differs = findings.differs
        self.p_value = findings.tests.p_value
        self.pairs = findings.pairs()
        self.strengths = findings.strengths()
        self.overall = findings.overall().iloc[0].rename("overall strength")
        self.posteriors = posteriors
        self.warnings = findings.warnings

    def write(self, folder: PathLike) -> None:
        """Write the tables and `report.html` into a folder, as `paralleldg compare --by` does.

        Args:
            folder: The folder, which is created if need be. An earlier comparison is replaced.
        """
        write_comparison(self._findings, folder)

    def __repr__(self) -> str:
        return self._findings.describe()


def findings_of(comparison: GroupComparison) -> Findings:
    """Return the `Findings` behind a comparison, for other modules of the package."""
    return comparison._findings


def compare_groups(
    data: Any, by: Any, *, rate: float = DEFAULT_RATE, **options: Any
) -> GroupComparison:
    """Test whether the groups of a table have different networks, and find where they differ.

    The columns are read once, and all groups get the same model and the same kind of graph.
    Ratings and yes-or-no answers get the copula. The groups may differ in their means, spreads and
    answers without differing in their networks. They must be independent of each other.

    Args:
        data: A path, a data frame or an array, with one row per observation.
        by: The label of the column that names each row's group. Rows without one are dropped.
        rate: The false discovery rate: the expected share of false ones among the differences.
        **options: Any argument of `learn`.

    Returns:
        The `GroupComparison`, which prints as its findings.

    Raises:
        InputError: If the data or a setting cannot be used.

    Warns:
        InputWarning: If the data give reason to doubt the answer, such as ids in several groups.
        ConvergenceWarning: If a group's chains fail a check.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> import paralleldg
        >>> table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 4)), columns=[*"wxyz"])
        >>> table["arm"] = ["treated", "control"] * 200
        >>> table["x"] += table["w"] * (table["arm"] == "treated")
        >>> found = paralleldg.compare_groups(table, by="arm", sampler="spike-slab")
        >>> found.differs
        True
        >>> found.pairs.loc[0, ["source", "target", "differs"]].tolist()
        ['w', 'x', np.True_]
    """
    require_sense(rate=rate)
    names = {each.name for each in fields(Reading)}
    reading = Reading.among(options)
    options = {"sampler": AUTO} | {k: value for k, value in options.items() if k not in names}
    given = ModelOptions(**{name: options.get(name) for name in ModelOptions._fields})  # type: ignore[arg-type]
    given = given._replace(model=given.model or "auto")
    allowed = allowed_models(given, needs_complete_data(options["sampler"]))
    if not (allowed := [name for name in allowed if MODELS[name].complete.has_precision]):
        raise InputError(
            "Groups are compared by their partial correlations, which the discrete model lacks. "
            "Without --model, yes-or-no answers and ordered levels get the copula. Categories "
            "without an order cannot be compared, unless you recode them as yes or no."
        )
    split = split_table(data, by, allowed, reading)
    whole = estimates_of(_run(split.whole, options))
    options["sampler"] = whole.settings["sampler"]
    posteriors = {name: _run(table, options) for name, table in split.groups.items()}
    groups = {name: estimates_of(each) for name, each in posteriors.items()}
    doubts = list(whole.warnings)
    for name, group in groups.items():
        own = (
            each
            for each in group.warnings
            if not get_close_matches(each, whole.warnings, 1, _ALIKE)
        )
        doubts += [f"Where {split.by} is {name}: {each}" for each in own]
    for doubt in doubts:
        warn(doubt)
    for name, group in groups.items():
        if not group.diagnostics.converged:
            doubts.append(
                f"Where {split.by} is {name}, the chains fail a check, so that group's own edge "
                "probabilities are rough. The tests do not use them."
            )
            warn(doubts[-1], ConvergenceWarning)
    rows = split.data()
    likely, seed = whole.edges_above(0.5), whole.settings["seed"]
    tests = differences(rows, split.whole.is_copula, likely, rate, seed)
    sizes = {name: len(each.values) for name, each in zip(groups, rows, strict=True)}
    return GroupComparison(
        Findings(split.by, whole, groups, sizes, tests, rate, doubts), posteriors
    )


def _run(table: Table, options: dict[str, Any]) -> Posterior:
    """Sample one table, and keep its warnings back. A signal ends the whole comparison."""
    with warnings_muted():
        posterior = sample(table, **options)
    raise_if_signalled(estimates_of(posterior).status)
    return posterior
