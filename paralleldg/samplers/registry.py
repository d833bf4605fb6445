"""The list of samplers, and the checks on their settings.

Importing this module does not import Numba.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.models.base import Model
from paralleldg.models.priors import Prior
from paralleldg.samplers import gg99, gt13, local, mpl, o19, spike_slab, tempered
from paralleldg.samplers.contract import Sampler, Settings, Workers
from paralleldg.samplers.latent_tree import checkerboard, gibbs, parallel, single_move
from paralleldg.samplers.options import Option, count
from paralleldg.samplers.tempered.learning import learn_model

SAMPLERS = {
    sampler.name: sampler
    for sampler in (
        local.SAMPLER,
        parallel.SAMPLER,
        single_move.SAMPLER,
        checkerboard.SAMPLER,
        gibbs.SAMPLER,
        gg99.SAMPLER,
        gt13.SINGLE_EDGE,
        gt13.MULTIPLE_EDGES,
        o19.SAMPLER,
        tempered.SAMPLER,
        mpl.SAMPLER,
        spike_slab.SAMPLER,
    )
}
DEFAULT_SAMPLER = "tempered"
AUTO = "auto"  # in place of a sampler's name, for a user's table: let short trials choose one


def sampler_named(name: str) -> Sampler:
    """Look up a sampler. An unknown name raises an InputError that suggests a known one."""
    if name not in SAMPLERS:
        raise InputError(f"Unknown sampler '{name}'. {suggest(name, SAMPLERS)}")
    return SAMPLERS[name]


def revision_of(name: str) -> int:
    """Count the corrections to a sampler, and to the samplers that it builds on."""
    sampler = SAMPLERS[name]
    return sampler.revision + sum(map(revision_of, sampler.builds_on))


def declared_options() -> dict[str, dict[str, Option]]:
    """Map each option's name to its declarations, keyed by the samplers that have the option."""
    declared: dict[str, dict[str, Option]] = {}
    for sampler in SAMPLERS.values():
        for option in sampler.options:
            declared.setdefault(option.name, {})[sampler.name] = option
    return declared


def resolve(
    sampler: str,
    order: int,
    *,
    steps: int | None = None,
    prior: str | None = None,
    max_clique: int | None = None,
    edge_prior: Sequence[Sequence[Any]] | None = None,
    **options: Any,
) -> Settings:
    """Check a sampler's settings, and give each that is None its default for `order` variables.

    `edge_prior` lists [first vertex, second vertex, probability] for the pairs that have a prior
    probability of their own. `options` are those that the sampler declares. A setting that is
    invalid, or that the sampler does not take, raises an InputError.
    """
    chosen = sampler_named(sampler)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        _require_option(sampler, name)
    values = {option.name: option.value(given.get(option.name), order) for option in chosen.options}
    cap = (chosen.max_clique or order) if max_clique is None else max_clique
    if edge_prior and not chosen.takes_edge_prior:
        others = ", ".join(name for name, other in SAMPLERS.items() if other.takes_edge_prior)
        raise InputError(f"The sampler '{sampler}' takes no edge prior. Use one of {others}.")
    checked_cap = min(count(1).checked("max_clique", cap), order)
    if not chosen.target.is_decomposable and checked_cap < order:
        raise InputError(f"The sampler '{sampler}' cannot limit cliques. Leave out max_clique.")
    return Settings(
        chosen,
        count(1).checked("steps", chosen.steps(order) if steps is None else steps),
        _checked_prior(chosen, prior).with_pairs(edge_prior or ()),
        checked_cap,
        values,
        edge_prior or (),
    )


def settings_of(stated: Mapping[str, Any], order: int) -> Settings:
    """Rebuild a sampler's settings from the dictionary that was saved with a run.

    An option that the sampler has gained since then takes its default.
    """
    names = [*resolve(stated["sampler"], order).describe(), "edge_prior"]
    return resolve(order=order, **{name: stated[name] for name in names if name in stated})


def learn_by_default(model: Model, learns_scale: bool, workers: Workers) -> Model:
    """Learn a model's scale if asked, and complete its data, for a sampler without `learn_prior`.

    The default sampler does so under its default settings, whatever those of the run.
    """
    settings = resolve(DEFAULT_SAMPLER, model.order)
    return learn_model(model, settings, learns_scale, workers)


def _require_option(sampler: str, name: str) -> None:
    """Raise an InputError unless the sampler has an option of this name."""
    declared = declared_options()
    if name not in declared:
        hint = suggest(name, ["steps", "max_clique", *declared])
        raise InputError(f"Unknown option '{name}'. {hint}")
    if sampler not in declared[name]:
        raise InputError(
            f"The option '{name}' belongs to {', '.join(declared[name])}, not to '{sampler}'. "
            "Leave it out, or choose that sampler."
        )


def _checked_prior(sampler: Sampler, text: str | None) -> Prior:
    """Parse a prior, or the sampler's default, and refuse one that its target does not allow."""
    if not isinstance(text, str | None):
        raise InputError(
            f"The prior must be text, such as 'edge-penalty:1', not a {type(text).__name__}. "
            "Probabilities for pairs go in edge_prior."
        )
    prior = Prior.parse(text or sampler.prior)
    if prior.name not in sampler.target.priors:
        others = [name for name, other in SAMPLERS.items() if prior.name in other.target.priors]
        raise InputError(
            f"The prior '{prior}' is for a sampler on {SAMPLERS[others[0]].target.space}, and "
            f"'{sampler.name}' does not take it. Use uniform or edge-penalty:A, or one of the "
            f"samplers {', '.join(others)}."
        )
    return prior
