"""Reading and writing one kernel's files in Numba's disk cache, so that no fault there stops a run.

A damaged file is compiled again, and a full disk only costs a compilation in the next run. This
relies on parts of Numba that are outside its public interface.
"""

import logging
import os
import pickle
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.runtime import rtsys

_LOGGER = logging.getLogger("paralleldg")
_CHECK_BYTES = 4
_reported: set[str] = set()


def adapt_cache(cache: Any) -> None:
    """Make a kernel's disk cache load quickly, notice damage, and survive a failure to save."""
    _add_checksums(cache._cache_file)
    save_overload = cache.save_overload
    folder = Path(cache.cache_path).parent

    def forget() -> None:
        with suppress(OSError):
            os.unlink(cache._cache_file._index_path)

    def load(signature: Any, target_context: Any) -> Any:
        # Numba would first register every function that it can compile, which takes half a second.
        # Cached code needs only its memory allocator.
        rtsys.initialize(target_context)
        try:
            return cache._load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            _report_once(f"The cache in {folder} was damaged, and is being rebuilt.")
            forget()
            return None

    def save(signature: Any, compiled: Any) -> None:
        try:
            save_overload(signature, compiled)
        except Exception as error:  # a full disk, or a damaged index that could not be removed
            forget()  # the index may now name a file that holds other code
            reason = getattr(error, "strerror", None) or error
            _report_once(
                f"Cannot save the compiled sampler in {folder} ({reason}), so the next run will "
                "compile it again. PARALLELDG_CACHE_DIR can name another folder."
            )

    cache.load_overload = load
    cache.save_overload = save


def _add_checksums(files: Any) -> None:
    """End each file of machine code with a checksum, since damaged code would crash the process."""

    def checked_save(name: str, data: Any) -> None:
        content = files._dump(data)
        with files._open_for_write(files._data_path(name)) as stream:
            stream.write(content + _checksum(content))

    def checked_load(name: str) -> Any:
        content = Path(files._data_path(name)).read_bytes()
        if _checksum(content[:-_CHECK_BYTES]) != content[-_CHECK_BYTES:]:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(content)  # which ignores the checksum after its end

    files._save_data = checked_save
    files._load_data = checked_load


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECK_BYTES, "little")


def _report_once(message: str) -> None:
    """Log a warning, unless another kernel has already given the same one."""
    if message not in _reported:
        _reported.add(message)
        _LOGGER.warning(message)
