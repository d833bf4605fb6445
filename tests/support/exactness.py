"""The harness that holds a sampler against an enumerated target."""

import numpy as np
import oracles
import pytest
from problems import run

from paralleldg.estimates import replay
from paralleldg.samplers.registry import SAMPLERS

TOLERANCE = 0.01
EXACT = [name for name, info in SAMPLERS.items() if info.is_exact({"refresh": "relink"})]
ON_GRAPHS = [name for name in EXACT if SAMPLERS[name].target.space == "graphs"]
ON_TREES = [name for name in EXACT if SAMPLERS[name].target.has_latent_tree]
LENGTHS = {"o19": {"steps": 400_000, "particles": 8}, "gibbs": {"steps": 600_000}}


def o19_later(samplers):
    """Its sweeps are slow, so `make test` holds it to the main enumerations alone."""
    return [pytest.param(name, marks=[pytest.mark.long] * (name == "o19")) for name in samplers]


def options_for(sampler, **options):
    relink = {"refresh": "relink"} if sampler in ON_TREES else {}
    return {"steps": 3_000_000, "prior": "uniform", **relink, **LENGTHS.get(sampler, {}), **options}


def distance(folder, model, sampler, target, **options):
    """The harness: the largest error in the probability of any edge or any graph."""
    record = run(folder, model, sampler, **options_for(sampler, **options))
    codes = np.array(list(oracles.chordal_graphs(model.order)))
    graph_error = replay.graph_frequencies(record, 0.01, codes) - target[0]
    return np.abs([*(replay.pair_probabilities(record, 0.01) - target[1]), *graph_error]).max()
