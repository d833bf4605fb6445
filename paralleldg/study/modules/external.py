"""The config module `external`, which runs any program as an algorithm."""

import os
import shlex
from typing import Any, Literal

from pydantic import Field

from paralleldg.errors import InputError, suggest
from paralleldg.samplers.options import count
from paralleldg.study.config.keys import AlgorithmKeys, Count
from paralleldg.study.jobs.chains import HOST, PLACEHOLDER, ChainSpec, Command
from paralleldg.study.modules.contract import Algorithm, Context

BUILT_IN = ("data", "output", "output_dir", "output_name", "mcmc_seed", "python")
# A parameter becomes a column of the tables, so it cannot take a name that they use.
_RESERVED = {*BUILT_IN, *AlgorithmKeys.model_fields, "seed", "time", "algorithm", "adjmat"}
_RESERVED -= {"budget"}  # a parameter could have this name before the key did
_RESERVED |= {"command", "parameters", "container", "stdin", "stdout"}
_RESERVED |= {"method", "engine", "status", "setting", "curve", "ntests", "n_nodes"}


class ProgramKeys(AlgorithmKeys):
    """The keys of every algorithm that is another program."""

    container: str | None = Field(None, description="The image to run it in.")
    allow_host: bool = Field(False, description="Without --use-singularity, run it on the host.")
    chain_length: Count | str | None = Field(None, description="Its steps, or a parameter's name.")
    prior_label: str | None = Field(None, description="Its prior, in words, for the ranking.")
    depends_on: list[str] = Field(
        default_factory=list, description="More files or folders whose change runs it again."
    )

    def watched(self) -> tuple[str, ...]:
        """Return `depends_on`, each of whose paths must exist."""
        if absent := [path for path in self.depends_on if not os.path.exists(path)]:
            raise InputError(f"depends_on names '{absent[0]}', which does not exist. Correct it.")
        return tuple(self.depends_on)

    def place_to_run(self, container: str | None, context: Context) -> str:
        """Return the image that the program will run in, or `HOST`."""
        if container and context.containers:
            return container
        if container and not self.allow_host:
            raise InputError(
                f"The command of '{self.id}' is meant to run in the image {container}. On the "
                "host, the same command may start another program. Pass --use-singularity, or add "
                '"allow_host": true to run what the host has.'
            )
        return HOST

    def stated_length(self, output: str, parameters: dict[str, Any]) -> int | None:
        """Return `chain_length` as a number. It may name one of the parameters."""
        length: Any = self.chain_length
        if length is None:
            return None
        if output != "trajectory":
            raise InputError("Only a trajectory has a chain_length. Leave it out.")
        if isinstance(length, str):
            name = length.strip("{}")
            if name not in parameters:
                hint = suggest(name, parameters)
                raise InputError(f"chain_length is '{length}', not a number or a parameter. {hint}")
            length = parameters[name]
        return int(count(1).checked("chain_length", length))


class External(ProgramKeys):
    """Any program that reads the data file and writes a graph, probabilities or a trajectory."""

    command: str | list[str] = Field(description="Its arguments, with placeholders such as {data}.")
    output: Literal["trajectory", "adjmat", "probabilities"] = Field(description="What it writes.")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Values for placeholders.")
    stdin: bool = Field(False, description="Feed the data to its standard input.")
    stdout: bool = Field(False, description="Take the output from its standard output.")


class ExternalModule(Algorithm):
    """The algorithm that runs whatever command its config object gives."""

    def spec(self, keys: External, context: Context) -> ChainSpec:
        """Check the command that the keys give, and describe its run."""
        command = Command(
            template=checked_template(keys),
            parameters=keys.parameters | ({"budget": f"{keys.budget:g}"} if keys.budget else {}),
            output=keys.output,
            container=keys.container,
            stdin=keys.stdin,
            stdout=keys.stdout,
            ran_in=keys.place_to_run(keys.container, context),
            length=keys.stated_length(keys.output, keys.parameters),
            depends_on=keys.watched(),
        )
        return ChainSpec(
            "external", keys.mcmc_seed, keys.timeout, command=command, revision=self.revision
        )


EXTERNAL = ExternalModule(name="external", keys=External)


def checked_template(keys: External) -> tuple[str, ...]:
    """Return the command as a list of arguments, each of whose placeholders has a value."""
    try:
        template = shlex.split(keys.command) if isinstance(keys.command, str) else keys.command
    except ValueError as error:
        raise InputError(f"The command cannot be split into arguments: {error}.") from None
    if not template:
        raise InputError("The command is empty. Name a program.")
    for name, value in keys.parameters.items():
        if (
            name in _RESERVED
            or (name == "budget" and keys.budget)
            or isinstance(value, dict | list)
        ):
            raise InputError(
                f"The parameter '{name}' has a reserved name or a nested value. Rename it, "
                "or give it a number, text or a list of those."
            )
    known = [*BUILT_IN, *keys.parameters, *(["budget"] if keys.budget else [])]
    for name in PLACEHOLDER.findall(" ".join(template)):
        if name and name not in known:
            raise InputError(
                f"The command has the unknown placeholder {{{name}}}. {suggest(name, known)}"
            )
    return tuple(template)
