"""A kind of model: what a user names with `model=`, and how it is built, loaded and described.

To add one, write a module that ends in a `ModelKind`, and list that in `registry.py`.

A *gap* is a missing cell, held as NaN. A row's *weight* is the number of times that it occurs. The
*design* is the matrix of covariates, with one row for each row of the table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.base import AugmentedModel, CompleteModel, Model, ParameterPrior, Stored
from paralleldg.models.row_transform import RowTransform

SCALE_MATRIX = "scale matrix"  # the option `scale`, when it is more than a diagonal
_MOST_CELLS = 200_000_000  # of a weighted table that has to be written out


class ModelData(NamedTuple):
    """The numbers of a table, from which any kind of model is built."""

    values: Array  # a column for each variable; or a covariance matrix, if there are `observations`
    levels: Array | None  # each variable's number of levels, if the values are codes
    is_ordinal: Array  # flags the variables that are not measurements
    weights: Array | None
    design: Array | None
    observations: int | None  # the number of rows behind a covariance matrix
    has_levels_row: bool  # whether the source stated the levels, as Benchpress's files do

    def drawn_rows(self, most: int, rng: Generator) -> Array:
        """Draw up to `most` observations without replacement, and return the row of each."""
        ends = np.cumsum(np.ones(len(self.values), int) if self.weights is None else self.weights)
        return np.searchsorted(ends, rng.choice(ends[-1], min(ends[-1], most), False), "right")

    def at(self, rows: Array) -> "ModelData":
        """Return the data of these rows, each as one observation."""
        design = None if self.design is None else self.design[rows]
        return self._replace(values=self.values[rows], weights=None, design=design)


class Built(NamedTuple):
    """A model that has just been built."""

    model: Model
    transform: RowTransform | None  # maps new rows to a continuous model's normals
    settings: dict[str, Any]  # the options with their defaults filled in, as a run states them


@dataclass(frozen=True)
class ModelKind:
    """What a kind of model declares about itself."""

    name: str
    description: str
    """The words that follow "under" in a run's report."""
    build: Callable[[ModelData, ParameterPrior], Built]
    """Builds the model of a table. It ignores the options that it does not take."""
    options: tuple[str, ...]
    """The options of `ParameterPrior` that a user may give, with `SCALE_MATRIX` if allowed."""
    complete: type[CompleteModel]
    """The class of the model when every cell is known."""
    augmented: type[AugmentedModel]
    """The class of the model when some cells are unobserved."""
    latent_values: str | None = None
    """Names the cells that may be unobserved even in a table without gaps, if there are any."""
    stand_in: str | None = None
    """Another kind that takes the same columns, for a method that cannot take `latent_values`."""
    takes_categories: bool = False
    """Whether it gives each level of a column a probability, so that it can rival another such."""

    def load(self, fields: Stored, unobserved: Stored) -> Model:
        """Rebuild a model from its `saved_fields` and `unobserved_arrays`, or raise ValueError."""
        fixed = self.complete.from_stored(fields)
        return self.augmented.from_stored(fixed, unobserved) if unobserved else fixed


def written_out(values: Array, weights: Array | None) -> Array:
    """Repeat each row as often as its weight says, so that every copy is imputed separately."""
    if weights is None:
        return values
    if weights.sum() * values.shape[1] > _MOST_CELLS:
        raise InputError(
            f"The weights stand for {weights.sum():,} rows, too many to impute. Give "
            "--drop-missing, with --model gaussian or --model discrete."
        )
    return np.repeat(values, weights, axis=0)
