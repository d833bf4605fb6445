"""Marginal likelihoods and priors."""
