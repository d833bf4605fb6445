"""Estimates from the records of chains, and the checks on whether to trust them."""
