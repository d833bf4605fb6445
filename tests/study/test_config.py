"""Configs, and the jobs that they imply."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
import yaml
from jsonschema import Draft202012Validator
from problems import ROOT
from studies import DISCRETE_PARAMETERS, bundled, jobs_in, small_config

from paralleldg import InputError
from paralleldg.samplers.options import Option, count
from paralleldg.samplers.registry import SAMPLERS, declared_options, resolve
from paralleldg.study.config.reading import load_config
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.jobs.names import chain_name
from paralleldg.study.plan.json_schema import config_schema
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "config").glob("*.json")))
def test_bundled_configs_plan_short_paths(name):
    plan = Plan(bundled(name), Containers())
    assert all(report.requests and not report.notes for report in plan.reports)
    assert max(map(len, plan.jobs), default=0) < 70


def test_the_old_dialect_with_an_undefined_id():
    """The paper's own configs have one setup without a title, and plot an id that they lack."""
    config = bundled("elmasri_parallel_single_run")
    (setup,) = config["benchmark_setup"]
    del setup["title"]
    setup["evaluation"]["mcmc_traj_plots"].append({"id": "Gibbs-O19", "active": True})
    config["benchmark_setup"] = setup
    assert len(jobs_in("chains", config)) == len(jobs_in("scores", config)) == 18
    assert Plan(config).reports[0].output == "results/output/report.html"


RELEASED = json.loads((ROOT / "tests/stored/job-names-1.json").read_text())


def test_jobs_keep_their_released_names_but_for_scores_that_were_corrected():
    def without_scores(names):
        return sorted(name for name in names if not name.startswith("results/scores/"))

    planned = Plan(RELEASED["config"]).jobs
    assert without_scores(planned) == without_scores(RELEASED["jobs"])
    assert len(planned) == len(RELEASED["jobs"])
    assert set(RELEASED["jobs"]) & planned.keys() == set(without_scores(planned))


def test_a_new_option_renames_only_the_jobs_that_set_it(monkeypatch):
    def name(**options):
        settings = resolve("gg99", 6, **options).describe()
        return chain_name(ChainSpec("paralleldg", 0, None, settings=settings), dataset)

    dataset = Plan(small_config()).reports[0].requests[0].datasets[0]
    before, sampler = name(), SAMPLERS["gg99"]
    monkeypatch.setitem(
        SAMPLERS, "gg99", replace(sampler, options=(Option("new", count(1), 3, ""),))
    )
    assert name() == name(new=3) == before != name(new=4)


def test_every_declared_option_is_a_key_and_a_flag():
    flags = subprocess.check_output(
        [sys.executable, "-m", "paralleldg", "sample", "--help"], text=True
    )
    for name, owners in declared_options().items():
        assert f"--{name.replace('_', '-')}" in flags
        for sampler, option in owners.items():
            value = json.loads(json.dumps(option.default_for(5)))
            config = small_config(
                {"paralleldg": [{"id": "p", "M": 9, "sampler": sampler, name: [value]}]}
            )
            (job,) = jobs_in("chains", config)
            assert job.arguments["algorithm"].settings[name] == value


def test_grids_share_chains_and_split_curves():
    grid = {
        "id": "a",
        "threshold": [0.1, 0.5],
        "M": [100, 200],
        "mcmc_seed": [0, 1],
        "burnin_frac": 0.5,
    }
    config = small_config(
        {"paralleldg": [grid, {"id": "same", "M": 100.0, "mcmc_estimator": "map"}]}
    )
    assert len(jobs_in("chains", config)) == 4
    estimates = [e for run in Plan(config).reports[0].requests[0].runs for e in run.estimates]
    curves = {(estimate.curve, estimate.curve_param) for estimate in estimates}
    assert curves == {("a M=100", "threshold"), ("a M=200", "threshold"), ("same", "M")}


