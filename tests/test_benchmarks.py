"""Each part of `make bench` runs at a tiny size, and gives the columns that are published."""

import pandas as pd
import pytest
from problems import ROOT

from benchmarks.__main__ import PARTS

TINY = {
    "settling": {"cases": [("cubic", 4, 50)], "rivals": ["gg99"]},
    "learning": {"cases": [("random", 6, 9, "ratings", 1)]},
    "steps": {"orders": [8], "samplers": ["spike-slab"], "seconds": 0.02},
    "mixing": {"cases": [(8, 0.3)]},
    "whole_runs": {"cases": [("tiny", 6, ("--steps", 1000), 1)]},
    "peers": {"cases": [("trilearn", "o19", 6, 2)]},
    "inference": {"cases": [("ar", (50, 50), 0.0, {"steps": 2000}, 1)]},
    "false_differences": {"cases": [("normal", 6, (50, 50), 0)], "tables": 1},
    "true_differences": {"cases": [("normal", 8, (50, 50))], "tables": 1},
    "clusters": {"cases": [((0.8, 0.03), 200)], "tables": 1},
    "absence": {"cases": [("normal", 600)], "tables": 1},
    "reading": {"cases": [(100, 4, ";,")], "repeats": 1},
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
def test_a_part_gives_columns_of_its_published_table(part, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    table = pd.DataFrame(PARTS[part](tmp_path, **TINY[part]))
    published = pd.read_csv(f"results/published/bench/{part}.csv")
    assert len(table) > 0
    assert set(table) <= set(published)
