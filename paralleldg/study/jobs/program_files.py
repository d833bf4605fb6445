"""The files that make up an external program, and fingerprints that change when they do.

The search errs towards too many files, since a needless run is better than a stale result. It
does not follow installed libraries; a config lists those in `depends_on`.
"""

import functools
import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from paralleldg.study.jobs.command import Command
from paralleldg.study.jobs.paths import RESULTS

PROGRAM, IMAGE = "<program>", "<image>"  # they are known by their role, wherever they are found
_SCRIPTS = {".py", ".r", ".sh", ".jl", ".m", ".pl", ".js", ".stan", ".smk"}
_CODE = _SCRIPTS | {".c", ".cpp", ".h", ".java", ".class", ".jar", ".so", ".dylib"}
_QUOTED_OR_PLAIN = re.compile(r""""([^"\n]{1,200})"|'([^'\n]{1,200})'|([\w./+-]{1,200})""")
_PYTHON_IMPORT = re.compile(r"\b(?:from\s+([\w.]+)\s+)?import\s+(\([^)]*\)|[\w., ]+)")
_LONGEST_SCRIPT = 1 << 20  # bytes; a longer file is not searched for the names of others
_ENDS_OF_IMAGE = 1 << 20  # bytes; an image's header holds an id that is new with each build


def program_fingerprints(command: Command, image: str | None) -> dict[str, str]:
    """Map each part of the program to a hash of it. Parts that are not found are left out."""
    return {
        name: _fingerprint(path, name == IMAGE)
        for name, path in program_files(command, image).items()
    }


def program_files(command: Command, image: str | None) -> dict[str, Path]:
    """Find the files of a command, and name each.

    They are its program or its image, the files that its arguments name, the code in the folders
    that they name, the local code that all those name in turn, and its `depends_on`.
    """
    arguments, by_role = command.arguments(), {}
    if image and os.path.exists(image):
        by_role[IMAGE] = Path(image)
    if not image and (program := shutil.which(arguments[0])):
        by_role[PROGRAM] = Path(program)
    named = [path for argument in arguments for path in _named_by_argument(argument)]
    if image:  # an absolute path most often means a file of the image, not the host's
        named = [path for path in named if path.absolute().is_relative_to(Path.cwd())]
    named += [file for name in command.depends_on for file in _files_under(Path(name))]
    files = _with_local_code([*named, *by_role.values()]) - set(by_role.values())
    return by_role | {_short_name(path): path for path in sorted(files)}


def is_code(name: str) -> bool:
    """Whether a part of a program is surely one that the program itself does not write."""
    return name in (PROGRAM, IMAGE) or Path(name).suffix.lower() in _CODE


def _short_name(path: Path) -> str:
    """Name a file of the study's folder relative to it, so that the folder can be moved."""
    whole = os.path.abspath(path)
    return whole.removeprefix(os.getcwd() + os.sep)


def _named_by_argument(argument: str) -> Iterator[Path]:
    """Yield the files that an argument names, as in x.py, --model=x.stan or build:lib.jar."""
    for part in {argument, *re.split(f"[={os.pathsep}]", argument)}:
        if os.path.isfile(part):
            yield Path(part)
        elif os.path.isdir(part) and Path(part).resolve() not in Path.cwd().parents:
            yield from (path for path in _files_under(Path(part)) if is_code(path.name))
    yield from _code_named_in(argument, Path())  # the text after `sh -c` or `Rscript -e`
    yield from _python_module(argument, Path())  # the name after `python -m`


def _files_under(path: Path) -> Iterator[Path]:
    """Yield a file, or those of a folder without its hidden files, caches and results."""
    if path.is_file():
        yield path
    for folder, folders, names in os.walk(path):
        folders[:] = [name for name in folders if name[0] != "."]
        folders[:] = [name for name in folders if name not in ("__pycache__", RESULTS)]
        files = (Path(folder, name) for name in names if name[0] != ".")
        yield from filter(Path.is_file, files)


def _with_local_code(files: list[Path]) -> set[Path]:
    """Add the code that these scripts import or name, and the code that that names, and so on."""
    found: dict[Path, Path] = {}
    while files:
        path = files.pop()
        if path.resolve() not in found:
            found[path.resolve()] = path
            files += _code_named_by_script(path, path.stat().st_mtime_ns, os.getcwd())
    return set(found.values())


@functools.cache
def _code_named_by_script(path: Path, modified: int, study: str) -> list[Path]:
    """Return the code that a script names. The last two arguments only key the cache."""
    if not path.is_file() or path.stat().st_size > _LONGEST_SCRIPT or not os.access(path, os.R_OK):
        return []
    text = path.read_text(encoding="utf-8", errors="replace")
    is_script = path.suffix.lower() in _SCRIPTS or text.startswith("#!")
    return list(_code_named_in(text, path.parent)) if is_script else []


def _code_named_in(text: str, home: Path) -> Iterator[Path]:
    """Yield the code files that a script's text names, beside it or in the study's folder."""
    words = {"".join(match) for match in _QUOTED_OR_PLAIN.findall(text)}
    words |= {part for word in words for part in re.findall(r"[\w./+-]+", word)}
    names = set(filter(is_code, words))
    names |= {name.lstrip("/") for name in names}  # as in "$(dirname $0)/helper.sh"
    modules = [
        f"{package}.{name.split()[0]}"
        for package, imported in _PYTHON_IMPORT.findall(text)
        for name in imported.strip("()").split(",")
        if name.strip()
    ]
    for folder in {home, Path()}:
        yield from (folder / name for name in names if os.path.isfile(folder / name))
        for module in modules:
            yield from _python_module(module, folder)


def _python_module(dotted: str, folder: Path) -> Iterator[Path]:
    """Yield the code of a module in this folder: one file, or its whole package."""
    first = dotted.lstrip(".").partition(".")[0]
    if not first.isidentifier() or first == RESULTS:
        return
    if os.path.isfile(folder / f"{first}.py"):
        yield folder / f"{first}.py"
    elif os.path.isdir(folder / first):
        yield from (path for path in _files_under(folder / first) if is_code(path.name))


def _fingerprint(path: Path, is_image: bool) -> str:
    status = path.stat()
    return _hash_of(path.resolve(), is_image, status.st_size, status.st_ctime_ns)


@functools.cache
def _hash_of(path: Path, is_image: bool, size: int, changed: int) -> str:
    """Hash a file or an image. `changed` only keys the cache, as many jobs share a program."""
    if path.is_dir():  # an image that was built with --sandbox
        files = sorted(Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        listing = [(status.st_size, status.st_mtime_ns) for status in map(os.lstat, files)]
        return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]
    if not os.access(path, os.R_OK):  # a program that may be run, but not read
        return f"{size} bytes of {path.stat().st_mtime_ns}"
    with path.open("rb") as stream:
        if not is_image:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
        head = stream.read(_ENDS_OF_IMAGE)
        stream.seek(max(0, size - _ENDS_OF_IMAGE))
        return hashlib.sha256(b"%d %b %b" % (size, head, stream.read())).hexdigest()[:16]
