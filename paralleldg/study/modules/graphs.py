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
    bandwidth: Whole


BAND = GraphGenerator(
    name="trilearn_bandmat",
    keys=Band,
    draw=graphs.band,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


class RandomBand(Named):
    """An autoregressive (AR) graph whose lag wanders between 1 and `max_bandwidth`."""

    dim: Dimension
    max_bandwidth: Count


RANDOM_BAND = GraphGenerator(
    name="trilearn_rand_bandmat",
    keys=RandomBand,
    draw=graphs.random_band,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


class ChristmasTree(Named):
    """A decomposable graph from the Christmas tree algorithm (CTA), on `order` vertices."""

    order: Dimension
    alpha: Fraction
    beta: Fraction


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
    rho: Fraction


RANDOM_WALKS = GraphGenerator(
    name="paralleldg_random_walks",
    keys=RandomWalks,
    draw=graphs.random_walks,
    size_key="dim",
    is_decomposable=lambda keys: True,
)


class GraphFamily(Named):
    """A graph from one of the families of BDgraph's graph.sim."""

    p: Dimension
    graph: Literal[
        "random", "cluster", "scale-free", "hub", "circle", "star", "lattice", "smallworld",
        "stars", "Random", "Cluster", "Scale-free", "Hub", "Circle", "Star", "grid", "Smallworld",
        "small-world", "Small-world",
    ]  # fmt: skip
    prob: Fraction = 0.2
    size: Whole | None = None
    groups: Count | None = Field(None, alias="class")
    rewire: Fraction = 0.05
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
    """A graph on `n` vertices of mean degree `d`, as pcalg's randDAG draws it."""

    n: Dimension
    d: Positive
    DAG: bool = False
    method: Literal[
        "er", "regular", "watts", "power", "bipartite", "barabasi", "geometric", "interEr"
    ] = "er"
    par1: Annotated[Real, Field(ge=0)] | None = None
    par2: Annotated[Real, Field(ge=0)] | Literal["geo"] | None = None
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
