"""What the rules in `workflow/rules/` need to know about a study. It imports no Snakemake."""

import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.provenance import code_digest
from paralleldg.study.benchpress.folders import resource_roots
from paralleldg.study.jobs.chains import is_remote
from paralleldg.study.jobs.job import Job
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import RESULTS, WORKING_FILES
from paralleldg.study.jobs.program_files import short_name
from paralleldg.study.jobs.requests import Request
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers, require_our_image

RERUN_REQUEST = f"{WORKING_FILES}/rerun-request"
"""An input of every job. It is written anew when a stored result is out of date, and only the jobs
of such results heed its date. That is how Snakemake is told to run them again."""


class Study:
    """A config's plan, compared with the stored results.

    Args:
        config: The config, as Snakemake has read it.
        containers: Snakemake's settings for Apptainer, or None if containers are off.
        is_main: False where Snakemake reads the workflow again only to run one cluster job.

    Attributes:
        jobs: Every job, by its first output.
        reports: The report of each benchmark setup, by its folder.
        prefixes: The values that the config gives to `filename_prefix`.
        image: The image that our own jobs run in under --use-singularity, if the config names one.
        remote_images: The file of each image that other programs need, by its address.
        downloads: The jobs that download those images, by each image's file.
        outdated: The outputs that exist, but must be computed again.
    """

    def __init__(
        self, config: Mapping[str, Any], containers: Containers | None, is_main: bool
    ) -> None:
        self.plan = Plan(config, containers)
        self.reports = {report.folder: report for report in self.plan.reports}
        self._requests = {
            request.output: request for report in self.plan.reports for request in report.requests
        }
        self.prefixes = sorted({request.prefix for request in self._requests.values()})
        self.image = self.plan.config.container
        commands = [job.command for job in self.plan.jobs.values() if job.command]
        self.remote_images = {
            each.container: each.image_file
            for each in commands
            if each.image_file and is_remote(str(each.container))
        }
        self.downloads = {
            file: Job(f"{WORKING_FILES}/images/{digest(file)}", {"images": {address: file}})
            for address, file in self.remote_images.items()
        }
        self.jobs = self.plan.every_job() | {job.output: job for job in self.downloads.values()}
        self.outdated = set[str]()
        self._in_image = bool(self.image and containers)
        self._named = {PurePath(output).stem: job for output, job in self.jobs.items()}
        if is_main and self.image and containers:
            require_our_image(self.image, containers)
        if is_main and containers:
            cache = _kernel_cache() if self.image else []
            roots = resource_roots(self.plan.config.benchpress_modules)[1:]
            resources = (root / "resources" for root in roots)
            _bind([*cache, *(str(folder) for folder in resources if folder.is_dir())])
        if is_main:
            self._request_reruns()
            for warning in self.plan.left_out:
                print(f"Warning: {warning}", file=sys.stderr)

    def named(self, name: str) -> Job:
        """Return the job whose output has this name, without its folder and its suffix."""
        if name not in self._named:
            raise InputError(f"This config has no job that writes '{name}'.")
        return self._named[name]

    def request(self, folder: str, prefix: str) -> Request:
        """Return what is asked of the evaluation that writes to this folder, with this prefix."""
        if (output := f"{folder}/{prefix}figures.json") not in self._requests:
            raise InputError(f"The config asks for no evaluation that writes {output}.")
        return self._requests[output]

    def is_due(self, output: str) -> bool:
        return output in self.outdated or not os.path.exists(output)

    def results(self) -> list[str]:
        """List the files that a finished study has, so that a deleted one is made again.

        Simulated inputs are left out, since drawing one again would repeat every chain on it.
        """
        simulated = tuple(
            f"{RESULTS}/{folder}/" for folder in ("adjmat", "parameters", "data", "generated")
        )
        outputs = [path for path in self.jobs if not path.startswith((*simulated, WORKING_FILES))]
        if self.plan.config.write_trajectories:
            chains = [PurePath(path) for path in outputs if path.endswith(".pdg")]
            outputs += [f"{RESULTS}/trajectories/{chain.stem}.csv" for chain in chains]
        return outputs

    def start(self, script: str, on_host: bool) -> list[str]:
        """Return the words that start a script. In an image, -I keeps the host's packages out."""
        if on_host or not self._in_image:
            return [sys.executable, "-P", "-m", "paralleldg.study", short_name(Path(script))]
        launcher = ["python", "-I", "-m", "paralleldg.study", "--code", code_digest()]
        return [*launcher, _visible_copy(script)]

    def _request_reruns(self) -> None:
        """Find the outdated results, and write `RERUN_REQUEST` anew if there are any."""
        # Snakemake would take a missing mark for a reason to repeat every run in that image.
        for job in self.downloads.values():
            if not os.path.exists(job.output):
                write_text(job.output, "")
        self.outdated = outdated_outputs(self.jobs)
        for output, job in self.plan.jobs.items():
            file = job.command and job.command.image_file
            if self.is_due(output) and file in self.downloads and not os.path.exists(file):
                self.outdated.add(self.downloads[file].output)
        if self.outdated or not os.path.exists(RERUN_REQUEST):
            write_text(RERUN_REQUEST, "\n".join([str(time.time()), *sorted(self.outdated), ""]))


def _visible_copy(script: str) -> str:
    """Copy a script into the study's folder, which is the only one that every container can see."""
    text = Path(script).read_text(encoding="utf-8")
    copy = f"{WORKING_FILES}/scripts/{digest(text)}/{PurePath(script).name}"
    if not os.path.exists(copy):
        write_text(copy, text)
    return copy


def _kernel_cache() -> list[str]:
    """List the folder that PARALLELDG_CACHE_DIR names, if it names one that can be made."""
    cache = os.environ.get("PARALLELDG_CACHE_DIR", "")
    try:
        os.makedirs(cache, exist_ok=True)
    except OSError:
        return []  # the jobs then choose another folder, as they do on the host
    return [os.path.abspath(cache)]


def _bind(folders: list[str]) -> None:
    """Let the jobs that run in an image reach these folders of the host."""
    folders = [each for each in folders if not {",", ":"} & set(each)]  # Apptainer splits there
    variables = "APPTAINER_BIND", "SINGULARITY_BIND"
    before = [os.environ[name] for name in variables if os.environ.get(name)][:1]
    if folders:
        os.environ.update(dict.fromkeys(variables, ",".join([*before, *folders])))
