"""Turns a setup's data entries into data sets: files, or what `simulations.py` plans to draw."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from paralleldg.arrays import edges_of
from paralleldg.errors import InputError, suggest
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import places_of, read_arrows
from paralleldg.graphs.chordal import is_chordal
from paralleldg.study.benchpress.choice import Chosen, Resources
from paralleldg.study.config.schema import Config, DataEntry
from paralleldg.study.jobs.requests import Dataset
from paralleldg.study.modules import fixed_parameters as fixed
from paralleldg.study.plan.simulations import NOTHING, Simulations, Source

FIXED_GRAPHS = Path("resources/adjmat/myadjmats")
FIXED_DATA = Path("resources/data/mydatasets")


class Datasets:
    """Finds the data sets of a setup, and has the simulations that they need planned."""

    def __init__(
        self, config: Config, simulations: Simulations, note: Callable[[str], None]
    ) -> None:
        self._resources = {
            kind: Resources(config, kind) for kind in ("graph", "parameters", "data")
        }
        self._simulations = simulations
        self._note = note

    def count(self, entry: DataEntry) -> int:
        """Count the data sets of an entry without making them. A file counts as one point."""
        first, last = entry.seed_range or (1, 1)
        seeds = max(last - first + 1, 0)
        ids = {"graph": entry.graph_id, "parameters": entry.parameters_id, "data": entry.data_id}
        files = 1
        if given := self._simulations.find(FIXED_DATA / entry.data_id):
            files, ids = len(list(given.glob("*.csv"))) or 1, {"graph": entry.graph_id}
        known = {kind: name for kind, name in ids.items() if name in self._resources[kind]}
        points = (len(self._resources[kind].chosen(name).points) for kind, name in known.items())
        return seeds * files * math.prod(points)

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
                        has_moral=graph.directed and parameters.follows_arrows,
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

    def _chosen(self, kind: str, key: str, name: str, files: Path | str) -> Chosen:
        """Return the resource of this `kind` whose id is `name`.

        If there is none, the error cites the entry's `key`, and the folder `files` where a file
        could have stood in for the resource.
        """
        known = self._resources[kind]
        if name not in known:
            raise InputError(
                f"{key} '{name}' is not an id in resources.{kind} or a file in {files}. "
                f"{suggest(name, known.ids)}"
            )
        for warning in known.chosen(name).warnings:
            self._note(warning)
        return known.chosen(name)

    def _graphs(self, entry: DataEntry, seed: int) -> list[Source]:
        """Return an entry's graphs: one for each point of a generator, a file, or `NOTHING`.

        A generator's id wins over a file of the same name.
        """
        if entry.graph_id is None:
            return [NOTHING]
        file = self._simulations.find(FIXED_GRAPHS / entry.graph_id)
        if entry.graph_id not in self._resources["graph"] and file and file.is_file():
            labels, graph = read_arrows(file)
            about = str(file), f"myadjmats/{file.stem}", file.stem, len(labels)
            directed = bool((graph != graph.T).any())
            chordal = is_chordal(edges_of(graph | graph.T), len(labels))
            return [Source(*about, None, tuple(labels), directed, chordal)]
        module, points, _ = self._chosen("graph", "graph_id", entry.graph_id, FIXED_GRAPHS)
        return [self._simulations.graph(module, point, seed) for point in points]

    def _data(self, entry: DataEntry, graph: Source, seed: int) -> Iterator[tuple[Source, Source]]:
        """Yield an entry's data for one graph and seed, each as (parameters, data).

        A file or folder named by `data_id` wins over a generator, and has no parameters.
        """
        if given := self._simulations.find(FIXED_DATA / entry.data_id):
            yield from ((NOTHING, data) for data in _fixed_data(given, graph))
            return
        module, samples, _ = self._chosen("data", "data_id", entry.data_id, FIXED_DATA)
        if graph.path is None:
            raise InputError("Simulated data need a graph_id and a parameters_id. Give both.")
        laws = (
            self._parameters(entry.parameters_id, graph, seed) if entry.parameters_id else [NOTHING]
        )
        for parameters, sample in itertools.product(laws, samples):
            yield parameters, self._simulations.data(module, sample, graph, parameters, seed)

    def _parameters(self, name: str, graph: Source, seed: int) -> list[Source]:
        """Return the parameters that `name` stands for: a generator's points, or else a file."""
        if name not in self._resources["parameters"]:
            for root in self._simulations.roots:
                if file := fixed.find_parameters(name, root):
                    return [self._simulations.fixed_parameters(file, graph)]
        module, laws, _ = self._chosen("parameters", "parameters_id", name, fixed.PLACES)
        return [self._simulations.parameters(module, law, graph, seed) for law in laws]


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
        name = file.as_posix().rpartition(f"{FIXED_DATA}/")[2]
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
