"""The config modules called `external`, which run any program as an algorithm or a generator."""

import os
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import Field

from paralleldg.errors import InputError, suggest
from paralleldg.samplers.options import count
from paralleldg.study.config.keys import AlgorithmKeys, Count, Datatype, Dimension, Named
from paralleldg.study.jobs.chains import HOST, PLACEHOLDER, ChainSpec, Command
from paralleldg.study.modules.contract import Algorithm, Context, Foreign, ForeignGenerator

_OF_EVERY_COMMAND = "output", "output_dir", "output_name", "python"  # placeholders
BUILT_IN = (*_OF_EVERY_COMMAND, "data", "mcmc_seed")
# A parameter becomes a column of the tables, so it cannot take a name that they use.
_RESERVED = {*BUILT_IN, "id", "timeout", "mcmc_estimator", "threshold", "burnin_frac"}
_RESERVED |= {"seed", "time", "algorithm", "adjmat"}
_RESERVED |= {"command", "parameters", "container", "stdin", "stdout"}
_RESERVED |= {"method", "engine", "status", "setting", "curve", "ntests", "n_nodes"}
_SIZE_KEYS = "p", "dim", "order", "n_nodes", "n"  # the usual names of a graph's number of vertices


class PlaceKeys(Named):
    """The keys that say where another program runs, and what it depends on."""

    container: str | None = Field(
        None, description="The image to run it in, under --use-singularity."
    )
    allow_host: bool = Field(False, description="Without --use-singularity, run it on the host.")
    interpreter: str | None = Field(
        None,
        description="On the host, its own Python or Rscript. That takes the place of {python}, "
        "and its folder comes first on the path.",
    )
    depends_on: list[str] = Field(
        default_factory=list, description="More files or folders whose change runs it again."
    )

    def placed(self, command: Command, context: Context) -> Command:
        """Complete a command with the place where it will run, and with the files to watch."""
        if absent := [path for path in self.depends_on if not os.path.exists(path)]:
            raise InputError(f"depends_on names '{absent[0]}', which does not exist. Correct it.")
        command = replace(command, depends_on=(*command.depends_on, *self.depends_on))
        if command.container and context.containers:
            return replace(command, ran_in=command.container)
        if command.container and not (self.allow_host or context.allow_host or self.interpreter):
            raise InputError(
                f"The command of '{self.id}' is meant to run in the image {command.container}. On "
                "the host, the same command may start another program. Pass --use-singularity, or "
                'add "allow_host": true to run what the host has.'
            )
        found = self.interpreter and shutil.which(os.path.expanduser(self.interpreter))
        if self.interpreter and not found:
            raise InputError(f"The interpreter '{self.interpreter}' is no program on this machine.")
        return replace(command, ran_in=HOST, interpreter=found and os.path.abspath(found))


class ProgramKeys(AlgorithmKeys, PlaceKeys):
    """The keys of every algorithm that is another program."""

    chain_length: Count | str | None = Field(
        None, description="The steps of a trajectory's chain, or a parameter's name, such as {M}."
    )
    prior_label: str | None = Field(None, description="Its prior, in words, for the ranking.")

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


class CommandKeys(PlaceKeys):
    """The keys of a program that the config gives as a command."""

    command: str | list[str] = Field(
        description="Its arguments, with placeholders such as {output}: a list, or one string that "
        "is split as a shell would split it."
    )
    parameters: dict[str, Any] = Field(
        default_factory=dict,
        description="Values for placeholders. A list runs each of its values. An algorithm's "
        "first list gives the points of the ROC curve, unless a key such as `threshold` has a "
        "list.",
    )
    stdout: bool = Field(False, description="Take the output from its standard output.")

    def template(self, built_in: list[str], reserved: set[str]) -> tuple[str, ...]:
        """Return the command as a list of arguments, each of whose placeholders has a value."""
        try:
            template = shlex.split(self.command) if isinstance(self.command, str) else self.command
        except ValueError as error:
            raise InputError(f"The command cannot be split into arguments: {error}.") from None
        if not template:
            raise InputError("The command is empty. Name a program.")
        for name, value in self.parameters.items():
            if name in {*reserved, *built_in} or isinstance(value, dict | list):
                raise InputError(
                    f"The parameter '{name}' has a reserved name or a nested value. Rename it, "
                    "or give it a number, text or a list of those."
                )
        known = [*built_in, *self.parameters]
        for name in PLACEHOLDER.findall(" ".join(template)):
            if name and name not in known:
                raise InputError(
                    f"The command has the unknown placeholder {{{name}}}. {suggest(name, known)}"
                )
        return tuple(template)


