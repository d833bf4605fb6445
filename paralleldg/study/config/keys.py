"""The types that a config's keys are declared with."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from paralleldg.arrays import MAX_VARIABLES


def _not_boolean(value: Any) -> Any:
    """Refuse true and false, which Pydantic would otherwise take for the numbers 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


NotBoolean = BeforeValidator(_not_boolean)
Whole = Annotated[int, Field(ge=0), NotBoolean]
Count = Annotated[int, Field(ge=1), NotBoolean]
Dimension = Annotated[
    int, Field(ge=2, le=MAX_VARIABLES, description="The number of variables."), NotBoolean
]
Real = Annotated[float, NotBoolean]
Positive = Annotated[float, Field(gt=0), NotBoolean]
Fraction = Annotated[float, Field(ge=0, le=1), NotBoolean]
DataSeed = Annotated[int, Field(ge=0, lt=2**32), NotBoolean]
Ids = Annotated[list[str], Field(description="The ids of the algorithms to evaluate.")]
Datatype = Literal["continuous", "discrete"]
ESTIMATOR_KEYS = ("mcmc_estimator", "threshold", "burnin_frac")  # their values share one chain


class Keys(BaseModel):
    """The keys of one config object, at one point of its grid. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class Named(Keys):
    """The keys of an object that others refer to."""

    id: Annotated[str, Field(min_length=1, description="The name that other entries know it by.")]
    LATER: ClassVar[tuple[str, ...]] = ()
    """The keys that came after a generator's first release, and do nothing at their defaults."""

    def stated(self) -> dict[str, Any]:
        """Return the keys that name a result: all but the id, and any `LATER` at its default."""
        fields = type(self).model_fields
        idle = {name for name in self.LATER if getattr(self, name) == fields[name].default}
        return self.model_dump(exclude={"id", *idle})


class AlgorithmKeys(Named):
    """The keys that every algorithm takes.

    The last three change only how a chain is summarised, so several values of them share one chain.
    """

    mcmc_seed: Whole = Field(0, description="The seed of the chain.")
    timeout: Positive | None = Field(None, description="Seconds, after which the run is stopped.")
    budget: Positive | None = Field(
        None, description="Seconds to sample for, in place of a length."
    )
    mem_mb: Count | None = Field(
        None, description="The megabytes to reserve for a run on a cluster."
    )
    runtime: Count | None = Field(
        None, description="The minutes to reserve for a run on a cluster."
    )
    mcmc_estimator: Literal["map", "threshold"] = Field(
        "threshold",
        description="How a chain becomes one graph: the best one visited, or by `threshold`.",
    )
    threshold: Fraction = Field(0.5, description="The probability above which an edge is kept.")
    burnin_frac: Fraction = Field(0.5, description="The share of the chain that is dropped.")
