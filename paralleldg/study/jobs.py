"""The jobs of a study, as plain values."""

import math
from dataclasses import dataclass
from typing import Any

from paralleldg.samplers.contract import Needs
from paralleldg.study.algorithms import ChainSpec
from paralleldg.study.evaluation.requests import Dataset, Estimator, Report, Request
from paralleldg.study.targets import Target

RESULTS = "results"


@dataclass(frozen=True)
class Job:
    output: str
    inputs: tuple[str, ...]
    order: int

    @property
    def megabytes(self) -> int:
        return 1000 + 80 * self.order**2 // 10**6

    @property
    def minutes(self) -> int:
        return 10 + self.order**2 // 10**6


@dataclass(frozen=True)
class Simulation(Job):
    module: str
    arguments: dict[str, Any]
    seed: int


@dataclass(frozen=True)
class ChainJob(Job):
    spec: ChainSpec
    datatype: str | None
    image_options: tuple[str, ...] = ()  # see `images`

    def _needs(self) -> Needs:
        settings = self.spec.resolved(self.order)
        return settings.sampler.needs(self.order, settings.options) if settings else Needs(0.0)

    @property
    def megabytes(self) -> int:
        return super().megabytes + self._needs().megabytes

    @property
    def minutes(self) -> int:
        if self.spec.timeout:
            return super().minutes + math.ceil(self.spec.timeout / 60)
        if self.spec.settings is None or self.spec.engine != "paralleldg":
            return 24 * 60
        seconds: float = self.spec.settings["steps"] * self._needs().seconds_per_step
        return super().minutes + math.ceil(seconds / 60)


@dataclass(frozen=True)
class ReferenceJob(Job):
    target: Target
    tolerance: float

    @property
    def minutes(self) -> int:
        return super().minutes + 60  # well above two runs to the cap


@dataclass(frozen=True)
class ScoreJob(Job):
    dataset: Dataset
    estimators: tuple[Estimator, ...]


@dataclass(frozen=True)
class TrajectoryJob(Job):
    dataset: Dataset


@dataclass(frozen=True)
class ImageJob:
    output: str
    image: str


KINDS = {
    kind.__name__: kind
    for kind in (
        Simulation,
        ChainJob,
        ReferenceJob,
        ScoreJob,
        TrajectoryJob,
        ImageJob,
        Request,
        Report,
    )
}
