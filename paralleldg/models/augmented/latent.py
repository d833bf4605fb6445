"""The Gaussian model of partly unobserved normals, which serves missing cells and the copula.

A cell is *latent* if its normal value is missing, or known only to lie in an interval.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.augmented.latent_sweep import CELL, TERM, Cells, LatentNormals, new_scratch
from paralleldg.models.augmented.margins import Intervals
from paralleldg.models.base import AugmentedModel, ParameterPrior, Stored
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision import new_parameters


@dataclass(frozen=True, eq=False)
class LatentGaussian(AugmentedModel):
    """The Gaussian model of a table that has latent cells.

    W is the table of normal values, with further columns for an orthonormal basis of the intercept
    and the covariates. The arrays here are in *standard units*. Dividing a column by the square
    root of its entry in the prior's scale converts it to the model's units.
    """

    has_precision = True

    fixed: GaussianModel
    rows: Array  # the rows of W that have a latent cell, at the values where chains start
    products: Array  # W'W over the other rows
    cells: Array  # the latent cells, grouped by column: each one's place in `rows`, and its bounds
    starts: Array  # column v has cells[starts[v] : starts[v + 1]]
    is_unscaled: Array  # flags the binary columns; see `Intervals`

    @classmethod
    def from_intervals(cls, intervals: Intervals, basis: Array, prior: ParameterPrior) -> Self:
        """Build the model from what is known of each cell, with latent cells at their guesses.

        Binary columns are scaled to unit residual variance.
        """
        guess = intervals.guess.copy()
        degrees = len(basis) - basis.shape[1]
        residuals = guess - basis @ (basis.T @ guess)
        deviations = np.linalg.norm(residuals, axis=0) / np.sqrt(degrees)
        if (deviations[intervals.is_unscaled] < 1e-6).any():
            raise InputError("The covariates determine a binary column. Leave one of them out.")
        factors = np.where(intervals.is_unscaled, deviations, 1.0)
        fixed = GaussianModel.from_residuals(
            residuals / factors * intervals.units, degrees, prior, intervals.units
        )
        if fixed.prior_scale.size and intervals.is_unscaled.any():
            raise InputError("With binary columns, the copula takes only a diagonal scale.")
        table = np.hstack([guess / factors, basis])
        is_open = intervals.is_latent.any(axis=1)
        columns, rows = np.nonzero(intervals.is_latent.T)
        cells = np.zeros(len(rows), CELL)
        cells["row"] = (np.cumsum(is_open) - 1)[rows]
        cells["low"], cells["high"] = intervals.low[rows, columns], intervals.high[rows, columns]
        starts = np.searchsorted(columns, np.arange(fixed.order + 1))
        closed = table[~is_open]
        fixed = replace(fixed, rows=np.empty((0, 0)))
        return cls(fixed, table[is_open], closed.T @ closed, cells, starts, intervals.is_unscaled)

    @classmethod
    def example(cls) -> Self:
        """Return the model of four rows, one of which has a missing cell."""
        values, intercept = np.vstack([np.eye(3), [np.nan, 0, 1]]), np.full((4, 1), 0.5)
        intervals = Intervals.of_gaps(values, intercept, standardise=True)
        return cls.from_intervals(intervals, intercept, ParameterPrior())

    @classmethod
    def from_stored(cls, fixed: GaussianModel, stored: Stored) -> Self:
        """Rebuild the model from saved arrays. Raise `ValueError` if they do not fit `fixed`.

        Kernels check no bounds, so the arrays are checked here.
        """
        cells = np.zeros(len(stored["row"]), CELL)
        for name in CELL.names or ():
            cells[name] = stored[name]
        rows, products, starts = stored["rows"], stored["products"], stored["starts"]
        if not (
            products.shape == (rows.shape[1],) * 2
            and len(products) >= fixed.order == len(starts) - 1 == len(stored["is_unscaled"])
            and (np.diff(starts, prepend=0, append=len(cells)) >= 0).all()
            and np.isin(cells["row"], range(len(rows))).all()
        ):
            raise ValueError("the latent cells do not fit the table")
        return cls(fixed, rows, products, cells, starts, stored["is_unscaled"])

    def unobserved_arrays(self) -> dict[str, Array]:
        """Return the arrays to save, with each field of `cells` as a separate array."""
        whole = {
            name: getattr(self, name) for name in ("rows", "products", "starts", "is_unscaled")
        }
        return whole | {name: self.cells[name] for name in CELL.names or ()}

    @property
    def sweep_work(self) -> int:
        """The estimated nanoseconds to draw the parameters and then every latent cell."""
        width = len(self.products)
        return len(self.cells) * (15 + width // 3) + self.order * (500 + 2 * width)

    @property
    def coefficients(self) -> Array:
        """The least squares coefficients of each variable on the basis, in the data's units.

        They are fitted to the completion from which chains start.
        """
        products = (self.products + self.rows.T @ self.rows)[: self.order, self.order :]
        return np.asarray(
            products * (self.fixed.units / np.sqrt(self.fixed.prior_diagonal))[:, None]
        )

    @property
    def _places(self) -> tuple[Array, Array]:
        """The row and the column of every latent cell, as an index into `rows`."""
        return self.cells["row"], np.repeat(np.arange(self.order), np.diff(self.starts))

    @property
    def observed_shares(self) -> Array:
        """One less the mean variance of each column's standard normal within a cell's bounds."""
        from scipy.special import ndtr

        columns = self._places[1]
        centres = np.bincount(columns, self.rows[self._places], self.order) / len(self.rows)
        shift = np.where(self.is_unscaled, centres, 0.0)[columns]
        low, high = ((self.cells[name] - shift).clip(-8, 8) for name in ("low", "high"))
        mass = (ndtr(high) - ndtr(low)).clip(1e-12) * np.sqrt(2 * np.pi)
        first, last = np.exp(-(low**2) / 2) / mass, np.exp(-(high**2) / 2) / mass
        within = (1 + low * first - high * last - (first - last) ** 2).clip(0, 1)
        hidden = np.bincount(columns, within, self.order) / self.observations
        return np.asarray(1 - hidden).clip(0.01)

    def new_completion(self, cells: Array | None = None) -> LatentNormals:
        """Return one chain's copy of the normals, with the latent ones set to `cells` if given."""
        rows = self.rows.copy()
        width = len(self.products)
        order = self.order
        if cells is not None:
            rows[self._places] = cells
        products = self.products + rows.T @ rows
        factors = 1 / np.sqrt(self.fixed.prior_diagonal)
        scatter = products[:order, :order] - products[:order, order:] @ products[order:, :order]
        prior = self.fixed.prior_scale if self.fixed.prior_scale.size else np.eye(order)
        scale = prior + scatter * factors * factors[:, None]
        score = self.fixed.new_score()._replace(posterior_scale=scale)
        return LatentNormals(
            score,
            np.flatnonzero(np.diff(self.starts)),
            Cells(self.cells, self.starts, self.is_unscaled, factors),
            rows,
            products,
            new_parameters(order, width - order),
            np.zeros(width, TERM),
            new_scratch(width, np.diff(self.starts).max()),
        )

    def cells_of(self, completion: LatentNormals) -> Array:
        return np.asarray(completion.rows[self._places])

    def refitted(self, completion: Any, scatter: Array) -> Self:
        """Return a copy that starts from `completion`, with `scatter` as fixed posterior scale."""
        fixed = replace(self.fixed, posterior_scale=scatter)
        return replace(self, fixed=fixed, rows=completion.rows.copy())

    def with_diagonal(self, diagonal: Array) -> Self:
        """Return the model of the same data under another diagonal prior scale."""
        return replace(self, fixed=self.fixed.with_diagonal(diagonal))
