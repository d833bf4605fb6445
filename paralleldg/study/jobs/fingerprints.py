"""Fingerprints: short hashes that change when a file or a container image does."""

import functools
import hashlib
import os
from pathlib import Path

_ENDS_OF_IMAGE = 1 << 20  # bytes; an image's header holds an id that is new with each build


def fingerprint(path: Path, is_image: bool = False) -> str:
    """Hash a file's content. Of an image, which is large, hash only the size and both ends."""
    status = path.stat()
    return _hash_of(path.resolve(), is_image, status.st_size, status.st_ctime_ns)


@functools.cache
def _hash_of(path: Path, is_image: bool, size: int, changed: int) -> str:
    """Hash a file or an image. `changed` only keys the cache, as many jobs share a file."""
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
