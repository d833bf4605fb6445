"""The keys of every config object, for one point of its grid."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model

from paralleldg.arrays import MAX_VARIABLES
from paralleldg.samplers.registry import declared_options


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


def _folder_name(title: str) -> str:
    if not re.fullmatch(r"\w[\w.+=,-]*", title):
        raise ValueError("a title names a folder, so use letters, digits and ._- without spaces")
    return title


_Number = BeforeValidator(_not_boolean)
Whole = Annotated[int, Field(ge=0), _Number]
Count = Annotated[int, Field(ge=1), _Number]
Dimension = Annotated[int, Field(ge=2, le=MAX_VARIABLES), _Number]
Real = Annotated[float, _Number]
Positive = Annotated[float, Field(gt=0), _Number]
Fraction = Annotated[float, Field(ge=0, le=1), _Number]
DataSeed = Annotated[int, Field(ge=0, lt=2**32), _Number]
Datatype = Literal["continuous", "discrete"]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Named(Keys):
    id: Annotated[str, Field(min_length=1)]


class Band(Named):
    dim: Dimension
    bandwidth: Whole


class RandomBand(Named):
    dim: Dimension
    max_bandwidth: Count


class ChristmasTree(Named):
    order: Dimension
    alpha: Fraction
    beta: Fraction


class RandomWalks(Named):
    dim: Dimension
    rho: Fraction


class GraphFamily(Named):
    p: Dimension
    graph: Literal["random", "cluster", "scale-free", "hub", "circle", "star", "lattice"]
    prob: Fraction = 0.2
    size: Whole | None = None
    groups: Count | None = Field(None, alias="class")


class GWishart(Named):
    b: Annotated[Real, Field(gt=2)]
    threshold_conv: Positive = 1e-8


class GInverseWishart(Named):
    dof: Annotated[Real, Field(ge=0)]


class IntraClass(Named):
    rho: Annotated[Real, Field(ge=0, lt=1)]
    sigma2: Positive


class HyperDirichlet(Named):
    n_levels: Annotated[Count, Field(ge=2)]
    pseudo_obs: Positive


class Iid(Named):
    n: Annotated[Count, Field(ge=2)]
    standardized: bool = False


class Algorithm(Named):
    mcmc_seed: Whole = 0
    timeout: Positive | None = None
    mcmc_estimator: Literal["map", "threshold"] = "threshold"
    threshold: Fraction = 0.5
    burnin_frac: Fraction = 0.5


class _ParallelDG(Algorithm):
    M: Count
    R: Count | None = None
    datatype: Datatype | None = None
    parallel: bool = True
    sampler: str | None = None
    max_clique: Count | None = None
    delta: Positive = 1.0
    pseudo_obs: Positive = 1.0
    graph_prior: str | None = None
    graph_prior_param: Real | None = None
    graph_prior_param1: Real | None = None
    centre: bool = False
    raw: bool = True

    @property
    def sampler_name(self) -> str:
        return self.sampler or ("parallel" if self.parallel else "single-move")


def _option_keys() -> dict[str, Any]:
    """A key for each option that a sampler declares. The sampler checks the value."""
    types = {int: Whole, float: Real, bool: bool, str: str | list[Real]}
    return {
        name: (types[next(iter(owners.values())).kind.written_as] | None, None)
        for name, owners in declared_options().items()
    }


if TYPE_CHECKING:
    ParallelDG = _ParallelDG
else:
    ParallelDG = create_model("ParallelDG", __base__=_ParallelDG, **_option_keys())


class ThomasSamplers(Algorithm):
    num_samples: Count
    sampler: Annotated[Literal[0, 1, 2], _Number]
    edge_penalty: Real = 0.0
    size_maxclique: Whole = 0
    full_output: bool = False


class ParticleGibbs(Algorithm):
    M: Count
    n_particles: Count
    datatype: Datatype | None = None
    pseudo_obs: Positive = 1.0
    alpha: Fraction = 0.5
    beta: Fraction = 0.5
    radii: Count | None = None
    engine: Literal["paralleldg", "trilearn"] = "paralleldg"
    centre: bool = False


class GraphicalLasso(Algorithm):
    alpha: Annotated[Real, Field(ge=0)]
    mode: Literal["cd", "lars"] = "cd"
    tol: Positive = 1e-4
    enet_tol: Positive = 1e-4
    max_iter: Count = 100
    precmat_threshold: Annotated[Real, Field(ge=0)] = 0.0
    verbose: bool = False
    assume_centered: bool = False


class CorrelationThreshold(Algorithm):
    thresh: Fraction
    method: Literal["corr", "pval"] = "corr"


class External(Algorithm):
    command: str | list[str]
    output: Literal["trajectory", "adjmat", "probabilities"]
    parameters: dict[str, Any] = Field(default_factory=dict)
    container: str | None = None
    stdin: bool = False
    stdout: bool = False
    allow_host: bool = False
    chain_length: Count | str | None = None
    prior_label: str | None = None


RESOURCES: dict[str, dict[str, type[Named]]] = {
    "graph": {
        "trilearn_bandmat": Band,
        "trilearn_rand_bandmat": RandomBand,
        "trilearn_cta": ChristmasTree,
        "paralleldg_random_walks": RandomWalks,
        "bdgraph_graphsim": GraphFamily,
    },
    "parameters": {
        "bdgraph_rgwish": GWishart,
        "trilearn_g_inv_wishart": GInverseWishart,
        "trilearn_intra-class": IntraClass,
        "trilearn_hyper-dir": HyperDirichlet,
    },
    "data": {"iid": Iid},
    "structure_learning_algorithms": {
        "paralleldg": ParallelDG,
        "athomas_jtsamplers": ThomasSamplers,
        "trilearn_pgibbs": ParticleGibbs,
        "sklearn_glasso": GraphicalLasso,
        "corr_thresh": CorrelationThreshold,
        "external": External,
    },
}


class DataEntry(Keys):
    graph_id: str | None
    parameters_id: str | None
    data_id: str
    seed_range: tuple[DataSeed, DataSeed] | None


class Benchmarks(Keys):
    ids: list[str]
    filename_prefix: str = ""
    show_seed: bool = False
    errorbar: bool = True
    errorbarh: bool = False
    scatter: bool = True
    path: bool = True
    text: bool = False
    xlim: tuple[Real, Real] | None = None
    ylim: tuple[Real, Real] | None = None


class PosteriorError(Keys):
    ids: list[str]
    reference_tolerance: Annotated[Real, Field(ge=0.001, le=0.02)] = 0.005
    same_target: dict[str, str] = Field(default_factory=dict)


class Calibration(Keys):
    ids: list[str]


class GraphEstimation(Keys):
    ids: list[str]
    convert_to: list[Literal["cpdag", "pattern", "skeleton"]] | None = None
    graphs: bool = True
    adjmats: bool = True
    diffplots: bool = False
    csvs: bool = True
    graphvizcompare: bool = False


class Heatmap(Named):
    burn_in: Fraction = 0.0
    active: bool = True


class Trajectory(Heatmap):
    thinning: Count | None = None
    functional: Literal["score", "size"] = "score"


class Autocorrelation(Trajectory):
    lags: Count | None = None


PER_CHAIN: dict[str, type[Heatmap]] = {
    "mcmc_traj_plots": Trajectory,
    "mcmc_autocorr_plots": Autocorrelation,
    "mcmc_heatmaps": Heatmap,
}


class SevenVertices(Keys):
    M: Count
    rho: list[Real]
    dim: Annotated[Dimension, Field(le=7)] = 7
    mcmc_seed: Whole = 0


Objects = list[dict[str, Any]]


class Evaluation(Keys):
    benchmarks: Benchmarks | None = None
    posterior_error: PosteriorError | None = None
    calibration: Calibration | None = None
    graph_true_plots: bool = False
    graph_true_stats: bool = False
    ggally_ggpairs: bool = False
    graph_plots: list[str] = Field(default_factory=list)
    graph_estimation: GraphEstimation | None = None
    mcmc_traj_plots: Objects = Field(default_factory=list)
    mcmc_autocorr_plots: Objects = Field(default_factory=list)
    mcmc_heatmaps: Objects = Field(default_factory=list)
    seven_vertex_distributions: SevenVertices | None = None


class Setup(Keys):
    title: Annotated[str, AfterValidator(_folder_name)] | None = None
    data: list[DataEntry]
    evaluation: Evaluation


class Resources(Keys):
    data: dict[str, Objects] = Field(default_factory=dict)
    graph: dict[str, Objects] = Field(default_factory=dict)
    parameters: dict[str, Objects] = Field(default_factory=dict)
    structure_learning_algorithms: dict[str, Objects] = Field(default_factory=dict)


class Config(Keys):
    benchmark_setup: dict[str, Any] | Objects
    resources: Resources
    check_ids: bool = Field(True, alias="validate")
    json_schema: str | None = Field(None, alias="$schema")
    container: str | None = None
    write_trajectories: bool = False
