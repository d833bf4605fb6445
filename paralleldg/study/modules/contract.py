"""What a generator or an algorithm declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.study.config.keys import AlgorithmKeys, Named
from paralleldg.study.jobs.chains import ChainSpec, Command


@dataclass(frozen=True, kw_only=True)
class Module:
    """Something that a config can name under `resources`.

    Raise `revision` when a correction gives another result from the same keys and seed. The
    module's results then get new names, so every study computes them again.
    """

    name: str
    keys: type[Named]
    revision: int = 0


@dataclass(frozen=True, kw_only=True)
class GraphGenerator(Module):
    """Draws true graphs. `draw` takes the seed, and then the keys other than `id` by name.

    It returns the edges or, if the graph is directed, each arrow's tail and head.
    """

    draw: Callable[..., Edges]
    size_key: str  # the key that gives the number of vertices
    is_decomposable: Callable[[Any], bool]  # whether all its graphs are, given the keys
    is_directed: Callable[[Any], bool] = lambda keys: False
    # Added to `revision`, for a correction that changes the graphs of some keys alone.
    revision_of: Callable[[Any], int] = lambda keys: 0


@dataclass(frozen=True, kw_only=True)
class ParameterGenerator(Module):
    """Draws a distribution for a graph: a matrix, or conditional tables if it is discrete.

    `draw` takes the edges, the number of vertices, a random generator, and then the keys by name.
    A continuous distribution is a covariance matrix or, with `needs_dag`, the arrows' weights. A
    discrete one that is a matrix has the couplings of an Ising model.
    """

    draw: Callable[..., Any]
    datatype: Literal["continuous", "discrete"] = "continuous"
    needs_decomposable: bool = True
    needs_dag: bool = False  # if so, `draw` takes each arrow's tail and head
    suffix: str | None = None  # of its file; by default csv, or npz for discrete data


class Foreign(NamedTuple):
    """Another program as a generator: its command, and what is known of its result beforehand."""

    command: Command
    suffix: str = "csv"
    order: int | None = None  # of a graph
    is_directed: bool = False  # whether a graph may be
    kind: str | None = None  # of parameters that can be checked: a reader in `fixed_parameters`
    datatype: str | None = None  # of data
    standardized: bool = False  # whether its data are to be standardised afterwards


@dataclass(frozen=True, kw_only=True)
class ForeignGenerator(Module):
    """Draws a graph, parameters or data by running another program."""

    def program(self, keys: Any, context: "Context", parameters: str | None) -> Foreign:
        """Describe the run. For data, `parameters` is the path that Benchpress would give them."""
        raise NotImplementedError


class Context(NamedTuple):
    """What an algorithm may need to know about the study, beside its own keys."""

    order: int  # the number of variables
    containers: bool = False  # whether commands may enter their images
    is_continuous_file: bool = False  # whether the data are a user's own measurements
    data_seed: int = 1
    allow_host: bool = False  # whether a command that has an image may run without it
    datatype: str | None = None  # of the data set


@dataclass(frozen=True, kw_only=True)
class Algorithm(Module):
    """Learns a graph from data. Its keys derive from `AlgorithmKeys`."""

    def spec(self, keys: Any, context: Context) -> ChainSpec:
        """Describe the run that these checked keys ask for."""
        raise NotImplementedError

    def planned(self, keys: Any, context: Context) -> ChainSpec:
        """Describe the run as `spec` does. A `budget` becomes a time limit that is no failure."""
        if keys.budget is None:
            return self.spec(keys, context)
        if keys.timeout is not None:
            raise InputError("A budget is a time limit already. Leave out the timeout.")
        return replace(
            self.spec(keys.model_copy(update={"timeout": keys.budget}), context), is_budget=True
        )


@dataclass(frozen=True, kw_only=True)
class Baseline(Algorithm):
    """An estimator that gives one graph from continuous data, and is no sampler.

    `estimate` takes the rows, and then its own keys by name. It returns an adjacency matrix.
    """

    estimate: Callable[..., Array]
    engine: str = "paralleldg"  # whose code it is, for the tables and legends
    imports: tuple[str, ...] = ()  # libraries to load before the clock starts

    def spec(self, keys: Any, context: Context) -> ChainSpec:
        """Describe a run of the baseline. Its name and its own keys go in the spec's `model`."""
        own = keys.model_dump(exclude=set(AlgorithmKeys.model_fields)) | {"module": self.name}
        return ChainSpec(
            self.engine,
            keys.mcmc_seed,
            keys.timeout,
            "continuous",
            model=own,
            revision=self.revision,
        )
