"""What the commands' flags need beyond Typer: ~ in paths, grouped help, and samplers' options."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import typer
from typer.core import TyperCommand

from paralleldg.files import user_path
from paralleldg.samplers.options import Option, help_of
from paralleldg.samplers.registry import declared_options

_GROUPS = {
    "Table and results": "data a b by out rate min_probability negligible save_chains "
    "trajectories help",
    "Columns and rows": "columns exclude adjust_for weights missing_values drop_missing "
    "level_order nominal differences log_ratio composition",
    "The file's layout": "header row_names levels_row delimiter decimal encoding sheet skip_lines "
    "transpose observations",
    "Model and priors": "model prior edge_prior max_clique raw delta scale pseudo_obs",
    "The run": "sampler tolerance steps time_limit seed chains threads burn_in start",
}
_OTHERS = "Options of single samplers"


def expand_paths(app: typer.Typer) -> None:
    """Make an app's commands expand a leading ~ in a path, which a shell leaves in `--out=~/a`.

    That must happen while the path is still text. As a `Path`, ./~ could not be told from ~.
    """
    for command in app.registered_commands:
        for hint in get_type_hints(command.callback, include_extras=True).values():
            if get_origin(hint) is Annotated and get_args(hint)[0] in (Path, Path | None):
                get_args(hint)[1].parser = user_path


class GroupedCommand(TyperCommand):
    """A command whose help lists its options under the headings of `_GROUPS`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write a section of help for each heading. An option in no group goes under `_OTHERS`."""
        headings = {name: heading for heading, names in _GROUPS.items() for name in names.split()}
        records = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name = "help" if "--help" in parameter.opts else parameter.name or ""
                records[headings.get(name, _OTHERS)].append(record)
        for heading in (*_GROUPS, _OTHERS):
            with formatter.section(heading):
                formatter.write_dl(records[heading])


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


def add_options(
    source: Callable[..., None], command: Callable[..., None], but: Sequence[str]
) -> None:
    """Give a command that ends in `**options` the flags of `source` too, but for some."""
    signature = inspect.signature(command)
    added = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, each in inspect.signature(source).parameters.items()
        if name not in but
    ]
    own = list(signature.parameters.values())[:-1]
    vars(command)["__signature__"] = signature.replace(parameters=own + added)
    command.__annotations__ |= {each.name: each.annotation for each in added}


def changed_options(source: Callable[..., None], options: dict[str, Any]) -> dict[str, Any]:
    """Return those of a command's options that do not have their default values."""
    parameters = inspect.signature(source).parameters
    return {name: value for name, value in options.items() if value != parameters[name].default}


def _parameter(name: str, owners: dict[str, Option]) -> inspect.Parameter:
    """Build the keyword parameter from which Typer makes one option's flag."""
    kind: Any = next(iter(owners.values())).kind.written_as
    annotation = Annotated[kind | None, typer.Option(help=help_of(owners))]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=None, annotation=annotation)
