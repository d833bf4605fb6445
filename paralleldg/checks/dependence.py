"""Checks for columns that other columns determine: copies, totals and parts of a whole.

Parts of a whole, such as the counts or shares of species, depend on each other through the row's
total, even if the amounts behind them are independent.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from paralleldg.arrays import Array
from paralleldg.checks.values import standardised
from paralleldg.errors import some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import Cast, Variable
from paralleldg.tables.model_input import Table
from paralleldg.tables.numbers import are_whole
from paralleldg.tables.roles.rows import FEWEST_PARTS, are_equal, as_compositions

# An eigenvalue of the correlation matrix counts as zero below _EXACT, and never above _SUSPECT.
_SUSPECT, _EXACT = 1e-3, 1e-11
_SPARE_ROWS, _MOST_ROWS, _MOST_COLUMNS = 10, 5_000, 2_000
_FEWEST_COUNTS = 5  # columns, below which a shared total cannot be told from true edges
_MOST_TOTALS, _MOST_COUNTS = 2000, 300  # rows and columns examined for a shared total
# Counts share a total if the logarithms of the totals have this standard deviation, and if they are
# labelled as taxa or most pairs have this correlation, of which little is left beyond the total.
_TOTALS_SPREAD, _COMMON_CORRELATION, _LEFT_OVER = 0.3, 0.25, 0.04
_TAXON = re.compile(r"(?i)^(z?otu|asv|taxon|taxa)|[kpcofgs]__")


def duplicates(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of variables that are copies of another, or under the copula have the same ranks."""
    twins = _twins(cast.variables, table.is_copula)
    if twins:
        twin, original = next(iter(twins.items()))
        more = f", as are {len(twins) - 1} more" if len(twins) > 1 else ""
        ranks = ", at least in their ranks" if table.is_copula else ""
        yield (
            f"Columns '{original}' and '{twin}' are duplicates{ranks}{more}: they will share "
            f"their edges. Give {as_flag('--exclude', list(twins))}."
        )


def _twins(variables: Sequence[Variable], uses_ranks: bool) -> dict[str, str]:
    """Map the label of each copied column to the label of its original.

    Columns of categories are compared only if there are 30 rows or more, because few rows of few
    values can be the same by chance.
    """

    def seen(variable: Variable, rows: int | None = None) -> Array:
        values = variable.values[:rows]
        is_ranked = uses_ranks and variable.role == "continuous" and len(values) >= 30
        return np.unique(values, return_inverse=True)[1] if is_ranked else values

    alike: dict[bytes, list[Variable]] = {}
    for variable in variables:
        if variable.role == "continuous" or len(variable.values) >= 30:
            key = hashlib.sha1(seen(variable, _MOST_ROWS).tobytes()).digest()
            alike.setdefault(key, []).append(variable)
    return {
        other.label: first.label
        for first, *others in alike.values()
        for other in others
        if np.array_equal(seen(first), seen(other), equal_nan=True)
    }


