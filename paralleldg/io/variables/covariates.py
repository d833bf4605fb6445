"""The covariates that a continuous model adjusts for, and their design."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.io.options import as_flag, some
from paralleldg.io.variables.casting import Cast
from paralleldg.io.variables.roles import Variable
from paralleldg.models.design import design_basis

_MOST_DESIGN_CELLS = 100_000_000
_SPARE_ROWS, _ROWS_FOR_CUBICS = 3, 100


def with_covariates(cast: Cast, model: str) -> tuple[Cast, Array | None]:
    """Adjust for the nominal columns too. Return the design, without its intercept."""
    nominal = [variable.label for variable in cast.variables if variable.role == "nominal"]
    cast = cast._replace(adjusted=cast.adjusted | set(nominal))
    if not cast.covariates:
        return cast, None
    if nominal and len(cast.variables) < 2:
        measured = [v.label for v in cast.variables if v.role == "continuous"]
        raise InputError(
            f"Only the discrete model takes nominal columns, such as '{nominal[0]}', as variables, "
            "and without them fewer than two are left. Give --model discrete"
            + f" {as_flag('--exclude', measured)}" * bool(measured) * (len(nominal) > 1)
            + (
                ", or --level-order if their levels have an order."
                if len(nominal) > 1 or not measured
                else ""
            )
        )
    design = _design(cast, model == "copula")
    basis = design_basis(design, len(design))
    measured_covariates = [c.values for c in cast.covariates if c.role == "continuous"]

    def unless_explained(column: Variable) -> Variable:
        if column.label in cast.adjusted:
            return column
        known = ~np.isnan(column.values)
        is_explained = _is_spanned(column.observed, basis[known]) or (
            model == "copula"
            and any(_is_cut_from(column.observed, c[known]) for c in measured_covariates)
        )
        return column.left_out("fixed by the covariates") if is_explained else column

    return cast.changed(unless_explained), design


def _is_spanned(values: Array, basis: Array) -> bool:
    centred = values - values.mean()
    residual = centred - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ centred)[0]
    return bool(residual @ residual < 1e-12 * (centred @ centred))


def _is_cut_from(values: Array, covariate: Array) -> bool:
    """As an age group is from age."""
    steps = np.diff(values[np.argsort(covariate, kind="stable")])
    is_common = np.unique(values, return_counts=True)[1].max() <= len(values) - 5
    return bool(is_common and ((steps >= 0).all() or (steps <= 0).all()))


def _curve(values: Array) -> Array:
    """The copula's normal scores are a curved function even of a covariate that acts linearly."""
    from scipy.special import ndtri

    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2) / len(values))[places]
    powers = range(1, 4 if len(values) >= _ROWS_FOR_CUBICS else 2)
    return np.column_stack([values, *(scores**power for power in powers)])


def _design(cast: Cast, is_curved: bool) -> Array:
    """A measurement enters as a line or a curve, and anything else by its categories."""
    measured = {
        c.label: _curve(c.values) if is_curved else c.values[:, None]
        for c in cast.covariates
        if c.role == "continuous"
    }
    groups = {
        c.label: np.unique(c.values, return_inverse=True)[1]
        for c in cast.covariates
        if c.label not in measured
    }
    widths = {label: int(codes.max()) for label, codes in groups.items()}
    widths |= {label: terms.shape[1] for label, terms in measured.items()}
    total, rows = sum(widths.values()), len(cast.places.names)
    if total > cast.size - 1 - _SPARE_ROWS or total * rows > _MOST_DESIGN_CELLS:
        widest = sorted(widths, key=lambda label: -widths[label])
        raise InputError(
            f"Adjusting for {some(widest)} takes {total:,} coefficients, too many for "
            f"{cast.size:,} rows. Leave out those with most levels, or all with "
            f"{as_flag('--exclude', widest)}."
        )
    flags = [codes[:, None] == np.arange(1, widths[label] + 1) for label, codes in groups.items()]
    return np.hstack([*flags, *measured.values()]).astype(float)
