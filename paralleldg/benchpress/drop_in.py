"""Our samplers as an algorithm module of Benchpress itself."""

import itertools
import shutil
import sys
import tempfile
from importlib import resources
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, warn
from paralleldg.files import write_json, write_text
from paralleldg.samplers.registry import SAMPLERS, declared_options
from paralleldg.study.config.grids import check
from paralleldg.study.modules.contract import Context
from paralleldg.study.modules.samplers import PARALLELDG, ParallelDG
from paralleldg.study.run.means import uncentred_columns, uncentred_warning
from paralleldg.version import __version__

_MODULES = Path("workflow/rules/structure_learning_algorithms")
_INFO = {
    "title": "paralleldg",
    "title_full": "MCMC for decomposable graphical models",
    "version": __version__,
    "package": {"title": "paralleldg", "url": "https://arxiv.org/abs/2209.02008"},
    "docs_url": "https://arxiv.org/abs/2209.02008",
    "language": "Python",
    "meta_description": "Compiled samplers for decomposable graphs, Elmasri's among them.",
    "outputs": ["graphtraj"],
    "graph_types": ["DG"],
    "data_types": ["continuous", "discrete"],
    "data_missingness": [],
    "intervention_types": [],
    "mcmc": True,
    "edge_constraints": False,
}


def _json_schema() -> dict[str, Any]:
    """Our keys, each also as a list. Like the original's, it lets other keys pass."""
    keys = ParallelDG.model_json_schema()["properties"]
    keys["sampler"] = {"enum": [*SAMPLERS, None]}
    properties = {
        name: {"anyOf": [one, {"type": "array", "items": one}]} for name, one in keys.items()
    }
    example = {"id": "local", "sampler": "local", "M": 1_000_000, "mcmc_seed": 1, "timeout": None}
    example |= {"mcmc_estimator": "threshold", "threshold": 0.5, "burnin_frac": 0.5}
    required = ["id", "M", "mcmc_seed", "mcmc_estimator", "threshold", "burnin_frac"]
    item = {"type": "object", "properties": properties | {"id": keys["id"]}, "required": required}
    return {"title": "paralleldg", "type": "array", "items": item | {"examples": [example]}}


def install_module(checkout: Path, force: bool, image: str | None) -> tuple[Path, Path | None]:
    """Return the module's folder, and where the one that it replaced has gone."""
    target, backup = checkout / _MODULES / "paralleldg", None
    if not target.parent.is_dir():
        raise InputError(f"{checkout} has no {_MODULES}. Give the root of a Benchpress checkout.")
    if target.exists() and not force:
        raise InputError(f"{target} exists. Pass --force to replace it; a copy is kept.")
    # A stray or half-written folder among the modules would break every Benchpress run.
    with tempfile.TemporaryDirectory(dir=checkout) as scratch:
        staged = Path(scratch, "paralleldg")
        command = ["paralleldg"] if image else [sys.executable, "-m", "paralleldg"]
        for source in (resources.files("paralleldg.benchpress") / "module").iterdir():
            text = source.read_text(encoding="utf-8")
            text = text.replace('"@IMAGE@"', repr(image)).replace('"@COMMAND@"', repr(command))
            write_text(staged / source.name, text)
        write_json(staged / "info.json", _INFO)
        write_json(staged / "schema.json", _json_schema())
        if target.exists():
            names = (checkout / f"paralleldg-module-backup-{n}" for n in itertools.count(1))
            backup = next(name for name in names if not name.exists())
            shutil.move(target, backup)
        shutil.move(staged, target)
    return target, backup


def run_module(data: Path, trajectory: Path, time: Path, settings: list[str]) -> None:
    """Run a chain from a rule's wildcards, which are Python's own spelling of the values."""
    from paralleldg.chains.driver import scratch_chain
    from paralleldg.io.benchmark_data import read_data
    from paralleldg.io.trajectory import write_trajectory
    from paralleldg.study.run.chain_model import model_for

    keys = _keys_of(dict(setting.partition("=")[::2] for setting in settings))
    table = read_data(data, keys.datatype)
    spec = PARALLELDG.spec(keys, Context(len(table.labels)))
    if spec.is_raw and spec.mean == "zero" and (columns := uncentred_columns(table)):
        remedy = 'Add "centre": true to the config.'
        warn(uncentred_warning(data, columns, remedy))
    model, prepare = model_for(table, spec)
    resolved = spec.resolved(model.order)
    assert resolved
    with scratch_chain(model, resolved, spec.seed, spec.timeout, prepare) as record:
        write_trajectory(trajectory, record, table.labels)
        write_text(time, f"{record.footer.seconds:.6f}\n")


def _keys_of(wildcards: dict[str, str]) -> ParallelDG:
    """Benchpress gives every object the same keys, so another sampler's options are dropped."""
    known = {
        key: value
        for key, value in wildcards.items()
        if key in ParallelDG.model_fields and value != "None"
    }
    keys = check(ParallelDG, known | {"id": "paralleldg"}, "paralleldg")
    foreign = (key for key, owners in declared_options().items() if keys.sampler_name not in owners)
    return keys.model_copy(update=dict.fromkeys(foreign))
