"""Copy the small tables and main figures of the full studies to results/published."""

import shutil
from pathlib import Path

import pandas as pd
from PIL import Image

RESULTS = Path("results")
TABLES = ["benchmarks/ranking.csv", "benchmarks/chains.csv"]
RATES = ["benchmarks/acceptance_rates.csv", "benchmarks/time_per_1000_steps.csv"]
CURVES = ["benchmarks/ROC_data.csv", "benchmarks/FPR_TPR_skel/*.png"]
FULL = [
    *TABLES,
    *RATES,
    *CURVES,
    "benchmarks/*.png",
    "benchmarks/accuracy_vs_seconds/*.png",
    "mcmc_*/multi_param_settings/*.png",
    "graph_true_stats/joint_stats.csv",
]
FIELD = [TABLES[0], CURVES[1], "calibration/*.csv", "calibration/*.png"]
CHOSEN = {
    "elmasri_parallel": FULL,
    "elmasri_parallel_high-dim": FULL,
    "matched_priors_50": TABLES[:1] + CURVES,
    "matched_priors_200": TABLES[:1] + CURVES,
    "posterior_error": ["*/summary.csv", "*/error_vs_seconds/*.png"],
    "originals_short": [*TABLES, RATES[0], *CURVES],
    "field_100": FIELD,
    "field_1000": FIELD,
    "supplement_seven_vertices": ["*_distributions/*.csv", "*_distributions/*.png"],
    "supplement_prior_acceptance": RATES[:1],
    "supplement_time_against_p": [RATES[1], "benchmarks/time_against_p.png"],
}


def publish(folder: Path, patterns: list[str]) -> None:
    files = [path for pattern in patterns for path in folder.glob(pattern)]
    if not files:
        print(f"{folder} has no results, so its published ones stay.")
        return
    home = RESULTS / "published" / folder.name
    if folder.name != "bench":  # its parts are run one at a time
        shutil.rmtree(home, ignore_errors=True)
    for path in files:
        target = home / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".png":  # a palette makes the file a third of the size
            Image.open(path).convert("RGB").quantize(
                256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
            ).save(target, optimize=True)
        elif folder.name.startswith("matched_priors"):  # the main studies have the timings
            table = pd.read_csv(path).filter(regex="^(?!time_|Unnamed)(?!.*second)")
            table.to_csv(target, index=False, na_rep="NA")
        else:
            shutil.copyfile(path, target)


if __name__ == "__main__":
    for title, chosen in CHOSEN.items():
        publish(RESULTS / "output" / title, chosen)
    publish(RESULTS / "tutorial", ["network.png"])
    publish(RESULTS / "bench", ["*.csv"])
