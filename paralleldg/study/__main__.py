"""One job of a study, as the workflow's rules start it: PLAN OUTPUT."""

import sys

from paralleldg.errors import InputError
from paralleldg.study.handover import read_job
from paralleldg.study.stages import run_job

try:
    run_job(read_job(*sys.argv[1:]))
except InputError as error:
    sys.exit(f"Error: {error}")
print("Finished.")
