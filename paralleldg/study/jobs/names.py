"""The names of jobs. A name is a hash of all that decides a result, and of nothing else.

Stored results are found by name, so the text that is hashed is a stored format. Its layout here
is fixed, whatever the classes look like. What it has no place for goes in `extras`, and only
when it changes the result.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from paralleldg.study.jobs.chains import ChainSpec, Command, PosteriorSpec
from paralleldg.study.jobs.requests import Dataset, Estimator

if TYPE_CHECKING:
    from paralleldg.samplers.contract import Settings

# The options that the layout has a place for, and what stands there if a sampler lacks one.
_PLACED_OPTIONS = {
    "refresh": "relink",
    "refresh_interval": 100,
    "serial": False,
    "tree_correction": True,
    "particles": 2,
    "alpha": 0.5,
    "beta": 0.5,
    "radius": 1,
    "warm_steps": 0,
    "move_weights": (),
}


class _Call:
    """A piece of the text that is hashed, which prints as `name(key=value, ...)`."""

    def __init__(self, name: str, /, **values: Any) -> None:
        self._text = f"{name}({', '.join(f'{key}={value!r}' for key, value in values.items())})"

    def __repr__(self) -> str:
        return self._text


def digest(*parts: Any, extras: Mapping[str, Any] | None = None) -> str:
    """Hash plain values. Extras that are empty, false or None leave the hash as it is."""
    stated = sorted((key, value) for key, value in (extras or {}).items() if value)
    return hashlib.sha256(repr((*parts, *stated)).encode()).hexdigest()[:12]


def simulation_name(
    module: str, arguments: dict[str, Any], inputs: tuple[str, ...], seed: int, revision: int
) -> str:
    """Name a simulated graph, set of parameters or data set."""
    return f"{module}-{digest(arguments, inputs, seed, extras={'revision': revision})}"


def generated_name(
    module: str, command: Command, inputs: Sequence[str], seed: int, details: object
) -> str:
    """Name a file that another program draws. `details` are anything else that decides it."""
    place = command.container and command.ran_in, command.interpreter
    return f"{module}-{digest(_command_layout(command), place, tuple(inputs), seed, details)}"


def chain_name(spec: ChainSpec, dataset: Dataset, inputs: Sequence[str] = ()) -> str:
    """Name the result of one algorithm on one data set. `inputs` are any other files it reads."""
    settings = spec.resolved(dataset.order)
    command = spec.command
    extras: dict[str, Any] = {"mean": spec.mean != "zero" and spec.mean}
    extras |= {"revision": spec.revision, "budget": spec.is_budget}
    extras |= {"as_table": spec.as_table, "inputs": tuple(inputs)}
    if settings:
        extras |= {"options": _unplaced_options(settings, dataset.order)}
    if command:
        extras |= {
            "ran_in": command.container and command.ran_in,
            "length": command.length,
            "interpreter": command.interpreter,
            "arrows": dataset.directed and command.output == "adjmat",
        }
    layout = _Call(
        "ChainSpec",
        engine=spec.engine,
        seed=spec.seed,
        timeout=spec.timeout,
        datatype=spec.datatype,
        settings=settings and _settings_layout(settings),
        model=spec.model,
        command=command and _command_layout(command),
    )
    kind = settings.sampler.name if settings else spec.model.get("module", "command")
    return f"{kind}-{digest(layout, dataset.data_path, extras=extras)}"


def reference_name(target: PosteriorSpec, dataset: Dataset, tolerance: float, revision: int) -> str:
    """Name a reference posterior. `revision` is that of the sampler that finds it."""
    keys = "prior", "max_clique", "datatype", "mean", "raw", "delta", "pseudo_obs"
    layout = _Call("Target", **{key: getattr(target, key) for key in keys})
    own = target.options and (target.sampler, sorted(target.options.items()))
    extras = {"revision": revision, "target": own}
    return f"reference-{digest(layout, dataset.data_path, tolerance, extras=extras)}"


def scores_name(
    chain: str, dataset: Dataset, estimators: Sequence[Estimator], metrics: object
) -> str:
    """Name the scores of a chain. `metrics` says which are computed, and at what revision."""
    layouts = tuple(
        _Call("Estimator", name=how.name, threshold=how.threshold, burn_in=how.burn_in)
        for how in estimators
    )
    extras = {"columns": dataset.graph_columns, "directed": dataset.directed, "metrics": metrics}
    extras["moral"] = dataset.is_moral
    return f"{chain}-{digest(dataset.graph_path, layouts, extras=extras)}"


def _settings_layout(settings: "Settings") -> _Call:
    """Lay out a sampler's settings in the fixed form that a chain's name hashes."""
    return _Call(
        "Settings",
        sampler=settings.sampler.name,
        steps=settings.steps,
        prior=_Call("Prior", name=settings.prior.name, values=settings.prior.values),
        max_clique=settings.max_clique,
        **{name: settings.options.get(name, absent) for name, absent in _PLACED_OPTIONS.items()},
    )


def _unplaced_options(settings: "Settings", order: int) -> list[tuple[str, Any]]:
    """List the sampler's options that the layout has no place for, unless at their defaults.

    An option's default must give the same chain as before the option existed, so it must not change
    the chain's name.
    """
    return sorted(
        (option.name, settings.options[option.name])
        for option in settings.sampler.options
        if option.name not in _PLACED_OPTIONS
        and settings.options[option.name] != option.default_for(order)
    )


def _command_layout(command: Command) -> _Call:
    """Lay out an external command in the fixed form that a chain's name hashes."""
    names = "template", "parameters", "output", "container", "stdin", "stdout"
    return _Call("Command", **{name: getattr(command, name) for name in names})
