"""Draw the network of the tutorial's survey."""

from pathlib import Path

import paralleldg
from paralleldg.simulation.survey import survey_file

FOLDER = Path("results/tutorial")

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    survey = FOLDER / "survey.csv"
    survey.write_bytes(survey_file())
    figure = paralleldg.learn(survey, missing_values=[-99]).plot_graph()
    figure.savefig(FOLDER / "network.png", dpi=100)
