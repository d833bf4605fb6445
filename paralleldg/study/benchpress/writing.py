"""Writing an algorithm module for Benchpress: what our own and an exported one have in common."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from paralleldg.errors import InputError
from paralleldg.files import write_json, write_text
from paralleldg.study.jobs.chains import is_remote

TEMPLATES = Path(__file__).with_name("templates")
EXAMPLE_CONFIG = "example_config.json"


@dataclass
class Written:
    """Where a module is written, and where the one that it replaced has gone."""

    folder: Path
    backup: Path | None = None


def checked_image(image: str | None) -> str | None:
    """Return an image's address, or the absolute path of its file, which must exist.

    The path is absolute because Benchpress runs in another folder.
    """
    if image is None or is_remote(image):
        return image
    path = os.path.abspath(os.path.expanduser(image.removeprefix("file://")))
    if not os.path.exists(path):
        raise InputError(
            f"The image {path} does not exist. Give the path of an image, or an address such as "
            "docker://user/name:tag."
        )
    return path


@contextmanager
def staged(written: Written, root: Path, force: bool) -> Iterator[Path]:
    """Yield an empty folder, which becomes the module if all goes well.

    A stray or half-written folder among the modules would break every Benchpress run. So the work
    is done in `root`, and any old module is kept there too.
    """
    target = written.folder
    if target.exists() and not force:
        raise InputError(f"{target} exists. Pass --force to replace it; a copy is kept.")
    root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root) as scratch:
        (folder := Path(scratch, target.name)).mkdir()
        yield folder
        if target.exists():
            names = (root / f"{target.name}-module-backup-{n}" for n in itertools.count(1))
            written.backup = next(name for name in names if not name.exists())
            shutil.move(target, written.backup)
        shutil.move(folder, target)


def fill_templates(kind: str, folder: Path, **values: Any) -> None:
    """Copy a folder of `TEMPLATES`, and fill in the files whose names end in .jinja."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        comment_start_string="{##",  # bash has ${#name}
    )
    environment.filters["repr"] = repr
    for source in filter(Path.is_file, (TEMPLATES / kind).iterdir()):
        text = source.read_text(encoding="utf-8")
        if source.suffix == ".jinja":
            text = environment.get_template(f"{kind}/{source.name}").render(values)
        write_text(folder / source.name.removesuffix(".jinja"), text)


def write_description(
    folder: Path, info: dict[str, Any], item: dict[str, Any], example: dict[str, Any]
) -> None:
    """Write the module's info, its schema, and a small Benchpress config that runs it.

    `item` is the schema of one object of the module, and `example` is such an object.
    """
    is_mcmc = "mcmc_estimator" in example
    common = {
        "title": folder.name,
        "outputs": ["graphtraj" if is_mcmc else "adjmat"],
        "mcmc": is_mcmc,
        "data_missingness": [],
        "intervention_types": [],
        "edge_constraints": False,
    }
    write_json(folder / "info.json", common | info)
    schema = {"title": folder.name, "description": info["meta_description"], "type": "array"}
    item = item | {"additionalProperties": False, "examples": [example]}
    write_json(folder / "schema.json", schema | {"items": item})
    write_json(folder / EXAMPLE_CONFIG, _example_config(folder.name, example))


def _example_config(name: str, example: dict[str, Any]) -> dict[str, Any]:
    """Return a config with every key that Benchpress requires."""
    data = {
        "graph_id": "graph",
        "parameters_id": "gwishart",
        "data_id": "iid",
        "seed_range": [1, 2],
    }
    benchmarks: dict[str, Any] = {"ids": [example["id"]], "filename_prefix": ""}
    benchmarks |= dict.fromkeys(["errorbar", "scatter", "path"], True)
    benchmarks |= dict.fromkeys(["show_seed", "errorbarh", "text"], False)
    evaluation = {"benchmarks": benchmarks, "mcmc_traj_plots": []}
    graph = {
        "id": "graph",
        "p": 10,
        "graph": "scale-free",
        "class": None,
        "size": None,
        "prob": 0.2,
    }
    return {
        "benchmark_setup": [{"title": name, "data": [data], "evaluation": evaluation}],
        "resources": {
            "data": {"iid": [{"id": "iid", "n": 100, "standardized": False}]},
            "graph": {"bdgraph_graphsim": [graph]},
            "parameters": {"bdgraph_rgwish": [{"id": "gwishart", "b": 5, "threshold_conv": 1e-4}]},
            "structure_learning_algorithms": {name: [example]},
        },
    }
