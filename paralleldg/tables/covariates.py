"""The covariates that the Gaussian and copula models adjust for, and their design matrix.

A covariate is a column that is regressed out of the variables, and is not a vertex of the graph.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, some
from paralleldg.models.row_transform import design_basis
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import Cast, Variable
from paralleldg.tables.numbers import numeral

_MOST_DESIGN_CELLS = 100_000_000
_SPARE_ROWS = 3  # observations that must remain beyond the coefficients and the intercept
_ROWS_FOR_CUBICS = 100  # with fewer rows, a curve has only the first power of the normal score
_KNOTS = 1000  # the most values between which a covariate's normal scores are interpolated


class Covariate(NamedTuple):
    """The recipe that turns one covariate's cells into columns of the design matrix.

    A measurement enters as a line or a curve, and anything else by its categories. The curve adds
    powers of the measurement's normal score, which is the normal quantile of its rank.
    """

    label: str
    words: Sequence[str]  # the names of its categories, for a column of words
    values: Sequence[float]  # its categories, or the knots of its curve
    has_gaps: bool  # whether it has missing cells, which are one more category
    scores: Sequence[float]  # the normal scores at the knots
    powers: int | None  # how many powers of the normal score: 0 for a line, None for categories

    @classmethod
    def of(cls, column: Variable, is_curved: bool) -> "Covariate":
        """Make the recipe for a column. With `is_curved`, a measurement enters as a curve.

        The copula model needs the curve, because its normal scores are a curved function even of a
        covariate that acts linearly.
        """
        from scipy.special import ndtri

        values, counts = np.unique(column.observed, return_counts=True)
        if column.role != "continuous":
            has_gaps = bool(counts.sum() < len(column.values))
            return cls(column.label, list(column.levels), values.tolist(), has_gaps, [], None)
        if not is_curved:
            return cls(column.label, [], [], False, [], 0)
        scores = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())
        if len(values) > _KNOTS:
            knots = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _KNOTS)))
            values, scores = values[knots], scores[knots]
        powers = 3 if counts.sum() >= _ROWS_FOR_CUBICS else 1
        return cls(column.label, [], values.tolist(), False, scores.tolist(), powers)

    @property
    def width(self) -> int:
        """The number of columns that the covariate adds to the design matrix."""
        return len(self.values) + self.has_gaps - 1 if self.powers is None else 1 + self.powers

    def terms(self, cells: Array) -> Array:
        """Return the design matrix's columns for these cells of the covariate.

        Each category but the first gets an indicator column. New rows are refused if they have a
        category that the run did not have, or a gap where it had none.
        """
        gaps = np.isnan(cells)
        if gaps.any() and not self.has_gaps:
            raise InputError(
                f"The model adjusts for '{self.label}', which {gaps.sum():,} of the new rows lack. "
                "Fill it in, or leave those rows out."
            )
        if self.powers is not None:
            scores = np.interp(cells, self.values, self.scores) if self.powers else cells
            return np.column_stack([cells, *(scores ** (k + 1) for k in range(self.powers))])
        if len(unknown := np.setdiff1d(cells[~gaps], self.values)):
            raise InputError(
                f"The model adjusts for '{self.label}' by category, and has never seen "
                f"{numeral(unknown[0])}. Leave those rows out."
            )
        return np.eye(self.width + 1)[np.searchsorted(self.values, cells), 1:]


def design_of(covariates: Sequence[Covariate], columns: Sequence[Array], rows: int) -> Array:
    """Return the design matrix, without an intercept. `columns` has each covariate's cells."""
    return np.hstack([np.empty((rows, 0)), *map(Covariate.terms, covariates, columns)])


def with_covariates(cast: Cast, uses_ranks: bool) -> tuple[Cast, list[Covariate], Array | None]:
    """Prepare the covariates for the Gaussian model, or for the copula, which `uses_ranks`.

    These models cannot take nominal columns as variables, so such columns become covariates too. A
    variable that the covariates determine exactly is left out.

    Returns:
        The updated cast, the covariates, and their design matrix, which is None without covariates.
    """
    nominal = [variable.label for variable in cast.variables if variable.role == "nominal"]
    cast = cast._replace(adjusted=cast.adjusted | set(nominal))
    if not cast.covariates:
        return cast, [], None
    if nominal and len(cast.variables) < 2:
        measured = [v.label for v in cast.variables if v.role == "continuous"]
        raise InputError(
            f"Only the discrete model takes nominal columns, such as '{nominal[0]}', as variables, "
            "and without them fewer than two are left. Give --model discrete"
            + (f" {as_flag('--exclude', measured)}" if measured and len(nominal) > 1 else "")
            + (
                ", or --level-order if their levels have an order."
                if len(nominal) > 1 or not measured
                else ""
            )
        )
    covariates, design = _design(cast, uses_ranks)
    basis = design_basis(design, len(design))
    measured_covariates = [c.values for c in cast.covariates if c.role == "continuous"]

    def unless_explained(column: Variable) -> Variable:
        if column.label in cast.adjusted:
            return column
        known = ~np.isnan(column.values)
        is_explained = _is_spanned(column.observed, basis[known]) or (
            uses_ranks and any(_is_cut_from(column.observed, c[known]) for c in measured_covariates)
        )
        return column.left_out("fixed by the covariates") if is_explained else column

    return cast.changed(unless_explained), covariates, design


def _is_spanned(values: Array, basis: Array) -> bool:
    """Tell whether the values, once centred, are a linear combination of the basis's columns."""
    centred = values - values.mean()
    residual = centred - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ centred)[0]
    return bool(residual @ residual < 1e-12 * (centred @ centred))


def _is_cut_from(values: Array, covariate: Array) -> bool:
    """Tell whether the values are monotone in a covariate, as an age group is in age.

    A nearly constant column could do so by chance. So at least five cells must differ from the
    commonest value.
    """
    steps = np.diff(values[np.argsort(covariate, kind="stable")])
    is_common = np.unique(values, return_counts=True)[1].max() <= len(values) - 5
    return bool(is_common and ((steps >= 0).all() or (steps <= 0).all()))


def _design(cast: Cast, is_curved: bool) -> tuple[list[Covariate], Array]:
    """Return the covariates and their design matrix. Refuse too many coefficients for the rows."""
    columns = sorted(cast.covariates, key=lambda column: column.role == "continuous")
    covariates = [Covariate.of(column, is_curved) for column in columns]
    widths = {covariate.label: covariate.width for covariate in covariates}
    total = sum(widths.values())
    rows = len(cast.places.names)
    if total > cast.size - 1 - _SPARE_ROWS or total * rows > _MOST_DESIGN_CELLS:
        widest = sorted(widths, key=lambda label: -widths[label])
        raise InputError(
            f"Adjusting for {some(widest)} takes {total:,} coefficients, too many for "
            f"{cast.size:,} rows. Leave out those with most levels, or all with "
            f"{as_flag('--exclude', widest)}."
        )
    return covariates, design_of(covariates, [column.values for column in columns], rows)
