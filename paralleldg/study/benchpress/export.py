"""Turning a config's `external` entry into a Benchpress module that needs nothing of ours."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, suggest, warn
from paralleldg.study.benchpress.choice import Resources
from paralleldg.study.benchpress.folders import ALGORITHM_KIND, BENCHPRESS_MODULES, is_checkout
from paralleldg.study.benchpress.writing import (
    Written,
    checked_image,
    fill_templates,
    staged,
    write_description,
)
from paralleldg.study.config.grids import Point, check, grid_schema
from paralleldg.study.config.keys import ESTIMATOR_KEYS, AlgorithmKeys
from paralleldg.study.config.reading import load_config
from paralleldg.study.config.schema import Config
from paralleldg.study.jobs.chains import PLACEHOLDER, Command, is_remote
from paralleldg.study.jobs.program_files import PROGRAM, program_files, short_name
from paralleldg.study.modules.contract import Context
from paralleldg.study.modules.external import EXTERNAL

# Benchpress keeps these names for itself, or drops them.
_TAKEN = {"bn", "alg", "config", "res", "dataset", "active", "standardized", "edge_threshold"}
_IN_SCRIPT = {
    "data": '"$data"',
    "output": '"$output"',
    "output_dir": '"$scratch"',
    "output_name": "output.csv",
}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", type(None): "null"}
_LANGUAGES = {".py": "Python", ".r": "R", ".jar": "Java", ".class": "Java", ".jl": "Julia"}
_IN_BASE_R = {"base", "stats", "utils", "methods", "parallel", "tools", "graphics", "grDevices"}


def export_module(
    config: Path, entry_id: str, to: Path, *, name: str | None, image: str | None, force: bool
) -> Written:
    """Write a config's `external` entry as a Benchpress module, and return where it is.

    Args:
        config: The config's file.
        entry_id: The id of the entry.
        to: A Benchpress checkout, or any other folder to put the module in.
        name: The module's name. By default it is made from the id.
        image: The image that the module runs in. By default it is the entry's `container`.
        force: Whether to replace an existing module, of which a backup is then kept.
    """
    points = _points_of(config, entry_id)
    name = name or re.sub(r"\W+", "_", entry_id, flags=re.ASCII).strip("_").lower()
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise InputError(f"'{name}' cannot name a module. Give a --name of letters, digits and _.")
    keys = points[0].keys
    if keys.budget:
        raise InputError("Benchpress has no budget of time. Give the entry a length in its place.")
    context = Context(order=2, containers=True)
    commands = [EXTERNAL.spec(point.keys, context).command for point in points]
    command = commands[0]
    assert command
    image = checked_image(image or keys.container)
    example = _example_object(points, command)
    files = sorted({file for each in commands if each for file in _local_files(each)})
    languages = (_LANGUAGES.get(file.suffix.lower()) for file in files)
    language = "Python" if "{python}" in command.template else next(filter(None, languages), "")
    description = f"{entry_id}: learns the structure of an undirected graphical model."
    written = Written((to / BENCHPRESS_MODULES if is_checkout(to) else to) / name)
    with staged(written, to, force) as folder:
        (folder / "program").mkdir()
        for file in files:
            (folder / "program" / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, folder / "program" / file)
        fill_templates(
            "exported",
            folder,
            name=name,
            description=description,
            command=command,
            words=" ".join(_shell_words(command, "python3" if image else sys.executable)),
            chain_length=_chain_length(keys.chain_length),
            files=[file.as_posix() for file in files],
            image=image,
            base=str(keys.container).removeprefix("docker://")
            if is_remote(keys.container or "")
            else None,
            language=language,
            libraries=_libraries(files, language),
        )
        info = {
            "title_full": entry_id,
            "version": "",
            "package": {"title": "", "url": ""},
            "docs_url": "",
            "docker_image": (image or "").removeprefix("docker://"),
            "language": language,
            "meta_description": description,
            "graph_types": ["UG"],
            "data_types": ["continuous"],
        }
        write_description(folder, info, _object_schema(example), example)
    return written


def _points_of(config: Path, entry_id: str) -> list[Point]:
    """Read a config, and return the points of the grid of its `external` entry with this id."""
    known = Resources(check(Config, load_config(config), ""), ALGORITHM_KIND)
    if entry_id not in known or known.chosen(entry_id).module is not EXTERNAL:
        hint = "" if entry_id in known else f" {suggest(entry_id, known.ids)}"
        raise InputError(f"{config} has no `external` entry with the id '{entry_id}'.{hint}")
    return known.chosen(entry_id).points


def _example_object(points: list[Point], command: Command) -> dict[str, Any]:
    """Return the entry as Benchpress would have it, with each parameter as a key of its own."""

    def axis(name: str) -> Any:
        values = [point.values.get(name, getattr(point.keys, name, None)) for point in points]
        distinct = list(dict.fromkeys(values))
        return distinct if len(distinct) > 1 else distinct[0]

    for point in points:
        for name, value in point.keys.parameters.items():
            if name in _TAKEN or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise InputError(f"Benchpress cannot take a key called '{name}'. Rename it.")
            if not re.fullmatch(r"[\w.,+-]+", str(value)):
                raise InputError(
                    f"The parameter '{name}' is '{value}', but Benchpress puts values in the paths "
                    "of files. Use letters, digits and ._,+-, or write it into the command."
                )
    names = ["id", *command.parameters, "timeout"]
    if command.output == "trajectory":
        names += ["mcmc_seed", *ESTIMATOR_KEYS]
    elif "mcmc_seed" in PLACEHOLDER.findall(" ".join(command.template)):
        names.append("mcmc_seed")
    example = {name: axis(name) for name in names}
    if command.output == "probabilities":  # Benchpress applies `threshold` only to trajectories
        is_median = axis("mcmc_estimator") == "map"
        example["edge_threshold"] = 0.5 if is_median else axis("threshold")
    return example


def _object_schema(example: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON Schema of one config object of the module, given an example of one.

    A key that every algorithm takes keeps its usual schema. The program's own parameters get the
    types of the example's values.
    """
    common = grid_schema(AlgorithmKeys)["properties"]
    properties = {}
    for name in "budget", "mem_mb", "runtime":  # a program may have parameters of these names
        del common[name]
    common["edge_threshold"] = common["threshold"]
    for name, value in example.items():
        values = value if isinstance(value, list) else [value]
        one = {"type": sorted({_JSON_TYPES[type(each)] for each in values})}
        own = {
            "description": f"The value of {{{name}}} in the program's command.",
            "anyOf": [one, {"type": "array", "items": one, "minItems": 1}],
        }
        properties[name] = {k: v for k, v in common.get(name, own).items() if k != "default"}
    return {"type": "object", "properties": properties, "required": list(example)}


