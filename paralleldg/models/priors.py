"""Priors on graphs and on latent trees."""

import math
from dataclasses import dataclass

from paralleldg.errors import InputError, suggest

_FORMS = {
    "uniform": "uniform",
    "edge-penalty": "edge-penalty:A",
    "mbc": "mbc:A,B",
    "jump-penalty": "jump-penalty:A",
}


@dataclass(frozen=True)
class Prior:
    """A named prior. Every one reduces to a cost per edge and a weight per membership.

    A membership is one vertex in one node of the latent tree. Under `mbc:a,b` a vertex in
    k nodes lies in k - 1 separators, so each further membership adds a - b to the log prior.
    """

    name: str = "uniform"
    values: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Prior":
        name, _, numbers = text.strip().lower().partition(":")
        if name not in _FORMS:
            raise InputError(f"Unknown prior '{name}'. {suggest(name, _FORMS.values())}")
        expected = _FORMS[name].count(":") + _FORMS[name].count(",")
        try:
            values = tuple(float(number) for number in numbers.split(",")) if numbers else ()
        except ValueError:
            values = (math.nan,)
        if len(values) != expected or not all(map(math.isfinite, values)):
            raise InputError(
                f"The prior '{text}' takes {expected} finite number(s). Write it as {_FORMS[name]}."
            )
        return cls(name, values)

    @property
    def edge_penalty(self) -> float:
        return self.values[0] if self.name == "edge-penalty" else 0.0

    @property
    def membership_weight(self) -> float:
        if self.name == "mbc":
            return self.values[0] - self.values[1]
        return -self.values[0] if self.name == "jump-penalty" else 0.0

    @property
    def needs_latent_tree(self) -> bool:
        return self.name in ("mbc", "jump-penalty")

    def __str__(self) -> str:
        numbers = ",".join(repr(value).removesuffix(".0") for value in self.values)
        return f"{self.name}:{numbers}" if numbers else self.name
