"""Statistical models: marginal likelihoods of graphs, priors on graphs, and prediction."""
