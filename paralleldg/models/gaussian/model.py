"""The Gaussian model with a hyper-Wishart prior (Dawid and Lauritzen 1993).

The prior has delta degrees of freedom and the scale matrix D. X is the matrix of data, less any
fitted mean. The *posterior scale* is D + X'X.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import earlier_neighbours
from paralleldg.graphs.pairs import families_by_size, neighbourhoods, shared_neighbours
from paralleldg.models.base import CompleteModel, Model, ParameterPrior, Stored, require_positive
from paralleldg.models.gaussian.score import GaussianScore

STANDARD_DELTA = 3.0  # the default for standardised columns
_BLOCK = 1 << 22  # the pairs that `overlooked_pairs` examines at a time


@dataclass(frozen=True, eq=False)
class GaussianModel(CompleteModel):
    """The sufficient statistics of Gaussian data, together with their hyper-Wishart prior.

    Everything is held in the *model's units*, in which the prior scale D has a unit diagonal. A
    diagonal D then drops out of every move. The change of units adds the same constant to the log
    marginal likelihood of every graph.
    """

    name = "Gaussian"
    has_precision = True

    posterior_scale: Array  # D + X'X
    prior_scale: Array  # D, or shape (0, 0) when it is the identity
    delta: float  # the prior's degrees of freedom
    observations: int  # the rows, less one for centring and one for each covariate regressed out
    log_prior_diagonal: Array  # log D_ii before the change of units
    units: Array  # one unit of the model, in the units of the data
    # X, if it has fewer rows than columns. It is then stored in place of D + X'X.
    rows: Array = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def from_data(
        cls,
        values: Array,
        *,
        raw: bool = False,
        delta: float | None = None,
        scale: Array | None = None,
    ) -> Self:
        """Build the model from rows of observations.

        By default columns are centred and scaled to unit variance, with delta = 3 and
        D = 3 I. With `raw` they are taken as they are, with mean zero, delta = 1 and D = I.
        `scale` replaces D, or its diagonal, and applies to the columns after any such scaling.
        """
        values = np.array(values, float)
        units = np.ones(values.shape[1]) if raw else _standardise(values)
        return cls._in_units(
            values, len(values) - (not raw), ParameterPrior(raw, delta, scale), units
        )

    @classmethod
    def from_residuals(
        cls, rows: Array, degrees: int, prior: ParameterPrior, units: Array | None = None
    ) -> Self:
        """Build the model from rows that need no centring, such as a regression's residuals.

        Only the rows' scatter matrix matters, and `degrees` is its degrees of freedom. Each column
        is divided by its entry of `units`. By default that gives it unit variance, or under a raw
        prior leaves it alone.
        """
        if units is None and prior.raw:
            units = np.ones(rows.shape[1])
        elif units is None:
            spread = np.abs(rows).max(axis=0)  # keeps the squares in range
            if not spread.all():
                raise InputError("A column has no variance left. Leave it out.")
            units = spread * np.linalg.norm(rows / spread, axis=0) / np.sqrt(degrees)
        return cls._in_units(rows / units, degrees, prior, units)

    @classmethod
    def _in_units(cls, values: Array, degrees: int, prior: ParameterPrior, units: Array) -> Self:
        """Build the model from columns that are already divided by `units`.

        The prior's defaults are filled in, and `values` is converted in place to the model's units.
        """
        rows, order = values.shape
        default = 1.0 if prior.raw else STANDARD_DELTA
        delta = default if prior.delta is None else float(prior.delta)
        require_positive("delta", delta)
        diagonal, prior_scale = _split_scale(prior.scale, order, default)
        values /= np.sqrt(diagonal)
        about = delta, degrees, np.log(diagonal), units * np.sqrt(diagonal)
        kept = values if rows < order else np.empty((0, 0))
        return cls(_posterior_scale(values, prior_scale), prior_scale, *about, kept)

    def saved_fields(self) -> dict[str, Any]:
        """Return the fields, but not a posterior scale that is larger than the rows behind it."""
        fields = super().saved_fields()
        if len(self.rows):
            del fields["posterior_scale"]
        return fields

    @classmethod
    def from_stored(cls, fields: Stored) -> Self:
        """Rebuild a model from its saved fields. Raise `ValueError` if their shapes disagree.

        The posterior scale is computed again if the rows were saved in its place.
        """
        if "posterior_scale" not in fields:
            scale = _posterior_scale(fields["rows"], fields["prior_scale"])
            fields = {**fields, "posterior_scale": scale}
        model = cls(**fields)
        square = (model.order,) * 2
        row = (model.order,)
        fits = model.posterior_scale.shape == square and model.prior_scale.shape in (square, (0, 0))
        if not (fits and model.units.shape == model.log_prior_diagonal.shape == row):
            raise ValueError("the model's arrays differ in size")
        return model

    def with_diagonal(self, diagonal: Array) -> Self:
        """Return the model of the same data under another diagonal prior scale D.

        This model's own D must be diagonal too.
        """
        factors = np.sqrt(self.prior_diagonal / diagonal)
        if len(self.rows):
            rows = self.rows * factors
            scale = _posterior_scale(rows, self.prior_scale)
        else:
            rows = self.rows
            scale = self.posterior_scale * factors * factors[:, None]
            scale[np.diag_indices(self.order)] += 1 - factors**2
        changed = {"log_prior_diagonal": np.log(diagonal), "units": self.units / factors}
        return replace(self, posterior_scale=scale, rows=rows, **changed)  # type: ignore[arg-type]

    @property
    def prior_diagonal(self) -> Array:
        """The diagonal of the prior scale D, before the change to the model's units."""
        return np.asarray(np.exp(self.log_prior_diagonal))

    @property
    def stated_diagonal(self) -> Array:
        """That diagonal as a user sees it, without the rounding error of its stored logarithm."""
        return np.array([float(f"{value:.14g}") for value in self.prior_diagonal])

    @classmethod
    def without_data(cls, order: int) -> Self:
        """Return a model in which every log marginal likelihood is zero, to sample a prior."""
        return cls.from_data(np.empty((0, order)), raw=True)

    @classmethod
    def example(cls) -> Self:
        return cls.without_data(3)

    @property
    def order(self) -> int:
        return len(self.posterior_scale)

    def size_term(self, parents: int) -> float:
        """Return the part of f(v | A) that depends only on `parents`, the size of A.

        f(v | A) is the log marginal likelihood of the variable v given the set of variables A.
        """
        half = (self.delta + parents) / 2
        gain = math.lgamma(half + self.observations / 2) - math.lgamma(half)
        return gain - self.observations / 2 * math.log(math.pi)

    def log_marginal(self, vertices: Sequence[int]) -> float:
        """Return the log marginal likelihood of these variables under a complete graph."""
        size = len(vertices)
        block = np.ix_(vertices, vertices)
        power = (self.delta + size - 1) / 2
        total = sum(map(self.size_term, range(size)))
        total -= self.observations / 2 * self.log_prior_diagonal[list(vertices)].sum()
        total -= (power + self.observations / 2) * np.linalg.slogdet(self.posterior_scale[block])[1]
        if self.prior_scale.size:
            total += power * np.linalg.slogdet(self.prior_scale[block])[1]
        return float(total)

    @property
    def empty_log_likelihood(self) -> float:
        """The log marginal likelihood of the graph with no edges."""
        squares = (self.delta + self.observations) * np.log(self.posterior_scale.diagonal())
        units = self.observations * self.log_prior_diagonal
        return float(np.sum(self.size_term(0) - (squares + units) / 2))

    def new_score(self) -> GaussianScore:
        """Return one chain's score, which shares the model's matrices but has its own scratch."""
        order = self.order
        return GaussianScore(
            np.zeros(order + 1, np.uint16),
            self.posterior_scale,
            self.prior_scale,
            np.array([self.size_term(size) for size in range(order)]),
            np.zeros(order + order * (order + 1) // 2),
            self.delta,
            self.delta + self.observations,
        )

    def sparse_mean_precision(self, graphs: Sequence[Edges]) -> Any:
        """Return the posterior mean precision, averaged over graphs, as a sparse matrix.

        The graphs must be decomposable, and the result is in the model's units. A graph's mean has
        a term added for each vertex with its earlier neighbours, and a term subtracted for those
        neighbours alone. Terms are tallied over all graphs first, so each distinct block is
        inverted at most once.
        """
        from scipy.sparse import csr_array

        weights: dict[tuple[int, ...], int] = defaultdict(int)
        for edges in graphs:
            for vertex, before in earlier_neighbours(edges, self.order).items():
                weights[tuple(sorted([*before, vertex]))] += 1
                weights[tuple(sorted(before))] -= 1
        by_size = defaultdict(list)
        for vertices, weight in weights.items():
            if vertices and weight:
                by_size[len(vertices)].append(vertices)
        total = csr_array(self.posterior_scale.shape)
        for size, sets in by_size.items():
            blocks = np.array(sets)[:, :, None], np.array(sets)[:, None, :]
            degrees = self.delta + self.observations + size - 1
            factors = degrees * np.array([weights[vertices] for vertices in sets])
            inverses = np.linalg.inv(self.posterior_scale[blocks])
            places = tuple(index.ravel() for index in np.broadcast_arrays(*blocks))
            total += csr_array(((factors[:, None, None] * inverses).ravel(), places), total.shape)
        return (total + total.T) / (2 * len(graphs))

    def _nodewise_precision(self, edges: Edges) -> Any:
        """Estimate the precision matrix on any graph, one row at a time.

        Each row is a posterior mean from the regression of one variable on its neighbours. The
        regressions are separate, so the sparse matrix that is returned is not symmetric.
        """
        from scipy.sparse import csr_array

        total = csr_array(self.posterior_scale.shape)
        for families in families_by_size(neighbourhoods(edges, self.order)):
            size = families.shape[1] - 1
            blocks = self.posterior_scale[families[:, :, None], families[:, None, :]]
            rows = np.linalg.solve(blocks, np.eye(size + 1)[0])
            places = families[:, 0].repeat(size + 1), families.ravel()
            degrees = self.delta + self.observations + size
            total += degrees * csr_array((rows.ravel(), places), total.shape)
        return total

    def overlooked_pairs(self, edges: Edges, least: float) -> tuple[Edges, Array]:
        """Find absent edges at which one end's residual is correlated with the other end.

        The residual is from a variable's regression on its neighbours. Two variables that nearly
        cancel can predict a third although neither does alone. No marginal correlation shows such
        an edge, but the residual of one given the other does.
        """
        precision = self._nodewise_precision(edges)
        scale = self.posterior_scale
        pairs = []
        sizes = []
        rows = max(1, _BLOCK // self.order)
        for first in range(0, self.order, rows):
            weights = precision[first : first + rows]
            products = weights @ scale
            variances = (weights * products).sum(axis=1)[:, None] * scale.diagonal()
            errors = np.abs(products) * np.sqrt(self.observations / variances.clip(1e-300))
            errors[weights.nonzero()] = 0
            large = np.argwhere(errors > least)
            sizes.append(errors[tuple(large.T)])
            pairs.append(large + np.array([first, 0]))
        return np.vstack(pairs), np.concatenate(sizes)

    def edge_signs(self, edges: Edges, weights: Array, strong: Edges) -> Array:
        """Return the sign of each edge's partial correlation."""
        values = weights.copy()
        rare = np.flatnonzero(weights == 0)
        shared = shared_neighbours(edges[rare], strong, self.order)
        for row, given in zip(rare, shared, strict=True):
            block = [*edges[row], *given]
            values[row] = -np.linalg.inv(self.posterior_scale[np.ix_(block, block)])[0, 1]
        return np.asarray(np.sign(values))


def gaussian_part(model: Model) -> GaussianModel:
    """Return the statistics of a model that `has_precision`, at its typical completion."""
    assert model.has_precision
    return cast(GaussianModel, model.fixed)


def rounded(values: Array) -> Array:
    """Round a learned prior's numbers to three significant digits, for users to repeat."""
    return np.array([float(f"{value:.3g}") for value in values])


def _posterior_scale(values: Array, prior_scale: Array) -> Array:
    """Return D + X'X for the rows `values`. An empty `prior_scale` stands for the identity."""
    with np.errstate(over="ignore", invalid="ignore"):
        matrix: Array = values.T @ values
    if prior_scale.size:
        matrix += prior_scale
    else:
        matrix[np.diag_indices(len(matrix))] += 1.0
    _require_conditioned(matrix)
    return matrix


def _standardise(values: Array) -> Array:
    """Centre and scale the columns in place, and return their original standard deviations."""
    if len(values) < 2 or (values == values[0]).all(axis=0).any():
        raise InputError("A constant column cannot be scaled to unit variance. Remove it.")
    values -= values[0].copy()  # exact for a large offset, which a mean is not
    spread = np.abs(values).max(axis=0)  # keeps the squares in range
    values /= spread
    values -= values.mean(axis=0)
    deviations = values.std(axis=0, ddof=1)
    values /= deviations
    return np.asarray(spread * deviations)


def _split_scale(scale: Array | None, order: int, default: float) -> tuple[Array, Array]:
    """Check the user's prior scale D, and split it into its diagonal and its correlation matrix.

    The correlation matrix has shape (0, 0) if it is the identity. `scale` may be a number, a
    diagonal or a matrix. None stands for `default` times the identity.
    """
    if scale is None:
        return np.full(order, default), np.empty((0, 0))
    scale = np.asarray(scale, float)
    if scale.shape in ((), (order,)):
        if not (np.isfinite(scale) & (scale > 0)).all():
            raise InputError("Every number in a diagonal scale must be positive and finite.")
        return np.broadcast_to(scale, order).copy(), np.empty((0, 0))
    if scale.shape != (order, order):
        raise InputError(
            f"The scale matrix has shape {scale.shape}. Give one of shape ({order}, {order})."
        )
    diagonal = np.diag(scale).copy()
    if np.isfinite(scale).all() and (diagonal > 0).all():
        unit = scale / np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
        if np.allclose(unit, unit.T, rtol=0, atol=1e-8) and np.linalg.eigvalsh(unit)[0] > 1e-10:
            is_diagonal = np.count_nonzero(unit) == order
            return diagonal, np.empty((0, 0)) if is_diagonal else (unit + unit.T) / 2
    raise InputError(
        "The scale matrix is not symmetric positive definite. Give a covariance matrix of "
        "full rank, or add a positive number to its diagonal."
    )


def _require_conditioned(matrix: Array) -> None:
    """Refuse data whose residual variances would drown in rounding error."""
    largest = matrix.diagonal().max()
    if largest < 1e10:
        return
    if largest < 1e60:
        roots = np.sqrt(matrix.diagonal())
        if np.linalg.eigvalsh(matrix / np.outer(roots, roots))[0] > 1e-10:
            return
    raise InputError(
        "The values are too large for the prior scale: rounding error would decide the graph. "
        "Centre and scale the columns, as the default (not raw) set-up does."
    )
