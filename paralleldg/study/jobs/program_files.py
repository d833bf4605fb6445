"""Finding the files that make up an external program.

The search reads scripts as text, so it is a guess. It errs towards too many files, since a needless
run is better than a stale result. It does not follow installed libraries.
"""

import functools
import itertools
import os
import re
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from paralleldg.study.jobs.chains import Command
from paralleldg.study.jobs.paths import RESULTS

PROGRAM, IMAGE = "<program>", "<image>"  # they are known by their role, wherever they are found
_SCRIPTS = {".py", ".r", ".sh", ".jl", ".m", ".pl", ".js", ".awk", ".stan", ".smk"}
_SCRIPTS |= {".c", ".cc", ".cpp", ".h", ".hpp", ".pyx", ".f90"}  # a script may compile these
_CODE = _SCRIPTS | {".java", ".class", ".jar", ".so", ".dylib"}
_SYSTEM = re.compile(r"/(usr|s?bin|lib\w*|etc|opt|var|dev|proc|sys|run)(/|$)")
_COMMENT_LINE = re.compile(r"^[ \t]*#(?!include).*", re.MULTILINE)
_QUOTED = re.compile(r"""(["'])([^\n]{1,200}?)\1""")
_WORD = re.compile(r"[\w./+-]{1,200}")
_PYTHON_IMPORT = re.compile(r"\b(?:from\s+([\w.]+)\s+)?import\s+(\([^)]*\)|[\w.,* ]+)")
_MODULE_FLAG = re.compile(r"-[A-Za-z]*m")  # as in `python -m` or `python -um`
_PYTHON_MAIN = re.compile(rf"\s{_MODULE_FLAG.pattern}\s+([\w.]+)")
_LONGEST_SCRIPT = 1 << 20  # bytes; a longer file is not searched for the names of others
_MOST_FOLDERS = 2000  # that are searched under any one, in case a study runs in a home folder


class _Module(NamedTuple):
    """A local Python file or package. Its files are listed once, however often it is imported."""

    path: Path


_Named: TypeAlias = Path | _Module


def program_files(command: Command) -> dict[str, Path]:
    """Find the files of a command, and give each a name.

    They are its program or its image, its `depends_on`, the files and the folders of code that
    its arguments name, and whatever those scripts name in turn.
    """
    arguments, image = command.arguments(), command.image_file
    by_role = {}
    if image and os.path.exists(image):
        by_role[IMAGE] = Path(image)
    if not image and (program := shutil.which(arguments[0], path=host_path(command))):
        by_role[PROGRAM] = Path(program)
    pairs = itertools.pairwise(["", *arguments])
    named = [path for before, argument in pairs for path in _named_by_argument(argument, before)]
    if image:  # there, such a path means a file of the image, and not the host's
        named = [
            path for path in named if isinstance(path, _Module) or not _SYSTEM.match(str(path))
        ]
    named += declared_files(command)
    start = Path((command.module.checkout or command.module.folder) if command.module else ".")
    scripts = [*named, by_role[PROGRAM]] if PROGRAM in by_role else named
    files = _with_what_they_name(scripts, start) - set(by_role.values())
    return by_role | {short_name(path): path for path in sorted(files)}


def host_path(command: Command) -> str:
    """Return the PATH of a command, which begins with the folder of its own interpreter."""
    folders = [os.path.dirname(command.interpreter)] if command.interpreter else []
    return os.pathsep.join([*folders, *os.get_exec_path()])


def declared_files(command: Command) -> list[Path]:
    """List the files that a command's `depends_on` stands for."""
    return [file for name in command.depends_on for file in _files_under(Path(name))]


def is_code(path: Path) -> bool:
    """Whether a file is source code, a library or an executable."""
    return path.suffix.lower() in _CODE or (not path.suffix and os.access(path, os.X_OK))


def short_name(path: Path) -> str:
    """Name a file of the study's folder relative to it, so that the folder can be moved."""
    return os.path.abspath(path).removeprefix(os.getcwd() + os.sep)


def _named_by_argument(argument: str, before: str) -> Iterator[_Named]:
    """Yield the files that an argument names, as in x.py, --model=x.stan or build:lib.jar.

    `before` is the previous argument. Only after -m is a plain word sought in subfolders too, where
    it could match some unrelated folder's name.
    """
    for part in {argument, *re.split(f"[={os.pathsep}]", argument)}:
        if os.path.isfile(part):
            yield Path(part)
        elif os.path.isdir(part) and Path(part).resolve() not in Path.cwd().parents:
            yield from _code_under(Path(part))
    if " " in argument:  # the text after `sh -c` or `Rscript -e`
        yield from _named_in(argument, [Path()], is_shell=True)
    elif not os.path.exists(argument):  # it may be the name after `python -m`
        yield from _python_module(argument, [Path()], bool(_MODULE_FLAG.fullmatch(before)))


