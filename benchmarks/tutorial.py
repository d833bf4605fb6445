"""Draw the network of the tutorial's survey, for the README and the tutorial."""

import subprocess
import sys
from pathlib import Path

import paralleldg

FOLDER = Path("results/tutorial")

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    survey = FOLDER / "survey.csv"
    subprocess.run([sys.executable, "examples/simulate_survey.py", survey], check=True)
    figure = paralleldg.learn(survey, missing_values=[-99]).plot_graph()
    figure.savefig(FOLDER / "network.png", dpi=100)
