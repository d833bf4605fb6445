"""The generators of true graphs, under Benchpress's names."""

import math
from typing import Annotated, Literal

from pydantic import Field

from paralleldg.simulation import degree_graphs, families, graphs
from paralleldg.study.config.keys import Count, Dimension, Fraction, Named, Positive, Real, Whole
from paralleldg.study.modules.contract import GraphGenerator


class Band(Named):
    """An autoregressive (AR) graph: each vertex is joined to the next `bandwidth`."""

    dim: Dimension
    bandwidth: Whole = Field(description="The lag.")


BAND = GraphGenerator(
    name="trilearn_bandmat",
    keys=Band,
    draw=graphs.band,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


class RandomBand(Named):
    """An autoregressive (AR) graph whose lag varies at random, as trilearn draws it."""

    dim: Dimension
    max_bandwidth: Count = Field(description="The largest lag.")


RANDOM_BAND = GraphGenerator(
    name="trilearn_rand_bandmat",
    keys=RandomBand,
    draw=graphs.random_band,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


class ChristmasTree(Named):
    """A decomposable graph from the Christmas tree algorithm (CTA), as trilearn draws it."""

    order: Dimension
    alpha: Fraction = Field(
        description="The chance that the subtree which a new vertex joins grows."
    )
    beta: Fraction = Field(
        description="The chance that a new vertex is joined to the graph at all."
    )


CHRISTMAS_TREE = GraphGenerator(
    name="trilearn_cta",
    keys=ChristmasTree,
    draw=graphs.christmas_tree,
    size_key="order",
    is_decomposable=lambda keys: True,
)


class RandomWalks(Named):
    """A decomposable graph from the paper's Algorithm 1: random walks on a uniform tree."""

    dim: Dimension
    rho: Fraction = Field(description="The chance that a walk goes on to a neighbouring node.")


RANDOM_WALKS = GraphGenerator(
    name="paralleldg_random_walks",
    keys=RandomWalks,
    draw=graphs.random_walks,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


_Family = Literal[
    "random", "cluster", "scale-free", "hub", "circle", "star", "lattice", "smallworld", "stars",
    "Random", "Cluster", "Scale-free", "Hub", "Circle", "Star", "grid", "Smallworld", "small-world",
    "Small-world",
]  # fmt: skip


class GraphFamily(Named):
    """A graph from a family of BDgraph's graph.sim. A seed gives another graph than in R."""

    p: Dimension
    graph: _Family = Field(
        description="Each `hub` is joined to every vertex. `stars` is ours: separate stars."
    )
    prob: Fraction = Field(0.2, description="The chance of an edge, without `size`.")
    size: Whole | None = Field(
        None,
        description="The number of edges (in each cluster, if there are clusters), the number of "
        "hubs, or the lattice's side.",
    )
    groups: Count | None = Field(
        None, alias="class", description="The number of clusters or stars."
    )
    rewire: Fraction = Field(0.05, description="The chance that a small world's edge is moved.")
    LATER = ("rewire",)


def _family_revision(keys: GraphFamily) -> int:
    """Return 1 for the keys that versions up to 1.2 drew by another law than BDgraph's."""
    return int(
        keys.graph == "hub"
        or (keys.graph == "lattice" and (keys.size is not None or math.sqrt(keys.p) % 1 > 0))
        or (keys.graph == "cluster" and keys.size is not None and keys.groups is None)
    )


GRAPH_FAMILY = GraphGenerator(
    name="bdgraph_graphsim",
    keys=GraphFamily,
    draw=families.graph_family,
    size_key="p",
    is_decomposable=lambda keys: keys.graph.lower() in ("scale-free", "hub", "star", "stars"),
    revision_of=_family_revision,
)


class MeanDegree(Named):
    """A graph with a given mean degree, as pcalg's randDAG draws it, but not from the same seed."""

    n: Dimension
    d: Positive = Field(
        description="The mean degree. As in pcalg, `watts` and `barabasi` round it to an even "
        "number, and `power` and `geometric` fall short of it."
    )
    DAG: bool = Field(False, description="Whether to direct the edges, without cycles.")
    method: Literal[
        "er", "regular", "watts", "power", "bipartite", "barabasi", "geometric", "interEr"
    ] = Field("er", description="The law of the graph.")
    par1: Annotated[Real, Field(ge=0)] | None = Field(
        None,
        description="The chance of moving an edge's end for `watts` (0.5), the first group's "
        "share for `bipartite` (0.5), the power of the degree for `barabasi` (1), the"
        " dimension for `geometric` (2), or the number of islands for `interEr` (2).",
    )
    par2: Annotated[Real, Field(ge=0)] | Literal["geo"] | None = Field(
        None, description="For `interEr`, how common the edges between islands are (0.25)."
    )
    max_parents: Whole | None = Field(None, description="The most parents, or neighbours, allowed.")


MEAN_DEGREE = GraphGenerator(
    name="pcalg_randdag",
    keys=MeanDegree,
    draw=degree_graphs.graph_of_degree,
    size_key="n",
    is_decomposable=lambda keys: False,
    is_directed=lambda keys: keys.DAG,
    revision_of=lambda keys: int(keys.method in ("watts", "power", "barabasi", "interEr")),
)
