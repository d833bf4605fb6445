"""One job of a study, as the workflow's rules start it: PLAN OUTPUT."""

import sys

from paralleldg.errors import InputError
from paralleldg.process import collect_garbage_rarely


def main(plan: str, output: str) -> None:
    collect_garbage_rarely()  # before the heavy imports
    from paralleldg.study.handover import read_job
    from paralleldg.study.stages import run_job

    try:
        run_job(read_job(plan, output))
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("Finished.")


main(*sys.argv[1:])
