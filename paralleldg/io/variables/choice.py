"""The model that the variables call for, and the covariates that it adjusts for."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.io.options import as_flag, some
from paralleldg.io.variables.casting import Cast
from paralleldg.io.variables.roles import Variable, count_distinct, is_measured
from paralleldg.models.design import design_basis

_MOST_EXPANDED = 100_000  # observations in a frequency table that the copula is chosen for
_MOST_DESIGN_CELLS = 100_000_000
_SPARE_ROWS = 3


def choose_model(cast: Cast, allowed: Sequence[str]) -> tuple[str, str]:
    """Return the best of the allowed models, and the reason."""
    count = Counter(variable.role for variable in cast.variables)
    if cast.declared_levels and "discrete" in allowed:
        return "discrete", "the first row gives the levels"
    if len(allowed) == 1:
        return allowed[0], "as asked"
    if count["continuous"] and not (count["ordinal"] or count["binary"]):
        ranked, reason = "gaussian copula", "the variables are measurements"
    elif count["continuous"]:
        ranked, reason = "copula gaussian", "measurements beside ordinal or binary variables"
    elif cast.covariates:
        ranked, reason = "copula gaussian", "the discrete model cannot adjust for covariates"
    elif count["ordinal"] > count["nominal"] and (
        cast.weights is None or cast.size <= _MOST_EXPANDED
    ):
        is_fine = any(not v.levels and count_distinct(v.observed, 10) > 10 for v in cast.variables)
        ranked = "copula gaussian discrete" if is_fine else "copula discrete gaussian"
        reason = "there are ordinal variables"
    else:
        ranked, reason = "discrete copula gaussian", "the variables are categories"
    best = ranked.split()[0]
    model = next((name for name in ranked.split() if name in allowed), allowed[0])
    return model, reason if model == best else f"the options rule out the {best} model"


def require_categories(cast: Cast) -> None:
    if cast.covariates:
        raise InputError(
            "The discrete model cannot adjust for covariates. Leave out --adjust-for, and they "
            "are variables; or give --model copula."
        )
    measured = [v.label for v in cast.variables if not cast.declared_levels and is_measured(v)]
    if measured:
        fewer = f", or {as_flag('--exclude', measured)}" * (len(cast.variables) > len(measured) + 1)
        raise InputError(
            f"Column '{measured[0]}' holds measurements, not categories. Give "
            f"--model copula, without --pseudo-obs{fewer}."
        )


def with_covariates(cast: Cast) -> tuple[Cast, Array | None]:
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
    design = _design(cast)
    basis = design_basis(design, len(design))

    def unless_explained(column: Variable) -> Variable:
        if column.label in cast.adjusted or np.isnan(column.values).any():
            return column
        centred = column.values - column.values.mean()
        residual = centred - basis @ (basis.T @ centred)
        is_explained = residual @ residual < 1e-12 * (centred @ centred)
        return column.left_out("fixed by the covariates") if is_explained else column

    return cast.changed(unless_explained), design


def _design(cast: Cast) -> Array:
    """A measurement enters linearly, and anything else by its categories."""
    groups = {
        c.label: np.unique(c.values, return_inverse=True)[1]
        for c in cast.covariates
        if c.role != "continuous"
    }
    widths = {
        c.label: int(groups[c.label].max()) if c.label in groups else 1 for c in cast.covariates
    }
    total, rows = sum(widths.values()), len(cast.places.names)
    if total > cast.size - 1 - _SPARE_ROWS or total * rows > _MOST_DESIGN_CELLS:
        widest = sorted(widths, key=lambda label: -widths[label])
        raise InputError(
            f"Adjusting for {some(widest)} takes {total:,} coefficients, too many for "
            f"{cast.size:,} rows. Leave out those with most levels, or all with "
            f"{as_flag('--exclude', widest)}."
        )
    return np.column_stack(
        [
            groups[c.label][:, None] == np.arange(1, widths[c.label] + 1)
            if c.label in groups
            else c.values
            for c in cast.covariates
        ]
    ).astype(float)
