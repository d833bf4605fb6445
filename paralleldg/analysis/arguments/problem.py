"""Setting up a problem: reading the user's table, choosing a model for it, and building that model.

*Unobserved cells* are the missing cells of a table, and the latent values of the copula model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis.arguments.matrices import given_scale, is_matrix
from paralleldg.errors import InputError, some, warn
from paralleldg.models.base import Model, ParameterPrior
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part
from paralleldg.models.kinds import SCALE_MATRIX
from paralleldg.models.registry import MODELS
from paralleldg.models.row_transform import RowTransform
from paralleldg.reading import models_named, table_for
from paralleldg.spelling import spelt
from paralleldg.tables.model_input import Table, build_model, other_readings
from paralleldg.tables.options import Reading

_FAR_SCALE = 1000  # a variance so many times the prior's scale, or as far below it
_FAR_MEAN = 6  # a mean so many standard errors from zero


class ModelOptions(NamedTuple):
    """The arguments of `sample` that choose the model and the prior on its parameters, as given."""

    model: str
    raw: bool
    delta: float | None
    scale: Any
    pseudo_obs: float | None

    def owners(self) -> dict[str, tuple[str, ...]]:
        """Map each option that is given to the models that have it."""
        given = self._asdict() | {"model": None, "raw": self.raw or None}
        return {
            name: _models_with(SCALE_MATRIX if name == "scale" and is_matrix(value) else name)
            for name, value in given.items()
            if value is not None
        }


def _models_with(option: str) -> tuple[str, ...]:
    return tuple(name for name, kind in MODELS.items() if option in kind.options)


class Problem(NamedTuple):
    """A table and the model built from it, ready to be sampled or enumerated."""

    table: Table
    model: Model
    options: dict[str, Any]  # the model's options, with defaults filled in
    transform: RowTransform | None  # maps new rows to a continuous model's normals
    prior: ParameterPrior  # from which the model can be built again, on some of the rows
    given_warnings: Sequence[str] = ()  # those of the table's that the user has had
    rivals: Sequence["Problem"] = ()  # the same variables under other models, if asked for


def set_problem(
    data: Any,
    reading: Reading,
    given: ModelOptions,
    complete_for: str | None,
    with_rivals: bool = False,
) -> Problem:
    """Read the data, build their model, and warn of anything doubtful in them.

    Args:
        data: Anything that `sample` takes as data. A `Table` gave its own warnings when it was
            read, so those are not repeated.
        reading: How to read the table.
        given: The options of the model.
        complete_for: If the method takes no unobserved cells, its name for the error message.
        with_rivals: Whether to build every model that the options allow for categories. A warning
            that applies to only some of the models is then held back.
    """
    allowed = allowed_models(given, complete_for)
    table = _table(data, reading, given, allowed)
    scale = None if given.scale is None else given_scale(given.scale, table.labels)
    prior = ParameterPrior(given.raw, given.delta, scale, given.pseudo_obs, learns=True)
    model, transform, options = build_model(table, prior)
    if complete_for and model.has_unobserved:
        _refuse_unobserved(table, complete_for)
    doubts = list(map(spelt, _far_from_the_prior(table, gaussian_part(model)))) if given.raw else []
    others = other_readings(table, allowed) if with_rivals else []
    shared = [each for each in table.warnings if all(each in other.warnings for other in others)]
    for message in doubts if isinstance(data, Table) else shared + doubts:
        warn(message)
    shared = table.warnings if isinstance(data, Table) else shared
    rivals = [
        Problem(other, built.model, built.settings, built.transform, prior, shared)
        for other in others
        for built in [build_model(other, prior)]
    ]
    table = replace(table, warnings=table.warnings + doubts)
    return Problem(table, model, options, transform, prior, shared + doubts, rivals)


def allowed_models(given: ModelOptions, complete_for: str | None) -> list[str]:
    """Return the models that have all the given options, and that the method can take."""
    allowed = list(models_named(given.model))
    if complete_for and given.model == "auto":
        allowed = [name for name in allowed if not MODELS[name].latent_values]
    for name, models in given.owners().items():
        if not set(models) & set(allowed):
            _refuse_option(name, allowed[0])
        allowed = [model for model in allowed if model in models]
    return allowed


def _table(data: Any, reading: Reading, given: ModelOptions, allowed: list[str]) -> Table:
    """Return the data as a table for one of the allowed models.

    A `Table` is not read again, so options for reading it are refused, apart from `drop_missing`.
    """
    if not isinstance(data, Table):
        return table_for(data, allowed, reading)
    if late := sorted(reading.given().keys() - {"drop_missing"}):
        raise InputError(f"The table is already read. Pass {late[0]} to read_table.")
    table = data.for_models(allowed)
    if given.model not in ("auto", table.kind):
        raise InputError(
            f"The table was read as {table.kind}. Pass model='{given.model}' to read_table."
        )
    for name, models in given.owners().items():
        if table.kind not in models:
            _refuse_option(name, table.kind)
    return table


def _refuse_option(name: str, model: str) -> None:
    """Raise the error for an option that the model does not have."""
    raise InputError(
        f"The option {name} does not apply to the {model} model. Leave it out, or choose a model "
        "that has it."
    )


def _refuse_unobserved(table: Table, method: str) -> None:
    """Raise the error for a method that cannot take the table's unobserved cells, with a remedy."""
    kind = MODELS[table.kind]
    what = kind.latent_values or "missing cells"
    remedies = ["--drop-missing"] if np.isnan(table.values).any() else []
    if kind.stand_in:
        remedies = [f"--model {kind.stand_in}", *remedies]
    raise InputError(
        f"{method} cannot take {what}. Use --sampler tempered, or give {' '.join(remedies)}."
    )


def _far_from_the_prior(table: Table, model: GaussianModel) -> list[str]:
    """Return a warning if raw columns have means far from zero, or variances far from the scale.

    The list is empty if no column has either.
    """
    ratios = (model.posterior_scale.diagonal() - 1) / max(model.observations, 1)
    is_far = (ratios > _FAR_SCALE) | (ratios < 1 / _FAR_SCALE)
    if table.observations is None and table.covariates is None:
        means = np.abs(np.nanmean(table.values, axis=0))
        spreads = np.nanstd(table.values, axis=0)
        is_far |= means > spreads * max(0.5, _FAR_MEAN / np.sqrt(len(table.values)))
    far = [label for label, flag in zip(table.labels, is_far, strict=True) if flag]
    if not far:
        return []
    return [
        f"--raw assumes means of zero, and variances near the prior's scale. That is "
        f"far from true of {some(far)}, which makes false edges or hides true ones. Leave out "
        "--raw."
    ]
