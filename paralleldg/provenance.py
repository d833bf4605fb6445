"""The versions that a result needs beside it to be repeated."""

import platform
from contextlib import suppress
from importlib import metadata

from paralleldg.version import __version__


def versions(*extra: str) -> dict[str, str]:
    found = {"paralleldg": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "scipy", *extra):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
