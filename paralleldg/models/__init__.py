"""Statistical models: marginal likelihoods of graphs, priors on graphs, and prediction.

`base.py` says what a model must answer, and `registry.py` lists the models by name.
"""
