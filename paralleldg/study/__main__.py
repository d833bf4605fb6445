"""Runs one job of a study. The workflow's rules start it with the arguments SCRIPT PLAN OUTPUT.

This prepares the process, finds in the PLAN file the job that writes OUTPUT, and passes that job
to the function `main` of the SCRIPT.
"""

import sys

from paralleldg.errors import InputError
from paralleldg.study.run.environment import current_image, prepare_process


def main(script: str, plan: str, output: str) -> None:
    """Run the job that writes `output`. An `InputError` ends the process with its message."""
    prepare_process()  # before any library reads its environment variables
    from paralleldg.study.jobs.handover import read_job
    from paralleldg.study.run.scripts import run_script

    try:
        run_script(script, read_job(plan, output, current_image()))
    except InputError as error:
        sys.exit(f"Error: {error}")


main(*sys.argv[1:])
