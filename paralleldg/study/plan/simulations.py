"""Plans the jobs that draw a graph, parameters or data, with our generators or other programs."""

import functools
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from paralleldg.errors import InputError
from paralleldg.study.benchpress.folders import resource_roots
from paralleldg.study.config.grids import Point, benchpress_name, variant_name
from paralleldg.study.config.limits import MOST_CELLS, require_at_most
from paralleldg.study.config.schema import Config
from paralleldg.study.jobs.chains import TABLE, Command
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import generated_name, simulation_name
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.modules import fixed_parameters as fixed
from paralleldg.study.modules.contract import Context, Foreign, ForeignGenerator
from paralleldg.study.modules.registry import PARAMETERS
from paralleldg.study.run.images import Containers

_SUFFIXES = {"continuous": "csv", "discrete": "npz"}  # of a file of parameters
_GENERATOR_MINUTES = 60  # to reserve for another program, whose speed is not known


class Source(NamedTuple):
    """A graph, parameters or data: simulated, or a file."""

    path: str | None
    name: str  # Benchpress's module/key=value/...
    title: str  # for people; empty if it adds nothing to the data set's title
    order: int = 0
    datatype: str | None = None  # of parameters, None if only another program can read them
    labels: tuple[str, ...] = ()  # of a file
    directed: bool = False
    is_decomposable: bool | None = None  # of a graph: whether it surely is; None if not known
    follows_arrows: bool = True  # of parameters: False if they ignore a graph's directions
    original: str | None = None  # the user's file, of parameters that were converted from one
    is_precision: bool = (
        False  # of Gaussian parameters, which are otherwise a covariance or weights
    )


NOTHING = Source(None, "None", "")


