"""The lists of the modules that a config's `resources` can name."""

from collections.abc import Mapping
from typing import TypeVar

from paralleldg.study.modules import baselines, external, graphs, parameters, samplers
from paralleldg.study.modules.contract import Algorithm, Module

Listed = TypeVar("Listed", bound=Module)


def _by_name(*modules: Listed) -> dict[str, Listed]:
    return {module.name: module for module in modules}


GRAPHS = _by_name(
    graphs.BAND,
    graphs.RANDOM_BAND,
    graphs.CHRISTMAS_TREE,
    graphs.RANDOM_WALKS,
    graphs.GRAPH_FAMILY,
    graphs.MEAN_DEGREE,
)
PARAMETERS = _by_name(
    parameters.G_WISHART,
    parameters.G_INVERSE_WISHART,
    parameters.INTRA_CLASS,
    parameters.HYPER_DIRICHLET,
)
DATA = _by_name(parameters.IID)
ALGORITHMS: dict[str, Algorithm] = _by_name(
    samplers.PARALLELDG,
    samplers.THOMAS_SAMPLERS,
    samplers.PARTICLE_GIBBS,
    baselines.GRAPHICAL_LASSO,
    baselines.CORRELATION_THRESHOLD,
    external.EXTERNAL,
)

# By their key in a config's `resources`.
RESOURCES: dict[str, Mapping[str, Module]] = {
    "graph": GRAPHS,
    "parameters": PARAMETERS,
    "data": DATA,
    "structure_learning_algorithms": ALGORITHMS,
}
