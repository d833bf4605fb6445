"""Parameters that a user gives as a file, in place of a generator.

The file's folder says what it holds. The first two of `_READERS` are Benchpress's own.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.files import PathLike
from paralleldg.formats.matrices import places_of, read_arrows, read_matrix
from paralleldg.simulation.discrete import Conditional
from paralleldg.simulation.networks import covariance_of, parents_first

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


def find_parameters(name: str, root: Path) -> Path | None:
    """Return the file under `root` that a `parameters_id` names, if there is one."""
    places = (root / FIXED_PARAMETERS / folder / name for folder in _READERS)
    files = [path for path in places if path.is_file()]
    if len(files) > 1:
        raise InputError(f"Both {files[0]} and {files[1]} exist. Rename one.")
    return files[0] if files else None


def known_as(path: Path) -> str:
    """Return Benchpress's name for a file of parameters, which begins with the file's kind."""
    return path.as_posix().rpartition(f"{FIXED_PARAMETERS}/")[2]


def read_parameters(path: Path, graph_path: PathLike, kind: str | None = None) -> FixedParameters:
    """Read the file, check it against the true graph, and list its variables as the graph does.

    `kind` is a key of `_READERS`, and by default the file's folder.
    """
    labels, graph = read_arrows(graph_path)
    try:
        stated = _READERS[kind or known_as(path).partition("/")[0]](path)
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


def _read_equations(path: Path) -> FixedParameters:
    """Read the weights of a linear structural equation model with standard normal noise."""
    labels, weights = read_matrix(path)
    parents_first(weights != 0)
    return FixedParameters(labels, covariance_of(weights), weights != 0)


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
        conditionals = [Conditional(v, parents[v], rows[v]) for v in parents_first(arrows)]
        return FixedParameters(list(nodes), conditionals, arrows)
    if any("prob" in node for node in listed):
        raise InputError("It mixes discrete and Gaussian variables, which a study cannot simulate.")
    for child, node in enumerate(listed):
        weights[parents[child], child] = np.asarray(node["coefficients"])[1:]
        noise[child] = np.asarray(node["sd"]).item()
    return FixedParameters(list(nodes), covariance_of(weights, noise), arrows)


_READERS: dict[str, Callable[[Path], FixedParameters]] = {
    "bn.fit_networks": _read_network,
    "sem_params": _read_equations,
    "covariances": _read_covariance,
    "precisions": _read_precision,
}
PLACES = f"{FIXED_PARAMETERS}/{{{','.join(_READERS)}}}"
