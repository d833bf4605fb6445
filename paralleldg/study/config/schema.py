"""The outline of a config. Each module declares the keys of its own objects."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from paralleldg.errors import InputError
from paralleldg.study.config.grids import check
from paralleldg.study.config.keys import DataSeed, Keys

Objects = list[dict[str, Any]]


def _folder_name(title: str) -> str:
    """Return a setup's title, or refuse it if it is unfit to name a folder."""
    if not re.fullmatch(r"\w[\w.+=,-]*", title):
        raise ValueError("a title names a folder, so use letters, digits and ._- without spaces")
    return title


class DataEntry(Keys):
    """A graph, parameters and data, each named by an id or a file, for a range of seeds."""

    graph_id: str | None = Field(
        description="A graph's id, or a file in resources/adjmat/myadjmats/."
    )
    parameters_id: str | None = Field(
        description="The parameters' id, or a file under resources/parameters/myparams/. Null if "
        "the data are a file, or come from a program that needs none."
    )
    data_id: str = Field(
        description="The data's id, or a file or folder of CSV files in "
        "resources/data/mydatasets/. With a file, the other two ids may be null."
    )
    seed_range: tuple[DataSeed, DataSeed] | None = Field(
        description="The first and last seed, with one replication for each. Null means seed 1."
    )


class Setup(Keys):
    """Data sets, and the evaluations to run on them. It gets one report."""

    title: Annotated[str, AfterValidator(_folder_name)] | None = Field(
        None, description="The name of its folder in results/output/."
    )
    data: list[DataEntry] = Field(description="Its data entries.")
    evaluation: dict[str, Any] = Field(description="Its evaluations, by their names.")


class Resources(Keys):
    """The generators and algorithms that setups can name, listed under their modules."""

    data: dict[str, Objects] = Field(default_factory=dict)
    graph: dict[str, Objects] = Field(default_factory=dict)
    parameters: dict[str, Objects] = Field(default_factory=dict)
    structure_learning_algorithms: dict[str, Objects] = Field(default_factory=dict)


class Config(Keys):
    """A benchmark study, in the format of Benchpress."""

    benchmark_setup: dict[str, Any] | Objects = Field(
        description="A list of setups, or as in old configs a single one without a title."
    )
    resources: Resources = Field(
        description="The objects that setups can name, listed under their kinds and modules."
    )
    check_ids: bool = Field(
        True, alias="validate", description="If false, undefined algorithm ids are skipped."
    )
    json_schema: str | None = Field(
        None, alias="$schema", description="The schema for your editor. The study ignores it."
    )
    container: str | None = Field(
        None, description="The image for our jobs, under --use-singularity."
    )
    benchpress_modules: list[str] = Field(
        default_factory=list,
        description="Clones of Benchpress, or folders of single modules, whose modules may be "
        "used.",
    )
    allow_host: bool = Field(
        False,
        description="Without --use-singularity, run all programs on the host, whatever their "
        "images.",
    )
    write_trajectories: bool = Field(
        False, description="Also write each chain in Benchpress's format."
    )


def read_setups(config: Config) -> dict[str, Setup]:
    """Check each benchmark setup, and return the setups by their places in the config.

    Benchpress's old dialect has a single setup in place of a list, and gives it no title.
    """
    if isinstance(config.benchmark_setup, dict):
        return {"benchmark_setup": check(Setup, config.benchmark_setup, "benchmark_setup")}
    setups: dict[str, Setup] = {}
    for index, content in enumerate(config.benchmark_setup):
        where = f"benchmark_setup[{index}]"
        setup = check(Setup, content, where)
        if setup.title is None or setup.title in (other.title for other in setups.values()):
            raise InputError(f"Config: {where} needs a title that no other setup has.")
        setups[where] = setup
    return setups
