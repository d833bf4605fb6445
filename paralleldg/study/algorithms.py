"""From an algorithm module's keys to the chain that they ask for."""

from dataclasses import dataclass, field
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.models.gaussian import STANDARD_DELTA
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.registry import declared_options, resolve, sampler_named
from paralleldg.study import schema
from paralleldg.study.command import Command
from paralleldg.study.means import Mean

# The original's names, with our name and the original's default numbers.
_PRIORS = {
    "uniform": ("uniform", ()),
    "mbc": ("mbc", (2.0, 4.0)),
    "edgepenalty": ("edge-penalty", (0.001,)),
    "betabinomial": ("beta-binomial", (1.0, 1.0)),
    "jumppenalty": ("jump-penalty", (0.25,)),
}


@dataclass(frozen=True)
class ChainSpec:
    """All that decides a chain, given its data, as plain values."""

    engine: str  # "paralleldg", "trilearn", "scikit-learn" or "external"
    seed: int
    timeout: float | None
    datatype: str | None = None
    settings: dict[str, Any] | None = None  # from `Settings.describe`
    model: dict[str, Any] = field(default_factory=dict)
    command: Command | None = None
    mean: Mean = "zero"

    @property
    def is_raw(self) -> bool:
        """False for the model of `paralleldg sample`: standardised, with a learned scale."""
        return bool(self.model.get("raw", True))

    def resolved(self, order: int) -> Settings | None:
        return None if self.settings is None else resolve(order=order, **self.settings)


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


def chain_spec(keys: schema.Algorithm, order: int, containers: bool = False) -> ChainSpec:
    """`containers` says whether an external command may enter its image."""
    seed, timeout = keys.mcmc_seed, keys.timeout
    if isinstance(keys, schema.External):
        return ChainSpec("external", seed, timeout, command=Command.from_keys(keys, containers))
    if isinstance(keys, schema.GraphicalLasso | schema.CorrelationThreshold):
        is_lasso = isinstance(keys, schema.GraphicalLasso)
        own = keys.model_dump(exclude=set(schema.Algorithm.model_fields))
        own["module"] = "sklearn_glasso" if is_lasso else "corr_thresh"
        engine = "scikit-learn" if is_lasso else "paralleldg"
        return ChainSpec(engine, seed, timeout, "continuous", model=own)
    if isinstance(keys, schema.ThomasSamplers):
        return ChainSpec("paralleldg", seed, timeout, None, _thomas(keys, order).describe())
    if isinstance(keys, schema.ParallelDG):
        engine, settings = "paralleldg", _paralleldg(keys, order)
        model = {"delta": keys.delta, "pseudo_obs": keys.pseudo_obs}
        if not keys.raw:
            model["raw"] = False
            model["delta"] = keys.delta if "delta" in keys.model_fields_set else STANDARD_DELTA
    else:
        assert isinstance(keys, schema.ParticleGibbs)
        engine, settings = keys.engine, _particle_gibbs(keys, order)
        model = {"pseudo_obs": keys.pseudo_obs}
    mean: Mean = "centred" if keys.centre and model.get("raw", True) else "zero"
    return ChainSpec(engine, seed, timeout, keys.datatype, settings.describe(), model, mean=mean)


def _thomas(keys: schema.ThomasSamplers, order: int) -> Settings:
    return resolve(
        ("gg99", "gt13-s", "gt13-m")[keys.sampler],
        order,
        steps=keys.num_samples,
        prior=f"edge-penalty:{keys.edge_penalty}" if keys.edge_penalty else "uniform",
        max_clique=keys.size_maxclique or None,
    )


def _particle_gibbs(keys: schema.ParticleGibbs, order: int) -> Settings:
    return resolve(
        "o19",
        order,
        steps=keys.M,
        particles=keys.n_particles,
        alpha=keys.alpha,
        beta=keys.beta,
        radius=keys.radii,
    )


def _paralleldg(keys: schema.ParallelDG, order: int) -> Settings:
    sampler = sampler_named(keys.sampler_name)
    numbers = [
        number for number in (keys.graph_prior_param, keys.graph_prior_param1) if number is not None
    ]
    options = {name: getattr(keys, name) for name in declared_options()}
    # Configs written for the original always give R, whatever the sampler.
    if sampler.has_option("refresh_interval") and sampler.name != "gibbs":
        options["refresh_interval"] = options["refresh_interval"] or keys.R
    return resolve(
        sampler.name,
        order,
        steps=keys.M,
        prior=keys.graph_prior and original_prior(keys.graph_prior, numbers),
        max_clique=keys.max_clique,
        **options,
    )
