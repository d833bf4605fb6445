"""The Gaussian model: its scores, and draws of its precision matrix."""
