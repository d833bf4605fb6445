"""Turns a setup's data entries into data sets, and plans the simulations that make them."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from paralleldg.arrays import edges_of
from paralleldg.errors import InputError, suggest
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import places_of, read_arrows
from paralleldg.graphs.chordal import is_chordal
from paralleldg.study.config.grids import Point, expand
from paralleldg.study.config.limits import MOST_CELLS, require_at_most
from paralleldg.study.config.resources import (
    Expander,
    benchpress_name,
    points_by_id,
    unknown_module,
    variant_name,
)
from paralleldg.study.config.schema import DataEntry, Resources
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import simulation_name
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.requests import Dataset
from paralleldg.study.modules import fixed_parameters as fixed
from paralleldg.study.modules.contract import Module
from paralleldg.study.modules.registry import DATA, GRAPHS, PARAMETERS, RESOURCES

FIXED_GRAPHS = Path("resources/adjmat/myadjmats")
FIXED_DATA = Path("resources/data/mydatasets")
_SUFFIXES = {"continuous": "csv", "discrete": "npz"}  # of a file of parameters
_DRAWN_FROM = {"parameters": "graph", "data": "parameters"}  # the input of each folder's jobs


class Source(NamedTuple):
    """A graph, parameters or data: simulated, or a file."""

    path: str | None
    name: str  # Benchpress's module/key=value/...
    title: str  # for people; empty if it adds nothing to the data set's title
    order: int = 0
    datatype: str | None = None
    labels: tuple[str, ...] = ()  # of a file
    directed: bool = False
    is_decomposable: bool = False  # of a graph: whether it surely is


_NOTHING = Source(None, "None", "")


class Datasets:
    """Finds the data sets of a setup, and adds the simulations that they need to `jobs`."""

    def __init__(
        self, resources: Resources, jobs: dict[str, Job], note: Callable[[str], None]
    ) -> None:
        self._resources = {
            kind: points_by_id(getattr(resources, kind), kind, _among(RESOURCES[kind], kind))
            for kind in ("graph", "parameters", "data")
        }
        self._jobs = jobs
        self._note = note
        self._fixed_parameters = functools.cache(self._add_fixed_parameters)

    def count(self, entry: DataEntry) -> int:
        """Count the data sets of an entry without making them. A file counts as one point."""
        first, last = entry.seed_range or (1, 1)
        ids = {"graph": entry.graph_id, "parameters": entry.parameters_id, "data": entry.data_id}
        points = (len(self._resources[kind].get(str(name), ())) or 1 for kind, name in ids.items())
        files = len(list((FIXED_DATA / entry.data_id).glob("*.csv"))) or 1
        return max(last - first + 1, 0) * math.prod(points) * files

    def of_entries(self, entries: list[DataEntry], where: str) -> tuple[Dataset, ...]:
        """Return the distinct data sets of a setup's entries. `where` is the setup's place."""
        distinct: dict[tuple[str | None, str, int], Dataset] = {}
        for index, entry in enumerate(entries):
            try:
                for dataset in self._of_entry(entry):
                    distinct.setdefault(
                        (dataset.graph_path, dataset.data_path, dataset.seed), dataset
                    )
            except InputError as error:
                raise InputError(f"Config: {where}.data[{index}]: {error}") from None
        return _with_distinct_titles(list(distinct.values()))

    def _of_entry(self, entry: DataEntry) -> Iterator[Dataset]:
        """Yield an entry's data set for each seed and each choice of graph, parameters and data."""
        first, last = entry.seed_range or (1, 1)
        if first > last:
            raise InputError(f"seed_range [{first}, {last}] is empty. Put the smaller seed first.")
        ids = (
            f"graph_id={entry.graph_id}_parameters_id={entry.parameters_id}_data_id={entry.data_id}"
        )
        for seed in range(first, last + 1):
            for graph in self._graphs(entry, seed):
                for parameters, data in self._data(entry, graph, seed):
                    parts = graph.title, parameters.title, f"p = {data.order}", data.title
                    yield Dataset(
                        graph.name,
                        parameters.name,
                        data.name,
                        seed,
                        ", ".join(filter(None, parts)),
                        re.sub(r"[^\w.=+-]", "_", f"{ids}_seed={seed}"),
                        graph.path,
                        str(data.path),
                        data.datatype,
                        data.order,
                        self._graph_columns(graph, data),
                        graph.directed,
                    )

    def _graph_columns(self, graph: Source, data: Source) -> tuple[int, ...]:
        """Match a fixed graph to fixed data by label, or failing that by position.

        Return the graph's vertex for each column of the data, or nothing if no reordering is
        needed.
        """
        if not (graph.labels and data.labels) or graph.labels == data.labels:
            return ()
        places = places_of(data.labels, graph.labels)
        if places is None:
            note = f"{graph.path} and {data.path} differ in labels, so are matched by position."
            self._note(note)
        return tuple(places or ())

    def _points(self, kind: str, key: str, name: str | None, files: Path | str) -> list[Point]:
        """Return the points of the resource of this `kind` whose id is `name`.

        If there is none, the error cites the entry's `key`, and the folder `files` where a file
        could have stood in for the resource.
        """
        known = self._resources[kind]
        if name not in known:
            raise InputError(
                f"{key} '{name}' is not an id in resources.{kind} or a file in {files}. "
                f"{suggest(name, known)}"
            )
        return known[name]

    def _simulate(
        self,
        folder: str,
        module: Module,
        point: Point,
        parent: Source,
        seed: int,
        suffix: str = "csv",
    ) -> Source:
        """Add the job that draws `point` from its parent, which is the stage before it."""
        keys = point.keys.model_dump(exclude={"id"})
        inputs = (parent.path,) if parent.path else ()
        name = simulation_name(module.name, keys, inputs, seed, module.revision)
        path = f"{RESULTS}/{folder}/{name}.{suffix}"
        arguments = {_DRAWN_FROM[folder]: Path(parent.path)} if parent.path else {}
        settings = {"generator": module.name, "keys": keys, "seed": seed}
        self._jobs[path] = Job.sized(path, arguments | settings, parent.order)
        title = variant_name(point)
        return Source(path, benchpress_name(point), title, parent.order, parent.datatype)

    def _graphs(self, entry: DataEntry, seed: int) -> list[Source]:
        """Return an entry's graphs: one for each point of a generator, a file, or a placeholder.

        The placeholder `_NOTHING` stands for no true graph. A generator's id wins over a file of
        the same name.
        """
        if entry.graph_id is None:
            return [_NOTHING]
        file = FIXED_GRAPHS / entry.graph_id
        if entry.graph_id not in self._resources["graph"] and file.is_file():
            labels, graph = read_arrows(file)
            about = str(file), f"myadjmats/{file.stem}", file.stem, len(labels)
            directed = bool((graph != graph.T).any())
            chordal = is_chordal(edges_of(graph | graph.T), len(labels))
            return [Source(*about, None, tuple(labels), directed, chordal)]
        points = self._points("graph", "graph_id", entry.graph_id, FIXED_GRAPHS)
        return [self._simulated_graph(point, seed) for point in points]

    def _simulated_graph(self, point: Point, seed: int) -> Source:
        """Add the job that draws a graph from one point of a generator, and return that graph."""
        generator = GRAPHS[point.module]
        size = _NOTHING._replace(order=getattr(point.keys, generator.size_key))
        return self._simulate("adjmat", generator, point, size, seed)._replace(
            title=variant_name(point, without=(generator.size_key,)),
            is_decomposable=generator.is_decomposable(point.keys),
        )

    def _data(self, entry: DataEntry, graph: Source, seed: int) -> Iterator[tuple[Source, Source]]:
        """Yield an entry's data for one graph and seed, each as (parameters, data).

        A file or folder named by `data_id` wins over a generator, and has no parameters.
        """
        if (given := FIXED_DATA / entry.data_id).exists():
            yield from ((_NOTHING, data) for data in _fixed_data(given, graph))
            return
        samples = self._points("data", "data_id", entry.data_id, FIXED_DATA)
        if graph.path is None or entry.parameters_id is None:
            raise InputError("Simulated data need a graph_id and a parameters_id. Give both.")
        laws = self._parameters(entry.parameters_id, graph, seed)
        for parameters, sample in itertools.product(laws, samples):
            if parameters.datatype == "discrete" and sample.keys.standardized:
                raise InputError(
                    "Categorical data cannot be standardized. Set standardized to false."
                )
            cells = sample.keys.n * parameters.order
            require_at_most(MOST_CELLS, cells, "n times p is {} cells", "Draw fewer rows.")
            data = self._simulate("data", DATA[sample.module], sample, parameters, seed)
            yield parameters, data._replace(title=f"n = {sample.keys.n}")

    def _parameters(self, name: str, graph: Source, seed: int) -> list[Source]:
        """Return the parameters that `name` stands for: a generator's points, or else a file."""
        if name not in self._resources["parameters"] and (file := fixed.find_parameters(name)):
            return [self._fixed_parameters(file, graph)]
        laws = self._points("parameters", "parameters_id", name, fixed.PLACES)
        return [self._simulated_parameters(law, graph, seed) for law in laws]

    def _add_fixed_parameters(self, file: Path, graph: Source) -> Source:
        """Check a file of parameters, and add the job that writes them in the study's format."""
        if not graph.labels:
            raise InputError(f"{file} needs its own graph, so give a file as the graph_id.")
        datatype = fixed.read_parameters(file, str(graph.path)).datatype
        inputs = (str(graph.path), str(file))
        suffix = _SUFFIXES[datatype]
        name = simulation_name(fixed.FIXED, {}, inputs, 0, fixed.REVISION)
        path = f"{RESULTS}/parameters/{name}.{suffix}"
        self._jobs[path] = Job.sized(path, {"graph": Path(inputs[0]), "fixed": file}, graph.order)
        known_as = file.relative_to(fixed.FIXED_PARAMETERS).as_posix()
        return Source(path, known_as, file.name, graph.order, datatype)

    def _simulated_parameters(self, law: Point, graph: Source, seed: int) -> Source:
        """Check that a generator of parameters suits the graph, and add the job that draws them."""
        generator = PARAMETERS[law.module]
        if generator.needs_decomposable and not graph.is_decomposable:
            others = (name for name, other in PARAMETERS.items() if not other.needs_decomposable)
            raise InputError(
                f"{law.module} needs a decomposable graph, but '{graph.title}' is not "
                f"decomposable, or not always. Use {' or '.join(others)}."
            )
        suffix = _SUFFIXES[generator.datatype]
        source = self._simulate("parameters", generator, law, graph, seed, suffix)
        return source._replace(
            datatype=generator.datatype, title=source.title if law.varied else ""
        )


