"""Copy the small tables and main figures of the full studies to results/published."""

import shutil
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

RESULTS = Path("results")
EXACT_COLOURS = 96  # of the 256 in a published figure's palette
RANKINGS = ["benchmarks/ranking.csv", "benchmarks/pairwise.csv"]
TABLES = [*RANKINGS, "benchmarks/chains.csv"]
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
FIELD = [*RANKINGS, CURVES[1], "calibration/*.csv", "calibration/*.png"]
CHOSEN = {
    "elmasri_parallel": FULL,
    "elmasri_parallel_high-dim": FULL,
    "matched_priors_50": RANKINGS + CURVES,
    "matched_priors_200": RANKINGS + CURVES,
    "posterior_error": ["*/summary.csv", "*/bias_tests.csv", "*/error_vs_seconds/*.png"],
    "originals_short": [*TABLES, RATES[0], *CURVES],
    "field_100": FIELD,
    "field_1000": FIELD,
    **{f"peers_{part}": RANKINGS for part in ("decomposable", "all_graphs", "mixed")},
    **{f"every_kind_{part}": RANKINGS for part in ("measurements", "categories")},
    "supplement_seven_vertices": ["*_distributions/*.csv", "*_distributions/*.png"],
    "supplement_prior_acceptance": RATES[:1],
    "supplement_time_against_p": [RATES[1], "benchmarks/time_against_p.png"],
}


def with_palette(image: Image.Image) -> Image.Image:
    """Return a figure in 256 colours, which makes its file a third of the size.

    The commonest colours stay exact, so that no line, band or grid changes its hue. The rest of the
    palette is spread over the blends at their borders.
    """
    packed = np.asarray(image).astype(np.int32) @ [1 << 16, 1 << 8, 1]
    codes, places, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = codes[:, None] >> [16, 8, 0] & 255
    blends = image.quantize(256 - EXACT_COLOURS, Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = np.vstack([colours[np.argsort(-counts)[:EXACT_COLOURS]], np.reshape(blends, (-1, 3))])
    nearest = KDTree(palette).query(colours)[1]
    result = Image.fromarray(nearest[places].reshape(packed.shape).astype(np.uint8))
    result.putpalette(palette.astype(np.uint8).tobytes())
    return result


def publish(folder: Path, patterns: list[str]) -> None:
    """Replace a study's published files by those of its results that match the patterns."""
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
        if path.suffix == ".png":
            with_palette(Image.open(path).convert("RGB")).save(target, optimize=True)
        else:
            shutil.copyfile(path, target)


if __name__ == "__main__":
    for title, chosen in CHOSEN.items():
        publish(RESULTS / "output" / title, chosen)
    publish(RESULTS / "tutorial", ["network.png"])
    publish(RESULTS / "bench", ["*.csv"])
