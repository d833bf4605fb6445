"""Running our commands as a user does."""

import subprocess
import sys
from pathlib import Path

from problems import ROOT

PLANTS = ROOT / "examples/plants.csv"
BIN = Path(sys.executable).parent


def command(*arguments, program="paralleldg", **options):
    return subprocess.run(
        [BIN / program, *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
