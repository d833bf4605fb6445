"""The model that a study's chain samples.

The samplers take the mean of Gaussian data for zero, so the data are changed to suit any other.
"""

from dataclasses import replace

import numpy as np

from paralleldg.errors import some
from paralleldg.models.base import Model
from paralleldg.study.jobs.chains import ChainSpec, Mean
from paralleldg.tables.model_input import Table


def for_zero_mean(table: Table, mean: Mean) -> Table:
    """Return rows that score, under a mean of zero, as the table does under `mean`.

    "centred" gives n - 1 rows with the scatter matrix about the sample mean. "unknown" is the
    normal prior of Thomas's programs, at zero with the weight of one row: it adds n / (n + 1)
    times the square of the sample mean to that matrix, and keeps n.
    """
    if mean == "zero" or table.kind != "gaussian":
        return table
    rows = len(table.values)
    means = table.values.mean(axis=0)
    deviations = table.values - means
    if mean == "centred":
        return replace(table, values=deviations[1:] - deviations[0] / (np.sqrt(rows) + 1))
    return replace(table, values=deviations + means / np.sqrt(rows + 1))


def uncentred_columns(table: Table) -> list[str]:
    """Name the columns whose means are too far from zero for chance, at 1 in 1,000 tables."""
    from scipy.special import stdtrit

    if table.kind != "gaussian":
        return []
    rows, order = table.values.shape
    limit = -stdtrit(rows - 1, 0.0005 / order) * table.values.std(axis=0, ddof=1) / np.sqrt(rows)
    far = np.abs(table.values.mean(axis=0)) > limit
    return [label for label, is_far in zip(table.labels, far, strict=True) if is_far]


def uncentred_warning(source: object, columns: list[str], remedy: str) -> str:
    """Return the warning that these columns of the data `source` have means far from zero."""
    return (
        f"In {source}, the mean is far from zero in {some(list(map(repr, columns)))}. "
        f"The model assumes means of zero, so it will find false edges. {remedy}"
    )


def model_for(table: Table, spec: ChainSpec) -> Model:
    """Return the chain's model. Unless it is raw, its scale is where the learning starts."""
    delta, pseudo_obs = spec.model.get("delta"), spec.model.get("pseudo_obs")
    if spec.is_raw:
        return for_zero_mean(table, spec.mean).model(raw=True, delta=delta, pseudo_obs=pseudo_obs)
    return table.model(delta=delta, scale=np.array(delta), pseudo_obs=pseudo_obs)
