"""The environment of a job's process, and keeping the host's software out of containers."""

import os
import re
import signal
from collections.abc import Mapping
from typing import Any

from paralleldg.errors import InputError
from paralleldg.process import collect_garbage_rarely
from paralleldg.study.jobs.paths import WORKING_FILES

# Variables that point an interpreter or a library at the host's files, or change what it does.
_OF_THE_HOST = re.compile(
    r"_?PYTHON.*|VIRTUAL_ENV|CONDA_.*|NUMBA_.*|MPL.*|MATPLOTLIB.*|R_(LIBS|HOME|PROFILE|ENVIRON).*"
    r"|CLASSPATH|JAVA_HOME|JULIA_(DEPOT_PATH|LOAD_PATH|PROJECT)|PERL5LIB|LD_PRELOAD"
)
_SET_BY_OUR_IMAGE = {"NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"}


def current_image() -> str | None:
    """Return the Apptainer or Singularity image that this process is in, if it is in one."""
    return os.environ.get("APPTAINER_CONTAINER") or os.environ.get("SINGULARITY_CONTAINER")


def sealed(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the environment for a program in an image.

    It lacks the variables that would lead the program to the host's libraries. The study's folder
    is the program's home there, so caches are sent to Snakemake's folder to keep the study tidy.
    """
    kept = {name: value for name, value in environment.items() if not _OF_THE_HOST.fullmatch(name)}
    cache = os.path.abspath(f"{WORKING_FILES}/cache")
    return kept | {"PYTHONNOUSERSITE": "1", "XDG_CACHE_HOME": cache, "XDG_CONFIG_HOME": cache}


def _exit_on_signal(number: int, frame: Any) -> None:
    raise SystemExit(128 + number)


def prepare_process() -> None:
    """Set up a process that runs one job. A signal to stop it lets it remove its scratch files."""
    collect_garbage_rarely()
    for number in (signal.SIGHUP, signal.SIGTERM):
        if signal.getsignal(number) == signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            signal.signal(number, _exit_on_signal)
    if current_image():
        wanted = sealed(os.environ)
        for name in os.environ.keys() - wanted.keys() - _SET_BY_OUR_IMAGE:
            del os.environ[name]
        os.environ.update(wanted)


def other_code_error(image: str) -> InputError:
    """Return the error for an image that was built from other code than the host's."""
    return InputError(
        f"The image {image} holds other paralleldg code than the host, so its results could "
        "differ. Build the image again, with `make paralleldg.sif`."
    )
