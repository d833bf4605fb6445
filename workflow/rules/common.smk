import os
import re
from pathlib import PurePath

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from paralleldg.benchpress.jobs import digest
from paralleldg.benchpress.plan import Plan, inputs_of, outputs_of
from paralleldg.errors import InputError
from paralleldg.version import __version__

try:
    PLAN = Plan(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

IMAGE = PLAN.config.container
USE_CONTAINERS = DeploymentMethod.APPTAINER in workflow.deployment_settings.deployment_method
JOBS = {(PurePath(path).parent.name, PurePath(path).stem): job for path, job in PLAN.jobs.items()}


wildcard_constraints:
    name=r"[\w-]+",
    suffix="csv|npz",


def job_in(folder, attribute=None):
    """Return a function from wildcards to the job with that output, or to one attribute of it."""

    def look_up(wildcards):
        job = JOBS[folder, wildcards.name]
        return getattr(job, attribute) if attribute else job

    return look_up


def constant(value):
    """Hide a value from Snakemake, which would look for wildcards in it."""
    return lambda wildcards: value


def rule_name(module, study):
    return re.sub(r"\W", "_", f"{module}_{study.title}_{digest(study.path)[:4]}")
