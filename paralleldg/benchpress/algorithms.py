"""From an algorithm module's keys to the chain that they ask for."""

from dataclasses import dataclass, field
from typing import Any

from paralleldg.benchpress import schema
from paralleldg.benchpress.command import Command
from paralleldg.errors import InputError, suggest
from paralleldg.samplers.registry import sampler_info
from paralleldg.samplers.settings import Settings

# The original's names, with our name and the original's default numbers.
_PRIORS = {
    "uniform": ("uniform", ()),
    "mbc": ("mbc", (2.0, 4.0)),
    "edgepenalty": ("edge-penalty", (0.001,)),
    "jumppenalty": ("jump-penalty", (0.25,)),
}


@dataclass(frozen=True)
class ChainSpec:
    """All that decides a chain, given its data."""

    engine: str  # "paralleldg", "trilearn" or "external"
    seed: int
    timeout: float | None
    datatype: str | None = None
    settings: Settings | None = None
    model: dict[str, Any] = field(default_factory=dict)
    command: Command | None = None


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


def chain_spec(keys: schema.Algorithm, order: int) -> ChainSpec:
    seed, timeout = keys.mcmc_seed, keys.timeout
    if isinstance(keys, schema.ParallelDG):
        model = {"delta": keys.delta, "pseudo_obs": keys.pseudo_obs}
        return ChainSpec(
            "paralleldg", seed, timeout, keys.datatype, _paralleldg(keys, order), model
        )
    if isinstance(keys, schema.ThomasSamplers):
        settings = Settings.resolve(
            ("gg99", "gt13-s", "gt13-m")[keys.sampler],
            order,
            steps=keys.num_samples,
            prior=f"edge-penalty:{keys.edge_penalty}" if keys.edge_penalty else "uniform",
            max_clique=keys.size_maxclique or None,
        )
        return ChainSpec("paralleldg", seed, timeout, None, settings)
    if isinstance(keys, schema.ParticleGibbs):
        shape = {
            "particles": keys.n_particles,
            "alpha": keys.alpha,
            "beta": keys.beta,
            "radius": keys.radii,
        }
        settings = Settings.resolve("o19", order, steps=keys.M, **shape)  # type: ignore[arg-type]
        return ChainSpec(
            keys.engine, seed, timeout, keys.datatype, settings, {"pseudo_obs": keys.pseudo_obs}
        )
    assert isinstance(keys, schema.External)
    return ChainSpec("external", seed, timeout, command=Command.from_keys(keys))


def _paralleldg(keys: schema.ParallelDG, order: int) -> Settings:
    sampler = keys.sampler or ("parallel" if keys.parallel else "single-move")
    numbers = [
        number for number in (keys.graph_prior_param, keys.graph_prior_param1) if number is not None
    ]
    # Configs written for the original always give R, whatever the sampler.
    has_refresh = "refresh_interval" in sampler_info(sampler).options and sampler != "gibbs"
    return Settings.resolve(
        sampler,
        order,
        steps=keys.M,
        prior=keys.graph_prior and original_prior(keys.graph_prior, numbers),
        max_clique=keys.max_clique,
        refresh=keys.refresh,
        refresh_interval=keys.R if has_refresh else None,
    )
