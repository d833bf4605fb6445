"""Prepares the folder and the start-up code that a Benchpress module's script needs.

A module expects to run in the root of a Benchpress checkout, with an object `snakemake` that holds
its files and its keys. Each run gets a scratch folder that looks like that root, so the checkout
itself is only read.
"""

import json
import shlex
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from paralleldg.study.benchpress import module_lists
from paralleldg.study.benchpress.module_lists import NamedList
from paralleldg.study.benchpress.rules import TIME
from paralleldg.study.jobs.chains import ModuleCall
from paralleldg.study.jobs.paths import RESULTS

_START = f"{RESULTS}/start"  # the file that defines `snakemake`, and then runs the script


def stage_module(call: ModuleCall, root: Path, files: Mapping[str, Path]) -> list[str]:
    """Make `root` look like a checkout. Return the arguments for the script's interpreter.

    `files` has each of the module's input files, by its role.
    """
    _link_to_checkout(root, call)
    (root / RESULTS).mkdir()
    for role, place in call.places.items():
        (root / place).parent.mkdir(exist_ok=True)
        shutil.copyfile(files[role], root / place)
    if call.language == "Python":
        shutil.copyfile(module_lists.__file__, root / _START)
        (root / f"{_START}.json").write_text(json.dumps(call.lists, default=str), "utf-8")
        return ["-B", _START, f"{_START}.json", call.code]
    if call.language == "shell":
        return ["-euo", "pipefail", "-c", call.code]
    text = _start_in_r(call) if call.language == "R" else _start_in_bash(call)
    (root / _START).write_text(text, "utf-8")
    return ["--vanilla", _START] if call.language == "R" else [_START]


def folders_to_bind(call: ModuleCall) -> list[str]:
    """List the folders of the host that the module must see inside its image."""
    folders = [call.checkout, call.folder]
    if call.language != "shell" and PurePath(call.code).is_absolute():
        folders.append(str(PurePath(call.code).parent))
    return [str(Path(folder).resolve()) for folder in folders if folder]


def stated_seconds(root: Path) -> float | None:
    """Return the time that the module wrote, if it wrote a number."""
    try:
        seconds = float((root / TIME).read_text("utf-8").split()[-1])
    except (OSError, ValueError, IndexError):
        return None
    return seconds if 0 <= seconds < float("inf") else None


def _link_to_checkout(root: Path, call: ModuleCall) -> None:
    """Fill `root` with links to the checkout's files, and link the module in among the others."""
    way = PurePath(call.place).parts
    folder = PurePath()
    for step in way:
        (root / folder).mkdir(exist_ok=True)
        for entry in Path(call.checkout, folder).glob("[!.]*") if call.checkout else ():
            if entry.name != step and folder / entry.name != PurePath(RESULTS):
                (root / folder / entry.name).symlink_to(entry.resolve())
        folder /= step
    (root / folder).symlink_to(Path(call.folder).resolve())


def _by_place_and_name(pairs: list[tuple[str | None, Any]]) -> list[tuple[int | str, Any]]:
    """List a directive's values by position, and then the named ones again by name."""
    values = NamedList(pairs)
    return [*enumerate(values), *values.items()]


def _start_in_bash(call: ModuleCall) -> str:
    """Return bash code that declares Snakemake's arrays, and then runs the module's script."""
    lines = ["declare -A snakemake=([threads]=1)"]
    for name, pairs in call.lists.items():
        items = (
            f"[{shlex.quote(str(key))}]={shlex.quote(str(NamedList([(None, value)])))}"
            for key, value in _by_place_and_name(pairs)
        )
        lines.append(f"declare -A snakemake_{name}=({' '.join(items)})")
    return "\n".join([*lines, f"source {shlex.quote(call.code)}\n"])


def _in_r(value: Any) -> str:
    """Write a plain value as R code."""
    if isinstance(value, dict):
        return f"list({', '.join(f'{_in_r(str(k))} = {_in_r(v)}' for k, v in value.items())})"
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(_in_r, value))})"
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    return json.dumps(value, ensure_ascii=False, default=str)


def _start_in_r(call: ModuleCall) -> str:
    """Return R code that defines the object `snakemake`, and then runs the module's script."""
    slots = {
        "threads": "1",
        "config": "list()",
        "scriptdir": _in_r(str(PurePath(call.code).parent)),
    }
    for name, pairs in call.lists.items():
        items = (
            f"{_in_r(key)} = {_in_r(value)}" if isinstance(key, str) else _in_r(value)
            for key, value in _by_place_and_name(pairs)
        )
        slots[name] = f"list({', '.join(items)})"
    slots["source"] = "function(path, ...) source(file.path(snakemake@scriptdir, path), ...)"
    values = ", ".join(f"{name} = {value}" for name, value in slots.items())
    return (
        "library(methods)\n"
        f"snakemake <- setClass('Snakemake', slots = {_in_r(list(slots))})({values})\n"
        f"source({_in_r(call.code)}, print.eval = TRUE)\n"
    )
