"""The config modules that run our samplers. Two of them keep the keys of Benchpress's own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model

from paralleldg.errors import InputError, suggest
from paralleldg.models.gaussian.model import STANDARD_DELTA
from paralleldg.models.registry import MODELS
from paralleldg.samplers.options import help_of
from paralleldg.samplers.recording.events import MAX_STEPS
from paralleldg.samplers.registry import (
    DEFAULT_SAMPLER,
    SAMPLERS,
    declared_options,
    resolve,
    revision_of,
    sampler_named,
)
from paralleldg.study.config.keys import (
    AlgorithmKeys,
    Count,
    Datatype,
    Fraction,
    NotBoolean,
    Positive,
    Real,
    Whole,
)
from paralleldg.study.jobs.chains import TABLE, ChainSpec, Mean
from paralleldg.study.modules.contract import Algorithm, Context

AUTO = "auto"
LEARN_REVISION = 0  # raise it when `learn` or `sample` gives another answer, but no sampler does
# The original's names, with our name and the original's default numbers.
_PRIORS = {
    "uniform": ("uniform", ()),
    "mbc": ("mbc", (2.0, 4.0)),
    "edgepenalty": ("edge-penalty", (0.001,)),
    "betabinomial": ("beta-binomial", (1.0, 1.0)),
    "jumppenalty": ("jump-penalty", (0.25,)),
    "learned": ("learned", ()),
}


def original_prior(name: str, numbers: list[float]) -> str:
    """Translate a prior as the original parallelDG takes it. Surplus numbers are dropped."""
    key = name.lower().replace("-", "").replace("_", "")
    if key not in _PRIORS:
        raise InputError(f"Unknown graph prior '{name}'. {suggest(name, _PRIORS)}")
    ours, defaults = _PRIORS[key]
    if key == "mbc" and len(numbers) == 1:
        numbers = [*numbers, 2.0]
    chosen = (numbers or defaults)[: len(defaults)]
    return f"{ours}:{','.join(map(str, chosen))}" if chosen else ours


@dataclass(frozen=True, kw_only=True)
class SamplerModule(Algorithm):
    """A config module whose keys choose one of our samplers. `describe` gives its chain."""

    describe: Callable[[Any, Context], ChainSpec]

    def spec(self, keys: Any, context: Context) -> ChainSpec:
        """Describe the chain, with a revision that follows those of the samplers that it uses."""
        spec = self.describe(keys, context)
        is_table = context.datatype == TABLE and not spec.datatype
        if is_table and spec.engine == "paralleldg" and not spec.as_table:
            stated = {name: getattr(keys, name) for name in {"pseudo_obs"} & keys.model_fields_set}
            spec = replace(
                spec, as_table={"model": "auto", **stated}, model={"raw": False}, mean="zero"
            )
        if spec.settings is None:
            return replace(
                spec, revision=self.revision + LEARN_REVISION + sum(map(revision_of, SAMPLERS))
            )
        revision = self.revision + revision_of(spec.settings["sampler"])
        learns_own = sampler_named(spec.settings["sampler"]).learn_prior
        if not (spec.is_raw or learns_own):  # the default sampler learns the prior's scale
            revision += revision_of(DEFAULT_SAMPLER)
        return replace(spec, revision=revision)


def _steps(keys: AlgorithmKeys, name: str) -> int:
    """Return a chain's length: the key `name`, or under a budget the most that a record holds."""
    steps = MAX_STEPS if keys.budget else getattr(keys, name)
    if steps is None:
        raise InputError(f"It lacks the key '{name}'. Add it, or give a budget in seconds.")
    return int(steps)


