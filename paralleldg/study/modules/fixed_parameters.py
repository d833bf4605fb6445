"""Parameters that a user gives as a file, in place of a generator.

The file's folder says what it holds. The first two of `_READERS` are Benchpress's own.
"""

import warnings
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.formats.matrices import places_of, read_arrows, read_matrix
from paralleldg.simulation.discrete import Conditional

FIXED = "fixed"  # in place of a generator's name
FIXED_PARAMETERS = Path("resources/parameters/myparams")
REVISION = 0  # raise it when a correction changes what a file is read as
_ROUNDING = 0.01  # a smaller partial correlation may be a zero, in a file with few digits
_ZERO = 1e-12  # and a smaller one than this surely is


class FixedParameters(NamedTuple):
    """A distribution read from a user's file, with its arrows if it is a directed network."""

    labels: list[str]
    values: Any  # a covariance matrix, or a list of `Conditional` tables
    arrows: Array | None  # of a directed network: [i, j] is true if i is a parent of j

    @property
    def datatype(self) -> str:
        return "discrete" if isinstance(self.values, list) else "continuous"


def find_parameters(name: str) -> Path | None:
    """Return the file that a `parameters_id` names, if there is one."""
    files = [path for folder in _READERS if (path := FIXED_PARAMETERS / folder / name).is_file()]
    if len(files) > 1:
        raise InputError(f"Both {files[0]} and {files[1]} exist. Rename one.")
    return files[0] if files else None


def read_parameters(path: str | Path, graph_path: str) -> FixedParameters:
    """Read the file, check it against the true graph, and list its variables as the graph does."""
    labels, graph = read_arrows(graph_path)
    try:
        stated = _READERS[Path(path).relative_to(FIXED_PARAMETERS).parts[0]](Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if len(stated.labels) != len(labels):
        raise InputError(
            f"{path} has {len(stated.labels)} variables, but the graph has {len(labels)} vertices."
        )
    parameters = _reordered(stated, labels)
    if len(wrong := np.argwhere(_disagreements(parameters, graph))):
        first, second = (labels[vertex] for vertex in wrong[0])
        raise InputError(
            f"{path} and {graph_path} disagree on the link from '{first}' to '{second}'. "
            "Give the graph that belongs to these parameters."
        )
    return parameters


def _reordered(stated: FixedParameters, labels: list[str]) -> FixedParameters:
    """List the variables under these labels: by name if both have the same, else by position."""
    places = places_of(labels, stated.labels) or list(range(len(labels)))
    both = np.ix_(places, places)
    new = np.argsort(places).tolist()
    arrows = None if stated.arrows is None else stated.arrows[both]
    if stated.datatype == "continuous":
        return FixedParameters(labels, stated.values[both], arrows)
    tables = [
        Conditional(new[vertex], [new[parent] for parent in parents], table)
        for vertex, parents, table in stated.values
    ]
    return FixedParameters(labels, tables, arrows)


def _disagreements(parameters: FixedParameters, graph: Array) -> Array:
    """Mark the pairs of variables on which the parameters and the true graph disagree.

    For a directed network, an undirected graph may be its skeleton or its moral graph. The closer
    of the two is used.
    """
    off_diagonal = ~np.eye(len(graph), dtype=bool)
    if parameters.arrows is None:
        precision = np.linalg.inv(parameters.values)
        scale = np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
        size = np.abs(precision / scale)
        wrong = np.where(graph | graph.T, size < _ZERO, size > _ROUNDING)
        return np.asarray(wrong & off_diagonal)
    arrows = parameters.arrows
    if (graph != graph.T).any():
        return np.asarray(graph != arrows)
    skeleton = arrows | arrows.T
    share_a_child = (arrows @ arrows.T) & off_diagonal
    moral = skeleton | share_a_child
    return np.asarray(min(skeleton != graph, moral != graph, key=np.count_nonzero))


def _parents_first(arrows: Array) -> list[int]:
    """Order the vertices so that parents precede their children, or raise an error at a cycle."""
    parents = {child: np.flatnonzero(column).tolist() for child, column in enumerate(arrows.T)}
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError:
        raise InputError("Its arrows make a cycle. Give an acyclic network.") from None


def _covariance_of(weights: Array, noise: Array) -> Array:
    """Return the covariance when each variable is a weighted sum of its parents, plus noise."""
    effects = noise[:, None] * np.linalg.inv(np.eye(len(weights)) - weights)
    return np.asarray(effects.T @ effects)


def _read_equations(path: Path) -> FixedParameters:
    """Read the weights of a linear structural equation model with standard normal noise."""
    labels, weights = read_matrix(path)
    _parents_first(weights != 0)
    return FixedParameters(labels, _covariance_of(weights, np.ones(len(labels))), weights != 0)


def _read_covariance(path: Path) -> FixedParameters:
    """Read a covariance matrix, which must be symmetric and positive definite."""
    labels, matrix = read_matrix(path)
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix).min() <= 0:
        raise InputError("It is not symmetric and positive definite. Correct it.")
    return FixedParameters(labels, matrix, None)


def _read_precision(path: Path) -> FixedParameters:
    """Read a precision matrix, and invert it to give the covariance."""
    labels, precision, _ = _read_covariance(path)
    return FixedParameters(labels, np.linalg.inv(precision), None)


def _read_network(path: Path) -> FixedParameters:
    """Read a Bayesian network that R's bnlearn has fitted. Any intercepts are left out."""
    import rdata

    try:
        with warnings.catch_warnings(action="ignore"):  # of R classes that it reads as plain lists
            nodes = {str(name): node for name, node in rdata.read_rds(path).items()}
        index = {name: place for place, name in enumerate(nodes)}
        parents = [[index[name] for name in node["parents"]] for node in nodes.values()]
    except Exception as error:
        raise InputError(f"It is no bn.fit object in R's RDS format ({error!r}).") from None
    weights = np.zeros((len(nodes), len(nodes)))
    noise = np.zeros(len(nodes))
    arrows = weights != 0
    for child, some in enumerate(parents):
        arrows[some, child] = True
    listed = list(nodes.values())
    if all("prob" in node for node in listed):
        tables = [np.asarray(node["prob"]) for node in listed]
        rows = [table.reshape(len(table), -1, order="F").T for table in tables]
        conditionals = [Conditional(v, parents[v], rows[v]) for v in _parents_first(arrows)]
        return FixedParameters(list(nodes), conditionals, arrows)
    if any("prob" in node for node in listed):
        raise InputError("It mixes discrete and Gaussian variables, which a study cannot simulate.")
    for child, node in enumerate(listed):
        weights[parents[child], child] = np.asarray(node["coefficients"])[1:]
        noise[child] = np.asarray(node["sd"]).item()
    return FixedParameters(list(nodes), _covariance_of(weights, noise), arrows)


_READERS: dict[str, Callable[[Path], FixedParameters]] = {
    "bn.fit_networks": _read_network,
    "sem_params": _read_equations,
    "covariances": _read_covariance,
    "precisions": _read_precision,
}
PLACES = f"{FIXED_PARAMETERS}/{{{','.join(_READERS)}}}"
