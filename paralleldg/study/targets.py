"""The posterior that a chain samples, apart from the sampler: what two chains must share."""

from dataclasses import dataclass

from paralleldg.errors import InputError
from paralleldg.study.algorithms import ChainSpec
from paralleldg.study.evaluation.requests import Dataset
from paralleldg.study.means import Mean


@dataclass(frozen=True)
class Target:
    prior: str
    max_clique: int
    datatype: str | None
    mean: Mean
    raw: bool
    delta: float
    pseudo_obs: float


def target_of(spec: ChainSpec, dataset: Dataset) -> Target | None:
    """Return None unless the chain is exact for a prior on decomposable graphs."""
    settings = spec.resolved(dataset.order)
    if settings is None or not settings.exact or settings.space != "graphs":
        return None
    delta, pseudo_obs = (spec.model.get(key, 1.0) for key in ("delta", "pseudo_obs"))
    model = spec.datatype or dataset.datatype, spec.mean, spec.is_raw, delta, pseudo_obs
    return Target(str(settings.prior), settings.max_clique, *model)


def stated_target(dataset: Dataset, like: str, specs: list[ChainSpec], where: str) -> Target:
    """Return the target of the id `like`, which the config says that an external command has."""
    target, *others = {target_of(spec, dataset) for spec in specs}
    if others or target is None:
        raise InputError(
            f"Config: {where} names '{like}', which must be an exact sampler on decomposable "
            "graphs, with one prior and one model."
        )
    return target
