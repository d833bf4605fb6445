"""Giving a command a flag for each option that a sampler declares."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any

import typer

from paralleldg.samplers.options import Option
from paralleldg.samplers.registry import declared_options


def with_sampler_options(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that Typer sees the samplers' options in place of its `**options`.

    `**options` must be the command's last parameter. It receives every flag's value, which is None
    for a flag that was not given.
    """
    signature = inspect.signature(command)
    own = list(signature.parameters.values())[:-1]
    if taken := signature.parameters.keys() & declared_options().keys():
        raise ValueError(f"Rename the sampler's option {sorted(taken)}: all samplers share it.")
    flags = [_parameter(name, owners) for name, owners in declared_options().items()]
    vars(command)["__signature__"] = signature.replace(parameters=own + flags)
    command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
    return command


def copy_options(
    source: Callable[..., None], command: Callable[..., None], **defaults: Any
) -> None:
    """Give a command that takes `**arguments` all the flags of `source`, with other `defaults`."""
    signature = inspect.signature(source)
    parameters = [
        each.replace(default=defaults.get(name, each.default))
        for name, each in signature.parameters.items()
    ]
    vars(command)["__signature__"] = signature.replace(parameters=parameters)
    command.__annotations__ = source.__annotations__


def _parameter(name: str, owners: dict[str, Option]) -> inspect.Parameter:
    """Build the keyword parameter from which Typer makes one option's flag.

    `owners` maps each sampler that has the option to its declaration. Samplers with the same help
    text are listed together.
    """
    samplers = defaultdict(list)
    for sampler, option in owners.items():
        samplers[option.help].append(sampler)
    text = " ".join(f"{', '.join(names)}: {meaning}" for meaning, names in samplers.items())
    kind: Any = next(iter(owners.values())).kind.written_as
    annotation = Annotated[kind | None, typer.Option(help=text)]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=None, annotation=annotation)