# The fixed keys of the module `paralleldg`. `ParallelDG` adds a key for each option of a sampler.
class _ParallelDG(AlgorithmKeys):
    M: Count | None = Field(None, description="The number of steps, unless there is a budget.")
    R: Count | None = Field(
        None, description="The steps between refreshes of the junction tree. `gibbs` ignores it."
    )
    datatype: Datatype | None = Field(None, description="The kind of data; detected if null.")
    parallel: bool = Field(
        True, description="Without `sampler`, whether to run `parallel` or `single-move`."
    )
    sampler: str | None = Field(
        None, description="Any of our samplers, or `auto` for what `learn` does."
    )
    max_clique: Count | None = Field(None, description="The size of the largest clique allowed.")
    delta: Positive = Field(1.0, description="The Gaussian prior's degrees of freedom.")
    pseudo_obs: Positive = Field(1.0, description="The discrete prior's total count.")
    graph_prior: str | None = Field(
        None, description=f"One of {', '.join(_PRIORS)}; by default the sampler's own."
    )
    graph_prior_param: Real | None = Field(
        None,
        description="The prior's first number. Without numbers, `edgepenalty` takes 0.001, `mbc` "
        "2 and 4, `jumppenalty` 0.25, and `betabinomial` 1 and 1.",
    )
    graph_prior_param1: Real | None = Field(None, description="The graph prior's second number.")
    centre: bool = Field(False, description="Subtract each column's mean.")
    raw: bool = Field(
        True,
        description="If false, the model is that of `paralleldg sample`: standardised columns, a "
        "`delta` of 3, and a learned scale, whose learning is timed too.",
    )
    model: str | None = Field(
        None,
        description="`auto`, `gaussian`, `copula` or `discrete`. The data are then read as a "
        "user's table.",
    )

    @property
    def sampler_name(self) -> str:
        return self.sampler or ("parallel" if self.parallel else "single-move")


def _option_keys() -> dict[str, Any]:
    """Declare a key for each option of a sampler. The sampler checks the value."""
    types = {int: Whole, float: Real, bool: bool, str: str | list[Real]}
    keys = {}
    for name, owners in declared_options().items():
        option = next(iter(owners.values()))
        keys[name] = types[option.kind.written_as] | None, Field(None, description=help_of(owners))
    return keys


if TYPE_CHECKING:
    ParallelDG = _ParallelDG
else:
    ParallelDG = create_model(
        "ParallelDG", __base__=_ParallelDG, __doc__="One of our samplers.", **_option_keys()
    )


def _paralleldg(keys: ParallelDG, context: Context) -> ChainSpec:
    """Describe the chain that an object of the module `paralleldg` asks for."""
    numbers = [
        number for number in (keys.graph_prior_param, keys.graph_prior_param1) if number is not None
    ]
    options = {name: getattr(keys, name) for name in declared_options()}
    options |= {"prior": keys.graph_prior and original_prior(keys.graph_prior, numbers)}
    options["max_clique"] = keys.max_clique
    if keys.sampler == AUTO or keys.model or (context.datatype == TABLE and not keys.datatype):
        return _as_table(keys, options, context)
    settings = _settings(keys, options, context, _steps(keys, "M"))
    model = {"delta": keys.delta, "pseudo_obs": keys.pseudo_obs}
    if not keys.raw:
        model["raw"] = False
        model["delta"] = keys.delta if "delta" in keys.model_fields_set else STANDARD_DELTA
    mean: Mean = "centred" if keys.centre and keys.raw else "zero"
    return ChainSpec(
        "paralleldg", keys.mcmc_seed, keys.timeout, keys.datatype, settings, model, mean=mean
    )


def _settings(
    keys: ParallelDG, options: dict[str, Any], context: Context, steps: int | None
) -> dict[str, Any]:
    """Check the options of the sampler that the keys name, and return its settings."""
    sampler = sampler_named(keys.sampler_name)
    # Configs written for the original always give R, whatever the sampler.
    if sampler.has_option("refresh_interval") and sampler.name != "gibbs":
        options["refresh_interval"] = options["refresh_interval"] or keys.R
    return resolve(sampler.name, context.order, steps=steps, **options).describe()


def _as_table(keys: ParallelDG, options: dict[str, Any], context: Context) -> ChainSpec:
    """Describe a run that takes the data as `paralleldg sample` takes a user's table.

    A named sampler with a length or a budget gives one chain. Any other run goes on until its
    checks pass, and gives probabilities.
    """
    if keys.datatype or (keys.raw and "raw" in keys.model_fields_set):
        raise InputError("It reads the data as a user's table. Leave out datatype and raw.")
    if keys.model not in (None, AUTO, *MODELS):
        raise InputError(f"Unknown model '{keys.model}'. {suggest(keys.model, [AUTO, *MODELS])}")
    stated = sorted({"delta", "pseudo_obs"} & keys.model_fields_set)
    arguments = {"model": keys.model or AUTO} | {name: getattr(keys, name) for name in stated}
    settings = None
    if keys.sampler != AUTO and (keys.M or keys.budget):
        settings = _settings(keys, options, context, _steps(keys, "M"))
    else:
        if keys.sampler != AUTO:
            _settings(keys, options, context, None)  # to refuse a wrong option now
        given = options | {"sampler": keys.sampler_name, "steps": None if keys.budget else keys.M}
        arguments |= {name: value for name, value in given.items() if value is not None}
    model = {"raw": False, "module": "learn"}
    return ChainSpec(
        "paralleldg", keys.mcmc_seed, keys.timeout, None, settings, model, as_table=arguments
    )


