"""The list of samplers. Importing it compiles nothing and does not import Numba."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, cast

from paralleldg.errors import InputError, suggest

if TYPE_CHECKING:
    from paralleldg.samplers.contract import Sampler

DEFAULT_SAMPLER = "local"


@dataclass(frozen=True)
class SamplerInfo:
    module: str
    target: Literal["graphs", "latent trees"]
    steps: Callable[[int], int]  # the default length for a number of variables
    options: Mapping[str, Any] = field(default_factory=dict)  # its own settings and defaults
    prior: str = "uniform"
    max_clique: int | None = None
    exact: bool = True

    def load(self) -> "Sampler":
        return cast("Sampler", importlib.import_module(f"paralleldg.samplers.{self.module}"))


def _per_variable(steps: int, least: int, most: int) -> Callable[[int], int]:
    return lambda order: min(max(steps * order, least), most)


_REFRESH = {"refresh": "reduce", "refresh_interval": lambda order: max(100, order)}
_GT13 = {"refresh_interval": 100, "tree_correction": True}
_O19 = {"particles": 50, "alpha": 0.5, "beta": 0.5, "radius": lambda order: order}
_LOCAL = {
    "warm_steps": lambda order: 2_000 * order,
    "move_weights": lambda order: (0.72, 0.18, 0.06, min(0.04, 20 / order)),
}
_LATENT_STEPS = _per_variable(10_000, 200_000, 20_000_000)
_EDGE_STEPS = _per_variable(100_000, 500_000, 100_000_000)

SAMPLERS = {
    "local": SamplerInfo(
        "local",
        "graphs",
        lambda order: min(100_000 * order, 14_000_000 + 30_000 * order),
        _LOCAL,
        "edge-penalty:1",
    ),
    "parallel": SamplerInfo(
        "parallel", "latent trees", _LATENT_STEPS, {**_REFRESH, "serial": False}, exact=False
    ),
    "single-move": SamplerInfo("single_move", "latent trees", _LATENT_STEPS, _REFRESH),
    "gibbs": SamplerInfo(
        "gibbs",
        "latent trees",
        _per_variable(600, 50_000, 300_000),
        {"refresh": "relink", "refresh_interval": 4},
        "jump-penalty:2.5",
        max_clique=20,
    ),
    "gg99": SamplerInfo("gg99", "graphs", _EDGE_STEPS),
    "gt13-s": SamplerInfo("gt13", "graphs", _EDGE_STEPS, _GT13),
    "gt13-m": SamplerInfo("gt13", "graphs", _EDGE_STEPS, _GT13),
    "o19": SamplerInfo(
        "o19", "graphs", lambda order: max(100, min(10_000, 100_000 // order)), _O19
    ),
}


def sampler_info(name: str) -> SamplerInfo:
    if name not in SAMPLERS:
        raise InputError(f"Unknown sampler '{name}'. {suggest(name, SAMPLERS)}")
    return SAMPLERS[name]
