"""`Table`, which holds data that have been read and checked, and the model built from it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.base import Model, ParameterPrior
from paralleldg.models.kinds import Built, ModelData
from paralleldg.models.log_ratios import as_log_amounts
from paralleldg.models.registry import MODELS
from paralleldg.spelling import spelt
from paralleldg.tables.codebook import Codebook


@dataclass(frozen=True, eq=False)
class Table:
    """A table that has been read and checked, with the kind of model chosen for it.

    `read_table` makes a table, and `sample` takes one in place of a path. Each argument below is
    also an attribute.

    Args:
        labels: The names of the variables, which are the graph's vertices.
        values: The data, with a row for each observation and a column for each label. A missing
            cell is NaN. If there are `levels`, the values are codes 0, 1, ... If `observations` is
            set, this is a covariance or correlation matrix instead.
        levels: Each variable's number of levels. None unless every variable is categorical and
            the model is the discrete one or the copula.
        notes: Lines that say how the source was read, and why the model was chosen.
        warnings: Doubts about the data, such as a value that looks like a code for a missing cell.
        columns: A dictionary for each column, used or not, with its "label" and "role". Where they
            apply, it also has "levels", "missing", "adjusted_for" and the "reason" it is left out.
            A rating that is written as numbers has "values" in place of "levels". "order_from" says
            where the order of the levels came from. Columns whose order has no known direction
            have a "battery", which is the same for those that share the order.
        weights: How often each row occurs, or None if each occurs once.
        covariates: The design matrix of the covariates, without an intercept, or None.
        observations: If `values` is a covariance or correlation matrix, the number of rows behind
            it, less the number of columns adjusted for. Otherwise None.
        is_copula: Whether the model is the Gaussian copula.
        options: The reading options that were set, by name.
        ranks: The true order of codes that follow the alphabet, by index of variable. Words on a
            known scale, such as never to always, are coded alphabetically if there are `levels`.
            Then `ranks[j][code]` is the code's place on the scale of variable j.
        codebook: How cells became values, so that new rows can be read in the same way.
        file: The name of the file that was read, without its folders. None for a frame or array.
        has_levels_row: Whether the source gave the numbers of levels, as Benchpress's files do.
        other_columns: The values of the covariates, and of the left-out columns that may name
            groups of rows, by label. The check of fit uses them.
    """

    labels: list[str]
    values: Array
    levels: Array | None
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    columns: list[dict[str, Any]] = field(default_factory=list)
    weights: Array | None = None
    covariates: Array | None = None
    observations: int | None = None
    is_copula: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    ranks: dict[int, Array] = field(default_factory=dict)
    codebook: Codebook | None = field(default=None, repr=False)
    file: str | None = None
    has_levels_row: bool = False
    other_columns: dict[str, Array] = field(default_factory=dict, repr=False)
    # Rebuilds a table of ranks or categories for other models. `replace` drops it.
    _recast: Callable[[Sequence[str]], "Table"] | None = field(default=None, init=False, repr=False)
    _allowed: tuple[str, ...] = field(default=(), init=False, repr=False)  # when it was read

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled table. Attributes that its release did not have get their defaults."""
        vars(self).update(vars(Table([], np.empty(0), None, [])) | state)

    @property
    def kind(self) -> str:
        """The kind of model chosen for the table.

        Returns:
            "gaussian", "copula" or "discrete".
        """
        return "copula" if self.is_copula else "gaussian" if self.levels is None else "discrete"

    @property
    def roles(self) -> dict[str, str]:
        """The role of every column, including those that are not variables.

        Returns:
            A dictionary from each label to "continuous", "ordinal", "binary", "nominal", "weight"
            or "left out".
        """
        return {column["label"]: column["role"] for column in self.columns}

    def model(
        self,
        *,
        raw: bool = False,
        delta: float | None = None,
        scale: Array | None = None,
        pseudo_obs: float | None = None,
    ) -> Model:
        """Build the statistical model of these data, of the table's `kind`.

        Options that belong to another kind of model are ignored.

        Args:
            raw: Whether the Gaussian model takes the columns as they are, with mean zero. By
                default they are centred and scaled to unit variance. The copula ignores this.
            delta: The degrees of freedom of the Gaussian or copula model's prior. The default is
                3, or 1 if `raw`.
            scale: The scale of that prior: a matrix, its diagonal or a number. The default is 3
                times the identity, or the identity if `raw`. The scale is not learned here.
            pseudo_obs: The total count of the discrete model's prior. The default is 1: the total
                is not learned here.

        Returns:
            The model, which holds the data and the prior on their parameters.
        """
        return build_model(self, ParameterPrior(raw, delta, scale, pseudo_obs)).model

    def for_models(self, allowed: Sequence[str]) -> "Table":
        """Return the table as it suits one of the allowed models, if it was read for the copula.

        The copula is only a preference, since other models can take the same columns.

        Args:
            allowed: The models to choose among, from "gaussian", "copula" and "discrete".

        Returns:
            A new table, if this one is for the copula and the copula is not allowed. Otherwise
            this same table, even if its kind is not allowed.
        """
        if self.kind in allowed or not self.is_copula:
            return self
        if self._recast is None:
            return replace(self, is_copula=False)
        return finished(self._recast(allowed), self.file)


def other_readings(table: Table, allowed: Sequence[str]) -> list[Table]:
    """Return a table of categories as each other allowed model for categories takes it.

    The variables must stay the same, so the copula is no choice if some of them are nominal.
    """
    found = []
    for kind in table._allowed if table.levels is not None else ():
        if (
            kind in allowed
            and kind != table.kind
            and MODELS[kind].takes_categories
            and table._recast
        ):
            with suppress(InputError):
                found.append(finished(table._recast([kind]), table.file))
    for other in found:
        other.notes[-1] = f"{other.kind} model: the variables are categories, and trials chose it"
    return [other for other in found if other.labels == table.labels and other.levels is not None]


def finished(table: Table, file: str | None) -> Table:
    """Complete a newly made table: name its file, and spell its messages for their reader."""
    table.notes[:] = map(spelt, table.notes)
    table.warnings[:] = map(spelt, table.warnings)
    object.__setattr__(table, "file", file)  # `replace` would drop `_recast`
    return table


def build_model(table: Table, prior: ParameterPrior) -> Built:
    """Build the model of the table's kind."""
    return MODELS[table.kind].build(model_data(table), prior)


def model_data(table: Table) -> ModelData:
    """Return the numbers that a model is built from: codes in their true order, and log amounts."""
    values = recoded(table.values, table.ranks)
    whole_of = {c["label"]: c.get("whole", 0) for c in table.columns if c.get("log_ratio")}
    for whole in sorted(set(whole_of.values())):
        is_part = np.array([whole_of.get(label) == whole for label in table.labels])
        values = as_log_amounts(values, is_part, table.covariates, whole)
    roles = table.roles
    return ModelData(
        values,
        table.levels,
        np.array([roles.get(label, "continuous") != "continuous" for label in table.labels]),
        table.weights,
        table.covariates,
        table.observations,
        table.has_levels_row,
    )


def recoded(values: Array, codes: dict[int, Array]) -> Array:
    """Return `values` with each code k of column j replaced by `codes[j][k]`.

    Missing cells and other columns stay as they are. The given array is never changed.
    """
    values = values.copy() if codes else values
    for index, new in codes.items():
        known = ~np.isnan(values[:, index])
        values[known, index] = new[values[known, index].astype(int)]
    return values