def _among(modules: Mapping[str, Module], kind: str) -> Expander:
    """Return the expander for objects of these modules, which are of one kind, such as "graph"."""

    def points_of(name: str, content: dict[str, Any], where: str) -> list[Point]:
        if name not in modules:
            raise unknown_module(name, kind, modules)
        return expand(modules[name].keys, content, name, where)

    return points_of


def _fixed_data(path: Path, graph: Source) -> Iterator[Source]:
    """Yield a user's data file, or each CSV file of a folder, checked against the graph's order."""
    files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} holds no .csv file. Add the data to it.")
    for file in files:
        try:
            labels = tuple(read_labels(file))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        if graph.path and graph.order != len(labels):
            raise InputError(
                f"{file} has {len(labels)} columns, but the graph has {graph.order} vertices."
            )
        name = file.relative_to(FIXED_DATA).as_posix()
        yield Source(str(file), f"fixed/filename={name}", name, len(labels), labels=labels)


def _with_distinct_titles(datasets: list[Dataset]) -> tuple[Dataset, ...]:
    """Number the settings that would otherwise share a title."""
    settings: dict[str, list[tuple[str, str, str]]] = {}
    titled = []
    for dataset in datasets:
        alike = settings.setdefault(dataset.title, [])
        setting = (dataset.adjmat, dataset.parameters, dataset.data)
        if setting not in alike:
            alike.append(setting)
        number = alike.index(setting) + 1
        titled.append(
            replace(dataset, title=f"{dataset.title} ({number})") if number > 1 else dataset
        )
    return tuple(titled)