PARALLELDG = SamplerModule(name="paralleldg", keys=ParallelDG, describe=_paralleldg)


class ThomasSamplers(AlgorithmKeys):
    """Our versions of Thomas's Java samplers."""

    num_samples: Count | None = Field(
        None, description="The number of steps, unless there is a budget."
    )
    sampler: Annotated[Literal[0, 1, 2], NotBoolean] = Field(
        description="0 for GG99, 1 for GT13-s, and 2 for GT13-m."
    )
    edge_penalty: Real = Field(0.0, description="The cost of an edge in the log prior.")
    size_maxclique: Whole = Field(
        0, description="The size of the largest clique allowed, or 0 for any."
    )
    full_output: bool = Field(False, description="It has no effect.")
    unknown_mean: bool | None = Field(
        None,
        description="Whether the mean has a normal prior at zero with the weight of one row, as "
        "in his programs. By default it has on a user's file, and is otherwise zero.",
    )


def _thomas(keys: ThomasSamplers, context: Context) -> ChainSpec:
    """Describe the chain that an object of the module `athomas_jtsamplers` asks for."""
    settings = resolve(
        ("gg99", "gt13-s", "gt13-m")[keys.sampler],
        context.order,
        steps=_steps(keys, "num_samples"),
        prior=f"edge-penalty:{keys.edge_penalty}" if keys.edge_penalty else "uniform",
        max_clique=keys.size_maxclique or None,
    ).describe()
    # Simulated data have mean zero. On a user's file, the mean is unknown, as in his programs.
    is_unknown = context.is_continuous_file if keys.unknown_mean is None else keys.unknown_mean
    mean: Mean = "unknown" if is_unknown else "zero"
    return ChainSpec("paralleldg", keys.mcmc_seed, keys.timeout, None, settings, mean=mean)


THOMAS_SAMPLERS = SamplerModule(name="athomas_jtsamplers", keys=ThomasSamplers, describe=_thomas)


class ParticleGibbs(AlgorithmKeys):
    """The particle Gibbs sampler O19."""

    M: Count | None = Field(None, description="The number of steps, unless there is a budget.")
    n_particles: Count = Field(description="The number of particles.")
    datatype: Datatype | None = Field(None, description="The kind of data; detected if null.")
    pseudo_obs: Positive = Field(1.0, description="The discrete prior's total count.")
    alpha: Fraction = Field(0.5, description="The chance that a proposed subtree grows.")
    beta: Fraction = Field(0.5, description="The chance that a proposed vertex connects.")
    radii: Count | None = Field(
        None, description="How many columns a new vertex may lie from those already placed."
    )
    engine: Literal["paralleldg", "trilearn"] = Field(
        "paralleldg", description="Our version, or its authors'."
    )
    centre: bool = Field(False, description="Subtract each column's mean.")


def _particle_gibbs(keys: ParticleGibbs, context: Context) -> ChainSpec:
    """Describe the chain that an object of the module `trilearn_pgibbs` asks for."""
    settings = resolve(
        "o19",
        context.order,
        steps=_steps(keys, "M"),
        particles=keys.n_particles,
        alpha=keys.alpha,
        beta=keys.beta,
        radius=keys.radii,
    ).describe()
    model = {"pseudo_obs": keys.pseudo_obs}
    mean: Mean = "centred" if keys.centre else "zero"
    return ChainSpec(
        keys.engine, keys.mcmc_seed, keys.timeout, keys.datatype, settings, model, mean=mean
    )


PARTICLE_GIBBS = SamplerModule(name="trilearn_pgibbs", keys=ParticleGibbs, describe=_particle_gibbs)