def dependent_columns(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of linear relations that hold exactly, or as nearly as the cells' rounding allows.

    The remedy names one column to leave out for each relation, unless they are shares of a whole.
    Exact copies are left to `duplicates`. Log-ratios always sum to zero, and the model allows for
    that.
    """
    rows = len(table.values)
    variables = cast.variables
    numeric = [variable for variable in variables if not variable.levels]
    if len(wholes := [name for name, each in _by_stem(numeric).items() if _are_shares(each)]) > 1:
        yield (
            f"Each of the sets of columns {some(wholes)} has the same total in every row, as the "
            f"shares of a whole do. That makes false edges. Give {as_compositions(wholes)}."
        )
        return
    if _are_shares(numeric):
        yield _shares_warning(cast, [variable.label for variable in numeric])
        return
    skipped = {*_twins(variables, table.is_copula), *(whole[0] for whole in cast.wholes)}
    chosen = [v for v in variables if v.role != "nominal" and v.label not in skipped]
    if not 1 < len(chosen) <= min(_MOST_COLUMNS, rows - _SPARE_ROWS):
        return
    sample = np.column_stack([v.values[:: -(-rows // _MOST_ROWS)] for v in chosen])
    sample = sample[~np.isnan(sample).any(axis=1)]
    are_categories = all(v.role != "continuous" for v in chosen)
    if len(sample) < max(len(chosen) + _SPARE_ROWS, 30 * are_categories):
        return
    varies = np.ptp(sample, axis=0) > 0
    if varies.sum() < 2:
        return
    chosen, sample = list(compress(chosen, varies)), sample[:, varies]
    directions, is_null = _directions(sample)
    null = directions[:, is_null]
    left_out = list[int]()
    involved = np.flatnonzero(np.abs(null).max(axis=1, initial=0) > 0.02)
    parts = [chosen[k] for k in _summed(sample, directions[:, 0])]
    if _are_shares(parts):
        yield _shares_warning(cast, [part.label for part in parts])
        return
    for _ in range(null.shape[1]):
        lengths = np.linalg.norm(null, axis=1)
        left_out.append(int(np.flatnonzero(lengths > 0.5 * lengths.max())[-1]))
        direction = null[left_out[-1]] / lengths[left_out[-1]]
        null = null - np.outer(null @ direction, direction)
    if left_out:
        yield (
            f"The columns {some([chosen[k].label for k in involved], 12)} are exactly dependent, "
            "as a total is on its parts, which joins them all by edges. Give "
            f"{as_flag('--exclude', [chosen[k].label for k in sorted(left_out)])}."
        )


def _by_stem(variables: Sequence[Variable]) -> dict[str, list[Variable]]:
    """Group the variables by the letters that begin their labels, under a pattern such as bac*."""
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(re.split(r"[\W\d_]", variable.label)[0], []).append(variable)
    is_apart = all(sum(other.startswith(stem) for other in groups) == 1 for stem in groups)
    return {f"{stem}*": members for stem, members in groups.items()} if is_apart else {}


def _summed(sample: Array, direction: Array) -> list[int]:
    """Return the columns that have about equal weights, in their own units, in this direction."""
    spread = np.abs(sample).max(axis=0)
    weights = direction / (sample / spread).std(axis=0) / spread
    return np.flatnonzero(np.abs(weights / weights[np.abs(direction).argmax()] - 1) < 0.5).tolist()


def _directions(sample: Array) -> tuple[Array, Array]:
    """Return the eigenvectors of the correlation matrix, from that of least variance upwards.

    Also flag those in which the sample hardly varies: their eigenvalues are tiny, and small enough
    for the cells' rounding to explain.
    """
    steps = np.array(list(map(_rounding_step, sample[:200].T)))
    sample = sample - sample[0]
    spread = np.abs(sample).max(axis=0)
    sample /= spread
    deviations = sample.std(axis=0)
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(sample, rowvar=False)))
    by_rounding = (steps / spread / deviations) ** 2 / 12 @ directions**2
    sizes *= len(sample) / (len(sample) - len(sizes))
    return directions, sizes < np.minimum(_SUSPECT, _EXACT + 3 * by_rounding)


def _rounding_step(values: Array) -> float:
    """Return the step to which the values were rounded, such as 0.01, or zero if none is found.

    Whole numbers are taken as exact, so their step is zero.
    """
    for digits in range(9):
        if (np.abs(values.round(digits) - values) <= 1e-14 * np.abs(values)).all():
            return 10.0**-digits * (digits > 0)
    return 0.0


def _are_shares(variables: Sequence[Variable]) -> bool:
    """Tell whether these variables are amounts that have the same total in every row."""
    if len(variables) < FEWEST_PARTS or any(variable.levels for variable in variables):
        return False
    if all(variable.role == "binary" for variable in variables):
        return False  # indicators of one category
    values = _complete_rows(variables)
    if len(values) < 5 or values.min() < 0:
        return False
    totals = values.sum(axis=1)
    return are_equal(totals) and totals.var() < 0.03 * values.var(axis=0).sum()


def _shares_warning(cast: Cast, labels: Sequence[str]) -> str:
    """Return the warning for columns that have the same total in every row."""
    return (
        f"The columns {some(labels)} have the same total in every row, as shares of a whole do. "
        f"That makes false edges, even if one is left out. Give {_remedy(cast, labels)}."
    )


def shared_totals(table: Table, cast: Cast) -> Iterator[str]:
    """Warn of counts that all rise and fall with the row's total, as with a sample's depth."""
    counts = [
        variable
        for variable in cast.variables
        if not variable.levels and variable.observed.min() >= 0 and are_whole(variable.observed)
    ]
    wholes = {name: _sharing_a_total(each) for name, each in _by_stem(counts).items()}
    patterns = [name for name, labels in wholes.items() if labels]
    if len(patterns) > 1:
        yield (
            f"The counts in each of {some(patterns)} rise and fall with their total. If that only "
            "reflects effort, such as the depth of sequencing, it makes false edges. If the sets "
            f"were counted apart, give {as_compositions(patterns)}."
        )
    elif labels := _sharing_a_total(counts):
        yield (
            f"The counts in {some(labels)} rise and fall with the row's total. If that total "
            "only reflects effort, such as the depth of sequencing, it makes false edges: give "
            f"{_remedy(cast, labels)}."
        )


def _sharing_a_total(counts: Sequence[Variable]) -> list[str]:
    """Return the labels of those counts that rise and fall with their total, if it varies much."""
    taxa = [variable for variable in counts if _TAXON.search(variable.label)]
    are_taxa = len(taxa) >= _FEWEST_COUNTS
    varied = [v for v in (taxa if are_taxa else counts) if v.role == "continuous"][:_MOST_COUNTS]
    if len(varied) < _FEWEST_COUNTS or len(values := _complete_rows(varied)) < 10:
        return []
    logs = np.log(values + 0.5)
    follows = np.ones(len(varied), bool) if are_taxa else _follow_the_rest(logs)
    if follows.sum() < _FEWEST_COUNTS or not (are_taxa or _have_one_factor(logs[:, follows])):
        return []
    if np.log(values[:, follows].sum(axis=1) + 0.5).std() <= _TOTALS_SPREAD:
        return []
    apart = {variable.label for variable, flag in zip(varied, follows, strict=True) if not flag}
    parts = taxa if are_taxa else [v for v in counts if v.role == "continuous"]
    return [part.label for part in parts if part.label not in apart]


def _follow_the_rest(logs: Array) -> Array:
    """Flag the columns that are clearly correlated with several others."""
    scaled = np.array([standardised(column) for column in logs.T])
    correlations = np.sort(scaled @ scaled.T / len(logs))
    least = max(_COMMON_CORRELATION, 3 / np.sqrt(len(logs)))
    return np.asarray(correlations[:, 1 - _FEWEST_COUNTS] > least)


def _have_one_factor(logs: Array) -> bool:
    """Tell whether one common factor explains the correlations of most pairs of columns.

    Strong edges along a chain also correlate most pairs, but neighbours far more than others.
    """
    correlations = np.corrcoef(logs, rowvar=False)
    pairs = np.triu_indices(len(correlations), 1)
    if np.median(correlations[pairs]) < _COMMON_CORRELATION:
        return False
    for _ in range(10):  # the centroid method of factor analysis
        loadings = correlations.sum(axis=0) / np.sqrt(correlations.sum())
        np.fill_diagonal(correlations, loadings**2)
    own = np.sqrt(np.maximum(1 - loadings**2, 1e-6))
    left = (correlations - np.outer(loadings, loadings)) / np.outer(own, own)
    return bool(np.median(np.abs(left[pairs])) < _LEFT_OVER + 0.7 / np.sqrt(len(logs)))


def _complete_rows(variables: Sequence[Variable]) -> Array:
    """Return the variables' values in those of the table's first rows that have no gap."""
    values = np.column_stack([variable.values[:_MOST_TOTALS] for variable in variables])
    return np.asarray(values[~np.isnan(values).any(axis=1)])


def _remedy(cast: Cast, labels: Sequence[str]) -> str:
    """Return the option that takes log-ratios of these columns, by a pattern if one fits."""
    numeric = [variable.label for variable in cast.variables if not variable.levels]
    for length in range(len(labels[0])):
        prefix = labels[0][:length]
        matched = [label for label in numeric if label.startswith(prefix)]
        if matched == list(labels) and not set(prefix) & set("*?[,"):
            return as_flag("--log-ratio", [f"{prefix}*"])
    return as_flag("--log-ratio", labels)
