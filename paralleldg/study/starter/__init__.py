"""A working sampler and its config, for a newcomer to start from."""

from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.files import write_text

_FILES = "sampler.py", "study.json"


def write_starter(folder: Path) -> list[Path]:
    """Write the starter's sampler and config into a folder, and return their paths.

    Nothing is overwritten.
    """
    paths = [folder / name for name in _FILES]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists. Choose another folder.")
    for path in paths:
        write_text(path, Path(__file__).with_name(path.name).read_text(encoding="utf-8"))
    return paths
