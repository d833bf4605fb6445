"""The Gaussian model of latent normals: for missing cells, and for the copula."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.models.augmented.base import AugmentedModel, Stored
from paralleldg.models.augmented.latent_sweep import CELL, TERM, Cells, LatentNormals
from paralleldg.models.augmented.margins import Intervals
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.gaussian.precision import new_parameters


@dataclass(frozen=True, eq=False)
class LatentGaussian(AugmentedModel):
    """W is the table of latent normals, followed by an orthonormal basis of the covariates.

    These arrays are in standard units, before the prior's scale divides them.
    """

    fixed: GaussianModel
    rows: Array  # those of W that have a latent cell, where chains start
    products: Array  # W'W over the other rows
    cells: Array  # the latent ones, by column
    starts: Array  # column v has cells[starts[v] : starts[v + 1]]
    is_unscaled: Array  # see `Intervals`

    @classmethod
    def from_intervals(
        cls, intervals: Intervals, basis: Array, raw: bool, delta: float | None, scale: Array | None
    ) -> Self:
        guess = intervals.guess.copy()
        degrees = len(basis) - basis.shape[1]
        residuals = guess - basis @ (basis.T @ guess)
        deviations = np.linalg.norm(residuals, axis=0) / np.sqrt(degrees)
        if (deviations[intervals.is_unscaled] < 1e-6).any():
            raise InputError("The covariates determine a binary column. Leave one of them out.")
        factors = np.where(intervals.is_unscaled, deviations, 1.0)
        fixed = GaussianModel.from_residuals(
            residuals / factors * intervals.units, degrees, raw, delta, scale, intervals.units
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
    def from_stored(cls, fixed: GaussianModel, stored: Stored) -> Self:
        """Kernels check no bounds, so the arrays are checked here."""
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

    def arrays(self) -> dict[str, Array]:
        whole = {
            name: getattr(self, name) for name in ("rows", "products", "starts", "is_unscaled")
        }
        return whole | {name: self.cells[name] for name in CELL.names or ()}

    @property
    def sweep_work(self) -> int:
        width = len(self.products)
        return len(self.cells) * (30 + width // 2) + self.order * (500 + 2 * width)

    @property
    def coefficients(self) -> Array:
        """Of the mean on the basis, at the completion where chains start, in the data's units."""
        products = (self.products + self.rows.T @ self.rows)[: self.order, self.order :]
        return np.asarray(
            products * (self.fixed.units / np.sqrt(self.fixed.prior_diagonal))[:, None]
        )

    @property
    def _places(self) -> tuple[Array, Array]:
        return self.cells["row"], np.repeat(np.arange(self.order), np.diff(self.starts))

    def new_completion(self, cells: Array | None = None) -> LatentNormals:
        rows = self.rows.copy()
        (width, order) = (len(self.products), self.order)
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
            np.zeros((2, max(width, np.diff(self.starts).max()))),
        )

    def cells_of(self, completion: LatentNormals) -> Array:
        return np.asarray(completion.rows[self._places])

    def refitted(self, completion: Any, scatter: Array) -> Self:
        fixed = replace(self.fixed, posterior_scale=scatter)
        return replace(self, fixed=fixed, rows=completion.rows.copy())

    def with_diagonal(self, diagonal: Array) -> Self:
        return replace(self, fixed=self.fixed.with_diagonal(diagonal))
