"""The variables that each covariate is linked to, given all the other columns.

With K the precision and B the regression of the variables on the covariates, row j of K B is
proportional to the covariates' coefficients in the regression of variable j on everything else. A
link is a Wald test of those, from their posterior draws. So it allows for latent cells and for
doubt about the graph.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.analysis.storage import StoredRun
from paralleldg.analysis.summaries.weights import ParameterDraws
from paralleldg.arrays import Array
from paralleldg.tables.codebook import Codebook

LEVEL = 0.05  # the chance that any covariate is said to have a link that it lacks
_LOOSEST = 4.0  # the most variance of a direction of the coefficients, over their median
_MOST_DRAWS, _MOST_NUMBERS = 400, 10_000_000


class Link(NamedTuple):
    """One covariate and one variable. The fields are the columns of `covariate_links.csv`."""

    covariate: str
    variable: str
    share: float  # of the variance that the other columns leave, which the covariate explains
    p_value: float  # adjusted for the number of such pairs, by Bonferroni's rule
    linked: bool


def covariate_links(run: StoredRun, parameters: ParameterDraws) -> list[Link]:
    """Test each covariate against each variable."""
    stored = run.metadata.codebook
    if not (run.transform and stored and (covariates := Codebook.from_stored(stored).covariates)):
        return []
    from scipy.linalg import null_space
    from scipy.special import chdtrc

    draws = _coefficients(run.transform.coefficients, parameters)
    terms = np.linalg.pinv(run.transform.to_basis).T  # the intercept and the design, in the basis
    terms /= np.linalg.norm(terms, axis=1, keepdims=True).clip(1e-300)
    owners = np.repeat(range(-1, len(covariates)), [1, *(each.width for each in covariates)])
    links = []
    for place, covariate in enumerate(covariates):
        own = draws @ null_space(terms[owners != place], 1e-8)
        if not own.size:  # the other covariates determine it
            links += [
                Link(covariate.label, label, math.nan, math.nan, False) for label in run.labels
            ]
            continue
        own = _evened(own)
        squares = np.sum(own.mean(axis=1) ** 2, axis=1)
        own -= own.mean(axis=1, keepdims=True)
        covariances = own.swapaxes(1, 2) @ own / max(own.shape[1] - 1, 1)
        chance = np.trace(covariances, 0, 1, 2)  # the mean of `squares` without a link
        # Satterthwaite's approximation matches the variance of the squares too.
        freedom = chance**2 / np.sum(covariances**2, axis=(1, 2)).clip(1e-300)
        p_values = np.nan_to_num(chdtrc(freedom, freedom * squares / chance.clip(1e-300)), nan=1)
        p_values = np.minimum(p_values * len(covariates) * len(run.labels), 1)
        gains = (squares - chance).clip(0)
        shares = gains / (gains + run.model.observations)
        rows = zip(run.labels, shares.tolist(), p_values.tolist(), strict=True)
        links += [Link(covariate.label, *row, row[2] < LEVEL) for row in rows]
    return links


def _evened(draws: Array) -> Array:
    """Shrink each variable's draws along any direction in which they are unusually loose.

    A category whose cells are all at one end of a scale would otherwise drown the other categories.
    """
    centred = draws - draws.mean(axis=1, keepdims=True)
    sizes, directions = np.linalg.eigh(centred.swapaxes(1, 2) @ centred)
    most = _LOOSEST * np.median(sizes[:, -(draws.shape[1] // 2 + 1) :], axis=1, keepdims=True)
    return np.asarray(
        draws @ (directions * np.sqrt((most / sizes.clip(1e-300)).clip(0, 1))[:, None])
    )


def _coefficients(fitted: Array, parameters: ParameterDraws) -> Array:
    """Draw each variable's coefficients on the covariates' basis, in units of its residual spread.

    The result has the shape (variables, draws, basis).
    """
    precisions, kept, rng = parameters.precisions, parameters.kept, np.random.default_rng(0)
    count = len(precisions.diagonals)
    most = int(np.clip(_MOST_NUMBERS // fitted.size, 50, _MOST_DRAWS))
    fitted = fitted / parameters.gaussian.units[:, None]
    draws = []
    for draw in np.unique(np.arange(most) * count // most):
        is_drawn = bool(kept and kept[draw].means.size)
        precision = precisions.matrix(draw)
        means = kept[draw].means if is_drawn else fitted
        scaled = precision @ means / np.sqrt(precision.diagonal())[:, None]
        draws.append(scaled if is_drawn else scaled + rng.standard_normal(fitted.shape))
    return np.stack(draws, axis=1)
