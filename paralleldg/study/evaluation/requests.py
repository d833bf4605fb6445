"""What a study evaluates, as plain values. Paths are relative to the working directory."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Dataset:
    """One replication. `adjmat`, `parameters` and `data` are Benchpress's names for its setting."""

    adjmat: str
    parameters: str
    data: str
    seed: int
    title: str  # the setting, for people
    folder: str  # Benchpress's folder name in graph_estimation
    graph_path: str | None
    data_path: str
    datatype: str | None  # None for a file whose type is to be detected
    order: int
    graph_columns: tuple[int, ...] = ()  # where the graph's file has each variable, if elsewhere
    directed: bool = False  # whether the graph has arrows


@dataclass(frozen=True)
class Estimator:
    name: str  # "map" or "threshold"
    threshold: float
    burn_in: float


@dataclass(frozen=True)
class Estimate:
    """One point of an algorithm's grid."""

    estimator: Estimator
    values: dict[str, Any]  # the keys as the config has them, `id` included
    curve_param: str
    curve: str  # names the ROC curve: the id, and the varied keys other than `curve_param`


@dataclass(frozen=True)
class Run:
    """One chain under one id, with every estimate made from it."""

    id: str
    module: str
    sampler: str
    engine: str
    series: str  # the id, and the varied keys that change the chain, `mcmc_seed` aside
    mcmc_seed: int
    settings: str  # in Benchpress's module/key=value form
    dataset: Dataset
    chain_path: str
    scores_path: str
    estimates: tuple[Estimate, ...]
    prior: str
    ran_in: str | None  # for an external command: its image, or "host"
    reference_path: str | None = None  # for `posterior_error`, if its target is known

    @property
    def burn_in(self) -> float:
        """The first of them, for the modules that take only one."""
        return self.estimates[0].estimator.burn_in

    def status(self, recorded: str, steps: int) -> str:
        """A trajectory with no step after its start is short, whatever length it should have."""
        is_trajectory = self.estimates[0].values.get("output") == "trajectory"
        return "short" if is_trajectory and recorded == "complete" and not steps else recorded


@dataclass(frozen=True)
class Request:
    """One evaluation module's work for one benchmark setup."""

    module: str
    folder: str
    options: Any
    datasets: tuple[Dataset, ...] = ()
    runs: tuple[Run, ...] = ()
    prefix: str = ""
    old_dialect: bool = False
    config: dict[str, Any] = field(default_factory=dict)

    def path(self, name: str) -> str:
        return f"{self.folder}/{self.prefix}{name}"

    def runs_by_series(self) -> list[list[Run]]:
        """Group the runs that differ only in the sampler's seed."""
        groups: dict[tuple[Dataset, str], list[Run]] = {}
        for run in self.runs:
            groups.setdefault((run.dataset, run.series), []).append(run)
        return list(groups.values())


@dataclass(frozen=True)
class Report:
    title: str
    path: str
    requests: tuple[Request, ...]
    config: dict[str, Any]
    notes: tuple[str, ...]
