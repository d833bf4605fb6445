"""A model answers for itself, so the rest of the package works with one that it has never met."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from problems import correlated

import paralleldg
from paralleldg.models.base import CompleteModel
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")


@pytest.mark.parametrize("kind", MODELS.values(), ids=MODELS)
def test_each_class_loads_what_it_saves(kind):
    for model in (kind.complete.example(), kind.augmented.example()):
        loaded = kind.load(model.fixed.saved_fields(), model.unobserved_arrays())
        assert type(loaded) is type(model)
        assert loaded.has_precision == loaded.fixed.has_precision
        assert loaded.has_unobserved == (loaded.new_completion() is not None)
        assert loaded.log_marginal([0, 2]) == model.log_marginal([0, 2])


def borrowed(name):
    """Return a property that gives an attribute of the discrete model of the same fields."""
    return property(lambda self: getattr(DiscreteModel(**self.saved_fields()), name))


@dataclass(frozen=True, eq=False)
class Stranger(CompleteModel):
    """Gives the discrete model's answers, but is no subclass of it."""

    codes: np.ndarray
    weights: np.ndarray
    levels: np.ndarray
    pseudo_obs: float

    order, observations = borrowed("order"), borrowed("observations")
    log_marginal, new_score = borrowed("log_marginal"), borrowed("new_score")
    edge_signs, infer = borrowed("edge_signs"), borrowed("infer")
    draw_strengths = borrowed("draw_strengths")
    draw_predictability = borrowed("draw_predictability")

    @classmethod
    def from_stored(cls, fields):
        return cls(**fields)

    @classmethod
    def example(cls):
        return cls(**DiscreteModel.example().saved_fields())


def test_a_new_class_of_model_needs_only_its_entry_in_the_registry(monkeypatch):
    table, kind = correlated(100, 4) > 0, MODELS["discrete"]

    def results():
        sampled = paralleldg.sample(table, model="discrete", steps=2000)
        posterior = pickle.loads(pickle.dumps(sampled)).resume(steps=500)
        return posterior.edges(), posterior.centrality(), posterior.log_score(table).to_frame()

    def build(data, prior):
        built = kind.build(data, prior)
        return built._replace(model=Stranger(**built.model.saved_fields()))

    expected = results()
    monkeypatch.setitem(MODELS, "discrete", replace(kind, build=build, complete=Stranger))
    for found, wanted in zip(results(), expected, strict=True):
        pd.testing.assert_frame_equal(found, wanted)
