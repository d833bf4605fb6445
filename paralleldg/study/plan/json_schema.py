"""The JSON Schema of a config, with which editors complete and check its keys."""

from typing import Any

from paralleldg.study.config.grids import NOT_AXES
from paralleldg.study.config.keys import Keys
from paralleldg.study.config.schema import Config, Setup
from paralleldg.study.evaluation.contract import ObjectPerId
from paralleldg.study.evaluation.registry import EVALUATIONS, evaluation_keys
from paralleldg.study.modules.benchpress.module import ENGINE, ModuleKeys
from paralleldg.study.modules.registry import RESOURCES


def config_schema() -> dict[str, Any]:
    """Return the JSON Schema of a config, made from the same declarations that check one."""
    evaluations = _schema_of(evaluation_keys())
    for name, evaluation in EVALUATIONS.items():
        if isinstance(evaluation.form, ObjectPerId):
            evaluations["properties"][name]["items"] = grid_schema(evaluation.form.keys)
    setup, config = _schema_of(Setup), _schema_of(Config)
    setup["properties"]["evaluation"] = evaluations
    one_setup = {"$ref": "#/$defs/setup"}
    config["properties"]["benchmark_setup"] = {
        "anyOf": [{"type": "array", "items": one_setup}, one_setup]
    }
    for kind, modules in RESOURCES.items():
        config["properties"]["resources"]["properties"][kind] = {
            "type": "object",
            "properties": {
                name: {"type": "array", "items": grid_schema(module.keys)}
                for name, module in modules.items()
            },
            "additionalProperties": False,
        }
    algorithms = config["properties"]["resources"]["properties"]["structure_learning_algorithms"]
    _allow_benchpress_modules(algorithms)
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | config | {"$defs": {"setup": setup, "benchpress": grid_schema(ModuleKeys)}}


def _allow_benchpress_modules(algorithms: dict[str, Any]) -> None:
    """Extend the algorithms' schema, in place, to allow Benchpress's modules.

    A module that is not ours is taken for one of Benchpress's. An object of one of our modules may
    choose its `engine`.
    """
    algorithms["additionalProperties"] = {"type": "array", "items": {"$ref": "#/$defs/benchpress"}}
    theirs = {"properties": {"engine": {"const": ENGINE}}, "required": ["engine"]}
    for module in algorithms["properties"].values():
        ours = module["items"]
        ours["properties"].setdefault("engine", {"const": "paralleldg"})
        module["items"] = {"if": theirs, "then": {"$ref": "#/$defs/benchpress"}, "else": ours}


def grid_schema(keys: type[Keys]) -> dict[str, Any]:
    """Return the schema of an object in which a list of values may stand in place of a value."""
    schema = _schema_of(keys)
    for name, one in schema["properties"].items():
        if name not in ("id", *NOT_AXES):
            about = {key: one.pop(key) for key in ("description", "default") if key in one}
            several = {"type": "array", "items": one, "minItems": 1}
            schema["properties"][name] = about | {"anyOf": [one, several]}
    return schema


def _schema_of(keys: type[Keys]) -> dict[str, Any]:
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
