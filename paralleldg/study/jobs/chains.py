"""Descriptions of a chain, of the program that runs it, and of the posterior that it samples."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from paralleldg.samplers.contract import Settings

HOST = "host"
TABLE = "table"  # the type of data that are neither plainly continuous nor plainly discrete
PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
Mean = Literal["zero", "centred", "unknown"]
"""What the Gaussian model takes the mean to be. `study/model.py` defines each choice."""


def with_margin(seconds: float) -> float:
    """Widen a time limit, for a program that applies it to its main work alone."""
    return 2 * seconds + 60


def is_remote(image: str) -> bool:
    """Whether an image is named by an address, such as docker://name, and not by a path."""
    return bool(re.match(r"[a-z][a-z-]+:", image)) and not image.startswith("file:")


@dataclass(frozen=True)
class ModuleCall:
    """One job of a Benchpress module. Its paths start from the root of a Benchpress checkout."""

    place: str  # the module's folder in a checkout
    folder: str  # where the module really is
    checkout: str | None  # which has the helper files that it may read
    language: str  # "R", "Python", "bash", or "shell" for a rule's own command
    code: str  # the path of its script, or that command
    # What a script finds in `snakemake`: for "input", "wildcards" and so on, the names and values.
    lists: dict[str, list[tuple[str | None, Any]]]
    places: dict[str, str]  # where it expects each of its input files, by the file's role
    result_path: str


@dataclass(frozen=True)
class Command:
    """How to run another program, and what it writes. No shell ever reads its arguments."""

    template: tuple[str, ...]  # the arguments, with placeholders such as {data}
    parameters: dict[str, Any]  # the values of the config's own placeholders
    output: str  # "trajectory", "adjmat", "probabilities", or else a file that is kept as it is
    container: str | None
    stdin: bool  # whether the data are fed to its standard input
    stdout: bool  # whether its result is taken from its standard output
    ran_in: str = HOST  # or the container
    length: int | None = None  # of its chain, if the config states it
    depends_on: tuple[str, ...] = ()  # files and folders whose change runs it again
    module: ModuleCall | None = None  # if it is a Benchpress module; `template` is its interpreter
    image_file: str | None = None  # the file of `container`, if the program runs in it
    image_flags: tuple[str, ...] = ()  # for `apptainer exec`
    interpreter: str | None = None  # on the host: a program whose folder goes first on the PATH

    def arguments(self, **built_in: Any) -> list[str]:
        """Return the command's arguments, with each placeholder filled in once.

        Doubled braces stand for single ones. A placeholder with no value, in `built_in` or among
        the parameters, stays as it is.
        """
        values = self.parameters | built_in

        def fill(match: re.Match[str]) -> str:
            return str(values.get(match[1], match[0])) if match[1] else match[0][0]

        return [PLACEHOLDER.sub(fill, argument) for argument in self.template]


@dataclass(frozen=True)
class ChainSpec:
    """All that decides the result of one algorithm, given its data.

    One of our samplers has `settings`, another program has a `command`, and a baseline has
    neither. The result is stored as a chain's record even where it is a single graph.
    """

    engine: str  # whose code runs, such as "paralleldg", "scikit-learn" or "external"
    seed: int
    timeout: float | None
    datatype: str | None = None
    settings: dict[str, Any] | None = None  # from `Settings.describe`
    model: dict[str, Any] = field(default_factory=dict)  # the model's keys, or a baseline's
    command: Command | None = None
    mean: Mean = "zero"
    revision: int = 0  # of the config module; see `modules/contract.py`
    is_budget: bool = False  # whether `timeout` is the time to sample for, and so no failure
    # If the data are to be read and modelled as a user's table is: the arguments of `sample`.
    as_table: dict[str, Any] | None = None

    @property
    def longest_seconds(self) -> float | None:
        """When the run is stopped. A program that keeps to its limit itself gets a margin."""
        command = self.command
        keeps_to_it = command and (
            command.module or (self.is_budget and "{budget}" in " ".join(command.template))
        )
        return with_margin(self.timeout) if self.timeout and keeps_to_it else self.timeout

    @property
    def counts_steps(self) -> bool:
        """Whether the index of the run's chain is known to count its steps.

        A Benchpress module may count something else, as `bdgraph` counts its waiting times.
        """
        command = self.command
        return not (
            command and command.module and command.output == "trajectory" and not command.length
        )

    @property
    def is_raw(self) -> bool:
        """Whether the model takes the data unscaled, with a fixed scale for its prior.

        It is false for the model of `paralleldg sample`, which standardises the data and learns
        that scale.
        """
        return bool(self.model.get("raw", True))

    def resolved(self, order: int) -> "Settings | None":
        """Return the sampler's checked settings, or None if this is not one of our samplers."""
        if self.settings is None:
            return None
        from paralleldg.samplers.registry import resolve

        return resolve(order=order, **self.settings)


@dataclass(frozen=True)
class PosteriorSpec:
    """The posterior that a chain samples. Two exact samplers with one target must agree."""

    prior: str
    max_clique: int
    datatype: str | None
    mean: Mean
    raw: bool  # as `ChainSpec.is_raw`
    delta: float  # the Gaussian prior's degrees of freedom
    pseudo_obs: float  # the discrete prior's total count
    sampler: str = "tempered"  # the one that finds a reference for it
    options: dict[str, Any] = field(default_factory=dict, hash=False)  # that the target depends on
