"""Finding the module folders that a config's `benchpress_modules` lists."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from paralleldg.errors import InputError
from paralleldg.tables.decoding import read_text

ALGORITHM_KIND = "structure_learning_algorithms"
BENCHPRESS_MODULES = f"workflow/rules/{ALGORITHM_KIND}"  # from Benchpress's root
_RULE_FILES = "rule.smk", "rules.smk"


class ModuleFolder(NamedTuple):
    """A module, and the Benchpress checkout whose helper files it can read."""

    path: Path
    checkout: Path | None
    kind: str = ALGORITHM_KIND  # its key under a config's `resources`

    @property
    def place(self) -> str:
        """The path that the module would have in Benchpress, relative to Benchpress's root."""
        return f"workflow/rules/{self.kind}/{self.path.name}"

    @property
    def rule_file(self) -> Path:
        return _rule_file(self.path) or self.path / _RULE_FILES[0]

    @property
    def gives_arrows(self) -> bool:
        """Whether the module's info.json says that its graphs are DAGs, or classes of them."""
        info = self.path / "info.json"
        text = read_text(info) if info.is_file() else ""
        return bool(re.search(r'"graph_types"\s*:\s*\[[^]]*DAG"', text))

    def file(self, name: str) -> Path:
        """Return the file that the module means by a path from Benchpress's root."""
        name = os.path.normpath(name)
        if Path(name).is_relative_to(self.place):
            return self.path / Path(name).relative_to(self.place)
        if self.checkout is None and not os.path.isabs(name):
            raise InputError(
                f"The module {self.path} needs Benchpress's file {name}. Add a Benchpress "
                "checkout to benchpress_modules."
            )
        return (self.checkout or Path()) / name


def is_checkout(path: Path) -> bool:
    """Return whether a folder is the root of a Benchpress checkout."""
    return (path / BENCHPRESS_MODULES).is_dir()


def _rule_file(folder: Path) -> Path | None:
    return next((folder / name for name in _RULE_FILES if (folder / name).is_file()), None)


def _absolute(entry: str) -> Path:
    return Path(os.path.abspath(os.path.expanduser(entry)))


def resource_roots(listed: list[str]) -> list[Path]:
    """List the folders whose resources/ may hold a config's files: the study's, then checkouts."""
    return [Path(), *filter(is_checkout, map(_absolute, listed))]


def find_modules(listed: list[str], kind: str) -> dict[str, ModuleFolder]:
    """Map the name of each module of one kind to its folder.

    A module that is listed by itself may be of any kind, and overrides a checkout's.
    """
    paths = list(map(_absolute, listed))
    checkouts = [path for path in paths if is_checkout(path)]
    modules = {
        folder.name: ModuleFolder(folder, checkout, kind)
        for checkout in reversed(checkouts)  # so the first one wins
        for folder in (checkout / "workflow/rules" / kind).glob("*")
        if _rule_file(folder)
    }
    singles: dict[str, Path] = {}
    for entry, path in zip(listed, paths, strict=True):
        if path in checkouts:
            continue
        if not _rule_file(path):
            problem = f"has neither a rule.smk nor {BENCHPRESS_MODULES}"
            raise InputError(
                f"Config: benchpress_modules lists '{entry}', which "
                f"{problem if path.exists() else 'does not exist'}. Give the folder of a module, "
                "or the root of a Benchpress checkout."
            )
        if singles.setdefault(path.name, path) != path:
            raise InputError(f"Config: benchpress_modules has two modules called '{path.name}'.")
        around = (parent for parent in [*path.parents, *checkouts] if is_checkout(parent))
        modules[path.name] = ModuleFolder(path, next(around, None), kind)
    return modules
