import os
import re
import sys
from pathlib import PurePath

from snakemake.exceptions import WorkflowError
from snakemake.rules import Rule
from snakemake.settings.types import DeploymentMethod, RerunTrigger

from paralleldg.errors import InputError
from paralleldg.study.handover import write_jobs
from paralleldg.study.images import Containers
from paralleldg.study.names import digest
from paralleldg.study.plan import Plan, inputs_of, outputs_of
from paralleldg.version import __version__

DEPLOYMENT = workflow.deployment_settings
USE_CONTAINERS = DeploymentMethod.APPTAINER in DEPLOYMENT.deployment_method
CONTAINERS = Containers(
    DEPLOYMENT.apptainer_prefix and os.path.abspath(DEPLOYMENT.apptainer_prefix),
    DEPLOYMENT.apptainer_args,
)

try:
    PLAN = Plan(config, CONTAINERS if USE_CONTAINERS else None)
except InputError as error:
    raise WorkflowError(str(error)) from None

IMAGE = PLAN.config.container
JOBS = {(PurePath(path).parent.name, PurePath(path).stem): job for path, job in PLAN.jobs.items()}

# Snakemake runs a job again if the code or the params of its rule change. A job's name already holds
# all that decides its result, so the first is turned off, and the second stay as released.
RESULTS_VERSION = "1.0.0"
DEFAULT_JOBS_PER_SECOND = 100

ON_HOST = "{HOST_PYTHON:q} -P -m paralleldg.study {PLAN_FILE:q} {output[0]:q} > {log:q} 2>&1"
IN_IMAGE = ON_HOST.replace("HOST_PYTHON", "IMAGE_PYTHON")
HOST_PYTHON = sys.executable
IMAGE_PYTHON = "python" if IMAGE and USE_CONTAINERS else HOST_PYTHON
PLAN_FILE = str(write_jobs(PLAN.every_job()))


wildcard_constraints:
    name=r"[\w-]+",
    suffix="csv|npz",


def adjust_snakemake():
    """Its settings are complete only once the rules are read. Only a run has a scheduler."""
    dag, scheduling = workflow.dag_settings, workflow.scheduling_settings
    dag.rerun_triggers = set(dag.rerun_triggers) - {RerunTrigger.CODE}
    # Under a limit on submissions, each finished job leaves a timer that wakes the scheduler every
    # second. That comes to take much of a core, and local jobs never reach the default limit.
    limit = scheduling and scheduling.max_jobs_per_timespan
    if workflow.local_exec and limit and limit.max_jobs >= DEFAULT_JOBS_PER_SECOND * limit.timespan:
        scheduling.max_jobs_per_timespan = None


def job_in(folder, attribute=None):
    """Return a function from wildcards to the job with that output, or to one attribute of it."""

    def look_up(wildcards):
        adjust_snakemake()
        job = JOBS[folder, wildcards.name]
        return getattr(job, attribute) if attribute else job

    return look_up


def image_of_command(wildcards):
    """Fetching an image again is no reason to run a command again."""
    files = JOBS["external", wildcards.name].image_options[-1:]
    return [ancient(path) for path in files if path in PLAN.images]


def largest_first(wildcards):
    return 1 + JOBS["external", wildcards.name].order // 200


# Older versions of Snakemake take only a number.
COMMAND_PRIORITY = largest_first if hasattr(Rule, "expand_priority") else 1


def rule_name(module, study):
    return re.sub(r"\W", "_", f"{module}_{study.title}_{digest(study.path)[:4]}")
