"""Container images: finding them, fetching them once on the host, and entering them."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from typing import NamedTuple

from paralleldg.errors import InputError
from paralleldg.files import atomic_path
from paralleldg.provenance import code_digest
from paralleldg.study.jobs.chains import Command, is_remote
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.run.environment import other_code_error
from paralleldg.study.run.failures import RunFailed

_PRINT_CODE = "from paralleldg.provenance import code_digest; print(code_digest())"


class Containers(NamedTuple):
    """Snakemake's `--apptainer-prefix` and `--apptainer-args`."""

    prefix: str | None = None
    arguments: str = ""

    def file_of(self, image: str) -> str:
        """Return the file of an image, given its path or its address.

        A remote image's file is named as Snakemake names it, so that an image that Snakemake has
        fetched is found.
        """
        if not is_remote(image):
            return image.removeprefix("file://")
        name = hashlib.md5(image.encode(), usedforsecurity=False).hexdigest()
        return os.path.join(self.prefix or ".snakemake/singularity", f"{name}.simg")

    def located(self, command: Command) -> Command:
        """Complete a command with the file of its image, if it has one, and the user's flags."""
        if not command.container:
            return command
        return replace(
            command, image_file=self.file_of(command.container), image_flags=self.flags()
        )

    def flags(self) -> tuple[str, ...]:
        """Return the user's flags for `apptainer exec`."""
        try:
            return tuple(shlex.split(self.arguments))
        except ValueError as error:
            raise InputError(f"--apptainer-args cannot be split: {error}.") from None


def find_runtime() -> str | None:
    """Return the path of Apptainer or, failing that, of Singularity."""
    return shutil.which("apptainer") or shutil.which("singularity")


def fetch_image(image: str, path: str) -> None:
    """Download an image to `path`, or raise `InputError`."""
    with atomic_path(path) as scratch:
        command = [find_runtime() or "apptainer", "pull", str(scratch), image]
        try:
            subprocess.run(command, stdin=subprocess.DEVNULL, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(
                f"Cannot fetch the image {image} ({error}). Install Apptainer, or fetch the image "
                f"elsewhere and copy it to {path}."
            ) from None


def command_in_image(image: str, flags: tuple[str, ...], arguments: list[str]) -> list[str]:
    """Return the command that runs `arguments` in an image, with the study's folder as its home.

    Variables in the flags are expanded here, in the job, as Snakemake's shell would expand them.
    """
    runtime = find_runtime()
    if runtime is None:
        raise RunFailed("Neither apptainer nor singularity is on the PATH. Install one.", "set-up")
    if not os.path.exists(image):
        raise RunFailed(
            f"The image {image} is not there. Build it, or copy it there. If it was to be "
            f"fetched, the logs in {RESULTS}/logs/images say what went wrong.",
            "set-up",
        )
    expanded = map(os.path.expandvars, flags)
    return [runtime, "exec", "--home", os.getcwd(), *expanded, image, *arguments]


def require_our_image(image: str, containers: Containers) -> None:
    """Refuse an image for our own jobs that is missing, or that holds other code than the host.

    Each job checks the code too. That covers an image that is yet to be fetched, and a login node
    that cannot start containers.
    """
    if find_runtime() is None:
        raise InputError(
            f"The config names the image {image}, but neither apptainer nor singularity is on the "
            "PATH. Install one, or leave out --use-singularity to run on the host."
        )
    if is_remote(image):
        return
    if not os.path.exists(path := containers.file_of(image)):
        raise InputError(
            f"The config names the image {path}, which is not there. Build it with "
            "`make paralleldg.sif`, or correct the key `container`."
        )
    command = command_in_image(path, containers.flags(), ["python", "-I", "-c", _PRINT_CODE])
    asked = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    has_started = not asked.returncode or re.search("Traceback|not found in .PATH", asked.stderr)
    if has_started and code_digest() not in asked.stdout:
        raise other_code_error(image)
