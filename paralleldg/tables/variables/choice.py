"""Choosing the Gaussian, copula or discrete model from the variables' roles."""

from collections import Counter
from collections.abc import Sequence

from paralleldg.errors import InputError
from paralleldg.spelling import as_flag
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import FROM_DATA, count_distinct, is_measured

_MOST_EXPANDED = 100_000  # a frequency table's most observations for ordinals to get the copula


def choose_model(cast: Cast, allowed: Sequence[str]) -> tuple[str, str]:
    """Return the allowed model that suits the variables best, and the reason to show the user."""
    count = Counter(variable.role for variable in cast.variables)
    # The copula makes covariates of nominal columns, so a few orders that were guessed from the
    # data must not tip the balance.
    by_data = sum(variable.order_from == FROM_DATA for variable in cast.variables)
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
    elif max(by_data, count["ordinal"] - by_data) > count["nominal"] and (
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
    """Refuse a table that the discrete model cannot take: one with covariates or measurements."""
    if cast.log_ratios:
        raise InputError("The discrete model cannot take log-ratios. Leave out --log-ratio.")
    if cast.covariates:
        raise InputError(
            "The discrete model cannot adjust for covariates. Leave out --adjust-for, and they "
            "are variables; or give --model copula."
        )
    measured = [v.label for v in cast.variables if not cast.declared_levels and is_measured(v)]
    if measured:
        leaves_two = len(cast.variables) > len(measured) + 1
        fewer = f", or {as_flag('--exclude', measured)}" if leaves_two else ""
        raise InputError(
            f"Column '{measured[0]}' holds measurements, not categories. Give "
            f"--model copula, without --pseudo-obs{fewer}."
        )
