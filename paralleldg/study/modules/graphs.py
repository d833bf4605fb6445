"""The generators of true graphs, under Benchpress's names."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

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
    graph: Literal["random", "cluster", "scale-free", "hub", "circle", "star", "lattice"]
    prob: Fraction = 0.2
    size: Whole | None = None
    groups: Count | None = Field(None, alias="class")


GRAPH_FAMILY = GraphGenerator(
    name="bdgraph_graphsim",
    keys=GraphFamily,
    draw=families.graph_family,
    size_key="p",
    is_decomposable=lambda keys: keys.graph in ("scale-free", "hub", "star"),
)


def _undirected(is_dag: bool) -> bool:
    """Refuse a true value for the key `DAG`, since only undirected graphs are drawn."""
    if is_dag:
        raise ValueError("only undirected graphs are drawn here, so set it to false")
    return is_dag


class MeanDegree(Named):
    """An undirected graph on `n` vertices of mean degree `d`, as pcalg's randDAG draws it."""

    n: Dimension
    d: Positive
    DAG: Annotated[bool, AfterValidator(_undirected)] = False
    method: Literal[
        "er", "regular", "watts", "power", "bipartite", "barabasi", "geometric", "interEr"
    ] = "er"
    par1: Annotated[Real, Field(ge=0)] | None = None
    par2: Fraction | None = None
    max_parents: Whole | None = Field(None, description="The largest degree allowed.")


MEAN_DEGREE = GraphGenerator(
    name="pcalg_randdag",
    keys=MeanDegree,
    draw=degree_graphs.graph_of_degree,
    size_key="n",
    is_decomposable=lambda keys: False,
)