class External(ProgramKeys, CommandKeys):
    """Any program that reads the data file and writes a graph, probabilities or a trajectory."""

    output: Literal["trajectory", "adjmat", "probabilities"] = Field(description="What it writes.")
    stdin: bool = Field(False, description="Feed the data to its standard input.")


class ExternalModule(Algorithm):
    """The algorithm that runs whatever command its config object gives."""

    def spec(self, keys: External, context: Context) -> ChainSpec:
        """Check the command that the keys give, and describe its run."""
        budget = {"budget": f"{keys.budget:g}"} if keys.budget else {}
        command = Command(
            template=keys.template([*BUILT_IN, *budget], _RESERVED),
            parameters=keys.parameters | budget,
            output=keys.output,
            container=keys.container,
            stdin=keys.stdin,
            stdout=keys.stdout,
            length=keys.stated_length(keys.output, keys.parameters),
        )
        command = keys.placed(command, context)
        return ChainSpec(
            "external", keys.mcmc_seed, keys.timeout, command=command, revision=self.revision
        )


class ExternalGraph(CommandKeys):
    """Any program that writes an adjacency matrix."""

    output: Literal["adjmat"] = Field(
        "adjmat", description="It writes a row of labels, and then the matrix."
    )
    variables: Dimension | None = Field(
        None,
        description="The number of vertices, unless a parameter called p, dim, order, n_nodes or "
        "n gives it.",
    )
    directed: bool = Field(False, description="Whether its graph has arrows.")

    def result(self) -> dict[str, Any]:
        """Return what is known of the graph beforehand, as fields of `Foreign`."""
        return {
            "order": stated_order(self.variables, self.parameters),
            "is_directed": self.directed,
        }


class ExternalParameters(CommandKeys):
    """Any program that reads the file {graph}, and writes a distribution for it."""

    output: Literal["covariance", "precision", "weights", "other"] = Field(
        "covariance", description="What it writes. Only another program can draw data from `other`."
    )

    def result(self) -> dict[str, Any]:
        """Return how the file is to be checked, as fields of `Foreign`."""
        readers = {"covariance": "covariances", "precision": "precisions", "weights": "sem_params"}
        return {"kind": readers[self.output]} if self.output in readers else {"suffix": "dat"}


class ExternalData(CommandKeys):
    """Any program that reads the files {graph} or {parameters}, and writes a data set."""

    output: Literal["data"] = Field(
        "data", description="It writes a CSV file. A gap is an empty cell or NA."
    )
    datatype: Datatype | None = Field(
        None, description="Without it, our samplers read the file as a user's table."
    )

    def result(self) -> dict[str, Any]:
        return {"datatype": self.datatype}


@dataclass(frozen=True, kw_only=True)
class ExternalGenerator(ForeignGenerator):
    """A generator that runs whatever command its config object gives."""

    reads: tuple[str, ...] = ()  # the placeholders of its input files

    def program(self, keys: Any, context: Context, parameters: str | None) -> Foreign:
        """Check the command that the keys give, and describe its run."""
        files = [name for name in self.reads if parameters or name != "parameters"]
        template = keys.template([*_OF_EVERY_COMMAND, "seed", *files], set())
        command = Command(
            template, keys.parameters, keys.output, keys.container, False, keys.stdout
        )
        return Foreign(keys.placed(command, context), **keys.result())


def stated_order(variables: int | None, values: Mapping[str, Any]) -> int:
    """Return the number of vertices that a program will draw, which a plan needs beforehand."""
    usual = (
        values[key] for key in _SIZE_KEYS if isinstance(values.get(key), int) and values[key] > 1
    )
    if (order := variables or next(usual, None)) is None:
        raise InputError(
            'The number of its vertices is not known. Add the key "variables", or give that number '
            f"under one of the names {', '.join(_SIZE_KEYS)}."
        )
    return int(order)


EXTERNAL = ExternalModule(name="external", keys=External)
EXTERNAL_GRAPH = ExternalGenerator(name="external", keys=ExternalGraph)
EXTERNAL_PARAMETERS = ExternalGenerator(name="external", keys=ExternalParameters, reads=("graph",))
EXTERNAL_DATA = ExternalGenerator(name="external", keys=ExternalData, reads=("graph", "parameters"))
