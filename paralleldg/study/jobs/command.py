"""An external sampler's command. It is a list of arguments, and no shell ever reads it."""

import re
from dataclasses import dataclass
from typing import Any

HOST = "host"
PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")


@dataclass(frozen=True)
class ModuleCall:
    """One job of a Benchpress module. Its paths start from the root of a Benchpress checkout."""

    name: str
    folder: str  # where the module really is
    checkout: str | None  # which has the helper files that it may read
    language: str  # "R", "Python", "bash", or "shell" for a rule's own command
    code: str  # the path of its script, or that command
    # What a script finds in `snakemake`: for "input", "wildcards" and so on, the names and values.
    lists: dict[str, list[tuple[str | None, Any]]]
    data_path: str
    result_path: str
    time_path: str


@dataclass(frozen=True)
class Command:
    """How to run another program, and what it writes."""

    template: tuple[str, ...]  # the arguments, with placeholders such as {data}
    parameters: dict[str, Any]  # the values of the config's own placeholders
    output: str  # "trajectory", "adjmat" or "probabilities"
    container: str | None
    stdin: bool  # whether the data are fed to its standard input
    stdout: bool  # whether its result is taken from its standard output
    ran_in: str = HOST  # or the container
    length: int | None = None  # of its chain, if the config states it
    depends_on: tuple[str, ...] = ()  # files and folders whose change runs it again
    module: ModuleCall | None = None  # if it is a Benchpress module; `template` is its interpreter

    def arguments(self, **built_in: Any) -> list[str]:
        """Return the command's arguments, with each placeholder filled in once.

        Doubled braces stand for single ones. A placeholder with no value, in `built_in` or among
        the parameters, stays as it is.
        """
        values = self.parameters | built_in

        def fill(match: re.Match[str]) -> str:
            return str(values.get(match[1], match[0])) if match[1] else match[0][0]

        return [PLACEHOLDER.sub(fill, argument) for argument in self.template]
