"""From a setup's data entries to data sets, and the simulations that make them."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from paralleldg.errors import InputError, suggest
from paralleldg.graphs.chordal import is_chordal
from paralleldg.io.benchmark_data import read_labels
from paralleldg.io.matrices import places_of, read_arrows, read_graph
from paralleldg.study.config import Point
from paralleldg.study.evaluation.requests import Dataset
from paralleldg.study.jobs import RESULTS, Job, Simulation
from paralleldg.study.names import digest
from paralleldg.study.schema import DataEntry

FIXED_GRAPHS = Path("resources/adjmat/myadjmats")
FIXED_DATA = Path("resources/data/mydatasets")


class Source(NamedTuple):
    """A graph, parameters or data: simulated, or a file."""

    path: str | None
    name: str  # Benchpress's module/key=value/...
    title: str
    order: int = 0
    datatype: str | None = None
    labels: tuple[str, ...] = ()  # of a file
    directed: bool = False


_NOTHING = Source(None, "None", "")


def benchpress_name(point: Point, without: tuple[str, ...] = ("id",)) -> str:
    keys = (f"{key}={value}" for key, value in point.values.items() if key not in without)
    return "/".join([point.module, *keys])


def variant_name(point: Point, without: tuple[str, ...] = ()) -> str:
    """Return the id, then the values that tell this point from the others of its grid."""
    keys = (f"{key}={point.values[key]}" for key in point.varied if key not in without)
    return " ".join([point.keys.id, *keys])


class Datasets:
    def __init__(self, resources: dict[str, dict[str, list[Point]]], jobs: dict[str, Job]) -> None:
        self._resources, self._jobs = resources, jobs
        self.notes: dict[str, None] = {}

    def of_entries(self, entries: list[DataEntry], where: str) -> tuple[Dataset, ...]:
        found: dict[tuple[str | None, str, int], Dataset] = {}
        for index, entry in enumerate(entries):
            try:
                for dataset in self._of_entry(entry):
                    found.setdefault((dataset.graph_path, dataset.data_path, dataset.seed), dataset)
            except InputError as error:
                raise InputError(f"Config: {where}.data[{index}]: {error}") from None
        return _with_distinct_titles(list(found.values()))

    def _of_entry(self, entry: DataEntry) -> Iterator[Dataset]:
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
        """Match a fixed graph to fixed data by label, or failing that by position."""
        if not (graph.labels and data.labels) or graph.labels == data.labels:
            return ()
        places = places_of(data.labels, graph.labels)
        if places is None:
            note = f"{graph.path} and {data.path} have other labels, so are matched by position."
            self.notes[note] = None
        return tuple(places or ())

    def _points(
        self, kind: str, key: str, name: str | None, files: Path | None = None
    ) -> list[Point]:
        known = self._resources[kind]
        if name not in known:
            place = f" or a file in {files}" if files else " (fixed parameters are not supported)"
            raise InputError(
                f"{key} '{name}' is not an id in resources.{kind}{place}. {suggest(name, known)}"
            )
        return known[name]

    def _simulate(
        self, folder: str, point: Point, parent: Source, seed: int, suffix: str = "csv"
    ) -> Source:
        arguments = point.keys.model_dump(exclude={"id"})
        order = parent.order or arguments.get("dim") or arguments.get("p") or arguments["order"]
        inputs = (parent.path,) if parent.path else ()
        path = f"{RESULTS}/{folder}/{point.module}-{digest(arguments, inputs, seed)}.{suffix}"
        self._jobs[path] = Simulation(path, inputs, order, point.module, arguments, seed)
        title = variant_name(point, without=("dim", "order", "p"))
        return Source(path, benchpress_name(point), title, order, parent.datatype)

    def _graphs(self, entry: DataEntry, seed: int) -> list[Source]:
        if entry.graph_id is None:
            return [_NOTHING]
        file = FIXED_GRAPHS / entry.graph_id
        if entry.graph_id not in self._resources["graph"] and file.is_file():
            labels, graph = read_arrows(file)
            about = str(file), f"myadjmats/{file.stem}", file.stem, len(labels)
            return [Source(*about, labels=tuple(labels), directed=bool((graph != graph.T).any()))]
        points = self._points("graph", "graph_id", entry.graph_id, FIXED_GRAPHS)
        return [self._simulate("adjmat", point, _NOTHING, seed) for point in points]

    def _data(self, entry: DataEntry, graph: Source, seed: int) -> Iterator[tuple[Source, Source]]:
        fixed = FIXED_DATA / entry.data_id
        if fixed.exists():
            yield from ((_NOTHING, data) for data in _fixed_data(fixed, graph))
            return
        samples = self._points("data", "data_id", entry.data_id, FIXED_DATA)
        if graph.path is None or entry.parameters_id is None:
            raise InputError("Simulated data need a graph_id and a parameters_id. Give both.")
        laws = self._points("parameters", "parameters_id", entry.parameters_id)
        for law, sample in itertools.product(laws, samples):
            _require_compatible(graph, law, sample)
            discrete = law.module == "trilearn_hyper-dir"
            parameters = self._simulate(
                "parameters", law, graph, seed, "npz" if discrete else "csv"
            )
            parameters = parameters._replace(datatype="discrete" if discrete else "continuous")
            data = self._simulate("data", sample, parameters, seed)
            title = parameters.title if law.varied else ""
            yield parameters._replace(title=title), data._replace(title=f"n = {sample.keys.n}")


def _require_compatible(graph: Source, law: Point, sample: Point) -> None:
    if law.module == "trilearn_hyper-dir" and sample.keys.standardized:
        raise InputError("Categorical data cannot be standardized. Set standardized to false.")
    may_have_cycles = re.match(
        "bdgraph_graphsim/.*graph=(random|cluster|circle|lattice)", graph.name
    )
    if law.module != "bdgraph_rgwish" and may_have_cycles:
        raise InputError(
            f"Such graphs are not decomposable, as {law.module} needs. Use bdgraph_rgwish."
        )
    if law.module != "bdgraph_rgwish" and graph.name.startswith("myadjmats/"):
        labels, edges = read_graph(str(graph.path))
        if not is_chordal(edges, len(labels)):
            raise InputError(
                f"{graph.path} is not decomposable, as {law.module} needs. Use bdgraph_rgwish."
            )


def _fixed_data(path: Path, graph: Source) -> Iterator[Source]:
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
        alike, setting = (
            settings.setdefault(dataset.title, []),
            (dataset.adjmat, dataset.parameters, dataset.data),
        )
        if setting not in alike:
            alike.append(setting)
        number = alike.index(setting) + 1
        titled.append(
            replace(dataset, title=f"{dataset.title} ({number})") if number > 1 else dataset
        )
    return tuple(titled)
