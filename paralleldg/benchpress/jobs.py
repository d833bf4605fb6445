"""The jobs of a study, as values, and their names."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

from paralleldg.benchpress.algorithms import ChainSpec
from paralleldg.evaluation.study import Dataset, Estimator

RESULTS = "results"
# Generous seconds per step and variable, to set a cluster's time limit.
_STEP_COSTS = {"o19": 2e-6, "gibbs": 2e-6, "gt13-s": 1e-7, "gt13-m": 1e-7}


def digest(*parts: Any) -> str:
    """Name a job by what decides its result, so that paths are short and equal work is shared."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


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

    @property
    def megabytes(self) -> int:
        settings = self.spec.settings
        particles = settings.particles if settings and settings.sampler == "o19" else 0
        return super().megabytes + particles * min(8 * self.order**2 // 10**6, 8)

    @property
    def minutes(self) -> int:
        settings = self.spec.settings
        if self.spec.timeout:
            return super().minutes + math.ceil(self.spec.timeout / 60)
        if settings is None or self.spec.engine != "paralleldg":
            return 24 * 60
        cost = _STEP_COSTS.get(settings.sampler, 3e-8) * self.order
        if settings.sampler == "o19":
            cost *= settings.particles * max(1, self.order / 20)
        return super().minutes + math.ceil(settings.steps * cost / 60)


@dataclass(frozen=True)
class ScoreJob(Job):
    dataset: Dataset
    estimators: tuple[Estimator, ...]


@dataclass(frozen=True)
class TrajectoryJob(Job):
    dataset: Dataset
