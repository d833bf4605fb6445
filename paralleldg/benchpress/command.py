"""An external sampler's command. It is a list of arguments, and no shell ever reads it."""

import re
import shlex
from dataclasses import dataclass
from typing import Any

from paralleldg.benchpress import schema
from paralleldg.errors import InputError, suggest

BUILT_IN = ("data", "output", "output_dir", "output_name", "mcmc_seed", "python")
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
# A parameter becomes a column of the tables, so it cannot take a name that they use.
_RESERVED = {*BUILT_IN, *schema.External.model_fields, "seed", "time", "algorithm", "adjmat"}
_RESERVED |= {"method", "engine", "status", "setting", "curve", "ntests", "n_nodes"}


@dataclass(frozen=True)
class Command:
    template: tuple[str, ...]
    parameters: dict[str, Any]
    output: str  # "trajectory" or "adjmat"
    container: str | None
    stdin: bool
    stdout: bool

    @classmethod
    def from_keys(cls, keys: schema.External) -> "Command":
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
        return cls(
            tuple(template), keys.parameters, keys.output, keys.container, keys.stdin, keys.stdout
        )

    def arguments(self, **built_in: Any) -> list[str]:
        """Fill each argument's placeholders once. Doubled braces stand for single ones."""
        values = self.parameters | built_in

        def fill(match: re.Match[str]) -> str:
            return str(values[match[1]]) if match[1] else match[0][0]

        return [_PLACEHOLDER.sub(fill, argument) for argument in self.template]
