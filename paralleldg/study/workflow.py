"""What the rules in `workflow/rules/` need to know about a study. It imports no Snakemake."""

import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.handover import write_jobs
from paralleldg.study.jobs.kinds import ImageJob
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import WORKING_FILES
from paralleldg.study.jobs.requests import Request
from paralleldg.study.plan.outdated import outdated_outputs
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers, require_our_image

RERUN_REQUEST = f"{WORKING_FILES}/rerun-request"
"""An input of every job. It is written anew when a stored result is out of date, and only the jobs
of such results heed its date. That is how Snakemake is told to run them again."""


class Study:
    """A plan, written to disk for its jobs to read, and compared with the stored results.

    Args:
        config: The config, as Snakemake has read it.
        containers: Snakemake's settings for Apptainer, or None if containers are off.
        is_main: False where Snakemake reads the workflow again only to run one cluster job.
    """

    def __init__(
        self, config: Mapping[str, Any], containers: Containers | None, is_main: bool
    ) -> None:
        self.plan = Plan(config, containers)
        self.image = self.plan.config.container
        self._in_image = bool(self.image and containers)
        fetches = self.plan.fetches.values()
        images = {address: file for job in fetches for address, file in job.images.items()}
        self.fetch_all = ImageJob(f"{WORKING_FILES}/images/all-{digest(images)}", images, True)
        jobs = self.plan.every_job() | {self.fetch_all.output: self.fetch_all}
        self.plan_file = str(write_jobs(jobs))
        self._by_name = {(PurePath(path).parent.name, PurePath(path).stem): path for path in jobs}
        self._jobs = jobs
        self.outdated = set[str]()
        if is_main and self.image and containers:
            require_our_image(self.image, containers)
            _share_kernel_cache()
        if is_main:
            self._request_reruns()

    def _request_reruns(self) -> None:
        """Find the outdated results, and write `RERUN_REQUEST` anew if there are any."""
        # Snakemake would take a missing mark for a reason to repeat every run in that image.
        for job in self.plan.fetches.values():
            if not os.path.exists(job.output):
                write_text(job.output, "")
        self.outdated = outdated_outputs(self._jobs)
        if self.outdated or not os.path.exists(RERUN_REQUEST):
            write_text(RERUN_REQUEST, "\n".join([str(time.time()), *sorted(self.outdated), ""]))

    def job(self, folder: str, name: str) -> Any:
        """Return the job whose output has this name, less its suffix, in a folder of results."""
        if (folder, name) not in self._by_name:
            raise InputError(f"This config has no job that writes '{name}' in {folder}.")
        return self._jobs[self._by_name[folder, name]]

    def python(self, on_host: bool) -> list[str]:
        """Return the Python that starts a job. In an image, -I keeps the host's packages out."""
        return ["python", "-I"] if self._in_image and not on_host else [sys.executable, "-P"]


def tables_of(request: Request) -> list[str]:
    """Return the main tables that an evaluation writes."""
    return [request.path(name) for name in EVALUATIONS[request.module].tables]


def visible_copy(script: str) -> str:
    """Copy a script into the study's folder, which is the only one that every container can see."""
    text = Path(script).read_text(encoding="utf-8")
    copy = f"{WORKING_FILES}/scripts/{digest(text)}/{PurePath(script).name}"
    if not os.path.exists(copy):
        write_text(copy, text)
    return copy


def _share_kernel_cache() -> None:
    """Let jobs in the image reach the folder that PARALLELDG_CACHE_DIR names, if it names one."""
    cache = os.environ.get("PARALLELDG_CACHE_DIR")
    if not cache or {",", ":"} & set(cache):  # Apptainer would split the path there
        return
    try:
        os.makedirs(cache, exist_ok=True)
    except OSError:
        return  # the jobs then choose another folder, as they do on the host
    variables = "APPTAINER_BIND", "SINGULARITY_BIND"
    before = [os.environ[name] for name in variables if os.environ.get(name)][:1]
    os.environ.update(dict.fromkeys(variables, ",".join([*before, os.path.abspath(cache)])))
