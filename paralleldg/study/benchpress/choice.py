"""Which module each algorithm of a config means: one of ours, or one of Benchpress's."""

from collections import defaultdict
from typing import Any

from paralleldg.errors import InputError
from paralleldg.study.benchpress.folders import find_modules
from paralleldg.study.benchpress.module import ENGINE, BenchpressModule
from paralleldg.study.config.grids import Point, expand
from paralleldg.study.config.resources import points_by_id, unknown_module
from paralleldg.study.config.schema import Config
from paralleldg.study.modules.contract import Algorithm
from paralleldg.study.modules.registry import ALGORITHMS

_KIND = "structure_learning_algorithms"
_HOW_TO_GET_IT = (
    "If it is one of Benchpress's, clone https://github.com/felixleopoldo/benchpress and add "
    '"benchpress_modules": ["path/to/benchpress"] at the top of the config. '
)


class Algorithms:
    """The algorithms of a config, each matched to its module and expanded to its grid.

    Attributes:
        points: The points of each algorithm's grid, by its id.
        modules: The module that runs each algorithm, by its id.
        warnings: What to tell the user if an algorithm is run, by its id.
    """

    def __init__(self, config: Config) -> None:
        self._folders = find_modules(config.benchpress_modules)
        self.modules: dict[str, Algorithm] = {}
        self.warnings: dict[str, list[str]] = defaultdict(list)
        self.points = points_by_id(getattr(config.resources, _KIND), _KIND, self._points_of)

    def _points_of(self, name: str, content: dict[str, Any], where: str) -> list[Point]:
        """Choose the module for one object, note it and its warnings, and return the grid's points.

        Where both we and Benchpress have a module called `name`, ours is chosen unless the object's
        `engine` asks for Benchpress's.
        """
        if content.get("engine") == "paralleldg" and name not in ALGORITHMS:
            raise unknown_module(name, _KIND, ALGORITHMS)
        is_theirs = content.get("engine") == ENGINE or name not in ALGORITHMS
        choose = self._benchpress_module if is_theirs else self._our_module
        module, content, warnings = choose(name, content, where)
        points = expand(module.keys, content, name, where)
        self.modules[points[0].keys.id] = module
        self.warnings[points[0].keys.id] = warnings
        return points

    def _our_module(
        self, name: str, content: dict[str, Any], where: str
    ) -> tuple[Algorithm, dict[str, Any], list[str]]:
        """Return our module called `name`, the object as that module takes it, and any warnings.

        There is a warning if a listed Benchpress module has the same name, and the object does not
        choose an `engine`.
        """
        module = ALGORITHMS[name]
        warnings = []
        if name in self._folders and "engine" not in content:
            warnings.append(
                f"{where} runs our own {name}, and not {self._folders[name].path}. Add "
                f'"engine": "{ENGINE}" to run that one, or "engine": "paralleldg" to confirm ours.'
            )
        if content.get("engine") == "paralleldg" and "engine" not in module.keys.model_fields:
            content = _without_engine(content)
        return module, content, warnings

    def _benchpress_module(
        self, name: str, content: dict[str, Any], where: str
    ) -> tuple[Algorithm, dict[str, Any], list[str]]:
        """Return Benchpress's module called `name`, the object checked by it, and any warnings."""
        if name in ALGORITHMS and name not in self._folders:
            raise InputError(
                f"Config: {where} asks for Benchpress's {name}, which no path in "
                f"benchpress_modules holds. {_HOW_TO_GET_IT}".strip()
            )
        if name not in self._folders:
            remedy = (
                "No path in benchpress_modules holds it either. "
                if self._folders
                else _HOW_TO_GET_IT
            )
            raise unknown_module(name, _KIND, {*ALGORITHMS, *self._folders}, remedy)
        module = BenchpressModule.of(self._folders[name])
        if content.get("engine") == ENGINE:
            content = _without_engine(content)
        content = module.checked(content, where)
        return module, content, module.warnings_for(content, where)


def _without_engine(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if key != "engine"}
