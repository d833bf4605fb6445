"""Reading a config file: JSON or YAML, in any encoding that an editor may have saved it in."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError
from paralleldg.files import PathLike
from paralleldg.study.config.limits import require_modest, too_deep
from paralleldg.tables.decoding import read_text


def load_config(path: PathLike) -> dict[str, Any]:
    """Read a config. It is YAML if its name ends in .yaml or .yml, and otherwise JSON."""
    text = read_text(path)
    is_yaml = Path(path).suffix.lower() in (".yaml", ".yml")
    try:
        config = _parse_yaml(text, path) if is_yaml else _parse_json(text, path)
    except RecursionError:
        raise too_deep() from None
    if not isinstance(config, dict):
        raise InputError(f"{path} must hold one object, with benchmark_setup and resources.")
    return config


def _require_distinct(keys: Iterable[str], path: PathLike) -> None:
    """Refuse a repeated key, of which the parsers would silently keep the last."""
    seen = set()
    for key in keys:
        if key in seen:
            raise InputError(f"{path} gives the key '{key}' twice in one object. Keep one.")
        seen.add(key)


def _parse_json(text: str, path: PathLike) -> Any:
    """Parse a JSON config, and refuse any repeated key. `path` is for errors."""

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        _require_distinct((key for key, _ in pairs), path)
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not JSON: {error}. Correct it there.") from None


def _parse_yaml(text: str, path: PathLike) -> Any:
    """Parse a YAML config as Snakemake does, so that it means the same to both commands."""
    import yaml

    class Loader(yaml.SafeLoader):  # type: ignore[misc]
        def compose_mapping_node(self, anchor: Any) -> Any:
            node = super().compose_mapping_node(anchor)
            _require_distinct((str(key.value) for key, _ in node.value), path)
            return node

    try:
        require_modest(config := yaml.load(text, Loader))
        return json.loads(json.dumps(config, default=str))
    except InputError:
        raise
    except (yaml.YAMLError, TypeError, ValueError) as error:
        problem = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"{path} is not YAML: {problem}. Correct it there.") from None
