import os

from snakemake.exceptions import WorkflowError
from snakemake.rules import Rule
from snakemake.settings.types import DeploymentMethod

from paralleldg.errors import InputError
from paralleldg.study.jobs.paths import log_of
from paralleldg.study.run.images import Containers
from paralleldg.study.workflow import RERUN_REQUEST, Study, tables_of, visible_copy


def containers():
    """Return the user's settings for Apptainer, or None without --use-singularity."""
    settings = workflow.deployment_settings
    if DeploymentMethod.APPTAINER not in settings.deployment_method:
        return None
    prefix = settings.apptainer_prefix and os.path.abspath(settings.apptainer_prefix)
    return Containers(prefix, settings.apptainer_args)


try:
    STUDY = Study(config, containers(), workflow.is_main_process)
except InputError as error:
    raise WorkflowError(str(error)) from None


wildcard_constraints:
    name=r"[\w-]+",
    suffix="csv|npz",


def script(name, on_host=False):
    """Return a param: the command that passes a job to `main` in workflow/scripts/<name>.

    Snakemake's own `script` directive would need the host's Snakemake to run inside the image.
    """
    path = visible_copy(workflow.source_path(f"../scripts/{name}"))
    start = [*STUDY.python(on_host), "-m", "paralleldg.study", path, STUDY.plan_file]
    return lambda wildcards, output: [*start, output[0]]


def inputs_of(job):
    """Return a job's input files. The last one's date counts only if the job is out of date."""
    is_outdated = job.output in STUDY.outdated
    return [*job.inputs, RERUN_REQUEST if is_outdated else ancient(RERUN_REQUEST)]


def inputs_in(folder):
    """Return an input function, for a rule whose output is results/<folder>/{name}."""
    return lambda wildcards: inputs_of(STUDY.job(folder, wildcards.name))


def megabytes_in(folder):
    return lambda wildcards: STUDY.job(folder, wildcards.name).megabytes


def minutes_in(folder):
    return lambda wildcards: STUDY.job(folder, wildcards.name).minutes


def image_fetched(wildcards):
    """Make a command wait for its image. A download is in itself no reason to run it again."""
    fetch = STUDY.plan.fetches.get(STUDY.job("external", wildcards.name).image_file)
    return [ancient(fetch.output)] if fetch else []


def largest_first(wildcards):
    return 1 + STUDY.job("external", wildcards.name).order // 200


# Older versions of Snakemake take only a number.
COMMAND_PRIORITY = largest_first if hasattr(Rule, "expand_priority") else 1
