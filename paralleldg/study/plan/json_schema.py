"""The JSON Schema of a config, with which editors complete and check its keys."""

from typing import Any

from paralleldg.study.benchpress.folders import ALGORITHM_KIND
from paralleldg.study.benchpress.module import ENGINE, GeneratorKeys, ModuleKeys
from paralleldg.study.config.grids import grid_schema, schema_of
from paralleldg.study.config.schema import Config, Setup
from paralleldg.study.evaluation.contract import ObjectPerId
from paralleldg.study.evaluation.registry import EVALUATIONS, evaluation_keys
from paralleldg.study.modules.registry import RESOURCES


def config_schema() -> dict[str, Any]:
    """Return the JSON Schema of a config, made from the same declarations that check one."""
    evaluations = schema_of(evaluation_keys())
    for name, evaluation in EVALUATIONS.items():
        if isinstance(evaluation.form, ObjectPerId):
            evaluations["properties"][name]["items"] = grid_schema(evaluation.form.keys)
    setup, config = schema_of(Setup), schema_of(Config)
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
        theirs = "benchpress" if kind == ALGORITHM_KIND else "benchpress_generator"
        _allow_benchpress_modules(config["properties"]["resources"]["properties"][kind], theirs)
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    definitions = {"setup": setup, "benchpress": grid_schema(ModuleKeys)}
    definitions["benchpress_generator"] = grid_schema(GeneratorKeys)
    return dialect | config | {"$defs": definitions}


def _allow_benchpress_modules(resource: dict[str, Any], definition: str) -> None:
    """Extend the schema of one kind of resource, in place, to allow Benchpress's modules.

    A module that is not ours is taken for one of Benchpress's. An object of one of our modules may
    choose its `engine`.
    """
    reference = {"$ref": f"#/$defs/{definition}"}
    resource["additionalProperties"] = {"type": "array", "items": reference}
    theirs = {"properties": {"engine": {"const": ENGINE}}, "required": ["engine"]}
    for module in resource["properties"].values():
        ours = module["items"]
        ours["properties"].setdefault("engine", {"const": "paralleldg"})
        module["items"] = {"if": theirs, "then": reference, "else": ours}
