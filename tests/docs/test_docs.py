"""Every example in the docs runs, and every link leads somewhere."""

import contextlib
import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from problems import ROOT
from studies import bundled, small_config

import paralleldg
from paralleldg.simulation import survey
from paralleldg.study.config.grids import check
from paralleldg.study.config.reading import load_config
from paralleldg.study.config.schema import Config
from paralleldg.study.plan.plan import Plan
from paralleldg.study.run.images import Containers

PAGES = [*ROOT.glob("*.md"), ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = "tutorial", "choosing", "containers-and-clusters"  # they repeat what other pages run
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
BIN = Path(sys.executable).parent


def succeeds(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stderr + done.stdout


def check_study(words):
    """The system checks run the quick study; here a study is only planned."""
    (name,) = (word for word in words if word.endswith(".json") or f"{word}.json" in configs())
    path = name if name.endswith(".json") else f"config/{name}.json"
    assert Plan(load_config(path), Containers()).jobs
    if words[0] == "snakemake":
        from snakemake.cli import get_argument_parser

        get_argument_parser().parse_args(words[1:])


def configs():
    return [path.name for path in ROOT.glob("config/*.json")]


def run_line(line):
    """Return what the command printed."""
    words = shlex.split(line, comments=True)
    if words[:2] == ["docker", "run"]:
        words = words[words.index("paralleldg") + 1 :]
    if words[:2] in (["docker", "build"], ["apptainer", "build"]):
        assert all((ROOT / word).exists() for word in words if word.endswith("Dockerfile"))
    elif words[0] == "cd":
        os.chdir(words[1])
        lay_out_a_checkout()
    elif words[-1].endswith("example_config.json"):  # it is for Benchpress to run
        assert load_config(words[-1])
    elif words[0] == "make":
        planned = succeeds("make", "--dry-run", *words[1:], cwd=ROOT)
        for config in re.findall(r"--configfile (\S+)", planned):
            check_study([config])
    elif words[0] == "snakemake" or words[1] == "study":
        check_study(words)
    else:
        return succeeds(BIN / words[0], *words[1:])
    return ""


def lay_out_a_checkout():
    Path("path/to/benchpress/workflow/rules/structure_learning_algorithms").mkdir(parents=True)


def lay_out_what_examples_assume(text):
    for folder in ("examples", "config", "workflow"):
        Path(folder).symlink_to(ROOT / folder)
    Path("my.json").write_text(json.dumps(small_config()))
    lay_out_a_checkout()
    if "results/patients" in text:
        table = pd.read_csv("examples/plants.csv")
        paralleldg.sample(table[:60]).write("results/patients")
        paralleldg.sample(table[60:]).write("results/controls")


def check_output(shown, printed):
    """Digits may differ on another processor."""
    assert set(re.sub(r"\d+", "0", shown).splitlines()) <= set(
        re.sub(r"\d+", "0", printed).splitlines()
    )


def check_edge_prior(text):
    Path("prior.csv").write_text(text)
    posterior = paralleldg.sample("examples/plants.csv", edge_prior="prior.csv")
    assert len(posterior.settings["edge_prior"]) == len(text.splitlines()) - 1


def check_config_excerpt(text):
    excerpt = json.loads(f"{{{text}}}")
    if "resources" in excerpt:
        check(Config, small_config() | excerpt, "")
    else:
        algorithms = bundled("external_example")["resources"]["structure_learning_algorithms"]
        assert excerpt.items() <= algorithms.items()


def check_tutorials_conclusions(names):
    truth = survey.TRUTH
    assert set(names["present"]) == {(parent, name) for name in truth for parent in truth[name]}
    assert names["edges"].loc[("stress", "leaving"), "evidence"] == "absent"
    strongest = names["edges"].loc[
        ("satisfied", "leaving"), ["partial_correlation", "lower", "upper"]
    ]
    assert strongest.tolist() == pytest.approx([-0.49, -0.57, -0.41], abs=0.02)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.long] * (page.stem in SLOW))
        for page in PAGES
        if "```" in page.read_text("utf-8")
    ],
)
@pytest.mark.usefixtures("in_scratch")
@pytest.mark.filterwarnings("error::paralleldg.ConvergenceWarning")
def test_examples_run(page):
    text, names, printed = page.read_text("utf-8"), {}, ""
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == text.count("```")
    lay_out_what_examples_assume(text)
    for language, block in blocks:
        if language == "sh":
            with contextlib.chdir("."):  # a block's `cd` ends with it
                printed = "".join(map(run_line, block.splitlines()))
        elif language == "python":
            exec(block, names)
        elif language == "text":
            check_output(block, printed)
        elif language != "py":  # that needs a finished study, so test_comparisons.py runs it
            {"csv": check_edge_prior, "json": check_config_excerpt}[language](block)
    if page.stem == "tutorial":
        check_tutorials_conclusions(names)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_reference_has_every_key_of_our_configs():
    """The reference cannot be made if a key has no description."""
    reference = "\n".join(runpy.run_path(ROOT / "docs/hooks.py")["config_keys"]())
    used = set()
    for path in ROOT.glob("config/*.json"):
        for modules in load_config(path)["resources"].values():
            used |= {key for objects in modules.values() for each in objects for key in each}
    assert {key for key in used if f"| `{key}` |" not in reference} == {"id"}


def test_the_citation_names_this_version():
    assert f"\nversion: {paralleldg.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
