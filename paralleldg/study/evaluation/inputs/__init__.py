"""The evaluations that describe a study's inputs: its true graphs and its data."""

from paralleldg.study.evaluation.contract import Evaluation, Switch, imported_later, true_graphs

TRUE_GRAPH_PLOTS = Evaluation(
    name="graph_true_plots",
    title="True graphs",
    form=Switch(),
    evaluate=imported_later(f"{__name__}.figures", "graph_true_plots"),
    reads=true_graphs,
)
TRUE_GRAPH_STATISTICS = Evaluation(
    name="graph_true_stats",
    title="Properties of the true graphs",
    form=Switch(),
    evaluate=imported_later(f"{__name__}.figures", "graph_true_stats"),
    reads=true_graphs,
)
PAIRS_PLOTS = Evaluation(
    name="ggally_ggpairs",
    title="Data",
    form=Switch(),
    evaluate=imported_later(f"{__name__}.figures", "ggally_ggpairs"),
)
