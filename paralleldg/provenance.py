"""The version numbers and the hash of the source that identify the code behind a result."""

import functools
import hashlib
import platform
from contextlib import suppress
from pathlib import Path

from paralleldg.version import __version__

_SOURCE_SUFFIXES = {".py", ".html", ".css", ".js", ".R", ".awk", ".jinja"}


def versions(*extra: str) -> dict[str, str]:
    """Return the versions of paralleldg, Python, the numerical libraries and any `extra` packages.

    A package that is not installed is left out.
    """
    from importlib import metadata

    installed = {"paralleldg": __version__, "python": platform.python_version()}
    for package in ("numpy", "numba", "scipy", *extra):
        with suppress(metadata.PackageNotFoundError):
            installed[package] = metadata.version(package)
    return installed


@functools.cache
def code_digest() -> str:
    """Return a hash of the package's source, to tell apart two copies with the same version."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted(path for path in package.rglob("*") if path.suffix in _SOURCE_SUFFIXES):
        parts = path.relative_to(package).parts
        # Only a wheel has the workflow inside the package, and editors leave hidden files.
        if parts[0] != "_study" and not any(part.startswith(".") for part in parts):
            digest.update("/".join(parts).encode() + path.read_bytes())
    return digest.hexdigest()[:16]
