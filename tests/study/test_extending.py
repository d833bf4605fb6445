"""A new generator, baseline or evaluation is one module and one line in a registry."""

import runpy

import pandas as pd
import pytest
from problems import ROOT
from studies import run_job, small_config

from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.modules.registry import ALGORITHMS, GRAPHS
from paralleldg.study.plan.json_schema import config_schema
from paralleldg.study.plan.plan import Plan


@pytest.mark.usefixtures("in_scratch")
def test_the_examples_run_once_they_are_listed(monkeypatch):
    examples = runpy.run_path(str(ROOT / "examples/study_modules.py"))
    for registry, name in [(GRAPHS, "STAR"), (ALGORITHMS, "STRONGEST"), (EVALUATIONS, "DEGREES")]:
        monkeypatch.setitem(registry, examples[name].name, examples[name])
    config = small_config({"strongest_pairs": [{"id": "s", "edges": 4}]}, degrees=["s"])
    config["resources"]["graph"] = {"star": [{"id": "g", "dim": 6}]}
    for job in Plan(config).every_job().values():
        run_job(job)
    assert pd.read_csv(f"{next(iter(Plan(config).jobs))}").sum().tolist() == [5, 1, 1, 1, 1, 1]
    assert pd.read_csv("results/output/t/degrees/degrees.csv")["degree"].sum() == 8
    assert all(
        f"'{name}'" in str(config_schema()) for name in ("star", "strongest_pairs", "degrees")
    )
