"""The generators of parameters for a graph, under Benchpress's names."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from paralleldg.simulation import discrete, gaussian, ising, networks
from paralleldg.study.config.keys import Count, Fraction, Named, Positive, Real
from paralleldg.study.modules.contract import ParameterGenerator


class GWishart(Named):
    """A G-Wishart(b, I) precision matrix, for any undirected graph."""

    b: Annotated[Real, Field(gt=2)]
    threshold_conv: Positive = 1e-8


G_WISHART = ParameterGenerator(
    name="bdgraph_rgwish", keys=GWishart, draw=gaussian.g_wishart, needs_decomposable=False
)


class GInverseWishart(Named):
    """A hyper inverse Wishart covariance matrix, with p + `dof` degrees of freedom."""

    dof: Annotated[Real, Field(ge=0)]


G_INVERSE_WISHART = ParameterGenerator(
    name="trilearn_g_inv_wishart", keys=GInverseWishart, draw=gaussian.g_inverse_wishart
)


class IntraClass(Named):
    """A covariance matrix with variance `sigma2`, and correlation `rho` on every edge."""

    rho: Annotated[Real, Field(ge=0, lt=1)]
    sigma2: Positive


INTRA_CLASS = ParameterGenerator(
    name="trilearn_intra-class", keys=IntraClass, draw=gaussian.intra_class
)


class HyperDirichlet(Named):
    """Hyper-Dirichlet tables of probabilities, which give discrete data."""

    n_levels: Annotated[Count, Field(ge=2)]
    pseudo_obs: Positive


HYPER_DIRICHLET = ParameterGenerator(
    name="trilearn_hyper-dir",
    keys=HyperDirichlet,
    draw=discrete.hyper_dirichlet,
    datatype="discrete",
)


class Sizes(Named):
    """The range from `min` to `max` of the sizes of a model's parameters."""

    min: Annotated[Real, Field(ge=0)]
    max: Annotated[Real, Field(ge=0)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Refuse an empty range."""
        if self.min > self.max:
            raise ValueError("min is above max")
        return self


class Chances(Sizes):
    """The range from `min` to `max` of the chance of a 1, for a variable without parents."""

    max: Fraction


EQUATIONS = ParameterGenerator(
    name="sem_params",
    keys=Sizes,
    draw=networks.equation_weights,
    needs_decomposable=False,
    needs_dag=True,
)
BINARY_NETWORK = ParameterGenerator(
    name="bin_bn",
    keys=Chances,
    draw=networks.binary_network,
    datatype="discrete",
    needs_decomposable=False,
    needs_dag=True,
)
ISING = ParameterGenerator(
    name="ising",
    keys=Sizes,
    draw=ising.couplings,
    datatype="discrete",
    needs_decomposable=False,
    suffix="csv",
)
