"""A table that has been read, and the model that it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.io.variables.codebook import Codebook
from paralleldg.models.base import Model
from paralleldg.models.building import (
    GaussianPrior,
    continuous_model,
    covariance_model,
    discrete_model,
)
from paralleldg.models.row_transform import RowTransform


@dataclass(frozen=True, eq=False)
class Table:
    labels: list[str]
    values: Array  # rows are observations; codes 0, 1, ... if there are levels; NaN where missing
    levels: Array | None  # None unless every variable is categorical
    notes: list[str]  # how it was read, and why the model was chosen
    warnings: list[str] = field(default_factory=list)  # about the data
    columns: list[dict[str, Any]] = field(default_factory=list)  # each one's label and role
    weights: Array | None = None  # how often each row occurs
    covariates: Array | None = None  # the design, without an intercept
    observations: int | None = None  # if `values` is their covariance matrix
    is_copula: bool = False
    options: dict[str, Any] = field(default_factory=dict)  # those that it was read with
    ranks: dict[int, Array] = field(default_factory=dict)  # of codes that follow the alphabet
    codebook: Codebook | None = field(default=None, repr=False)  # to read new rows by
    # Makes a copula's table again, for other models. `replace` drops it.
    _recast: Callable[[Sequence[str]], "Table"] | None = field(default=None, init=False, repr=False)

    @property
    def kind(self) -> str:
        return "copula" if self.is_copula else "gaussian" if self.levels is None else "discrete"

    @property
    def roles(self) -> dict[str, str]:
        """Map every column's label to its role."""
        return {column["label"]: column["role"] for column in self.columns}

    def model(
        self,
        *,
        raw: bool = False,
        delta: float | None = None,
        scale: Array | None = None,
        pseudo_obs: float | None = None,
    ) -> Model:
        """Return the model for these data; the other models' options are ignored."""
        return model_and_transform(self, GaussianPrior(raw, delta, scale), pseudo_obs)[0]

    def for_models(self, allowed: Sequence[str]) -> "Table":
        """Return the table under one of these models, if its own was only a preference."""
        if self.kind in allowed or not self.is_copula:
            return self
        return self._recast(allowed) if self._recast else replace(self, is_copula=False)


def model_and_transform(
    table: Table, prior: GaussianPrior, pseudo_obs: float | None
) -> tuple[Model, RowTransform | None]:
    """Only a continuous model of rows has a link."""
    prior = prior._replace(raw=prior.raw and not table.is_copula)
    if table.observations:
        return covariance_model(table.values, table.observations, prior), None
    values = recoded(table.values, table.ranks)
    if table.levels is None or table.is_copula:
        roles = table.roles
        ranked = [roles.get(label, "continuous") != "continuous" for label in table.labels]
        ordinal = np.array(ranked) if table.is_copula else None
        return continuous_model(values, table.covariates, table.weights, ordinal, prior)
    total = 1.0 if pseudo_obs is None else pseudo_obs
    return discrete_model(values, table.levels, table.weights, total), None


def recoded(values: Array, codes: dict[int, Array]) -> Array:
    values = values.copy() if codes else values
    for index, new in codes.items():
        known = ~np.isnan(values[:, index])
        values[known, index] = new[values[known, index].astype(int)]
    return values
