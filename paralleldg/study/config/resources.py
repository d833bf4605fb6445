"""The objects under a config's `resources`, each checked by its module and expanded to its grid."""

from collections.abc import Callable, Iterable
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.study.config.grids import Point, require_few_points
from paralleldg.study.config.schema import Objects

Expander = Callable[[str, dict[str, Any], str], list[Point]]
"""Takes a module's name, one of its objects and that object's place, and returns its points."""


def unknown_module(name: str, kind: str, known: Iterable[str], remedy: str = "") -> InputError:
    """Return the error for a module that does not exist, with a hint from the `known` names."""
    return InputError(
        f"Config: resources.{kind} names the module '{name}', which paralleldg does not have. "
        f"{remedy}{suggest(name, known)}"
    )


def points_by_id(
    listed: dict[str, Objects], kind: str, points_of: Expander
) -> dict[str, list[Point]]:
    """Map each id of one kind of resource to the points of its grid."""
    by_id: dict[str, list[Point]] = {}
    placed = {
        f"resources.{kind}.{module}[{index}]": (module, content)
        for module, objects in listed.items()
        for index, content in enumerate(objects)
    }
    require_few_points({where: content for where, (_, content) in placed.items()})
    for where, (module, content) in placed.items():
        points = points_of(module, content, where)
        name = points[0].keys.id
        if by_id.setdefault(name, points) is not points:
            raise InputError(f"Config: resources.{kind} has the id '{name}' twice. Rename one.")
    return by_id


def benchpress_name(point: Point, without: tuple[str, ...] = ("id",)) -> str:
    """Name a point as Benchpress's tables do: module/key=value/..."""
    keys = (f"{key}={value}" for key, value in point.values.items() if key not in without)
    return "/".join([point.module, *keys])


def variant_name(point: Point, without: tuple[str, ...] = ()) -> str:
    """Return the id, then the values that tell this point from the others of its grid."""
    keys = (f"{key}={point.values[key]}" for key in point.varied if key not in without)
    return " ".join([point.keys.id, *keys])