def _walk(path: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Walk a folder as `os.walk` does, without hidden files, caches, results or environments."""
    for folder, folders, names in itertools.islice(os.walk(path), _MOST_FOLDERS):
        if "pyvenv.cfg" in names or "conda-meta" in folders:
            folders.clear()
            continue
        skipped = "__pycache__", "node_modules", RESULTS
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in skipped)
        yield folder, folders, [name for name in names if name[0] != "."]


def _files_under(path: Path) -> Iterator[Path]:
    """Yield a file, or the files in a folder and below it."""
    files = (Path(folder, name) for folder, _, names in _walk(path) for name in names)
    return filter(Path.is_file, itertools.chain([path], files))


def _code_under(path: Path) -> Iterator[Path]:
    return filter(is_code, _files_under(path))


def _with_what_they_name(files: list[_Named], start: Path) -> set[Path]:
    """Add the files that these scripts import or name, and those that they name, and so on.

    `start` is the folder that the program runs in.
    """
    searched: dict[Path, Path] = {}
    in_folders: dict[Path, Path] = {}  # their folder is only mentioned, so they are not searched
    imported: set[_Module] = set()
    while files:
        path = files.pop()
        if isinstance(path, _Module):
            if path not in imported:
                imported.add(path)
                files += _code_under(path.path)
        elif path.is_dir():
            in_folders |= {file.resolve(): file for file in _code_under(path)}
        elif path.resolve() not in searched:
            searched[path.resolve()] = path
            files += _named_by_script(path, start)
    return set((in_folders | searched).values())


def _named_by_script(path: Path, start: Path) -> Iterable[_Named]:
    """Return the files and folders that one script names outside its comment lines.

    A file that is no script, is too long or unreadable, or belongs to the system names nothing.
    """
    if not path.is_file() or path.stat().st_size > _LONGEST_SCRIPT or not os.access(path, os.R_OK):
        return []
    text = path.read_text(encoding="utf-8", errors="replace")
    if _SYSTEM.match(short_name(path)) or not (path.suffix.lower() in _SCRIPTS or text[:2] == "#!"):
        return []
    is_shell = path.suffix == ".sh" or bool(re.match(r"#!.*sh\b", text))
    home = path.resolve().parent if path.is_symlink() else path.parent
    return _named_in(_COMMENT_LINE.sub("", text), list(dict.fromkeys([home, start])), is_shell)


def _named_in(text: str, places: list[Path], is_shell: bool) -> Iterator[_Named]:
    """Yield the files that a script's text names, and the folders that it quotes."""
    words = set(_WORD.findall(text))
    quoted = {match[1] for match in _QUOTED.findall(text)}
    names = quoted | {word for word in words if is_shell or Path(word).suffix.lower() in _CODE}
    for name in names:
        for path in _paths_called(name, places):
            if path.is_file() or (name in quoted and path in {place / name for place in places}):
                yield path
    modules = _PYTHON_MAIN.findall(text)
    for package, imported in _PYTHON_IMPORT.findall(text):
        parts = filter(None, map(str.split, imported.strip("()").split(",")))
        modules += [f"{package}.{part[0]}" for part in parts]
    for module in set(modules):
        yield from _python_module(module, places)


def _python_module(dotted: str, places: list[Path], deep: bool = True) -> Iterator[_Module]:
    """Yield the local files or packages that a module's name may stand for."""
    first = dotted.lstrip(".").partition(".")[0]
    if not first.isidentifier():
        return
    for name in (f"{first}.py", first):
        for path in _paths_called(name, places, deep and first not in sys.stdlib_module_names):
            # What lies inside some other package cannot be imported under this name.
            if path.parent in places or not (path.parent / "__init__.py").exists():
                yield _Module(path)


def _paths_called(name: str, places: list[Path], deep: bool = True) -> list[Path]:
    """Find a name in these folders or, failing that and if `deep`, anywhere below them."""
    if (
        "\0" in name
        or _SYSTEM.match(name)
        or Path(name).is_relative_to(RESULTS)
        or not name.strip("./")
    ):
        return []
    tail = name.lstrip("/")  # as in "$(dirname $0)/helper.sh"
    direct = {folder / each for folder in places for each in (name, tail)}
    found = [path for path in direct if os.path.exists(path)]
    if deep and not found:
        below = (_contents(folder.resolve())[Path(tail).name] for folder in places)
        ending = "/" + tail.removeprefix("./").rstrip("/")
        found = [path for paths in below for path in paths if str(path).endswith(ending)]
        found = [path for path in found if path.suffix or is_code(path)]  # not just any word
    too_wide = {Path.cwd(), *Path.cwd().parents, Path(tempfile.gettempdir())}
    return [path for path in found if os.path.exists(path) and path.resolve() not in too_wide]


@functools.cache
def _contents(root: Path) -> defaultdict[str, list[Path]]:
    """Map each name of a file or folder below `root` to its paths."""
    contents = defaultdict(list)
    for folder, folders, names in _walk(root):
        for name in [*folders, *names]:
            contents[name].append(Path(folder, name))
    return contents
