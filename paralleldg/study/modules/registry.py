"""The lists of the modules that a config's `resources` can name."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any, TypeVar

from paralleldg.study.modules import baselines, data, external, graphs, parameters, samplers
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
    parameters.EQUATIONS,
    parameters.BINARY_NETWORK,
    parameters.ISING,
)
DATA = _by_name(data.IID)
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
    "graph": ChainMap[str, Any](GRAPHS, _by_name(external.EXTERNAL_GRAPH)),
    "parameters": ChainMap[str, Any](PARAMETERS, _by_name(external.EXTERNAL_PARAMETERS)),
    "data": ChainMap[str, Any](DATA, _by_name(external.EXTERNAL_DATA)),
    "structure_learning_algorithms": ALGORITHMS,
}
