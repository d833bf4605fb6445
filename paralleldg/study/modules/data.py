"""The generator of data, `iid`, which draws independent rows from any parameters."""

from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import AfterValidator, Field

from paralleldg.arrays import Array
from paralleldg.errors import InputError, suggest
from paralleldg.formats.matrices import read_matrix
from paralleldg.simulation.discrete import draw_discrete, levels_of, load_conditionals
from paralleldg.simulation.gaussian import draw_gaussian, standardised
from paralleldg.simulation.ising import draw_ising
from paralleldg.simulation.margins import MARGINS, with_margins
from paralleldg.simulation.networks import covariance_of, draw_equations
from paralleldg.study.config.keys import Count, Named, Real
from paralleldg.study.jobs.chains import TABLE
from paralleldg.study.modules.contract import Module

_USUAL_LEVELS = 5


def _known_margins(text: str) -> str:
    """Check a list of margins with commas between them, and return it without spaces."""
    margins = [word.strip() for word in text.split(",")]
    for word in margins:
        if word not in MARGINS:
            raise ValueError(f"'{word}' is no margin. {suggest(word, MARGINS).removesuffix('.')}")
    return ",".join(margins)


class Iid(Named):
    """Independent rows. Gaussian ones can be given other margins, and any can have gaps.

    The true graph stays that of the normal variables behind the columns. A `skewed` column is log-
    normal, and a `heavy-tailed` one has a t law with three degrees of freedom.
    """

    n: Annotated[Count, Field(ge=2)] = Field(description="The number of rows.")
    standardized: bool = Field(
        False, description="Whether to give each column mean 0 and variance 1."
    )
    margins: Annotated[str, AfterValidator(_known_margins)] | None = Field(
        None,
        description=f"The kinds that the columns take in turn, with commas: {', '.join(MARGINS)}.",
    )
    levels: Annotated[Count, Field(ge=2, le=100)] | None = Field(
        None,
        description="The number of levels of a rating, 5 by default. Without `margins`, it makes "
        "every column a rating.",
    )
    shift: Annotated[Real, Field(ge=0)] = Field(
        0.0,
        description="The cuts between levels give equal shares. All the cuts of a column are then"
        " moved by a normal draw with this standard deviation.",
    )
    missing: Annotated[Real, Field(ge=0, lt=1)] = Field(
        0.0, description="The chance that a cell is empty."
    )
    LATER = "margins", "levels", "shift", "missing"

    @property
    def kinds(self) -> list[str]:
        """The margins that the columns take in turn."""
        return (self.margins or ("ratings" if self.levels else "normal")).split(",")

    def datatype(self, of_parameters: str | None) -> str | None:
        """Check the keys against the parameters' type of data, and return that of the data."""
        is_cut = bool({"ratings", "binary"} & set(self.kinds))
        is_changed = set(self.kinds) != {"normal"}
        if self.standardized and (of_parameters == "discrete" or is_cut):
            raise InputError("Categorical data cannot be standardized. Set standardized to false.")
        if of_parameters == "discrete" and is_changed:
            raise InputError("margins and levels need Gaussian parameters. Leave them out.")
        if (self.levels and "ratings" not in self.kinds) or (self.shift and not is_cut):
            raise InputError("levels and shift have no column to act on. Put ratings in margins.")
        return TABLE if is_changed or self.missing else of_parameters


IID = Module(name="iid", keys=Iid)


def draw_rows(
    parameters: Path, is_discrete: bool, keys: Iid, rng: Generator, is_precision: bool = False
) -> tuple[list[str], Array]:
    """Draw a data set, and return its labels and rows. Discrete data begin with a row of levels."""
    levels = None
    if parameters.suffix == ".npz":
        labels, tables = load_conditionals(parameters)
        levels, values = levels_of(tables), draw_discrete(tables, keys.n, rng)
    else:
        labels, matrix = read_matrix(parameters)
        if is_discrete:
            levels, values = np.full(len(labels), 2), draw_ising(matrix, keys.n, rng)
        else:
            values = _measurements(np.linalg.inv(matrix) if is_precision else matrix, keys, rng)
    if keys.missing:
        values = np.where(rng.random(values.shape) < keys.missing, np.nan, values)
    values = values if levels is None else np.vstack([levels, values])
    is_whole = (np.nan_to_num(values) % 1 == 0).all(axis=0)
    if is_whole.any() and values.dtype.kind == "f":  # a code is to be written as 3, and not 3.0
        cells = np.where(is_whole, np.nan_to_num(values).astype(int).astype(object), values)
        values = np.where(np.isnan(values), None, cells)  # type: ignore[call-overload]
    return labels, values


def _measurements(matrix: Array, keys: Iid, rng: Generator) -> Array:
    """Draw normal rows, and give them their margins.

    The matrix is a covariance matrix or, if its diagonal is zero, has the weights of arrows.
    """
    is_covariance = matrix.diagonal().any()
    values = (draw_gaussian if is_covariance else draw_equations)(matrix, keys.n, rng)
    if set(keys.kinds) != {"normal"}:
        values /= np.sqrt((matrix if is_covariance else covariance_of(matrix)).diagonal())
        values = with_margins(values, keys.kinds, keys.levels or _USUAL_LEVELS, keys.shift, rng)
    return standardised(values) if keys.standardized else values
