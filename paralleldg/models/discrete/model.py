"""The multinomial model with a hyper-Dirichlet prior (Dawid and Lauritzen 1993).

A *context* is one combination of levels of the variables that are conditioned on. In a perfect
order of a graph, a variable's *parents* are its earlier neighbours, and its *family* is its parents
followed by the variable itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import earlier_neighbours
from paralleldg.graphs.pairs import shared_neighbours
from paralleldg.models.base import CompleteModel, Stored, require_positive
from paralleldg.models.discrete.score import DiscreteScore, new_discrete_score

_ROWS_PER_SCORE = 50  # a score counts so many rows in the time of one Gaussian score
_MOST_NUMBERS, _FEWEST_DRAWS = 200_000, 20  # a large table gets few draws, which are repeated
_MOST_CELLS = 5_000_000  # in all the families' tables together, and in a block of rows' copies


@dataclass(frozen=True, eq=False)
class DiscreteModel(CompleteModel):
    """A table of categorical variables, held as its distinct rows, with a hyper-Dirichlet prior."""

    name = "discrete"

    codes: Array  # (variables, distinct rows): each cell's level, counted from 0
    weights: Array  # how often each distinct row occurs
    levels: Array  # each variable's number of levels
    pseudo_obs: float  # the prior's total count, spread evenly over the full contingency table

    @classmethod
    def from_data(
        cls, codes: Array, levels: Array, *, pseudo_obs: float = 1.0, counts: Array | None = None
    ) -> "DiscreteModel":
        """Build the model from rows of codes, each a whole number from 0 to its levels less 1.

        `counts` says how often each row occurs, which by default is once.
        """
        require_positive("pseudo_obs", pseudo_obs)
        codes = np.asarray(codes)
        levels = np.asarray(levels, np.int64)
        wrong = np.argwhere((codes < 0) | (codes >= levels) | (codes != np.round(codes)))
        if len(wrong):
            row, column = wrong[0]
            raise InputError(
                f"Observation {row + 1} of column {column + 1} is {codes[row, column]:g}. With "
                f"{levels[column]} levels, give whole numbers from 0 to {levels[column] - 1}."
            )
        rows, places = np.unique(codes.astype(np.uint32), axis=0, return_inverse=True)
        weights = np.bincount(places.ravel(), counts, len(rows)).astype(np.int64)
        return cls(np.ascontiguousarray(rows.T), weights, levels, float(pseudo_obs))

    @classmethod
    def example(cls) -> "DiscreteModel":
        return cls.from_data(np.eye(3, dtype=int), np.full(3, 2))

    @classmethod
    def from_stored(cls, fields: Stored) -> "DiscreteModel":
        """Rebuild a model from its saved fields. Raise `ValueError` if they are inconsistent."""
        model = cls(**fields)
        fits = model.codes.shape == (model.order, len(model.weights))
        if not (fits and (model.codes < model.levels[:, None]).all()):
            raise ValueError("the model's codes do not fit its levels")
        return model

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def observations(self) -> int:
        return int(self.weights.sum())

    def log_marginal(self, vertices: Sequence[int]) -> float:
        """Return the Dirichlet-multinomial log marginal likelihood of these variables.

        Only the cells that occur are counted, so the full contingency table is never built.
        """
        cells = np.zeros(len(self.weights), np.int64)
        for vertex in vertices:
            refined = cells * self.levels[vertex] + self.codes[vertex]
            cells = np.unique(refined, return_inverse=True)[1]
        log_share = math.log(self.pseudo_obs) - float(np.log(self.levels[list(vertices)]).sum())
        share = math.exp(log_share)
        # log Gamma(a) = log Gamma(a + 1) - log a stays finite where a underflows.
        offset = log_share - math.lgamma(share + 1)
        total = sum(math.lgamma(share + n) + offset for n in np.bincount(cells, self.weights))
        return (
            total + math.lgamma(self.pseudo_obs) - math.lgamma(self.pseudo_obs + self.observations)
        )

    def new_score(self) -> DiscreteScore:
        return new_discrete_score(self.codes, self.weights, self.levels, self.pseudo_obs)

    @property
    def score_cost(self) -> int:
        return 1 + self.observations // _ROWS_PER_SCORE

    @property
    def has_signs(self) -> bool:
        return not (self.levels > 2).any()

    def edge_signs(self, edges: Edges, weights: Array, strong: Edges) -> Array:
        """Return the sign of each edge's log odds ratio. `weights` are not needed."""
        given = shared_neighbours(edges, strong, self.order)
        return np.array(list(map(self._odds_sign, edges.tolist(), given)))

    def _odds_sign(self, ends: Sequence[int], given: Sequence[int]) -> int:
        """Return the sign of the Mantel-Haenszel log odds ratio of two variables, given others.

        The result is 0 unless both variables in `ends` have two levels.
        """
        if (self.levels[list(ends)] != 2).any():
            return 0
        counts = self._counts(ends, given)
        products = counts[:, 0, 0] * counts[:, 1, 1] - counts[:, 0, 1] * counts[:, 1, 0]
        return int(np.sign((products / counts.sum(axis=(1, 2)).clip(1)).sum()))

    def _counts(self, ends: Sequence[int], given: Sequence[int]) -> Array:
        """Return the contingency table of `ends` within each context of `given` that occurs.

        The first axis is for the contexts, and each variable in `ends` has one more axis.
        """
        contexts = np.zeros(len(self.weights), np.int64)
        for vertex in given:
            refined = contexts * self.levels[vertex] + self.codes[vertex]
            contexts = (np.cumsum(np.bincount(refined) > 0) - 1)[refined]
        shape = contexts.max() + 1, *self.levels[list(ends)]
        cells = np.ravel_multi_index((contexts, *self.codes[list(ends)]), shape)
        return np.bincount(cells, self.weights, np.prod(shape)).reshape(shape)

    def draw_strengths(
        self, ends: Sequence[int], given: Sequence[int], count: int, rng: Generator
    ) -> Array:
        """Draw the strength of the dependence between the two `ends`, given the variables `given`.

        The strength is sqrt(1 - exp(-2 I)), where I is the conditional mutual information. For
        normal variables it would be the absolute value of their correlation given the same others.

        Sampling noise raises the information of the observed table, and raises that of a posterior
        draw by as much again. Both biases are subtracted.
        """
        counts = self._counts(ends, given)
        counts += self.pseudo_obs / np.prod(self.levels[[*ends, *given]], dtype=float)
        drawn = rng.standard_gamma(counts, (_affordable(count, counts.size), *counts.shape))
        information = _information(drawn)
        information -= 2 * max(information.mean() - _information(counts[None])[0], 0)
        return np.resize(np.sqrt(-np.expm1(-2 * information.clip(0))), count)

    def draw_predictability(
        self, vertex: int, given: Sequence[int], count: int, rng: Generator
    ) -> Array:
        """Draw the share of a variable's entropy that is removed by knowing the variables `given`.

        The draws come from the Bayesian bootstrap. Each row is predicted from the other rows, so
        that sparse cells do not look well predicted.
        """
        counts = self._counts([vertex], given)
        contexts, levels = np.nonzero(counts)
        weight = counts.shape[1]
        seen = counts[contexts, levels]
        margin = (counts.sum(axis=0) + 1) / (counts.sum() + weight)
        chances = (seen - 1 + weight * margin[levels]) / (counts.sum(axis=1)[contexts] - 1 + weight)
        shares = rng.standard_gamma(seen, (_affordable(count, len(seen)), len(seen)))
        left = shares @ np.log(chances) / np.minimum(shares @ np.log(margin[levels]), -1e-300)
        return np.resize((1 - left).clip(0) * bool(len(given)), count)

    def infer(self, edges: Edges, codes: Array) -> tuple[Array, list[Array]]:
        """Predict new rows of codes, by passing messages along a perfect order of the graph.

        With the parameters integrated out, one new row follows their posterior means.
        """
        families = [(*before, v) for v, before in earlier_neighbours(edges, self.order).items()]
        cells = sum(np.prod(self.levels[list(family)], dtype=float) for family in families)
        if cells > _MOST_CELLS:
            raise InputError(
                f"The cliques have {cells:,.0f} cells, too many to predict from. Sample again "
                "with a smaller max_clique."
            )
        tables = [self._conditional(family) for family in families]
        size = int(_MOST_CELLS / cells)
        blocks = np.split(codes, range(size, len(codes), size))
        scores, laws = zip(*(_pass(families, tables, block) for block in blocks), strict=True)
        return np.concatenate(scores), [np.vstack(parts) for parts in zip(*laws, strict=True)]

    def _conditional(self, family: tuple[int, ...]) -> Array:
        """Return the posterior mean law of a family's last variable, given its parents."""
        counts = self._counts(family, ())[0]
        counts += self.pseudo_obs / counts.size
        return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def _affordable(count: int, cells: int) -> int:
    """Return how many of `count` draws to make, when each draw needs `cells` random numbers."""
    return min(count, max(_FEWEST_DRAWS, _MOST_NUMBERS // cells))


def _entropy(shares: Array) -> Array:
    """Return the entropy of each draw's table of probabilities. The first axis is for the draws."""
    flat = shares.reshape(len(shares), -1)
    return np.asarray(-(flat * np.log(flat.clip(1e-300))).sum(axis=1))


def _information(counts: Array) -> Array:
    """Return the conditional mutual information of two variables in each draw's table.

    The axes of `counts` are the draws, the contexts, and then the two variables.
    """
    shares = counts / counts.sum(axis=(1, 2, 3), keepdims=True)
    margins = _entropy(shares.sum(axis=2)) + _entropy(shares.sum(axis=3))
    return np.asarray(margins - _entropy(shares) - _entropy(shares.sum(axis=(2, 3))))


def _others(family: tuple[int, ...], kept: tuple[int, ...]) -> tuple[int, ...]:
    """Return the axes of a family's variables that are not in `kept`. Axis 0 is for the rows.

    All families list their variables in one order, so the axes that remain need no transposing.
    """
    return tuple(1 + axis for axis, vertex in enumerate(family) if vertex not in kept)


def _pass(
    families: list[tuple[int, ...]], tables: list[Array], codes: Array
) -> tuple[Array, list[Array]]:
    """Compute the results of `infer` for one block of rows, by passing messages in and back out.

    A variable's parents all lie in the family of its last parent, so its message goes to that
    family.
    """
    family_of = {f[-1]: f for f in families}
    beliefs = {}
    log_probabilities = np.zeros(len(codes))
    for family, table in zip(families, tables, strict=True):
        cells = codes[:, family[-1], None]
        allowed = np.isnan(cells) | (cells == np.arange(table.shape[-1]))
        beliefs[family[-1]] = table * np.expand_dims(allowed, _others(family, family[-1:]))
    for *parents, vertex in reversed(families):
        message = beliefs[vertex].sum(axis=-1)
        beliefs[vertex] /= message[..., None].clip(1e-300)
        largest = message.max(axis=tuple(range(1, message.ndim)), keepdims=True)
        log_probabilities += np.log(largest).ravel()
        if parents:
            spare = _others(family_of[parents[-1]], tuple(parents))
            beliefs[parents[-1]] *= np.expand_dims(message / largest, spare)
    for *parents, vertex in families:
        if parents:
            spare = _others(family_of[parents[-1]], tuple(parents))
            beliefs[vertex] *= beliefs[parents[-1]].sum(axis=spare)[..., None]
    laws = [beliefs[v].sum(axis=_others(family_of[v], (v,))) for v in range(len(families))]
    return log_probabilities, laws
