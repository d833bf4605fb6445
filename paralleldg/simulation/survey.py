"""The tutorial's staff survey, as a survey tool might export it. Every row is simulated."""

import csv
import io
from typing import Any

import numpy as np

from paralleldg.arrays import Array

ROWS = 600
# Each latent variable's coefficients on earlier ones. Those are joined, so they are the graph.
TRUTH: dict[str, dict[str, float]] = {
    "workload": {},
    "deadlines": {"workload": 0.8},
    "overtime": {"workload": 0.7},
    "stress": {"workload": 0.5, "deadlines": 0.6},
    "sleep": {"stress": -0.6},
    "tired": {"stress": 0.5, "sleep": -0.7},
    "headaches": {"tired": 0.8},
    "exercise": {"sleep": 0.4},
    "satisfied": {"stress": -0.5},
    "support": {"satisfied": 0.8},
    "recognition": {"satisfied": 0.5, "support": 0.6},
    "autonomy": {"satisfied": 0.5},
    "leaving": {"satisfied": -0.9},
    "commute": {},
}
AGREEMENT = ["strongly disagree", "disagree", "neutral", "agree", "strongly agree"]
FREQUENCY = ["never", "rarely", "sometimes", "often", "always"]


def _latent_normals(rng: np.random.Generator) -> dict[str, Array]:
    """Draw the standard normal variable behind each question."""
    found: dict[str, Array] = {}
    for name, parents in TRUTH.items():
        value = rng.normal(size=ROWS) + sum(size * found[each] for each, size in parents.items())
        found[name] = value / value.std()
    return found


def _answers(rng: np.random.Generator) -> dict[str, tuple[str, Any]]:
    """Map each column's label to its question and its cells."""
    latent = _latent_normals(rng)
    site = rng.choice(["north", "south", "harbour"], ROWS)
    for name in ("commute", "autonomy"):  # the site moves both, though they are not linked
        latent[name] = latent[name] + 1.2 * (site == "harbour") - 0.4

    def rated(name: str, scale: list[str]) -> Any:
        return np.array(scale, object)[np.digitize(latent[name], [-1.3, -0.5, 0.3, 1.2])]

    def measured(values: Array, digits: int) -> Array:
        return np.array([f"{value:.{digits}f}".replace(".", ",") for value in values], object)

    def ticked(name: str) -> Array:
        return np.where(latent[name] > 0.4, "yes", "no").astype(object)

    return {
        "id": ("Respondent", [f"R{number:04}" for number in range(1, ROWS + 1)]),
        "date": ("Date of reply", [f"2026-03-{day:02}" for day in rng.integers(1, 29, ROWS)]),
        "site": ("Where do you work?", site),
        "workload": ("I have too much to do", rated("workload", AGREEMENT)),
        "deadlines": ("My deadlines are too tight", rated("deadlines", AGREEMENT)),
        "overtime": ("Extra hours a week", measured(np.exp(1 + 0.7 * latent["overtime"]), 1)),
        "stress": ("How often are you stressed?", rated("stress", FREQUENCY)),
        "sleep": ("Hours of sleep a night", measured(7 + 0.9 * latent["sleep"], 1)),
        "tired": ("How often are you tired?", rated("tired", FREQUENCY)),
        "headaches": ("Any headaches this month?", ticked("headaches")),
        "exercise": ("How often do you exercise?", rated("exercise", FREQUENCY)),
        "satisfied": ("I am satisfied with my job", rated("satisfied", AGREEMENT)),
        "support": ("My manager supports me", rated("support", AGREEMENT)),
        "recognition": ("My work is recognised", rated("recognition", AGREEMENT)),
        "autonomy": ("I decide how I work", rated("autonomy", AGREEMENT)),
        "leaving": ("Are you looking for another job?", ticked("leaving")),
        "commute": ("Minutes to work", measured(np.exp(3.2 + 0.5 * latent["commute"]), 0)),
    }


def survey_file() -> bytes:
    """Return the survey's CSV file, with a title, two header rows, semicolons and gaps."""
    rng = np.random.default_rng(0)
    columns = _answers(rng)
    for name in TRUTH:
        columns[name][1][rng.random(ROWS) < 0.04] = "-99" if name in ("overtime", "sleep") else ""
    columns["support"][1][rng.random(ROWS) < 0.05] = "don't know"
    questions, cells = zip(*columns.values(), strict=True)
    text = io.StringIO()
    rows = [["Staff survey (simulated)"], list(columns), questions, *zip(*cells, strict=True)]
    csv.writer(text, delimiter=";").writerows(rows)
    return text.getvalue().encode("utf-8-sig")
