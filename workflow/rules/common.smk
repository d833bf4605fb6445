# What every rule shares. The config is checked here, and expanded to a plan with a job for each
# graph, data set, chain and evaluation. A rule looks up its job's files and settings in that plan.

import os
import re

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

from paralleldg.errors import InputError
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.job import as_words
from paralleldg.study.run.images import Containers
from paralleldg.study.workflow import RERUN_REQUEST, Study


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

# The folder of each benchmark setup under results/. It is output/<title>, or output if untitled.
SETUPS = [folder.removeprefix("results/") for folder in STUDY.reports]
ANY_SETUP = "|".join(map(re.escape, SETUPS))
SCRIPTS = workflow.current_basedir.join("../scripts")


def script(name, on_host=False):
    """Return the start of a command: python -m paralleldg.study workflow/scripts/<name>.

    Snakemake's own `script` directive would need the host's Snakemake to run inside the image.
    """
    words = STUDY.start(str(SCRIPTS.join(name)), on_host)
    return lambda wildcards: words


def named(wildcards):
    """Return the job that {name} stands for: a module's name, and a hash of its settings."""
    return STUDY.named(wildcards.name)


def planned(argument, job=named):
    """Look up one of a job's files or settings. A setting that is not text is given as JSON.

    So planned("data") is the data set that the plan gives to the job. What a job does not need is
    empty, and its flag then has no value.
    """
    return lambda wildcards: as_words(job(wildcards).arguments.get(argument))


def megabytes(job=named):
    return lambda wildcards: job(wildcards).megabytes


def minutes(job=named):
    return lambda wildcards: job(wildcards).minutes


def if_outdated(job=named):
    """Return an input that is new if the stored result is out of date, as after a program's edit."""
    return lambda wildcards: (
        RERUN_REQUEST if job(wildcards).output in STUDY.outdated else ancient(RERUN_REQUEST)
    )


def image_fetched(wildcards):
    """Make a program wait for its image. A download is no reason to repeat a finished run."""
    job = named(wildcards)
    download = STUDY.downloads.get(job.command.image_file)
    if download is None:
        return []
    return download.output if STUDY.is_due(job.output) else ancient(download.output)


def largest_first(wildcards):
    """Start the largest problems first, so that a slow one is not left to run alone at the end."""
    return named(wildcards).megabytes


def request_of(evaluation, wildcards):
    """Return what the config asks of an evaluation, in the setup {setup}."""
    return STUDY.request(f"results/{wildcards.setup}/{evaluation}", wildcards.get("prefix", ""))


def files_read_by(evaluation):
    return lambda wildcards: request_of(evaluation, wildcards).inputs


def job_of(evaluation):
    return lambda wildcards: STUDY.jobs[request_of(evaluation, wildcards).output]


def tables(evaluation, start):
    """Name an evaluation's tables as outputs, with `start` before each file's name.

    So chains.csv becomes `output.chains_csv`.
    """
    return {
        file.replace(".", "_"): report(f"{start}{file}", category=title)
        for file in EVALUATIONS[evaluation].tables
    }


def report_of(wildcards):
    return STUDY.reports[f"results/{wildcards.setup}"]


def report_job(wildcards):
    return STUDY.jobs[report_of(wildcards).output]


def title(wildcards):
    return report_of(wildcards).title
