"""The objects under a config's `resources`, each checked by its module and expanded to its grid."""

from collections.abc import Mapping

from paralleldg.errors import InputError, suggest
from paralleldg.study.config.grids import Point, expand
from paralleldg.study.config.schema import Objects
from paralleldg.study.modules.contract import Module


def points_by_id(
    listed: dict[str, Objects], modules: Mapping[str, Module], kind: str
) -> dict[str, list[Point]]:
    """Map each id of one kind of resource, such as "graph", to the points of its grid."""
    found: dict[str, list[Point]] = {}
    for module, objects in listed.items():
        if module not in modules:
            raise InputError(
                f"Config: resources.{kind} names the module '{module}', which paralleldg "
                f"does not have. {suggest(module, modules)}"
            )
        for index, content in enumerate(objects):
            where = f"resources.{kind}.{module}[{index}]"
            points = expand(modules[module].keys, content, module, where)
            name = points[0].keys.id
            if found.setdefault(name, points) is not points:
                raise InputError(f"Config: resources.{kind} has the id '{name}' twice. Rename one.")
    return found


def benchpress_name(point: Point, without: tuple[str, ...] = ("id",)) -> str:
    """Name a point as Benchpress's tables do: module/key=value/..."""
    keys = (f"{key}={value}" for key, value in point.values.items() if key not in without)
    return "/".join([point.module, *keys])


def variant_name(point: Point, without: tuple[str, ...] = ()) -> str:
    """Return the id, then the values that tell this point from the others of its grid."""
    keys = (f"{key}={point.values[key]}" for key in point.varied if key not in without)
    return " ".join([point.keys.id, *keys])
