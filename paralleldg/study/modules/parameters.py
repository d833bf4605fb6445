"""The generators of parameters for a graph, under Benchpress's names."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from paralleldg.simulation import discrete, gaussian, ising, networks
from paralleldg.study.config.keys import Count, Fraction, Named, Positive, Real
from paralleldg.study.modules.contract import ParameterGenerator


class GWishart(Named):
    """A G-Wishart(b, I) precision matrix. The draw is exact if the graph is decomposable."""

    b: Annotated[Real, Field(gt=2)] = Field(description="The degrees of freedom.")
    threshold_conv: Positive = Field(
        1e-8,
        description="On other graphs, the change at which BDgraph's method of completion stops.",
    )


G_WISHART = ParameterGenerator(
    name="bdgraph_rgwish", keys=GWishart, draw=gaussian.g_wishart, needs_decomposable=False
)


class GInverseWishart(Named):
    """A hyper inverse Wishart covariance matrix, whose scale is the identity."""

    dof: Annotated[Real, Field(ge=0)] = Field(
        description="The degrees of freedom, less the number of variables."
    )


G_INVERSE_WISHART = ParameterGenerator(
    name="trilearn_g_inv_wishart", keys=GInverseWishart, draw=gaussian.g_inverse_wishart
)


class IntraClass(Named):
    """A covariance matrix with one variance, and one correlation on every edge."""

    rho: Annotated[Real, Field(ge=0, lt=1)] = Field(description="The correlation.")
    sigma2: Positive = Field(description="The variance.")


INTRA_CLASS = ParameterGenerator(
    name="trilearn_intra-class", keys=IntraClass, draw=gaussian.intra_class
)


class HyperDirichlet(Named):
    """Hyper-Dirichlet tables of probabilities, which give discrete data."""

    n_levels: Annotated[Count, Field(ge=2)] = Field(
        description="The number of levels of each variable."
    )
    pseudo_obs: Positive = Field(description="The prior's total count.")


HYPER_DIRICHLET = ParameterGenerator(
    name="trilearn_hyper-dir",
    keys=HyperDirichlet,
    draw=discrete.hyper_dirichlet,
    datatype="discrete",
)


class Sizes(Named):
    """The range from `min` to `max` of the sizes of a model's parameters."""

    min: Annotated[Real, Field(ge=0)] = Field(description="The smallest value.")
    max: Annotated[Real, Field(ge=0)] = Field(description="The largest value.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Refuse an empty range."""
        if self.min > self.max:
            raise ValueError("min is above max")
        return self


class Equations(Sizes):
    """Linear equations on a directed acyclic graph (DAG), with standard normal noise.

    The arrows' weights have random signs, and uniform sizes.
    """


class Chances(Sizes):
    """Benchpress's network of yes-or-no variables, on a directed acyclic graph (DAG).

    A variable without parents is 1 with a uniform chance from `min` to `max`. Each parent that is 1
    adds 0.4 to 0.9 to its child's chance.
    """

    max: Fraction = Field(description="The largest value.")


class Couplings(Sizes):
    """An Ising model: yes-or-no data on any graph, with equal chances of 0 and 1.

    Each edge's log odds ratio, given the other variables, has a random sign and a uniform size.
    Each row ends a Markov chain of its own, whose length is doubled until the rows' mean log
    probability is steady.
    """


EQUATIONS = ParameterGenerator(
    name="sem_params",
    keys=Equations,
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
    keys=Couplings,
    draw=ising.couplings,
    datatype="discrete",
    needs_decomposable=False,
    suffix="csv",
)