def _local_files(command: Command) -> Iterator[Path]:
    """Yield the program's files that are in the study's folder, and warn of any others."""
    for name, file in program_files(command).items():
        if not os.path.isabs(short_name(file)):
            if name != PROGRAM or os.sep in command.template[0]:  # else it is found on the PATH
                yield Path(short_name(file))
        elif name != PROGRAM:
            warn(f"{file} is outside this folder, so it is not copied. The module will need it.")
    for argument in command.arguments():
        is_program = re.fullmatch(r"[\w./-]+\.(py|R|sh)|\./[\w./-]+", argument)
        if (
            is_program
            and not command.container
            and not (os.path.exists(argument) or shutil.which(argument))
        ):
            raise InputError(
                f"The command names {argument}, which is not here. Export from the folder "
                "that the study runs in."
            )


def _shell_words(command: Command, python: str) -> Iterator[str]:
    """Write each argument for bash, so that it stays one word whatever the keys hold."""
    known = _IN_SCRIPT | {"python": shlex.quote(python)}
    for argument in command.template:
        if os.path.isfile(argument) and (os.path.isabs(argument) or argument.startswith("..")):
            argument = os.path.join(".", short_name(Path(argument)))  # its copy, if it has one
        pieces = []
        end = 0
        for match in PLACEHOLDER.finditer(argument):
            before = argument[end : match.start()]
            end = match.end()
            filled = known.get(match[1], _wildcard(match[1])) if match[1] else f"'{match[0][0]}'"
            pieces += [shlex.quote(before) if before else "", filled]
        rest = argument[end:]
        yield "".join(pieces) + (shlex.quote(rest) if rest or not pieces else "")


def _wildcard(name: str) -> str:
    """Return the bash word that expands to the value of one of the rule's wildcards."""
    return f'"${{snakemake_wildcards[{name}]}}"'


def _chain_length(length: int | str | None) -> str:
    """Return `chain_length` as a bash word: a number, a parameter's value, or 0 if not stated."""
    return _wildcard(length.strip("{}")) if isinstance(length, str) else str(length or 0)


def _libraries(files: list[Path], language: str) -> list[str]:
    """List the libraries that the scripts load, for the Dockerfile. Python's get their versions."""
    scripts = (file for file in files if _LANGUAGES.get(file.suffix.lower()) == language)
    text = "\n".join(file.read_text("utf-8", "replace") for file in scripts)
    if language == "R":
        found = re.findall(r"""(?:library|require)\(["']?([\w.]+)|([\w.]+)::""", text)
        return sorted({"".join(names) for names in found} - _IN_BASE_R)
    imported = re.findall(r"^\s*(?:from|import)\s+(\w+)", text, re.MULTILINE)
    installed = metadata.packages_distributions()
    names = {name for module in imported for name in installed.get(module, ())} - {"paralleldg"}
    return sorted(f"{name}=={metadata.version(name)}" for name in names)