class Simulations:
    """Adds to `jobs` the job behind each simulated file, and describes that file.

    Attributes:
        roots: The folders whose resources/ may hold a config's files.
    """

    def __init__(self, config: Config, containers: Containers | None, jobs: dict[str, Job]) -> None:
        self.roots = resource_roots(config.benchpress_modules)
        self.fixed_parameters = functools.cache(self._fixed_parameters)
        self._allow_host = config.allow_host
        self._containers = containers
        self._jobs = jobs

    def find(self, path: Path) -> Path | None:
        """Find a file or a folder of resources/, in the study's folder or else in a checkout."""
        return next((root / path for root in self.roots if (root / path).exists()), None)

    def context(self, order: int, seed: int) -> Context:
        """Return what a module needs to know of the study."""
        return Context(
            order, self._containers is not None, data_seed=seed, allow_host=self._allow_host
        )

    def located(self, command: Command) -> Command:
        """Complete a command with the file of its image, if it will run in one."""
        return self._containers.located(command) if self._containers else command

    def graph(self, module: Any, point: Point, seed: int) -> Source:
        """Plan a graph from one point of a generator."""
        if isinstance(module, ForeignGenerator):
            source, foreign = self._foreign("graph", module, point, seed, NOTHING, NOTHING)
            return source._replace(directed=foreign.is_directed)
        order = getattr(point.keys, module.size_key)
        revision = module.revision + module.revision_of(point.keys)
        return self._ours("adjmat", point, revision, {}, order, seed)._replace(
            title=variant_name(point, without=(module.size_key,)),
            directed=module.is_directed(point.keys),
            is_decomposable=module.is_decomposable(point.keys),
        )

    def parameters(self, module: Any, law: Point, graph: Source, seed: int) -> Source:
        """Check that a generator of parameters suits the graph, and plan them."""
        if isinstance(module, ForeignGenerator):
            source, foreign = self._foreign("parameters", module, law, seed, graph, NOTHING)
            source = source._replace(datatype="continuous" if foreign.suffix == "csv" else None)
            source = source._replace(follows_arrows=foreign.kind in (None, "sem_params"))
            source = source._replace(is_precision=foreign.kind == "precisions")
        else:
            _require_suitable(module, graph)
            suffix = module.suffix or _SUFFIXES[module.datatype]
            inputs = {"graph": Path(str(graph.path))}
            source = self._ours(
                "parameters", law, module.revision, inputs, graph.order, seed, suffix
            )
            source = source._replace(datatype=module.datatype, follows_arrows=module.needs_dag)
        return source if law.varied else source._replace(title="")

    def _fixed_parameters(self, file: Path, graph: Source) -> Source:
        """Check a file of parameters, and add the job that writes them in the study's format."""
        if not graph.labels:
            raise InputError(f"{file} needs its own graph, so give a file as the graph_id.")
        stated = fixed.read_parameters(file, str(graph.path))
        inputs = (str(graph.path), str(file))
        name = simulation_name(fixed.FIXED, {}, inputs, 0, fixed.REVISION)
        path = f"{RESULTS}/parameters/{name}.{_SUFFIXES[stated.datatype]}"
        self._jobs[path] = Job.sized(path, {"graph": Path(inputs[0]), "fixed": file}, graph.order)
        source = Source(path, fixed.known_as(file), file.name, graph.order, stated.datatype)
        return source._replace(follows_arrows=stated.arrows is not None, original=str(file))

    def data(
        self, module: Any, sample: Point, graph: Source, parameters: Source, seed: int
    ) -> Source:
        """Check that a generator of data suits the parameters, and plan a data set."""
        if isinstance(module, ForeignGenerator):
            source, foreign = self._foreign("data", module, sample, seed, graph, parameters)
            rows = f"n = {sample.values['n']}" if "n" in sample.values else ""
            title = ", ".join(filter(None, [rows, variant_name(sample, without=("n",))]))
            return source._replace(datatype=foreign.datatype or TABLE, title=title)
        if parameters.path is None:
            raise InputError("Simulated data need a graph_id and a parameters_id. Give both.")
        if parameters.datatype is None:
            raise InputError(
                f"Our {sample.module} cannot read the parameters {parameters.name}. Draw the data "
                'with another program, or add "engine": "benchpress" to use Benchpress\'s.'
            )
        keys = sample.keys
        require_at_most(
            MOST_CELLS, keys.n * graph.order, "n times p is {} cells", "Draw fewer rows."
        )
        inputs = {"parameters": Path(parameters.path)}
        source = self._ours("data", sample, module.revision, inputs, graph.order, seed)
        arguments = self._jobs[str(source.path)].arguments
        arguments["discrete"] = parameters.datatype == "discrete"
        arguments["precision"] = parameters.is_precision
        changes = [f"{key}={value}" for key, value in keys.stated().items() if key in keys.LATER]
        title = " ".join([f"n = {keys.n}", *changes])
        return source._replace(datatype=keys.datatype(parameters.datatype), title=title)

    def _ours(
        self,
        folder: str,
        point: Point,
        revision: int,
        inputs: dict[str, Path],
        order: int,
        seed: int,
        suffix: str = "csv",
    ) -> Source:
        """Add the job that draws one point of a generator of ours, from its input files."""
        keys = point.keys.stated()
        name = simulation_name(point.module, keys, tuple(map(str, inputs.values())), seed, revision)
        path = f"{RESULTS}/{folder}/{name}.{suffix}"
        settings = {"generator": point.module, "keys": keys, "seed": seed}
        self._jobs[path] = Job.sized(path, inputs | settings, order)
        return Source(path, benchpress_name(point), variant_name(point), order)

    def _foreign(
        self,
        stage: str,
        module: ForeignGenerator,
        point: Point,
        seed: int,
        graph: Source,
        parameters: Source,
    ) -> tuple[Source, Foreign]:
        """Add the job that runs another program as the generator of one stage."""
        try:
            foreign = module.program(
                point.keys, self.context(graph.order, seed), _benchpress_path(parameters)
            )
        except InputError as error:
            raise InputError(f"{point.where}: {error}") from None
        order = foreign.order or graph.order
        files = {"graph": graph.path, "parameters": parameters.original or parameters.path}
        expected = {
            "stage": stage,
            "order": order,
            "directed": foreign.is_directed,
            "kind": foreign.kind,
            "standardized": foreign.standardized,
        }
        path = self.generated(module.name, foreign.command, files, seed, expected, foreign.suffix)
        # Benchpress's modules are known by their keys, but a command may have none.
        name = benchpress_name(point, ("id",) if foreign.command.module else ())
        return Source(path, name, variant_name(point), order), foreign

    def generated(
        self,
        module: str,
        command: Command,
        files: dict[str, str | None],
        seed: int,
        expected: dict[str, Any],
        suffix: str,
    ) -> str:
        """Add the job in which another program makes a file from `files`, and return its path."""
        inputs = {role: Path(path) for role, path in files.items() if path}
        name = generated_name(module, command, list(map(str, inputs.values())), seed, expected)
        path = f"{RESULTS}/generated/{name}.{suffix}"
        arguments = inputs | {"program": self.located(command), "seed": seed, "expected": expected}
        self._jobs[path] = Job.sized(path, arguments, expected["order"], minutes=_GENERATOR_MINUTES)
        return path


def _require_suitable(generator: Any, graph: Source) -> None:
    """Refuse a graph that a generator of parameters surely cannot take."""
    if generator.needs_dag and not graph.directed and graph.is_decomposable is not None:
        raise InputError(
            f"{generator.name} needs a directed graph, but '{graph.title}' is not directed. Use "
            'pcalg_randdag with "DAG": true.'
        )
    if generator.needs_decomposable and graph.is_decomposable is False:
        others = (
            name
            for name, other in PARAMETERS.items()
            if not (other.needs_decomposable or other.needs_dag)
        )
        raise InputError(
            f"{generator.name} needs a decomposable graph, but '{graph.title}' is not "
            f"decomposable, or not always. Use {' or '.join(others)}."
        )


def _benchpress_path(parameters: Source) -> str | None:
    """Return the path that parameters would have in Benchpress, by which a rule is chosen."""
    if parameters.original:
        return f"{fixed.FIXED_PARAMETERS}/{parameters.name}"
    suffix = PurePath(parameters.path or "").suffix
    return (
        parameters.path and f"{RESULTS}/parameters/{parameters.name}/seed=1/adjmat=/graph{suffix}"
    )
