"""Our samplers as an algorithm module of Benchpress itself."""

import shutil
import sys
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, warn
from paralleldg.files import write_text
from paralleldg.samplers.registry import SAMPLERS, declared_options
from paralleldg.study.benchpress.folders import BENCHPRESS_MODULES, is_checkout
from paralleldg.study.benchpress.writing import (
    Written,
    checked_image,
    fill_templates,
    staged,
    write_description,
)
from paralleldg.study.config.grids import check, grid_schema
from paralleldg.study.config.keys import ESTIMATOR_KEYS
from paralleldg.study.jobs.paths import workflow_root
from paralleldg.study.model import uncentred_columns, uncentred_warning
from paralleldg.study.modules.contract import Context
from paralleldg.study.modules.samplers import PARALLELDG, ParallelDG
from paralleldg.version import __version__

_INFO = {
    "title_full": "MCMC for decomposable graphical models",
    "version": __version__,
    "package": {"title": "paralleldg", "url": "https://arxiv.org/abs/2209.02008"},
    "docs_url": "https://arxiv.org/abs/2209.02008",
    "language": "Python",
    "meta_description": "Compiled samplers for decomposable graphs, Elmasri's among them.",
    "graph_types": ["DG"],
    "data_types": ["continuous", "discrete"],
}
_EXAMPLE = {
    "id": "local",
    "sampler": "local",
    "M": 1_000_000,
    "mcmc_seed": 1,
    "timeout": None,
    "mcmc_estimator": "threshold",
    "threshold": [0.1, 0.5, 0.9],
    "burnin_frac": 0.5,
}


def _object_schema() -> dict[str, Any]:
    """Return the JSON Schema of one config object of our module.

    It has no defaults, because Snakemake would add them to a config.
    """
    schema = grid_schema(ParallelDG)
    keys = schema["properties"]
    for name in "model", "mem_mb", "runtime":  # only a study here can act on these
        del keys[name]
    samplers = {"enum": [*SAMPLERS, None]}
    keys["sampler"]["anyOf"] = [samplers, {"type": "array", "items": samplers}]
    schema["required"] = ["id", "M", "mcmc_seed", *ESTIMATOR_KEYS]
    for name, key in keys.items():
        key.pop("default", None)
        if name not in schema["required"]:
            key["anyOf"].append({"type": "null"})
    return schema


def install_module(checkout: Path, force: bool, image: str | None) -> Written:
    """Write our module into a Benchpress checkout. It runs in `image`, or else with this Python."""
    if not is_checkout(checkout):
        raise InputError(
            f"{checkout} has no {BENCHPRESS_MODULES}. Give the root of a Benchpress checkout."
        )
    written = Written(checkout / BENCHPRESS_MODULES / "paralleldg")
    image = checked_image(image)
    python = ["python", "-I"] if image else [sys.executable]
    with staged(written, checkout, force) as folder:
        fill_templates("ours", folder, image=image, command=[*python, "-m", "paralleldg"])
        shutil.copy(workflow_root() / "containers/Dockerfile", folder)
        info = _INFO | {"docker_image": (image or "").removeprefix("docker://")}
        write_description(folder, info, _object_schema(), _EXAMPLE)
    return written


def run_module(data: Path, trajectory: Path, time: Path, settings: list[str]) -> None:
    """Run one chain for our module's rule in Benchpress, and write its trajectory and its time.

    `settings` are the rule's wildcards as key=value, with each value as Python spells it.
    """
    from paralleldg.chains.driver import scratch_chain
    from paralleldg.formats.data import read_data
    from paralleldg.formats.trajectory import write_trajectory
    from paralleldg.study.model import model_for

    keys = _keys_of(dict(setting.partition("=")[::2] for setting in settings))
    table = read_data(data, keys.datatype)
    spec = PARALLELDG.planned(keys, Context(len(table.labels)))
    if spec.is_raw and spec.mean == "zero" and (columns := uncentred_columns(table)):
        remedy = 'Add "centre": true to the config.'
        warn(uncentred_warning(data, columns, remedy))
    model = model_for(table, spec)
    resolved = spec.resolved(model.order)
    assert resolved
    with scratch_chain(
        model, resolved, spec.seed, spec.timeout, not spec.is_raw, spec.is_budget
    ) as record:
        write_trajectory(trajectory, record, table.labels)
        write_text(time, f"{record.footer.seconds:.6f}\n")


def _keys_of(wildcards: dict[str, str]) -> ParallelDG:
    """Convert a rule's wildcards to the checked keys of our module.

    Benchpress gives every object the same keys, so the options of other samplers are dropped.
    """
    known = {
        key: value
        for key, value in wildcards.items()
        if key in ParallelDG.model_fields and value != "None"
    }
    keys = check(ParallelDG, known | {"id": "paralleldg"}, "paralleldg")
    foreign = (key for key, owners in declared_options().items() if keys.sampler_name not in owners)
    return keys.model_copy(update=dict.fromkeys(foreign))
