"""Which module each object under a config's `resources` means: ours, or one of Benchpress's."""

import functools
from collections import defaultdict
from typing import Any, NamedTuple

from paralleldg.errors import InputError, suggest
from paralleldg.study.benchpress.folders import ALGORITHM_KIND, find_modules
from paralleldg.study.benchpress.module import ENGINE, OUR_KEYS, module_in
from paralleldg.study.benchpress.schemas import checked_object, unread_keys
from paralleldg.study.config.grids import Point, check, expand, require_few_points
from paralleldg.study.config.keys import Named
from paralleldg.study.config.schema import Config
from paralleldg.study.modules.registry import RESOURCES

_HOW_TO_GET_IT = (
    "If it is one of Benchpress's, clone https://github.com/felixleopoldo/benchpress and add "
    '"benchpress_modules": ["path/to/benchpress"] at the top of the config. '
)


class Chosen(NamedTuple):
    """One object of a config, matched to its module and expanded to its grid."""

    module: Any  # of the class that its kind of resource has
    points: list[Point]
    warnings: list[str]  # what to tell the user


class Resources:
    """The objects of one kind of resource, such as "graph", by their ids.

    An object is checked when it is first asked for, so one that no setup uses can be anything.
    """

    def __init__(self, config: Config, kind: str) -> None:
        self._kind = kind
        self._ours = RESOURCES[kind]
        self._folders = find_modules(config.benchpress_modules, kind)
        self._objects: dict[str, list[tuple[str, dict[str, Any], str]]] = defaultdict(list)
        placed = {}
        for module, objects in getattr(config.resources, kind).items():
            for index, content in enumerate(objects):
                where = f"resources.{kind}.{module}[{index}]"
                name = check(Named, {"id": content["id"]} if "id" in content else {}, where).id
                self._objects[name].append((module, content, where))
                placed[where] = content
        require_few_points(placed)
        self.ids = list(self._objects)
        self.chosen = functools.cache(self._chosen)

    def __contains__(self, name: object) -> bool:
        return name in self._objects

    def _chosen(self, name: str) -> Chosen:
        """Check the object with this id, and return its module and its grid.

        Where both we and Benchpress have its module, ours is chosen unless the object's `engine`
        asks for Benchpress's.
        """
        (module, content, where), *others = self._objects[name]
        if others:
            raise InputError(
                f"Config: resources.{self._kind} has the id '{name}' twice. Rename one."
            )
        engine = content.get("engine")
        if engine == ENGINE or (module not in self._ours and engine != "paralleldg"):
            return self._theirs(
                module, _without_engine(content) if engine == ENGINE else content, where
            )
        if module not in self._ours:
            raise self._unknown(module, "")
        keys, warnings = self._ours[module].keys, []
        # Our generators draw by the same laws as Benchpress's, so they need no warning.
        if module in self._folders and engine is None and self._kind == ALGORITHM_KIND:
            warnings.append(
                f"{where} runs our own {module}, and not {self._folders[module].path}. Add "
                f'"engine": "{ENGINE}" to run that one, or "engine": "paralleldg" to confirm ours.'
            )
        if engine == "paralleldg" and "engine" not in keys.model_fields:
            content = _without_engine(content)
        return Chosen(self._ours[module], expand(keys, content, module, where), warnings)

    def _theirs(self, name: str, content: dict[str, Any], where: str) -> Chosen:
        """Check an object against the schema of Benchpress's module called `name`."""
        if name in self._ours and name not in self._folders:
            raise InputError(
                f"Config: {where} asks for Benchpress's {name}, which no path in "
                f"benchpress_modules holds. {_HOW_TO_GET_IT}".strip()
            )
        if name not in self._folders:
            searched = "No path in benchpress_modules holds it either. "
            raise self._unknown(name, searched if self._folders else _HOW_TO_GET_IT)
        folder = self._folders[name]
        module = module_in(folder)
        added = {
            key: content[key] for key in OUR_KEYS & content.keys() & module.keys.model_fields.keys()
        }
        theirs = {key: value for key, value in content.items() if key not in added}
        content = checked_object(theirs, folder.path / "schema.json", where) | dict(
            sorted(added.items())
        )
        warnings = unread_keys(content, folder, set(module.keys.model_fields), where)
        return Chosen(module, expand(module.keys, content, name, where), warnings)

    def _unknown(self, name: str, remedy: str) -> InputError:
        """Return the error for a module that does not exist."""
        return InputError(
            f"Config: resources.{self._kind} names the module '{name}', which paralleldg does not "
            f"have. {remedy}{suggest(name, {*self._ours, *self._folders})}"
        )


def _without_engine(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if key != "engine"}
