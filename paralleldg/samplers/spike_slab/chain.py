"""The kernel of `spike-slab`.

A *step* updates one variable's column of the precision, and may add clique moves. The variables
take their turns in a fixed sequence. Every `interval` steps the covariance is computed afresh,
which removes rounding error, and any latent cells are drawn again.
"""

from typing import NamedTuple

from numpy.random import Generator

from paralleldg.arrays import Array, Scalars, fields
from paralleldg.graphs.draws import below
from paralleldg.graphs.lists import item, length, list_others
from paralleldg.jit import by_type, inline, kernel, routine
from paralleldg.models.augmented.latent_sweep import LatentNormals, redraw_cells
from paralleldg.models.gaussian.score import GaussianScore, gaussian_terms
from paralleldg.models.priors import PriorTerms, edge_cost
from paralleldg.samplers.recording.log import Log, log_difference, next_step
from paralleldg.samplers.spike_slab.clique import CliqueMove, try_clique_move
from paralleldg.samplers.spike_slab.column import Column, update_column
from paralleldg.samplers.spike_slab.precision import Precision, invert

# For each variable: its share of the graph's score; its number of steps; and the sums over those
# steps of its diagonal entry, its degree and the squares of its edges' entries.
VARIABLE = fields(score="f8", visits="i8", diagonal="f8", degree="f8", squares="f8")


class NoCells(NamedTuple):
    """Stands for the latent cells of complete data, whose mean is not drawn."""

    noise: Array  # shape (variables, 0)


class Chain(NamedTuple):
    """The state that the kernel works on."""

    precision: Precision
    column: Column
    clique: CliqueMove
    clique_rate: float  # the mean number of clique moves in a step
    sequence: Array  # the variables in the order of their steps, with each at least once
    variables: Array
    logged: Array  # the bit sets of the graph that was last logged
    empty_score: float  # of the graph with no edges
    interval: int
    cells_work: int  # of drawing the latent cells once
    no_cells: NoCells


@inline
def _count(tally: Scalars, changes: int) -> None:
    """Count an update, which changed so many edges."""
    tally.proposals += 1
    tally.graph_proposals += 1
    tally.accepted += changes > 0
    tally.graph_accepted += changes > 0


@inline
def _tally_column(chain: Chain, vertex: int) -> None:
    """Add a variable's column to the sums from which the prior is learned."""
    values, neighbours = chain.precision.values, chain.precision.neighbours
    sums = chain.variables[vertex]
    sums.visits += 1
    sums.diagonal += values[vertex, vertex]
    sums.degree += length(neighbours, vertex)
    for slot in range(length(neighbours, vertex)):
        sums.squares += values[vertex, item(neighbours, vertex, slot)] ** 2


@routine
def _log_graph(chain: Chain, fixed: GaussianScore, prior: PriorTerms, log: Log) -> None:
    """Log the graph with its score: half its log pseudo-likelihood, less the prior's cost."""
    precision = chain.precision
    total = chain.empty_score
    for vertex in range(len(chain.variables)):
        if precision.has_changed[vertex]:
            precision.has_changed[vertex] = False
            size = list_others(precision.neighbours, vertex, vertex, fixed.vertices)
            fixed.vertices[size] = vertex
            own = gaussian_terms(fixed, 0, size)[0]
            for slot in range(size):
                cost = edge_cost(prior, vertex, item(precision.neighbours, vertex, slot))
                own -= cost if cost > -float("inf") else 0.0
            chain.variables[vertex].score = own / 2
            log.tally.work += 40 + size**3 // 4
        total += chain.variables[vertex].score
    log.tally.score = total
    log_difference(log, chain.logged, precision.bits)
    log.tally.work += len(chain.variables) * (4 + precision.bits.shape[1] // 2)


@routine
def _refresh_alone(cells: NoCells, chain: Chain, rng: Generator) -> int:
    """Compute the covariance afresh, and return the work done."""
    invert(chain.precision, cells.noise, rng)
    order = len(chain.variables)
    return order * (300 + order * order // 30)


@routine
def _refresh_with_cells(latent: LatentNormals, chain: Chain, rng: Generator) -> int:
    """Draw the mean and the latent cells, compute the covariance afresh, and return the work done.

    The covariance is computed twice. The first time gives the noise for the mean, and the second
    follows the rescaling of the precision that a binary column's draw may make.
    """
    invert(chain.precision, latent.drawn.noise, rng)
    redraw_cells(latent, chain.precision.neighbours, chain.column.slab**-2, rng)
    return 2 * _refresh_alone(chain.no_cells, chain, rng) + chain.cells_work


_refresh = by_type({NoCells: _refresh_alone, LatentNormals: _refresh_with_cells})


@kernel
def advance(
    chain: Chain,
    cells: LatentNormals | NoCells,
    score: GaussianScore,
    fixed: GaussianScore,
    prior: PriorTerms,
    log: Log,
    rng: Generator,
    until: int,
) -> None:
    """Take steps up to `until`, on the data in `score`. Logged graphs are scored on `fixed`."""
    precision, column, tally = chain.precision, chain.column, log.tally
    if precision.covariance.diagonal[0, 0] == 0:  # a new state
        tally.work += _refresh(cells, chain, rng)
    while next_step(log, until):
        vertex = chain.sequence[tally.step % len(chain.sequence)]
        changes = update_column(column, precision, score, prior, vertex, rng)
        _count(tally, changes)
        _tally_column(chain, vertex)
        for _ in range(int(chain.clique_rate + rng.random())):
            row, end = below(rng, len(column.similar)), below(rng, 2)
            ends = column.similar[row, end], column.similar[row, 1 - end]
            cost = edge_cost(prior, ends[0], ends[1])
            flips = try_clique_move(chain.clique, precision, score, column.slab, cost, ends, rng)
            _count(tally, flips)
            changes += flips > 0
            tally.work += 400 + (flips >= 0) * (300 + len(chain.variables) ** 2 // 15)
        tally.changes += changes > 0
        if tally.step % chain.interval == 0:
            tally.work += _refresh(cells, chain, rng)
        if tally.step % tally.stride == 0:
            _log_graph(chain, fixed, prior, log)
    tally.work += column.near.scalars.work
    column.near.scalars.work = 0
