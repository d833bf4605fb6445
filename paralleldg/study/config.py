"""Reading a config: both dialects, grids, and errors that name the key."""

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from paralleldg.errors import InputError, suggest
from paralleldg.files import PathLike
from paralleldg.io.decoding import read_text
from paralleldg.study import schema

Checked = TypeVar("Checked", bound=BaseModel)


class Point(NamedTuple):
    """One point of an object's grid."""

    module: str
    where: str
    keys: Any  # checked, with defaults
    values: dict[str, Any]  # as written; an external command's parameters are among them
    varied: list[str]  # the keys that have several values


def load_config(path: PathLike) -> dict[str, Any]:
    """Read a JSON config, in any encoding that an editor may have saved it in."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{path} gives the key '{repeated[0]}' twice in one object. Keep one.")
        return dict(pairs)

    try:
        config = json.loads(read_text(path), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON: {error}. Correct it there.") from None
    if not isinstance(config, dict):
        raise InputError(f"{path} must hold one object, with benchmark_setup and resources.")
    return config


def check(model: type[Checked], content: Any, where: str) -> Checked:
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
    problem = error["msg"]
    if error["type"] == "model_type":
        problem = "Give an object of keys and values, in braces"
    raise InputError(f"Config: {_place(where, [*parents, last])} is {shown}. {problem}.")


def _place(where: str, parts: list[int | str]) -> str:
    steps = (
        f"[{part}]" if isinstance(part, int) else f".{part}" * part.isidentifier() for part in parts
    )
    return (where + "".join(steps)).lstrip(".") or "the top level"


def _keys_at(model: type[BaseModel], parts: list[int | str]) -> list[str]:
    for part in parts:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            kinds = (annotation, *get_args(annotation))
            model = next(kind for kind in kinds if hasattr(kind, "model_fields"))  # type: ignore[assignment]
    return [field.alias or name for name, field in model.model_fields.items()]


def _product(content: Mapping[str, Any], where: str) -> Iterator[dict[str, Any]]:
    axes = {key: value if isinstance(value, list) else [value] for key, value in content.items()}
    for key, axis in axes.items():
        if not axis:
            raise InputError(f"Config: {where}.{key} is an empty list. Give at least one value.")
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def expand(
    model: type[schema.Named], content: dict[str, Any], module: str, where: str
) -> list[Point]:
    """Return the points of one object. Every list is an axis, but for a command."""
    content = dict(content)
    if isinstance(content.get("id"), list):
        raise InputError(f"Config: {where}.id is a list. Give one name.")
    whole = {key: content.pop(key) for key in ("command", "parameters") if key in content}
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


def expand_resources(resources: schema.Resources) -> dict[str, dict[str, list[Point]]]:
    """Map each kind of resource to its ids, and those to their points."""
    found: dict[str, dict[str, list[Point]]] = {kind: {} for kind in schema.RESOURCES}
    for kind, models in schema.RESOURCES.items():
        for module, objects in getattr(resources, kind).items():
            if module not in models:
                raise InputError(
                    f"Config: resources.{kind} names the module '{module}', which paralleldg "
                    f"does not have. {suggest(module, models)}"
                )
            for index, content in enumerate(objects):
                points = expand(
                    models[module], content, module, f"resources.{kind}.{module}[{index}]"
                )
                name = points[0].keys.id
                if found[kind].setdefault(name, points) is not points:
                    raise InputError(
                        f"Config: resources.{kind} has the id '{name}' twice. Rename one."
                    )
    return found


def read_setups(config: schema.Config) -> dict[str, schema.Setup]:
    """Map each setup's place in the config to it. The old dialect has one, without a title."""
    if isinstance(config.benchmark_setup, dict):
        return {"benchmark_setup": check(schema.Setup, config.benchmark_setup, "benchmark_setup")}
    setups: dict[str, schema.Setup] = {}
    for index, content in enumerate(config.benchmark_setup):
        where = f"benchmark_setup[{index}]"
        setup = check(schema.Setup, content, where)
        if setup.title is None or setup.title in (other.title for other in setups.values()):
            raise InputError(f"Config: {where} needs a title that no other setup has.")
        setups[where] = setup
    return setups
