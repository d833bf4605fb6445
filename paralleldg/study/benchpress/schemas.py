"""Checking a config's object against a module's own `schema.json`."""

import json
import re
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, did_you_mean, suggest
from paralleldg.study.benchpress.folders import ModuleFolder
from paralleldg.tables.decoding import read_text

# Modules refer to types that Benchpress defines, whose names spell out what they allow.
_SHARED_TYPE = re.compile(r"(flex)?(prob|natnum|nonnegint|nonnegnum)(list|null|string)?")
_NUMBERS: dict[str, tuple[dict[str, Any], str]] = {
    "prob": ({"type": "number", "minimum": 0, "maximum": 1}, "a number from 0 to 1"),
    "natnum": ({"type": "integer", "minimum": 1}, "a whole number of at least 1"),
    "nonnegint": ({"type": "integer", "minimum": 0}, "a whole number of at least 0"),
    "nonnegnum": ({"type": "number", "minimum": 0}, "a number of at least 0"),
}
_CODE = ".r", ".py", ".sh", ".smk"
_WANTED = "x-wanted"  # our own key in a schema, which says in words what it allows


class Incomplete(InputError):
    """An object of a Benchpress module lacks a key or a file that it cannot run without."""


def object_schema(path: Path) -> dict[str, Any]:
    """Read the schema of one object of a module, with Benchpress's shared types filled in."""
    try:
        schema = json.loads(read_text(path), object_hook=_with_shared_type)
        return dict(schema["items"]) | {"$defs": schema.get("$defs", {})}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not the JSON Schema of a list of objects: {error}.") from None


def _with_shared_type(part: dict[str, Any]) -> dict[str, Any]:
    """Return a part of a schema, with any `$ref` to one of Benchpress's shared types spelt out."""
    if isinstance(part.get("type"), list):  # one module writes null there without its quotes
        part["type"] = [name or "null" for name in part["type"]]
    shared = _SHARED_TYPE.fullmatch(str(part.get("$ref")).rpartition("/")[2])
    if not shared:
        return part
    is_flexible, kind, ending = shared.groups()
    one, words = _NUMBERS[kind]
    several = {"type": "array", "items": one}
    choices: list[Any] = [several] if ending == "list" else [one, several] if is_flexible else [one]
    if ending == "list":
        words = f"a list, of which each item is {words}"
    elif ending:
        choices.append({"const": None if ending == "null" else "Inf"})
        words += ", or null" if ending == "null" else ', or "Inf"'
    del part["$ref"]
    return part | {"anyOf": choices, _WANTED: words}


def checked_object(content: dict[str, Any], path: Path, where: str) -> dict[str, Any]:
    """Return the object with the schema's defaults added, or raise an error that names the key.

    A required key that may be null is null by default.
    """
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import UnknownType
    from referencing import Registry
    from referencing.exceptions import Unresolvable

    schema = object_schema(path)
    properties = schema.get("properties", {})
    defaults = {key: rule["default"] for key, rule in properties.items() if "default" in rule}
    validator = Draft202012Validator(schema, registry=Registry())
    try:
        for key in schema.get("required", ()):
            if validator.evolve(schema=properties.get(key, False)).is_valid(None):
                defaults.setdefault(key, None)
        content = content | {key: value for key, value in defaults.items() if key not in content}
        errors = list(validator.iter_errors(content))
    except (Unresolvable, UnknownType) as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"{path} uses a type that it does not define: {problem}.") from None
    # A misspelt key is both unknown and missing; the first says more.
    for fault in sorted(errors, key=lambda fault: fault.validator != "additionalProperties"):
        key = str(fault.path[0]) if fault.path else ""
        if key in defaults and content[key] == defaults[key]:
            continue  # some schemas forbid their own default
        if key:
            wanted = fault.schema.get(_WANTED)
            problem = f"Give {wanted}" if wanted else fault.message
            problem = f"{where}.{key} is {json.dumps(content[key], default=str)[:80]}. {problem}."
        elif fault.validator == "additionalProperties":
            unknown = min(content.keys() - properties.keys())
            problem = f"unknown key '{unknown}' in {where}. {suggest(unknown, properties)}"
        elif fault.validator == "required":
            lacking = ", ".join(
                f"'{name}'" for name in fault.validator_value if name not in content
            )
            raise Incomplete(f"Config: {where} lacks {lacking}. The module's keys are in {path}.")
        else:
            problem = f"{where}: {fault.message}."
        raise InputError(f"Config: {problem} The module's keys are in {path}.")
    return content


def unread_keys(
    content: dict[str, Any], folder: ModuleFolder, ours: set[str], where: str
) -> list[str]:
    """Warn of keys that a module never mentions. Most schemas let a misspelt key pass."""
    schema = object_schema(folder.path / "schema.json")
    known = {*schema.get("properties", ()), *ours}
    known.update(re.findall(r"'([^']+)': ", repr(schema.get("examples"))))  # the keys in them
    files = (path for path in folder.path.iterdir() if path.suffix.lower() in _CODE)
    texts = (path.read_text("utf-8", "replace") for path in files)
    words = set(re.findall(r"[\w.]*\w|\w+", " ".join(texts).replace("wildcards.", " ")))
    return [
        f"{where} has the key '{key}', which the module {folder.path.name} does not seem to read."
        f"{did_you_mean(key, known)}"
        for key in content
        if key not in known | words
    ]
