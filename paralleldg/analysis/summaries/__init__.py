"""What a run's chains show: edges, weights, centrality, and whether a decomposable graph fits."""
