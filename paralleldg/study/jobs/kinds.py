"""The kinds of job that simulate, sample and score, with the memory and time that each needs."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from paralleldg.study.jobs.chains import ChainSpec, PosteriorSpec
from paralleldg.study.jobs.requests import Dataset, Estimator

if TYPE_CHECKING:
    from paralleldg.samplers.contract import Needs


@dataclass(frozen=True)
class Job:
    """Work that writes one file. `order` is the number of variables."""

    output: str
    inputs: tuple[str, ...]
    order: int

    @property
    def megabytes(self) -> int:
        """The memory to reserve for the job."""
        return 1000 + 80 * self.order**2 // 10**6

    @property
    def minutes(self) -> int:
        """The running time to reserve for the job."""
        return 10 + self.order**2 // 10**6


@dataclass(frozen=True)
class Simulation(Job):
    """Draws a graph, parameters or data, with the generator that `module` names."""

    module: str
    arguments: dict[str, Any]
    seed: int


@dataclass(frozen=True)
class ChainJob(Job):
    """Runs one algorithm on one data set."""

    spec: ChainSpec
    datatype: str | None
    is_simulated: bool = False  # whether the study drew its data
    image_file: str | None = None  # if its command runs in an image
    image_flags: tuple[str, ...] = ()  # for `apptainer exec`

    def _needs(self) -> "Needs | None":
        """Return bounds on the sampler's time and memory, or None for any other algorithm."""
        settings = self.spec.resolved(self.order)
        return settings.sampler.needs(self.order, settings.options) if settings else None

    @property
    def megabytes(self) -> int:
        """The memory to reserve: that of any job, plus what the sampler needs."""
        needs = self._needs()
        return super().megabytes + (needs.megabytes if needs else 0)

    @property
    def minutes(self) -> int:
        """The time to reserve: from the timeout, else from our sampler's speed, else a day."""
        if self.spec.timeout:
            return super().minutes + math.ceil(self.spec.timeout / 60)
        needs = self._needs()
        if not (self.spec.settings and needs) or self.spec.engine != "paralleldg":
            return 24 * 60
        seconds: float = self.spec.settings["steps"] * needs.seconds_per_step
        return super().minutes + math.ceil(seconds / 60)


@dataclass(frozen=True)
class ReferenceJob(Job):
    """Finds the edge probabilities that `posterior_error` compares chains with."""

    target: PosteriorSpec
    tolerance: float  # the standard error that a long run aims for

    @property
    def minutes(self) -> int:
        return super().minutes + 60  # well above two runs to the cap


@dataclass(frozen=True)
class ScoreJob(Job):
    """Computes the metrics of one chain, for each of its estimators."""

    dataset: Dataset
    estimators: tuple[Estimator, ...]


@dataclass(frozen=True)
class TrajectoryJob(Job):
    """Writes one chain in Benchpress's format."""

    dataset: Dataset


@dataclass(frozen=True)
class ImageJob:
    """Fetches the container images that are not on disk yet."""

    output: str  # an empty file, which marks the attempt
    images: dict[str, str]  # maps each image's address to its file
    must_succeed: bool  # if not, the runs that need a missing image fail, and the study goes on
    inputs: tuple[str, ...] = ()
