"""Finding the module folders that a config's `benchpress_modules` lists."""

import os
from pathlib import Path
from typing import NamedTuple

from paralleldg.errors import InputError

BENCHPRESS_MODULES = "workflow/rules/structure_learning_algorithms"  # from Benchpress's root


class ModuleFolder(NamedTuple):
    """A module, and the Benchpress checkout whose helper files it can read."""

    path: Path
    checkout: Path | None

    @property
    def place(self) -> str:
        """The path that the module would have in Benchpress, relative to Benchpress's root."""
        return f"{BENCHPRESS_MODULES}/{self.path.name}"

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


def find_modules(listed: list[str]) -> dict[str, ModuleFolder]:
    """Map each module's name to its folder. One that is listed by itself overrides a checkout's."""
    paths = [Path(os.path.abspath(os.path.expanduser(entry))) for entry in listed]
    checkouts = [path for path in paths if is_checkout(path)]
    modules = {
        rule.parent.name: ModuleFolder(rule.parent, checkout)
        for checkout in reversed(checkouts)  # so the first one wins
        for rule in (checkout / BENCHPRESS_MODULES).glob("*/rule.smk")
    }
    singles: dict[str, Path] = {}
    for entry, path in zip(listed, paths, strict=True):
        if path in checkouts:
            continue
        if not (path / "rule.smk").is_file():
            problem = f"has neither a rule.smk nor {BENCHPRESS_MODULES}"
            raise InputError(
                f"Config: benchpress_modules lists '{entry}', which "
                f"{problem if path.exists() else 'does not exist'}. Give the folder of a module, "
                "or the root of a Benchpress checkout."
            )
        if singles.setdefault(path.name, path) != path:
            raise InputError(f"Config: benchpress_modules has two modules called '{path.name}'.")
        around = (parent for parent in [*path.parents, *checkouts] if is_checkout(parent))
        modules[path.name] = ModuleFolder(path, next(around, None))
    return modules
