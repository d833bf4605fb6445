"""The Gaussian model: its marginal likelihood, and draws of its precision matrix."""
