"""An external sampler's command. It is a list of arguments, and no shell ever reads it."""

import re
import shlex
from dataclasses import dataclass
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.samplers.options import count
from paralleldg.study import schema

BUILT_IN = ("data", "output", "output_dir", "output_name", "mcmc_seed", "python")
HOST = "host"
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
# A parameter becomes a column of the tables, so it cannot take a name that they use.
_RESERVED = {*BUILT_IN, *schema.Algorithm.model_fields, "seed", "time", "algorithm", "adjmat"}
_RESERVED |= {"command", "parameters", "container", "stdin", "stdout"}
_RESERVED |= {"method", "engine", "status", "setting", "curve", "ntests", "n_nodes"}


@dataclass(frozen=True)
class Command:
    template: tuple[str, ...]
    parameters: dict[str, Any]
    output: str  # "trajectory", "adjmat" or "probabilities"
    container: str | None
    stdin: bool
    stdout: bool
    ran_in: str = HOST  # or the container
    length: int | None = None  # of its chain, if the config states it

    @classmethod
    def from_keys(cls, keys: schema.External, containers: bool) -> "Command":
        try:
            template = shlex.split(keys.command) if isinstance(keys.command, str) else keys.command
        except ValueError as error:
            raise InputError(f"The command cannot be split into arguments: {error}.") from None
        if not template:
            raise InputError("The command is empty. Name a program.")
        for name, value in keys.parameters.items():
            if name in _RESERVED or isinstance(value, dict | list):
                raise InputError(
                    f"The parameter '{name}' has a reserved name or a nested value. Rename it, "
                    "or give it a number, text or a list of those."
                )
        known = [*BUILT_IN, *keys.parameters]
        for name in _PLACEHOLDER.findall(" ".join(template)):
            if name and name not in known:
                raise InputError(
                    f"The command has the unknown placeholder {{{name}}}. {suggest(name, known)}"
                )
        written = keys.parameters, keys.output, keys.container, keys.stdin, keys.stdout
        return cls(tuple(template), *written, _place(keys, containers), _length(keys))

    def arguments(self, **built_in: Any) -> list[str]:
        """Fill each argument's placeholders once. Doubled braces stand for single ones."""
        values = self.parameters | built_in

        def fill(match: re.Match[str]) -> str:
            return str(values[match[1]]) if match[1] else match[0][0]

        return [_PLACEHOLDER.sub(fill, argument) for argument in self.template]


def _place(keys: schema.External, containers: bool) -> str:
    if keys.container and containers:
        return keys.container
    if keys.container and not keys.allow_host:
        raise InputError(
            f"The command of '{keys.id}' belongs in the image {keys.container}; outside it, "
            "another program may have its name. Pass --use-singularity, or add "
            '"allow_host": true to run what the host has.'
        )
    return HOST


def _length(keys: schema.External) -> int | None:
    length: Any = keys.chain_length
    if length is None:
        return None
    if keys.output != "trajectory":
        raise InputError("Only a trajectory has a chain_length. Leave it out.")
    if isinstance(length, str):
        name = length.strip("{}")
        if name not in keys.parameters:
            hint = suggest(name, keys.parameters)
            raise InputError(f"chain_length is '{length}', not a number or a parameter. {hint}")
        length = keys.parameters[name]
    return int(count(1).checked("chain_length", length))
