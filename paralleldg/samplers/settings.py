"""The checked settings of one chain."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.models.priors import Prior
from paralleldg.samplers.events import MAX_STEPS
from paralleldg.samplers.registry import SAMPLERS, SamplerInfo, sampler_info


@dataclass(frozen=True)
class Settings:
    """Make one with `resolve`. An option that the sampler lacks keeps the value here."""

    sampler: str
    steps: int
    prior: Prior
    max_clique: int
    refresh: str = "relink"
    refresh_interval: int = 100
    serial: bool = False
    tree_correction: bool = True
    particles: int = 2
    alpha: float = 0.5
    beta: float = 0.5
    radius: int = 1
    warm_steps: int = 0
    move_weights: tuple[float, ...] = ()

    @classmethod
    def resolve(
        cls,
        sampler: str,
        order: int,
        *,
        steps: int | None = None,
        prior: str | None = None,
        max_clique: int | None = None,
        **options: Any,
    ) -> "Settings":
        """Check the settings, and give each None its default for `order` variables."""
        info = sampler_info(sampler)
        values = {
            name: default(order) if callable(default) else default
            for name, default in info.options.items()
        }
        for name, value in options.items():
            if value is not None:
                _require_option(sampler, name)
                values[name] = value
        values["steps"] = info.steps(order) if steps is None else steps
        values["max_clique"] = (info.max_clique or order) if max_clique is None else max_clique
        values = {name: _checked(name, value) for name, value in values.items()}
        values["max_clique"] = min(values["max_clique"], order)
        settings = cls(sampler, prior=Prior.parse(prior or info.prior), **values)
        settings._require_sense()
        return settings

    def _require_sense(self) -> None:
        if self.prior.needs_latent_tree and self.info.target == "graphs":
            raise InputError(
                f"The prior '{self.prior}' is a law on latent trees, which '{self.sampler}' does "
                "not have. Use uniform or edge-penalty:A, or one of the samplers "
                + ", ".join(name for name, info in SAMPLERS.items() if info.target != "graphs")
                + "."
            )
        if self.sampler == "gibbs" and self.refresh == "reduce":
            raise InputError("'gibbs' is exact only with the refresh 'relink'. Leave refresh out.")

    @property
    def info(self) -> SamplerInfo:
        return SAMPLERS[self.sampler]

    @property
    def exact(self) -> bool:
        return self.info.exact and self.refresh == "relink"

    @property
    def target(self) -> str:
        """The law that the chain samples, or approximates."""
        space = self.info.target if self.tree_correction else "reduced junction trees"
        return f"the posterior under the prior {self.prior} on {space}"

    def describe(self) -> dict[str, Any]:
        """Return the arguments of `resolve` that repeat these settings."""
        values = {**asdict(self), "prior": str(self.prior), "move_weights": [*self.move_weights]}
        names = ("sampler", "steps", "prior", "max_clique", *self.info.options)
        return {name: values[name] for name in names}


def _require_option(sampler: str, name: str) -> None:
    owners = [other for other, info in SAMPLERS.items() if name in info.options]
    if not owners:
        raise InputError(f"Unknown option '{name}'. {suggest(name, _RULES)}")
    if sampler not in owners:
        raise InputError(
            f"The option '{name}' belongs to {', '.join(owners)}, not to '{sampler}'. "
            "Leave it out, or choose that sampler."
        )


def is_whole(value: Any, least: int, most: float = MAX_STEPS) -> bool:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return whole and not isinstance(value, bool) and least <= value <= most


def _is_mix(weights: Any) -> bool:
    try:
        return len(weights) == 4 and all(0 <= w < math.inf for w in weights) and weights[2] > 0
    except TypeError:
        return False


_Rule = tuple[str, Callable[[Any], bool], Callable[[Any], Any]]


def _count(least: int) -> _Rule:
    return f"a whole number from {least} to {MAX_STEPS:,}", lambda n: is_whole(n, least), int


_SWITCH: _Rule = "true or false", lambda value: isinstance(value, bool), bool
_CHANCE: _Rule = (
    "strictly between 0 and 1",
    lambda x: isinstance(x, Real) and 0 < float(x) < 1,
    float,
)
_RULES: dict[str, _Rule] = {
    "steps": _count(1),
    "max_clique": _count(1),
    "refresh": ("'reduce' or 'relink'", lambda value: value in ("reduce", "relink"), str),
    "refresh_interval": _count(1),
    "serial": _SWITCH,
    "tree_correction": _SWITCH,
    "particles": _count(2),
    "alpha": _CHANCE,
    "beta": _CHANCE,
    "radius": _count(1),
    "warm_steps": _count(0),
    "move_weights": (
        "four weights (hub, informed, uniform, regraft), none negative and the third positive",
        _is_mix,
        lambda weights: tuple(map(float, weights)),
    ),
}


def _checked(name: str, value: Any) -> Any:
    wanted, is_valid, convert = _RULES[name]
    if not is_valid(value):
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return convert(value)
