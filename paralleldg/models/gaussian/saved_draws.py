"""The draws of a sparse precision matrix and of the mean that a chain keeps, and their storage."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.gaussian.precision import DrawnParameters

# A chain keeps draws of the precision up to a limit, and drops every other one on passing it. So a
# long chain has between half the limit and all of it. The next three constants set that limit.
MOST_KEPT_DRAWS = 1024  # the highest limit: ample for a 95% interval
FEWEST_KEPT_DRAWS = 64  # the lowest: four chains leave three to six draws beyond each end of one
# Between those two, the limit holds a chain's draws to so many numbers, or about 4 MB without their
# edges. FEWEST_KEPT_DRAWS overrides this if a draw has more than about 7,800 numbers.
MOST_KEPT_NUMBERS = 500_000


class Draw(NamedTuple):
    """One draw of the Gaussian parameters, in the model's units, with the graph it was drawn on."""

    step: int  # the chain's step at the time of the draw
    edges: Edges
    values: Array  # the precision's diagonal, and then its entry at each edge
    means: Array  # (variables, covariates): coefficients on the orthonormal basis
    # The diagonal of the precision's inverse. It is empty if the graph is decomposable, since it
    # is then cheap to compute.
    variances: Array = np.empty(0)


def take_draw(drawn: DrawnParameters, edges: Edges, step: int) -> Draw:
    """Copy a chain's current parameters into a compact `Draw`."""
    values = np.append(drawn.precision.diagonal(), drawn.precision[edges[:, 0], edges[:, 1]])
    return Draw(step, edges.astype(np.uint16), values, drawn.noise.astype(np.float32))


class KeptDraws:
    """A chain's draws at evenly spaced steps. The spacing doubles whenever they grow too many."""

    def __init__(
        self, packed: Mapping[str, Array], first_spacing: int, most: int = MOST_KEPT_DRAWS
    ) -> None:
        """Begin with any draws that are among the saved arrays `packed`."""
        self.draws = unpack_draws(packed)
        self._spacing = max(first_spacing, self.draws[0].step if self.draws else 0)
        self._most = most

    def next_due(self, step: int) -> int:
        """Return the first step after `step` at which a draw is to be kept."""
        return (step // self._spacing + 1) * self._spacing

    def keep(self, draw: Draw) -> None:
        """Keep a draw. If there are then too many, drop every other one."""
        self.draws.append(draw)
        affordable = MOST_KEPT_NUMBERS // (draw.values.size + draw.means.size)
        if len(self.draws) > min(max(affordable, FEWEST_KEPT_DRAWS), self._most):
            self._spacing *= 2
            self.draws = [kept for kept in self.draws if kept.step % self._spacing == 0]


def pack_draws(draws: Sequence[Draw]) -> dict[str, Array]:
    """Join draws into a few named arrays for saving. No draws give an empty dictionary."""
    if not draws:
        return {}
    steps, edges, values, means, variances = zip(*draws, strict=True)
    return {
        "draw_steps": np.array(steps),
        "draw_sizes": np.array(list(map(len, edges))),
        "draw_edges": np.concatenate(edges),
        "draw_values": np.concatenate(values),
        "draw_means": np.array(means),
        **({"draw_variances": np.array(variances, np.float32)} if len(variances[0]) else {}),
    }


def unpack_draws(packed: Mapping[str, Array]) -> list[Draw]:
    """Rebuild the draws from the arrays of `pack_draws`, after checking their edges."""
    if "draw_steps" not in packed:
        return []
    sizes, means = packed["draw_sizes"], packed["draw_means"]
    require_edges(packed["draw_edges"], means.shape[1])
    edges = np.split(packed["draw_edges"], np.cumsum(sizes)[:-1])
    values = np.split(packed["draw_values"], np.cumsum(sizes + means.shape[1])[:-1])
    variances = packed.get("draw_variances", np.empty((len(sizes), 0)))
    columns = packed["draw_steps"].tolist(), edges, values, means, variances
    return list(map(Draw._make, zip(*columns, strict=True)))
