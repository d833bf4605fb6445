"""Slow, obvious versions of what the package computes. They share no code with it."""

import functools
import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
from scipy.special import gammaln, logsumexp, multigammaln, softmax


def pairs(order):
    return list(itertools.combinations(range(order), 2))


def graph_of(edges, order):
    graph = nx.empty_graph(order)
    graph.add_edges_from(np.asarray(edges).reshape(-1, 2).tolist())
    return graph


def edge_set(graph):
    return {frozenset(edge) for edge in graph.edges}


def edge_array(graph):
    return np.array(sorted(map(sorted, graph.edges)), int).reshape(-1, 2)


@functools.cache
def chordal_graphs(order):
    """Map the code of every chordal graph to the graph."""
    graphs = {}
    for code in range(1 << len(pairs(order))):
        graph = graph_of([pair for bit, pair in enumerate(pairs(order)) if code >> bit & 1], order)
        if nx.is_chordal(graph):
            graphs[code] = graph
    return graphs


def random_chordal(order, density, rng):
    """Intersect random paths of a random tree: any such graph is chordal."""
    tree = nx.random_labeled_tree(order, seed=int(rng.integers(1 << 30)))
    homes = []
    for start in rng.integers(order, size=order).tolist():
        walk = [start]
        while rng.random() < density:
            walk.append(int(rng.choice(list(tree[walk[-1]]))))
        homes.append(set(walk))
    return graph_of([(a, b) for a, b in pairs(order) if homes[a] & homes[b]], order)


def cliques_and_separators(graph):
    cliques = [frozenset(clique) for clique in nx.find_cliques(graph)]
    overlaps = nx.empty_graph(len(cliques))
    overlaps.add_weighted_edges_from(
        (a, b, len(cliques[a] & cliques[b])) for a, b in pairs(len(cliques))
    )
    return cliques, [cliques[a] & cliques[b] for a, b in nx.maximum_spanning_tree(overlaps).edges]


def is_junction_tree(nodes, links):
    tree = graph_of(links, len(nodes))
    if len(links) != len(nodes) - 1 or not nx.is_tree(tree):
        return False
    return all(
        nx.is_connected(tree.subgraph(i for i, node in enumerate(nodes) if vertex in node))
        for vertex in set().union(*nodes)
    )


@functools.cache
def labelled_trees(order):
    if order == 1:
        return [nx.empty_graph(1)]
    sequences = itertools.product(range(order), repeat=order - 2)
    return [nx.from_prufer_sequence(list(sequence)) for sequence in sequences]


def junction_trees(nodes):
    return [
        tree for tree in labelled_trees(len(nodes)) if is_junction_tree(nodes, list(tree.edges))
    ]


def gaussian_marginal(data, vertices, delta=1.0, scale=None, observations=None):
    vertices = sorted(vertices)
    if not vertices:
        return 0.0
    rows, size = observations or len(data), len(vertices)
    prior = (np.eye(data.shape[1]) if scale is None else scale)[np.ix_(vertices, vertices)]
    scatter = data[:, vertices].T @ data[:, vertices]
    power = (delta + size - 1) / 2
    return (
        -rows * size / 2 * math.log(math.pi)
        + multigammaln(power + rows / 2, size)
        - multigammaln(power, size)
        + power * np.linalg.slogdet(prior)[1]
        - (power + rows / 2) * np.linalg.slogdet(prior + scatter)[1]
    )


def discrete_marginal(data, vertices, levels, pseudo_obs=1.0):
    """Predict each row from those before it, as in a Pólya urn."""
    vertices = sorted(vertices)
    log_share = math.log(pseudo_obs) - sum(math.log(levels[vertex]) for vertex in vertices)
    seen, total = Counter(), 0.0
    for row in map(tuple, data[:, vertices].tolist()):
        total += math.log(seen[row] + math.exp(log_share)) if seen[row] else log_share
        seen[row] += 1
    return total - gammaln(pseudo_obs + len(data)) + gammaln(pseudo_obs)


def graph_score(graph, marginal):
    cliques, separators = cliques_and_separators(graph)
    return sum(map(marginal, cliques)) - sum(map(marginal, separators))


def _normalised(order, log_weights):
    """Return graph probabilities, in the order of `chordal_graphs`, and edge probabilities."""
    weights = np.exp(log_weights - np.max(log_weights))
    weights /= weights.sum()
    codes = np.array(list(chordal_graphs(order)))
    return weights, np.array([weights @ (codes >> bit & 1) for bit in range(len(pairs(order)))])


