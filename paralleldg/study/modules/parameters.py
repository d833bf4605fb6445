"""The generators of parameters for a graph, and of data from those, under Benchpress's names."""

from typing import Annotated

from pydantic import Field

from paralleldg.simulation import discrete, gaussian
from paralleldg.study.config.keys import Count, Named, Positive, Real
from paralleldg.study.modules.contract import Module, ParameterGenerator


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


class Iid(Named):
    """`n` independent rows."""

    n: Annotated[Count, Field(ge=2)]
    standardized: bool = False


IID = Module(name="iid", keys=Iid)