def test_resources_follow_the_size_of_the_chain():
    def needs(dim, steps):
        config = small_config({"paralleldg": [{"id": "p", "M": steps}]})
        config["resources"]["graph"]["trilearn_bandmat"][0]["dim"] = dim
        (job,) = jobs_in("chains", config)
        return job.megabytes, job.minutes

    assert needs(5000, 10**6)[0] > needs(50, 10**6)[0] == needs(50, 10**10)[0]
    assert needs(50, 10**10)[1] > needs(50, 10**6)[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"bandwidth"',
            '"bandwith"',
            r"'bandwith' in resources.graph.trilearn_bandmat\[0\].*mean 'bandwidth'",
        ),
        ('"threshold":', '"treshold":', "Did you mean 'threshold'"),
        ('"ids"', '"idz"', r"'idz' in benchmark_setup\[0\].evaluation.benchmarks.*mean 'ids'"),
        ('"seed_range"', '"seedrange"', "Did you mean 'seed_range'"),
        ('"resources"', '"resource"', "top level. Did you mean 'resources'"),
        (
            '"paralleldg"',
            '"pcalg_pc"',
            "'pcalg_pc', which paralleldg does not have.*athomas_jtsamplers",
        ),
        ('"M": 2000, ', "", "lacks the key 'M'"),
        ("2000", "-5", r"paralleldg\[0\].M is -5"),
        ("2000", "true", "A number is needed"),
        ("[0.2, 0.5]", "[]", "empty list"),
        ("[0.2, 0.5]", "[0.2, 5]", "threshold is 5"),
        ('["p"]', '["pp"]', "'pp', which is not the id of any algorithm. Did you mean 'p'"),
        ('["p"]', '["p"], "filename_prefix": "../x/"', "filename_prefix"),
        ('"graph_id": "g"', '"graph_id": "gg"', "graph_id 'gg' is not an id"),
        ("[1, 1]", "[2, 1]", "seed_range"),
        ('"title": "t"', '"title": "a b"', "title"),
        ('"M"', '"datatype": "discrete", "M"', "are continuous"),
        ('"M"', '"graph_prior": "mcb", "M"', "Did you mean 'mbc'"),
        ('"M"', '"sampler": "gg99", "graph_prior": "mbc", "M"', "sampler on latent trees"),
    ],
)
def test_a_wrong_config_names_its_fault(old, new, message):
    text = json.dumps(small_config())
    assert old in text
    with pytest.raises(InputError, match=message):
        Plan(json.loads(text.replace(old, new)))


def test_unknown_placeholders_are_refused():
    external = {"id": "x", "command": "run {dta}", "output": "adjmat"}
    with pytest.raises(InputError, match="Did you mean 'data'"):
        Plan(small_config({"external": [external]}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_configs_as_editors_save_them(tmp_path, encoding):
    (tmp_path / "c.json").write_text(json.dumps(small_config(), indent=1), encoding, newline="\r\n")
    assert load_config(tmp_path / "c.json") == small_config()


def test_yaml_means_what_json_means(tmp_path):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(small_config()))
    assert load_config(tmp_path / "c.yaml") == small_config()
    (tmp_path / "c.yaml").write_text("resources: {}\nresources: {}")
    with pytest.raises(InputError, match="'resources' twice"):
        load_config(tmp_path / "c.yaml")
    (tmp_path / "c.yml").write_text("resources: [1")
    with pytest.raises(InputError, match=r"is not YAML.*line 1"):
        load_config(tmp_path / "c.yml")


def test_a_baseline_on_discrete_data_is_told_what_it_can_do():
    config = small_config({"sklearn_glasso": [{"id": "lasso", "alpha": 0.1}]})
    config["resources"]["parameters"] = DISCRETE_PARAMETERS
    with pytest.raises(InputError, match=r"takes only continuous data.*Take 'lasso' out") as error:
        Plan(config)
    assert "datatype" not in str(error.value)


def test_the_exported_schema_is_current_and_judges_configs():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert schema == config_schema(), "Run: paralleldg schema > workflow/schemas/config.schema.json"
    validator = Draft202012Validator(schema)
    for path in (ROOT / "config").glob("*.json"):
        validator.validate(load_config(path))
    text = json.dumps(small_config())
    for old, new in [('"threshold":', '"treshold":'), ("2000", "-5"), ('"ids"', '"idz"')]:
        assert not validator.is_valid(json.loads(text.replace(old, new)))


def test_planning_and_help_import_no_numba():
    code = (
        "import json, sys, paralleldg.cli; from paralleldg.study.plan.plan import Plan; "
        "Plan(json.load(open('config/quick.json'))); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "False\n"


HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[1, 1]", "[1, 1000000000]", "5,000,000,000 jobs, and the limit"),
        ('"M": 2000', f'"M": {HUNDRED}, "R": {HUNDRED}, "delta": {HUNDRED}', "2,000,000 combin"),
        ('"n": 50', '"n": 1000000000000', "n times p is 6,000,000,000,000 cells"),
        ("2000", "[" * 60 + "]" * 60, "nest over 50 deep"),
    ],
    ids=["seeds", "lists", "rows", "nesting"],
)
def test_a_config_past_the_limits_is_refused_before_it_is_planned(old, new, message):
    with pytest.raises(InputError, match=message):
        Plan(json.loads(json.dumps(small_config()).replace(old, new)))


def test_a_config_that_cannot_even_be_parsed_safely_is_refused(tmp_path):
    aliases = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}*a{k}]\n" for k in range(12))
    texts = {"c.json": "[" * 10**5, "c.yaml": "[" * 2000, "c.yml": f"a0: &a0 [1]\n{aliases}"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match="1,000,000 values" if "yml" in name else "nest over"):
            load_config(tmp_path / name)