def _log_posteriors(order, marginal, edge_penalty, cap):
    """The penalty is a number, or maps some pairs to theirs."""
    marginal = functools.cache(marginal)
    costs = (
        edge_penalty
        if isinstance(edge_penalty, dict)
        else dict.fromkeys(pairs(order), edge_penalty)
    )
    return np.array(
        [
            graph_score(graph, marginal) - sum(costs.get(edge, 0) for edge in graph.edges)
            if max(map(len, nx.find_cliques(graph))) <= (cap or order)
            else -np.inf
            for graph in chordal_graphs(order).values()
        ]
    )


def graph_posterior(order, marginal, edge_penalty=0.0, cap=None):
    return _normalised(order, _log_posteriors(order, marginal, edge_penalty, cap))


@functools.cache
def _latent_states(order):
    """Count the latent trees by graph, total size of the nodes and total of the separators."""
    states = Counter()
    for tree in labelled_trees(order):
        subtrees = [
            (set(nodes), tree.subgraph(nodes).size())
            for size in range(1, order + 1)
            for nodes in itertools.combinations(tree, size)
            if nx.is_connected(tree.subgraph(nodes))
        ]
        for choice in itertools.product(subtrees, repeat=order):
            meets = (bool(choice[a][0] & choice[b][0]) for a, b in pairs(order))
            code = sum(met << bit for bit, met in enumerate(meets))
            states[code, sum(len(nodes) for nodes, _ in choice), sum(n for _, n in choice)] += 1
    return states


def latent_posterior(order, marginal, edge_penalty=0.0, cap=None, mbc=(0.0, 0.0)):
    mass = Counter()
    for (code, in_nodes, in_separators), count in _latent_states(order).items():
        mass[code] += count * math.exp(mbc[0] * (in_nodes - order) - mbc[1] * in_separators)
    log_mass = np.log([mass[code] for code in chordal_graphs(order)])
    return _normalised(order, log_mass + _log_posteriors(order, marginal, edge_penalty, cap))


def latent_pair_probabilities(tables, log_weights, design, delta, scale):
    """Edge probabilities under a uniform prior, from weighted draws of the completed table.

    Each draw counts by its marginal likelihood, with a flat prior on the design's coefficients.
    """
    rows, order = tables.shape[1:]
    residuals = (np.eye(rows) - design @ np.linalg.pinv(design)) @ tables
    posterior = np.diag(scale) + residuals.transpose(0, 2, 1) @ residuals
    degrees = rows - design.shape[1]

    @functools.cache
    def marginal(vertices):
        block, size = sorted(vertices), len(vertices)
        if not size:
            return 0.0
        power = (delta + size - 1) / 2
        total = multigammaln(power + degrees / 2, size) - multigammaln(power, size)
        total += power * np.log(scale[block]).sum()
        return (
            total - (power + degrees / 2) * np.linalg.slogdet(posterior[:, block][:, :, block])[1]
        )

    return pair_probabilities_of(
        order, lambda graph: logsumexp(log_weights + graph_total(graph, marginal))
    )


def graph_total(graph, marginal):
    cliques, separators = cliques_and_separators(graph)
    return sum(map(marginal, cliques)) - sum(marginal(each) for each in separators if each)


def pair_probabilities_of(order, log_weight):
    graphs = list(chordal_graphs(order).values())
    has = np.array([[graph.has_edge(*pair) for pair in pairs(order)] for graph in graphs])
    return softmax([log_weight(graph) for graph in graphs]) @ has


def pseudo_posterior(order, marginal, power, log_prior):
    """Edge probabilities over all graphs, by the sum of each variable's conditional score."""
    marginal, weights = functools.cache(marginal), []
    every = np.array(list(itertools.product([False, True], repeat=len(pairs(order)))))
    for flags in every:
        edges = list(itertools.compress(pairs(order), flags))
        graph = graph_of(edges, order)
        total = sum(
            marginal(frozenset({v, *graph[v]})) - marginal(frozenset(graph[v])) for v in graph
        )
        weights.append(power * total + log_prior(edges))
    return softmax(weights) @ every


def listed_log_prior(edges, chances):
    """Each listed pair is an edge with its own chance."""
    with np.errstate(divide="ignore"):
        return sum(
            np.log(chance if pair in edges else 1 - chance) for pair, chance in chances.items()
        )
