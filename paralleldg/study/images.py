"""The container images of external commands: fetched once, on the host, and entered by each job."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
from typing import NamedTuple

from paralleldg.errors import InputError
from paralleldg.files import atomic_path


class Containers(NamedTuple):
    """Snakemake's `--apptainer-prefix` and `--apptainer-args`."""

    prefix: str | None = None
    arguments: str = ""

    def file_of(self, image: str) -> str:
        """Name a fetched image as Snakemake does, so that one it has fetched is found."""
        if not is_remote(image):
            return image.removeprefix("file://")
        name = hashlib.md5(image.encode(), usedforsecurity=False).hexdigest()
        return os.path.join(self.prefix or ".snakemake/singularity", f"{name}.simg")

    def options_for(self, image: str) -> tuple[str, ...]:
        """Return what stands between `apptainer exec` and the command."""
        try:
            arguments = shlex.split(self.arguments)
        except ValueError as error:
            raise InputError(f"--apptainer-args cannot be split: {error}.") from None
        return *arguments, self.file_of(image)


def is_remote(image: str) -> bool:
    return bool(re.match(r"[a-z][a-z-]+:", image)) and not image.startswith("file:")


def _runtime() -> str:
    return shutil.which("apptainer") or shutil.which("singularity") or "apptainer"


def fetch_image(image: str, path: str) -> None:
    with atomic_path(path) as scratch:
        try:
            subprocess.run(
                [_runtime(), "pull", scratch, image], stdin=subprocess.DEVNULL, check=True
            )
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(
                f"Cannot fetch the image {image} ({error}). Install Apptainer, or fetch the image "
                f"elsewhere and copy it to {path}."
            ) from None


def inside(options: tuple[str, ...], arguments: list[str]) -> list[str]:
    """Variables in the options are expanded in the job, as Snakemake's shell would."""
    expanded = map(os.path.expandvars, options)
    return [_runtime(), "exec", "--home", os.getcwd(), *expanded, *arguments]
