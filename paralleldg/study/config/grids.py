"""Checking a config's objects, and expanding their grids.

A list in place of a value is an axis of a grid. The object stands for every point of that grid.
"""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from paralleldg.errors import InputError, suggest
from paralleldg.study.config.keys import Keys, Named
from paralleldg.study.config.limits import MOST_POINTS, require_at_most

NOT_AXES = ("command", "parameters", "depends_on")  # keys of an external command
Checked = TypeVar("Checked", bound=BaseModel)


class Point(NamedTuple):
    """One point of an object's grid."""

    module: str  # the module that the object is listed under
    where: str  # the object's place in the config, for errors
    keys: Any  # checked, with defaults
    values: dict[str, Any]  # as written; an external command's parameters are among them
    varied: list[str]  # the keys that have several values


def check(model: type[Checked], content: Any, where: str) -> Checked:
    """Check a config's object against the model of its keys, and return the checked object.

    A fault raises an `InputError` that names the key. `where` is the object's place in the config,
    for that error.
    """
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        # A misspelt key is both unknown and missing; the first says more.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    *parents, last = error["loc"] or ("",)
    if error["type"] == "extra_forbidden":
        hint = suggest(last, _keys_at(model, parents))
        raise InputError(f"Config: unknown key '{last}' in {_place(where, parents)}. {hint}")
    if error["type"] == "missing" and isinstance(last, str):
        raise InputError(f"Config: {_place(where, parents)} lacks the key '{last}'. Add it.")
    shown = json.dumps(error["input"], default=str, ensure_ascii=False)[:80]
    problem = error["msg"].removeprefix("Value error, ")
    problem = problem[:1].upper() + problem[1:]
    if error["type"] in ("model_type", "dict_type"):
        problem = "Give an object of keys and values, in braces"
    raise InputError(f"Config: {_place(where, [*parents, last])} is {shown}. {problem}.")


def _place(where: str, parts: list[int | str]) -> str:
    """Spell out a place in the config, such as `a.b[0].c`, from Pydantic's location of an error.

    `parts` lead on from `where`. A part that is neither an index nor an identifier is left out.
    """
    steps = (
        f"[{part}]" if isinstance(part, int) else f".{part}"
        for part in parts
        if isinstance(part, int) or part.isidentifier()
    )
    return (where + "".join(steps)).lstrip(".") or "the top level"


def _keys_at(model: type[BaseModel], parts: list[int | str]) -> list[str]:
    """List the keys allowed in the nested object that `parts` lead to from `model`."""
    for part in parts:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            kinds = (annotation, *get_args(annotation))
            model = next(kind for kind in kinds if hasattr(kind, "model_fields"))  # type: ignore[assignment]
    return [field.alias or name for name, field in model.model_fields.items()]


def _product(content: Mapping[str, Any], where: str) -> Iterator[dict[str, Any]]:
    """Yield every combination of an object's values, taking each list as an axis."""
    axes = {key: value if isinstance(value, list) else [value] for key, value in content.items()}
    for key, axis in axes.items():
        if not axis:
            raise InputError(f"Config: {where}.{key} is an empty list. Give at least one value.")
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def require_few_points(objects: Mapping[str, dict[str, Any]]) -> None:
    """Refuse objects whose grids have too many points in all. Each is given by its place."""
    sizes = {where: _grid_size(content) for where, content in objects.items()}
    largest = max(sizes, key=sizes.__getitem__, default="")
    what = f"Config: the lists in {largest}, and in the objects beside it, make {{}} combinations"
    require_at_most(MOST_POINTS, sum(sizes.values()), what, "Shorten the lists.")


def _grid_size(content: dict[str, Any]) -> int:
    """Count the points of an object's grid, without making them."""
    parameters = content.get("parameters")
    axes = [value for key, value in content.items() if key not in NOT_AXES]
    axes += parameters.values() if isinstance(parameters, dict) else []
    return math.prod(len(axis) for axis in axes if isinstance(axis, list))


def expand(model: type[Named], content: dict[str, Any], module: str, where: str) -> list[Point]:
    """Return the distinct points of one object's grid, each checked against `model`.

    Every list is an axis, but for the keys in `NOT_AXES`. A list inside an external command's
    `parameters` is an axis too.
    """
    content = dict(content)
    if isinstance(content.get("id"), list):
        raise InputError(f"Config: {where}.id is a list. Give one name.")
    whole = {key: content.pop(key) for key in NOT_AXES if key in content}
    parameters = whole.get("parameters", {})
    if not isinstance(parameters, dict):
        raise InputError(f"Config: {where}.parameters must be an object of names and values.")
    axes = content | parameters
    varied = [key for key, value in axes.items() if isinstance(value, list) and len(value) > 1]
    points: dict[str, Point] = {}
    for values, chosen in itertools.product(
        _product(content, where), _product(parameters, f"{where}.parameters")
    ):
        keys = check(model, values | whole | ({"parameters": chosen} if chosen else {}), where)
        points.setdefault(repr(keys), Point(module, where, keys, values | chosen, varied))
    return list(points.values())


def grid_schema(keys: type[Keys]) -> dict[str, Any]:
    """Return the schema of an object in which a list of values may stand in place of a value."""
    schema = schema_of(keys)
    for name, one in schema["properties"].items():
        if name not in ("id", *NOT_AXES):
            about = {key: one.pop(key) for key in ("description", "default") if key in one}
            several = {"type": "array", "items": one, "minItems": 1}
            schema["properties"][name] = about | {"anyOf": [one, several]}
    return schema


def schema_of(keys: type[Keys]) -> dict[str, Any]:
    """Return Pydantic's schema with its references filled in, and without its generated titles."""
    schema = keys.model_json_schema()
    definitions = schema.pop("$defs", {})

    def filled(part: Any) -> Any:
        if isinstance(part, list):
            return [filled(item) for item in part]
        if not isinstance(part, dict):
            return part
        if "$ref" in part:
            return filled(definitions[part["$ref"].rpartition("/")[2]])
        return {
            key: filled(value)
            for key, value in part.items()
            if not (key == "title" and isinstance(value, str))
        }

    return dict(filled(schema))


def benchpress_name(point: Point, without: tuple[str, ...] = ("id",)) -> str:
    """Name a point as Benchpress's tables do: module/key=value/..."""
    keys = (f"{key}={value}" for key, value in point.values.items() if key not in without)
    return "/".join([point.module, *keys])


def variant_name(point: Point, without: tuple[str, ...] = ()) -> str:
    """Return the id, then the values that tell this point from the others of its grid."""
    keys = (f"{key}={point.values[key]}" for key in point.varied if key not in without)
    return " ".join([point.keys.id, *keys])
