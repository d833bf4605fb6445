"""Write the tutorial's survey to a file, as `paralleldg example FILE` does."""

import sys
from pathlib import Path

from paralleldg.simulation.survey import survey_file

if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(survey_file())
