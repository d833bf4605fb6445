"""What a study's report says of each sampler and each kind of graph, in a line."""

from paralleldg.study.jobs.requests import Dataset, Run

_SAMPLERS = {
    "parallel": "Elmasri's parallel sampler, which updates many nodes of a junction tree in one "
    "step. It is approximate.",
    "single-move": "Elmasri's sampler that adds a variable to one node of a junction tree, or "
    "removes it.",
    "checkerboard": "The parallel sampler, made exact by updating only nodes that are not "
    "neighbours.",
    "gibbs": "Redraws all the nodes of a junction tree that hold one variable.",
    "gg99": "Giudici and Green (1999): adds or removes one edge at a time.",
    "gt13-s": "Green and Thomas (2013): edits a junction tree, one edge at a time.",
    "gt13-m": "Green and Thomas (2013): edits a junction tree, several edges at a time.",
    "o19": "Olsson, Pavlenko and Rios (2019): particle Gibbs, which rebuilds the whole junction "
    "tree.",
    "local": "Changes one edge at a time, and proposes mostly edges that are allowed and "
    "promising.",
    "tempered": "Changes a few edges at a time, with hotter chains that help it between modes.",
    "spike-slab": "Samples all graphs, decomposable or not, together with the precision matrix.",
    "mpl": "Samples all graphs, under an approximation of the posterior by pseudo-likelihood.",
}
_AUTOREGRESSIVE = "Autoregressive (AR) graphs: each variable is joined to the few that follow it."
_GRAPHS = {
    "trilearn_bandmat": _AUTOREGRESSIVE,
    "trilearn_rand_bandmat": _AUTOREGRESSIVE,
    "trilearn_cta": "Random decomposable graphs from the Christmas tree algorithm (CTA), with "
    "cliques of varied size.",
    "paralleldg_random_walks": "Random decomposable graphs, from random walks on a tree.",
    "bdgraph_graphsim": "Graphs from one of BDgraph's families, which need not be decomposable.",
    "pcalg_randdag": "Random graphs, directed or not, with a given mean degree. They need not be "
    "decomposable.",
    "myadjmats": "A true graph from a file.",
    "None": "Data from a file, with no true graph.",
}


def describe_method(run: Run) -> str:
    """Describe the method of a run."""
    if run.engine == "paralleldg" and run.sampler in _SAMPLERS:
        return _SAMPLERS[run.sampler]
    if run.module == "paralleldg":
        return "What paralleldg learn does: it chooses a sampler and a model for each table."
    if run.module == "external":
        return "Another program, run by the command in the config."
    return f"Run by {run.engine}, from the config's module {run.module}."


def describe_data(dataset: Dataset) -> str:
    """Describe the true graph of a data set."""
    generator = dataset.adjmat.partition("/")[0]
    return _GRAPHS.get(generator, f"Graphs from the generator {generator}.")
